//! codeview-leaf against the compilers' own bytes, and against pdb2 for what llvm-pdbutil cannot read.

use std::fs;

use anyhow::{Context, Result, bail, ensure};
use codeview_leaf::record::ClassKind;
use codeview_leaf::write::{PdbWriter, TypeWriter};
use codeview_leaf::{Archive, Leaf, Pdb, SymbolKind, TypeRecord, TypeStream};
use pdb2::FallibleIterator;

use crate::{corpus, paths};

pub(super) fn check() -> Result<()> {
    for path in corpus::pdbs()? {
        let name = path.strip_prefix(paths::root())?.display().to_string();
        println!(
            "{name}: {}",
            check_pdb(&fs::read(&path)?).context(name.clone())?
        );
    }
    let (mut objects, mut records) = (0, 0);
    for path in paths::files(&corpus::path("rust-std")?, "rlib")? {
        for member in Archive::parse(&fs::read(&path)?)?.members() {
            if let Some(types) = member?
                .object()?
                .map(|object| object.types())
                .transpose()?
                .flatten()
            {
                rewrite(&types).with_context(|| path.display().to_string())?;
                (objects, records) = (objects + 1, records + types.len());
            }
        }
    }
    ensure!(records > 0, "the rlibs hold no type records");
    println!("rlibs: {records} records of {objects} objects are written back byte for byte");
    Ok(())
}

fn check_pdb(file: &[u8]) -> Result<String> {
    let pdb = Pdb::parse(file)?;
    let (types, ids) = (pdb.types()?, pdb.ids()?);
    let copy = rewrite(&types)?;
    rewrite(&ids)?;
    let references = check_hashed_lookup(&types, &TypeStream::from_section(&copy.to_section())?)?;
    let wide = check_wide_forms(file, &types)?;
    let symbols = check_addresses(file, &pdb)?;
    Ok(format!(
        "{} records are written back byte for byte; {references} references resolve alike with and without hashes; \
         pdb2 agrees on {wide} types as LF_STRUCTURE2 and its kin, and on {symbols} addresses",
        types.len() + ids.len()
    ))
}

/// Decodes every record and member and writes it again. Nothing may be unknown, since that would pass as raw bytes.
fn rewrite(types: &TypeStream<'_>) -> Result<TypeWriter> {
    let mut writer = TypeWriter::new();
    for record in types.records() {
        let record = record?;
        let start = writer.as_bytes().len();
        match record.parse()? {
            TypeRecord::Unknown(_) => bail!(
                "record {} has the unknown leaf {}",
                record.index,
                record.leaf
            ),
            TypeRecord::FieldList(list) => writer.field_list_as(
                list.members()
                    .with_leaves()
                    .collect::<Result<Vec<_>, _>>()?,
            )?,
            parsed => writer.push_like(&record, parsed)?,
        };
        let written = &writer.as_bytes()[start + 2..];
        let original = [&record.leaf.0.to_le_bytes(), record.data].concat();
        ensure!(
            written == original,
            "record {} was {original:02x?}, and is written as {written:02x?}",
            record.index
        );
    }
    ensure!(
        writer.as_bytes().len() == types.byte_len(),
        "the records do not fill their stream"
    );
    Ok(writer)
}

/// The linker's hash values must lead to the definitions that a scan of the same records finds.
fn check_hashed_lookup(hashed: &TypeStream<'_>, scanned: &TypeStream<'_>) -> Result<usize> {
    let mut count = 0;
    for record in hashed.records() {
        let record = record?;
        if record.leaf.is_user_type() && !record.is_definition() {
            let (by_hash, by_scan) = (
                hashed.resolve_all(record.index)?,
                scanned.resolve_all(record.index)?,
            );
            ensure!(
                by_hash == by_scan,
                "{} resolves to {by_hash:?} by hash and to {by_scan:?} by scan",
                record.index
            );
            count += 1;
        }
    }
    Ok(count)
}

/// No compiler at hand writes the wide forms, so each class and union is rewritten in one. pdb2 must read the same from
/// the rewritten file as from the original, and so must we.
fn check_wide_forms(file: &[u8], types: &TypeStream<'_>) -> Result<usize> {
    let mut writer = TypeWriter::new();
    for record in types.records() {
        let record = record?;
        let parsed = record.parse()?;
        let leaf = match parsed {
            TypeRecord::Class(class) => match class.kind {
                ClassKind::Struct => Leaf::LF_STRUCTURE2,
                ClassKind::Class => Leaf::LF_CLASS2,
                ClassKind::Interface => Leaf::LF_INTERFACE2,
            },
            TypeRecord::Union(_) => Leaf::LF_UNION2,
            _ => record.leaf,
        };
        writer.push_as(leaf, parsed)?;
    }
    let wide = PdbWriter::default().write(&writer)?;
    let (expected, actual) = (classes_by_pdb2(file)?, classes_by_pdb2(&wide)?);
    ensure!(
        expected == actual,
        "pdb2 reads other types from the wide forms"
    );
    let wide_types = Pdb::parse(&wide)?.types()?;
    for (before, after) in types.records().zip(wide_types.records()) {
        let (before, after) = (before?, after?);
        ensure!(
            before.parse()? == after.parse()?,
            "{} reads differently as {}",
            before.index,
            after.leaf
        );
    }
    Ok(expected.len())
}

fn classes_by_pdb2(file: &[u8]) -> Result<Vec<String>> {
    let information = pdb2::PDB::open(std::io::Cursor::new(file.to_vec()))?.type_information()?;
    let (mut records, mut found) = (information.iter(), Vec::new());
    while let Some(record) = records.next()? {
        let leaf = Leaf(record.raw_kind());
        if leaf.is_user_type() && leaf != Leaf::LF_ENUM {
            found.push(format!("{:?}", record.parse()?));
        }
    }
    Ok(found)
}

fn check_addresses(file: &[u8], pdb: &Pdb<'_>) -> Result<usize> {
    let mut peer = pdb2::PDB::open(std::io::Cursor::new(file.to_vec()))?;
    let (table, map) = (peer.global_symbols()?, peer.address_map()?);
    let (mut records, mut expected) = (table.iter(), Vec::new());
    while let Some(record) = records.next()? {
        let (name, offset, ty) = match record.parse() {
            Ok(pdb2::SymbolData::Public(public)) => (public.name, public.offset, 0),
            Ok(pdb2::SymbolData::Data(data)) => (data.name, data.offset, data.type_index.0),
            _ => continue,
        };
        expected.push((
            name.to_string().into_owned(),
            offset.to_rva(&map).map(|rva| rva.0),
            ty,
        ));
    }
    let symbols = pdb.symbols()?;
    let mut actual = Vec::new();
    for symbol in symbols.iter() {
        let symbol = symbol?;
        if !matches!(
            symbol.kind,
            SymbolKind::Typedef | SymbolKind::Constant | SymbolKind::ThreadLocal
        ) {
            actual.push((symbol.name.to_string(), symbol.rva, symbol.ty.0));
        }
    }
    if let Some((expected, actual)) = expected
        .iter()
        .zip(&actual)
        .find(|(expected, actual)| expected != actual)
    {
        bail!("pdb2 has the symbol {expected:x?} where we have {actual:x?}");
    }
    ensure!(
        expected.len() == actual.len(),
        "pdb2 has {} symbols and we have {}",
        expected.len(),
        actual.len()
    );
    Ok(actual.len())
}
