//! The bit fields that GCC writes.
//!
//! Other compilers give the offset of a bit field's storage unit, and count its bits from there. GCC gives the offset
//! of the struct that declares it, which is 0 unless that struct is anonymous, and counts the bits from there. The
//! count is one byte, so it starts again every 32 bytes. The members before and after a bit field tell how often.

use super::ids::Ids;
use super::symbol_tables::SymbolTables;
use crate::graph::{Bits, Datum, Definition, Graph, Member, Node, Run, TypeId};

/// The recorded position of a bit field is its true one modulo this.
const WRAP: u128 = 256;
/// Less than this many bits of padding come before a bit field, unless the source has unnamed ones.
const PADDING: u128 = 128;
const AMBIGUOUS: &str = "GCC records the position of a bit field modulo 256, and more than one position fits";

/// Gives the bit fields that GCC wrote the offsets and positions that other compilers write.
pub(super) fn correct(graph: &mut Graph, ids: &Ids, tables: &SymbolTables<'_>) {
    if !graph.nodes.iter().any(|entry| matches!(entry.node, Node::BitField { .. })) {
        return;
    }
    let units = tables.units_from_gcc();
    if !units.is_empty() {
        let owners = graph.definitions().filter(|owner| units.contains(&ids.unit_of(owner.id())));
        owners.flat_map(corrections).collect::<Vec<_>>().into_iter().for_each(|correction| correction.apply(graph));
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

/// How the bit fields of `owner` change if they are read as GCC's.
fn corrections(owner: Definition<'_>) -> Vec<Correction> {
    let mut corrections = Vec::new();
    let Some(size) = owner.size().filter(|_| owner.members().any(|member| member.bits().is_some())) else {
        return corrections;
    };
    let stored =
        |(index, member): (usize, Member<'_>)| Some((index, member.offset().filter(|_| member.kind().is_placed())?));
    let members: Vec<_> = owner.members().enumerate().filter_map(|it| Some((stored(it)?, it.1))).collect();
    let mut cursor = Cursor::default();
    let mut rest = &members[..];
    while let [((_, offset), member), later @ ..] = rest {
        if member.bits().is_none() {
            cursor.pass(*offset, member.size().unwrap_or(0));
            rest = later;
            continue;
        }
        let (run, later) = rest.split_at(rest.iter().take_while(|(_, member)| member.bits().is_some()).count());
        // The next member bounds the run, unless it starts another arm of a union.
        let next = later.first().map(|&((_, next), _)| next).filter(|&next| next > *offset && bits(next) >= cursor.end);
        let limit = bits(next.unwrap_or(size));
        let mut positions: Vec<_> =
            run.iter().map(|&((_, offset), field)| cursor.place(offset, field, limit, size)).collect();
        if limit.saturating_sub(cursor.furthest) >= WRAP {
            positions.fill(None);
        }
        for (&((index, offset), field), position) in run.iter().zip(positions) {
            if let Node::BitField { storage, offset: recorded, width } = field.ty().node()
                && position != Some((offset, recorded))
            {
                corrections.push(Correction { members: owner.data.members, index, storage, width, position });
            }
        }
        rest = later;
    }
    corrections
}

impl Correction {
    fn apply(self, graph: &mut Graph) {
        let Self { members, index, storage, width, position } = self;
        let ty = graph.add(Node::BitField { storage, offset: position.map_or(0, |(_, bit)| bit), width });
        let datum = match position {
            Some((offset, _)) => Datum::Offset(offset),
            None => Datum::Unknown(graph.block().text(AMBIGUOUS)),
        };
        let member = &mut graph.members_mut(members)[index];
        member.ty = ty;
        member.set(datum);
    }
}

fn bits(bytes: u64) -> u128 {
    8 * u128::from(bytes)
}

/// How far the members so far reach. All but `unit` count bits from the start of their owner.
#[derive(Default)]
struct Cursor {
    /// The end of the last member.
    end: u128,
    /// The end of the member that reaches furthest, which differs only in a union.
    furthest: u128,
    /// The offset and the size of the last member, or of its storage unit.
    unit: (u64, u64),
    is_after_bit_field: bool,
}

impl Cursor {
    fn pass(&mut self, offset: u64, size: u64) {
        let end = bits(offset) + bits(size);
        *self = Self { end, furthest: self.furthest.max(end), unit: (offset, size), is_after_bit_field: false };
    }

    /// The storage unit and the position of `field`, which is recorded at `offset` and must end before the bit `limit`.
    fn place(&mut self, offset: u64, field: Member<'_>, limit: u128, owner_size: u64) -> Option<(u64, u8)> {
        let (Bits { offset: position, width }, size) = (field.bits()?, field.size().filter(|&size| size > 0)?);
        let (recorded, width) = (bits(offset) + u128::from(position), u128::from(width));
        // It follows the last member, or else it starts another arm of a union.
        let following = recorded + self.end.saturating_sub(recorded).next_multiple_of(WRAP);
        let may_start_arm = recorded < self.end && position == 0;
        let first = match following + width <= limit {
            true if !may_start_arm => following,
            true if following - self.end >= PADDING => recorded,
            true if following >= self.furthest => following,
            true => return None,
            false => Some(recorded).filter(|first| first + width <= bits(owner_size))?,
        };

        let holds = |&unit: &u64| {
            let is_inside = unit.checked_add(size).is_some_and(|end| end <= owner_size);
            is_inside && bits(unit) <= first && first + width <= bits(unit) + bits(size)
        };
        let byte = u64::try_from(first / 8).ok()?;
        let (aligned, last_end) = (byte - byte % size, self.unit.0.saturating_add(self.unit.1));
        let shared = Some(self.unit.0).filter(|_| self.is_after_bit_field && self.unit.1 == size);
        // In a packed struct, a unit starts where the last member ends.
        let packed = Some(last_end).filter(|&end| aligned < end && first >= self.end);
        let unit = [shared, packed, Some(aligned), Some(byte)].into_iter().flatten().find(holds).unwrap_or(byte);
        let end = first + width;
        *self = Self { end, furthest: self.furthest.max(end), unit: (unit, size), is_after_bit_field: true };
        Some((unit, u8::try_from(first - bits(unit)).ok()?))
    }
}
