//! The report of one graph.

use std::borrow::Cow;
use std::io::Write;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::Serialize;

use super::links::{Entries, Spellings, targets};
use super::page::{self, Source};
use super::row::{Exact, Role};
use super::sheet::{Sheet, keyword, shown};
use crate::Result;
use crate::analysis::holes::HoleFilter;
use crate::graph::{Definition, Graph, Kind, TypeId};
use crate::layout::{Alignments, Padding, dependency_order};

/// A column for each thing that the list shows or sorts by, in the order of the names.
#[derive(Serialize)]
struct Index<'g> {
    source: Source<'g>,
    names: Vec<Cow<'g, str>>,
    kinds: Vec<&'static str>,
    /// For a nanoFramework type, its size on the heap.
    sizes: Vec<Option<Exact>>,
    wastes: Vec<Option<Exact>>,
    /// The entries whose layout is unknown.
    unknown: Vec<usize>,
    /// The entries that are here only because others hold them.
    needed: Vec<usize>,
}

#[derive(Serialize)]
struct Chunk<'a, 'g> {
    spellings: Spellings,
    entries: Vec<Entry<'a, 'g>>,
}

#[derive(Serialize)]
struct Entry<'a, 'g> {
    #[serde(flatten)]
    sheet: Sheet<'g>,
    /// The bytes that the best order of its fields would save.
    #[serde(skip_serializing_if = "Option::is_none")]
    saves: Option<Exact>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    users: &'a [(u32, Use)],
}

/// How one type uses another, the closest tie first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
enum Use {
    Derives,
    Holds,
    Points,
    Names,
}

/// Writes the page for a graph's types and all that they hold.
pub(crate) fn write_report(graph: &Graph, out: &mut dyn Write) -> Result<()> {
    let mut types = dependency_order(graph.types()).types;
    let alignments = Alignments::new(types.iter().copied());
    types.par_sort_by_cached_key(|ty| (ty.name_bytes(), ty.id()));
    let entries: Entries = types.iter().map(|ty| ty.id()).zip(0..).collect();
    let users = users(&types, &entries);
    let variants = graph.variant_types();
    let holes = graph.holes(&HoleFilter::default());
    let savings: HashMap<_, _> =
        holes.ranked().iter().filter_map(|waste| Some((waste.definition.id(), Exact(waste.saved?)))).collect();
    let describe = |first: usize, count: usize| {
        let mut spellings = Spellings::default();
        let entry = |(&ty, users)| {
            let sheet = Sheet::new(ty, &entries, &alignments, &mut spellings);
            let sheet = if variants.contains(&ty.id()) { sheet.of_variant() } else { sheet };
            Entry { sheet, saves: savings.get(&ty.id()).copied(), users: Vec::as_slice(users) }
        };
        Chunk { entries: types[first..][..count].iter().zip(&users[first..]).map(entry).collect(), spellings }
    };
    page::write(include_str!("assets/report.js"), &index(graph, &types, &variants), types.len(), describe, out)
}

fn index<'g>(graph: &'g Graph, types: &[Definition<'g>], variants: &HashSet<TypeId>) -> Index<'g> {
    let waste = |ty: &Definition<'_>| match ty.placed() {
        Ok(_) if ty.kind() == Kind::Enum || ty.has_variants() || variants.contains(&ty.id()) => Ok(None),
        Ok((size, members)) => Ok(Some(Exact(Padding::of(size, &members).bytes()))),
        Err(_) if ty.has_no_bytes() => Ok(None),
        Err(_) => Err(()),
    };
    let wastes: Vec<_> = types.par_iter().map(waste).collect();
    let own: HashSet<_> = graph.types().map(Definition::id).collect();
    Index {
        source: Source::of(graph),
        names: types.iter().map(|ty| ty.name()).collect(),
        kinds: types.iter().copied().map(keyword).collect(),
        sizes: types.iter().map(|ty| ty.size().or(ty.heap_size()).map(Exact)).collect(),
        unknown: (0..types.len()).filter(|&at| wastes[at].is_err()).collect(),
        needed: (0..types.len()).filter(|&at| !own.contains(&types[at].id())).collect(),
        wastes: wastes.into_iter().map(Result::unwrap_or_default).collect(),
    }
}

/// For each entry, the others whose tables lead to it, each with its closest tie.
fn users(types: &[Definition<'_>], entries: &Entries) -> Vec<Vec<(u32, Use)>> {
    let mut users: Vec<Vec<(u32, Use)>> = vec![Vec::new(); types.len()];
    for (user, &definition) in (0..).zip(types) {
        let variants = definition.details().variants.iter();
        let payloads = variants.map(|variant| (definition.graph().get(variant.payload), Role::Variant));
        for (ty, role) in shown(definition).map(|(member, role)| (member.ty(), role)).chain(payloads) {
            let held = entries.get(&ty.innermost().id());
            for (used, pointed) in targets(ty, entries).into_iter().filter(|&(used, _)| used != user) {
                let how = match role {
                    Role::Static | Role::Method => Use::Names,
                    Role::Base | Role::VirtualBase | Role::Interface if held == Some(&used) => Use::Derives,
                    _ if held == Some(&used) => Use::Holds,
                    _ if pointed => Use::Points,
                    _ => Use::Names,
                };
                match users[used as usize].last_mut() {
                    Some((last, closest)) if *last == user => *closest = how.min(*closest),
                    _ => users[used as usize].push((user, how)),
                }
            }
        }
    }
    users
}
