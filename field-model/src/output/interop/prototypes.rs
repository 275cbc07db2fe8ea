//! A C++ file that makes a compiler record the prototypes of the functions that assemblies import.
//!
//! Compilers describe only the functions that they compile. They do describe the type of every member, so the file
//! declares a struct with one pointer for each function.
//!
//! `&name` is an error if the headers overload the name or give it to a type. So a template first tests the name, in
//! an expression that parses either way, and a member of a base class hides it if the test fails. Deducing the type in
//! that template would lose its typedefs.

use std::io::Write;

use crate::Result;
use crate::analysis::interop::{ImportedNames, OVERLOADED, PROTOTYPES};

/// The keywords of C++ and of its compilers, and other words that no C++ header can give to a function.
const RESERVED: &str = "
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class co_await
    co_return co_yield compl concept const const_cast consteval constexpr constinit continue decltype default defined
    delete do double dynamic_cast else enum explicit export extern false float for friend goto if inline int long main
    mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires return short signed sizeof static static_assert static_cast std struct switch template
    this thread_local throw true try typedef typeid typename typeof union unsigned using virtual void volatile wchar_t
    while xor xor_eq
    _Alignas _Alignof _Atomic _BitInt _Bool _Complex _Decimal32 _Decimal64 _Decimal128 _Float16 _Float32 _Float32x
    _Float64 _Float64x _Float128 _Generic _Imaginary _Nonnull _Noreturn _Nullable _Pragma _Static_assert _Thread_local
    _alignof _asm _cdecl _declspec _fastcall _inline _int8 _int16 _int32 _int64 _stdcall _thiscall _uuidof _vectorcall
    __alignof __asm __attribute __based __bf16 __cdecl __complex __const __cplusplus __declspec __decltype __except
    __fastcall __finally __float128 __forceinline __fp16 __imag __inline __int8 __int16 __int32 __int64 __int128
    __interface __leave __null __nullptr __ptr32 __ptr64 __real __restrict __signed __stdcall __super __thiscall __thread
    __try __typeof __unaligned __uuidof __vectorcall __volatile __wchar_t";

/// What the compilers' own operators start with, and the names of this file.
const RESERVED_PREFIXES: [&str; 5] = [
    "__builtin_",
    "__has_",
    "__is_",
    "fieldmodel_",
    "FIELDMODEL_",
];

fn can_name_a_function(name: &str) -> bool {
    let is_identifier = name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let is_predefined = name.starts_with("__") && name.ends_with("__");
    is_identifier
        && !is_predefined
        && !RESERVED.split_ascii_whitespace().any(|word| word == name)
        && !RESERVED_PREFIXES
            .iter()
            .any(|start| name.starts_with(start))
}

const INTRODUCTION: &str = "\
// Written by fieldmodel, for a check of imports. Compile it as C++ with debug information, after the
// library's headers: `-include library.h` for clang and GCC, or `/FI library.h` for MSVC.
";

const QUESTION: &str = r#"
#if defined(__GNUC__) || defined(__clang__)
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
#endif

// `(::name) * tag` is a product if the name has one function or variable. Otherwise it fails softly.
struct fieldmodel_tag {};
template <class fieldmodel_F> char operator*(fieldmodel_F &, fieldmodel_tag);
template <bool, class fieldmodel_H> struct fieldmodel_base : fieldmodel_H {};
template <class fieldmodel_H> struct fieldmodel_base<true, fieldmodel_H> {};

#define FIELDMODEL_ASK(name) \
    template <class fieldmodel_T> \
    auto fieldmodel_test_##name(fieldmodel_T *fieldmodel_p) -> decltype((::name) * fieldmodel_p[0]); \
    template <class fieldmodel_T> int fieldmodel_test_##name(...); \
    namespace fieldmodel_found { \
    using ::name; \
    struct fieldmodel_hide_##name { static FIELDMODEL_OVERLOADED name; }; \
    struct fieldmodel_of_##name \
        : fieldmodel_base<sizeof(fieldmodel_test_##name<fieldmodel_tag>(nullptr)) == 1, fieldmodel_hide_##name> { \
        static decltype(&name) fieldmodel_address; \
    }; \
    }
"#;

impl ImportedNames {
    /// Writes a C++ file for these functions. Compiled after a library's headers, it gives an object file that stands
    /// for that library in a check of functions.
    pub fn write_prototypes(&self, out: &mut dyn Write) -> Result<()> {
        let names = Vec::from_iter(self.iter().filter(|name| can_name_a_function(name)));
        writeln!(out, "{INTRODUCTION}")?;
        for name in &names {
            writeln!(out, "#undef {name}")?;
        }
        let remark = "`::name` finds one of these only where the headers do not declare the name.";
        writeln!(out, "\n// {remark}\nnamespace fieldmodel_undeclared {{")?;
        for name in &names {
            writeln!(out, "extern char {name};")?;
        }
        writeln!(out, "}}\nusing namespace fieldmodel_undeclared;\n")?;
        writeln!(out, "struct {OVERLOADED} {{}};")?;
        let question = QUESTION.replace("FIELDMODEL_OVERLOADED", OVERLOADED);
        writeln!(out, "{question}")?;
        for name in &names {
            writeln!(out, "FIELDMODEL_ASK({name})")?;
        }
        writeln!(out, "\nstruct {PROTOTYPES} {{")?;
        for name in &names {
            let address = format!("fieldmodel_found::fieldmodel_of_{name}::fieldmodel_address");
            writeln!(out, "    decltype({address}) {name};")?;
        }
        Ok(writeln!(out, "}} {PROTOTYPES}_in_use;")?)
    }
}
