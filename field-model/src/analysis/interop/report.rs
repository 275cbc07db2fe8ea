//! The result of an interop check.

use crate::graph::Definition;
use crate::keyword::keywords;
use crate::warnings::Warnings;

/// An assembly's structs and enums, compared with native ones.
///
/// ```
/// use field_model::{Mapping, Options, Os, Verdict, View};
///
/// let native = field_model::open("../fixtures/interop/native.pdb")?.graph()?;
/// let options = Options::new().view(View::Marshalled).os(Os::Windows).reference("../fixtures/dotnet/core");
/// let assembly = options.open("../fixtures/interop/Bindings.dll")?.graph()?;
/// let interop = assembly.interop(&native, &Mapping::default())?;
/// for pair in interop.pairs() {
///     if let Verdict::Differs(mismatch) = &pair.verdict {
///         println!("{}: {}", pair.managed.name(), mismatch.fix);
///     }
/// }
/// assert!(interop.has_mismatch());
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Debug)]
pub struct Interop<'g> {
    pub(super) pairs: Vec<Mirror<'g>>,
    pub(super) unpaired: Vec<Unpaired<'g>>,
    pub(super) missed: Vec<Definition<'g>>,
    pub(super) warnings: Warnings,
}

/// A C# type, the native one that it stands for, and whether they agree.
#[derive(Debug)]
#[non_exhaustive]
pub struct Mirror<'g> {
    /// The C# type.
    pub managed: Definition<'g>,
    /// The native type.
    pub native: Definition<'g>,
    /// Whether they agree.
    pub verdict: Verdict,
    /// The C# enumerators that no native one is named like, and whose values were therefore not compared.
    pub unmatched: Vec<String>,
}

/// How a [`Mirror`] turned out.
#[derive(Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// Both sides read the same bytes in the same way.
    Agrees,
    /// They do not.
    Differs(Mismatch),
    /// A layout is unknown, for this reason.
    Unknown(String),
}

/// The first thing that goes wrong in a pair. Its texts hold names from the files; see [`Printable`](crate::Printable).
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Mismatch {
    /// The sort of fault.
    pub problem: Problem,
    /// The path of the C# field, or the enumerator, if one is at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// The native one that it should match.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub native_field: Option<String>,
    /// What differs.
    pub message: String,
    /// What most likely fixes it.
    pub fix: String,
}

keywords! {
    /// The sorts of [`Mismatch`].
    pub enum Problem {
        /// A field starts elsewhere.
        Offset = "offset",
        /// A field, or its elements, take another number of bytes.
        Width = "width",
        /// A field's bytes are read in another way: as a float or an integer, as narrow or wide text, as a pointer or
        /// what it points to.
        Encoding = "encoding",
        /// C# lacks a native field.
        Missing = "missing",
        /// C# has a field that the native type lacks.
        Extra = "extra",
        /// The fields agree, and the sizes do not.
        Size = "size",
        /// An enumerator has another value.
        Value = "value",
        /// A field's own type has a mismatch.
        Nested = "nested",
        /// The runtime would refuse to load or marshal the C# type.
        Refused = "refused",
    }
}

/// A C# type that was not compared.
#[derive(Debug)]
#[non_exhaustive]
pub struct Unpaired<'g> {
    /// The type.
    pub managed: Definition<'g>,
    /// Why it has no partner.
    pub reason: String,
}

impl<'g> Interop<'g> {
    /// The pairs, by the C# type's name. Those that were found as the types of two matching fields are among them.
    pub fn pairs(&self) -> &[Mirror<'g>] {
        &self.pairs
    }

    /// The C# types that have no partner and are part of no pair, by name.
    pub fn unpaired(&self) -> &[Unpaired<'g>] {
        &self.unpaired
    }

    /// The C# types that the mapping pairs or a query names, and that were not compared, by name. A glob counts only
    /// if none of its types was.
    pub fn missed(&self) -> &[Definition<'g>] {
        &self.missed
    }

    /// Whether any pair differs.
    pub fn has_mismatch(&self) -> bool {
        self.pairs.iter().any(|pair| matches!(pair.verdict, Verdict::Differs(_)))
    }

    /// Whether the check passes: no pair differs, some pair was compared, and so was each type that was asked for.
    pub fn passes(&self) -> bool {
        !self.has_mismatch() && !self.is_idle() && self.missed.is_empty()
    }

    fn is_idle(&self) -> bool {
        self.pairs.iter().all(|pair| matches!(pair.verdict, Verdict::Unknown(_)))
    }

    /// Why the check does not pass, apart from its mismatches.
    pub fn omissions(&self) -> Vec<String> {
        let idle = self.is_idle().then(|| "no type was compared; `--map` pairs types whose names are not alike".into());
        let missed = self.missed.iter().map(|ty| format!("`{}` was asked for, and was not compared", ty.name()));
        idle.into_iter().chain(missed).collect()
    }

    /// Ways in which the two sides were not made alike.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter()
    }
}
