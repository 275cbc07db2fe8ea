//! The bytes that a class takes as a base. Unless it is plain old data, a derived class may use its tail padding.

use foldhash::{HashMap, HashSet};

use super::class::{Class, Classes, Pod};
use crate::abi::classes::Edits;
use crate::graph::{Definition, Member, MemberKind, TypeId};

/// `order` has each class after its bases.
pub(super) fn settle(classes: &Classes<'_>, order: &[Definition<'_>], edits: &mut Edits) {
    let mut sizes = HashMap::<TypeId, u64>::default();
    let (mut shortened, mut emptied) = (HashSet::default(), HashSet::default());
    // What a derived class puts inside a base shows that the base is smaller than it seems.
    for class in order
        .iter()
        .rev()
        .filter_map(|definition| classes.get(definition.id()))
    {
        let (id, starts) = (class.definition.id(), starts(classes, class));
        for (base, offset, is_virtual) in bases(classes, class) {
            let [at, after] = [offset, offset.saturating_add(1)]
                .map(|it| starts.partition_point(|&start| start < it));
            let limit = if shortened.contains(&id) && !is_virtual {
                class.data_end
            } else {
                class.size()
            };
            if starts
                .get(after)
                .map_or(limit, |&next| next)
                .saturating_sub(offset)
                < base.size()
            {
                shortened.insert(base.definition.id());
            }
            let has_company =
                after > at || (offset == 0 && class.is_dynamic) || emptied.contains(&id);
            if base.may_be_empty && has_company {
                emptied.insert(base.definition.id());
            }
        }
    }
    for class in order
        .iter()
        .filter_map(|definition| classes.get(definition.id()))
    {
        let id = class.definition.id();
        let size = if class.is_empty || emptied.contains(&id) {
            0
        } else if (class.missing.is_some() || class.has_open_end)
            && class.virtual_bases.is_empty()
            && !shortened.contains(&id)
        {
            class.size()
        } else if shortened.contains(&id) || class.pod == Pod::Unlikely {
            class.data_end
        } else if class.pod == Pod::Likely {
            class.size()
        } else {
            let end = |base: Member<'_>| base.offset()?.checked_add(*sizes.get(&base.ty().id())?);
            class
                .definition
                .members_of(&[MemberKind::Base])
                .filter_map(end)
                .fold(class.data_end, u64::max)
        };
        sizes.insert(id, size.min(class.size()));
    }
    let sizes = order
        .iter()
        .filter(|it| it.size().is_some())
        .filter_map(|it| Some((it.id(), *sizes.get(&it.id())?)));
    edits.base_sizes.extend(sizes);
}

/// The bases whose offsets are known, and whether each is virtual.
fn bases<'a, 'g>(
    classes: &'a Classes<'g>,
    class: &'a Class<'g>,
) -> impl Iterator<Item = (&'a Class<'g>, u64, bool)> {
    let plain = class.definition.members_of(&[MemberKind::Base]);
    let plain = plain.filter_map(|base| Some((classes.held(base)?, base.offset()?, false)));
    plain.chain(
        class
            .virtual_bases
            .iter()
            .filter_map(|base| Some((classes.get(base.class)?, base.offset?, true))),
    )
}

/// The offsets of the bases and fields that surely take room, in order.
fn starts(classes: &Classes<'_>, class: &Class<'_>) -> Vec<u64> {
    let mut starts: Vec<_> = bases(classes, class)
        .filter(|(base, ..)| !base.may_be_empty)
        .map(|(_, at, _)| at)
        .collect();
    let is_big_endian = class.definition.graph().byte_order() == crate::graph::ByteOrder::Big;
    for field in class
        .definition
        .fields()
        .filter(|&field| !classes.held(field).is_some_and(|it| it.may_be_empty))
    {
        // Outside Windows the unit of a bit field may begin inside the member before it.
        let first_bit = field.bits().map_or(0, |bits| match is_big_endian {
            true => (8 * field.size().unwrap_or(0).min(32))
                .saturating_sub(u64::from(bits.offset) + u64::from(bits.width)),
            false => bits.offset.into(),
        });
        starts.extend(
            field
                .offset()
                .map(|offset| offset.saturating_add(first_bit / 8)),
        );
    }
    starts.sort_unstable();
    starts
}
