//! Finds the definitions that forward declarations, and the outlines in a distilled base, stand for.

use foldhash::HashMap;

use super::record::{Index, Record, Role};
use super::section::Kind;
use super::table::Table;

/// The kind and the name of a definition, and its size if that must agree.
type Key<'a> = (Kind, &'a [u8], Option<u32>);

fn key(record: Record<'_>, with_size: bool) -> Option<Key<'_>> {
    let kind = match record.kind() {
        Kind::Forward if record.info.flag() => Kind::Union,
        Kind::Forward => Kind::Struct,
        Kind::Enum64 => Kind::Enum,
        kind => kind,
    };
    let name = record.name().get().filter(|name| !name.is_empty())?;
    Some((kind, name, with_size.then(|| record.size())))
}

/// The one definition of each that has only one. Forward declarations are resolved only if `with_forwards`.
pub(super) fn resolve(table: &Table<'_>, with_forwards: bool) -> HashMap<Index, Index> {
    let mut wanted = Vec::new();
    if table.parts().iter().any(|it| it.role == Role::Distilled) {
        let outlines = table.all(Kind::is_definition).filter(|it| it.is_outline());
        wanted.extend(outlines.map(|outline| (outline.index, key(outline, true))));
    }
    if with_forwards {
        let forwards = table.all(|kind| kind == Kind::Forward);
        wanted.extend(forwards.map(|forward| (forward.index, key(forward, false))));
    }
    if wanted.is_empty() {
        return HashMap::default();
    }
    // `VOID` is none yet, and `BROKEN` is several.
    let keys = wanted.iter().filter_map(|&(_, key)| key);
    let mut found = HashMap::from_iter(keys.map(|key| (key, Index::VOID)));
    for definition in table.all(Kind::is_definition) {
        let is_in_kernel = definition.part.role == Role::Base;
        let keys = [
            key(definition, false).filter(|_| !definition.is_outline()),
            key(definition, true).filter(|_| is_in_kernel),
        ];
        for key in keys.iter().flatten() {
            match found.get_mut(key) {
                Some(known @ &mut Index::VOID) => *known = definition.index,
                Some(known) => *known = Index::BROKEN,
                None => {}
            }
        }
    }
    let mut resolved = HashMap::default();
    for (index, key) in wanted {
        if let Some(&definition) = key.and_then(|key| found.get(&key))
            && table.kind(definition).is_some()
        {
            resolved.insert(index, definition);
        }
    }
    resolved
}
