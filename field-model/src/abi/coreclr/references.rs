//! Where a struct holds references, and the check that explicit layout hides none from the garbage collector.

use smallvec::SmallVec;

use super::{Cause, Field, Machine, Place, Refusal, Storage};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Content {
    Data,
    Reference,
    ByRef,
    /// Stands for more runs than [`limits::CLR_REFERENCE_RUNS`].
    Untracked,
}

#[derive(Clone, Copy, Debug)]
struct Run {
    start: u32,
    end: u32,
    content: Content,
}

impl Run {
    // The caller has refused every type whose offsets pass 27 bits.
    fn new(place: Place, content: Content) -> Self {
        Self { start: place.offset as u32, end: place.end() as u32, content }
    }

    fn moved(self, by: u64) -> Self {
        Self { start: self.start + by as u32, end: self.end + by as u32, ..self }
    }
}

/// What each byte of a struct holds, in order. Empty for a struct of plain data.
#[derive(Clone, Debug, Default)]
pub(super) struct ReferenceMap(Box<[Run]>);

impl ReferenceMap {
    /// The map of a struct of `size` bytes that holds `count` copies of these fields.
    pub(super) fn new(fields: &[Field<'_>], places: &[Place], size: u64, count: u64, by_ref_like: bool) -> Self {
        let whole = |content| Self(Box::new([Run::new(Place { offset: 0, size }, content)]));
        let mut runs: SmallVec<[Run; 16]> =
            fields.iter().zip(places).flat_map(|(field, &place)| runs_of(field.storage, place)).collect();
        runs.sort_unstable_by_key(|run| run.start);
        if by_ref_like {
            // The runtime walks a ref struct's fields: its padding, and all elements but the first, count as free.
            return if runs.len() > limits::CLR_REFERENCE_RUNS {
                whole(Content::Untracked)
            } else {
                Self(runs.as_slice().into())
            };
        }

        runs.retain(|run| run.content != Content::Data);
        let stride = size / count;
        let mut map: Vec<Run> = Vec::new();
        if let [only] = runs[..]
            && u64::from(only.end - only.start) == stride
        {
            return whole(only.content);
        }
        let mut end = 0;
        for run in (0..count).flat_map(|element| runs.iter().map(move |run| run.moved(element * stride))) {
            match map.last_mut() {
                Some(last) if run.start <= end && run.content == last.content => last.end = last.end.max(run.end),
                _ if run.start > end => map.extend([Run { start: end, end: run.start, content: Content::Data }, run]),
                _ => map.push(run),
            }
            end = end.max(run.end);
            if map.len() > limits::CLR_REFERENCE_RUNS {
                return whole(Content::Untracked);
            }
        }
        if u64::from(end) < size {
            map.push(Run { start: end, end: size as u32, content: Content::Data });
        }
        Self(map.into())
    }
}

fn runs_of(storage: Storage<'_>, place: Place) -> impl Iterator<Item = Run> {
    let (whole, parts): (_, &[Run]) = match storage {
        Storage::Reference => (Some(Content::Reference), &[]),
        Storage::ByRef => (Some(Content::ByRef), &[]),
        Storage::Value(shape) if shape.has_references || shape.by_ref_like => (None, &shape.references.0),
        Storage::Value(_) | Storage::Scalar(_) => (Some(Content::Data), &[]),
    };
    let parts = parts.iter().map(move |run| run.moved(place.offset));
    whole.map(|content| Run::new(place, content)).into_iter().chain(parts)
}

/// Checks that every reference is aligned, and shares its bytes only with references of its own kind.
pub(super) fn check(machine: Machine, fields: &[Field<'_>], places: &[Place]) -> Result<(), Refusal> {
    let mut runs = Vec::new();
    for (index, (field, &place)) in fields.iter().zip(places).enumerate() {
        for run in runs_of(field.storage, place) {
            if run.content != Content::Data && !u64::from(run.start).is_multiple_of(machine.pointer()) {
                return Err(Cause::MisalignedReference.at(index));
            }
            runs.push((run, index));
        }
    }
    runs.sort_by_key(|(run, _)| run.start);

    // For each kind of content, the run that reaches furthest so far.
    let mut furthest: [Option<(Run, usize)>; 4] = [None; 4];
    for (run, index) in runs {
        for &(earlier, owner) in furthest.iter().flatten().filter(|(earlier, _)| earlier.end > run.start) {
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
