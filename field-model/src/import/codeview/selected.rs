//! A few types and what they hold by value, reading no other records.

use std::ops::Range;

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Leaf, Record, SymbolKind, TypeIndex};
use foldhash::HashSet;
use indexmap::IndexSet;
use rayon::prelude::*;

use super::allowance::Allowance;
use super::decoder::{Decoded, Decoder, Findings, Numbering};
use super::program::Program;
use super::symbol_tables::{Declaration, SymbolTables};
use super::unit::Unit;
use super::{damage, primitives, superseded};
use crate::Result;
use crate::graph::{Entry, Graph, Node, TypeId};
use crate::names::index::QuerySet;
use crate::names::query::Query;
use crate::warnings::Warnings;

/// For more matches than this, building the whole graph on all cores is quicker.
const MOST_ROOTS: usize = 4096;
/// Each query may take a pass over the names. For more than this, so is the whole graph.
const MOST_QUERIES: usize = 32;
/// The bytes of records that one thread searches at a time.
const SEARCHED_BYTES: usize = 1 << 20;

/// What may answer the queries.
pub(super) struct Roots<'s> {
    /// Definitions and aliases.
    types: Vec<TypeIndex>,
    pub(super) declarations: Vec<Declaration<'s>>,
    /// The damaged records that may have answered too.
    pub(super) losses: Warnings,
}

/// `None` if they are too many.
pub(super) fn roots<'s>(
    unit: &Unit<'_>,
    tables: &'s SymbolTables<'_>,
    queries: &[Query<'_>],
) -> Option<Roots<'s>> {
    if queries.len() > MOST_QUERIES {
        return None;
    }
    let (mut types, mut numbered, mut inexact) = (Vec::new(), Vec::new(), Vec::new());
    for query in queries {
        match query
            .record()
            .map(TypeIndex)
            .filter(|&index| unit.types.get(index).is_ok_and(|it| it.is_definition()))
        {
            Some(index) => numbered.push(index),
            None => {
                let exact = unit.types.find(query.text());
                inexact.extend(exact.is_empty().then_some(query));
                types.extend(exact);
            }
        }
    }
    let is_asked = |name: &[u8]| queries.iter().any(|query| query.text().as_bytes() == name);
    let mut named = tables.named(queries.iter().map(Query::text));
    named.retain(|it| it.is_listed() && is_asked(it.symbol.name.0));
    // A type may answer by its short name even where a typedef has the very name, but no other symbol can.
    let is_typedef = |query: &&Query<'_>| {
        named.iter().any(|it| {
            it.symbol.kind == SymbolKind::Typedef && it.symbol.name.0 == query.text().as_bytes()
        })
    };
    let (needs_symbols, wanted) = (
        !inexact.iter().all(is_typedef),
        QuerySet::new(inexact.iter().copied()),
    );
    let search_symbols = || {
        tables.read(|it| {
            it.is_listed() && (is_asked(&it.full_name()) || wanted.matches(&it.full_name()))
        })
    };
    let mut losses = Warnings::default();
    let mut declarations = named;
    if !inexact.is_empty() {
        let (found, symbols) = rayon::join(
            || search_types(unit, &wanted),
            || needs_symbols.then(search_symbols),
        );
        for part in found {
            types.extend(part.matching);
            losses.append(&part.losses);
        }
        declarations = symbols.unwrap_or(declarations);
    }
    types.sort_unstable();
    types.dedup();
    superseded::remove(unit, &mut types);
    types.extend(numbered);
    types.sort_unstable();
    types.dedup();
    (types.len().max(declarations.len()) <= MOST_ROOTS).then_some(Roots {
        types,
        declarations,
        losses,
    })
}

/// What a search of some records found.
#[derive(Default)]
struct Found {
    matching: Vec<TypeIndex>,
    losses: Warnings,
}

fn search_types(unit: &Unit<'_>, wanted: &QuerySet<'_>) -> Vec<Found> {
    let parts = unit.types.split(unit.own_bytes().div_ceil(SEARCHED_BYTES));
    parts
        .into_par_iter()
        .map(|part| search_part(unit, wanted, part))
        .collect()
}

fn search_part(unit: &Unit<'_>, wanted: &QuerySet<'_>, part: Range<TypeIndex>) -> Found {
    let mut found = Found::default();
    for (index, record) in (part.start.0..)
        .map(TypeIndex)
        .zip(unit.types.records_in(part))
    {
        match record.as_ref().ok().and_then(name) {
            Some(name) if !name.is_empty() => {
                if wanted.matches(name) {
                    found.matching.push(index);
                }
            }
            _ => {
                if let Some(loss) = damage::lost_definition(unit, index, &record) {
                    found.losses.lose(loss);
                }
            }
        }
        if found.matching.len() > MOST_ROOTS {
            break;
        }
    }
    found
}

/// The name of a definition or an alias.
fn name<'r>(record: &Record<'r>) -> Option<&'r [u8]> {
    match record.leaf {
        Leaf::LF_ALIAS | Leaf::LF_ALIAS_ST => match record.parse() {
            Ok(TypeRecord::Alias(alias)) => Some(alias.name.0),
            _ => None,
        },
        _ if record.is_definition() => Some(record.user_type().ok()??.name.0),
        _ => None,
    }
}

/// Ids in the order in which records are first mentioned.
pub(super) struct Mentions {
    records: Range<TypeIndex>,
    indexes: IndexSet<TypeIndex, foldhash::fast::RandomState>,
}

impl Mentions {
    pub(super) fn get(&self, index: TypeIndex) -> Option<TypeId> {
        Some(TypeId(
            primitives::COUNT + self.indexes.get_index_of(&index)? as u32,
        ))
    }
}

impl Numbering for Mentions {
    fn id(&mut self, index: TypeIndex) -> Option<TypeId> {
        self.records
            .contains(&index)
            .then(|| TypeId(primitives::COUNT + self.indexes.insert_full(index).0 as u32))
    }
}

pub(super) fn decode(
    graph: &mut Graph,
    program: &Program<'_>,
    roots: &Roots<'_>,
) -> Result<(Mentions, Findings)> {
    let (unit, allowance, mut findings) = (
        &program.units[0],
        Allowance::new(program),
        Findings::default(),
    );
    let numbering = Mentions {
        records: unit.types.range(),
        indexes: IndexSet::default(),
    };
    let source = program.source(unit);
    let mut decoder = Decoder {
        unit,
        source,
        numbering,
        block: graph.block(),
        findings: &mut findings,
        counter: allowance.counter(),
    };
    let listed: Vec<_> = roots.types.iter().map(|&root| decoder.id(root)).collect();
    let of_symbols = roots
        .declarations
        .iter()
        .filter_map(|it| decoder.numbering.id(it.symbol.ty));
    let mut held: Vec<_> = of_symbols.chain(listed.iter().copied()).collect();

    let (mut nodes, mut opened) = (Vec::<Entry>::new(), HashSet::default());
    loop {
        // Whatever is mentioned gets a node. A named type is only declared, until something holds it by value.
        while let Some(&index) = decoder.numbering.indexes.get_index(nodes.len()) {
            let node = match decoder.decode(index, unit.types.get(index)) {
                Decoded::Node(node) => node,
                Decoded::Named(ty) => decoder.declare(&ty),
            };
            // An array's length is in bytes, so even behind a pointer it needs its element's size.
            if let Node::SizedArray { element, .. } = node {
                held.push(element);
            }
            nodes.push(Entry {
                node,
                file: unit.location.file,
                record: index.0,
            });
        }
        let Some(id) = held.pop() else { break };
        let position =
            id.0.checked_sub(primitives::COUNT)
                .filter(|_| opened.insert(id));
        let Some(entry) = position.and_then(|position| nodes.get_mut(position as usize)) else {
            continue;
        };
        match entry.node {
            Node::Modified { target: inner, .. }
            | Node::Typedef { target: inner, .. }
            | Node::BitField { storage: inner, .. } => held.push(inner),
            Node::Declared { .. } => {
                entry.node = open(&mut decoder, TypeIndex(entry.record), id, &mut held)
            }
            _ => {}
        }
    }
    let numbering = { decoder }.numbering;
    allowance.check(program)?;
    graph.nodes.extend(nodes);
    graph.listed = listed
        .into_iter()
        .filter(|&id| matches!(graph.node(id), Node::Definition { .. }))
        .collect();
    Ok((numbering, findings))
}

/// Resolves or defines a named type, and adds what it holds to `held`.
fn open(
    decoder: &mut Decoder<'_, Mentions>,
    index: TypeIndex,
    id: TypeId,
    held: &mut Vec<TypeId>,
) -> Node {
    let unit = decoder.unit;
    let ty = match decoder.decode(index, unit.types.get(index)) {
        Decoded::Named(ty) => ty,
        Decoded::Node(node) => return node,
    };
    let (members, ambiguous) = (
        decoder.block.members.len(),
        decoder.findings.ambiguous.len(),
    );
    let node = if ty.is_forward_reference() {
        decoder.resolve(index, id, &ty)
    } else {
        decoder.define(id, &ty)
    };
    if let Node::Alias(definition) = node {
        held.push(definition);
    }
    held.extend(
        decoder.findings.ambiguous[ambiguous..]
            .iter()
            .flat_map(|(_, candidates)| candidates),
    );
    held.extend(
        decoder.block.members[members..]
            .iter()
            .filter(|member| member.kind.is_placed())
            .map(|member| member.ty),
    );
    node
}
