//! The result of an interop check.

use std::borrow::Cow;

use foldhash::HashSet;

use crate::graph::{Definition, Function, Graph, Language, SourceLine, Type};
use crate::keyword::keywords;
use crate::text::counted;
use crate::verdict::Verdict;

/// An assembly's structs, enums and imports, compared with native ones.
///
/// ```
/// use field_model::Options;
/// use field_model::analysis::interop::{Agreement, Mapping};
///
/// let native = field_model::open("../fixtures/interop/native.pdb")?.graph()?;
/// let options = Options::new().reference("../fixtures/dotnet/core");
/// let assembly = options.open("../fixtures/interop/Bindings.dll")?.graph()?;
/// let interop = assembly.interop(&native, &Mapping::default())?;
/// for pair in interop.pairs() {
///     if let Agreement::Differs(mismatch) = &pair.agreement {
///         println!("{}: {}", pair.managed.name(), mismatch.fix);
///     }
/// }
/// assert!(!interop.verdict().passes());
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Debug)]
pub struct Interop<'g> {
    /// The path of the first assembly.
    pub(crate) assembly: &'g std::path::Path,
    pub(super) graphs: Vec<&'g Graph>,
    pub(super) pairs: Vec<Mirror<'g>>,
    pub(super) unpaired: Vec<Unpaired<'g>>,
    pub(super) missed: Vec<Definition<'g>>,
    pub(super) imports: Vec<Import<'g>>,
    pub(super) unpaired_pointers: Vec<Function<'g>>,
    pub(super) imports_left_out: usize,
    /// Whether functions were asked for.
    pub(crate) functions: bool,
    pub(super) warnings: Vec<String>,
    /// The names of the types and imports that are omissions.
    pub(crate) omitted: HashSet<String>,
    pub(super) verdict: Verdict,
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
    pub agreement: Agreement,
    /// The C# enumerators that no native one is named like, and whose values were therefore not compared.
    pub unmatched: Vec<String>,
    /// All its independent faults, by their offsets. Those that are allowed are among them.
    pub mismatches: Vec<Mismatch>,
    /// Why some part of it was not compared.
    pub not_compared: Option<String>,
    /// Whether `managed` is the layout that the type has in memory, as it crosses without being marshalled.
    pub unconverted: bool,
}

/// A method with `DllImport` or `LibraryImport`, or a function pointer or delegate that stands for an export; the native
/// function that it calls; and whether they agree.
#[derive(Debug)]
#[non_exhaustive]
pub struct Import<'g> {
    /// The C# method, field or delegate.
    pub managed: Function<'g>,
    /// The native function, if it was found.
    pub native: Option<Prototype<'g>>,
    /// Whether the signatures agree. The faults of the structs that they pass are those of [`Mirror`]s.
    pub agreement: Agreement,
    /// All its faults. Those that are allowed are among them.
    pub mismatches: Vec<Mismatch>,
    /// Why some part of it was not compared.
    pub not_compared: Option<String>,
    /// Whether it was not compared because its library is not among the native files.
    pub is_of_other_library: bool,
}

impl Mirror<'_> {
    /// `Wire (8 bytes) does not match the native Wire (5 bytes)`.
    pub(crate) fn heading(&self) -> String {
        fn with_size(ty: Definition<'_>, remark: &str) -> String {
            match ty.size() {
                Some(size) => format!("{} ({}{remark})", ty.name(), counted(size, "byte")),
                None => ty.name().into_owned(),
            }
        }
        let managed = with_size(
            self.managed,
            if self.unconverted {
                ", unconverted"
            } else {
                ""
            },
        );
        format!(
            "{managed} does not match the native {}",
            with_size(self.native, "")
        )
    }
}

impl Import<'_> {
    /// What is said before its faults.
    pub(crate) fn heading(&self) -> String {
        match &self.native {
            Some(native) => format!("{} does not match the native {native}", self.managed.name()),
            None => format!("{} cannot be called", self.managed.name()),
        }
    }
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
pub enum Agreement {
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
    /// The C# file that declares what is at fault, if the assembly's portable PDB tells.
    #[serde(skip)]
    pub file: Option<String>,
    /// The line in that file, if its text was found.
    #[serde(skip)]
    pub line: Option<u32>,
    /// The path of the C# field that the fix removes. It may be another than the one that shows the fault.
    #[serde(skip)]
    pub(crate) removed: Option<String>,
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
            file: None,
            line: None,
            removed: None,
        }
    }

    pub(super) fn place(&mut self, source: Option<SourceLine<'_>>) {
        if let Some(source) = source {
            self.line = Some(source.line).filter(|&line| line > 0);
            self.file = Some(source.file.into_owned());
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

    pub(super) fn agreement(&self) -> Agreement {
        match (
            self.mismatches.iter().find(|mismatch| !mismatch.allowed),
            &self.unknown,
        ) {
            (Some(first), _) => Agreement::Differs(first.clone()),
            (None, Some(why)) => Agreement::Unknown(why.clone()),
            (None, None) if self.mismatches.is_empty() => Agreement::Agrees,
            (None, None) => Agreement::Allowed,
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
        /// Only one side takes variable arguments, and the target passes those in another way.
        Variadic = "variadic",
        /// The library does not export a function of the import's name.
        EntryPoint = "entry-point",
        /// The marshaller frees text that stays the library's.
        Ownership = "ownership",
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

    /// The function pointers and delegates that are named for no native function and are no callbacks, by name.
    pub fn unpaired_pointers(&self) -> &[Function<'g>] {
        &self.unpaired_pointers
    }

    /// How many imports were not looked at: all unless functions were asked for, or those that the mapping leaves out.
    pub fn imports_left_out(&self) -> usize {
        self.imports_left_out
    }

    /// Whether it passes, and why not.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The assemblies and the native files, as they were compared.
    pub fn graphs(&self) -> &[&'g Graph] {
        &self.graphs
    }

    /// Ways in which the two sides were not made alike.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}
