//! Tells from the names alone that a name is not there, and reads only the units with the nearest ones.

use foldhash::HashSet;
use gimli::constants as dw;
use rayon::prelude::*;

use super::abbreviations::{Abbreviation, Abbreviations};
use super::entries::Entries;
use super::item::{Flags, Tag};
use super::language::Language;
use super::merged::Merged;
use super::named_entries::{self, Coverage, NamedEntry};
use super::pool::Pool;
use super::program::Program;
use super::selection::{Selected, held};
use super::symbols;
use super::unit::Unit;
use crate::names::misspelling::Misspelling;
use crate::{limits, parallel};

/// A unit with more near names than this is read, whether or not they are copies.
const MOST_WITH_SCOPES: usize = 256;

/// An entry with a near name.
struct Candidate<'a> {
    distance: usize,
    tag: Tag,
    name: &'a [u8],
    /// For a type or a typedef, the names around it, if they make up its full name. Its copies add no other name.
    scopes: Option<Vec<&'a [u8]>>,
}

/// All the bytes that a name can lie in.
fn texts<'a>(program: &Program<'a>) -> Vec<&'a [u8]> {
    let (mut texts, mut seen) = (Vec::new(), HashSet::default());
    for unit in &program.units {
        let tables = &unit.tables;
        for strings in [
            tables.strings,
            tables.line_strings,
            tables.alternate_strings,
        ] {
            if seen.insert((strings.as_ptr(), strings.len())) {
                texts.push(strings);
            }
        }
    }
    for unit in &program.units {
        let entries = unit.header.range_from(unit.header.root_offset()..);
        texts.extend(entries.map(|entries| entries.slice()));
    }
    texts.extend(symbols::read(program).iter().map(|symbol| symbol.name));
    texts
}

/// Whether nothing in `program` can answer `name`.
pub(super) fn lacks(program: &Program<'_>, name: &Misspelling) -> bool {
    !texts(program).par_iter().any(|text| name.may_be_in(text))
}

/// Reads into `pool` the units with the names that are nearest to `name`. `None` if that may not be enough.
pub(super) fn read(
    pool: &mut Pool<'_, '_>,
    program: &Program<'_>,
    name: &Misspelling,
    with_functions: bool,
) -> Option<Selected> {
    if program.origins.iter().any(|origin| origin.is_alternate) || !lacks(program, name) {
        return None;
    }
    let by_unit = parallel::map(&program.units, 1, |unit| {
        candidates(unit, name, with_functions)
    });
    let by_unit: Vec<_> = by_unit.into_iter().collect::<Option<_>>()?;
    let all = || by_unit.iter().flatten();
    // A definition is always suggested, whereas the graph may not list a variable or a function.
    let definitions = all().filter(|candidate| candidate.tag.is_definition());
    let bound = definitions
        .map(|definition| definition.distance)
        .min()
        .unwrap_or(usize::MAX);
    let is_near = |text: &[u8]| {
        name.distance(text)
            .is_some_and(|distance| distance <= bound)
    };

    // A type without a name is named after a field, and that name may contain the word.
    if all().all(|candidate| candidate.distance == name.farthest())
        && texts(program).par_iter().any(|text| name.is_part_of(text))
    {
        return None;
    }
    // A function may have other names in the symbol table.
    if with_functions {
        let known: HashSet<_> = all().map(|candidate| candidate.name).collect();
        for symbol in symbols::read(program) {
            if symbol.is_function
                && symbol.is_global
                && is_near(symbol.name)
                && !known.contains(symbol.name)
            {
                return None;
            }
        }
    }

    let (mut units, mut seen) = (Vec::new(), HashSet::default());
    for (unit, candidates) in by_unit.iter().enumerate() {
        for candidate in candidates
            .iter()
            .filter(|candidate| candidate.distance <= bound)
        {
            if candidate.scopes.is_none()
                || seen.insert((candidate.tag, candidate.name, &candidate.scopes))
            {
                units.push(unit);
            }
        }
    }
    pool.read(units);
    let representatives = pool.representatives(|_| true);
    let merged = Merged::new(&pool.items, representatives.clone());
    let mut is_root = vec![false; merged.len()];
    for (index, item) in merged.all() {
        let has_name = item.is_defined() || matches!(item.tag, Tag::Typedef | Tag::Variable);
        is_root[index] = has_name && is_near(merged.declaration(item).name);
        // Whether a typedef is suggested for a type depends on whether another unit defines what it names.
        if is_root[index]
            && item.tag == Tag::Typedef
            && merged
                .plain(item.ty)
                .is_some_and(|(_, named)| named.has(Flags::DECLARATION))
        {
            return None;
        }
    }
    Some(Selected {
        representatives,
        is_held: held(&merged, &is_root),
        is_root,
    })
}

/// `None` if the unit may have others.
fn candidates<'a>(
    unit: &Unit<'a>,
    name: &Misspelling,
    with_functions: bool,
) -> Option<Vec<Candidate<'a>>> {
    let abbreviations = unit.abbreviations().ok()?;
    let root = unit.root_with(&abbreviations).ok()?;
    // A declaration may be all that there is of a function, or of a constant in C++.
    let may_be_listed =
        |tag| tag == Tag::Function || tag == Tag::Variable && root.language != Some(Language::C);
    let tag_of = |abbreviation: &Abbreviation| match abbreviation.item_tag {
        Some(Tag::Function) if !with_functions => None,
        Some(tag @ (Tag::Typedef | Tag::Variable | Tag::Function | Tag::Signature)) => Some(tag),
        Some(tag) if tag.is_definition() => Some(tag),
        _ => (abbreviation.tag == dw::DW_TAG_member).then_some(Tag::Variable),
    };
    let is_field = |offset| {
        let entry = unit.entry_at(&abbreviations, offset);
        entry.is_ok_and(|entry| entry.tag() == dw::DW_TAG_member)
    };
    let mut text_left = Some(unit.len().saturating_mul(limits::DWARF_TEXT_PER_BYTE));
    let (mut found, mut count) = (Vec::new(), 0);
    let add = |entry: NamedEntry<'a>, parents: &[usize]| {
        if text_left.is_none() || entry.is_declaration && !may_be_listed(entry.tag) {
            return;
        }
        let Some(text) = unit.string(root.string_base, entry.name) else {
            text_left = None;
            return;
        };
        text_left = text_left.and_then(|left| left.checked_sub(text.len()));
        let Some(distance) = name.distance(text) else {
            return;
        };
        // Before DWARF 5, a static member is a field that is only declared.
        if entry.tag == Tag::Variable && !entry.is_declaration && is_field(entry.offset) {
            return;
        }
        count += 1;
        let mut scopes = None;
        if count <= MOST_WITH_SCOPES {
            scopes = scopes_of(unit, &abbreviations, entry.offset, parents);
        }
        let owner = scopes.as_ref().and_then(|scopes| scopes.last());
        let is_constructor = entry.tag == Tag::Function
            && owner.is_some_and(|owner| owner.split(|&byte| byte == b'<').next() == Some(text));
        if !is_constructor {
            found.push(Candidate {
                distance,
                tag: entry.tag,
                name: text,
                scopes: scopes.filter(|_| entry.tag.is_type()),
            });
        }
    };
    let coverage = named_entries::walk(unit, &abbreviations, tag_of, add).ok()?;
    (coverage == Coverage::Whole && text_left.is_some()).then_some(found)
}

/// The names of `parents`, unless they or the entry at `offset` take a part of their names from elsewhere.
fn scopes_of<'a>(
    unit: &Unit<'a>,
    abbreviations: &Abbreviations,
    offset: usize,
    parents: &[usize],
) -> Option<Vec<&'a [u8]>> {
    if parents.len() > limits::TYPE_DEPTH {
        return None;
    }
    whole_name(unit, abbreviations, offset)?;
    // The first is the unit.
    let scopes = parents.iter().skip(1);
    scopes
        .map(|&parent| whole_name(unit, abbreviations, parent))
        .collect()
}

/// The name of the entry at `offset`, unless its template arguments are left to its children.
fn whole_name<'a>(
    unit: &Unit<'a>,
    abbreviations: &Abbreviations,
    offset: usize,
) -> Option<&'a [u8]> {
    let mut entries = Entries::at(&unit.header, abbreviations, offset).ok()?;
    let entry = entries.entry().ok()??;
    let string_base = unit.root_with(abbreviations).ok()?.string_base;
    let name = unit.string(string_base, entry.attr_value_raw(dw::DW_AT_name)?)?;
    let mut first_child = None;
    if entry.has_children() && !name.ends_with(b">") {
        first_child = entries.abbreviation().ok()?;
    }
    match first_child.map(|child| child.tag) {
        Some(
            dw::DW_TAG_template_type_parameter
            | dw::DW_TAG_template_value_parameter
            | dw::DW_TAG_GNU_template_template_param
            | dw::DW_TAG_GNU_template_parameter_pack,
        ) => None,
        _ => Some(name),
    }
}
