//! A quick walk over a unit, for the names of some of its entries.
//!
//! `.debug_names` and `.gdb_index` cannot stand in for it. The first lacks the variables that have no storage, the second
//! lists a type in one unit only, and in neither does a missing name show. docs/dwarf.md says more.

use gimli::constants as dw;

use super::abbreviations::{Abbreviation, Abbreviations};
use super::entries::Entries;
use super::item::{Flags, Tag};
use super::language::Language;
use super::scan::UNIT_PADDING;
use super::unit::{Unit, Value};

pub(super) struct NamedEntry<'a> {
    /// A static member counts as a variable.
    pub(super) tag: Tag,
    pub(super) offset: usize,
    pub(super) name: Value<'a>,
    pub(super) is_declaration: bool,
}

/// What a walk tells of its unit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coverage {
    /// It gave all the names.
    Whole,
    /// The unit is damaged, or completes what another unit names.
    Doubtful,
    /// It is one of dwz's partial units, and was not walked.
    Partial,
}

/// The attributes that the walk needs.
#[derive(Default)]
struct Naming<'a> {
    name: Option<Value<'a>>,
    sibling: Option<usize>,
    is_declaration: bool,
    is_named_elsewhere: bool,
}

/// Gives `each` the named entries to which `tag_of` gives a tag, with the offsets of the entries around each.
#[inline(always)]
pub(super) fn walk<'a>(
    unit: &Unit<'a>,
    abbreviations: &Abbreviations,
    tag_of: impl Fn(&Abbreviation) -> Option<Tag>,
    mut each: impl FnMut(NamedEntry<'a>, &[usize]),
) -> gimli::Result<Coverage> {
    let root = unit.root_with(abbreviations)?;
    if root.damage.is_some() {
        return Ok(Coverage::Doubtful);
    }
    if root.is_partial {
        return Ok(Coverage::Partial);
    }
    let is_c = root.language == Some(Language::C);
    let (mut entries, mut parents) = (unit.entries(abbreviations)?, Vec::new());
    let mut is_doubtful = false;
    while !entries.is_empty() {
        entries.prefetch();
        let offset = entries.offset();
        let Some(abbreviation) = entries.abbreviation()? else {
            parents.pop();
            if parents.is_empty() {
                break;
            }
            continue;
        };
        if let Some(tag) = tag_of(abbreviation) {
            let naming = naming(unit, abbreviations, &mut entries, abbreviation)?;
            is_doubtful |= naming.is_named_elsewhere;
            if let Some(name) = naming.name {
                let entry = NamedEntry {
                    tag,
                    offset,
                    name,
                    is_declaration: naming.is_declaration,
                };
                each(entry, &parents);
            }
            // GCC, which alone writes siblings, nests no types in a C struct.
            let may_hold_names = tag == Tag::Function || tag.is_record() && !is_c;
            if let Some(sibling) = naming.sibling
                && sibling > entries.offset()
                && !may_hold_names
            {
                entries.skip_to(sibling)?;
                continue;
            }
        } else {
            entries.skip_attributes(abbreviation)?;
        }
        if abbreviation.has_children {
            parents.push(offset);
        }
    }
    is_doubtful |=
        !parents.is_empty() || unit.len().saturating_sub(entries.offset()) > UNIT_PADDING;
    Ok(if is_doubtful {
        Coverage::Doubtful
    } else {
        Coverage::Whole
    })
}

#[inline(always)]
fn naming<'u, 'a>(
    unit: &Unit<'a>,
    abbreviations: &Abbreviations,
    entries: &mut Entries<'u, 'a>,
    abbreviation: &'u Abbreviation,
) -> gimli::Result<Naming<'a>> {
    let Some(entry) = entries.fixed(abbreviation, |forms| !forms.has_other_naming) else {
        return naming_in_any_form(unit, abbreviations, entries, abbreviation);
    };
    Ok(Naming {
        name: entry.name(),
        sibling: entry.offset_in(entry.forms.sibling),
        is_declaration: entry.forms.flags.contains(Flags::DECLARATION),
        is_named_elsewhere: false,
    })
}

#[inline(never)]
fn naming_in_any_form<'a>(
    unit: &Unit<'a>,
    abbreviations: &Abbreviations,
    entries: &mut Entries<'_, 'a>,
    abbreviation: &Abbreviation,
) -> gimli::Result<Naming<'a>> {
    let (mut naming, mut declaration) = (Naming::default(), None);
    entries.read_attributes(abbreviation, |attribute| {
        match (attribute.name(), attribute.raw_value()) {
            (dw::DW_AT_name, value) => naming.name = Some(value),
            (dw::DW_AT_sibling, Value::UnitRef(offset)) => naming.sibling = Some(offset.0),
            (dw::DW_AT_declaration, value) => naming.is_declaration = value != Value::Flag(false),
            (dw::DW_AT_specification, Value::UnitRef(offset)) => declaration = Some(offset.0),
            (dw::DW_AT_abstract_origin | dw::DW_AT_specification, Value::DebugInfoRef(_)) => {
                naming.is_named_elsewhere = true
            }
            _ => {}
        }
    })?;
    // A variable may leave its name to its declaration, and so does a type from GCC 4.6 and older.
    if let Some(offset) = declaration
        && abbreviation
            .item_tag
            .is_some_and(|tag| tag.is_definition() || tag == Tag::Variable)
    {
        let declaration = unit.entry_at(abbreviations, offset)?;
        naming.name = naming.name.or(declaration.attr_value_raw(dw::DW_AT_name));
    }
    Ok(naming)
}
