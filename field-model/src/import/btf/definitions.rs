//! The members of structs, unions and enums.

use super::nodes::{Nodes, graph_kind};
use super::record::{Item, Record};
use super::section::Kind;
use crate::graph::{
    Access, ByteOrder, Cause, Datum, DefinitionData, MemberData, MemberKind, Name, Node, Placement,
    TypeId,
};
use crate::import::c_types::storage_unit;
use crate::text::lossy;
use crate::{LossKind, Setting, limits};

/// A struct or union whose members are being added.
struct Owner<'a> {
    record: Record<'a>,
    /// Why some members are missing or have no type.
    damage: Option<String>,
    /// Why its layout cannot be right.
    contradiction: Option<String>,
}

/// The bits that a member takes in the record that declares it.
#[derive(Clone, Copy)]
struct Place {
    first: u64,
    /// It is 0 unless it is a bit field.
    width: u8,
}

impl<'a> Nodes<'a> {
    pub(super) fn define(&mut self, name: Name, record: Record<'a>) -> Node {
        let mut definition = DefinitionData::new(name, graph_kind(record), Placement::Recorded);
        definition.size = Some(record.size().into());
        let mut owner = Owner {
            record,
            damage: None,
            contradiction: None,
        };
        let start = self.graph.block().members.len();
        if record.kind().is_enum() {
            definition.underlying = self.enumerators(&mut owner);
        } else {
            self.members(&mut owner, record, 0, 0);
        }
        definition.members = self.graph.block().members_since(start);
        if record.is_outline() {
            let why = "its members are in the BTF of the kernel";
            let mut loss = self.loss(LossKind::Layouts, record, "");
            loss.cause = format!("`{}` is incomplete: {why}", loss.part);
            let loss = loss.fix("name a kernel in which it has the same size");
            self.add_loss(loss.setting(Setting::Reference));
            definition.details_mut().incomplete = Some(why.to_owned());
        }
        if let Some(why) = owner.contradiction {
            self.lose(LossKind::Layouts, record, &why);
            definition.placement = Placement::unknown(Cause::Damaged, why);
            for member in self.graph.members_mut(definition.members) {
                member.set(Datum::None);
            }
        }
        if let Some(why) = owner.damage {
            self.lose(
                LossKind::Layouts,
                record,
                format_args!("it is incomplete: {why}"),
            );
            definition.details_mut().incomplete = Some(why);
        }
        self.graph.block().define(definition)
    }

    fn push(&mut self, record: Record<'_>, kind: MemberKind, name: Name, ty: TypeId, datum: Datum) {
        let mut member = MemberData::new(kind, name, ty, datum);
        (member.access, member.record) = (Access::Public, record.id());
        self.graph.block().members.push(member);
    }

    /// Returns the underlying type.
    fn enumerators(&mut self, owner: &mut Owner<'a>) -> TypeId {
        let (record, size) = (owner.record, owner.record.size());
        if !matches!(size, 1 | 2 | 4 | 8) {
            owner.contradiction = Some(format!("no enum has {size} bytes"));
            return TypeId::NONE;
        }
        let is_signed = record.info.flag();
        for enumerator in record.items() {
            if self.room.spend(size_of::<MemberData>()).is_err() {
                break;
            }
            let value = record.value_of(enumerator);
            let datum = if size == 8 && record.kind() == Kind::Enum {
                Datum::Unknown(self.text("the file has only the low 32 bits of its value"))
            } else if value < 0 {
                Datum::Signed(value as i64)
            } else {
                // Before there was a flag for the sign, a negative value of a small enum filled all 32 bits.
                Datum::Unsigned(value as u64 & u64::MAX >> (64 - 8 * size))
            };
            let name = self.name(record, enumerator.name());
            self.push(record, MemberKind::Enumerator, name, TypeId::NONE, datum);
        }
        self.integer(size as u8, is_signed)
    }

    /// Adds the members of `record`, which is the owner or an anonymous struct or union that starts at its bit `start`.
    fn members(&mut self, owner: &mut Owner<'a>, record: Record<'a>, start: u64, depth: usize) {
        let table = self.table;
        let mut previous = 0..0;
        for member in record.items() {
            if self.room.spend(size_of::<MemberData>()).is_err() {
                return;
            }
            let plain = table.plain(member.ty());
            let place = place(record, member, plain);
            let name = || lossy(member.name().get().unwrap_or_default());
            let size = table.size_of(member.ty(), self.pointer_size);
            if size.is_none() && owner.damage.is_none() {
                owner.damage = Some(format!("the type of `{}` cannot be read", name()));
            }
            let bits = match place.width {
                0 => size.unwrap_or(0).saturating_mul(8),
                width => width.into(),
            };
            let end = place.first.saturating_add(bits);
            let fault = if end > 8 * u64::from(record.size()) {
                Some("passes the end")
            } else if place.width == 0 && !place.first.is_multiple_of(8) {
                Some("starts within a byte")
            } else if record.kind() == Kind::Struct && bits > 0 && previous.contains(&place.first) {
                Some("lies on the member before it")
            } else {
                None
            };
            if let (Some(fault), None) = (fault, &owner.contradiction) {
                owner.contradiction = Some(format!("its member `{}` {fault}", name()));
            }
            previous = place.first..end;

            let first = start + place.first;
            if !member.name().is_empty() {
                self.field(owner.record, record, member, Place { first, ..place });
                continue;
            }
            // Any other member without a name is padding.
            match plain.filter(|inner| inner.kind().is_record()) {
                Some(inner) if depth < limits::UNION_DEPTH && !inner.is_outline() => {
                    self.members(owner, inner, first, depth + 1);
                }
                Some(_) => owner.damage = Some("an anonymous member cannot be read".to_owned()),
                None => {}
            }
        }
    }

    fn field(&mut self, owner: Record<'a>, record: Record<'a>, member: Item<'a>, place: Place) {
        let name = self.name(record, member.name());
        let (mut ty, mut offset) = (self.id(record, member.ty()), Datum::Offset(place.first / 8));
        if place.width > 0 {
            (ty, offset) = self.bit_field(owner, member, ty, place);
        }
        self.push(record, MemberKind::Field, name, ty, offset);
    }

    /// BTF gives a bit field's first bit, whereas the graph has a storage unit and the bits within it.
    fn bit_field(
        &mut self,
        owner: Record<'a>,
        member: Item<'a>,
        declared: TypeId,
        Place { first, width }: Place,
    ) -> (TypeId, Datum) {
        let integer = self.table.plain(member.ty()).filter(|plain| {
            (plain.kind() == Kind::Int || plain.kind().is_enum())
                && plain.size() <= 16
                && u32::from(width) <= 8 * plain.size()
        });
        let Some(integer) = integer else {
            let why = "the type or width of a bit field cannot be read";
            self.lose(LossKind::Layouts, owner, why);
            return (declared, Datum::Unknown(self.text(why)));
        };
        let natural = u64::from(integer.size());
        let (start, size) = storage_unit(first, width.into(), natural, owner.size().into(), 8);
        let mut storage = declared;
        if size != natural {
            let is_signed = match integer.kind() {
                Kind::Int => integer.integer().is_signed,
                _ => integer.info.flag(),
            };
            storage = self.integer(size as u8, is_signed);
            storage = self.graph.add(Node::Stored { declared, storage });
        }
        let offset = match self.graph.byte_order() {
            ByteOrder::Little => first - 8 * start,
            ByteOrder::Big => 8 * (start + size) - first - u64::from(width),
        };
        let bit_field = Node::BitField {
            storage,
            offset: offset as u8,
            width,
        };
        (self.graph.add(bit_field), Datum::Offset(start))
    }
}

/// Without `kind_flag`, a bit field has an integer type of its own that tells its bits.
fn place(record: Record<'_>, member: Item<'_>, plain: Option<Record<'_>>) -> Place {
    let (first, width) = record.bits_of(member);
    let mut place = Place {
        first: first.into(),
        width: width as u8,
    };
    if let Some(plain) = plain.filter(|plain| plain.kind() == Kind::Int && !record.info.flag()) {
        let integer = plain.integer();
        place.first += u64::from(integer.bit_offset);
        if u64::from(integer.bits) != 8 * u64::from(plain.size()) || !place.first.is_multiple_of(8)
        {
            place.width = integer.bits as u8;
        }
    }
    place
}
