//! Every record of every unit, on all cores. Ids follow from type indexes, so no thread waits for another.

use std::ops::Range;

use codeview_leaf::TypeIndex;
use rayon::prelude::*;

use super::allowance::Allowance;
use super::decoder::{Decoded, Decoder, Findings, Numbering};
use super::pairing::{self, UniqueNames};
use super::primitives;
use super::program::Program;
use crate::graph::{Block, Entry, Graph, Node, TypeId};
use crate::{Error, Result};

/// The bytes of records in one job. It does not depend on the number of threads, so neither does the graph.
const JOB_BYTES: usize = 256 << 10;
/// Well under the number of blocks that a graph can have.
const JOBS: usize = 8192;

/// Where each unit's own records lie among the nodes.
pub(super) struct Layout {
    units: Vec<Offsets>,
    end: u32,
}

/// A run of type indexes with consecutive ids.
#[derive(Clone, Copy, Default)]
struct Span {
    first_index: u32,
    first_id: u32,
    count: u32,
}

/// The numbering of one unit: its own records, and those that it takes from a precompiled header.
#[derive(Clone, Copy)]
pub(super) struct Offsets {
    own: Span,
    header: Span,
}

impl Offsets {
    #[inline]
    pub(super) fn get(&self, index: TypeIndex) -> Option<TypeId> {
        let within = |span: Span| {
            let position = index.0.wrapping_sub(span.first_index);
            (position < span.count).then(|| TypeId(span.first_id + position))
        };
        within(self.own)
            .or_else(|| within(self.header))
            .or_else(|| (index.0 < primitives::COUNT).then(|| primitives::id(index)))
    }
}

impl Numbering for Offsets {
    #[inline]
    fn id(&mut self, index: TypeIndex) -> Option<TypeId> {
        self.get(index)
    }
}

impl Layout {
    pub(super) fn new(program: &Program<'_>) -> Result<Self> {
        let mut layout = Self {
            units: Vec::new(),
            end: primitives::COUNT,
        };
        for unit in &program.units {
            let Range { start, end } = unit.own_records();
            let own = Span {
                first_index: start.0,
                first_id: layout.end,
                count: end.0 - start.0,
            };
            let header = unit
                .header
                .and_then(|header| layout.units.get(header.unit))
                .map_or(Span::default(), |header| Span {
                    count: header
                        .own
                        .count
                        .min(start.0.saturating_sub(header.own.first_index)),
                    ..header.own
                });
            layout.units.push(Offsets { own, header });
            layout.end = (layout
                .end
                .checked_add(own.count)
                .filter(|&end| end < 1 << 31))
            .ok_or_else(|| {
                Error::malformed(
                    program.files[0].path(),
                    "it has more than 2^31 type records",
                )
            })?;
        }
        Ok(layout)
    }

    pub(super) fn numbering(&self, unit: usize) -> Offsets {
        self.units[unit]
    }

    pub(super) fn unit_of(&self, id: TypeId) -> usize {
        self.units
            .partition_point(|unit| unit.own.first_id <= id.0)
            .saturating_sub(1)
    }
}

/// Consecutive records: a part of a large unit, or several small ones.
type Job = Vec<(usize, Range<TypeIndex>)>;

fn jobs(program: &Program<'_>) -> Vec<Job> {
    let job_bytes = JOB_BYTES.max(program.byte_len() / JOBS);
    let (mut jobs, mut filled) = (Vec::<Job>::new(), job_bytes);
    for (number, unit) in program.units.iter().enumerate() {
        let own = unit.own_records();
        let parts = if unit.header.is_some() {
            vec![own]
        } else {
            unit.types.split(unit.own_bytes().div_ceil(job_bytes))
        };
        let part_bytes = unit.own_bytes() / parts.len().max(1);
        for part in parts {
            if filled >= job_bytes / 2 {
                jobs.push(Job::new());
                filled = 0;
            }
            filled += part_bytes;
            jobs.last_mut()
                .into_iter()
                .for_each(|job| job.push((number, part.clone())));
        }
    }
    jobs
}

pub(super) fn decode(
    graph: &mut Graph,
    program: &Program<'_>,
    layout: &Layout,
) -> Result<Findings> {
    let (jobs, allowance) = (jobs(program), Allowance::new(program));
    let mut blocks = graph.take_blocks(jobs.len())?;
    let count = (layout.end - primitives::COUNT) as usize;
    let blank = Entry {
        node: Node::NOTHING,
        file: 0,
        record: 0,
    };
    graph.nodes.reserve_exact(count);
    // The first write to fresh memory is a large part of the work, so it is shared out too.
    graph.nodes.par_extend(
        rayon::iter::repeat_n(blank, count).with_min_len(JOB_BYTES / size_of::<Entry>()),
    );

    let mut rest = &mut graph.nodes[primitives::COUNT as usize..];
    let mut share = |job: &Job| {
        let count: u32 = job
            .iter()
            .map(|(_, range)| range.end.0 - range.start.0)
            .sum();
        rest.split_off_mut(..count as usize).unwrap_or_default()
    };
    let work: Vec<_> = jobs
        .iter()
        .zip(&mut blocks)
        .map(|(job, block)| (job, block, share(job)))
        .collect();
    let hasher = foldhash::fast::RandomState::default();
    let run = |(job, block, nodes)| {
        let mut names = UniqueNames::new(&hasher);
        (
            run(program, layout, &allowance, job, block, nodes, &mut names),
            names,
        )
    };
    let (parts, names): (Vec<_>, Vec<_>) = work.into_par_iter().with_max_len(1).map(run).unzip();

    blocks.into_iter().for_each(|block| graph.put_block(block));
    let mut findings = Findings::default();
    parts.into_iter().for_each(|part| findings.append(part));
    let unpaired = pairing::pair(graph, names);
    resolve_singly(graph, program, layout, &allowance, &unpaired, &mut findings);
    allowance.check(program)?;
    graph.listed = std::mem::take(&mut findings.definitions);
    Ok(findings)
}

/// Resolves the references that have no definition or several, or only one without a unique name.
fn resolve_singly(
    graph: &mut Graph,
    program: &Program<'_>,
    layout: &Layout,
    allowance: &Allowance,
    references: &[TypeId],
    findings: &mut Findings,
) {
    let (unit, numbering) = (&program.units[0], layout.numbering(0));
    for &id in references {
        let (index, source) = (
            TypeIndex(graph.nodes[id.index()].record),
            program.source(unit),
        );
        let mut decoder = Decoder {
            unit,
            source,
            numbering,
            block: graph.block(),
            findings,
            counter: allowance.counter(),
        };
        if let Decoded::Named(ty) = decoder.decode(index, unit.types.get(index)) {
            let node = decoder.resolve(index, id, &ty);
            drop(decoder);
            graph.nodes[id.index()].node = node;
        }
    }
}

fn run(
    program: &Program<'_>,
    layout: &Layout,
    allowance: &Allowance,
    job: &Job,
    block: &mut Block,
    nodes: &mut [Entry],
    names: &mut UniqueNames,
) -> Findings {
    // Each object of a library has its own definitions, and few of them.
    let pairs = program.units.len() == 1;
    let mut findings = Findings::default();
    let mut nodes = nodes.iter_mut();
    for (number, range) in job {
        let (unit, numbering) = (&program.units[*number], layout.numbering(*number));
        let (source, counter) = (program.source(unit), allowance.counter());
        let mut decoder = Decoder {
            unit,
            source,
            numbering,
            block: &mut *block,
            findings: &mut findings,
            counter,
        };
        let records = (range.start.0..)
            .map(TypeIndex)
            .zip(unit.types.records_in(range.clone()));
        for ((index, record), entry) in records.zip(&mut nodes) {
            let node = match decoder.decode(index, record) {
                Decoded::Node(node) => node,
                Decoded::Named(ty) => match (decoder.id(index), ty.unique_name.filter(|_| pairs)) {
                    (id, Some(unique_name)) if ty.is_forward_reference() => {
                        names.add_reference(id, unique_name.0, decoder.name(unique_name));
                        decoder.declare(&ty)
                    }
                    (id, None) if ty.is_forward_reference() => decoder.resolve(index, id, &ty),
                    (id, unique_name) => {
                        unique_name.inspect(|unique_name| names.add_definition(id, unique_name.0));
                        decoder.define(id, &ty)
                    }
                },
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
    findings
}

/// Takes the superseded definitions out of a whole graph's list.
pub(super) fn unlist_superseded(graph: &mut Graph, program: &Program<'_>, layout: &Layout) {
    for (number, unit) in program.units.iter().enumerate() {
        let own = graph
            .listed
            .iter()
            .filter(|&&id| layout.unit_of(id) == number);
        let old = super::superseded::among(
            unit,
            own.map(|id| TypeIndex(graph.nodes[id.index()].record)),
        );
        let old: foldhash::HashSet<_> = old
            .into_iter()
            .filter_map(|index| layout.numbering(number).get(index))
            .collect();
        if !old.is_empty() {
            graph.listed.retain(|id| !old.contains(id));
        }
    }
}
