//! The result of an interop check.

use std::borrow::Cow;

use crate::graph::{Definition, Function, Language, SourceLine, Type};
use crate::keyword::keywords;
use crate::text::counted;
use crate::warnings::Warnings;

/// An assembly's structs, enums and imports, compared with native ones.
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
    /// The path of the first assembly.
    pub(crate) assembly: &'g std::path::Path,
    pub(super) pairs: Vec<Mirror<'g>>,
    pub(super) unpaired: Vec<Unpaired<'g>>,
    pub(super) missed: Vec<Definition<'g>>,
    pub(super) imports: Vec<Import<'g>>,
    pub(super) missed_imports: Vec<Function<'g>>,
    pub(super) imports_left_out: usize,
    /// Whether functions were asked for.
    pub(crate) functions: bool,
    /// Whether the check fails if it compared no import.
    pub(super) needs_imports: bool,
    pub(super) strict: bool,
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
    /// All its independent faults, by their offsets. Those that are allowed are among them.
    pub mismatches: Vec<Mismatch>,
    /// Whether `managed` is the layout that the type has in memory, as it crosses without being marshalled.
    pub unconverted: bool,
}

/// A method with `DllImport` or `LibraryImport`, the native function that it calls, and whether they agree.
#[derive(Debug)]
#[non_exhaustive]
pub struct Import<'g> {
    /// The C# method.
    pub managed: Function<'g>,
    /// The native function, if it was found.
    pub native: Option<Prototype<'g>>,
    /// Whether the signatures agree. The faults of the structs that they pass are those of [`Mirror`]s.
    pub verdict: Verdict,
    /// All its faults. Those that are allowed are among them.
    pub mismatches: Vec<Mismatch>,
}

/// A native function. It displays as C declares it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prototype<'g> {
    /// Its name.
    pub name: Cow<'g, str>,
    /// Its parameters, result and calling convention.
    pub signature: Type<'g>,
    /// Where the source declares it, if the file says.
    pub source: Option<SourceLine<'g>>,
}

impl std::fmt::Display for Prototype<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.signature.declare(&self.name, Language::Cpp))
    }
}

/// How a [`Mirror`] or an [`Import`] turned out.
#[derive(Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// Both sides read the same bytes in the same way.
    Agrees,
    /// They do not. This is the first fault that is not allowed.
    Differs(Mismatch),
    /// A layout is unknown, for this reason.
    Unknown(String),
    /// They differ, and the mapping file or the baseline allows each fault.
    Allowed,
}

/// One thing that goes wrong in a pair. Its texts hold names from the files; see [`Printable`](crate::Printable).
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Mismatch {
    /// The sort of fault.
    pub problem: Problem,
    /// The path of the C# field, the enumerator, the number of the parameter or `result`, if one is at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// The native one that it should match.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub native_field: Option<String>,
    /// What differs.
    pub message: String,
    /// What most likely fixes it.
    pub fix: String,
    /// What a mapping file or a baseline allows it by, such as `Game.Wire.Length/offset`.
    pub id: String,
    /// Whether one of them does, so that it does not fail the check.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub allowed: bool,
}

impl Mismatch {
    pub(super) fn new(
        problem: Problem,
        field: Option<String>,
        native_field: Option<String>,
        message: String,
        fix: String,
    ) -> Self {
        Self {
            problem,
            field,
            native_field,
            message,
            fix,
            id: String::new(),
            allowed: false,
        }
    }
}

/// What comparing one pair found.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) mismatches: Vec<Mismatch>,
    /// Why some part of it was not compared.
    pub(super) unknown: Option<String>,
    pub(super) unmatched: Vec<String>,
}

impl Outcome {
    pub(super) fn unknown(why: impl Into<String>) -> Self {
        Self {
            unknown: Some(why.into()),
            ..Self::default()
        }
    }

    pub(super) fn is_clean(&self) -> bool {
        self.mismatches.is_empty() && self.unknown.is_none()
    }

    /// Gives each fault its id as one of `subject`, and lets `allow` look at it.
    pub(super) fn identify(&mut self, subject: &str, allow: &mut dyn FnMut(&mut Mismatch)) {
        for mismatch in &mut self.mismatches {
            let field = mismatch.field.as_ref().or(mismatch.native_field.as_ref());
            let field = field.map(|field| format!(".{field}")).unwrap_or_default();
            mismatch.id = format!("{subject}{field}/{}", mismatch.problem);
            allow(mismatch);
        }
    }

    pub(super) fn verdict(&self) -> Verdict {
        match (
            self.mismatches.iter().find(|mismatch| !mismatch.allowed),
            &self.unknown,
        ) {
            (Some(first), _) => Verdict::Differs(first.clone()),
            (None, Some(why)) => Verdict::Unknown(why.clone()),
            (None, None) if self.mismatches.is_empty() => Verdict::Agrees,
            (None, None) => Verdict::Allowed,
        }
    }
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
        /// A field or a parameter has a struct or an enum that stands for another native type.
        Type = "type",
        /// A function has another number of parameters.
        Arguments = "arguments",
        /// One side passes a value, and the other a pointer to it.
        Indirection = "indirection",
        /// A parameter or a result points to characters of another width.
        Text = "text",
        /// A function has another calling convention.
        Convention = "convention",
        /// Only one side takes variable arguments.
        Variadic = "variadic",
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
    /// Whether the mapping file leaves it out, so that a strict check does not need it.
    pub left_out: bool,
}

impl<'g> Unpaired<'g> {
    pub(super) fn new(managed: Definition<'g>, reason: impl Into<String>) -> Self {
        Self {
            managed,
            reason: reason.into(),
            left_out: false,
        }
    }

    pub(super) fn left_out(managed: Definition<'g>) -> Self {
        Self {
            left_out: true,
            ..Self::new(managed, "the mapping file leaves it out")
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

    /// The C# types that the mapping pairs or a query names, and that were not compared, by name. A glob counts only
    /// if none of its types was.
    pub fn missed(&self) -> &[Definition<'g>] {
        &self.missed
    }

    /// The imports that were chosen, by name. There are none unless functions were asked for.
    pub fn imports(&self) -> &[Import<'g>] {
        &self.imports
    }

    /// How many imports were not looked at: all unless functions were asked for, or those that the mapping leaves out.
    pub fn imports_left_out(&self) -> usize {
        self.imports_left_out
    }

    /// The verdicts of the pairs, then those of the imports.
    fn verdicts(&self) -> impl Iterator<Item = &Verdict> {
        self.pairs
            .iter()
            .map(|pair| &pair.verdict)
            .chain(self.imports.iter().map(|import| &import.verdict))
    }

    /// Whether any pair or import has a fault that is not allowed.
    pub fn has_mismatch(&self) -> bool {
        self.verdicts()
            .any(|verdict| matches!(verdict, Verdict::Differs(_)))
    }

    /// Whether the check passes: nothing differs, and there are no [`omissions`](Self::omissions).
    pub fn passes(&self) -> bool {
        !self.has_mismatch() && self.omissions().is_empty()
    }

    /// Why the check does not pass, apart from its mismatches. They may hold names from the files.
    pub fn omissions(&self) -> Vec<String> {
        let is_unknown = |verdict: &Verdict| matches!(verdict, Verdict::Unknown(_));
        let mut omissions = Vec::new();
        if self.needs_imports && self.imports.is_empty() {
            omissions.push(
                "no import was compared, as there is none; a dump keeps no imports".to_owned(),
            );
        } else if self.needs_imports
            && self
                .imports
                .iter()
                .all(|import| is_unknown(&import.verdict))
        {
            omissions
                .push("no import was compared; `--prototypes` helps where the native file has no functions".to_owned());
        } else if self.verdicts().all(is_unknown) {
            omissions.push(
                "no type was compared; `--map` pairs types whose names are not alike".to_owned(),
            );
        }
        let missed = self
            .missed
            .iter()
            .map(|ty| ty.name())
            .chain(self.missed_imports.iter().map(|it| it.name()));
        omissions
            .extend(missed.map(|name| format!("`{name}` was asked for, and was not compared")));
        if self.strict {
            let unpaired = self
                .unpaired
                .iter()
                .filter(|unpaired| !unpaired.left_out)
                .count();
            let types = self
                .pairs
                .iter()
                .filter(|pair| is_unknown(&pair.verdict))
                .count()
                + unpaired;
            let imports = self
                .imports
                .iter()
                .filter(|import| is_unknown(&import.verdict))
                .count();
            for (count, noun) in [(types, "type"), (imports, "import")]
                .into_iter()
                .filter(|(count, _)| *count > 0)
            {
                omissions.push(format!(
                    "{} could not be compared, and the check is strict",
                    counted(count as u64, noun)
                ));
            }
        }
        omissions
    }

    /// Ways in which the two sides were not made alike.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter()
    }
}
