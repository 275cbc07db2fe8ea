//! `fieldmodel scan`.

use std::path::PathBuf;
use std::time::Duration;

use field_model::{Scan, Shard};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::Session;

/// Read a whole symbol store or package cache into Parquet tables
///
/// The tables are OUT/parts/*/NAME.parquet: files, types, members, variants, typedefs and globals. Every file gets a
/// row in `files`; a bad one, with its error. A rerun goes on where the last one stopped, and reads again what has changed.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// The folder to read, with all that is under it
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The folder of the data set
    #[arg(long, value_name = "OUT")]
    out: PathBuf,

    /// Read only share I of N, numbered from 0 or from 1; all shares may run at once into the same OUT
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// Remove the rows of every file that is not found, even if that is most of the data set
    #[arg(long)]
    prune: bool,

    /// Read unchanged files again too, so that their rows become those of this release
    #[arg(long)]
    reread: bool,

    /// The form of the closing summary
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

const EXAMPLES: &str = "\
Examples:
  fieldmodel scan symbols --out layouts
  fieldmodel scan symbols --out layouts --shard $SLURM_ARRAY_TASK_ID/64
  duckdb -c \"FROM 'layouts/parts/*/files.parquet' WHERE status = 'error'\"";

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let scan = Scan::new(self.folder, self.out).options(self.opening.options());
        let scan = self
            .shard
            .into_iter()
            .fold(scan, Scan::shard)
            .prune(self.prune)
            .reread(self.reread);
        let scan = session
            .output_path()
            .into_iter()
            .fold(scan, Scan::summary_file);
        let bar = progress_bar();
        let done = scan.run(|progress| {
            bar.set_length(progress.pending);
            bar.set_position(progress.done());
        })?;
        drop(bar);
        session.report(&done, self.format)?;
        session.hint_at(done.settings_to_try());
        Ok(Outcome::Fine)
    }
}

/// It draws on standard error, and only if that is a terminal.
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template(
        "{spinner} {wide_bar} {human_pos}/{human_len} files, {eta} left",
    );
    let bar = ProgressBar::new(0).with_style(style.expect("the template is sound"));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar.with_finish(ProgressFinish::AndClear)
}
