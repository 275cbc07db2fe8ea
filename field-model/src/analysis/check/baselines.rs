//! The two things that a check of budgets may be held against: an earlier build, and an earlier report.

use std::path::Path;

use super::rules::Rules;
use crate::graph::Graph;
use crate::input::Input;
use crate::open::{File, Graphs};
use crate::verdict::{Baseline, Policy};
use crate::{Error, ErrorKind, Options, Result, text_file};

/// The build that `max-growth` compares with, and the saved reports whose findings and omissions are allowed.
#[derive(Debug, Default)]
pub struct Baselines {
    pub(super) build: Option<Graphs>,
    reports: Vec<Baseline>,
}

impl Baselines {
    /// Neither a build nor a report.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the JSON report, dump, program or folder at `path`, whichever it is. It is an error to add a second build.
    pub fn add(&mut self, path: impl AsRef<Path>, options: &Options) -> Result<()> {
        let path = path.as_ref();
        if path.is_dir() {
            return self.set_build(path, options.open_all([path])?.graphs()?);
        }
        self.add_input(Input::open(path)?, options)
    }

    /// As [`add`](Self::add), for a whole file from `reader`. Messages call it `name`.
    pub fn read(
        &mut self,
        name: impl AsRef<Path>,
        reader: impl std::io::Read,
        options: &Options,
    ) -> Result<()> {
        self.add_input(Input::read(name.as_ref(), reader)?, options)
    }

    /// Adds the `baseline` that `rules` name, unless there is a build already.
    pub fn add_from_rules(&mut self, rules: &Rules, options: &Options) -> Result<()> {
        let Some(path) = rules.baseline().filter(|_| self.build.is_none()) else {
            return Ok(());
        };
        // Whoever wrote the rules is not who runs them, and opening a FIFO or a device may never return.
        let about = path.metadata().map_err(|cause| Error::io(path, cause))?;
        if !about.is_file() && !about.is_dir() {
            let cause = "the `baseline` of a rules file must be a regular file or a folder";
            return Err(Error::in_file(ErrorKind::InvalidRequest, path, cause));
        }
        self.add(path, options)
    }

    /// The graphs of the earlier build.
    pub fn graphs(&self) -> &[Graph] {
        self.build.as_deref().unwrap_or_default()
    }

    /// `policy`, also allowing what the reports have.
    pub(super) fn allowed_by(&self, policy: &Policy) -> Policy {
        self.reports
            .iter()
            .cloned()
            .fold(policy.clone(), Policy::baseline)
    }

    fn add_input(&mut self, input: Input, options: &Options) -> Result<()> {
        if is_report(&input) {
            self.reports.push(Baseline::from_input(&input)?);
            return Ok(());
        }
        let graph = File::new(input.clone(), options.clone())?.graph()?;
        self.set_build(input.path(), graph.into())
    }

    fn set_build(&mut self, path: &Path, build: Graphs) -> Result<()> {
        if self.build.is_some() {
            let cause = "this is a second build, and `max-growth` compares with one";
            return Err(Error::in_file(ErrorKind::InvalidRequest, path, cause));
        }
        self.build = Some(build);
        Ok(())
    }
}

impl From<Graph> for Baselines {
    fn from(build: Graph) -> Self {
        Self {
            build: Some(build.into()),
            reports: Vec::new(),
        }
    }
}

/// A dump is JSON too, but starts with a header of its own. A report starts with whether it passes.
fn is_report(input: &Input) -> bool {
    let bytes = input.bytes();
    let start = text_file::decode(&bytes[..bytes.len().min(4096)]);
    let is_json = start
        .trim_start_matches('\u{feff}')
        .trim_start()
        .starts_with(['{', '[', '<']);
    let has_report_key = start.contains("\"passes\"") || start.contains("\"findings\"");
    is_json && has_report_key && !start.contains("\"fieldmodel_dump\"")
}
