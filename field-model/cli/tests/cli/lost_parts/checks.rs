//! Runs all five checks on one input, and compares their verdicts with those on the whole input.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use field_model::analysis::check::{Baselines, Rules};
use field_model::analysis::holes::{HoleFilter, Holes};
use field_model::analysis::interop::Mapping;
use field_model::graph::{Binding, Kind};
use field_model::verdict::{Policy, Verdict};
use field_model::{Checks, FileSet, Graph, Graphs, Options};
use serde_json::{Value, json};

use crate::harness::fixture;
use crate::saved::{field, record};

/// The ids of the findings and omissions of each check that gave no error.
type Verdicts = BTreeMap<&'static str, BTreeSet<String>>;

const OMISSION: &str = "omission: ";

pub(super) struct Checker {
    path: PathBuf,
    rules: Rules,
    /// For a single file, the same types with other sizes and slots.
    other_build: Option<Graph>,
    /// For a single file, the other side of an interop check. It mirrors each struct wrongly.
    mirror: Option<Graph>,
    /// For a single file of images, one byte less than they take.
    flash_limit: Option<u64>,
    whole: Verdicts,
}

impl Checker {
    pub(super) fn new(path: &Path) -> Self {
        let mut checker = Self {
            path: path.to_owned(),
            rules: Rules::parse("rules", "[[rule]]\ntypes = '*'\nmax-size = 0").unwrap(),
            other_build: None,
            mirror: None,
            flash_limit: None,
            whole: Verdicts::new(),
        };
        if path.is_file() {
            let file = options().open(path).unwrap();
            let graph = file.graph().unwrap();
            checker.flash_limit = file.flash_usage().unwrap().map(|usage| usage.size() - 1);
            checker.other_build = Some(other_build(&graph));
            checker.mirror = mirror(&graph);
        }
        checker.whole = checker.run();
        let mut expected = vec!["check"];
        expected.extend(
            checker
                .other_build
                .iter()
                .flat_map(|_| ["diff from", "diff to"]),
        );
        expected.extend(checker.mirror.iter().map(|_| "interop"));
        expected.extend(checker.flash_limit.map(|_| "flash"));

        for check in expected {
            assert!(
                !checker.whole[check].is_empty(),
                "`{check}` must fail on the whole of {path:?}"
            );
        }
        checker
    }

    /// Each check that would now pass, had all but one of its findings been allowed.
    pub(super) fn wrong_passes(&self) -> Vec<String> {
        let mut passes = Vec::new();
        let verdicts = self.run();
        // Most fixtures are valid. Any of their types could have had a fault, so `validate` must miss none.
        let has_lost_types = verdicts
            .get("check")
            .is_none_or(|ids| !ids.is_superset(&self.whole["check"]));
        let was_valid = self.whole.get("validate").is_some_and(BTreeSet::is_empty);
        if has_lost_types && was_valid && verdicts.get("validate").is_some_and(BTreeSet::is_empty) {
            passes.push(format!(
                "`validate` of {:?} passes",
                self.path.file_name().unwrap()
            ));
        }
        for (check, ids) in verdicts {
            let Some(whole) = self.whole.get(check).filter(|whole| ids.is_subset(whole)) else {
                continue;
            };
            let is_finding = |id: &&String| !id.starts_with(OMISSION);
            if let Some(id) = whole.difference(&ids).find(is_finding) {
                passes.push(format!(
                    "`{check}` of {:?} has lost `{id}`",
                    self.path.file_name().unwrap()
                ));
            }
        }
        passes
    }

    fn run(&self) -> Verdicts {
        let mut verdicts = Verdicts::new();
        let Ok(files) = options().open_all([&self.path]) else {
            return verdicts;
        };
        if let Ok(validation) = files.validate(&validation_that_fails(&files)) {
            verdicts.insert("validate", ids(validation.verdict()));
        }
        if let Ok(graphs) = files.graphs() {
            self.check_budgets(&files, &graphs, &mut verdicts);
            self.compare(&graphs[0], &mut verdicts);
        }
        verdicts
    }

    fn check_budgets(&self, files: &FileSet, graphs: &Graphs, verdicts: &mut Verdicts) {
        let policy = Policy::new();
        let check = self
            .rules
            .check(graphs, &Baselines::new(), &policy)
            .unwrap();
        verdicts.insert("check", ids(check.verdict()));
        let holes = Holes::of(graphs, &HoleFilter::new()).checked(Some(0), &policy);
        verdicts.insert("holes", ids(holes.verdict().unwrap()));
        if let Some(limit) = self.flash_limit
            && let Ok(Some(usage)) = files.files().next().unwrap().flash_usage()
        {
            verdicts.insert(
                "flash",
                ids(usage
                    .checked(graphs.into(), Some(limit), &policy)
                    .verdict()
                    .unwrap()),
            );
        }
    }

    fn compare(&self, graph: &Graph, verdicts: &mut Verdicts) {
        if let Some(other) = &self.other_build {
            verdicts.insert("diff from", ids(graph.diff(other).verdict()));
            verdicts.insert("diff to", ids(other.diff(graph).verdict()));
        }
        if let Some(mirror) = &self.mirror {
            let (assembly, native) = if mirror.binding() == Binding::Name {
                (mirror, graph)
            } else {
                (graph, mirror)
            };
            if let Ok(interop) = assembly.interop(native, &Mapping::default()) {
                verdicts.insert("interop", ids(interop.verdict()));
            }
        }
    }
}

fn options() -> Options {
    Options::new()
        .installed_dotnet(false)
        .reference(fixture("dotnet/core"))
}

/// An omission comes with its message, as a type that was judged in part may now have lost another part.
fn ids(verdict: &Verdict) -> BTreeSet<String> {
    let findings = verdict.findings().iter().map(|finding| finding.id.clone());
    let omissions = verdict
        .omissions()
        .iter()
        .map(|omission| format!("{OMISSION}{}", omission.message));
    findings.chain(omissions).collect()
}

/// The images are valid, but not for firmware with another checksum.
fn validation_that_fails(files: &FileSet) -> Checks {
    let has_images = files.files().any(|file| {
        file.path()
            .extension()
            .is_some_and(|extension| extension == "pe")
    });
    let checks = Checks::new().target(field_model::Target::X64);
    if has_images {
        checks.native_checksum("Devices", 1)
    } else {
        checks
    }
}

fn read_dump(lines: &[Value]) -> Graph {
    let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
    Options::new()
        .read("other", text.as_bytes())
        .unwrap()
        .graph()
        .unwrap()
}

/// A dump of `graph` in which each type is larger.
fn other_build(graph: &Graph) -> Graph {
    let mut dump = Vec::new();
    graph.write_dump(&mut dump).unwrap();
    let mut lines: Vec<Value> = serde_json::Deserializer::from_slice(&dump)
        .into_iter()
        .map(Result::unwrap)
        .collect();
    for line in lines
        .iter_mut()
        .filter(|line| line["name"].is_string() && line["kind"] != "enum")
    {
        for key in ["size", "heap_size"] {
            if let Some(size) = line[key].as_u64() {
                line[key] = json!(size + 64);
            }
        }
    }
    read_dump(&lines)
}

fn mirror(graph: &Graph) -> Option<Graph> {
    let format = match graph.binding() {
        Binding::Offset => "ecma335",
        Binding::Name => "codeview",
        _ => return None,
    };
    let structs = graph
        .types()
        .filter(|ty| ty.kind() == Kind::Struct && ty.fields().next().is_some());
    let mut names = BTreeMap::new();
    for ty in structs.filter(|ty| {
        ty.name()
            .chars()
            .all(|c| c.is_alphanumeric() || ".:".contains(c))
    }) {
        let name = ty.name().rsplit(['.', ':']).next().unwrap().to_owned();
        names.insert(name, ty.fields().next().unwrap().name());
    }
    let primitives = json!([["float", "float", 4]]);
    let mut lines = vec![
        json!({"fieldmodel_dump": 1, "format": format, "lines": names.len(), "primitives": primitives}),
    ];
    lines.extend(
        names
            .iter()
            .map(|(name, first)| record(name, 4096, [field(&**first, "float", 4092)])),
    );
    Some(read_dump(&lines))
}
