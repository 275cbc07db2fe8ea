//! How a struct, class or union is passed to a function by value, and how it is returned.
//!
//! `scalars` lists the numbers and pointers in a type. `system_v` and `arm64` choose registers for those, and
//! `triviality` finds the classes that C++ keeps out of registers. Microsoft's x64 goes by size alone.

mod arm64;
mod scalars;
mod system_v;
#[cfg(test)]
mod tests;
mod triviality;

use std::fmt;

use self::scalars::scalars;
use self::system_v::Class;
use self::triviality::Trivial;
use crate::graph::{Abi, Definition};
use crate::walk::hash;
use crate::{Os, Target};

/// What a function does with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Argument,
    Result,
    /// The result of a method that has a `this`.
    MethodResult,
}

/// Where a value travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Way {
    /// System V: a register for each eight bytes.
    Eightbytes([Class; 2]),
    /// System V: the top of the x87 stack.
    X87,
    /// Its bytes, in general registers.
    General,
    /// arm64: a floating-point register for each of `count` numbers of `size` bytes.
    Floats { count: u64, size: u64 },
    /// Its bytes, on the stack.
    Stack,
    /// The address of a copy, or of room for the result.
    Address,
    /// Two types with the same `facts` travel alike. Without any, nothing can be said.
    Unknown {
        why: &'static str,
        facts: Option<u64>,
    },
}

impl Way {
    const UNREADABLE: Self = Self::Unknown {
        why: "not all that it holds is known",
        facts: None,
    };
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Eightbytes([Class::None, Class::None]) => write!(f, "in no register"),
            Self::Eightbytes([only, Class::None]) => write!(f, "in an {only} register"),
            Self::Eightbytes([Class::None, only]) => {
                write!(f, "in an {only} register for its second half")
            }
            Self::Eightbytes([low, high]) if low == high => write!(f, "in two {low} registers"),
            Self::Eightbytes([low, high]) => write!(f, "in an {low} and an {high} register"),
            Self::X87 => write!(f, "in an x87 register"),
            Self::General => write!(f, "in general registers"),
            Self::Floats { count: 1, size } => {
                write!(f, "in a floating-point register of {size} bytes")
            }
            Self::Floats { count, size } => {
                write!(f, "in {count} floating-point registers of {size} bytes")
            }
            Self::Stack => write!(f, "on the stack"),
            Self::Address => write!(f, "by address"),
            Self::Unknown { why, .. } => f.write_str(why),
        }
    }
}

/// How a value of `ty` travels under the default calling convention of its machine.
pub(crate) fn way(ty: Definition<'_>, role: Role) -> Way {
    let graph = ty.graph();
    let is_microsoft = graph.abi() == Some(Abi::Msvc);
    if is_microsoft && role == Role::MethodResult {
        return Way::Address;
    }
    let as_in_c = way_in_c(ty, role);
    if as_in_c == Way::Address {
        return as_in_c;
    }
    let trivial = match (is_microsoft, role) {
        (false, _) => triviality::under_itanium(ty),
        (true, Role::Argument) => triviality::as_microsoft_argument(ty),
        (true, _) => triviality::as_microsoft_result(ty),
    };
    match trivial {
        Trivial::Yes => as_in_c,
        Trivial::No => Way::Address,
        Trivial::Unreadable => Way::UNREADABLE,
        Trivial::Unsure => Way::Unknown {
            why: "the file does not tell whether its constructors and its destructor are trivial",
            facts: match as_in_c {
                Way::Unknown { facts: None, .. } => None,
                _ => Some(hash((as_in_c, triviality::declarations(ty)))),
            },
        },
    }
}

fn way_in_c(ty: Definition<'_>, role: Role) -> Way {
    let graph = ty.graph();
    let Some(size) = ty.size() else {
        return Way::UNREADABLE;
    };
    let machine = (graph.target(), graph.system());
    // No machine has registers for more.
    if size > 64 {
        return match (machine, role) {
            ((Some(Target::X64), Os::Windows) | (Some(Target::Arm64), _), _) => Way::Address,
            (_, Role::Argument) => Way::Stack,
            _ => Way::Address,
        };
    }
    if machine == (Some(Target::X64), Os::Windows) {
        return if matches!(size, 1 | 2 | 4 | 8) {
            Way::General
        } else {
            Way::Address
        };
    }
    let Some(scalars) = scalars(ty) else {
        return Way::UNREADABLE;
    };
    let (way, why) = match machine {
        (Some(Target::X64), Os::Unix) => (
            system_v::way(&scalars, size, role),
            "it holds a vector, or another value whose registers are not worked out",
        ),
        (Some(Target::Arm64), Os::Unix) => (
            arm64::way(&scalars, size),
            "it holds a vector, or another value whose registers are not worked out",
        ),
        _ => (None, "the rules of this machine are not known"),
    };
    way.unwrap_or_else(|| Way::Unknown {
        why,
        facts: Some(scalars::outline(&scalars)),
    })
}
