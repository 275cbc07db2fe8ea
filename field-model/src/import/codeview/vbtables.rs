//! The vbtables in an EXE or DLL, which give outright what the PDB's records may leave open.
//!
//! A program has such a table for each class that it constructs. After one word, it holds the distances from the
//! class's vbptr to each virtual base.

use foldhash::HashMap;

use super::program::Program;
use crate::graph::{Definition, Graph, MemberKind, TypeId};

/// For each of `classes` that has one vbtable, the offset of each virtual base that it lists.
///
/// There are none unless the file that was opened is the image. So a PDB's answers never depend on what lies beside it.
pub(super) fn read(
    graph: &Graph,
    program: &Program<'_>,
    classes: &[TypeId],
) -> HashMap<TypeId, Vec<(TypeId, u64)>> {
    let mut vbtables = HashMap::default();
    let ([image, _], Some(pdb)) = (program.files, &program.pdb) else {
        return vbtables;
    };
    let mut classes = classes_by_decorated_name(graph, classes);
    if classes.is_empty() {
        return vbtables;
    }
    // Without the symbols, which is a loss of its own, the offsets are only less often known.
    let Ok(symbols) = pdb.symbols() else {
        return vbtables;
    };
    // After an incremental link, the last symbol of a name is the current one.
    let mut addresses = HashMap::default();
    for symbol in symbols.iter().flatten() {
        if let (Some(name), Some(rva)) = (class_of_vbtable(symbol.name.0), symbol.rva) {
            addresses.insert(name, rva);
        }
    }
    for (name, rva) in addresses {
        if let Some(table) = codeview_leaf::image_data_at(image.bytes(), rva)
            && let Some(classes) = classes.remove(name)
        {
            for class in classes {
                if let Some(offsets) = offsets(class, table) {
                    vbtables.insert(class.id(), offsets);
                }
            }
        }
    }
    vbtables
}

/// Those of `classes` that have virtual bases, by their names as symbols have them.
fn classes_by_decorated_name<'g>(
    graph: &'g Graph,
    classes: &[TypeId],
) -> HashMap<&'g [u8], Vec<Definition<'g>>> {
    let mut by_name = HashMap::<_, Vec<_>>::default();
    for class in classes.iter().filter_map(|&id| graph.definition(id)) {
        // A unique name starts with `.?AV` or `.?AU`.
        if class.recorded().has(MemberKind::VirtualBasePointer)
            && let Some(name) = graph.bytes(class.data.unique_name).get(4..)
        {
            by_name.entry(name).or_default().push(class);
        }
    }
    by_name
}

/// A class with several tables has the path to each in their names, and is passed over.
fn class_of_vbtable(symbol: &[u8]) -> Option<&[u8]> {
    symbol.strip_prefix(b"??_8")?.strip_suffix(b"7B@")
}

fn offsets(class: Definition<'_>, table: &[u8]) -> Option<Vec<(TypeId, u64)>> {
    let class = class.recorded();
    let (entries, _) = table.as_chunks::<4>();
    let vbptr = class
        .members_of(&[MemberKind::VirtualBasePointer])
        .next()?
        .offset()?;
    let mut offsets = Vec::new();
    for base in class.virtual_bases() {
        let distance = i32::from_le_bytes(*entries.get(base.vbtable_index()? as usize)?);
        offsets.push((base.ty().id(), vbptr.checked_add_signed(distance.into())?));
    }
    Some(offsets)
}
