//! Reads only the units that a few names need.
//!
//! A quick walk notes which names each unit defines. Every unit that defines a wanted name is read, as the definitions
//! may differ.

use std::hash::BuildHasher;

use foldhash::HashSet;
use rayon::prelude::*;

use super::abbreviations::Abbreviation;
use super::entries::prefetch;
use super::item::{Flags, Item, Role, Tag};
use super::merged::Merged;
use super::named_entries::{self, Coverage};
use super::pool::Pool;
use super::program::Program;
use super::unit::{Unit, Value};
use crate::names::query::{Query, short_name};

/// How many times units are added for the types that the others only declare. After that all of them are read.
const ROUNDS: usize = 12;

/// How many names are loaded into the cache at a time.
const PREFETCHED_NAMES: usize = 128;

/// The hash of a name without its scopes and its template arguments.
type Stem = u32;

/// Stands for every name: the unit completes variables that another unit names, or cannot be read.
const ANY: Stem = 0;

#[inline]
fn stem(mut name: &[u8]) -> Stem {
    if memchr::memchr2(b'<', b':', name).is_some() {
        name = name.split(|&byte| byte == b'<').next().unwrap_or(name);
        name = name.rsplit(|&byte| byte == b':').next().unwrap_or(name);
    }
    foldhash::fast::FixedState::default().hash_one(name) as u32 | 1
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
    // A signature has no name, but its parameters can be skipped.
    let tag_of = |abbreviation: &Abbreviation| {
        let tag = abbreviation.item_tag?;
        (tag.is_definition() || matches!(tag, Tag::Typedef | Tag::Variable | Tag::Signature))
            .then_some(tag)
    };
    let mut names = Vec::new();
    let coverage = named_entries::walk(unit, &abbreviations, tag_of, |entry, _| {
        // A constant may be only declared, and another unit may complete a variable.
        if !entry.is_declaration || entry.tag == Tag::Variable {
            names.push(entry.name);
        }
    })?;
    match coverage {
        Coverage::Whole => {}
        // Reading a damaged unit records the loss.
        Coverage::Doubtful => return Ok(Some(vec![ANY])),
        Coverage::Partial => return Ok(None),
    }

    let string_base = unit.root_with(&abbreviations)?.string_base;
    let mut text_left = unit
        .len()
        .saturating_mul(crate::limits::DWARF_TEXT_PER_BYTE);
    let mut stems = Vec::with_capacity(names.len());
    for names in names.chunks(PREFETCHED_NAMES) {
        prefetch(names.iter().filter_map(|name| match name {
            Value::DebugStrRef(offset) => unit.tables.strings.get(offset.0),
            _ => None,
        }));
        for &name in names {
            match unit.string(string_base, name) {
                Some(name) if name.len() <= text_left => {
                    text_left -= name.len();
                    stems.push(stem(name));
                }
                _ => return Ok(Some(vec![ANY])),
            }
        }
    }
    Ok(Some(stems))
}
