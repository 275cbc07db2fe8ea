//! Every field of an open WinMD file with its owner, name and signature, on one thread.
//!
//! A signature's digest is a sum over its parts. A named type counts as its token against System.Reflection.Metadata,
//! and as its name against windows-metadata, since that is what each of them gives.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use ecma335_tables::Metadata;
use ecma335_tables::coded_index::TypeDefOrRef;
use ecma335_tables::signature::Type;
use ecma335_tables::table::TypeDef;
use fieldmodel_bench::process;
use serde::Deserialize;

use crate::checksum::{Checksum, text};
use crate::side::{Clock, Measured, Side, map};

pub const OURS_TOKENS: Side = Side {
    work: "field-tokens",
    reader: "ours",
    run: ours_with_tokens,
};
pub const OURS_NAMES: Side = Side {
    work: "field-names",
    reader: "ours",
    run: ours_with_names,
};
pub const WINDOWS_METADATA: Side = Side {
    work: "field-names",
    reader: "windows-metadata",
    run: windows_metadata,
};

const POINTER: u64 = 1 << 32;
const VECTOR: u64 = 1 << 36;
const LENGTH: u64 = 1 << 40;

fn ours_with_tokens(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    let file = map(file)?;
    let metadata = Metadata::parse(&file)?;
    clock.time(|| ours(&metadata, |named| Ok(named.token().to_u32().into())))
}

fn ours_with_names(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    let file = map(file)?;
    let metadata = Metadata::parse(&file)?;
    let name = |named| {
        let named = metadata
            .type_name(named)?
            .context("a field's type is a TypeSpec")?;
        Ok(text(named.namespace.as_bytes()) + text(named.name.as_bytes()))
    };
    clock.time(|| ours(&metadata, name))
}

fn ours(metadata: &Metadata<'_>, named: impl Fn(TypeDefOrRef) -> Result<u64>) -> Result<Checksum> {
    let mut sum = Checksum::default();
    for ty in metadata.rows::<TypeDef>() {
        let owner = text(ty.name()?.as_bytes());
        for field in ty.fields()? {
            sum.add(
                owner,
                text(field.name()?.as_bytes()),
                digest(&field.ty()?, &named)?,
            );
        }
    }
    Ok(sum)
}

#[inline(always)]
fn digest(mut ty: &Type, named: impl Fn(TypeDefOrRef) -> Result<u64>) -> Result<u64> {
    let mut digest = 0;
    loop {
        let (part, inner) = match ty {
            Type::Primitive(primitive) => return Ok(digest + *primitive as u64),
            Type::Class(name) | Type::ValueType(name) => return Ok(digest + named(*name)?),
            Type::Pointer(inner) => (POINTER, &**inner),
            Type::SzArray(inner) => (VECTOR, &**inner),
            Type::Array(array) => (
                array
                    .sizes
                    .iter()
                    .map(|&size| u64::from(size) * LENGTH)
                    .sum(),
                &array.element,
            ),
            Type::Modified(modified) => (0, &modified.ty),
            _ => bail!("a form of signature that the checksum leaves out"),
        };
        (digest, ty) = (digest + part, inner);
    }
}

fn windows_metadata(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    use windows_metadata::{Type, reader::Index};

    fn digest(ty: &Type) -> u64 {
        match ty {
            Type::ClassName(named) | Type::ValueName(named) => {
                text(&named.namespace) + text(&named.name)
            }
            Type::PtrMut(inner, depth) | Type::PtrConst(inner, depth) => {
                *depth as u64 * POINTER + digest(inner)
            }
            Type::Array(inner) => VECTOR + digest(inner),
            Type::ArrayFixed(inner, size) => *size as u64 * LENGTH + digest(inner),
            Type::RefConst(inner) => digest(inner),
            // `code` lacks these three.
            Type::Void => 0x01,
            Type::Char => 0x03,
            Type::Object => 0x1c,
            primitive => primitive.code().into(),
        }
    }

    // Its index has the types in hash maps. Listing them in the file's order beforehand is its quickest way.
    let index = Index::read(file).context("windows-metadata cannot read the file")?;
    let mut types: Vec<_> = index
        .types()
        .flat_map(|ty| index.nested_recursive(ty).into_iter().chain([ty]))
        .collect();
    types.sort();
    types.dedup();
    clock.time(|| {
        let mut sum = Checksum::default();
        for ty in &types {
            let owner = text(ty.name());
            for field in ty.fields() {
                sum.add(owner, text(field.name()), digest(&field.ty()));
            }
        }
        Ok(sum)
    })
}

/// How to start the program that is built from Fields.cs.
#[derive(Deserialize)]
pub struct Reflection {
    program: PathBuf,
    arguments: Vec<String>,
    environment: Vec<(String, String)>,
}

impl Reflection {
    pub fn measure(&self, file: &Path) -> Result<Measured> {
        let mut command = Command::new(&self.program);
        command
            .args(&self.arguments)
            .arg(file)
            .envs(self.environment.iter().cloned());
        let [nanoseconds, resident, count, sum] =
            serde_json::from_str(&process::read(&mut command)?)?;
        let time = Duration::from_nanos(nanoseconds);
        Ok(Measured {
            reader: "System.Reflection.Metadata",
            time,
            resident,
            checksum: Checksum { count, sum },
        })
    }
}
