//! A few types and what they hold by value, reading no other records.

use std::ops::Range;

use codeview_leaf::record::TypeRecord;
use codeview_leaf::{Leaf, Record, SymbolKind, TypeIndex};
use foldhash::HashSet;
use indexmap::IndexSet;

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
use crate::parallel;
use crate::warnings::Warnings;

/// For more matches than this, building the whole graph on all cores is quicker.
pub(super) const MOST_ROOTS: usize = 4096;
/// Each query may take a pass over the names. For more than this, so is the whole graph.
const MOST_QUERIES: usize = 32;
/// The bytes of records that one thread searches at a time.
pub(super) const SEARCHED_BYTES: usize = 1 << 20;

/// What may answer the queries.
pub(super) struct Roots<'s> {
    /// Definitions and aliases.
    pub(super) types: Vec<TypeIndex>,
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
    let mut types = Vec::new();
    let mut numbered = Vec::new();
    let mut inexact = Vec::new();
    for query in queries {
        if let Some(index) = query.record().map(TypeIndex)
            && unit
                .types
                .get(index)
                .is_ok_and(|record| record.is_definition())
        {
            numbered.push(index);
            continue;
        }
        let exact = unit.types.find(query.text());
        if exact.is_empty() {
            inexact.push(query);
        }
        types.extend(exact);
    }
    let mut declarations = tables.named(queries.iter().map(Query::text));
    declarations.retain(|declaration| {
        declaration.is_listed() && is_asked(queries, declaration.symbol.name.0)
    });

    let mut losses = Warnings::default();
    if !inexact.is_empty() {
        // A type may answer by its short name even where a typedef has the very name, but no other symbol can.
        let needs_symbols = !inexact
            .iter()
            .all(|query| has_typedef(&declarations, query.text()));
        let wanted = QuerySet::new(inexact.iter().copied());
        let (found, symbols) = rayon::join(
            || search_types(unit, &wanted),
            || needs_symbols.then(|| search_symbols(tables, queries, &wanted)),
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
    // A type that is asked for by its index is shown even if it is superseded.
    types.extend(numbered);
    types.sort_unstable();
    types.dedup();
    if types.len().max(declarations.len()) > MOST_ROOTS {
        return None;
    }
    Some(Roots {
        types,
        declarations,
        losses,
    })
}

fn is_asked(queries: &[Query<'_>], name: &[u8]) -> bool {
    queries.iter().any(|query| query.text().as_bytes() == name)
}

fn has_typedef(declarations: &[Declaration<'_>], name: &str) -> bool {
    let mut symbols = declarations.iter().map(|declaration| &declaration.symbol);
    symbols.any(|symbol| symbol.kind == SymbolKind::Typedef && symbol.name == name)
}

fn search_symbols<'s>(
    tables: &'s SymbolTables<'_>,
    queries: &[Query<'_>],
    wanted: &QuerySet<'_>,
) -> Vec<Declaration<'s>> {
    tables.read(|declaration| {
        if !declaration.is_listed() {
            return false;
        }
        let name = declaration.full_name();
        is_asked(queries, &name) || wanted.matches(&name)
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
    parallel::jobs(parts, |part| search_part(unit, wanted, part))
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
pub(super) fn name<'r>(record: &Record<'r>) -> Option<&'r [u8]> {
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
        self.indexes.get_index_of(&index).map(id_at)
    }
}

impl Numbering for Mentions {
    fn id(&mut self, index: TypeIndex) -> Option<TypeId> {
        if !self.records.contains(&index) {
            return None;
        }
        let (position, _) = self.indexes.insert_full(index);
        Some(id_at(position))
    }
}

/// The nodes of records follow those of the built-in types.
fn id_at(position: usize) -> TypeId {
    TypeId(primitives::COUNT + position as u32)
}

pub(super) fn decode(
    graph: &mut Graph,
    program: &Program<'_>,
    roots: &Roots<'_>,
) -> Result<(Mentions, Findings)> {
    let unit = &program.units[0];
    let allowance = Allowance::new(program);
    let mut findings = Findings::default();
    let mut decoder = Decoder {
        unit,
        source: program.source(unit),
        numbering: Mentions {
            records: unit.types.range(),
            indexes: IndexSet::default(),
        },
        block: graph.block(),
        findings: &mut findings,
        counter: allowance.counter(),
    };
    let mut listed: Vec<_> = roots.types.iter().map(|&root| decoder.id(root)).collect();
    let mut held = Vec::new();
    for declaration in &roots.declarations {
        held.extend(decoder.numbering.id(declaration.symbol.ty));
    }
    held.extend(&listed);

    let selector = Selector {
        decoder,
        nodes: Vec::new(),
        held,
    };
    let (numbering, nodes) = selector.run();
    allowance.check(program)?;
    graph.nodes.extend(nodes);
    listed.retain(|&id| matches!(graph.node(id), Node::Definition { .. }));
    graph.listed = listed;
    Ok((numbering, findings))
}

/// Gives each record that is mentioned a node. A named type is only declared, until something holds it by value.
struct Selector<'a> {
    decoder: Decoder<'a, Mentions>,
    nodes: Vec<Entry>,
    /// The types that are held by value, and may not be defined yet.
    held: Vec<TypeId>,
}

impl Selector<'_> {
    fn run(mut self) -> (Mentions, Vec<Entry>) {
        let mut opened = HashSet::default();
        self.add_mentioned();
        while let Some(id) = self.held.pop() {
            if opened.insert(id) {
                self.open(id);
                self.add_mentioned();
            }
        }
        (self.decoder.numbering, self.nodes)
    }

    fn add_mentioned(&mut self) {
        let unit = self.decoder.unit;
        while let Some(&index) = self.decoder.numbering.indexes.get_index(self.nodes.len()) {
            let node = match self.decoder.decode(index, unit.types.get(index)) {
                Decoded::Node(node) => node,
                Decoded::Named(ty) => self.decoder.declare(&ty),
            };
            // An array's length is in bytes, so even behind a pointer it needs its element's size.
            if let Node::SizedArray { element, .. } = node {
                self.held.push(element);
            }
            self.nodes.push(Entry {
                node,
                file: unit.location.file,
                record: index.0,
            });
        }
    }

    /// Completes a type that is held by value, and notes what that holds.
    fn open(&mut self, id: TypeId) {
        let Some(position) = id.index().checked_sub(primitives::COUNT as usize) else {
            return;
        };
        let Some(&Entry { node, record, .. }) = self.nodes.get(position) else {
            return;
        };
        match node {
            Node::Modified { target: inner, .. }
            | Node::Typedef { target: inner, .. }
            | Node::BitField { storage: inner, .. } => self.held.push(inner),
            Node::Declared { .. } => {
                self.nodes[position].node = self.open_named(TypeIndex(record), id)
            }
            _ => {}
        }
    }

    fn open_named(&mut self, index: TypeIndex, id: TypeId) -> Node {
        let Self { decoder, held, .. } = self;
        let unit = decoder.unit;
        let ty = match decoder.decode(index, unit.types.get(index)) {
            Decoded::Named(ty) => ty,
            Decoded::Node(node) => return node,
        };
        if !ty.is_forward_reference() {
            let first_member = decoder.block.members.len();
            let node = decoder.define(id, &ty);
            let members = decoder.block.members[first_member..].iter();
            held.extend(
                members
                    .filter(|member| member.kind.is_placed())
                    .map(|member| member.ty),
            );
            return node;
        }
        let known_ambiguous = decoder.findings.ambiguous.len();
        let node = decoder.resolve(index, id, &ty);
        if let Node::Alias(definition) = node {
            held.push(definition);
        }
        for (_, candidates) in &decoder.findings.ambiguous[known_ambiguous..] {
            held.extend(candidates);
        }
        node
    }
}
