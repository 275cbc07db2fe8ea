//! `fieldmodel show`.

use std::num::NonZeroU64;
use std::path::PathBuf;

use field_model::Show;

use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::Session;

/// Print types as declared, with offsets, sizes, holes and cache lines
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel show game.pdb Player
  fieldmodel show game.pdb Player --reorder
  fieldmodel show ntkrnlmp.pdb _EPROCESS --expand --hex
  fieldmodel show System.Private.CoreLib.dll 'KeyValuePair<byte,long>'")]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// A full name, a short name, a glob, or a type index or token such as 0x1004
    #[arg(required = true, value_name = "TYPE")]
    types: Vec<String>,

    /// Open bases and members of struct type
    #[arg(long)]
    expand: bool,

    /// Print the fields in the order that makes the type smallest, and what it saves
    #[arg(long)]
    reorder: bool,

    /// Print numbers in hexadecimal
    #[arg(long)]
    hex: bool,

    /// List every method, nested type and friend, not only the methods with a vtable slot
    #[arg(long)]
    methods: bool,

    /// The size of a cache line
    #[arg(long, value_name = "BYTES", default_value = "64")]
    cache_line: NonZeroU64,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let graph = session.select(&self.file, &self.opening.options(), &self.types)?;
        let show = Show::new()
            .expand(self.expand)
            .reorder(self.reorder)
            .hex(self.hex)
            .methods(self.methods)
            .cache_line(self.cache_line);
        match self.format {
            ReportFormat::Text => show.color(session.color()).write_text(graph.types(), session.out())?,
            ReportFormat::Json => show.write_json(graph.types(), session.out())?,
        }
        Ok(Outcome::Fine)
    }
}
