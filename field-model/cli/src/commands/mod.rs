//! One module for each command: its arguments, and the few library calls that it makes.

mod at;
mod check;
mod completions;
mod diff;
mod dump;
mod export;
mod globals;
mod holes;
mod interop;
mod list;
mod man;
mod offsets;
mod read;
mod records;
mod scan;
mod show;
mod uses;
mod validate;

use crate::failure::Result;
use crate::session::Session;

macro_rules! commands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub(crate) enum Command {
            $($variant($module::Arguments),)*
        }

        impl Command {
            pub(crate) fn run(self, session: &mut Session) -> Result {
                match self {
                    $(Self::$variant(arguments) => arguments.run(session),)*
                }
            }
        }
    };
}

commands! {
    List => list,
    Show => show,
    At => at,
    Offsets => offsets,
    Holes => holes,
    Uses => uses,
    Globals => globals,
    Read => read,

    Dump => dump,
    Records => records,
    Validate => validate,

    Check => check,
    Diff => diff,
    Interop => interop,

    Export => export,

    Scan => scan,

    Completions => completions,
    Man => man,
}
