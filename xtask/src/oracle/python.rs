//! Installs the Python package in each way that the manual gives, and checks its `ctypes` classes on a real PDB.

use std::process::Command;

use anyhow::{Context, Result};

use crate::process::Run;
use crate::{corpus, dist, paths, tools};

pub(super) fn check() -> Result<()> {
    let built = |extension| {
        paths::files(&dist::folder(), extension).context("run `cargo xtask dist` first")
    };
    let is_source = |path: &&std::path::PathBuf| {
        path.ends_with(format!("fieldmodel-{}.tar.gz", env!("CARGO_PKG_VERSION")))
    };
    let sources = [
        built("whl")?
            .first()
            .context("there is no wheel")?
            .display()
            .to_string(),
        built("gz")?
            .iter()
            .find(is_source)
            .context("there is no source package")?
            .display()
            .to_string(),
        format!(
            "git+file://{}#subdirectory=field-model/python",
            paths::root().display()
        ),
    ];
    for source in sources {
        let outside = tempfile::tempdir()?;
        tools::python()
            .args(["-m", "venv"])
            .arg(outside.path())
            .read()?;
        let python = || {
            let mut python = Command::new(outside.path().join("bin/python"));
            python.current_dir(&outside);
            python
        };
        python()
            .args(["-m", "pip", "install", "--quiet", "--no-cache-dir", &source])
            .read()?;
        println!("{source}");
        let script = paths::oracle("python_package.py");
        python()
            .arg(script)
            .arg(paths::root())
            .arg(corpus::path("python/python312.pdb")?)
            .run()?;
    }
    Ok(())
}
