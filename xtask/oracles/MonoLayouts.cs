// How the running Mono lays out each type of an assembly, in the form that ClrLayouts.cs prints. Run it through
// mono-oracle. Offsets and sizes come from Mono's embedding interface.
using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.IO;
using System.Linq;
using System.Reflection;
using System.Runtime.InteropServices;

static class MonoLayouts
{
    const BindingFlags Own = BindingFlags.DeclaredOnly | BindingFlags.Instance | BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic;
    const int TypeDefTable = 2;
    static readonly int Header = 2 * IntPtr.Size;

    [DllImport("__Internal")] static extern IntPtr mono_class_from_mono_type(IntPtr type);
    [DllImport("__Internal")] static extern int mono_class_instance_size(IntPtr klass);
    [DllImport("__Internal")] static extern int mono_class_get_type_token(IntPtr klass);
    [DllImport("__Internal")] static extern int mono_class_init(IntPtr klass);
    [DllImport("__Internal")] static extern int mono_field_get_offset(IntPtr field);

    // Mono ends the process on some types. Each line is begun before its type is asked about, so that mono-oracle can
    // finish it, and start again with the number of lines to skip.
    static void Main(string[] arguments)
    {
        bool marshalled = arguments[0] == "marshalled";
        string path = arguments[2];
        if (arguments[1] == "alone")
        {
            Console.Write(Describe(Assembly.LoadFrom(path).ManifestModule.ResolveType(int.Parse(arguments[3])), marshalled));
            return;
        }
        int skipped = int.Parse(arguments[1]);
        var output = new StreamWriter(new FileStream("/dev/fd/3", FileMode.Append, FileAccess.Write, FileShare.ReadWrite)) { AutoFlush = true };
        if (skipped-- <= 0) output.WriteLine($"{{\"assembly\":{Quoted(Path.GetFileName(path))}}}");
        Assembly core = typeof(object).Assembly;
        Module module = (Path.GetFileName(path) == "mscorlib.dll" ? core : Assembly.LoadFrom(path)).ManifestModule;
        foreach (Type type in Types(module).Where(type => !(marshalled && type.IsGenericType)))
        {
            if (skipped-- > 0) continue;
            output.Write($"{{\"{(type.IsGenericType ? "instance" : "name")}\":{Quoted(Spell(type))},");
            string answer = Loads(type) || type.IsGenericType ? Describe(type, marshalled) : DescribeAlone(type, arguments[0], path);
            output.WriteLine(answer + "}");
        }
    }

    // Once a class has failed to load, Mono also refuses the types that refer to it. So a new process is asked again.
    static string DescribeAlone(Type type, string view, string path)
    {
        int token = mono_class_get_type_token(mono_class_from_mono_type(type.TypeHandle.Value));
        string arguments = $"\"{typeof(MonoLayouts).Assembly.Location}\" {view} alone \"{path}\" {token}";
        var process = Process.Start(new ProcessStartInfo("mono", arguments) { UseShellExecute = false, RedirectStandardOutput = true });
        string answer = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        if (process.ExitCode == 0) return answer;
        Console.Write(answer);
        Environment.Exit(1);
        return null;
    }

    // The module's own classes and structs, and then the generic instances that those use.
    static IEnumerable<Type> Types(Module module)
    {
        var own = new List<Type>();
        for (int row = 2; ; row++)
        {
            try { own.Add(module.ResolveType(TypeDefTable << 24 | row)); }
            catch (ArgumentOutOfRangeException) { break; }
            catch (Exception refusal) when (refusal is TypeLoadException || refusal is ArgumentException || refusal is IOException)
            {
                Console.Error.WriteLine($"{module.Name}: type {row} has no class: {refusal.Message}");
            }
        }
        own.RemoveAll(type => type.IsGenericType || !HasLayout(type));
        var used = own.Where(Loads).SelectMany(type => type.GetFields(Own).Where(field => !field.IsStatic).Select(FieldType).Append(type.BaseType));
        return own.Concat(used.Where(type => type != null && type.IsGenericType && HasLayout(type)).Distinct().ToList());
    }

    static Type FieldType(FieldInfo field)
    {
        try { return field.FieldType; }
        catch (TypeLoadException) { return null; }
    }

    static bool HasLayout(Type type) => !type.IsInterface && !type.IsEnum && type != typeof(void) && type.BaseType != typeof(MulticastDelegate);

    static bool Loads(Type type)
    {
        IntPtr klass = mono_class_from_mono_type(type.TypeHandle.Value);
        mono_class_instance_size(klass);
        return mono_class_init(klass) != 0;
    }

    static string Describe(Type type, bool marshalled)
    {
        if (!Loads(type)) return "\"refused\":\"load\"";
        int bytes = mono_class_instance_size(mono_class_from_mono_type(type.TypeHandle.Value));
        string size = "";
        if (marshalled)
        {
            try { size = $"\"size\":{Marshal.SizeOf(type)},"; }
            catch (ArgumentException) { return "\"refused\":\"marshal\""; }
        }
        else if (!type.IsAbstract && type != typeof(string)) size = $"\"size\":{bytes - Header},";
        var fields = type.GetFields(Own).OrderBy(field => field.MetadataToken).Select(field =>
        {
            string start = $"{{\"name\":{Quoted(field.Name)},\"static\":";
            if (field.IsStatic) return start + "true}";
            long offset = marshalled ? (long)Marshal.OffsetOf(type, field.Name) : mono_field_get_offset(field.FieldHandle.Value) - Header;
            return start + $"false,\"offset\":{offset}}}";
        });
        return $"{size}\"kind\":\"{(type.IsValueType ? "struct" : "class")}\",\"fields\":[{string.Join(",", fields)}]";
    }

    static string Spell(Type type) =>
        type.IsArray ? $"{Spell(type.GetElementType())}[{new string(',', type.GetArrayRank() - 1)}]"
        : type.IsPointer ? $"{Spell(type.GetElementType())}*"
        : type.IsConstructedGenericType ? $"{Spell(type.GetGenericTypeDefinition())}<{string.Join(",", type.GenericTypeArguments.Select(Spell))}>"
        : type.FullName.Replace("\\", "");

    static string Quoted(string text) => $"\"{text.Replace("\\", "\\\\").Replace("\"", "\\\"")}\"";
}
