//! Open a nanoFramework image in memory, and read every type and field.

use std::fs;
use std::hint::black_box;
use std::path::Path;

use anyhow::{Context, Result};
use nano_typedef::{Image, rows::TypeDef};
use serde_json::Value;

use crate::checksum::{Checksum, text};
use crate::side::{Clock, Side};

pub const OURS: Side = Side {
    work: "nano",
    reader: "ours",
    run: ours,
};
pub const PLAIN_PASS: Side = Side {
    work: "nano",
    reader: "a sum of its bytes",
    run: plain_pass,
};

fn ours(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    let bytes = fs::read(file)?;
    clock.time(|| {
        let (image, mut sum) = (Image::parse(black_box(&bytes))?, Checksum::default());
        for ty in image.rows::<TypeDef>() {
            let owner = text(image.name(ty.name)?);
            sum.add(owner, 0, 0);
            for (is_static, fields) in [
                (1, image.static_fields(&ty)?),
                (0, image.instance_fields(&ty)?),
            ] {
                for field in fields {
                    black_box(image.field_type(field.signature)?);
                    sum.add(owner, text(image.name(field.name)?), is_static);
                }
            }
        }
        Ok(sum)
    })
}

fn plain_pass(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    let bytes = fs::read(file)?;
    let sum = clock.time(|| Ok(black_box(&bytes).iter().map(|&byte| u64::from(byte)).sum()))?;
    Ok(Checksum {
        count: bytes.len() as u64,
        sum,
    })
}

/// What the image holds, by the dump that the official processor made with it. A plain pass cannot tell.
pub fn expected(file: &Path) -> Result<Checksum> {
    let mut sum = Checksum::default();
    for line in fs::read_to_string(file.with_extension("jsonl"))?.lines() {
        let ty: Value = serde_json::from_str(line)?;
        let owner = ty["name"]
            .as_str()
            .and_then(|name| name.rsplit(['.', '+']).next());
        let owner = text(owner.context("a type has no name")?);
        sum.add(owner, 0, 0);
        for field in ty["fields"].as_array().into_iter().flatten() {
            let name = field["name"].as_str().context("a field has no name")?;
            sum.add(owner, text(name), (field["static"] == true).into());
        }
    }
    Ok(sum)
}
