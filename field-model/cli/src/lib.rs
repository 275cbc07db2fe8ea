//! The `fieldmodel` command. It parses arguments and prints; the work is `field_model`'s.
//!
//! It is a library only so that the Python package can install the same command.

mod checking;
mod choosing;
mod commands;
mod download_bars;
mod failure;
mod hint;
mod interrupt;
mod options;
mod output;
mod session;
#[cfg(any(windows, test))]
mod wildcards;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{CommandFactory, FromArgMatches, Parser};

use commands::Command;
use failure::Outcome;
use session::Session;

/// What types a compiled program holds, and where each member lives.
///
/// Reads PDBs and object files with CodeView records; ELF, Mach-O and MinGW files with DWARF; .NET assemblies and WinMD
/// files; .NET nanoFramework images; and its own dumps. The format is told from the content; `-` is standard input.
#[derive(Parser)]
#[command(name = "fieldmodel", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Write the result to FILE, which is replaced only once the result is whole
    #[arg(short, long, global = true, value_name = "FILE", display_order = 100)]
    output: Option<PathBuf>,

    /// When to colour the output; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(
        long,
        global = true,
        value_name = "WHEN",
        default_value = "auto",
        display_order = 101
    )]
    color: clap::ColorChoice,
}

const AFTER_HELP: &str = "\
Examples:
  fieldmodel show game.pdb Player
  fieldmodel holes libgame.so --own
  fieldmodel at ntkrnlmp.pdb _EPROCESS 0x448
  fieldmodel show App.dll Packet --layout marshalled --target x86
  fieldmodel diff baseline.jsonl game.pdb
  fieldmodel read game.pdb g_world --from crash.dmp

Exit status:
  0  fine
  1  findings: a broken rule, a breaking change, a mismatch, no such type
  2  the job could not be done";

/// Runs the command with these arguments, of which the first is the program's name, and gives its exit status.
///
/// It acts for the whole process: it writes to the standard streams, and may handle the signals that end a program.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let words = Vec::from_iter(words);
    #[cfg(windows)]
    let words = match wildcards::expand(Arguments::command(), words) {
        Ok(words) => words,
        Err(failure) => return fail(&failure),
    };
    let parsed = Arguments::command().try_get_matches_from(words);
    let (arguments, matches) =
        match parsed.and_then(|matches| Ok((Arguments::from_arg_matches(&matches)?, matches))) {
            Ok(parsed) => parsed,
            Err(error) => {
                // If the stream is gone, the exit status is all that is left to say it with.
                let _ = error.print();
                return if error.use_stderr() { 2 } else { 0 };
            }
        };
    let mut session = Session::new(
        arguments.output,
        arguments.color,
        options::Asked::of(&matches),
    );
    let outcome = match arguments.command {
        // A file that changes costs a scan only that file's rows.
        command @ Command::Scan(_) => command.run(&mut session),
        command => field_model::watching_files(|| command.run(&mut session))
            .unwrap_or_else(|error| Err(error.into())),
    };
    match session.finish(outcome) {
        Ok(Outcome::Fine) => 0,
        Ok(Outcome::Findings) => 1,
        Err(failure) => fail(&failure),
    }
}

fn fail(failure: &failure::Failure) -> u8 {
    session::complain(anstyle::AnsiColor::Red, "error", failure);
    if let Some(setting) = failure.setting() {
        hint::print(setting);
    }
    failure.exit_code()
}
