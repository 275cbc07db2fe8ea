//! `fieldmodel at`.

use std::ffi::OsString;
use std::path::PathBuf;

use field_model::analysis::locate::Question;
use field_model::{ErrorKind, Report};

use crate::choosing::split_inputs;
use crate::failure::{Failure, Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::{Session, complain};

/// Find the member at an offset, or the offset of a member
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel at ntkrnlmp.pdb _EPROCESS 0x448 0x5a8
  fieldmodel at game.pdb Player 'items[3].count'
  fieldmodel at game.pdb g_engine 'world->players[2].health'
  fieldmodel at game.pdb Player --vtable 0x18 '[4]' update")]
pub(crate) struct Arguments {
    /// The file or folder to read; more may follow
    file: PathBuf,

    /// A type, a typedef or a global variable; if nothing follows, it may go on with a path
    #[arg(value_name = "NAME")]
    name: OsString,

    /// An offset, such as 1096, 0x448 or 448h; or a path, such as `a.b[3].c`, `Base::field` or `a->b`
    #[arg(value_name = "OFFSET|PATH")]
    positions: Vec<OsString>,

    /// Look in the vtables: an offset is that of `call [rax+0x18]`, `[3]` is a slot, and a name is a method
    #[arg(long, requires = "positions")]
    vtable: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let (inputs, words) = split_inputs(
            self.file,
            [self.name].into_iter().chain(self.positions).collect(),
            1,
        )?;
        let (name, positions) = (&words[0], &words[1..]);
        if self.vtable {
            let [input] = &inputs[..] else {
                return Err(Failure::Refused("--vtable looks in one file".to_owned()));
            };
            let found = session.open(input, &self.opening.options())?.find(name)?;
            session.check(found.graph())?;
            let answers = positions
                .iter()
                .map(|position| found.definition().slots_at(position))
                .collect();
            return report(answers, self.format, session);
        }
        let mut questions: Vec<_> = positions
            .iter()
            .map(|position| Question::new(name, position))
            .collect();
        if questions.is_empty() {
            questions.push(Question::path(name));
        }
        let files = session.open_all(&inputs, &self.opening.options())?;
        let graphs = session.accept_all(files.read(|file| file.select_for(&questions))?)?;
        let answers = questions.iter().map(|question| graphs.locate(question));
        report(answers.collect(), self.format, session)
    }
}

/// Writes the answers that were found, and then says why the others were not.
fn report<T>(
    answers: Vec<field_model::Result<T>>,
    format: ReportFormat,
    session: &mut Session,
) -> Result
where
    [T]: Report,
{
    let (mut found, mut errors) = (Vec::new(), Vec::new());
    for answer in answers {
        match answer {
            Ok(answer) => found.push(answer),
            Err(error) => errors.push(error),
        }
    }
    if !found.is_empty() {
        session.report(&found[..], format)?;
    }
    // The last error decides the exit status, so the gravest goes there.
    errors.dedup_by_key(|error| error.to_string());
    errors.sort_by_key(|error| error.kind() != ErrorKind::NotFound);
    let last = errors.pop_if(|error| found.is_empty() || error.kind() != ErrorKind::NotFound);
    errors
        .iter()
        .for_each(|error| complain(anstyle::AnsiColor::Red, "error", error));
    last.map_or(Ok(Outcome::findings_if(!errors.is_empty())), |error| {
        Err(error.into())
    })
}
