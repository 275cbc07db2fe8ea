//! Work on all cores, with results in the order of the input.
//!
//! rayon's iterators are compiled again for every closure, which made them an eighth of this crate's code. Here they
//! see only `dyn Fn`, and are compiled once.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// More pieces than threads even out items of unequal cost.
const PIECES_PER_THREAD: usize = 32;

/// Runs one job for each item. For items that each take long.
pub(crate) fn jobs<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    job: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut slots = Vec::new();
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    run(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(item) = slot.0.take() {
            slot.1 = Some(job(item));
        }
    });
    let mut results = Vec::with_capacity(slots.len());
    for slot in slots {
        if let Ok((_, Some(result))) = slot.into_inner() {
            results.push(result);
        }
    }
    results
}

/// Transforms many small items, at least `least` of them in one job.
pub(crate) fn map<'a, T: Sync, R: Send>(
    items: &'a [T],
    least: usize,
    transform: impl Fn(&'a T) -> R + Sync,
) -> Vec<R> {
    let pieces = jobs(items.chunks(piece_len(items.len(), least)), |piece| {
        let mut results = Vec::with_capacity(piece.len());
        for item in piece {
            results.push(transform(item));
        }
        results
    });
    let mut results = Vec::with_capacity(items.len());
    for mut piece in pieces {
        results.append(&mut piece);
    }
    results
}

/// Changes many small items in place.
pub(crate) fn for_each<T: Send>(items: &mut [T], change: impl Fn(&mut T) + Sync) {
    let len = piece_len(items.len(), 1);
    jobs(items.chunks_mut(len), |piece| {
        for item in piece {
            change(item);
        }
    });
}

/// One job runs on this thread, so that a small question starts no others.
fn run(count: usize, job: &(dyn Fn(usize) + Sync)) {
    match count {
        0 => {}
        1 => job(0),
        _ => (0..count).into_par_iter().with_max_len(1).for_each(job),
    }
}

fn piece_len(count: usize, least: usize) -> usize {
    if count <= least {
        return least.max(1);
    }
    let pieces = rayon::current_num_threads() * PIECES_PER_THREAD;
    count.div_ceil(pieces).max(least)
}
