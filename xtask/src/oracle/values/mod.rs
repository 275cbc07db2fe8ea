//! `read` against generated programs that know their own values, in a minidump from Wine and in a core file.

mod classes;
pub(crate) mod dumps;
mod enums;

use anyhow::Result;

use crate::paths;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where the generators start
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many families of ten classes, and of ten enums, to generate
    #[arg(long, default_value_t = 60)]
    families: usize,
}

pub(super) fn check(&Arguments { seed, families }: &Arguments) -> Result<()> {
    for system in [dumps::System::Windows, dumps::System::Linux] {
        classes::check(
            &paths::scratch(&format!("oracle-values-classes-{system:?}"))?,
            system,
            seed,
            families,
        )?;
        enums::check(
            &paths::scratch(&format!("oracle-values-enums-{system:?}"))?,
            system,
            seed,
            10 * families,
        )?;
    }
    Ok(())
}
