//! What follows for a class from its records and its bases, without trying any layouts.

use super::Solver;
use super::class::{Class, Classes, Maybe, VirtualBase};
use super::outline::SCALAR_ALIGNMENT;
use crate::abi::classes::{alignment_of, held_class};
use crate::abi::rules::{VirtualBaseOrder, msvc};
use crate::graph::{Member, MemberKind, RecordedClass, TypeId};

/// Each takes memory that no record paid for.
const STEPS_PER_UNLISTED_BASE: usize = 256;

impl<'g> Solver<'_, 'g> {
    /// Adds a class, unless it is there. Its bases come first. It has a `base_size` unless it needs measuring.
    pub(super) fn describe(&mut self, recorded: RecordedClass<'g>) {
        if self.classes.get(recorded.id()).is_some() {
            return;
        }
        narrow_bases(&mut self.classes, recorded);
        let order = self.all_virtual_bases(recorded);
        self.vftables
            .add(recorded, &order, &mut self.budget, self.solution);
        let mut class = Class {
            recorded,
            has_vfptr: self.vftables.starts_with_vfptr(recorded.id()),
            virtual_bases: order
                .into_iter()
                .map(|base| VirtualBase::new(base, Maybe::Perhaps))
                .collect(),
            order_is_open: false,
            base_size: None,
            least_size: self.classes.least_size(recorded),
            natural_alignment: None,
            footprints: None,
            may_start_empty: false,
            may_end_empty: false,
        };
        if class.virtual_bases.is_empty() {
            class.natural_alignment = natural_alignment(&self.classes, recorded);
            class.base_size = evident_base_size(&self.classes, &class);
        }
        self.classes.insert(class);
    }

    /// The field list alone will not do: clang leaves out an indirect virtual base that is also a direct non-virtual one.
    fn all_virtual_bases(&mut self, class: RecordedClass<'g>) -> VirtualBaseOrder<TypeId> {
        let mut order = VirtualBaseOrder::default();
        for base in class.bases() {
            let mut inherited = self
                .classes
                .held(base)
                .map_or(&[][..], |base| &base.virtual_bases);
            if self.budget.spend(inherited.len()).is_err() {
                inherited = &[];
            }
            let is_virtual = base.kind() == MemberKind::VirtualBase;
            msvc::add_virtual_bases(
                &mut order,
                base.ty().id(),
                is_virtual,
                inherited.iter().map(|base| base.class),
            );
        }
        order.extend(class.virtual_bases().map(|base| base.ty().id()));
        let unlisted = order.len().saturating_sub(class.virtual_bases().count());
        self.budget.charge(unlisted * STEPS_PER_UNLISTED_BASE);
        order
    }
}

fn natural_alignment(classes: &Classes<'_>, class: RecordedClass<'_>) -> Option<u64> {
    let mut most = 1;
    for member in class.members().filter(|member| member.kind().is_placed()) {
        let alignment = match (held_class(member), member.ty().innermost().size()) {
            (None, Some(scalar_size)) => alignment_of(scalar_size).min(SCALAR_ALIGNMENT),
            _ if member.kind().is_base() => classes
                .held(member)
                .and_then(|base| base.natural_alignment)
                .unwrap_or(1),
            _ => 1,
        };
        if !member.offset()?.is_multiple_of(alignment) {
            return None;
        }
        most = most.max(alignment);
    }
    Some(most)
}

/// The non-virtual size of the many classes that need no measuring: those whose tail is no more than the padding for one
/// of their scalars.
fn evident_base_size(classes: &Classes<'_>, class: &Class<'_>) -> Option<u64> {
    let size = class.recorded.size()?;
    let end = classes.data_end(class.recorded);
    let tail = size.saturating_sub(end);
    (end > 0 && tail < class.natural_alignment?).then_some(size)
}

/// MSVC puts nothing in the tail padding of a base. So a member that starts there shows that the base has one of its
/// smaller footprints, although its own records allow a simpler one.
fn narrow_bases(classes: &mut Classes<'_>, class: RecordedClass<'_>) {
    let mut starts = None;
    for member in class.non_virtual_bases() {
        let (Some(offset), Some(base)) = (member.offset(), classes.held(member)) else {
            continue;
        };
        let (Some(Ok(footprints)), Some(base_size)) = (&base.footprints, base.base_size) else {
            continue;
        };
        let starts = starts.get_or_insert_with(|| starts_of_members(classes, class));
        let Some(next) = starts.get(starts.partition_point(|&start| start <= offset)) else {
            continue;
        };
        let room = next - offset;
        if room >= base_size {
            continue;
        }
        let sizes = footprints.iter().map(|footprint| footprint.extent.size);
        let id = base.recorded.id();
        if let Some(size) = sizes.filter(|&size| size <= room).max()
            && let Some(base) = classes.get_mut(id)
        {
            base.base_size = Some(size);
        }
    }
}

/// The offsets of the fields and non-virtual bases that take room, in order.
fn starts_of_members(classes: &Classes<'_>, class: RecordedClass<'_>) -> Vec<u64> {
    let bases = class.non_virtual_bases().filter(|&base| {
        classes
            .held(base)
            .is_some_and(|base| base.base_size != Some(0))
    });
    let mut starts: Vec<_> = bases
        .chain(class.fields())
        .filter_map(Member::offset)
        .collect();
    starts.sort_unstable();
    starts
}
