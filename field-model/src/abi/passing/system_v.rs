//! The System V ABI for x86-64, section 3.2.3: "Parameter Passing".

use std::fmt;

use super::scalars::{Scalar, Sort};
use super::{Role, Way};

/// The class of eight bytes. Where two meet, the later in this list wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Class {
    /// They are all padding.
    None,
    Sse,
    Integer,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "unused",
            Self::Sse => "SSE",
            Self::Integer => "integer",
        })
    }
}

/// `None` if the answer needs a class that is not worked out here.
pub(super) fn way(scalars: &[Scalar], size: u64, role: Role) -> Option<Way> {
    let in_memory = if role == Role::Argument {
        Way::Stack
    } else {
        Way::Address
    };
    // Only a lone vector takes a register of more than 16 bytes.
    let is_one_vector = scalars
        .iter()
        .all(|scalar| scalar.sort == Sort::Other && scalar.size == size);
    if size > 16 && (scalars.is_empty() || !is_one_vector) {
        return Some(in_memory);
    }
    if !scalars.is_empty() && scalars.iter().all(|scalar| scalar.sort == Sort::X87) {
        return Some(if role == Role::Argument {
            Way::Stack
        } else {
            Way::X87
        });
    }
    let mut classes = [Class::None; 2];
    for scalar in scalars {
        let class = match scalar.sort {
            Sort::Integer => Class::Integer,
            Sort::Float if scalar.size <= 8 => Class::Sse,
            _ => return None,
        };
        if !scalar.is_aligned {
            return Some(in_memory);
        }
        let end = scalar.offset.saturating_add(scalar.size);
        for (merged, start) in classes.iter_mut().zip([0, 8]) {
            if scalar.offset < start + 8 && end > start {
                *merged = class.max(*merged);
            }
        }
    }
    Some(Way::Eightbytes(classes))
}
