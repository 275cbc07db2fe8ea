//! Checks that some images link as one deployment, and says how much flash they take.
//!
//! `cargo run --example check [FILE...]`. Without arguments it reads this project's three v1 fixtures.

use std::error::Error;
use std::process::ExitCode;

use nano_typedef::{ImageSet, split};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut files = Vec::new();
    for path in std::env::args().skip(1) {
        let file = std::fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
        if split(&file).next().is_none() {
            return Err(format!("{path} holds no nanoFramework image").into());
        }
        files.push(file);
    }
    if files.is_empty() {
        files.push(include_bytes!("deployment.bin").to_vec());
    }

    let images = files.iter().flat_map(|file| split(file));
    let set = ImageSet::new(images.collect::<Result<Vec<_>, _>>()?);
    for image in set.images() {
        let (name, version) = (image.assembly_name()?, image.header().version);
        let bytes = image.flash_report().total;
        println!("{} {version}: {bytes} bytes", name.escape_debug());
    }
    let findings = set.validate();
    for finding in &findings {
        println!("{}", finding.to_string().escape_debug());
    }
    println!("findings: {}", findings.len());
    Ok(ExitCode::from(u8::from(!findings.is_empty())))
}
