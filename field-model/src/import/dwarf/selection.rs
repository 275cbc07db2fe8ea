//! Reads only the units that a few names need.
//!
//! DWARF has no index that every compiler writes, so a quick pass notes which names each unit defines. Every unit that
//! defines a wanted name is read, as the definitions may differ.

use std::hash::BuildHasher;

use foldhash::HashSet;
use gimli::constants as dw;
use rayon::prelude::*;

use super::item::{Flags, Item, Role, Tag};
use super::language::Language;
use super::merged::Merged;
use super::pool::Pool;
use super::program::Program;
use super::scan::{UNIT_PADDING, item_tag};
use super::unit::{Unit, Value};
use crate::names::query::{Query, short_name};

/// How many times units are added for the types that the others only declare. After that all of them are read.
const ROUNDS: usize = 12;

/// The hash of a name without its scopes and its template arguments.
type Stem = u32;

/// Stands for every name: the unit completes variables that another unit names, or cannot be read.
const ANY: Stem = 0;

fn stem(name: &[u8]) -> Stem {
    let end = name
        .iter()
        .position(|&byte| byte == b'<')
        .unwrap_or(name.len());
    let start = name[..end]
        .iter()
        .rposition(|&byte| byte == b':')
        .map_or(0, |colon| colon + 1);
    foldhash::fast::FixedState::default().hash_one(&name[start..end]) as u32 | 1
}

/// `None` for a query that may match names with different stems, such as a glob.
fn query_stem(query: &Query<'_>) -> Option<Stem> {
    let text = query.text();
    let word = short_name(text)
        .split('<')
        .next()?
        .trim()
        .rsplit(' ')
        .next()?;
    let is_plain = word
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    (is_plain && !word.is_empty() && query.record().is_none() && !text.contains(['*', '?']))
        .then(|| stem(word.as_bytes()))
}

/// The part of a program that was selected.
pub(super) struct Selected {
    pub(super) representatives: Vec<u32>,
    /// For each item, whether it may answer a query.
    pub(super) is_root: Vec<bool>,
    /// For each item, whether a root is it or holds it by value.
    pub(super) is_held: Vec<bool>,
}

/// Reads what `queries` need into `pool`. `None` means that the whole program is needed.
pub(super) fn read(
    pool: &mut Pool<'_, '_>,
    program: &Program<'_>,
    queries: &[Query<'_>],
) -> Option<Selected> {
    let asked: HashSet<Stem> = queries.iter().map(query_stem).collect::<Option<_>>()?;
    // Which of dwz's partial units belong to the program shows only when the others are read.
    if program.origins.iter().any(|origin| origin.is_alternate) {
        return None;
    }
    let stems: Vec<_> = program
        .units
        .par_iter()
        .map(|unit| stems(unit).unwrap_or_else(|_| Some(vec![ANY])))
        .collect();
    let stems: Vec<_> = stems.into_iter().collect::<Option<_>>()?;
    let mut sought = asked.clone();
    sought.insert(ANY);
    for _ in 0..ROUNDS {
        let defines = |&unit: &usize| stems[unit].iter().any(|stem| sought.contains(stem));
        pool.read(
            (0..stems.len())
                .into_par_iter()
                .filter(defines)
                .collect::<Vec<_>>(),
        );
        let representatives = pool.representatives(|item| sought.contains(&stem(item.name)));
        let merged = Merged::new(&pool.items, representatives.clone());
        let mut is_root = vec![false; merged.len()];
        for (index, item) in merged.all() {
            let has_name = item.is_defined() || matches!(item.tag, Tag::Typedef | Tag::Variable);
            is_root[index] = has_name && asked.contains(&stem(merged.declaration(item).name));
        }
        let is_held = held(&merged, &is_root);
        let is_declared =
            |item: &Item<'_>| item.tag.is_definition() && item.has(Flags::DECLARATION);
        let before = sought.len();
        sought.extend(
            merged
                .all()
                .filter(|&(at, item)| is_held[at] && is_declared(item))
                .map(|(_, it)| stem(it.name)),
        );
        if sought.len() == before {
            return Some(Selected {
                representatives,
                is_root,
                is_held,
            });
        }
    }
    None
}

pub(super) fn held(merged: &Merged<'_, '_>, is_root: &[bool]) -> Vec<bool> {
    let mut is_held = is_root.to_vec();
    let mut next: Vec<_> = (0..is_root.len()).filter(|&index| is_root[index]).collect();
    while let Some(index) = next.pop() {
        let item = merged.item(index);
        let own = (!item.tag.is_pointer() && item.tag != Tag::Signature)
            .then_some([item.ty, item.origin]);
        let parts = merged.parts(item).iter().filter(|part| {
            part.is_stored() || matches!(part.role, Role::Static | Role::GenericArgument)
        });
        for (inner, _) in own
            .into_iter()
            .flatten()
            .chain(parts.map(|part| part.ty))
            .filter_map(|ty| merged.get(ty))
        {
            if !std::mem::replace(&mut is_held[inner], true) {
                next.push(inner);
            }
        }
    }
    is_held
}

/// The stems of the types, typedefs and variables that a unit defines. `None` for a partial unit.
fn stems(unit: &Unit<'_>) -> gimli::Result<Option<Vec<Stem>>> {
    let abbreviations = unit.abbreviations()?;
    let root = unit.root_with(&abbreviations)?;
    if root.damage.is_some() {
        return Ok(Some(vec![ANY]));
    }
    if root.is_partial {
        return Ok(None);
    }
    let (mut entries, mut stems) = (unit.header.entries_raw(&abbreviations, None)?, Vec::new());
    let mut text_left = unit
        .len()
        .saturating_mul(crate::limits::DWARF_TEXT_PER_BYTE);
    let mut depth = 0usize;
    while !entries.is_empty() {
        let Some(abbreviation) = entries.read_abbreviation()? else {
            depth = depth.saturating_sub(1);
            if depth == 0 {
                break;
            }
            continue;
        };
        depth += usize::from(abbreviation.has_children());
        let tag = item_tag(abbreviation.tag());
        let Some(tag) = tag.filter(|it| {
            it.is_definition() || matches!(it, Tag::Typedef | Tag::Variable | Tag::Signature)
        }) else {
            entries.skip_attributes(abbreviation.attributes())?;
            continue;
        };
        let (mut name, mut sibling, mut is_declaration) = (None, None, false);
        for &specification in abbreviation.attributes() {
            match (
                specification.name(),
                entries.read_attribute_inline(specification)?.raw_value(),
            ) {
                (dw::DW_AT_name, value) => name = Some(value),
                (dw::DW_AT_sibling, Value::UnitRef(offset)) => sibling = Some(offset),
                (dw::DW_AT_declaration, value) => is_declaration = value != Value::Flag(false),
                // GCC 4.6 and older leave the name of a type to its declaration.
                (dw::DW_AT_specification, Value::UnitRef(offset)) if tag.is_definition() => {
                    let declaration = unit.header.entry(&abbreviations, offset)?;
                    name = name.or(declaration.attr_value_raw(dw::DW_AT_name));
                }
                (dw::DW_AT_abstract_origin | dw::DW_AT_specification, Value::DebugInfoRef(_))
                    if stems.last() != Some(&ANY) =>
                {
                    stems.push(ANY)
                }
                _ => {}
            }
        }
        // The definition of a variable may leave its name to a declaration.
        let is_c = root.language == Some(Language::C);
        if let Some(name) = name.filter(|_| !is_declaration || tag == Tag::Variable) {
            let Some(name) = unit.string(root.string_base, name) else {
                return Ok(Some(vec![ANY]));
            };
            let Some(left) = text_left.checked_sub(name.len()) else {
                return Ok(Some(vec![ANY]));
            };
            text_left = left;
            stems.push(stem(name));
        }
        // GCC, which alone writes siblings, nests no types in a C struct.
        if let Some(sibling) =
            sibling.filter(|&it| (is_c || !tag.is_record()) && it > entries.next_offset())
        {
            entries = unit.header.entries_raw(&abbreviations, Some(sibling))?;
            depth -= usize::from(abbreviation.has_children());
        }
    }
    // A damaged unit is read, which records the loss.
    if depth > 0 || unit.len().saturating_sub(entries.next_offset().0) > UNIT_PADDING {
        stems.push(ANY);
    }
    stems.shrink_to_fit();
    Ok(Some(stems))
}
