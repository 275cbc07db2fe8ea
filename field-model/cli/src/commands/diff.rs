//! `fieldmodel diff`.

use std::path::PathBuf;

use field_model::analysis::diff::{DiffOptions, FolderDiff};
use field_model::{Options, ReportFormat};

use crate::checking::{Accepting, CheckFormat};
use crate::choosing::Sources;
use crate::failure::{Failure, Result};
use crate::options::{Links, Opening};
use crate::session::{Session, warn_of};

/// Report which layouts, exports and typedefs changed, and which changes break the ABI
#[derive(clap::Args)]
#[command(
    after_help = "Exits with 1 if a change is breaking, or if anything that was chosen could not be compared.

Examples:
  fieldmodel diff v1/game.pdb v2/game.pdb
  fieldmodel diff baseline.jsonl game.pdb 'api::*'
  fieldmodel diff v1/bin v2/bin --own --baseline known.json
  fieldmodel diff game.pdb libgame.so --own --hex
  fieldmodel diff App.dll App.pe
  fieldmodel diff v1/game.pdb v2/game.pdb --format html -o changes.html"
)]
pub(crate) struct Arguments {
    /// The earlier file, a dump of it, or a folder of such files
    old: PathBuf,

    /// The later file, a dump of it, or a folder of such files
    new: PathBuf,

    /// Only these types, with what they hold by value, or these exports and typedefs: full names, short names or globs
    #[arg(value_name = "TYPE")]
    types: Vec<String>,

    /// Only the exports and the types that they reach; in .NET, what other assemblies can see
    #[arg(long)]
    exported: bool,

    #[command(flatten)]
    sources: Sources,

    #[command(flatten)]
    accepting: Accepting,

    /// Print only the breaking changes; the summary still counts the others
    #[arg(long)]
    breaking: bool,

    /// Print offsets, sizes and enumerators in hexadecimal
    #[arg(long)]
    hex: bool,

    /// Print every consequence and every type that a change reaches, and not only the first eight; and the id of each breaking change
    #[arg(long)]
    all: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: CheckFormat,

    #[command(flatten)]
    links: Links,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let choice = DiffOptions::new()
            .types(&self.types)
            .sources(self.sources.filter())
            .policy(self.accepting.policy(session)?)
            .only_breaking(self.breaking)
            .hex(self.hex);
        let links = self.links.parsed()?;
        let format = match self.format {
            CheckFormat::Text if self.all => ReportFormat::FullText,
            other => other.with_links(&links),
        };
        match (self.old.is_dir(), self.new.is_dir()) {
            (false, false) => self.files(&choice, format, session),
            (true, true) => self.folders(&choice, format, session),
            _ => Err(Failure::Refused(
                "one side is a folder and the other is not; give two files or two folders"
                    .to_owned(),
            )),
        }
    }

    fn options(&self) -> Options {
        let options = self.opening.options().prefer_neighbours(true);
        options.exports(true).only_exported(self.exported)
    }

    fn folders(
        &self,
        choice: &DiffOptions,
        format: ReportFormat<'_>,
        session: &mut Session,
    ) -> Result {
        let options = self.options();
        let old = session.graphs(std::slice::from_ref(&self.old), &options)?;
        let new = session.graphs(std::slice::from_ref(&self.new), &options)?;

        let diff = FolderDiff::new((&self.old, &old), (&self.new, &new), choice)?;
        let mut warnings = Vec::new();
        for (path, file) in diff.files() {
            warnings.extend(
                file.warnings()
                    .map(|warning| format!("{}: {warning}", path.display())),
            );
        }
        let paths = diff.files().map(|(path, _)| path);
        warn_of(field_model::said_once(paths, &warnings).iter());
        session.conclude(&diff, diff.verdict(), format)
    }

    fn files(
        &self,
        choice: &DiffOptions,
        format: ReportFormat<'_>,
        session: &mut Session,
    ) -> Result {
        let options = self.options();
        let old = session.open(&self.old, &options)?;
        let [old, new] = old.graphs_with(&session.open(&self.new, &options)?)?;

        let diff = old.diff_with(&new, choice);
        // If a name was not found, the warnings may say why.
        for graph in diff.as_ref().map_or([&old, &new], |diff| diff.graphs()) {
            session.check(graph)?;
        }
        let diff = diff?;
        warn_of(diff.warnings());
        session.conclude(&diff, diff.verdict(), format)
    }
}
