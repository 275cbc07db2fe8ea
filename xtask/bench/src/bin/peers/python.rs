//! Every field's name and offset, and the nodes of a list, read from Python. The sides are in fields.py and walk.py.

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
    fn in_python(&self, script: &str, peer: &'static str, target: f64, file: &Path) -> Result<Row> {
        let python = self.path("python-with-fieldmodel")?;
        let script = self.path(script)?;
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
            TimesAsFast(target),
            Memory::Any,
        )
    }

    pub fn pdbparse(&self, file: &Path) -> Result<Row> {
        self.in_python("fields.py", "pdbparse", 50.0, file)
    }

    pub fn pyelftools(&self, file: &Path) -> Result<Row> {
        self.in_python("fields.py", "pyelftools", 50.0, file)
    }

    pub fn walk_beside_drgn(&self, file: &Path) -> Result<Row> {
        self.in_python("walk.py", "drgn", 2.0, file)
    }
}
