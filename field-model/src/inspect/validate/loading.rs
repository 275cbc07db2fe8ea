//! The rules that depend on the platform or on other assemblies: would the runtime load each type?
//!
//! The layout engine answers, once for each target. A fault is reported once: with all the targets that have it, at
//! the type that causes it, and not at all for a type whose tables are already found wrong.

use std::collections::btree_map::{BTreeMap, Entry};
use std::path::{Path, PathBuf};

use ecma335_tables::table::TypeDef;
use ecma335_tables::{ImageKind, Metadata, Token, validate as tables};
use foldhash::{HashMap, HashSet};

use super::checks::Checks;
use super::finding::Finding;
use super::rule::{Rule, TYPE_CYCLE, TYPE_UNLOADABLE};
use super::validation::Validation;
use crate::Result;
use crate::graph::Cause;
use crate::import::ecma335::{LoadFault, LoadFaultKind, Loaded, entry_path, load, processor};
use crate::open::File;
use crate::options::{Target, View};
use crate::text::counted;

/// What the engine says of one module on one target.
#[derive(Default)]
struct Verdict {
    faults: Vec<LoadFault>,
    /// How many types it could not lay out, by the cause.
    unknown: BTreeMap<Cause, u64>,
}

/// The engine reads a bundle or package whole, so its answers are kept for all modules of the file.
pub(super) struct Loading<'a> {
    file: &'a File,
    verdicts: BTreeMap<Target, HashMap<PathBuf, Verdict>>,
}

impl<'a> Loading<'a> {
    pub(super) fn new(file: &'a File) -> Self {
        Self { file, verdicts: BTreeMap::new() }
    }

    pub(super) fn check(
        &mut self,
        metadata: &Metadata<'_>,
        part: Option<&str>,
        in_tables: &[tables::Finding],
        checks: &Checks,
        validation: &mut Validation,
    ) -> Result<Vec<Finding>> {
        let file = self.file.path();
        let module = part.map_or_else(|| file.to_owned(), |part| entry_path(file, part));
        let unchecked =
            |what: &str, why: &str| format!("{}: whether {what} would load is not checked, as {why}", module.display());
        if metadata.damage().is_some() {
            validation.warnings.push(unchecked("its types", "it is cut short"));
            return Ok(Vec::new());
        }
        if metadata.rows::<TypeDef>().len() <= 1 {
            return Ok(Vec::new());
        }
        if checks.target.is_none() && metadata.image().is_some_and(|image| image.kind() == ImageKind::Webcil) {
            let why = "WebAssembly's runtime has other rules; --target checks it for another processor";
            validation.warnings.push(unchecked("its types", why));
            return Ok(Vec::new());
        }
        let errors = in_tables.iter().filter(|found| found.rule.class() == tables::Class::Error);
        let faulted: HashSet<_> = errors.filter_map(|found| found.type_token).map(Token::to_u32).collect();

        let mut findings = BTreeMap::new();
        for target in checks.target.or(processor(metadata)).map_or_else(|| Target::ALL.to_vec(), |target| vec![target])
        {
            let Some(verdict) = self.verdicts(target, validation)?.get(&module) else {
                validation.warnings.push(unchecked("its types", "the file has a newer build of it"));
                break;
            };
            for fault in verdict.faults.iter().filter(|fault| !faulted.contains(&fault.token)) {
                let finding = findings.entry((fault.token, fault.why.clone()));
                finding.or_insert_with(|| describe(metadata, fault, file, part)).targets.push(target);
            }
            for (&cause, &count) in &verdict.unknown {
                let why = match cause {
                    Cause::MissingReference => "referenced types were not found; pass --ref",
                    Cause::ReferenceAssembly => "a reference assembly hides private fields",
                    Cause::Damaged if faulted.is_empty() => "their metadata is damaged; `list` says how",
                    _ => continue,
                };
                validation.warnings.push(unchecked(&counted(count, "type"), why));
            }
        }
        Ok(findings.into_values().collect())
    }

    fn verdicts(&mut self, target: Target, validation: &mut Validation) -> Result<&HashMap<PathBuf, Verdict>> {
        let vacant = match self.verdicts.entry(target) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(vacant) => vacant,
        };
        let options = self.file.options.clone().target(target).view(View::Managed);
        let Loaded { graph, faults, caveats } = load(&self.file.input, &options)?;
        validation.warnings.extend(caveats);
        validation.files.extend(graph.files().map(Path::to_owned));

        let mut verdicts = HashMap::<PathBuf, Verdict>::default();
        for (definition, origin) in graph.types().filter_map(|definition| Some((definition, definition.origin()?))) {
            let verdict = verdicts.entry(origin.file.to_owned()).or_default();
            if let Some(reason) = definition.placement().reason() {
                *verdict.unknown.entry(reason.cause).or_default() += 1;
            }
        }
        for fault in faults {
            verdicts.entry(fault.file.clone()).or_default().faults.push(fault);
        }
        Ok(vacant.insert(verdicts))
    }
}

fn describe(metadata: &Metadata<'_>, fault: &LoadFault, file: &Path, part: Option<&str>) -> Finding {
    let rule = match fault.kind {
        LoadFaultKind::MisalignedReference => Rule::of_tables(tables::Rule::LayoutReferenceAlignment),
        LoadFaultKind::OverlappedReference => Rule::of_tables(tables::Rule::LayoutReferenceOverlap),
        LoadFaultKind::ContainsItself => TYPE_CYCLE,
        LoadFaultKind::Other => TYPE_UNLOADABLE,
    };
    let ty = Token::from_u32(fault.token).and_then(Token::cast::<TypeDef>).and_then(|row| metadata.get(row).ok());
    // As in the findings about tables, the token is the field's if a field is at fault.
    let field = ty
        .zip(fault.field.as_deref())
        .and_then(|(ty, name)| ty.fields().ok()?.find(|field| field.name().is_ok_and(|found| found == name)));
    let row = field.map(|field| field.record()).or(ty.map(|ty| ty.record()));
    Finding {
        token: row.map(|row| row.token().to_u32()),
        offset: row.map(|row| row.file_offset() as u64),
        type_name: ty.and_then(|ty| ty.full_name().ok()),
        member: fault.field.clone(),
        ..Finding::new(rule, file, part.map(str::to_owned), fault.why.clone())
    }
}
