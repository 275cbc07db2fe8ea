//! `fieldmodel offsets`.

use std::path::PathBuf;

use field_model::Report;
use field_model::analysis::locate::Question;
use field_model::analysis::offsets::Offsets;

use crate::failure::{Outcome, Result};
use crate::options::Opening;
use crate::session::{Session, warn_of};

/// Print a table of members' offsets in several builds
#[derive(clap::Args)]
#[command(after_help = "A gap means that the build lacks the member.
Exits with 1 if no build has a member, or if an offset is unknown.

Examples:
  fieldmodel offsets symbols/ --member _EPROCESS.Token _EPROCESS.UniqueProcessId --format csv
  fieldmodel offsets v1/game.pdb v2/game.pdb --member 'Player.weapon->count' 'sizeof(Player)' g_engine")]
pub(crate) struct Arguments {
    /// The files or folders to read; each file is one build
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// `TYPE.path`, `sizeof(TYPE)`, or a global variable with or without a path; several may follow
    #[arg(long, required = true, num_args = 1.., value_name = "TYPE.PATH")]
    member: Vec<String>,

    /// The form of the table
    #[arg(long, value_enum, default_value_t)]
    format: Form,

    #[command(flatten)]
    opening: Opening,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
enum Form {
    #[default]
    Text,
    Json,
    Csv,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let files = session.open_all(&self.files, &self.opening.options())?;
        let questions: Vec<_> = self.member.iter().map(Question::path).collect();
        let graphs = session.accept_all(files.read(|file| file.select_for(&questions))?)?;
        let table = Offsets::of(&graphs, &self.member);
        match self.format {
            Form::Text => table.write_text(session.out())?,
            Form::Json => table.write_json(session.out())?,
            Form::Csv => table.write_csv(session.out())?,
        }
        let problems = table.problems();
        warn_of(problems.iter());
        Ok(Outcome::findings_if(
            !problems.is_empty() || !graphs.losses().is_empty(),
        ))
    }
}
