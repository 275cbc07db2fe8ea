//! Tells from the names alone that a name is not there, and finds the types and symbols with the nearest ones.

use std::ops::Range;

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Leaf, TypeIndex};

use super::program::Program;
use super::selected::{self, MOST_ROOTS, Roots, SEARCHED_BYTES};
use super::symbol_tables::{Declaration, SymbolTables};
use super::unit::Unit;
use super::{damage, exports};
use crate::names::misspelling::Misspelling;
use crate::names::{is_constructor, rust};
use crate::text::lossy;
use crate::warnings::Warnings;
use crate::{Options, parallel};

/// A definition or an alias with a near name.
struct NearType {
    index: TypeIndex,
    distance: usize,
    /// Whether the graph is sure to suggest it by that distance.
    is_certain: bool,
}

/// What to read for the suggestions. `None` if something may answer `name`, or if only the whole graph has them all.
pub(super) fn roots<'s>(
    program: &Program<'_>,
    tables: &'s SymbolTables<'_>,
    options: &Options,
    name: &Misspelling,
) -> Option<Roots<'s>> {
    let [unit] = &program.units[..] else {
        return None;
    };
    let is_kept = |declaration: &Declaration<'_>| {
        let is_named = declaration.is_listed() || options.functions && declaration.is_function();
        let own = declaration.full_name();
        is_named && (name.may_be_in(&own) || name.distance(&own).is_some())
    };
    let parts = unit.types.split(unit.own_bytes().div_ceil(SEARCHED_BYTES));
    let (near_types, symbols) = rayon::join(
        || parallel::jobs(parts, |part| near_types(unit, name, part)),
        || tables.read(is_kept),
    );
    let near_types = near_types.into_iter().collect::<Option<Vec<_>>>()?;
    let near_types = || near_types.iter().flatten();
    let certain = near_types().filter(|ty| ty.is_certain);
    let bound = certain.map(|ty| ty.distance).min().unwrap_or(usize::MAX);
    let is_near = |text: &[u8]| {
        name.distance(text)
            .is_some_and(|distance| distance <= bound)
    };

    // Only the whole graph has functions and exports.
    let needs_whole = |function: &[u8]| {
        name.may_be_in(function) || is_near(function) && !is_constructor(&lossy(function))
    };
    if options.functions && mentions_function(unit, needs_whole)? {
        return None;
    }
    if options.wants_exports()
        && let Some(exports) =
            exports::read(program, exports::image(program, options).as_ref(), tables)
        && exports
            .symbols
            .iter()
            .any(|symbol| name.may_be_in(&symbol.name))
    {
        return None;
    }
    let mut declarations = Vec::new();
    for declaration in symbols {
        let own = declaration.full_name();
        if name.may_be_in(&own)
            || declaration.is_function() && needs_whole(declaration.symbol.name.0)
        {
            return None;
        }
        if options.globals && declaration.is_listed() && is_near(&own) {
            declarations.push(declaration);
        }
    }
    let nearest = near_types().filter(|ty| ty.distance <= bound);
    let types = Vec::from_iter(nearest.map(|ty| ty.index));
    (types.len().max(declarations.len()) <= MOST_ROOTS).then(|| Roots {
        types,
        declarations,
        losses: Warnings::default(),
    })
}

/// `None` if one of the records may answer `name`, or is damaged.
fn near_types(
    unit: &Unit<'_>,
    name: &Misspelling,
    part: Range<TypeIndex>,
) -> Option<Vec<NearType>> {
    let mut found = Vec::new();
    let indexes = (part.start.0..).map(TypeIndex);
    for (index, record) in indexes.zip(unit.types.records_in(part)) {
        let sound = record.as_ref().ok()?;
        let Some(own) = selected::name(sound) else {
            let may_have_member = name.has_scope() && name.may_be_in(sound.data);
            if may_have_member || damage::lost_definition(unit, index, &record).is_some() {
                return None;
            }
            continue;
        };
        if name.may_be_in(own) {
            return None;
        }
        let (mut distance, mut is_certain) = (name.distance(own), sound.is_definition());
        if rust::has_disguise_mark(own) {
            let in_source = name.distance(rust::source_name(&lossy(own)).as_bytes());
            (distance, is_certain) = (distance.into_iter().chain(in_source).min(), false);
        }
        if let Some(distance) = distance {
            found.push(NearType {
                index,
                distance,
                is_certain,
            });
        }
    }
    Some(found)
}

/// Whether `test` holds for the name in one of the id records of functions. `None` if they are damaged.
fn mentions_function(unit: &Unit<'_>, test: impl Fn(&[u8]) -> bool) -> Option<bool> {
    let stream = unit.id_records().ok()?;
    let id_records = stream.as_ref().unwrap_or(&unit.types);
    for record in id_records.records_in(unit.own_ids(id_records)) {
        let record = record.ok()?;
        if record.leaf == Leaf::LF_FUNC_ID
            && let TypeRecord::FunctionId(id) = record.parse().ok()?
            && test(id.name.0)
        {
            return Some(true);
        }
    }
    Some(false)
}
