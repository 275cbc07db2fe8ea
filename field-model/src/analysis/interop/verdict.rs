//! Turns the pairs and imports of a check into findings and omissions.

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashSet;

use super::allowances::{Allowances, Subject};
use super::crossing::Passed;
use super::loader::Loader;
use super::report::{Agreement, Import, Interop, Mirror, Mismatch, Problem, Unpaired};
use crate::analysis::budget::SAME_FRAMEWORK_TYPES;
use crate::graph::{Definition, Function, Graph, Kind, SourceLine};
use crate::verdict::{Diagnostic, OmissionKind, Remedy, has_no_layout_by_nature};
use crate::{LossKind, Runtime, Setting};

const PAIR: Remedy = Remedy::by(
    Setting::Mapping,
    "name its native partner in the mapping file, or leave it out there",
);
const LEAVE_OUT: Remedy = Remedy::by(
    Setting::Mapping,
    "make sure of it by other means, and leave it out in the mapping file",
);
const PROTOTYPE: Remedy = Remedy::by(
    Setting::Prototypes,
    "add a native file that has its prototype, or leave it out in the mapping file",
);

/// What a check was asked to do, beyond what its report tells.
pub(super) struct Task<'a, 'g> {
    /// The runtimes that this run is for, if they make a difference.
    pub(super) runtimes: &'a [Runtime],
    pub(super) loader: &'a Loader<'g>,
    /// The imports that the mapping file leaves out.
    pub(super) left_out: &'a HashSet<Function<'g>>,
    /// The types that the imports of the given libraries pass.
    pub(super) passed: Passed<'g>,
    /// The imports that were named, and not compared.
    pub(super) missed_imports: Vec<Function<'g>>,
    /// Whether the check fails if it compared no import.
    pub(super) needs_imports: bool,
}

/// Adds all that `report` found and left out. Returns the names of the types and imports that are omissions.
pub(super) fn judge<'g>(
    report: &Interop<'g>,
    task: &Task<'_, 'g>,
    allowances: &mut Allowances<'_>,
) -> HashSet<String> {
    for pair in &report.pairs {
        let place = Place::new(pair.native.source(), pair.managed.graph());
        add_findings(&pair.heading(), &pair.mismatches, &place, allowances);
    }
    for import in &report.imports {
        add_findings(
            &import.heading(),
            &import.mismatches,
            &Place::of_import(import),
            allowances,
        );
    }
    // A typedef is a name by which a type finds its partner.
    for graph in &report.graphs {
        allowances
            .verdict
            .losses_of(graph, &[LossKind::Symbols], "");
    }

    let missed = report.missed.iter().map(|ty| ty.name());
    let asked_for = missed
        .chain(task.missed_imports.iter().map(|import| import.name()))
        .collect();
    let mut omissions = Omissions {
        allowances,
        asked_for,
        names: HashSet::default(),
    };
    let is_strict = omissions.allowances.verdict.is_strict();
    for pair in &report.pairs {
        if let Some(why) = hidden_part(&pair.not_compared, &pair.mismatches)
            && !has_no_layout_by_nature(pair.managed)
        {
            omissions.add_type(pair.managed, why, remedy_for(pair));
        }
    }
    for pair in report.pairs.iter().filter(|_| is_strict) {
        let ty = pair.managed;
        if task.runtimes.iter().any(|&it| ty.stand_in(it).is_some()) {
            let omission = Diagnostic::assumed(ty, SAME_FRAMEWORK_TYPES);
            let subject = Subject::of_type(ty.name());
            omissions.allowances.add_omission(&subject, omission);
        }
    }
    for unpaired in report.unpaired.iter().filter(|unpaired| !unpaired.left_out) {
        if needs_a_partner(unpaired, &task.passed, report.functions) {
            omissions.add_type(
                unpaired.managed,
                &format!("an import passes it, and {}", unpaired.reason),
                PAIR,
            );
        } else if is_strict && !has_no_layout_by_nature(unpaired.managed) {
            omissions.add_type(unpaired.managed, &unpaired.reason, PAIR);
        }
    }
    for import in &report.imports {
        let is_named = omissions.asked_for.contains(&import.managed.name());
        if let Some(why) = hidden_part(&import.not_compared, &import.mismatches)
            && (is_strict || is_named || !import.is_of_other_library)
        {
            omissions.add_import(import, why, task.loader);
        }
    }
    for &ty in &report.missed {
        omissions.add_type(ty, why_missed(ty, report), PAIR);
    }
    for &pointer in &report.unpaired_pointers {
        if is_strict || omissions.asked_for.contains(&pointer.name()) {
            omissions.add_pointer(pointer, "no native function has its name", task.loader);
        }
    }
    let chosen: HashSet<Function<'g>> =
        report.imports.iter().map(|import| import.managed).collect();
    for import in &task.missed_imports {
        if !chosen.contains(import) && !task.left_out.contains(import) {
            let why = "it is taken for a callback, or for a part of another import";
            omissions.add_pointer(*import, why, task.loader);
        } else if !chosen.contains(import) {
            let message = format!(
                "`{}` was asked for, and the mapping file leaves it out",
                import.name()
            );
            let remedy = Remedy::by(Setting::Mapping, "take that line out of the mapping file");
            let omission = Diagnostic::omission("", OmissionKind::NotJudged, message, remedy);
            omissions.allowances.add_omission(
                &task.loader.subject(*import),
                omission.in_file(report.assembly),
            );
        }
    }
    let names = omissions.names;
    require_work(report, task, allowances);
    names
}

/// Where a diagnostic is: at the C# declaration, or else at the native one, or else in the assembly.
struct Place<'g> {
    source: Option<SourceLine<'g>>,
    assembly: &'g Path,
}

impl<'g> Place<'g> {
    fn new(source: Option<SourceLine<'g>>, assembly: &'g Graph) -> Self {
        Self {
            source,
            assembly: assembly.path(),
        }
    }

    fn of_import(import: &Import<'g>) -> Self {
        let source = import
            .native
            .as_ref()
            .and_then(|native| native.source.clone());
        let managed = import.managed;
        Self::new(managed.source().or(source), managed.signature().graph())
    }

    fn put(&self, diagnostic: Diagnostic) -> Diagnostic {
        match &self.source {
            Some(source) => diagnostic.at_line(Path::new(&*source.file), source.line),
            None => diagnostic.in_file(self.assembly),
        }
    }
}

/// The mismatches got their ids while they were found, as an allowed one changes what is said of the types around it.
fn add_findings(
    heading: &str,
    mismatches: &[Mismatch],
    place: &Place<'_>,
    allowances: &mut Allowances<'_>,
) {
    for mismatch in mismatches {
        let subject = mismatch
            .id
            .rsplit_once('/')
            .map_or("", |(subject, _)| subject);
        let mut finding = Diagnostic::new(
            subject,
            mismatch.problem.as_str(),
            format!("{heading}: {}", mismatch.message),
        );
        finding.id = mismatch.id.clone();
        finding.allowed = mismatch.allowed;
        finding.fix = Some(mismatch.fix.clone());
        allowances.verdict.finding(match &mismatch.file {
            Some(file) => finding.at_line(Path::new(file), mismatch.line.unwrap_or(0)),
            None => place.put(finding),
        });
    }
}

/// Why a part was not compared. What the runtime refuses never crosses, and is a finding already.
fn hidden_part<'a>(not_compared: &'a Option<String>, mismatches: &[Mismatch]) -> Option<&'a str> {
    let is_refused = mismatches
        .iter()
        .any(|mismatch| mismatch.problem == Problem::Refused);
    not_compared.as_deref().filter(|_| !is_refused)
}

fn remedy_for(pair: &Mirror<'_>) -> Remedy {
    match [pair.managed, pair.native]
        .into_iter()
        .find(|ty| ty.placed().is_err())
    {
        Some(ty) => Remedy::for_type(ty),
        None => LEAVE_OUT,
    }
}

/// Whether native code gets something in this type that nothing has looked at.
fn needs_a_partner(unpaired: &Unpaired<'_>, passed: &Passed<'_>, functions: bool) -> bool {
    let ty = unpaired.managed;
    if has_no_layout_by_nature(ty) || !passed.anywhere.contains(ty.name_bytes()) {
        return false;
    }
    // C has macros for most enums, and a plain pointer or integer for a handle. Such a type was compared by its width
    // as a field, and as a parameter if functions were.
    let is_scalar = ty.kind() == Kind::Enum || ty.fields().count() == 1;
    if is_scalar && (functions || !passed.directly.contains(ty.name_bytes())) && is_word_sized(ty) {
        return false;
    }
    // An empty struct stands for a native type that is opaque.
    ty.kind() == Kind::Enum || ty.fields().next().is_some() || ty.size().is_none_or(|size| size > 1)
}

fn is_word_sized(ty: Definition<'_>) -> bool {
    ty.size().is_some_and(|size| size <= 8)
}

fn why_missed<'a>(ty: Definition<'_>, report: &'a Interop<'_>) -> &'a str {
    let is_it = |managed: Definition<'_>| managed.name_bytes() == ty.name_bytes();
    let pair = report.pairs.iter().find(|pair| is_it(pair.managed));
    let unpaired = report
        .unpaired
        .iter()
        .find(|unpaired| is_it(unpaired.managed));
    let why = pair.and_then(|pair| pair.not_compared.as_deref());
    why.or(unpaired.map(|unpaired| unpaired.reason.as_str()))
        .unwrap_or("it has no partner")
}

struct Omissions<'a, 'p, 'g> {
    asked_for: HashSet<Cow<'g, str>>,
    allowances: &'a mut Allowances<'p>,
    names: HashSet<String>,
}

impl Omissions<'_, '_, '_> {
    fn message(&self, name: &str, why: &str) -> String {
        if self.asked_for.contains(name) {
            format!("`{name}` was asked for, and was not compared: {why}")
        } else {
            format!("`{name}` was not compared: {why}")
        }
    }

    /// A type gets one omission, though it may be in several pairs.
    fn add_type(&mut self, ty: Definition<'_>, why: &str, remedy: Remedy) {
        if self.names.insert(ty.name().into_owned()) {
            let message = self.message(&ty.name(), why);
            let omission = Diagnostic::omission("", OmissionKind::NotJudged, message, remedy);
            self.allowances
                .add_omission(&Subject::of_type(ty.name()), omission.at(ty));
        }
    }

    fn add_import<'g>(&mut self, import: &Import<'g>, why: &str, loader: &Loader<'g>) {
        let name = import.managed.name();
        let remedy = if import.native.is_none() {
            PROTOTYPE
        } else {
            LEAVE_OUT
        };
        let message = self.message(&name, why);
        let omission = Diagnostic::omission("", OmissionKind::NotJudged, message, remedy);
        let omission = Place::of_import(import).put(omission);
        self.allowances
            .add_omission(&loader.subject(import.managed), omission);
        self.names.insert(name.into_owned());
    }

    fn add_pointer<'g>(&mut self, pointer: Function<'g>, why: &str, loader: &Loader<'g>) {
        if self.names.insert(pointer.name().into_owned()) {
            let message = self.message(&pointer.name(), why);
            let omission = Diagnostic::omission("", OmissionKind::NotJudged, message, PAIR);
            let place = Place::new(pointer.source(), pointer.signature().graph());
            self.allowances
                .add_omission(&loader.subject(pointer), place.put(omission));
        }
    }
}

/// A check that compared nothing fails, whatever it was excused from.
fn require_work(report: &Interop<'_>, task: &Task<'_, '_>, allowances: &mut Allowances<'_>) {
    let is_unknown = |agreement: &Agreement| matches!(agreement, Agreement::Unknown(_));
    let no_import = report
        .imports
        .iter()
        .all(|import| is_unknown(&import.agreement));
    let no_type = report.pairs.iter().all(|pair| is_unknown(&pair.agreement));
    let (subject, message, remedy) =
        if task.needs_imports && report.imports.is_empty() && report.unpaired_pointers.is_empty() {
            let remedy =
                Remedy::new("give an assembly that imports functions; a dump keeps no imports");
            (
                "imports",
                "no import was compared, as there is none",
                remedy,
            )
        } else if task.needs_imports && no_import {
            let remedy = Remedy::by(
                Setting::Prototypes,
                "add a native file that has the prototypes",
            );
            ("imports", "no import was compared", remedy)
        } else if no_import && no_type {
            let remedy = Remedy::by(
                Setting::Mapping,
                "pair types whose names are not alike in a mapping file",
            );
            ("types", "no type was compared", remedy)
        } else {
            return;
        };
    allowances
        .verdict
        .nothing_judged(report.assembly, subject, message, remedy);
}
