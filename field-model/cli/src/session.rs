//! One run of a command: the files that it opens, its warnings, and its output.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anstyle::AnsiColor;
use field_model::{File, Graph, Options, Printable, Report, Setting, said_once};
use same_file::Handle;

use crate::failure::{Failure, Result};
use crate::hint;
use crate::options::{Asked, ReportFormat};
use crate::output::Output;

/// A badly damaged file has thousands of warnings. Each type that they touch is marked in the results.
const WARNINGS_SHOWN: usize = 20;

pub(crate) struct Session {
    out: BufWriter<Output>,
    color: bool,
    stdin_used: bool,
    asked: Asked,
    /// The settings that warnings and omissions spoke of. Their flags are named once, at the end.
    hints: RefCell<BTreeSet<Setting>>,
}

impl Session {
    pub(crate) fn new(path: Option<PathBuf>, color: clap::ColorChoice, asked: Asked) -> Self {
        let output = Output::new(path);
        match color {
            clap::ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            clap::ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
            clap::ColorChoice::Auto => {}
        }
        // Asking for the stream also turns on escape sequences in a Windows console.
        let on_stdout = anstream::stdout().current_choice() != anstream::ColorChoice::Never;
        let color = color == clap::ColorChoice::Always || output.path().is_none() && on_stdout;
        Self {
            out: BufWriter::with_capacity(1 << 16, output),
            color,
            stdin_used: false,
            asked,
            hints: RefCell::default(),
        }
    }

    /// Where the result goes.
    pub(crate) fn out(&mut self) -> &mut dyn Write {
        &mut self.out
    }

    /// Writes the result in a form that every report has.
    pub(crate) fn report(
        &mut self,
        report: &(impl Report + ?Sized),
        format: ReportFormat,
    ) -> Result<()> {
        match format {
            ReportFormat::Text => Ok(report.write_text(self.out())?),
            ReportFormat::Json => Ok(report.write_json(self.out())?),
        }
    }

    /// Whether the result may have colour.
    pub(crate) fn color(&self) -> bool {
        self.color
    }

    /// Opens `path`, or standard input for `-`.
    pub(crate) fn open(&mut self, path: &Path, options: &Options) -> Result<File> {
        if path != Path::new("-") {
            self.protect(path)?;
            return Ok(options.open(path)?);
        }
        Ok(options.read("<stdin>", self.stdin()?)?)
    }

    /// Standard input, which can be read only once.
    pub(crate) fn stdin(&mut self) -> Result<std::io::StdinLock<'static>> {
        if std::mem::replace(&mut self.stdin_used, true) {
            return Err(Failure::Refused("only one input can be `-`".to_owned()));
        }
        self.protect(Path::new("/dev/stdin"))?;
        Ok(std::io::stdin().lock())
    }

    /// The whole graph of `path`.
    pub(crate) fn graph(&mut self, path: &Path, options: &Options) -> Result<Graph> {
        let graph = self.open(path, options)?.graph()?;
        self.accept(graph)
    }

    /// The graph of the types in `path` that `queries` name.
    pub(crate) fn select(
        &mut self,
        path: &Path,
        options: &Options,
        queries: &[String],
    ) -> Result<Graph> {
        let graph = self.open(path, options)?.select(queries)?;
        self.accept(graph)
    }

    /// Prints the warnings of a graph that was just built, and keeps the output off the files that it read.
    pub(crate) fn accept(&self, graph: Graph) -> Result<Graph> {
        self.check(&graph).map(|()| graph)
    }

    /// As [`Self::accept`], for a graph that something else holds.
    pub(crate) fn check(&self, graph: &Graph) -> Result<()> {
        self.check_all([graph])?;
        warn_of(graph.warnings());
        Ok(())
    }

    /// As [`Self::check`], but for the graphs' own warnings, which the caller prints for all of them at once.
    pub(crate) fn check_all<'g>(&self, graphs: impl IntoIterator<Item = &'g Graph>) -> Result<()> {
        let (mut files, mut unmet) = (Vec::new(), Vec::new());
        for graph in graphs {
            graph.files().try_for_each(|path| self.protect(path))?;
            files.extend(graph.files());
            unmet.extend(self.asked.unmet(graph));
            self.hint_at(graph.settings_to_try());
        }
        warn_of(said_once(files, &unmet).iter());
        Ok(())
    }

    /// Names the flags for `settings` when the command ends.
    pub(crate) fn hint_at(&self, settings: impl IntoIterator<Item = Setting>) {
        self.hints.borrow_mut().extend(settings);
    }

    /// The file that `-o` names.
    pub(crate) fn output_path(&self) -> Option<&Path> {
        self.out.get_ref().path()
    }

    /// Whether the output will take the place of a file.
    pub(crate) fn replaces_a_file(&self) -> bool {
        self.output_path().is_some_and(Path::is_file)
    }

    /// Refuses to go on if the output would replace `input`, or be appended to it.
    pub(crate) fn protect(&self, input: &Path) -> Result<()> {
        let output = || match self.output_path() {
            Some(path) if !path.is_file() => None,
            Some(path) => Handle::from_path(path).ok(),
            None => Handle::stdout().ok(),
        };
        if input.is_file()
            && output()
                .is_some_and(|output| Handle::from_path(input).is_ok_and(|input| input == output))
        {
            let path = self.output_path().unwrap_or(input).display();
            return Err(Failure::Refused(format!(
                "{path}: this is an input, so it cannot be the output"
            )));
        }
        Ok(())
    }

    /// Completes the output if the command did its job. If it did not, a file that `-o` names stays as it was.
    pub(crate) fn finish(mut self, outcome: Result) -> Result {
        if outcome.is_ok() {
            self.out.flush()?;
            self.out.into_parts().0.commit()?;
        } else if self.out.get_ref().path().is_some() {
            drop(self.out.into_parts());
        }
        // A failure has its own hint, which follows its message.
        let of_failure = outcome.as_ref().err().and_then(Failure::setting);
        for setting in self.hints.into_inner() {
            if Some(setting) != of_failure {
                hint::print(setting);
            }
        }
        outcome
    }
}

/// Prints the first of `warnings`, and how many more there are.
pub(crate) fn warn_of(warnings: impl ExactSizeIterator<Item = impl std::fmt::Display>) {
    let hidden = warnings.len().saturating_sub(WARNINGS_SHOWN);
    warnings
        .take(WARNINGS_SHOWN)
        .for_each(|warning| complain(AnsiColor::Yellow, "warning", &warning));
    if hidden > 0 {
        complain(
            AnsiColor::Yellow,
            "warning",
            &format_args!("and {hidden} more"),
        );
    }
}

pub(crate) fn complain(color: AnsiColor, label: &str, message: &dyn std::fmt::Display) {
    let style = color.on_default().bold();
    // If standard error is gone too, the exit status is all that is left to say it with.
    let _ = writeln!(
        anstream::stderr(),
        "{style}{label}:{style:#} {}",
        Printable(message)
    );
}
