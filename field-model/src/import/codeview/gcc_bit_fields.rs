//! The bit fields that GCC writes.
//!
//! Other compilers give the offset of a bit field's storage unit, and count its bits from there. GCC gives the offset
//! of the struct that declares it, which is 0 unless that struct is anonymous, and counts the bits from there. The
//! count is one byte, so it starts again every 32 bytes. The members before and after a bit field tell how often.

use foldhash::HashMap;

use super::ids::Ids;
use super::symbol_tables::SymbolTables;
use crate::graph::{Datum, Definition, Graph, Member, Node, Run, TypeId};

/// The recorded position of a bit field is its true one modulo this.
const WRAP: u128 = 256;
/// How many of the members before a bit field are looked at. A field with more in its struct has an unknown offset.
const MEMBERS_BEFORE: usize = 1024;
const AMBIGUOUS: &str =
    "GCC records the position of a bit field modulo 256, and more than one position fits";

/// Gives the bit fields that GCC wrote the offsets and positions that other compilers write.
pub(super) fn correct(graph: &mut Graph, ids: &Ids, tables: &SymbolTables<'_>) {
    let has_bit_fields = graph
        .nodes
        .iter()
        .any(|entry| matches!(entry.node, Node::BitField { .. }));
    if !has_bit_fields {
        return;
    }
    let units = tables.units_from_gcc();
    if units.is_empty() {
        return;
    }
    let mut corrections = Vec::new();
    for owner in graph.definitions() {
        if units.contains(&ids.unit_of(owner.id())) {
            find_corrections(owner, &mut corrections);
        }
    }
    let ambiguous = Datum::Unknown(graph.block().text(AMBIGUOUS));
    for correction in corrections {
        let (datum, bit) = match correction.place {
            Some(place) => (Datum::Offset(place.unit_offset), place.bit),
            None => (ambiguous, 0),
        };
        let ty = graph.add(Node::BitField {
            storage: correction.storage,
            offset: bit,
            width: correction.width,
        });
        let member = &mut graph.members_mut(correction.members)[correction.index];
        member.ty = ty;
        member.set(datum);
    }
}

/// A bit field whose record means something else if GCC wrote it.
struct Correction {
    members: Run,
    index: usize,
    storage: TypeId,
    width: u8,
    /// `None` if it cannot be told.
    place: Option<BitPlace>,
}

/// Where a bit field lies, as other compilers write it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct BitPlace {
    unit_offset: u64,
    bit: u8,
}

/// A member that is stored in its owner. All numbers count bits, from the owner's start.
#[derive(Clone, Copy)]
struct Stored<'g> {
    member: Member<'g>,
    /// Its position among all members.
    index: usize,
    /// Its recorded offset.
    offset: u128,
    /// The recorded position of a bit field.
    position: Option<u8>,
    width: u128,
    start: Bounds,
}

/// The least and the greatest value that a number can have.
#[derive(Clone, Copy)]
struct Bounds {
    least: u128,
    most: u128,
}

impl Bounds {
    fn exactly(value: u128) -> Self {
        Self {
            least: value,
            most: value,
        }
    }
}

impl<'g> Stored<'g> {
    fn new(index: usize, member: Member<'g>) -> Option<Self> {
        if !member.kind().is_placed() {
            return None;
        }
        let offset = bits(member.offset()?);
        let (position, width) = match member.bits() {
            Some(bits) => (Some(bits.offset), bits.width.into()),
            None => (None, bits(member.size().unwrap_or(0))),
        };
        Some(Self {
            member,
            index,
            offset,
            position,
            width,
            start: Bounds::exactly(offset),
        })
    }

    /// Whether it may be the first member of an anonymous struct, or an arm of a union.
    fn may_be_first(&self) -> bool {
        self.position.is_none_or(|position| position == 0)
    }
}

/// The bytes that hold the member before a bit field.
#[derive(Clone, Copy, Default)]
struct PreviousUnit {
    offset: u64,
    size: u64,
    is_of_bit_field: bool,
}

fn bits(bytes: u64) -> u128 {
    8 * u128::from(bytes)
}

fn find_corrections(owner: Definition<'_>, corrections: &mut Vec<Correction>) {
    let Some(owner_size) = owner.size() else {
        return;
    };
    if owner.members().all(|member| member.bits().is_none()) {
        return;
    }
    let members = owner.members().enumerate();
    let mut members: Vec<_> = members
        .filter_map(|(index, member)| Stored::new(index, member))
        .collect();
    find_starts(&mut members, bits(owner_size));

    let mut previous = PreviousUnit::default();
    for field in members {
        let offset = field.member.offset().unwrap_or(0);
        let size = field.member.size().unwrap_or(0);
        let Node::BitField {
            storage,
            offset: bit,
            width,
        } = field.member.ty().node()
        else {
            previous = PreviousUnit {
                offset,
                size,
                is_of_bit_field: false,
            };
            continue;
        };
        let place = place_in_unit(&field, size, previous, owner_size);
        previous = match place {
            Some(place) => PreviousUnit {
                offset: place.unit_offset,
                size,
                is_of_bit_field: true,
            },
            None => PreviousUnit::default(),
        };
        if place
            != Some(BitPlace {
                unit_offset: offset,
                bit,
            })
        {
            corrections.push(Correction {
                members: owner.data.members,
                index: field.index,
                storage,
                width,
                place,
            });
        }
    }
}

/// Works out the starts of the bit fields among `members`, whose owner has `size` bits.
///
/// A run is a member that [may be first](Stored::may_be_first), and the bit fields after it that cannot.
fn find_starts(members: &mut [Stored<'_>], size: u128) {
    // For each offset, the first and the last run that starts there.
    let mut runs_at = HashMap::<u128, (usize, usize)>::default();
    for (index, member) in members.iter().enumerate() {
        if member.may_be_first() {
            let (_, last) = runs_at.entry(member.offset).or_insert((index, index));
            *last = index;
        }
    }
    let mut furthest_end = 0;
    let mut run_start = 0;
    while run_start < members.len() {
        let rest = members[run_start + 1..].iter();
        let run_end = run_start + 1 + rest.take_while(|member| !member.may_be_first()).count();
        let next_offset = members.get(run_end).map(|next| next.offset);
        let mut limit = None;
        for index in run_start..run_end {
            let field = members[index];
            // The next run bounds it, unless that may start another arm of a union.
            limit = match next_offset {
                None => Some(size),
                Some(offset) if offset > field.offset && runs_at[&offset].0 > index => Some(offset),
                Some(_) => None,
            };
            if field.position.is_some() {
                let has_later_arm = runs_at
                    .get(&field.offset)
                    .is_some_and(|&(_, last)| last > index);
                members[index].start = start_of(
                    &field,
                    &members[..index],
                    limit.unwrap_or(size),
                    has_later_arm,
                );
            }
            furthest_end = furthest_end.max(members[index].start.most + field.width);
        }
        // Unnamed bit fields have no records, and so much room may hold them before any field of this run.
        if limit.is_some_and(|limit| limit.saturating_sub(furthest_end) >= WRAP) {
            for field in &mut members[run_start..run_end] {
                if field.position.is_some() {
                    field.start.most += WRAP;
                }
            }
        }
        run_start = run_end;
    }
}

/// Where `field` can start, if it comes after `before` and ends by `limit`.
fn start_of(field: &Stored<'_>, before: &[Stored<'_>], limit: u128, has_later_arm: bool) -> Bounds {
    let recorded = field.offset + u128::from(field.position.unwrap_or(0));
    // It follows all members of its own struct. That struct starts with one of those that share its offset.
    let mut end = Bounds::exactly(field.offset);
    let mut end_of_shortest_struct = None;
    for (count, member) in before.iter().rev().enumerate() {
        if member.offset < field.offset {
            break;
        }
        if count == MEMBERS_BEFORE {
            return Bounds {
                least: recorded,
                most: recorded.max(limit) + WRAP,
            };
        }
        end.least = end.least.max(member.start.least + member.width);
        end.most = end.most.max(member.start.most + member.width);
        if member.offset == field.offset
            && member.may_be_first()
            && member.start.least == field.offset
        {
            end_of_shortest_struct.get_or_insert(end.least);
        }
    }
    let last_that_fits = recorded + limit.saturating_sub(recorded + field.width) / WRAP * WRAP;
    let least = first_from(end_of_shortest_struct.unwrap_or(field.offset), recorded);
    let most = first_from(end.most, recorded).min(last_that_fits);
    if least > most {
        // There is no room for it to follow, so it starts another arm.
        Bounds::exactly(recorded)
    } else if field.may_be_first() && has_later_arm {
        Bounds {
            least: recorded,
            most,
        }
    } else {
        Bounds { least, most }
    }
}

/// The first start from `end` on that GCC records as `recorded`.
fn first_from(end: u128, recorded: u128) -> u128 {
    recorded + end.saturating_sub(recorded).next_multiple_of(WRAP)
}

/// Chooses a storage unit of `size` bytes for `field`, if its start is known.
fn place_in_unit(
    field: &Stored<'_>,
    size: u64,
    previous: PreviousUnit,
    owner_size: u64,
) -> Option<BitPlace> {
    let start = field.start.least;
    if start != field.start.most {
        return None;
    }
    let first_byte = u64::try_from(start / 8).ok()?;
    let aligned = first_byte - first_byte.checked_rem(size)?;
    let previous_end = previous.offset.saturating_add(previous.size);

    let mut offsets = Vec::new();
    if previous.is_of_bit_field && previous.size == size {
        offsets.push(previous.offset);
    }
    // In a packed struct, a unit starts where the member before it ends.
    if aligned < previous_end {
        offsets.push(previous_end);
    }
    offsets.push(aligned);
    offsets.retain(|&offset| {
        let end = bits(offset) + bits(size);
        bits(offset) <= start && start + field.width <= end && end <= bits(owner_size)
    });
    let unit_offset = offsets.first().copied().unwrap_or(first_byte);
    let bit = u8::try_from(start - bits(unit_offset)).ok()?;
    Some(BitPlace { unit_offset, bit })
}
