//! The rules that depend on the platform or on other assemblies: would the runtime load each type?
//!
//! The layout engine answers, once for each target. A fault is reported once: with all the targets that have it, at
//! the type that causes it, and not at all for a type whose tables are already found wrong.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ecma335_tables::table::TypeDef;
use ecma335_tables::{ImageKind, Metadata, Token, validate as tables};
use foldhash::{HashMap, HashSet};

use super::finding::Finding;
use super::rule::{Rule, TYPE_CYCLE, TYPE_UNLOADABLE};
use super::run::{Run, Unchecked};
use crate::graph::{Cause, Graph, Reason};
use crate::import::ecma335::{
    LoadFault, LoadFaultKind, Loaded, entry_path, is_reference_assembly, load, processor,
};
use crate::input::Input;
use crate::open::File;
use crate::options::{Target, View};
use crate::verdict::Remedy;
use crate::{LossKind, Result, Setting};

/// One module of a file.
pub(super) struct Module<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) metadata: &'a Metadata<'a>,
    /// Its entry in a bundle or package.
    pub(super) part: Option<&'a str>,
}

/// What the engine says of one module on one target.
#[derive(Default)]
struct Answer {
    faults: Vec<LoadFault>,
    /// The name of each type that it could not lay out and the reason, by its token.
    unknown: BTreeMap<u32, (String, Reason)>,
}

/// The engine reads a bundle or package whole, so its answers are kept for all modules of the file.
pub(super) struct Loading<'a> {
    file: &'a File,
    answers: BTreeMap<Target, HashMap<PathBuf, Answer>>,
}

impl<'a> Loading<'a> {
    pub(super) fn new(file: &'a File) -> Self {
        Self {
            file,
            answers: BTreeMap::new(),
        }
    }

    /// Returns the findings, and adds to `run` what could not be checked.
    pub(super) fn check(
        &mut self,
        module: &Module<'_>,
        in_tables: &[tables::Finding],
        run: &mut Run<'_>,
    ) -> Result<Vec<Finding>> {
        let (file, metadata, part) = (self.file.path(), module.metadata, module.part);
        // The first row is `<Module>`, and a module without it is damaged.
        if metadata.rows::<TypeDef>().len() == 1 {
            return Ok(Vec::new());
        }
        if let Some((why, remedy)) = why_not_loaded(metadata, run.checks.target) {
            let unchecked = Unchecked {
                file,
                part,
                type_name: None,
            };
            run.omit(
                &unchecked,
                &format!("whether its types would load is not checked, as {why}"),
                remedy,
            );
            return Ok(Vec::new());
        }
        let errors = in_tables
            .iter()
            .filter(|found| found.rule.class() == tables::Class::Error);
        let faulted: HashSet<u32> = errors
            .filter_map(|found| found.type_token)
            .map(Token::to_u32)
            .collect();
        let targets = match run.checks.target.or(processor(metadata)) {
            Some(target) => vec![target],
            None => Target::ALL.to_vec(),
        };

        let mut findings = BTreeMap::new();
        let mut unknown = BTreeMap::new();
        for &target in &targets {
            let answer = self.answer(module, target, run)?;
            for fault in answer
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
            for (token, (name, reason)) in &answer.unknown {
                if !faulted.contains(token) && hides_a_fault(reason.cause, metadata) {
                    unknown
                        .entry(*token)
                        .or_insert_with(|| (name.clone(), reason.clone()));
                }
            }
        }
        for (name, reason) in unknown.values() {
            let unchecked = Unchecked {
                file,
                part,
                type_name: Some(name),
            };
            let what = format!(
                "whether `{name}` would load is not checked: {}",
                reason.message
            );
            run.omit(&unchecked, &what, Remedy::for_cause(reason.cause));
        }
        Ok(findings.into_values().collect())
    }

    fn answer(
        &mut self,
        module: &Module<'_>,
        target: Target,
        run: &mut Run<'_>,
    ) -> Result<&Answer> {
        let path = match module.part {
            Some(part) => entry_path(self.file.path(), part),
            None => self.file.path().to_owned(),
        };
        if !self.answers.contains_key(&target) {
            let graph = self.load(&self.file.input, target, run)?;
            // An entry of a bundle or package that the engine left out is checked in its turn, and so is not lost.
            for loss in graph
                .losses()
                .filter(|loss| loss.kind == LossKind::Anything)
            {
                if module.part.is_none() || loss.file != self.file.path() {
                    run.verdict.loss(loss, "");
                }
            }
        }
        // Of the builds that a package has for several frameworks, the engine takes the newest.
        if !self.answers[&target].contains_key(&path) {
            let graph = self.load(&Input::owned(&path, module.bytes.to_vec()), target, run)?;
            run.verdict.losses_of(&graph, &[], "");
        }
        Ok(self
            .answers
            .entry(target)
            .or_default()
            .entry(path)
            .or_default())
    }

    fn load(&mut self, input: &Input, target: Target, run: &mut Run<'_>) -> Result<Graph> {
        let options = self.file.options.clone().target(target).view(View::Managed);
        let Loaded {
            graph,
            faults,
            caveats,
        } = load(input, &options)?;
        run.validation.warnings.append(&caveats);
        run.validation
            .files
            .extend(graph.files().map(Path::to_owned));

        let answers = self.answers.entry(target).or_default();
        for definition in graph.types() {
            let Some(origin) = definition.origin() else {
                continue;
            };
            let answer = answers.entry(origin.file.to_owned()).or_default();
            if let Some(reason) = definition.placement().reason() {
                let unknown = (definition.name().into_owned(), reason.clone());
                answer.unknown.entry(origin.record).or_insert(unknown);
            }
        }
        for fault in faults {
            answers
                .entry(fault.file.clone())
                .or_default()
                .faults
                .push(fault);
        }
        Ok(graph)
    }
}

/// Why the engine cannot answer for a whole module.
fn why_not_loaded(
    metadata: &Metadata<'_>,
    target: Option<Target>,
) -> Option<(&'static str, Remedy)> {
    if metadata.damage().is_some() {
        return Some(("it is cut short", Remedy::REBUILD));
    }
    if target.is_none()
        && metadata
            .image()
            .is_some_and(|image| image.kind() == ImageKind::Webcil)
    {
        let remedy = Remedy::by(
            Setting::Target,
            "check it for another processor, or allow this id",
        );
        return Some(("WebAssembly's runtime has other rules", remedy));
    }
    None
}

/// Whether a type that has no layout for this cause may have a fault that was not seen.
fn hides_a_fault(cause: Cause, metadata: &Metadata<'_>) -> bool {
    match cause {
        Cause::MissingReference
        | Cause::Damaged
        | Cause::Undetermined
        | Cause::RuntimeDependent => true,
        // No runtime loads the types of a reference assembly itself.
        Cause::ReferenceAssembly => !is_reference_assembly(metadata),
        // The first is a finding, at the type that is its cause. The rest have no layout to refuse.
        Cause::Unloadable
        | Cause::OpenGeneric
        | Cause::NotMarshallable
        | Cause::NoByteLayout
        | Cause::OtherTarget => false,
    }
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
