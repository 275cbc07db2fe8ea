//! `fieldmodel at`.

use std::path::PathBuf;

use crate::failure::{Failure, Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::Session;

/// Find the member at an offset, or the offset of a member
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fieldmodel at ntkrnlmp.pdb _EPROCESS 0x448\n  fieldmodel at game.pdb Player 'items[3].count'"
)]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// A full name, a short name, or a type index or token; it must name one type
    #[arg(value_name = "TYPE")]
    ty: String,

    /// An offset, such as 1096, 0x448 or 448h; or a member path, such as `a.b[3].c` or `Base::field`
    #[arg(value_name = "OFFSET|PATH")]
    position: String,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let offset = offset(&self.position)?;
        let found = session.open(&self.file, &self.opening.options())?.find(&self.ty)?;
        session.check(found.graph())?;
        let locations =
            offset.map_or_else(|| found.definition().locate(&self.position), |offset| found.definition().at(offset))?;
        match self.format {
            ReportFormat::Text => locations.write_text(session.out())?,
            ReportFormat::Json => locations.write_json(session.out())?,
        }
        Ok(Outcome::Fine)
    }
}

/// The offset, as debuggers and disassemblers print them, or `None` for a path.
fn offset(position: &str) -> Result<Option<u64>> {
    let text = position.trim().trim_start_matches('+').to_ascii_lowercase();
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(None);
    }
    let number = text
        .strip_prefix("0x")
        .or(text.strip_suffix('h'))
        .map_or_else(|| text.parse(), |hex| u64::from_str_radix(hex, 16));
    number.map(Some).map_err(|_| Failure::Refused(format!("`{position}` is not an offset; write 1096, 0x448 or 448h")))
}
