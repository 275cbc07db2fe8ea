//! The bit fields that GCC writes.
//!
//! Other compilers give the offset of a bit field's storage unit, and count its bits from there. GCC gives the offset
//! of the struct that declares it, which is 0 unless that struct is anonymous, and counts the bits from there. The
//! count is one byte, so it starts again every 32 bytes. The members before and after a bit field tell how often.

use foldhash::HashMap;

use super::ids::Ids;
use super::symbol_tables::SymbolTables;
use crate::graph::{Datum, Definition, Graph, Node, Run, TypeId};

/// The recorded position of a bit field is its true one modulo this.
const WRAP: u128 = 256;
/// How many of the members before a bit field are looked at. A field with more in its struct has an unknown offset.
const MEMBERS_BEFORE: usize = 1024;
const AMBIGUOUS: &str =
    "GCC records the position of a bit field modulo 256, and more than one position fits";

/// Gives the bit fields that GCC wrote the offsets and positions that other compilers write.
pub(super) fn correct(graph: &mut Graph, ids: &Ids, tables: &SymbolTables<'_>) {
    if !graph
        .nodes
        .iter()
        .any(|entry| matches!(entry.node, Node::BitField { .. }))
    {
        return;
    }
    let units = tables.units_from_gcc();
    if units.is_empty() {
        return;
    }
    let owners = graph
        .definitions()
        .filter(|owner| units.contains(&ids.unit_of(owner.id())));
    let corrections: Vec<_> = owners.flat_map(corrections).collect();
    let ambiguous = Datum::Unknown(graph.block().text(AMBIGUOUS));
    for Correction {
        members,
        index,
        storage,
        width,
        position,
    } in corrections
    {
        let ty = graph.add(Node::BitField {
            storage,
            offset: position.map_or(0, |(_, bit)| bit),
            width,
        });
        let member = &mut graph.members_mut(members)[index];
        member.ty = ty;
        member.set(position.map_or(ambiguous, |(offset, _)| Datum::Offset(offset)));
    }
}

/// A bit field whose record means something else if GCC wrote it.
struct Correction {
    members: Run,
    index: usize,
    storage: TypeId,
    width: u8,
    /// The offset of its storage unit and its position in that unit, if they can be told.
    position: Option<(u64, u8)>,
}

/// A member that is stored in its owner. All numbers count bits, from the owner's start.
#[derive(Clone, Copy)]
struct Stored {
    /// Its position among all members.
    index: usize,
    /// Its recorded offset.
    offset: u128,
    /// The recorded position of a bit field.
    position: Option<u8>,
    width: u128,
    /// The least and the greatest start that it can have.
    starts: (u128, u128),
}

impl Stored {
    /// Whether it may be the first member of an anonymous struct, or an arm of a union.
    fn may_lead(&self) -> bool {
        self.position.is_none_or(|position| position == 0)
    }
}

fn bits(bytes: u64) -> u128 {
    8 * u128::from(bytes)
}

fn corrections(owner: Definition<'_>) -> Vec<Correction> {
    let Some(size) = owner
        .size()
        .filter(|_| owner.members().any(|member| member.bits().is_some()))
    else {
        return Vec::new();
    };
    let members: Vec<_> = owner.members().collect();
    let mut stored: Vec<_> = (members
        .iter()
        .enumerate()
        .filter(|(_, member)| member.kind().is_placed()))
    .filter_map(|(index, member)| {
        let (offset, position) = (
            bits(member.offset()?),
            member.bits().map(|bits| bits.offset),
        );
        let width = member
            .bits()
            .map_or(bits(member.size().unwrap_or(0)), |bits| bits.width.into());
        Some(Stored {
            index,
            offset,
            position,
            width,
            starts: (offset, offset),
        })
    })
    .collect();
    find_starts(&mut stored, bits(size));

    let (mut corrections, mut previous) = (Vec::new(), (0, 0, false));
    for Stored {
        index,
        starts,
        width: bit_count,
        ..
    } in stored
    {
        let member = members[index];
        let (offset, unit_size) = (member.offset().unwrap_or(0), member.size().unwrap_or(0));
        let Node::BitField {
            storage,
            offset: recorded,
            width,
        } = member.ty().node()
        else {
            previous = (offset, unit_size, false);
            continue;
        };
        let position = (starts.0 == starts.1)
            .then(|| unit(starts.0, bit_count, unit_size, previous, size))
            .flatten();
        previous = position.map_or((0, 0, false), |(unit, _)| (unit, unit_size, true));
        if position != Some((offset, recorded)) {
            corrections.push(Correction {
                members: owner.data.members,
                index,
                storage,
                width,
                position,
            });
        }
    }
    corrections
}

/// Works out the starts of the bit fields among `members`, whose owner has `size` bits.
fn find_starts(members: &mut [Stored], size: u128) {
    // For each offset, the first and the last member that may lead a struct or an arm there.
    let mut leaders = HashMap::<u128, (usize, usize)>::default();
    for (at, member) in members
        .iter()
        .enumerate()
        .filter(|(_, member)| member.may_lead())
    {
        leaders.entry(member.offset).or_insert((at, at)).1 = at;
    }
    let (mut next, mut furthest, mut run) = (0, 0, 0);
    for at in 0..members.len() {
        let field = members[at];
        while next <= at || members.get(next).is_some_and(|member| !member.may_lead()) {
            next += 1;
        }
        // The next member with an exact offset bounds it, unless that may start another arm of a union.
        let bound = members.get(next).map_or(Some(size), |next| {
            Some(next.offset).filter(|offset| *offset > field.offset && leaders[offset].0 > at)
        });
        if field.position.is_some() {
            let has_later_arm = leaders
                .get(&field.offset)
                .is_some_and(|&(_, last)| last > at);
            members[at].starts =
                starts(field, &members[..at], bound.unwrap_or(size), has_later_arm);
        }
        furthest = furthest.max(members[at].starts.1 + field.width);
        if at + 1 == next {
            // Unnamed bit fields have no records, and so much room may hold them before any field of this run.
            if bound.is_some_and(|bound| bound.saturating_sub(furthest) >= WRAP) {
                members[run..next]
                    .iter_mut()
                    .filter(|it| it.position.is_some())
                    .for_each(|it| it.starts.1 += WRAP);
            }
            run = next;
        }
    }
}

/// The least and the greatest start of `field`, which comes after `before` and ends by `limit`.
fn starts(field: Stored, before: &[Stored], limit: u128, has_later_arm: bool) -> (u128, u128) {
    let recorded = field.offset + u128::from(field.position.unwrap_or(0));
    // It follows all members of its own struct. That struct starts with one of those that share its offset.
    let (mut ends, mut least) = ((field.offset, field.offset), None);
    for (count, member) in before
        .iter()
        .rev()
        .take_while(|member| member.offset >= field.offset)
        .enumerate()
    {
        if count == MEMBERS_BEFORE {
            return (recorded, recorded.max(limit) + WRAP);
        }
        ends = (
            ends.0.max(member.starts.0 + member.width),
            ends.1.max(member.starts.1 + member.width),
        );
        let leads =
            member.offset == field.offset && member.may_lead() && member.starts.0 == field.offset;
        least = least.or(leads.then_some(ends.0));
    }
    let following = |end: u128| recorded + end.saturating_sub(recorded).next_multiple_of(WRAP);
    let last_that_fits = recorded + limit.saturating_sub(recorded + field.width) / WRAP * WRAP;
    match (
        following(least.unwrap_or(field.offset)),
        following(ends.1).min(last_that_fits),
    ) {
        // There is no room for it to follow, so it starts another arm.
        (least, greatest) if least > greatest => (recorded, recorded),
        (_, greatest) if field.may_lead() && has_later_arm => (recorded, greatest),
        both => both,
    }
}

/// The offset of the storage unit of `size` bytes that holds `width` bits from `first`, and their position in it.
/// `previous` is the offset and the size of the member before, and whether that is a bit field.
fn unit(
    first: u128,
    width: u128,
    size: u64,
    previous: (u64, u64, bool),
    owner_size: u64,
) -> Option<(u64, u8)> {
    let holds = |&unit: &u64| {
        let is_inside = unit.checked_add(size).is_some_and(|end| end <= owner_size);
        is_inside && bits(unit) <= first && first + width <= bits(unit) + bits(size)
    };
    let byte = u64::try_from(first / 8).ok()?;
    let (aligned, previous_end) = (
        byte - byte.checked_rem(size)?,
        previous.0.saturating_add(previous.1),
    );
    let shared = Some(previous.0).filter(|_| previous.2 && previous.1 == size);
    // In a packed struct, a unit starts where the member before it ends.
    let packed = Some(previous_end).filter(|&end| aligned < end);
    let unit = [shared, packed, Some(aligned), Some(byte)]
        .into_iter()
        .flatten()
        .find(holds)
        .unwrap_or(byte);
    Some((unit, u8::try_from(first - bits(unit)).ok()?))
}
