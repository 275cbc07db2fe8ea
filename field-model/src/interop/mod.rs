//! Whether C# structs match the native ones that they mirror. docs/interop.md has the rules.
//!
//! `pairing` finds each type's partner, `structs` and `enums` compare one pair, and `advice` words the first fault.

mod advice;
mod bytes;
mod enums;
mod fields;
mod mapping;
mod names;
mod pairing;
mod structs;
mod write;

use foldhash::HashSet;
use indexmap::IndexMap;
pub use mapping::Mapping;

use crate::keyword::keywords;
use crate::layout::Alignments;
use crate::{Definition, Error, Format, Graph, Kind, Result};

/// An assembly's structs and enums, held against native ones.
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
    pairs: Vec<Mirror<'g>>,
    unpaired: Vec<Unpaired<'g>>,
    warnings: Vec<String>,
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
    /// What most likely mends it.
    pub fix: String,
}

keywords! {
    /// The sorts of [`Mismatch`].
    pub enum Problem {
        /// A field starts elsewhere.
        Offset = "offset",
        /// A field, or its elements, take another number of bytes.
        Width = "width",
        /// A field's bytes are read in another way: as a float or an integer, as narrow or wide text.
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

/// Two fields, one of each side, whose types are compared as a pair of their own.
struct Nested<'g> {
    managed: Definition<'g>,
    native: Definition<'g>,
    offset: u64,
    /// Both fields' paths; `None` for enums, whose values do not make a layout wrong.
    fields: Option<(String, String)>,
}

/// What comparing one pair found, apart from the faults of the types that it holds.
struct Outcome<'g> {
    verdict: Verdict,
    /// Where its own mismatch is.
    offset: u64,
    nested: Vec<Nested<'g>>,
    unmatched: Vec<String>,
}

impl Outcome<'_> {
    fn of(verdict: Verdict) -> Self {
        Self { verdict, offset: u64::MAX, nested: Vec::new(), unmatched: Vec::new() }
    }
}

impl Graph {
    /// Holds this assembly's structs, layout classes and enums against their partners in `native`.
    ///
    /// The assembly should be opened with [`View::Marshalled`](crate::View::Marshalled), for the native file's target.
    pub fn interop<'g>(&'g self, native: &'g Graph, mapping: &Mapping) -> Result<Interop<'g>> {
        self.interop_of(native, mapping, None)
    }

    /// As [`interop`](Self::interop), for the C# types that `queries` name (see [`Graph::matching`]) and for all that
    /// they hold by value.
    pub fn interop_types<'g>(
        &'g self,
        native: &'g Graph,
        mapping: &Mapping,
        queries: &[impl AsRef<str>],
    ) -> Result<Interop<'g>> {
        self.interop_of(native, mapping, Some(queries.iter().map(AsRef::as_ref).collect()))
    }

    fn interop_of<'g>(
        &'g self,
        native: &'g Graph,
        mapping: &Mapping,
        queries: Option<Vec<&str>>,
    ) -> Result<Interop<'g>> {
        if self.format() != Format::Ecma335 {
            let hint = if native.format() == Format::Ecma335 { "; the assembly comes first" } else { "" };
            return Err(Error::unsupported(self.path(), format!("this is not a .NET assembly{hint}")));
        }
        if native.format() != Format::CodeView {
            return Err(Error::unsupported(native.path(), "this holds no native types; give a PDB or an object file"));
        }
        let (mut partners, mut unpaired) = pairing::pair(self, native, mapping)?;
        if let Some(queries) = queries {
            let mut chosen = HashSet::default();
            for query in queries {
                chosen.extend(self.find_all(query)?.into_iter().map(Definition::id));
            }
            partners.retain(|(managed, _)| chosen.contains(&managed.id()));
            unpaired.retain(|unpaired| chosen.contains(&unpaired.managed.id()));
        }
        let alignments = Alignments::new(partners.iter().map(|&(_, native)| native));
        let mut queue: IndexMap<_, _, foldhash::fast::RandomState> =
            partners.into_iter().map(|(managed, native)| ((managed.id(), native.id()), (managed, native))).collect();
        let (mut outcomes, mut holds, mut opened) = (Vec::new(), Vec::new(), HashSet::default());
        let mut budget = PairBudget::new(self, native);
        while let Some((_, &(managed, native))) = queue.get_index(outcomes.len()) {
            let outcome = match managed.kind() == Kind::Enum && native.kind() == Kind::Enum {
                _ if !budget.pay(managed, native) => {
                    Outcome::of(Verdict::Unknown("the types pair up in too many ways".to_owned()))
                }
                true => enums::compare(managed, native),
                false => structs::compare(managed, native, &alignments, &mut opened),
            };
            let number = |nested: &Nested<'g>| {
                queue.insert_full((nested.managed.id(), nested.native.id()), (nested.managed, nested.native)).0
            };
            holds.push(outcome.nested.iter().map(number).collect::<Vec<_>>());
            outcomes.push(outcome);
        }
        spread(&mut outcomes, &holds);

        opened.extend(queue.values().map(|(managed, _)| managed.id()));
        unpaired.retain(|unpaired| !opened.contains(&unpaired.managed.id()));
        unpaired.sort_by_key(|unpaired| unpaired.managed.name_bytes());
        let mirror =
            |((managed, native), Outcome { verdict, unmatched, .. })| Mirror { managed, native, verdict, unmatched };
        let mut pairs: Vec<_> = queue.into_values().zip(outcomes).map(mirror).collect();
        pairs.sort_by_key(|pair| pair.managed.name_bytes());
        let targets = self.target().zip(native.target()).filter(|(managed, native)| managed != native);
        let unlike = targets
            .map(|(own, native)| format!("the assembly is laid out for {own}, and the native file is for {native}"));
        Ok(Interop { pairs, unpaired, warnings: unlike.into_iter().collect() })
    }
}

/// A struct differs, or is unknown, if one that it holds does or is.
fn spread(outcomes: &mut [Outcome<'_>], holds: &[Vec<usize>]) {
    let mut holders = vec![Vec::new(); outcomes.len()];
    for (at, held) in holds.iter().enumerate() {
        let structs = held.iter().enumerate().filter(|&(field, _)| outcomes[at].nested[field].fields.is_some());
        structs.for_each(|(field, &held)| holders[held].push((at, field)));
    }
    for differs in [true, false] {
        let is_source = |verdict: &Verdict| match verdict {
            Verdict::Agrees => false,
            other => differs == matches!(other, Verdict::Differs(_)),
        };
        let mut pending: Vec<_> = (0..outcomes.len()).filter(|&at| is_source(&outcomes[at].verdict)).collect();
        while let Some(at) = pending.pop() {
            for &(holder, field) in &holders[at] {
                let Outcome { verdict, offset, nested, .. } = &mut outcomes[holder];
                let nested = &nested[field];
                pending
                    .extend((!is_source(verdict) && (differs || matches!(verdict, Verdict::Agrees))).then_some(holder));
                if differs && nested.offset <= *offset {
                    (*verdict, *offset) = (Verdict::Differs(advice::nested(nested)), nested.offset);
                } else if matches!(verdict, Verdict::Agrees) {
                    *verdict =
                        Verdict::Unknown(format!("it holds `{}`, which was not compared", nested.managed.name()));
                }
            }
        }
    }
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

    /// Whether any pair differs.
    pub fn has_mismatch(&self) -> bool {
        self.pairs.iter().any(|pair| matches!(pair.verdict, Verdict::Differs(_)))
    }

    /// Ways in which the two sides were not made alike.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}
