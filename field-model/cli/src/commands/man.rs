//! `fieldmodel man`.

use clap::CommandFactory;

use crate::failure::{Failure, Outcome, Result};
use crate::session::Session;

/// Print the manual page, in roff
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fieldmodel man | man -l -\n  fieldmodel man show -o fieldmodel-show.1"
)]
pub(crate) struct Arguments {
    /// Print this command's page instead of the main one
    command: Option<String>,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let mut main = crate::Arguments::command().disable_help_subcommand(true);
        main.build();
        let page = match &self.command {
            Some(name) => main
                .find_subcommand(name)
                .ok_or_else(|| Failure::Refused(format!("there is no command `{name}`")))?,
            None => &main,
        };
        clap_mangen::Man::new(page.clone()).render(session.out())?;
        Ok(Outcome::Fine)
    }
}
