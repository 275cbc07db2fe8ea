//! `fieldmodel export`.

use std::path::PathBuf;

use field_model::ExportFormat;

use crate::choosing::Sources;
use crate::failure::{Outcome, Result};
use crate::options::{Links, Opening, words};
use crate::session::{Session, warn_of};

/// Write types as C, C++, Rust or C# source, as a Volatility 3 symbol table, or as a web page
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel export game.pdb --to c Player -o player.h
  fieldmodel export game.pdb --to cpp --own -o game.hpp
  fieldmodel export App.dll --to rust --layout marshalled 'App.Native.*'
  fieldmodel export ntkrnlmp.pdb --to isf -o ntkrnlmp.json
  fieldmodel export game.pdb --to html -o game.html --source-link 'D:\\game=https://example.com/game/blob/v1'")]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// Only these types, with what they hold by value; what they point to is only declared
    #[arg(value_name = "TYPE")]
    types: Vec<String>,

    /// What to write
    #[arg(long, value_name = "FORM", value_parser = words(ExportFormat::ALL, ExportFormat::as_str))]
    to: ExportFormat,

    /// Only the exports and the types that they reach; in .NET, what other assemblies can see
    #[arg(long)]
    exported: bool,

    #[command(flatten)]
    sources: Sources,

    #[command(flatten)]
    links: Links,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let export = session
            .open(
                &self.file,
                &self.opening.options().only_exported(self.exported),
            )?
            .export(self.to, &self.types)?;
        let export = export
            .sources(&self.sources.filter())?
            .source_links(self.links.parsed()?);
        session.check(export.graph())?;
        warn_of(export.write(session.out())?.iter());
        Ok(Outcome::Fine)
    }
}
