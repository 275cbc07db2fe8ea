//! Every record of every unit, on all cores. Ids follow from type indexes, so no thread waits for another.

use std::ops::Range;

use codeview_leaf::TypeIndex;
use codeview_leaf::record::UserType;
use foldhash::HashSet;
use foldhash::fast::RandomState;
use rayon::prelude::*;

use super::allowance::Allowance;
use super::decoder::{Decoded, Decoder, Findings, Numbering};
use super::pairing::{self, UniqueNames};
use super::program::Program;
use super::{primitives, superseded};
use crate::graph::{Block, Entry, Graph, Node, TypeId};
use crate::parallel;
use crate::{Error, Result};

/// The bytes of records in one job. It does not depend on the number of threads, so neither does the graph.
const JOB_BYTES: usize = 256 << 10;
/// Well under the number of blocks that a graph can have.
const MOST_JOBS: usize = 8192;

/// Where each unit's own records lie among the nodes.
pub(super) struct NodeRanges {
    units: Vec<UnitNumbering>,
    end: u32,
}

/// A run of type indexes with consecutive ids.
#[derive(Clone, Copy, Default)]
struct Span {
    first_index: u32,
    first_id: u32,
    count: u32,
}

impl Span {
    #[inline]
    fn id(self, index: TypeIndex) -> Option<TypeId> {
        let position = index.0.wrapping_sub(self.first_index);
        (position < self.count).then(|| TypeId(self.first_id + position))
    }

    fn before(mut self, end: TypeIndex) -> Self {
        self.count = self.count.min(end.0.saturating_sub(self.first_index));
        self
    }
}

/// The ids of one unit's own records, and of those that it takes from a precompiled header.
#[derive(Clone, Copy)]
pub(super) struct UnitNumbering {
    own: Span,
    header: Span,
}

impl UnitNumbering {
    #[inline]
    pub(super) fn get(&self, index: TypeIndex) -> Option<TypeId> {
        if index.0 < primitives::COUNT {
            return Some(primitives::id(index));
        }
        self.own.id(index).or_else(|| self.header.id(index))
    }
}

impl Numbering for UnitNumbering {
    #[inline]
    fn id(&mut self, index: TypeIndex) -> Option<TypeId> {
        self.get(index)
    }
}

impl NodeRanges {
    pub(super) fn new(program: &Program<'_>) -> Result<Self> {
        let mut units = Vec::<UnitNumbering>::new();
        let mut end = primitives::COUNT;
        for unit in &program.units {
            let records = unit.own_records();
            let own = Span {
                first_index: records.start.0,
                first_id: end,
                count: records.end.0 - records.start.0,
            };
            let header = match unit.header.and_then(|header| units.get(header.unit)) {
                Some(header) => header.own.before(records.start),
                None => Span::default(),
            };
            units.push(UnitNumbering { own, header });
            end = end.saturating_add(own.count);
            if end >= 1 << 31 {
                return Err(Error::malformed(
                    program.path(),
                    "it has more than 2^31 type records",
                ));
            }
        }
        Ok(Self { units, end })
    }

    pub(super) fn numbering(&self, unit: usize) -> UnitNumbering {
        self.units[unit]
    }

    pub(super) fn unit_of(&self, id: TypeId) -> usize {
        self.units
            .partition_point(|unit| unit.own.first_id <= id.0)
            .saturating_sub(1)
    }
}

/// Consecutive records: a part of a large unit, or several small ones.
#[derive(Default)]
struct Job {
    /// Each is a unit, and some of its records.
    parts: Vec<(usize, Range<TypeIndex>)>,
    bytes: usize,
}

impl Job {
    fn record_count(&self) -> usize {
        self.parts
            .iter()
            .map(|(_, records)| (records.end.0 - records.start.0) as usize)
            .sum()
    }
}

fn jobs(program: &Program<'_>) -> Vec<Job> {
    let job_bytes = JOB_BYTES.max(program.byte_len() / MOST_JOBS);
    let mut jobs = Vec::new();
    let mut job = Job::default();
    for (number, unit) in program.units.iter().enumerate() {
        let parts = if unit.header.is_some() {
            vec![unit.own_records()]
        } else {
            unit.types.split(unit.own_bytes().div_ceil(job_bytes))
        };
        let part_bytes = unit.own_bytes() / parts.len().max(1);
        for part in parts {
            job.parts.push((number, part));
            job.bytes += part_bytes;
            if job.bytes >= job_bytes / 2 {
                jobs.push(std::mem::take(&mut job));
            }
        }
    }
    if !job.parts.is_empty() {
        jobs.push(job);
    }
    jobs
}

/// What all jobs share.
struct Context<'a> {
    program: &'a Program<'a>,
    ranges: &'a NodeRanges,
    allowance: Allowance,
    hasher: RandomState,
}

pub(super) fn decode(
    graph: &mut Graph,
    program: &Program<'_>,
    ranges: &NodeRanges,
) -> Result<Findings> {
    let context = Context {
        program,
        ranges,
        allowance: Allowance::new(program),
        hasher: RandomState::default(),
    };
    let jobs = jobs(program);
    let mut blocks = graph.take_blocks(jobs.len())?;
    add_blank_nodes(graph, (ranges.end - primitives::COUNT) as usize);

    let mut work = Vec::new();
    let mut other_nodes = &mut graph.nodes[primitives::COUNT as usize..];
    for (job, block) in jobs.iter().zip(&mut blocks) {
        let nodes = other_nodes
            .split_off_mut(..job.record_count())
            .unwrap_or_default();
        work.push((job, block, nodes));
    }
    let results = parallel::jobs(work, |(job, block, nodes)| context.run(job, block, nodes));

    for block in blocks {
        graph.put_block(block);
    }
    let mut findings = Findings::default();
    let mut names = Vec::new();
    for (found, unique_names) in results {
        findings.append(found);
        names.push(unique_names);
    }
    for reference in pairing::pair(graph, names) {
        context.resolve_unpaired(graph, reference, &mut findings);
    }
    context.allowance.check(program)?;
    graph.listed = std::mem::take(&mut findings.definitions);
    Ok(findings)
}

/// The first write to fresh memory is a large part of the work, so it is shared out too.
fn add_blank_nodes(graph: &mut Graph, count: usize) {
    let blank = Entry {
        node: Node::NOTHING,
        file: 0,
        record: 0,
    };
    let blanks = rayon::iter::repeat_n(blank, count).with_min_len(JOB_BYTES / size_of::<Entry>());
    graph.nodes.reserve_exact(count);
    graph.nodes.par_extend(blanks);
}

impl Context<'_> {
    fn decoder<'d>(
        &'d self,
        number: usize,
        block: &'d mut Block,
        findings: &'d mut Findings,
    ) -> Decoder<'d, UnitNumbering> {
        let unit = &self.program.units[number];
        Decoder {
            unit,
            source: self.program.source(unit),
            numbering: self.ranges.numbering(number),
            block,
            findings,
            counter: self.allowance.counter(),
        }
    }

    /// Fills `nodes`, one for each record of `job`.
    fn run(&self, job: &Job, block: &mut Block, nodes: &mut [Entry]) -> (Findings, UniqueNames) {
        let mut findings = Findings::default();
        let mut names = UniqueNames::new(&self.hasher);
        let mut nodes = nodes.iter_mut();
        for (number, range) in &job.parts {
            let unit = &self.program.units[*number];
            let mut decoder = self.decoder(*number, block, &mut findings);
            let indexes = (range.start.0..).map(TypeIndex);
            let records = indexes.zip(unit.types.records_in(range.clone()));
            for ((index, record), entry) in records.zip(&mut nodes) {
                let node = match decoder.decode(index, record) {
                    Decoded::Node(node) => node,
                    Decoded::Named(ty) => self.named(&mut decoder, index, &ty, &mut names),
                };
                *entry = Entry {
                    node,
                    file: unit.location.file,
                    record: index.0,
                };
            }
        }
        // Spare room is given back now, not when all jobs are done, so that it never adds up.
        block.members.shrink_to_fit();
        block.definitions.shrink_to_fit();
        names.shrink();
        (findings, names)
    }

    /// The node of a definition or a forward reference. Its unique name is added to `names`, to be paired later.
    #[inline]
    fn named(
        &self,
        decoder: &mut Decoder<'_, UnitNumbering>,
        index: TypeIndex,
        ty: &UserType<'_>,
        names: &mut UniqueNames,
    ) -> Node {
        let id = decoder.id(index);
        // Each object of a library has its own definitions, and few of them, so there they are looked up one by one.
        let unique_name = ty.unique_name.filter(|_| self.program.units.len() == 1);
        if !ty.is_forward_reference() {
            if let Some(unique_name) = unique_name {
                names.add_definition(id, unique_name.0);
            }
            return decoder.define(id, ty);
        }
        let Some(unique_name) = unique_name else {
            return decoder.resolve(index, id, ty);
        };
        names.add_reference(id, unique_name.0, decoder.name(unique_name));
        decoder.declare(ty)
    }

    /// Resolves a reference of the only unit that has no definition or several, or only one without a unique name.
    fn resolve_unpaired(&self, graph: &mut Graph, reference: TypeId, findings: &mut Findings) {
        let index = TypeIndex(graph.nodes[reference.index()].record);
        let mut decoder = self.decoder(0, graph.block(), findings);
        if let Decoded::Named(ty) = decoder.decode(index, self.program.units[0].types.get(index)) {
            let node = decoder.resolve(index, reference, &ty);
            drop(decoder);
            graph.nodes[reference.index()].node = node;
        }
    }
}

/// Takes the superseded definitions out of a whole graph's list.
pub(super) fn unlist_superseded(graph: &mut Graph, program: &Program<'_>, ranges: &NodeRanges) {
    let mut old = HashSet::default();
    for (number, unit) in program.units.iter().enumerate() {
        let own = graph
            .listed
            .iter()
            .filter(|&&id| ranges.unit_of(id) == number);
        let indexes = own.map(|id| TypeIndex(graph.nodes[id.index()].record));
        for index in superseded::among(unit, indexes) {
            old.extend(ranges.numbering(number).get(index));
        }
    }
    if !old.is_empty() {
        graph.listed.retain(|id| !old.contains(id));
    }
}
