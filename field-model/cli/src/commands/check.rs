//! `fieldmodel check`.

use std::path::{Path, PathBuf};

use field_model::analysis::check::{Baselines, Rules};

use crate::checking::{Accepting, CheckFormat};
use crate::failure::Result;
use crate::options::{Links, Opening};
use crate::session::{Session, warn_of};

/// Check that types keep to their budgets: size, waste, growth and cache lines
#[derive(clap::Args)]
#[command(
    mut_arg("baseline", |baseline| baseline.help(
        "The JSON report of an earlier run, whose findings and omissions are allowed; or the dump, file or folder that \
         `max-growth` compares with [default: the rules file's `baseline`]. May be repeated, to give both"
    )),
    after_help = "Exits with 1 if a budget is broken, a rule matches nothing, or anything that was chosen could not be judged.

A rules file:
  [[rule]]
  types = \"game::Particle*\"
  max-size = 64                      # also max-waste and max-growth, in bytes

  [[rule]]
  types = \"Counters\"
  apart = [\"produced\", \"consumed\"]   # never in one cache line; also together

Examples:
  fieldmodel check game.pdb
  fieldmodel check bin/ --baseline known.json --allow 'legacy::*'
  fieldmodel check bin/ --rules ci/budgets.toml --baseline baseline.jsonl --format sarif"
)]
pub(crate) struct Arguments {
    /// The files or folders to read
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The rules file
    #[arg(long, value_name = "FILE", default_value = "fieldmodel.toml")]
    rules: PathBuf,

    #[command(flatten)]
    accepting: Accepting,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: CheckFormat,

    #[command(flatten)]
    links: Links,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        session.protect(&self.rules)?;
        let rules = Rules::open(&self.rules)?;
        let links = self.links.parsed()?;
        let baselines = self.baselines(&rules, session)?;
        let graphs = session
            .open_all(&self.files, &self.opening.options())?
            .graphs()?;
        warn_of(graphs.losses().iter());

        let check = rules.check(
            &graphs,
            &baselines,
            &self.accepting.policy_without_baselines(),
        )?;
        for graph in check.graphs() {
            session.check(graph)?;
        }
        session.conclude(&check, check.verdict(), self.format.with_links(&links))
    }

    fn baselines(&self, rules: &Rules, session: &mut Session) -> Result<Baselines> {
        let options = self.opening.options();
        let mut baselines = Baselines::new();
        for path in &self.accepting.baseline {
            if path == Path::new("-") {
                baselines.read("<stdin>", session.stdin()?, &options)?;
            } else {
                session.protect(path)?;
                baselines.add(path, &options)?;
            }
        }
        if let Some(path) = rules.baseline() {
            session.protect(path)?;
        }
        baselines.add_from_rules(rules, &options)?;
        for graph in baselines.graphs() {
            session.check(graph)?;
        }
        Ok(baselines)
    }
}
