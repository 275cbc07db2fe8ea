//! Where a struct holds references, and the check that explicit layout hides none from the garbage collector.

use smallvec::SmallVec;

use crate::abi::clr::{
    Cause, Content, Field, FieldRange, Machine, ReferenceMap, Refusal, Run, Storage,
};
use crate::limits;
use crate::sorting::Sort;

impl Run {
    // The caller has refused every type whose offsets pass 27 bits.
    fn new(range: FieldRange, content: Content) -> Self {
        Self {
            start: range.offset as u32,
            end: range.end() as u32,
            content,
        }
    }

    fn moved(self, by: u64) -> Self {
        Self {
            start: self.start + by as u32,
            end: self.end + by as u32,
            ..self
        }
    }
}

/// The map of a struct of `size` bytes that holds `count` copies of these fields.
pub(super) fn map(
    fields: &[Field<'_>],
    ranges: &[FieldRange],
    size: u64,
    count: u64,
    by_ref_like: bool,
) -> ReferenceMap {
    let mut runs: SmallVec<[Run; 16]> = SmallVec::new();
    for (field, &range) in fields.iter().zip(ranges) {
        runs.extend(runs_of(field.storage, range));
    }
    runs.order_by_key(|run| run.start);
    if by_ref_like {
        // The runtime walks a ref struct's fields: its padding, and all elements but the first, count as free.
        if runs.len() > limits::CLR_REFERENCE_RUNS {
            return uniform(size, Content::Untracked);
        }
        return ReferenceMap(runs.as_slice().into());
    }

    runs.retain(|run| run.content != Content::Data);
    let stride = size / count;
    if let [only] = runs[..]
        && u64::from(only.end - only.start) == stride
    {
        return uniform(size, only.content);
    }
    let mut map = MapBuilder::default();
    for element in 0..count {
        for run in &runs {
            map.add(run.moved(element * stride));
            if map.runs.len() > limits::CLR_REFERENCE_RUNS {
                return uniform(size, Content::Untracked);
            }
        }
    }
    map.add_data_up_to(size as u32);
    ReferenceMap(map.runs.into())
}

/// The map of a struct whose bytes all hold the same.
fn uniform(size: u64, content: Content) -> ReferenceMap {
    ReferenceMap(Box::new([Run::new(
        FieldRange { offset: 0, size },
        content,
    )]))
}

/// Joins runs that come in the order of their starts, and fills the gaps between them with data.
#[derive(Default)]
struct MapBuilder {
    runs: Vec<Run>,
    end: u32,
}

impl MapBuilder {
    fn add(&mut self, run: Run) {
        match self.runs.last_mut() {
            Some(last) if run.start <= self.end && run.content == last.content => {
                last.end = last.end.max(run.end);
            }
            _ => {
                self.add_data_up_to(run.start);
                self.runs.push(run);
            }
        }
        self.end = self.end.max(run.end);
    }

    fn add_data_up_to(&mut self, end: u32) {
        if end > self.end {
            self.runs.push(Run {
                start: self.end,
                end,
                content: Content::Data,
            });
        }
    }
}

fn runs_of(storage: Storage<'_>, range: FieldRange) -> impl Iterator<Item = Run> {
    let (whole, parts): (_, &[Run]) = match storage {
        Storage::Reference => (Some(Content::Reference), &[]),
        Storage::ByRef => (Some(Content::ByRef), &[]),
        Storage::Value(shape) if shape.has_references || shape.by_ref_like => {
            (None, &shape.references.0)
        }
        Storage::Value(_) | Storage::Scalar(_) => (Some(Content::Data), &[]),
    };
    let parts = parts.iter().map(move |run| run.moved(range.offset));
    whole
        .map(|content| Run::new(range, content))
        .into_iter()
        .chain(parts)
}

/// Checks that every reference is aligned, and shares its bytes only with references of its own kind.
pub(super) fn check(
    machine: Machine,
    fields: &[Field<'_>],
    ranges: &[FieldRange],
) -> Result<(), Refusal> {
    let mut runs = Vec::new();
    for (index, (field, &range)) in fields.iter().zip(ranges).enumerate() {
        for run in runs_of(field.storage, range) {
            if run.content != Content::Data
                && !u64::from(run.start).is_multiple_of(machine.pointer())
            {
                return Err(Cause::MisalignedReference.at(index));
            }
            runs.push((run, index));
        }
    }
    runs.order_by_key(|(run, _)| run.start);

    // For each kind of content, the run that reaches furthest so far.
    let mut furthest: [Option<(Run, usize)>; 4] = [None; 4];
    for (run, index) in runs {
        for &(earlier, owner) in furthest.iter().flatten() {
            if earlier.end <= run.start {
                continue;
            }
            if run.content == Content::Untracked || earlier.content == Content::Untracked {
                return Err(Cause::TooManyReferences.at(index.max(owner)));
            }
            if run.content != earlier.content {
                return Err(Cause::OverlappedReference.at(index.max(owner)));
            }
        }
        let slot = &mut furthest[run.content as usize];
        if slot.is_none_or(|(earlier, _)| run.end > earlier.end) {
            *slot = Some((run, index));
        }
    }
    Ok(())
}
