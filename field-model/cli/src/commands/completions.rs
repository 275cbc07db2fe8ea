//! `fieldmodel completions`.

use clap::CommandFactory;

use crate::failure::{Outcome, Result};
use crate::session::Session;

/// Print the completion script for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fieldmodel completions bash -o ~/.local/share/bash-completion/completions/fieldmodel"
)]
pub(crate) struct Arguments {
    /// The shell
    shell: clap_complete::Shell,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        // The generator panics when a write fails, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(
            self.shell,
            &mut crate::Arguments::command(),
            "fieldmodel",
            &mut script,
        );
        session.out().write_all(&script)?;
        Ok(Outcome::Fine)
    }
}
