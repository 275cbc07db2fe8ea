// How the running runtime lays out each type of an assembly, and each generic instance that those types use.
// A type that it will not load or marshal has "refused" and no "kind", so that compare.py passes over it.
using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Reflection;
using System.Reflection.Emit;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Runtime.InteropServices;
using Row = System.Collections.Generic.Dictionary<string, object>;

static unsafe class ClrLayouts
{
    const BindingFlags Own = BindingFlags.DeclaredOnly | BindingFlags.Instance | BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic;

    // The runtime crashes when it marshals some types. A type is in this file while it is asked about, so a crash
    // leaves it there, and the next try passes over it.
    static readonly FileStream Journal = new(Environment.GetEnvironmentVariable("CLR_JOURNAL"), FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite, 0);
    static readonly HashSet<string> Crashers = [.. new StreamReader(Journal).ReadToEnd().Split('\n')];

    public static IEnumerable<Row> Of(string path, bool marshalled)
    {
        using var file = new PEReader(File.OpenRead(path));
        if (!file.HasMetadata) yield break;
        yield return new Row { ["assembly"] = Path.GetFileName(path) };
        MetadataReader reader = file.GetMetadataReader(MetadataReaderOptions.None);
        Assembly core = typeof(object).Assembly;
        Module module = (Path.GetFileName(path) == Path.GetFileName(core.Location) ? core : Assembly.LoadFrom(path)).ManifestModule;

        string NameOf(TypeDefinition type) => type.IsNested
            ? $"{NameOf(reader.GetTypeDefinition(type.GetDeclaringType()))}+{reader.GetString(type.Name)}"
            : $"{reader.GetString(type.Namespace)}.{reader.GetString(type.Name)}".TrimStart('.');

        var instances = new List<Type>();
        var seen = new HashSet<Type>();
        void Collect(Type type)
        {
            var used = type.GetFields(Own).Where(field => !field.IsStatic).Select(field => Try(() => field.FieldType)).Append(type.BaseType);
            instances.AddRange(used.Where(other => other is { IsConstructedGenericType: true } && HasLayout(other) && seen.Add(other)));
        }

        foreach (TypeDefinitionHandle handle in reader.TypeDefinitions.Skip(1))
        {
            TypeDefinition definition = reader.GetTypeDefinition(handle);
            if (definition.GetGenericParameters().Count > 0) continue;
            Type type = Try(() => module.ResolveType(MetadataTokens.GetToken(handle)));
            if (type is null) yield return new Row { ["name"] = NameOf(definition), ["refused"] = "load" };
            else if (HasLayout(type))
            {
                yield return Describe(type, new Row { ["name"] = NameOf(definition) }, marshalled);
                Collect(type);
            }
        }
        // Instances can go on expanding for ever, so only two levels of them are followed.
        foreach (Type instance in instances.ToArray()) Collect(instance);
        foreach (Type instance in instances)
            if (!marshalled || !SharesLayout(instance))
                yield return Describe(instance, new Row { ["instance"] = Spell(instance) }, marshalled);
    }

    static bool HasLayout(Type type) => !type.IsInterface && !type.IsEnum && type != typeof(void) && !type.IsSubclassOf(typeof(Delegate));

    // Instances over reference types share one native layout: that of whichever was asked for first.
    static bool SharesLayout(Type type) => type.GenericTypeArguments.Any(argument => !argument.IsValueType || SharesLayout(argument));

    static string Spell(Type type) =>
        type.IsArray ? $"{Spell(type.GetElementType())}[{new string(',', type.GetArrayRank() - 1)}]"
        : type.IsPointer ? $"{Spell(type.GetElementType())}*"
        : type.IsConstructedGenericType ? $"{Spell(type.GetGenericTypeDefinition())}<{string.Join(",", type.GenericTypeArguments.Select(Spell))}>"
        : type.FullName.Replace("\\", "");

    static Row Describe(Type type, Row row, bool marshalled)
    {
        string name = Spell(type);
        long length = Journal.Length;
        Journal.Write(System.Text.Encoding.UTF8.GetBytes(name + "\n"));
        // An exception is a fault of this program, and no reason to try again.
        try { Describe(type, row, marshalled, Crashers.Contains(name)); }
        catch { Journal.SetLength(length); throw; }
        Journal.SetLength(length);
        return row;
    }

    static void Describe(Type type, Row row, bool marshalled, bool crashes)
    {
        if (marshalled)
        {
            if (crashes)
            {
                row["crashes"] = true;
                return;
            }
            if (Try(() => Internal("SizeOfHelper", type, true)) is not int size)
            {
                row["refused"] = "marshal";
                return;
            }
            row["size"] = size;
        }
        else if (type.IsValueType) row["size"] = SizeOf(type);
        else if (!type.IsAbstract && type != typeof(string)) row["heap_size"] = BaseSize(type);

        row["kind"] = type.IsValueType ? "struct" : "class";
        if (!crashes && Method("TryGetStructMarshalStub") is not null) row["blittable"] = IsBlittable(type);
        row["fields"] = type.GetFields(Own).OrderBy(field => field.MetadataToken).Select(field => field.IsStatic
            ? new Row { ["name"] = field.Name, ["static"] = true }
            : new Row { ["name"] = field.Name, ["static"] = false, ["offset"] = marshalled ? (int)Marshal.OffsetOf(type, field.Name) : Offset(field) }).ToList();
    }

    // RuntimeHelpers.SizeOf is newer than .NET 8.
    static int SizeOf(Type type)
    {
        var method = new DynamicMethod("SizeOf", typeof(int), []);
        ILGenerator code = method.GetILGenerator();
        code.Emit(OpCodes.Sizeof, type);
        code.Emit(OpCodes.Ret);
        return method.CreateDelegate<Func<int>>()();
    }

    // The runtime copies a blittable type as it is, and makes a stub for any other. .NET 8 cannot be asked.
    static bool IsBlittable(Type type)
    {
        void* stub = null;
        nuint size;
        Type stubPointer = Method("TryGetStructMarshalStub").GetParameters()[1].ParameterType;
        object[] arguments = [type.TypeHandle.Value, Pointer.Box(&stub, stubPointer), Pointer.Box(&size, typeof(nuint*))];
        return Try(() => Internal("TryGetStructMarshalStub", arguments)) is true && stub is null;
    }

    // Marshal.SizeOf(Type) turns every generic type away before it asks the helper, although such a field has a size.
    static object Internal(string name, params object[] arguments) =>
        Method(name).Invoke(null, BindingFlags.DoNotWrapExceptions, null, arguments, null);

    static MethodInfo Method(string name) =>
        typeof(Marshal).GetMethods(Own).SingleOrDefault(method => method.Name == name && method.GetParameters()[0].ParameterType.Name != "QCallTypeHandle");

    static T Try<T>(Func<T> ask) where T : class
    {
        try { return ask(); }
        catch (Exception refusal) when (refusal is ArgumentException or TypeLoadException or InvalidProgramException
            or BadImageFormatException or OutOfMemoryException or MarshalDirectiveException) { return null; }
    }

    // 64-bit CoreCLR keeps a field's offset in the low 27 bits of its FieldDesc's last word, and an instance's size in its MethodTable's second.
    static int Offset(FieldInfo field) => Marshal.ReadInt32(field.FieldHandle.Value, 12) & 0x7FFFFFF;
    static int BaseSize(Type type) => Marshal.ReadInt32(type.TypeHandle.Value, 4);
}
