//! The families as a C++ library that checks what it is given, as bindings, and as a program that makes the calls.

use super::family::{Declared, Family, Native};

fn joined<T>(
    items: impl IntoIterator<Item = T>,
    between: &str,
    write: impl Fn(usize, T) -> String,
) -> String {
    Vec::from_iter(
        items
            .into_iter()
            .enumerate()
            .map(|(at, item)| write(at, item)),
    )
    .join(between)
}

/// The number that the field or parameter at this position carries. It is negative, so that every byte counts.
fn number(at: usize) -> i64 {
    -7 - at as i64
}

fn c_declaration(native: Native, name: &str, family: usize) -> String {
    match native {
        Native::Number(ty, _) => format!("{ty} {name}"),
        Native::Reference(ty, _) => format!("{ty}* {name}"),
        Native::Long => format!("LONG {name}"),
        Native::Pointer => format!("void* {name}"),
        Native::Bool => format!("bool {name}"),
        Native::NarrowText => format!("const char* {name}"),
        Native::WideText => format!("const char16_t* {name}"),
        Native::Array(length) => format!("short {name}[{length}]"),
        Native::Inner => format!("I{family} {name}"),
        Native::Enum => format!("E{family} {name}"),
        Native::Callback => format!("int (*{name})(int, double)"),
    }
}

/// A C++ condition that holds if `name` arrived as it was sent.
fn arrived(native: Native, name: &str, at: usize) -> String {
    let value = number(at);
    match native {
        Native::Number(..) | Native::Long => format!("{name} == {value}"),
        Native::Reference(..) => format!("*{name} == {value}"),
        Native::Pointer => format!("{name} == (void*){value}LL"),
        Native::Bool => name.to_owned(),
        Native::NarrowText | Native::WideText => {
            format!("{name}[0] == 'o' && {name}[1] == 'k' && !{name}[2]")
        }
        Native::Array(length) => {
            format!("{name}[0] == {value} && {name}[{}] == {value}", length - 1)
        }
        Native::Inner => format!("{name}.f0 == {value} && {name}.f1 == {value}"),
        Native::Enum => format!("{name} == 5"),
        Native::Callback => format!("{name}(-3, 2.5) == 1"),
    }
}

pub(super) fn native(families: &[Family]) -> String {
    let prelude = "#ifdef _WIN32\n#define API extern \"C\" __declspec(dllexport)\nextern \"C\" int _fltused = 0;\n#else\n\
                   #define API extern \"C\"\n#endif\nstatic int wrong;\n\
                   API int take_wrong() { int was = wrong; wrong = 0; return was; }\n";
    let family = |_, family: &Family| {
        let n = family.number;
        let fields = joined(&family.native_fields, " ", |at, &it| {
            c_declaration(it, &format!("f{at}"), n) + ";"
        });
        let fields_arrived = joined(&family.native_fields, " && ", |at, &it| {
            arrived(it, &format!("s.f{at}"), at)
        });
        let parameters = joined(&family.native_parameters, ", ", |at, &it| {
            c_declaration(it, &format!("p{at}"), n)
        });
        let all_arrived = joined(&family.native_parameters, " && ", |at, &it| {
            arrived(it, &format!("p{at}"), at)
        });
        let result = c_declaration(family.native_result, "", n);
        let (pack, taken) = (
            if family.is_packed { 1 } else { 8 },
            if family.by_value { "s" } else { "*p" },
        );
        let named = if family.by_value {
            String::new()
        } else {
            format!("S{n}& s = *p;")
        };
        format!(
            "enum E{n} {{ E{n}_FIRST, E{n}_SECOND = 5 }} e{n}; struct I{n} {{ short f0; int f1; }} i{n};\n\
             #pragma pack(push, {pack})\nstruct S{n} {{ {fields} }};\n#pragma pack(pop)\n\
             API void pass{n}(S{n} {taken}, int size) {{ {named} wrong += !({fields_arrived} && size == sizeof s); }}\n\
             API {result} call{n}({parameters}) {{ wrong += !({all_arrived}); return ({result}){}LL; }}\n",
            number(0)
        )
    };
    prelude.to_owned() + &joined(families, "", family)
}

fn attribute(declared: &Declared, target: &str) -> String {
    declared
        .form
        .as_ref()
        .map(|form| format!("[{target}MarshalAs(UnmanagedType.{form})] "))
        .unwrap_or_default()
}

pub(super) fn bindings(families: &[Family]) -> String {
    let field = |_, it: &Declared| match it.length {
        Some(length) => format!("public fixed {} {}[{length}];", it.ty, it.name),
        None => format!("{}public {} {};", attribute(it, ""), it.ty, it.name),
    };
    let parameter = |_, it: &Declared| {
        format!(
            "{}{}{} {}",
            attribute(it, ""),
            if it.by_ref { "ref " } else { "" },
            it.ty,
            it.name
        )
    };
    let family = |_, family: &Family| {
        let Family {
            number: n,
            enumerator,
            result,
            ..
        } = family;
        let (fields, inner) = (
            joined(&family.fields, " ", field),
            joined(&family.inner, " ", field),
        );
        let (parameters, callback) = (
            joined(&family.parameters, ", ", parameter),
            joined(&family.callback, ", ", parameter),
        );
        let (pack, by) = (
            family.pack.unwrap_or(0),
            if family.by_value { "" } else { "ref " },
        );
        format!(
            "public enum E{n} {{ First, Second = {enumerator} }} public struct I{n} {{ {inner} }}\n\
             [StructLayout(LayoutKind.Sequential, Pack = {pack})] public unsafe struct S{n} {{ {fields} }}\n\
             public delegate int D{n}({callback});\npublic static partial class Native {{\n\
             [DllImport(\"native\")] public static extern void pass{n}({by}S{n} s, int size);\n\
             [DllImport(\"native\")] {}public static extern {} call{n}({parameters}); }}\n",
            attribute(result, "return: "),
            result.ty
        )
    };
    "using System.Runtime.InteropServices;\n".to_owned() + &joined(families, "", family)
}

/// A C# expression of the declared type, for what native code expects at this position.
fn sent(declared: &Declared, native: Native, at: usize, family: usize) -> String {
    match (native, &*declared.ty) {
        (Native::Bool, "bool") => "true".to_owned(),
        (Native::Bool, ty) => format!("({ty})1"),
        (Native::NarrowText | Native::WideText, "string") => "\"ok\"".to_owned(),
        (Native::NarrowText, _) => "Marshal.StringToHGlobalAnsi(\"ok\")".to_owned(),
        (Native::WideText, _) => "Marshal.StringToHGlobalUni(\"ok\")".to_owned(),
        (Native::Inner, ty) => format!("new {ty} {{ f0 = {0}, f1 = {0} }}", number(at)),
        (Native::Enum, ty) => format!("({ty})E{family}.Second"),
        (Native::Callback, _) => "(a, b) => a == -3 && b == 2.5 ? 1 : 0".to_owned(),
        (_, ty) => format!("unchecked(({ty})({}))", number(at)),
    }
}

pub(super) fn program(families: &[Family]) -> String {
    let family = |_, family: &Family| {
        let n = family.number;
        let fields = joined(
            family.fields.iter().zip(&family.native_fields),
            " ",
            |at, (field, &native)| {
                let (name, value) = (&field.name, sent(field, native, at, n));
                match field.length {
                    Some(length) => format!("s.{name}[0] = s.{name}[{}] = {value};", length - 1),
                    None => format!("s.{name} = {value};"),
                }
            },
        );
        let locals = joined(
            family.parameters.iter().zip(&family.native_parameters),
            " ",
            |at, (it, &native)| format!("{} p{at} = {};", it.ty, sent(it, native, at, n)),
        );
        let arguments = joined(&family.parameters, ", ", |at, it| {
            format!("{}p{at}", if it.by_ref { "ref " } else { "" })
        });
        let (by, result) = (
            if family.by_value { "" } else { "ref " },
            sent(&family.result, family.native_result, 0, n),
        );
        format!(
            "static void Run{n}() {{ var s = new S{n}(); {fields} Native.pass{n}({by}s, Marshal.SizeOf<S{n}>()); \
             Count(\"pass{n}\", true);\n{locals} Count(\"call{n}\", Native.call{n}({arguments}) == {result}); }}\n"
        )
    };
    format!(
        "using System; using System.Runtime.InteropServices;\nstatic unsafe class Program {{\nstatic int calls, wrong;\n\
         [DllImport(\"native\")] static extern int take_wrong();\n\
         static void Count(string name, bool returned) {{ calls++; \
         if (take_wrong() > 0 || !returned) {{ wrong++; Console.WriteLine(name); }} }}\n\
         static void Main() {{ {} Console.WriteLine($\"{{calls}} calls, {{wrong}} wrong\"); }}\n{}}}\n",
        joined(families, " ", |_, family| format!(
            "Run{}();",
            family.number
        )),
        joined(families, "", family)
    )
}
