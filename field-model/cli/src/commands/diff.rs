//! `fieldmodel diff`.

use std::path::PathBuf;

use field_model::Graph;
use field_model::analysis::diff::{DiffOptions, FolderDiff};

use crate::choosing::Sources;
use crate::failure::{Failure, Outcome, Result};
use crate::options::{Links, Opening};
use crate::session::{Session, warn_of};

/// Report which layouts changed, and which changes break the ABI
#[derive(clap::Args)]
#[command(
    after_help = "Exits with 1 if a change is breaking, or if a type that was named could not be compared.

Examples:
  fieldmodel diff v1/game.pdb v2/game.pdb
  fieldmodel diff baseline.jsonl game.pdb 'api::*'
  fieldmodel diff v1/bin v2/bin --own --strict
  fieldmodel diff game.pdb libgame.so --own --hex
  fieldmodel diff App.dll App.pe
  fieldmodel diff v1/game.pdb v2/game.pdb --format html -o changes.html"
)]
pub(crate) struct Arguments {
    /// The earlier file, a dump of it, or a folder of such files
    old: PathBuf,

    /// The later file, a dump of it, or a folder of such files
    new: PathBuf,

    /// Only these types, and what they hold by value: full names, short names or globs
    #[arg(value_name = "TYPE")]
    types: Vec<String>,

    #[command(flatten)]
    sources: Sources,

    /// Exit with 1 if any chosen type could not be compared, and not only one that was named
    #[arg(long)]
    strict: bool,

    /// Print offsets, sizes and enumerators in hexadecimal
    #[arg(long)]
    hex: bool,

    /// Print every consequence and every type that a change reaches, and not only the first eight
    #[arg(long)]
    all: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Form,

    #[command(flatten)]
    links: Links,

    #[command(flatten)]
    opening: Opening,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
enum Form {
    #[default]
    Text,
    Json,
    Html,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let choice = DiffOptions::new()
            .types(&self.types)
            .sources(self.sources.filter())
            .strict(self.strict)
            .hex(self.hex);
        match (self.old.is_dir(), self.new.is_dir()) {
            (false, false) => self.files(&choice, session),
            (true, true) => self.folders(&choice, session),
            _ => Err(Failure::Refused(
                "one side is a folder and the other is not; give two files or two folders"
                    .to_owned(),
            )),
        }
    }

    fn folders(&self, choice: &DiffOptions, session: &mut Session) -> Result {
        let old = session
            .open_all(std::slice::from_ref(&self.old), &self.opening.options())?
            .graphs()?;
        let like = old.iter().find(|graph| graph.view().is_some());
        let options = like.map_or_else(
            || self.opening.options(),
            |graph| self.opening.options_like(graph),
        );
        let new = session
            .open_all(std::slice::from_ref(&self.new), &options)?
            .graphs()?;
        let (old, new) = (session.accept_all(old)?, session.accept_all(new)?);

        let diff = FolderDiff::new((&self.old, &old), (&self.new, &new), choice)?;
        let warnings = diff.files().flat_map(|(path, file)| {
            file.warnings()
                .map(|it| format!("{}: {it}", path.display()))
        });
        warn_of(Vec::from_iter(warnings).iter());
        match self.format {
            Form::Text => diff.write_text(self.all, session.out())?,
            Form::Json => diff.write_json(session.out())?,
            Form::Html => {
                return Err(Failure::Refused(
                    "the HTML report is of two files; name them".to_owned(),
                ));
            }
        }
        warn_of(diff.omissions().iter());
        Ok(Outcome::findings_if(!diff.passes()))
    }

    fn files(&self, choice: &DiffOptions, session: &mut Session) -> Result {
        let options = self.opening.options();
        let (old_file, new_file) = (
            session.open(&self.old, &options)?,
            session.open(&self.new, &options)?,
        );
        // A dump cannot be laid out anew, so the other side follows it in all that the flags leave open.
        let mut old = old_file.graph()?;
        let new = new_file
            .with_options(self.opening.options_like(&old))
            .graph()?;
        let made_for = |graph: &Graph| (graph.view(), graph.target(), graph.os());
        if old.view().zip(new.view()).is_some() && made_for(&old) != made_for(&new) {
            old = old_file
                .with_options(self.opening.options_like(&new))
                .graph()?;
        }
        let (old, new) = (session.accept(old)?, session.accept(new)?);

        let diff = old.diff_with(&new, choice)?;
        warn_of(diff.warnings());
        match self.format {
            Form::Text if self.all => diff.write_full_text(session.out())?,
            Form::Text => diff.write_text(session.out())?,
            Form::Json => diff.write_json(session.out())?,
            Form::Html => diff.write_linked_html(&self.links.parsed()?, session.out())?,
        }
        warn_of(diff.omissions().iter());
        Ok(Outcome::findings_if(!diff.passes()))
    }
}
