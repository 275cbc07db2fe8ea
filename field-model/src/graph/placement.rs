//! Where a layout comes from, or why there is none.

use crate::keyword::keywords;

/// How a type's size and offsets are known. They are never guessed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// The file states them.
    Recorded,
    /// They follow from the runtime's rules, for the graph's target and view.
    Computed,
    /// They cannot be known.
    Unknown(Box<Reason>),
}

impl Placement {
    pub(crate) fn unknown(cause: Cause, message: impl Into<String>) -> Self {
        Self::Unknown(Box::new(Reason {
            cause,
            message: message.into(),
        }))
    }

    /// Why the layout is unknown, if it is.
    pub fn reason(&self) -> Option<&Reason> {
        match self {
            Self::Unknown(reason) => Some(reason),
            Self::Recorded | Self::Computed => None,
        }
    }
}

/// Why a layout is unknown.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Reason {
    /// The sort of reason.
    pub cause: Cause,
    /// What is in the way, and the option that would help if one would. It may hold names from the file.
    pub message: String,
}

impl std::fmt::Display for Reason {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        crate::Printable(&self.message).fmt(f)
    }
}

keywords! {
    /// The sorts of [`Reason`].
    pub enum Cause {
        /// A type that it needs is in a file that was not found.
        MissingReference = "missing_reference",
        /// It, or a type that it needs, comes from a reference assembly, which hides private fields.
        ReferenceAssembly = "reference_assembly",
        /// It has generic parameters without arguments.
        OpenGeneric = "open_generic",
        /// The runtime would refuse to load it on this target.
        Unloadable = "unloadable",
        /// The runtime would refuse to marshal it.
        NotMarshallable = "not_marshallable",
        /// It has no bytes to lay out: a .NET interface, or a nanoFramework type, whose fields have slots.
        NoByteLayout = "no_byte_layout",
        /// A record that it needs is damaged, or passes a stated limit.
        Damaged = "damaged",
        /// The file does not say enough.
        Undetermined = "undetermined",
        /// It exists only on other processors, as some types of Win32 metadata do.
        OtherTarget = "other_target",
        /// The file may run on several runtimes, and they are not known to lay it out alike.
        RuntimeDependent = "runtime_dependent",
    }
}
