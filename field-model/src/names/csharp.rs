//! Names that C# compilers and the tools around them give a meaning.

use super::query::short_name;
use crate::graph::{Language, Member, MemberKind};

/// Whether it is the base that a class has when it declares none.
pub(crate) fn is_implicit_base(member: Member<'_>) -> bool {
    member.kind() == MemberKind::Base
        && member.owner().graph().language() == Language::CSharp
        && member.label() == "System.Object"
}

/// What a nanoFramework image calls a primitive type. It writes native integers as 32-bit ones.
pub(crate) fn primitive_in_image(name: &str) -> &str {
    match name {
        "nint" => "int",
        "nuint" => "uint",
        name => name,
    }
}

/// Whether a nanoFramework image may drop a part of this type: a pointer, `volatile`, or type arguments.
pub(crate) fn is_lost_in_image(spelling: &str) -> bool {
    spelling.contains(['*', '<']) || spelling.contains("volatile ")
}

/// Whether Win32 metadata made up this name for the type of an anonymous member, such as `_Anonymous_e__Union`.
pub(crate) fn is_anonymous_member_type(name: &str) -> bool {
    short_name(name).contains("_e__")
}
