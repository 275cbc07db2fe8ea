// Prints, as System.Reflection.Metadata reads them, where each table lies and what its rows hold, with every signature,
// constant and attribute value decoded. xtask/src/oracle/ecma335/rows.rs prints the same lines from ecma335-tables.
// Arguments: a folder for the results, then the files. The lines of file number N go to N.rows.
using System;
using System.Collections.Generic;
using System.Collections.Immutable;
using System.IO;
using System.Linq;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using static Spelling;

for (int number = 0; number < args.Length - 1; number++)
{
    using var file = new PEReader(File.OpenRead(args[number + 1]));
    MetadataReader reader = file.GetMetadataReader(MetadataReaderOptions.None);
    using var output = new StreamWriter(Path.Combine(args[0], $"{number}.rows")) { NewLine = "\n" };
    var spelling = new Spelling();
    string Text(StringHandle handle) => reader.GetString(handle);
    void Line(EntityHandle row, params object[] cells) => output.WriteLine($"{Token(row)} {string.Join(' ', cells)}");
    string Tokens<T>(IEnumerable<T> rows, Func<T, EntityHandle> handle) => List(rows.Select(row => Token(handle(row))));
    string Default(ConstantHandle handle)
    {
        if (handle.IsNil) return "-";
        Constant constant = reader.GetConstant(handle);
        return Value(reader.GetBlobReader(constant.Value).ReadConstant(constant.TypeCode));
    }
    string Marshal(BlobHandle handle) => handle.IsNil ? "-" : $"{reader.GetBlobReader(handle).ReadByte()}";

    foreach (TableIndex table in Enum.GetValues<TableIndex>().Where(table => reader.GetTableRowCount(table) > 0))
    {
        int start = file.PEHeaders.MetadataStartOffset + reader.GetTableMetadataOffset(table), rows = reader.GetTableRowCount(table);
        output.WriteLine($"table {(int)table} {rows} {start} {start + (rows - 1) * reader.GetTableRowSize(table)}");
    }
    foreach (TypeDefinitionHandle handle in reader.TypeDefinitions)
    {
        TypeDefinition type = reader.GetTypeDefinition(handle);
        Line(handle, (uint)type.Attributes, Text(type.Namespace), Text(type.Name), Token(type.BaseType), Token(type.GetDeclaringType()),
            type.GetLayout().PackingSize, type.GetLayout().Size,
            List(type.GetGenericParameters().Select(parameter => Text(reader.GetGenericParameter(parameter).Name))),
            Tokens(type.GetInterfaceImplementations(), row => reader.GetInterfaceImplementation(row).Interface),
            Tokens(type.GetProperties(), row => row), Tokens(type.GetEvents(), row => row), Tokens(type.GetCustomAttributes(), row => row));
        foreach (FieldDefinitionHandle row in type.GetFields())
        {
            FieldDefinition field = reader.GetFieldDefinition(row);
            Line(row, Token(field.GetDeclaringType()), (int)field.Attributes, Text(field.Name), field.DecodeSignature(spelling, 0),
                field.GetOffset(), field.GetRelativeVirtualAddress(), Default(field.GetDefaultValue()), Marshal(field.GetMarshallingDescriptor()));
        }
        foreach (MethodDefinitionHandle row in type.GetMethods())
        {
            MethodDefinition method = reader.GetMethodDefinition(row);
            Line(row, Token(method.GetDeclaringType()), (int)method.Attributes, Text(method.Name), Method(method.DecodeSignature(spelling, 0)),
                List(method.GetParameters().Select(reader.GetParameter).Select(parameter =>
                    $"{parameter.SequenceNumber} {Text(parameter.Name)} {Default(parameter.GetDefaultValue())} {Marshal(parameter.GetMarshallingDescriptor())}")));
        }
    }
    foreach (MemberReferenceHandle row in reader.MemberReferences)
    {
        MemberReference member = reader.GetMemberReference(row);
        Line(row, Token(member.Parent), Text(member.Name),
            member.GetKind() == MemberReferenceKind.Field ? member.DecodeFieldSignature(spelling, 0) : Method(member.DecodeMethodSignature(spelling, 0)));
    }
    foreach (var row in Enumerable.Range(1, reader.GetTableRowCount(TableIndex.TypeSpec)).Select(MetadataTokens.TypeSpecificationHandle))
        Line(row, reader.GetTypeSpecification(row).DecodeSignature(spelling, 0));
    foreach (var row in Enumerable.Range(1, reader.GetTableRowCount(TableIndex.MethodSpec)).Select(MetadataTokens.MethodSpecificationHandle))
        Line(row, List(reader.GetMethodSpecification(row).DecodeSignature(spelling, 0)));
    foreach (var row in Enumerable.Range(1, reader.GetTableRowCount(TableIndex.StandAloneSig)).Select(MetadataTokens.StandaloneSignatureHandle))
    {
        StandaloneSignature signature = reader.GetStandaloneSignature(row);
        Line(row, signature.GetKind() == StandaloneSignatureKind.Method
            ? Method(signature.DecodeMethodSignature(spelling, 0)) : List(signature.DecodeLocalSignature(spelling, 0)));
    }
    var arguments = new Arguments(reader);
    foreach (CustomAttributeHandle row in reader.CustomAttributes)
    {
        CustomAttributeValue<string> value = reader.GetCustomAttribute(row).DecodeValue(arguments);
        Line(row, List(value.FixedArguments.Select(argument => Value(argument.Value))),
            List(value.NamedArguments.Select(argument => $"{argument.Name}={Value(argument.Value)}")));
    }
}

class Spelling : ISignatureTypeProvider<string, int>
{
    public static string Token(EntityHandle row) => row.IsNil ? "-" : $"0x{MetadataTokens.GetToken(row):x8}";
    public static string List(IEnumerable<string> items) => $"[{string.Join(',', items)}]";
    public static string Method(MethodSignature<string> method) =>
        $"({method.Header.RawValue & 0x6f} {method.GenericParameterCount} {method.RequiredParameterCount} {method.ReturnType} {List(method.ParameterTypes)})";

    // Floats are shown as their bits and strings as their UTF-8 bytes, so that no formatting rule can differ.
    public static string Value(object value) => value switch
    {
        null => "null",
        bool flag => flag ? "1" : "0",
        char unit => $"{(int)unit}",
        float number => $"f{BitConverter.SingleToUInt32Bits(number)}",
        double number => $"d{BitConverter.DoubleToUInt64Bits(number)}",
        string text => $"s{Convert.ToHexStringLower(System.Text.Encoding.UTF8.GetBytes(text))}",
        ImmutableArray<CustomAttributeTypedArgument<string>> array => List(array.Select(element => Value(element.Value))),
        _ => $"{value}",
    };

    static string Named(EntityHandle row, byte kind) => kind == 0 ? Token(row) : $"{kind}:{Token(row)}";

    public string GetPrimitiveType(PrimitiveTypeCode code) => $"{code}";
    public string GetTypeFromDefinition(MetadataReader reader, TypeDefinitionHandle row, byte kind) => Named(row, kind);
    public string GetTypeFromReference(MetadataReader reader, TypeReferenceHandle row, byte kind) => Named(row, kind);
    public string GetTypeFromSpecification(MetadataReader reader, int context, TypeSpecificationHandle row, byte kind) => Named(row, kind);
    public string GetGenericTypeParameter(int context, int index) => $"!{index}";
    public string GetGenericMethodParameter(int context, int index) => $"!!{index}";
    public string GetPointerType(string target) => $"{target}*";
    public string GetByReferenceType(string target) => $"{target}&";
    public string GetPinnedType(string target) => $"{target} pinned";
    public string GetSZArrayType(string element) => $"{element}[]";
    public string GetArrayType(string element, ArrayShape shape) =>
        $"{element}[{shape.Rank}{List(shape.Sizes.Select(size => $"{size}"))}{List(shape.LowerBounds.Select(bound => $"{bound}"))}]";
    public string GetGenericInstantiation(string generic, ImmutableArray<string> arguments) => generic + List(arguments);
    public string GetFunctionPointerType(MethodSignature<string> method) => Method(method);
    public string GetModifiedType(string modifier, string type, bool required) => $"{type} {(required ? "modreq" : "modopt")} {modifier}";
}

// A type is its full name. An enum of another assembly is taken to be an int on both sides, unless it is listed here.
class Arguments(MetadataReader module) : ICustomAttributeTypeProvider<string>
{
    readonly Dictionary<string, PrimitiveTypeCode> widths = new()
    {
        ["System.Diagnostics.Tracing.EventKeywords"] = PrimitiveTypeCode.Int64,
        ["System.Diagnostics.Tracing.EventChannel"] = PrimitiveTypeCode.Byte,
        ["System.Security.SecurityRuleSet"] = PrimitiveTypeCode.Byte,
    };

    public string GetPrimitiveType(PrimitiveTypeCode code) => $"{code}";
    public string GetSystemType() => "System.Type";
    public bool IsSystemType(string type) => type == "System.Type";
    public string GetSZArrayType(string element) => $"{element}[]";
    public string GetTypeFromSerializedName(string name) => name;
    public string GetTypeFromReference(MetadataReader reader, TypeReferenceHandle row, byte kind) =>
        Join(reader.GetTypeReference(row).Namespace, reader.GetTypeReference(row).Name);
    public string GetTypeFromDefinition(MetadataReader reader, TypeDefinitionHandle row, byte kind)
    {
        TypeDefinition type = reader.GetTypeDefinition(row);
        return type.IsNested ? $"{GetTypeFromDefinition(reader, type.GetDeclaringType(), 0)}+{reader.GetString(type.Name)}" : Join(type.Namespace, type.Name);
    }

    public PrimitiveTypeCode GetUnderlyingEnumType(string type)
    {
        string name = type.Split(',')[0];
        if (widths.TryGetValue(name, out PrimitiveTypeCode known)) return known;
        TypeDefinitionHandle own = module.TypeDefinitions.FirstOrDefault(row => GetTypeFromDefinition(module, row, 0) == name);
        if (own.IsNil) return widths[name] = PrimitiveTypeCode.Int32;
        FieldDefinition value = module.GetTypeDefinition(own).GetFields().Select(module.GetFieldDefinition)
            .First(field => !field.Attributes.HasFlag(System.Reflection.FieldAttributes.Static));
        return widths[name] = Enum.Parse<PrimitiveTypeCode>(value.DecodeSignature(new Spelling(), 0));
    }

    string Join(StringHandle space, StringHandle name) => $"{module.GetString(space)}.{module.GetString(name)}".TrimStart('.');
}
