//! Where MSVC itself put virtual bases. An image holds a table for each virtual-base pointer of each class that it
//! constructs: after one word, the distances from that pointer to the virtual bases.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use pdb2::FallibleIterator;
use serde_json::Value;

use crate::witness::list;

/// Holds the first entry of each table in the image beside `pdb` against its dump. Returns how many tables there are.
pub(super) fn check(pdb: &Path, rows: &[Value]) -> Result<usize> {
    let image = ["dll", "exe", "node"]
        .into_iter()
        .find_map(|extension| fs::read(pdb.with_extension(extension)).ok());
    let image = image.with_context(|| format!("{} has no image beside it", pdb.display()))?;
    let mut peer = pdb2::PDB::open(fs::File::open(pdb)?)?;
    let (sections, table) = (peer.sections()?.unwrap_or_default(), peer.global_symbols()?);
    let (mut symbols, mut count) = (table.iter(), 0);
    while let Some(symbol) = symbols.next()? {
        let Ok(pdb2::SymbolData::Public(public)) = symbol.parse() else {
            continue;
        };
        let name = public.name.to_string();
        let Some(mangled) = name.strip_prefix("??_8") else {
            continue;
        };
        // A unique name is `.?AV` or `.?AU`, then the class as the symbol has it.
        let owns = |row: &&Value| {
            row["unique_name"]
                .as_str()
                .and_then(|it| it.get(4..))
                .is_some_and(|it| mangled.starts_with(it))
        };
        let Some(row) = rows.iter().find(owns) else {
            continue;
        };

        let section = &sections[usize::from(public.offset.section) - 1];
        let entry = (section.pointer_to_raw_data + public.offset.offset) as usize + 4;
        let distance = u64::from(u32::from_le_bytes(image[entry..entry + 4].try_into()?));
        let bases = list(&row["bases"])
            .iter()
            .chain(list(&row["indirect_bases"]))
            .filter(|base| base["virtual"] == true);
        let places: Vec<_> = bases.filter_map(|base| base["offset"].as_u64()).collect();
        let agrees = pointers(row, rows)
            .iter()
            .any(|pointer| places.contains(&(pointer + distance)));
        ensure!(
            agrees,
            "{}: MSVC has a virtual base {distance} bytes after its pointer, not at {places:?}",
            row["name"]
        );
        count += 1;
    }
    Ok(count)
}

/// The offsets of the virtual-base pointers in a class and its non-virtual bases.
fn pointers(row: &Value, rows: &[Value]) -> Vec<u64> {
    let own = list(&row["hidden"])
        .iter()
        .filter(|hidden| hidden["kind"] == "virtual_base_pointer");
    let mut all: Vec<_> = own
        .filter_map(|pointer| pointer["offset"].as_u64())
        .collect();
    for base in list(&row["bases"])
        .iter()
        .filter(|base| base["virtual"] == false)
    {
        if let Some((inner, start)) = rows
            .iter()
            .find(|row| row["name"] == base["type"])
            .zip(base["offset"].as_u64())
        {
            all.extend(
                pointers(inner, rows)
                    .into_iter()
                    .map(|pointer| start + pointer),
            );
        }
    }
    all
}
