//! The bytes that a class takes as a base. Unless it is a POD, a derived class may use its tail padding.

use foldhash::{HashMap, HashSet};

use super::class::{Class, Classes, Pod, field_start};
use crate::abi::solution::Solution;
use crate::graph::TypeId;

pub(super) fn find_all(classes: &Classes<'_>, solution: &mut Solution) {
    let mut overlaps = Overlaps::default();
    for class in classes.iter().rev() {
        overlaps.add_bases_of(classes, class);
    }
    let mut sizes = HashMap::default();
    for class in classes.iter() {
        let size = base_size(class, &overlaps, &sizes).min(class.size());
        sizes.insert(class.id(), size);
        if class.recorded.size().is_some() {
            solution.set_base_size(class.recorded, size);
        }
    }
}

/// `sizes` has those of its bases.
fn base_size(class: &Class<'_>, overlaps: &Overlaps, sizes: &HashMap<TypeId, u64>) -> u64 {
    if class.is_empty || overlaps.wholly.contains(&class.id()) {
        return 0;
    }
    if overlaps.in_tail.contains(&class.id()) {
        return class.data_size;
    }
    let has_unknown_end = class.missing.is_some() || class.has_open_end;
    if has_unknown_end && class.virtual_bases.is_empty() {
        return class.size();
    }
    match class.pod {
        Pod::Likely => class.size(),
        Pod::Unlikely => class.data_size,
        Pod::No => {
            let mut size = class.data_size;
            for base in class.recorded.non_virtual_bases() {
                if let (Some(offset), Some(&base_size)) =
                    (base.offset(), sizes.get(&base.ty().id()))
                {
                    size = size.max(offset.checked_add(base_size).unwrap_or(0));
                }
            }
            size
        }
    }
}

/// The classes that some derived class puts something inside, which shows that they are smaller than they seem.
#[derive(Default)]
struct Overlaps {
    /// Their tail padding is used, so they are no PODs.
    in_tail: HashSet<TypeId>,
    /// They share their address, so their fields are `[[no_unique_address]]`.
    wholly: HashSet<TypeId>,
}

impl Overlaps {
    /// The classes that derive from `class` have been added.
    fn add_bases_of(&mut self, classes: &Classes<'_>, class: &Class<'_>) {
        let bases = placed_bases(classes, class);
        if bases.is_empty() {
            return;
        }
        let starts = starts_of_data(classes, class, &bases);
        for PlacedBase {
            base,
            offset,
            is_virtual,
        } in bases
        {
            let next = starts.get(starts.partition_point(|&start| start <= offset));
            let end = match next {
                Some(&next) => next,
                None if !is_virtual && self.in_tail.contains(&class.id()) => class.data_size,
                None => class.size(),
            };
            if end.saturating_sub(offset) < base.size() {
                self.in_tail.insert(base.id());
            }
            let shares_address = starts.binary_search(&offset).is_ok()
                || (offset == 0 && class.is_dynamic)
                || self.wholly.contains(&class.id());
            if base.may_be_empty && shares_address {
                self.wholly.insert(base.id());
            }
        }
    }
}

/// A base whose offset is known.
struct PlacedBase<'a, 'g> {
    base: &'a Class<'g>,
    offset: u64,
    is_virtual: bool,
}

fn placed_bases<'a, 'g>(classes: &'a Classes<'g>, class: &Class<'_>) -> Vec<PlacedBase<'a, 'g>> {
    let mut bases = Vec::new();
    for member in class.recorded.non_virtual_bases() {
        if let (Some(base), Some(offset)) = (classes.held(member), member.offset()) {
            bases.push(PlacedBase {
                base,
                offset,
                is_virtual: false,
            });
        }
    }
    for virtual_base in &class.virtual_bases {
        if let (Some(base), Some(offset)) = (classes.get(virtual_base.class), virtual_base.offset) {
            bases.push(PlacedBase {
                base,
                offset,
                is_virtual: true,
            });
        }
    }
    bases
}

/// The offsets of the bases and fields that surely take room, in order.
fn starts_of_data(
    classes: &Classes<'_>,
    class: &Class<'_>,
    bases: &[PlacedBase<'_, '_>],
) -> Vec<u64> {
    let bases = bases.iter().filter(|placed| !placed.base.may_be_empty);
    let fields = class
        .recorded
        .fields()
        .filter(|&field| !classes.may_be_empty(field));
    let mut starts: Vec<_> = bases.map(|placed| placed.offset).collect();
    starts.extend(fields.filter_map(field_start));
    starts.sort_unstable();
    starts
}
