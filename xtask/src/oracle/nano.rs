//! nanoFramework images against what the official metadata processor recorded when it made them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::process::Run;
use crate::{fieldmodel, paths, witness};

const IMAGES: [&str; 4] = ["mscorlib", "Devices", "App", "Large"];

/// An image to leave out, and what the C# sources of the others use of it.
const LEFT_OUT: [(&str, &[&str]); 2] = [
    (
        "Devices",
        &[
            "Devices 2.0.0.0",
            "Devices.Thermometer",
            "Devices.Fault",
            "Mode",
            "Read",
        ],
    ),
    (
        "mscorlib",
        &[
            "mscorlib 1.2.3.4",
            "System.Exception",
            "System.IDisposable",
            "System.DateTime",
            ".ctor",
        ],
    ),
];

pub(crate) fn check() -> Result<()> {
    let scratch = paths::scratch("nano")?;
    for version in ["v1", "v2"] {
        let folder = paths::fixtures("nano").join(version);
        let image = |name: &str| folder.join(format!("{name}.pe"));
        let dump = scratch.join("dump.jsonl");
        for name in IMAGES {
            fieldmodel::dump(&image(name))?.write_to(&dump)?;
            println!(
                "{version}/{name}.pe: {}",
                witness::compare(&folder.join(format!("{name}.jsonl")), &dump)?
            );
        }

        let deployment = scratch.join(format!("{version}.bin"));
        fs::write(
            &deployment,
            IMAGES
                .iter()
                .map(|name| fs::read(image(name)))
                .collect::<Result<Vec<_>, _>>()?
                .concat(),
        )?;
        fieldmodel::dump(&deployment)?.write_to(&dump)?;
        for name in IMAGES {
            witness::compare(&folder.join(format!("{name}.jsonl")), &dump)?;
        }
        fieldmodel::command()?
            .arg("validate")
            .args(IMAGES.map(image))
            .read()?;
        fieldmodel::command()?
            .arg("validate")
            .arg(&deployment)
            .read()?;
        println!("{version}: the set validates, and reads the same as one deployment image");

        for (missing, used) in LEFT_OUT {
            let others: Vec<_> = IMAGES
                .into_iter()
                .filter(|&name| name != missing)
                .map(image)
                .collect();
            names_what_is_missing(&others, used, &scratch)?;
            println!(
                "{version}: without {missing}, validate names {}",
                used.join(", ")
            );
        }
    }
    Ok(())
}

fn names_what_is_missing(images: &[PathBuf], used: &[&str], scratch: &Path) -> Result<()> {
    let output = fieldmodel::command()?
        .arg("validate")
        .args(images)
        .output()?;
    let report = scratch.join("validate.txt");
    fs::write(&report, [&output.stdout[..], &output.stderr].concat())?;
    ensure!(
        output.status.code() == Some(1),
        "validate should exit with 1 ({}); see {}",
        output.status,
        report.display()
    );
    let text = String::from_utf8_lossy(&output.stdout);
    for word in [
        "nano-missing-assembly",
        "nano-missing-type",
        "nano-missing-method",
    ]
    .iter()
    .chain(used)
    {
        ensure!(
            text.contains(word),
            "validate does not mention {word}; see {}",
            report.display()
        );
    }
    Ok(())
}
