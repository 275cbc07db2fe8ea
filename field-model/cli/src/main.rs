//! The `fieldmodel` command. It parses arguments and prints; the work is `field_model`'s.

mod commands;
mod failure;
mod options;
mod output;
mod session;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use commands::Command;
use failure::Outcome;
use session::Session;

/// What types a compiled program holds, and where each member lives.
///
/// Reads PDBs, object files and static libraries with CodeView records, .NET assemblies and WinMD files, .NET
/// nanoFramework images, and its own dumps. The format is told from the content; `-` is standard input.
#[derive(Parser)]
#[command(name = "fieldmodel", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Write the result to FILE, which is replaced only once the result is whole
    #[arg(short, long, global = true, value_name = "FILE", display_order = 100)]
    output: Option<PathBuf>,

    /// When to colour the output; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 101)]
    color: clap::ColorChoice,
}

const AFTER_HELP: &str = "\
Examples:
  fieldmodel show game.pdb Player
  fieldmodel holes game.pdb
  fieldmodel at ntkrnlmp.pdb _EPROCESS 0x448
  fieldmodel show App.dll Packet --layout marshalled --target x86
  fieldmodel diff baseline.jsonl game.pdb

Exit status:
  0  fine
  1  findings: a broken rule, a breaking change, a mismatch, no such type
  2  the job could not be done";

fn main() -> ExitCode {
    let matches = Arguments::command().get_matches();
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let mut session = Session::new(arguments.output, arguments.color, options::Asked::of(&matches));
    let outcome = arguments.command.run(&mut session);
    match session.finish(outcome) {
        Ok(Outcome::Fine) => ExitCode::SUCCESS,
        Ok(Outcome::Findings) => ExitCode::from(1),
        Err(failure) => {
            session::complain(anstyle::AnsiColor::Red, "error", &failure);
            ExitCode::from(failure.exit_code())
        }
    }
}
