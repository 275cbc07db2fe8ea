//! Turns a diff into findings and omissions.

use std::path::Path;

use super::change::Change;
use super::doubt::Doubt;
use super::identity::{NEW, has_exports};
use super::report::{Diff, NotCompared, TypeDiff};
use super::symbol::SymbolDoubt;
use crate::graph::{Definition, ExportedSymbol, Member, MemberKind};
use crate::names::stable::StableName;
use crate::verdict::{Diagnostic, OmissionKind, Remedy, VerdictBuilder};
use crate::{LossKind, Setting};

impl Diff<'_> {
    /// Adds its findings and omissions to `verdict`, and marks the changes that are allowed. `scope` starts each id.
    pub(super) fn judge(&mut self, verdict: &mut VerdictBuilder<'_>, scope: &str) {
        let start = verdict.mark();
        for ty in &mut self.types {
            let (subject, latest) = (
                format!("{scope}{}", stable(&ty.name, ty.latest())),
                ty.latest(),
            );
            let TypeDiff {
                name,
                changes,
                export,
                ..
            } = ty;
            for change in changes.iter_mut().filter(|change| change.breaking) {
                let message = format!("`{name}`: {}{}", change.message, reached_from(*export));
                let finding =
                    Diagnostic::new(subject_of(&subject, change), change.kind.as_str(), message);
                let finding = verdict.finding(finding.at(latest));
                change.id = Some(finding.id.clone());
                change.allowed = finding.allowed;
            }
        }
        self.add_symbols(verdict, scope);

        // The values of constants and the tags of Rust enums are among a PDB's symbols.
        let mut also_needs = vec![LossKind::Symbols];
        if self.is_by_source {
            also_needs.push(LossKind::Sources);
        }
        verdict.losses_of(self.old, &also_needs, "old:");
        verdict.losses_of(self.new, &also_needs, "new:");
        self.add_types_not_compared(verdict, scope);
        self.add_unseen_removals(verdict, scope);
        self.add_symbols_not_compared(verdict, scope);
        self.verdict = verdict.since(start);
        self.count_changes();
        if self.is_only_breaking {
            self.drop_compatible();
        }
    }

    fn add_symbols(&mut self, verdict: &mut VerdictBuilder<'_>, scope: &str) {
        for symbol in &mut self.symbols {
            for change in symbol.changes.iter_mut().filter(|change| change.breaking) {
                let subject = match &change.part {
                    Some(part) => format!("{scope}{}.{part}", symbol.name),
                    None => format!("{scope}{}", symbol.name),
                };
                let message = format!(
                    "{} `{}`: {}{}",
                    symbol.kind,
                    symbol.name,
                    change.message,
                    reached_from(symbol.export)
                );
                let finding = Diagnostic::new(subject, change.kind.as_str(), message);
                let finding = verdict.finding(match &symbol.source {
                    Some(source) => finding.at_line(Path::new(&*source.file), source.line),
                    None => finding.in_file(self.new.path()),
                });
                change.id = Some(finding.id.clone());
                change.allowed = finding.allowed;
            }
        }
    }

    fn add_symbols_not_compared(&self, verdict: &mut VerdictBuilder<'_>, scope: &str) {
        if self.lacks_exports[NEW] && has_exports(self.old) {
            let message = "the old side has exports, and those of the new side are not known";
            let remedy =
                Remedy::new("give the linked library, or a dump of it that holds its exports");
            let omission = Diagnostic::omission(
                format!("{scope}exports"),
                OmissionKind::NotJudged,
                message,
                remedy,
            );
            verdict.omission(omission.in_file(self.new.path()));
        }
        for SymbolDoubt {
            subject,
            message,
            kind,
            remedy,
        } in &self.symbol_doubts
        {
            if *kind != OmissionKind::Assumed || verdict.is_strict() {
                let omission = Diagnostic::omission(
                    format!("{scope}{subject}"),
                    *kind,
                    message,
                    remedy.clone(),
                );
                verdict.omission(omission.in_file(self.new.path()));
            }
        }
    }

    fn add_types_not_compared(&mut self, verdict: &mut VerdictBuilder<'_>, scope: &str) {
        for (NotCompared { name, reason }, (ty, doubt)) in
            self.not_compared.iter().zip(&self.doubts)
        {
            let (kind, remedy) = match doubt {
                Doubt::Hides(remedy) => (OmissionKind::NotJudged, remedy.clone()),
                Doubt::Assumed if verdict.is_strict() => {
                    (OmissionKind::Assumed, Remedy::for_type(*ty))
                }
                Doubt::Assumed | Doubt::Harmless => continue,
            };
            let (subject, message) = (
                stable(name, *ty),
                format!("`{name}` was not compared: {reason}"),
            );
            verdict.omission(
                Diagnostic::omission(format!("{scope}{subject}"), kind, message, remedy).at(*ty),
            );
            self.omitted.insert(name.clone());
        }
        for NotCompared { name, reason } in &self.missed {
            if self.omitted.insert(name.clone()) {
                let message = format!("`{name}` was asked for, and was not compared: {reason}");
                let remedy = Remedy::new("give builds that both define it and all that it holds");
                let omission = Diagnostic::omission(
                    format!("{scope}{name}"),
                    OmissionKind::NotJudged,
                    message,
                    remedy,
                );
                verdict.omission(omission.in_file(self.new.path()));
            }
        }
        if !verdict.is_strict() {
            return;
        }
        for &(ty, assumption) in &self.assumptions {
            let mut omission = Diagnostic::assumed(ty, assumption);
            omission.subject.insert_str(0, scope);
            verdict.omission(omission);
        }
    }

    fn add_unseen_removals(&self, verdict: &mut VerdictBuilder<'_>, scope: &str) {
        for &ty in &self.unseen_removals {
            let why = "it is gone, and the old side records no source files to tell whether it was chosen";
            let remedy = Remedy::by(
                Setting::Baseline,
                "save the baseline with its source lines, or with the chosen types alone",
            );
            let mut omission = Diagnostic::not_judged(ty, why, remedy);
            omission.subject.insert_str(0, scope);
            verdict.omission(omission);
        }
    }
}

/// Adds the omission of a run that compared no type, unless something else says why.
pub(super) fn require_work(verdict: &mut VerdictBuilder<'_>, is_idle: bool, path: &Path) {
    if is_idle && verdict.is_empty() {
        let remedy =
            Remedy::new("give two builds of one program, and choose types that both define");
        verdict.nothing_judged(path, "types", "no type was compared", remedy);
    }
}

fn reached_from(export: Option<ExportedSymbol<'_>>) -> String {
    match export {
        Some(export) => format!("; the export `{export}` reaches it"),
        None => String::new(),
    }
}

fn stable(name: &str, ty: Definition<'_>) -> String {
    StableName::new(name.into(), ty.graph().language())
        .text
        .into_owned()
}

/// `Type`, `Type.field` or `Type.method(int)`.
fn subject_of(type_name: &str, change: &Change<'_>) -> String {
    match change.old.or(change.new) {
        Some(member) => format!("{type_name}.{}", member_name(member)),
        None => type_name.to_owned(),
    }
}

fn member_name(member: Member<'_>) -> String {
    let mut name = member.label().into_owned();
    if member.kind() == MemberKind::Method {
        name += &Diagnostic::parameter_list(member.ty());
    }
    StableName::new(name.into(), member.owner().graph().language())
        .text
        .into_owned()
}
