//! The names that each language, its standard headers or an export's own code has taken.
//!
//! None ends in an underscore and a number, so numbering always finds a free one.

use std::sync::LazyLock;

use foldhash::HashSet;

/// What a name is for. Languages reserve more words for types than for members.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Type,
    Member,
}

type Words = LazyLock<HashSet<&'static str>>;

fn words(list: &'static str) -> HashSet<&'static str> {
    list.split_ascii_whitespace().collect()
}

/// C23, C++, the compilers' own words, and the macros that they and the common headers define.
static C_WORDS: Words = LazyLock::new(|| {
    words(
        "alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class
         co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue decltype
         default delete do double dynamic_cast else enum explicit export extern false float for friend goto if inline
         int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register
         reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast struct switch
         template this thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using
         virtual void volatile wchar_t while xor xor_eq
         _Accum _Alignas _Alignof _Atomic _BitInt _Bool _Complex _Countof _Decimal32 _Decimal64 _Decimal128 _ExtInt
         _Float16 _Float32 _Float32x _Float64 _Float64x _Float128 _Float128x _Fract _Generic _Imaginary _Nonnull
         _Noreturn _Null_unspecified _Nullable _Nullable_result _Pragma _Sat _Static_assert _Thread_local
         _alignof _asm _cdecl _declspec _fastcall _finally _forceinline _inline _int8 _int16 _int32 _int64 _leave
         _multiple_inheritance _ptr32 _ptr64 _restrict _single_inheritance _stdcall _thiscall _try _unaligned _uptr
         _uuidof _vectorcall _virtual_inheritance _w64 L__FUNCTION__ L__FUNCSIG__
         NULL EOF errno stdin stdout stderr complex imaginary noreturn i386 linux unix WIN32 WIN64 WINNT
         size_t rsize_t ptrdiff_t max_align_t nullptr_t
         _DEBUG _DLL _ILP32 _LP64 _MT _WIN32 _WIN64 _X86_ _CPPRTTI _CPPUNWIND _INTEGRAL_MAX_BITS _ISO_VOLATILE
         _MSC_BUILD _MSC_EXTENSIONS _MSC_FULL_VER _MSC_VER _MSVC_EXECUTION_CHARACTER_SET _MSVC_LANG _MSVC_TRADITIONAL
         _MSVC_CONSTEXPR_ATTRIBUTE _M_AMD64 _M_ARM _M_ARM64 _M_IX86 _M_IX86_FP _M_X64 _M_FP_CONTRACT _M_FP_PRECISE
         _T_PTRDIFF _T_SIZE _T_WCHAR _T_PTRDIFF_ _T_SIZE_ _T_WCHAR_
         FIELDMODEL_ALIGN FIELDMODEL_ASSERT FIELDMODEL_C FIELDMODEL_FIELD FIELDMODEL_FRIEND FIELDMODEL_SIZE
         FIELDMODEL_THREAD FIELDMODEL_TYPES_ONLY FieldmodelLayout",
    )
});

/// Macros with arguments, and names at file scope: a member may have these.
static C_GLOBALS: Words =
    LazyLock::new(|| words("assert main offsetof std unreachable va_list wint_t _Cast"));

pub(super) fn in_c(name: &str, role: Role) -> bool {
    let ends = |suffixes: &[&str]| suffixes.iter().any(|suffix| name.ends_with(suffix));
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    let is_upper = || !name.bytes().any(|byte| byte.is_ascii_lowercase());
    C_WORDS.contains(name)
        || role == Role::Type && C_GLOBALS.contains(name)
        // The families that the standard keeps for <stdint.h>.
        || starts(&["int", "uint"]) && name.ends_with("_t")
        || starts(&["INT", "UINT", "SIZE_", "RSIZE_", "PTRDIFF_", "SIG_ATOMIC_", "WCHAR_", "WINT_"])
            && ends(&["_MIN", "_MAX", "_WIDTH", "_C"])
        // The guards and switches of C libraries.
        || name.starts_with('_')
            && is_upper()
            && ends(&["_H", "_H_", "_T", "_T_", "_SOURCE", "_EXTENDED", "_DEFINED", "_DEFINED_", "_DECLARED", "_SUPPORTED"])
}

static RUST_KEYWORDS: Words = LazyLock::new(|| {
    words(
        "Self abstract as async await become box break const continue crate do dyn else enum extern false final fn for
         gen if impl in let loop macro match mod move mut override priv pub ref return self static struct super trait
         true try type typeof unsafe unsized use virtual where while yield",
    )
});

/// The primitives, the prelude, which a glob import of the module would hide, and what the module itself uses.
static RUST_TYPES: Words = LazyLock::new(|| {
    words(
        "bool char str f16 f32 f64 f128 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize
         AsMut AsRef Box Clone Copy Debug Default Drop Eq Err Extend Fn FnMut FnOnce From Future Into IntoIterator
         Iterator None Ok Option Ord PartialEq PartialOrd Result Send Sized Some String Sync ToOwned ToString TryFrom
         TryInto Unpin Vec align_of drop size_of
         Ptr32 address alloc c_char c_void core f offset_of other std value",
    )
});

pub(super) fn in_rust(name: &str, role: Role) -> bool {
    RUST_KEYWORDS.contains(name) || role == Role::Type && RUST_TYPES.contains(name)
}

/// The keywords, and the members that every struct or enum has.
static CSHARP_WORDS: Words = LazyLock::new(|| {
    words(
        "abstract as base bool break byte case catch char checked class const continue decimal default delegate do
         double else enum event explicit extern false finally fixed float for foreach goto if implicit in int interface
         internal is lock long namespace new null object operator out override params private protected public readonly
         ref return sbyte sealed short sizeof stackalloc static string struct switch this throw true try typeof uint
         ulong unchecked unsafe ushort using virtual void volatile while
         Equals Finalize GetHashCode GetType MemberwiseClone ReferenceEquals ToString value__ LayoutKind",
    )
});

/// The words that are keywords where a type goes, and what the file itself uses.
static CSHARP_TYPES: Words = LazyLock::new(|| {
    words(
        "async await dynamic extension file global managed nameof nint notnull nuint partial record required scoped
         union unmanaged var
         CallerLineNumber CallerLineNumberAttribute FieldOffset FieldOffsetAttribute InlineArray InlineArrayAttribute
         LayoutChecks StructLayout StructLayoutAttribute System",
    )
});

pub(super) fn in_csharp(name: &str, role: Role) -> bool {
    CSHARP_WORDS.contains(name) || role == Role::Type && CSHARP_TYPES.contains(name)
}
