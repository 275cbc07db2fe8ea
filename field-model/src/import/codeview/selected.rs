//! A few types and what they hold by value, reading no other records.

use codeview_leaf::TypeIndex;
use foldhash::HashSet;
use indexmap::IndexSet;

use super::allowance::Allowance;
use super::decoder::{Decoded, Decoder, Findings, Numbering};
use super::primitives;
use super::program::{Program, Unit};
use crate::Result;
use crate::graph::{Entry, Graph, Node, TypeId};
use crate::names::query::Query;

/// For more matches than this, building the whole graph on all cores is quicker.
const MOST_ROOTS: usize = 4096;

/// The definitions that may answer the queries, or `None` if they are too many.
pub(super) fn roots(unit: &Unit<'_>, queries: &[Query<'_>]) -> Option<Vec<TypeIndex>> {
    let (mut roots, mut inexact) = (Vec::new(), Vec::new());
    for query in queries {
        let numbered =
            query.record().map(TypeIndex).filter(|&index| unit.types.get(index).is_ok_and(|it| it.is_definition()));
        let exact = numbered.map_or_else(|| unit.types.find(query.text()), |index| vec![index]);
        inexact.extend(exact.is_empty().then_some(query));
        roots.extend(exact);
    }
    if !inexact.is_empty() {
        let matches = |name: &[u8]| inexact.iter().any(|query| query.matches(&crate::text::lossy(name)));
        let matching = unit.types.definitions().flatten().filter(|(_, ty)| matches(ty.name.0));
        roots.extend(matching.map(|(index, _)| index).take(MOST_ROOTS + 1));
    }
    roots.sort_unstable();
    roots.dedup();
    (roots.len() <= MOST_ROOTS).then_some(roots)
}

/// Ids in the order in which records are first mentioned.
struct Mentions {
    records: std::ops::Range<TypeIndex>,
    indexes: IndexSet<TypeIndex, foldhash::fast::RandomState>,
}

impl Numbering for Mentions {
    fn id(&mut self, index: TypeIndex) -> Option<TypeId> {
        self.records.contains(&index).then(|| TypeId(primitives::COUNT + self.indexes.insert_full(index).0 as u32))
    }
}

pub(super) fn decode(graph: &mut Graph, program: &Program<'_>, roots: &[TypeIndex]) -> Result<Findings> {
    let (unit, allowance, mut findings) = (&program.units[0], Allowance::new(program), Findings::default());
    let numbering = Mentions { records: unit.types.range(), indexes: IndexSet::default() };
    let source = program.source(unit);
    let mut decoder = Decoder {
        unit,
        source,
        numbering,
        block: graph.block(),
        findings: &mut findings,
        counter: allowance.counter(),
    };
    let listed: Vec<_> = roots.iter().map(|&root| decoder.id(root)).collect();

    let (mut nodes, mut held, mut opened) = (Vec::<Entry>::new(), listed.clone(), HashSet::default());
    loop {
        // Whatever is mentioned gets a node. A named type is only declared, until something holds it by value.
        while let Some(&index) = decoder.numbering.indexes.get_index(nodes.len()) {
            let node = match decoder.decode(unit.types.get(index)) {
                Decoded::Node(node) => node,
                Decoded::Named(ty) => decoder.declare(&ty),
            };
            // An array's length is in bytes, so even behind a pointer it needs its element's size.
            if let Node::SizedArray { element, .. } = node {
                held.push(element);
            }
            nodes.push(Entry { node, file: unit.file, record: index.0 });
        }
        let Some(id) = held.pop() else { break };
        let position = id.0.checked_sub(primitives::COUNT).filter(|_| opened.insert(id));
        let Some(entry) = position.and_then(|position| nodes.get_mut(position as usize)) else { continue };
        match entry.node {
            Node::Modified { target: inner, .. } | Node::BitField { storage: inner, .. } => held.push(inner),
            Node::Declared { .. } => entry.node = open(&mut decoder, TypeIndex(entry.record), id, &mut held),
            _ => {}
        }
    }
    drop(decoder);
    allowance.check(program)?;
    graph.nodes.extend(nodes);
    graph.listed = listed;
    Ok(findings)
}

/// Resolves or defines a named type, and adds what it holds to `held`.
fn open(decoder: &mut Decoder<'_, Mentions>, index: TypeIndex, id: TypeId, held: &mut Vec<TypeId>) -> Node {
    let unit = decoder.unit;
    let ty = match decoder.decode(unit.types.get(index)) {
        Decoded::Named(ty) => ty,
        Decoded::Node(node) => return node,
    };
    let (members, rivals) = (decoder.block.members.len(), decoder.findings.rivals.len());
    let node = if ty.is_forward_reference() { decoder.resolve(index, id, &ty) } else { decoder.define(id, &ty) };
    if let Node::Alias(definition) = node {
        held.push(definition);
    }
    held.extend(decoder.findings.rivals[rivals..].iter().flat_map(|(_, rivals)| rivals));
    held.extend(
        decoder.block.members[members..].iter().filter(|member| member.kind.is_placed()).map(|member| member.ty),
    );
    node
}
