//! Every field's name and offset, read from Python. The sides are in fields.py.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use fieldmodel_bench::process::Invocation;

use crate::checksum::Checksum;
use crate::side::Measured;
use crate::table::Speed::TimesAsFast;
use crate::table::{Memory, Row};
use crate::{Bench, compare};

impl Bench {
    fn in_python(&self, peer: &'static str, file: &Path) -> Result<Row> {
        let python = self.path("python-with-fieldmodel")?;
        let script = self.path("fields.py")?;
        let measure = |reader: &'static str| -> Result<Measured> {
            let script = Invocation::new(&python).args([&*script, reader.as_ref(), file]);
            let [nanoseconds, resident, count, sum] = serde_json::from_str(&script.read()?)?;
            Ok(Measured {
                reader,
                time: Duration::from_nanos(nanoseconds),
                resident,
                checksum: Checksum { count, sum },
            })
        };
        compare(
            &measure("ours")?,
            &measure(peer)?,
            TimesAsFast(50.0),
            Memory::Any,
        )
    }

    pub fn pdbparse(&self, file: &Path) -> Result<Row> {
        self.in_python("pdbparse", file)
    }

    pub fn pyelftools(&self, file: &Path) -> Result<Row> {
        self.in_python("pyelftools", file)
    }
}
