//! Makes one report of the checks on each runtime that the assemblies may run on.

use foldhash::{HashMap, HashSet};

use super::assembly::Views;
use super::mapping::Mapping;
use super::report::{Agreement, Interop, Mismatch};
use crate::graph::runtime_label;
use crate::{Result, Runtime};

/// The check on some runtimes.
pub(super) struct Run<'g> {
    /// Empty if the runtime makes no difference.
    pub(super) runtimes: Vec<Runtime>,
    pub(super) report: Interop<'g>,
    /// The numbers of the mapping file's `allow` lines that allowed nothing.
    pub(super) unused_lines: Vec<usize>,
}

/// The assemblies as each group of runtimes lays them out. There is one group at least.
pub(super) fn groups<'g>(views: &[Views<'g>]) -> Vec<(Vec<Runtime>, Vec<Views<'g>>)> {
    let graphs = || views.iter().flat_map(|views| views.graphs());
    if graphs().all(|graph| graph.runtimes.groups.is_empty()) {
        return vec![(Vec::new(), views.to_vec())];
    }
    // Assemblies that are checked together run together.
    let mut runtimes = Runtime::ALL.to_vec();
    runtimes.retain(|runtime| graphs().all(|graph| graph.runtimes().contains(runtime)));
    if runtimes.is_empty() {
        runtimes = Runtime::ALL.to_vec();
    }
    let mut groups: Vec<(Vec<Runtime>, Vec<Views<'g>>)> = Vec::new();
    for runtime in runtimes {
        let there = Vec::from_iter(views.iter().map(|views| views.on_runtime(runtime)));
        match groups.iter_mut().find(|(_, known)| *known == there) {
            Some((same, _)) => same.push(runtime),
            None => groups.push((vec![runtime], there)),
        }
    }
    groups
}

/// Each pair and import as it is where it has most faults, and every finding of any run once.
pub(super) fn merge<'g>(mut runs: Vec<Run<'g>>, mapping: &Mapping) -> Result<Interop<'g>> {
    for (line, text) in &mapping.allowed {
        if runs.iter().all(|run| run.unused_lines.contains(line)) {
            let cause = format!("there is no finding `{text}`; if it was fixed, remove the line");
            return Err(mapping.error(*line, cause));
        }
    }
    name_the_runtimes(&mut runs);
    let mut reports = runs.into_iter().map(|run| run.report);
    let mut merged = reports.next().expect("there is one group at least");
    for other in reports {
        add(&mut merged, other);
    }
    Ok(merged)
}

/// Adds the runtimes to the words of each finding and omission that not all of them have, or not in those words.
fn name_the_runtimes(runs: &mut [Run<'_>]) {
    if runs.len() == 1 {
        return;
    }
    let count: usize = runs.iter().map(|run| run.runtimes.len()).sum();
    let mut found_on: HashMap<String, Vec<(Runtime, String)>> = HashMap::default();
    for run in runs.iter() {
        let verdict = &run.report.verdict;
        for found in verdict.findings().iter().chain(verdict.omissions()) {
            let wordings = run.runtimes.iter().map(|&it| (it, found.message.clone()));
            found_on
                .entry(found.id.clone())
                .or_default()
                .extend(wordings);
        }
    }
    for Run { report, .. } in runs {
        let mut remarks: HashMap<String, String> = HashMap::default();
        report.verdict.reword(&mut |id, message| {
            let (mut runtimes, mut others) = (Vec::new(), Vec::new());
            for (runtime, words) in &found_on[id] {
                if words == message {
                    runtimes.push(*runtime);
                } else {
                    others.push(*runtime);
                }
            }
            if runtimes.len() < count {
                let label = runtime_label(&runtimes);
                let remark = if others.is_empty() {
                    format!(" (on {label})")
                } else {
                    format!(" (on {label}, and likewise on {})", runtime_label(&others))
                };
                *message += &remark;
                remarks.insert(id.to_owned(), remark);
            }
        });
        let add_remark = |mismatch: &mut Mismatch| {
            if let Some(remark) = remarks.get(&mismatch.id) {
                mismatch.message += remark;
            }
        };
        let pairs = report.pairs.iter_mut();
        let pairs = pairs.map(|pair| (&mut pair.agreement, &mut pair.mismatches));
        let imports = report.imports.iter_mut();
        let imports = imports.map(|import| (&mut import.agreement, &mut import.mismatches));
        for (agreement, mismatches) in pairs.chain(imports) {
            mismatches.iter_mut().for_each(add_remark);
            if let Agreement::Differs(first) = agreement {
                add_remark(first);
            }
        }
    }
}

fn add<'g>(merged: &mut Interop<'g>, other: Interop<'g>) {
    let mut positions = HashMap::default();
    for (at, pair) in merged.pairs.iter().enumerate() {
        positions.insert(
            (pair.managed.name_bytes(), pair.native, pair.unconverted),
            at,
        );
    }
    for mut pair in other.pairs {
        match positions.get(&(pair.managed.name_bytes(), pair.native, pair.unconverted)) {
            Some(&at) => {
                let known = &mut merged.pairs[at];
                if severity(&pair.agreement) > severity(&known.agreement) {
                    std::mem::swap(known, &mut pair);
                }
                add_mismatches(&mut known.mismatches, pair.mismatches);
            }
            None => merged.pairs.push(pair),
        }
    }
    // Every run has the same imports, in the same order.
    for (known, mut import) in merged.imports.iter_mut().zip(other.imports) {
        if severity(&import.agreement) > severity(&known.agreement) {
            std::mem::swap(known, &mut import);
        }
        add_mismatches(&mut known.mismatches, import.mismatches);
    }
    merged.omitted.extend(other.omitted);
    merged.verdict.merge(other.verdict);
}

fn severity(agreement: &Agreement) -> u8 {
    match agreement {
        Agreement::Agrees => 0,
        Agreement::Unknown(_) => 1,
        Agreement::Allowed => 2,
        Agreement::Differs(_) => 3,
    }
}

fn add_mismatches(known: &mut Vec<Mismatch>, others: Vec<Mismatch>) {
    let ids: HashSet<String> = known.iter().map(|known| known.id.clone()).collect();
    known.extend(others.into_iter().filter(|other| !ids.contains(&other.id)));
}
