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
    /// The types that it could not lay out, by their tokens.
    unknown: HashMap<u32, Cause>,
}

/// The engine reads a bundle or package whole, so its answers are kept for all modules of the file.
pub(super) struct Loading<'a> {
    file: &'a File,
    verdicts: BTreeMap<Target, HashMap<PathBuf, Verdict>>,
}

impl<'a> Loading<'a> {
    pub(super) fn new(file: &'a File) -> Self {
        Self {
            file,
            verdicts: BTreeMap::new(),
        }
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
        let leave_out = |validation: &mut Validation, count: usize, why: &str| {
            validation.unchecked_types += count;
            let (module, types) = (module.display(), counted(count as u64, "type"));
            validation.warnings.push(format!(
                "{module}: whether {types} would load is not checked, as {why}"
            ));
        };
        // The first row is `<Module>`.
        let type_count = metadata.rows::<TypeDef>().len().saturating_sub(1);
        if type_count == 0 {
            return Ok(Vec::new());
        }
        if metadata.damage().is_some() {
            leave_out(validation, type_count, "it is cut short");
            return Ok(Vec::new());
        }
        if checks.target.is_none()
            && metadata
                .image()
                .is_some_and(|image| image.kind() == ImageKind::Webcil)
        {
            let why =
                "WebAssembly's runtime has other rules; --target checks it for another processor";
            leave_out(validation, type_count, why);
            return Ok(Vec::new());
        }
        let errors = in_tables
            .iter()
            .filter(|found| found.rule.class() == tables::Class::Error);
        let faulted: HashSet<_> = errors
            .filter_map(|found| found.type_token)
            .map(Token::to_u32)
            .collect();

        let targets = checks
            .target
            .or(processor(metadata))
            .map_or_else(|| Target::ALL.to_vec(), |target| vec![target]);
        let (mut findings, mut unknown) = (BTreeMap::new(), HashMap::<u32, Vec<Cause>>::default());
        for &target in &targets {
            let Some(verdict) = self.verdicts(target, validation)?.get(&module) else {
                leave_out(validation, type_count, "the file has a newer build of it");
                return Ok(Vec::new());
            };
            for fault in verdict
                .faults
                .iter()
                .filter(|fault| !faulted.contains(&fault.token))
            {
                let finding = findings.entry((fault.token, fault.why.clone()));
                finding
                    .or_insert_with(|| describe(metadata, fault, file, part))
                    .targets
                    .push(target);
            }
            verdict
                .unknown
                .iter()
                .for_each(|(&token, &cause)| unknown.entry(token).or_default().push(cause));
        }
        let mut left_out = BTreeMap::<_, usize>::new();
        for (_, causes) in unknown.iter().filter(|(token, _)| !faulted.contains(token)) {
            if let Some(why) = why_unchecked(causes, targets.len()) {
                *left_out.entry(why).or_default() += 1;
            }
        }
        left_out
            .into_iter()
            .for_each(|(why, count)| leave_out(validation, count, why));
        Ok(findings.into_values().collect())
    }

    fn verdicts(
        &mut self,
        target: Target,
        validation: &mut Validation,
    ) -> Result<&HashMap<PathBuf, Verdict>> {
        let vacant = match self.verdicts.entry(target) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(vacant) => vacant,
        };
        let options = self.file.options.clone().target(target).view(View::Managed);
        let Loaded {
            graph,
            faults,
            caveats,
        } = load(&self.file.input, &options)?;
        validation.warnings.append(&caveats);
        validation.files.extend(graph.files().map(Path::to_owned));

        let mut verdicts = HashMap::<PathBuf, Verdict>::default();
        for (definition, origin) in graph
            .types()
            .filter_map(|definition| Some((definition, definition.origin()?)))
        {
            let verdict = verdicts.entry(origin.file.to_owned()).or_default();
            if let Some(reason) = definition.placement().reason() {
                verdict.unknown.entry(origin.record).or_insert(reason.cause);
            }
        }
        for fault in faults {
            verdicts
                .entry(fault.file.clone())
                .or_default()
                .faults
                .push(fault);
        }
        Ok(vacant.insert(verdicts))
    }
}

/// `causes` has one entry for each target on which a type has no layout. `None` if nothing was left to check.
fn why_unchecked(causes: &[Cause], target_count: usize) -> Option<&'static str> {
    // A WinMD file defines some types for one processor alone, and they are checked there.
    let is_never_known =
        causes.len() == target_count && causes.iter().all(|&cause| cause == Cause::Undetermined);
    causes.iter().find_map(|cause| match cause {
        Cause::MissingReference => Some("referenced types were not found; pass --ref"),
        Cause::ReferenceAssembly => Some("a reference assembly hides private fields"),
        Cause::Damaged => Some("their metadata is damaged; `list` says how"),
        Cause::Undetermined if is_never_known => {
            Some("their layouts are not known; `list` says why")
        }
        _ => None,
    })
}

fn describe(
    metadata: &Metadata<'_>,
    fault: &LoadFault,
    file: &Path,
    part: Option<&str>,
) -> Finding {
    let rule = match fault.kind {
        LoadFaultKind::MisalignedReference => {
            Rule::of_tables(tables::Rule::LayoutReferenceAlignment)
        }
        LoadFaultKind::OverlappedReference => Rule::of_tables(tables::Rule::LayoutReferenceOverlap),
        LoadFaultKind::ContainsItself => TYPE_CYCLE,
        LoadFaultKind::Other => TYPE_UNLOADABLE,
    };
    let ty = Token::from_u32(fault.token)
        .and_then(Token::cast::<TypeDef>)
        .and_then(|row| metadata.get(row).ok());
    // As in the findings about tables, the token is the field's if a field is at fault.
    let field = ty.zip(fault.field.as_deref()).and_then(|(ty, name)| {
        ty.fields()
            .ok()?
            .find(|field| field.name().is_ok_and(|found| found == name))
    });
    let row = field
        .map(|field| field.record())
        .or(ty.map(|ty| ty.record()));
    Finding {
        token: row.map(|row| row.token().to_u32()),
        offset: row.map(|row| row.file_offset() as u64),
        type_name: ty.and_then(|ty| ty.full_name().ok()),
        member: fault.field.clone(),
        ..Finding::new(rule, file, part.map(str::to_owned), fault.why.clone())
    }
}
