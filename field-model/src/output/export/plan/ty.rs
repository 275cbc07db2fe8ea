//! The types that an exported member can have.

use compact_str::CompactString;

use crate::graph::{Convention, Definition, Function, Member, Typedef};

/// A number, a character or a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scalar {
    Bool,
    Char,
    /// A UTF-16 code unit.
    WideChar,
    /// Of 1, 2, 4 or 8 bytes. `long` marks C's four-byte `long`.
    Integer {
        size: u8,
        signed: bool,
        long: bool,
    },
    Float,
    Double,
}

/// The type of a member.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ty {
    /// Only behind a pointer, or as a result.
    Void,
    Scalar(Scalar),
    /// An index into the plan's enums.
    Enum(usize),
    /// An index into the plan's records. Held by value, it has a body.
    Record(usize),
    /// Of the plan's pointer size.
    Pointer {
        target: Box<Ty>,
        constant: bool,
    },
    /// A pointer to a native function.
    Function(Box<Signature>),
    Array(Box<Ty>, u64),
    /// An index into the plan's aliases. Only the `written` type of a field or an alias has these.
    Alias(usize),
}

impl Ty {
    pub(super) fn untyped_pointer() -> Self {
        Self::Pointer {
            target: Box::new(Self::Void),
            constant: false,
        }
    }

    /// An unsigned integer of 1, 2, 4 or 8 bytes.
    pub(super) fn unsigned(size: u8) -> Self {
        Self::Scalar(Scalar::Integer {
            size,
            signed: false,
            long: false,
        })
    }

    /// An array of unsigned integers of `word` bytes that takes `size` bytes.
    pub(super) fn words(word: u8, size: u64) -> Self {
        Self::Array(Box::new(Self::unsigned(word)), size / u64::from(word))
    }

    pub(super) fn bytes(count: u64) -> Self {
        Self::words(1, count)
    }

    /// Itself, with every array taken down to its element.
    pub(crate) fn innermost(&self) -> &Self {
        match self {
            Self::Array(element, _) => element.innermost(),
            other => other,
        }
    }

    /// The record that it is, or is an array of.
    pub(super) fn held_record(&self) -> Option<usize> {
        match *self.innermost() {
            Self::Record(index) => Some(index),
            _ => None,
        }
    }

    /// The record that it is an array of.
    pub(super) fn element_record(&self) -> Option<usize> {
        match self {
            Self::Array(element, _) => element.held_record(),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Signature {
    pub(crate) returns: Ty,
    pub(crate) parameters: Vec<Ty>,
    pub(crate) convention: Convention,
    pub(crate) variadic: bool,
    /// Whether the first parameter is `this`.
    pub(crate) is_method: bool,
}

pub(crate) struct Enum<'g> {
    pub(crate) name: CompactString,
    pub(crate) source: Definition<'g>,
    /// Always a [`Scalar::Integer`].
    pub(crate) underlying: Scalar,
    pub(crate) enumerators: Vec<Enumerator<'g>>,
}

pub(crate) struct Enumerator<'g> {
    pub(crate) name: CompactString,
    pub(crate) member: Member<'g>,
    /// Within the range of its enum's underlying type.
    pub(crate) value: i128,
}

/// A typedef.
pub(crate) struct Alias<'g> {
    /// Empty if it is not declared, as the type or the language has that name already.
    pub(crate) name: CompactString,
    pub(crate) source: Typedef<'g>,
    pub(crate) ty: Ty,
    /// `ty`, with the aliases that come before this one.
    pub(crate) written: Ty,
}

/// A variable or a function of the program.
pub(crate) struct Symbol<'g> {
    /// Empty until it has one.
    pub(crate) name: CompactString,
    /// Its name in the source, with the parameters of a function.
    pub(crate) original: String,
    /// The same without them.
    pub(crate) source_name: String,
    pub(crate) address: Option<u64>,
    /// Whether it is known to have a C++ name for the linker.
    pub(crate) is_mangled: bool,
    pub(crate) form: SymbolForm<'g>,
}

pub(crate) enum SymbolForm<'g> {
    Variable {
        ty: Ty,
        is_constant: bool,
        is_thread_local: bool,
    },
    Function {
        signature: Signature,
        source: Function<'g>,
        /// One for each parameter of `signature`, which may be empty.
        parameter_names: Vec<CompactString>,
    },
}
