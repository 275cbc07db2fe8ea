//! The members of structs, classes, unions and enums.

use super::item::{Flags, Item, Part, Reference, Role, Tag};
use super::ivars::InstanceVariables;
use super::language::Language;
use super::nodes::{Nodes, kind};
use super::overlaps::{self, PlacedPart};
use super::sizes;
use crate::graph::{
    Access, ByteOrder, Cause, Datum, DefinitionData, Discriminant, Kind, MemberData, MemberFlags,
    MemberKind, Name, Node, Placement, PointerKind, TypeFlags, TypeId, VariantData,
};
use crate::import::c_types::storage_unit;
use crate::{LossKind, limits};

/// A definition whose members are being added.
struct Owner<'n, 'a> {
    item: &'n Item<'a>,
    members: Vec<MemberData>,
    /// Why some members are missing or have no type.
    damage: Option<String>,
    /// Why its layout cannot be trusted, though its entries are whole.
    misreading: Option<String>,
    is_class: bool,
}

/// A bit field, as DWARF gives it.
struct BitField {
    ty: Reference,
    /// The node of `ty`.
    declared: TypeId,
    position: i128,
    width: u32,
    is_reversed: bool,
}

impl<'n, 'a> Nodes<'n, 'a> {
    pub(super) fn empty_struct(&mut self, name: &[u8]) -> Node {
        let mut definition =
            DefinitionData::new(self.text(name), Kind::Struct, Placement::Recorded);
        (definition.size, definition.flags) = (Some(0), TypeFlags::RUST);
        self.graph.block().define(definition)
    }

    pub(super) fn define(&mut self, index: usize, id: TypeId) -> Node {
        let (merged, item) = (self.merged, self.merged.item(index));
        let mut definition =
            DefinitionData::new(self.full_name(index), kind(item.tag), Placement::Recorded);
        let scope = merged.get(merged.declaration(item).scope);
        definition.flags.set(
            TypeFlags::NESTED,
            scope.is_some_and(|(_, scope)| scope.tag.is_definition()),
        );
        definition
            .flags
            .set(TypeFlags::LOCAL, item.has(Flags::LOCAL));
        definition.flags.set(TypeFlags::RUST, item.has(Flags::RUST));
        definition.source = self.source_of(item);
        definition.size = item.has(Flags::HAS_SIZE).then_some(item.size);
        if item.tag.is_record() && item.ty != Reference::NONE {
            definition.size = self.sizes.of(Reference::linked(index as u32));
        }
        // LDC states an alignment of 1 for a class. In D, nothing else has a base.
        let has_base = || merged.parts(item).iter().any(|it| it.role == Role::Base);
        if let Some(alignment) = item.stated_alignment()
            && !(alignment == 1 && self.sizes.language(item) == Some(Language::D) && has_base())
        {
            definition.details_mut().alignment = Some(alignment);
        }

        let damage = item
            .has(Flags::DAMAGED)
            .then(|| "its entry is damaged".to_owned());
        let mut owner = Owner {
            item,
            members: Vec::new(),
            damage,
            misreading: None,
            is_class: false,
        };
        if item.tag == Tag::Enum {
            definition.underlying = self.enumerators(&mut owner);
        } else {
            if definition.size.is_none() {
                definition.placement = Placement::unknown(
                    Cause::Undetermined,
                    "the file records no fixed size for it",
                );
            }
            self.members(&mut owner, item, 0, None, 0);
            self.variants(&mut owner, &mut definition);
            for part in merged.parts(item) {
                if part.role == Role::GenericArgument && self.spend(size_of::<TypeId>()) {
                    let argument = self.id(part.ty);
                    definition.details_mut().type_arguments.push(argument);
                }
            }
            for nested in self.nested.remove(&index).unwrap_or_default() {
                let inner = merged.item(nested);
                let ty = if inner.tag == Tag::Typedef {
                    self.id(inner.ty)
                } else {
                    self.id_of(nested)
                };
                let inner = merged.declaration(inner);
                let name = self.text([inner.name, merged.arguments(inner)].concat());
                owner.members.push(MemberData::new(
                    MemberKind::NestedType,
                    name,
                    ty,
                    Datum::None,
                ));
            }
        }
        if item.has(Flags::NOT_UNDERSTOOD) {
            let why = if item.has(Flags::DYNAMIC) {
                sizes::DYNAMIC
            } else {
                sizes::NOT_UNDERSTOOD
            };
            owner.misreading = Some(why.to_owned());
        }
        if self.sizes.platform.has_unknown_bytes {
            owner.misreading = Some(
                "a byte of this processor has more than 8 bits, and how many is not known"
                    .to_owned(),
            );
        }
        if let Some(why) = owner.misreading {
            definition.placement = Placement::unknown(Cause::Undetermined, why);
            definition.underlying = TypeId::NONE;
            for member in &mut owner.members {
                if member.kind.is_placed() || member.kind == MemberKind::Enumerator {
                    member.set(Datum::None);
                }
            }
        }
        if let Some(why) = owner.damage {
            let mut name = Vec::new();
            merged.full_name(index, &mut name);
            let name = crate::text::lossy(&name).into_owned();
            let cause = format!("`{name}` is incomplete: {why}");
            let (unit, offset) = (
                &self.program.units[item.at.unit as usize],
                item.at.offset as usize,
            );
            let mut loss = self.program.loss(LossKind::Layouts, unit, offset, cause);
            loss.part = name;
            self.losses.add(loss);
            definition.details_mut().incomplete = Some(why);
        }
        // Other languages have bases and virtual methods too, by rules of their own.
        if owner.is_class && self.sizes.language(item).is_none_or(Language::is_c_family) {
            self.classes.push(id);
        }
        let block = self.graph.block();
        let start = block.members.len();
        block.members.append(&mut owner.members);
        definition.members = block.members_since(start);
        block.define(definition)
    }

    /// Returns the underlying type, which DWARF 2 does not record.
    fn enumerators(&mut self, owner: &mut Owner<'n, 'a>) -> TypeId {
        let (item, parts) = (owner.item, self.merged.parts(owner.item));
        let has_type = self.merged.get(item.ty).is_some();
        let is_signed = match has_type {
            true => self.merged.is_signed(item.ty),
            false => item.code == gimli::DW_ATE_signed.0 || parts.iter().any(|part| part.value < 0),
        };
        let size = Some(item.size)
            .filter(|&size| size > 0)
            .or_else(|| self.merged.scalar_size(item.ty));
        for part in parts {
            let value = match part.has(Flags::HAS_VALUE) {
                true => self.integer_datum(part.value, size.unwrap_or(8), is_signed),
                false => Datum::Unknown(self.text("its value is not recorded")),
            };
            let mut member = MemberData::new(
                MemberKind::Enumerator,
                self.text(part.name),
                TypeId::NONE,
                value,
            );
            (member.access, member.record) =
                (Access::Public, self.record(item.at.unit, part.offset));
            owner.members.push(member);
        }
        match size {
            _ if has_type => self.id(item.ty),
            Some(size) => self.integer(size.min(16) as u8, is_signed),
            None => TypeId::NONE,
        }
    }

    /// `value` as an integer of `size` bytes reads it.
    pub(super) fn integer_datum(&mut self, value: i128, size: u64, is_signed: bool) -> Datum {
        let read = read_as(
            value,
            size.saturating_mul(self.sizes.byte_bits()),
            is_signed,
        );
        let unsigned = u64::try_from(read).map(Datum::Unsigned);
        let signed = || {
            i64::try_from(read)
                .ok()
                .filter(|_| is_signed)
                .map(Datum::Signed)
        };
        unsigned
            .ok()
            .or_else(signed)
            .unwrap_or_else(|| Datum::Unknown(self.text("it needs more than 64 bits")))
    }

    /// The value of a constant of type `ty`.
    pub(super) fn constant(&mut self, value: i128, ty: Reference) -> Option<Datum> {
        let (_, plain) = self.merged.plain(ty)?;
        let size = self
            .merged
            .scalar_size(ty)
            .or_else(|| plain.tag.is_pointer().then_some(8))?;
        match (
            plain.tag,
            gimli::DwAte(plain.code),
            size.saturating_mul(self.sizes.byte_bits()),
        ) {
            (Tag::Base, gimli::DW_ATE_float, 32) => {
                Some(Datum::Float(f32::from_bits(value as u32).into()))
            }
            (Tag::Base, gimli::DW_ATE_float, 64) => {
                Some(Datum::Float(f64::from_bits(value as u64)))
            }
            (Tag::Base, gimli::DW_ATE_float | gimli::DW_ATE_complex_float, _) => None,
            (Tag::Base | Tag::Enum | Tag::Pointer, ..) => {
                Some(self.integer_datum(value, size, self.merged.is_signed(ty)))
            }
            _ => None,
        }
    }

    /// Adds the parts of `item`, which is the owner or an anonymous struct or union that starts at its bit `start`.
    fn members(
        &mut self,
        owner: &mut Owner<'n, 'a>,
        item: &'n Item<'a>,
        start: i128,
        access: Option<Access>,
        depth: usize,
    ) {
        let is_private = item.tag == Tag::Class
            && self.program.units[item.at.unit as usize].header.version() > 2;
        let mut placed = Vec::new();
        for part in self.merged.parts(item) {
            if !self.spend(size_of::<MemberData>()) {
                return;
            }
            let access = access.unwrap_or(match part.access {
                1 => Access::Public,
                2 => Access::Protected,
                3 => Access::Private,
                // In DWARF 2, members are public and bases private whatever the keyword.
                _ if is_private || part.role == Role::Base && self.is_version_2(item) => {
                    Access::Private
                }
                _ => Access::Public,
            });
            let own_position = self.position(item, part);
            let position = own_position.and_then(|own| start.checked_add(own));
            let width = self.bit_width(item, part);
            if let (Role::Field | Role::Base, Some(Ok(start))) =
                (part.role, own_position.map(u128::try_from))
            {
                placed.push(PlacedPart { part, start, width });
            }
            let member = match part.role {
                Role::Field if part.name.is_empty() => {
                    match (self.merged.plain(part.ty), position) {
                        // A bit field without a name is padding.
                        _ if width.is_some() => {}
                        (Some((_, inner)), Some(position))
                            if inner.is_defined() && depth < limits::UNION_DEPTH =>
                        {
                            if inner.has(Flags::DAMAGED) {
                                owner.damage.get_or_insert_with(|| {
                                    "an anonymous member is damaged".to_owned()
                                });
                            }
                            if inner.has(Flags::NOT_UNDERSTOOD) {
                                owner.misreading = Some(sizes::NOT_UNDERSTOOD.to_owned());
                            }
                            self.members(owner, inner, position, Some(access), depth + 1);
                        }
                        (Some((_, inner)), _) if inner.tag == Tag::Foreign => {
                            owner.misreading = Some(
                                "it has an anonymous member of a type that is not understood"
                                    .to_owned(),
                            );
                        }
                        (Some((_, inner)), _) if !inner.tag.is_definition() => {}
                        _ => drop(owner.damage.get_or_insert_with(|| {
                            "an anonymous member cannot be read".to_owned()
                        })),
                    }
                    continue;
                }
                Role::Field | Role::Discriminant => self.field(owner, item, part, position),
                Role::Base => {
                    owner.is_class = true;
                    self.check_type(owner, part);
                    // The base is the class itself, even where the source names it by a typedef.
                    let base = self.merged.plain(part.ty).map(|(index, _)| index);
                    let ty = if let Some(base) = base {
                        self.id_of(base)
                    } else {
                        self.id(Reference::BROKEN)
                    };
                    match part.has(Flags::VIRTUAL) {
                        true => {
                            let position = match u32::try_from(part.value) {
                                Ok(bytes @ 1..) if part.has(Flags::DYNAMIC) => {
                                    Datum::VbaseOffsetPosition(bytes)
                                }
                                _ => Datum::None,
                            };
                            MemberData::new(MemberKind::VirtualBase, Name::EMPTY, ty, position)
                        }
                        false => MemberData::new(
                            MemberKind::Base,
                            Name::EMPTY,
                            ty,
                            self.offset(position),
                        ),
                    }
                }
                Role::Static if depth == 0 => {
                    let value = part
                        .has(Flags::HAS_VALUE)
                        .then(|| self.constant(part.value, part.ty))
                        .flatten();
                    let kind = if value.is_some() {
                        MemberKind::Constant
                    } else {
                        MemberKind::StaticField
                    };
                    MemberData::new(
                        kind,
                        self.text(part.name),
                        self.id(part.ty),
                        value.unwrap_or(Datum::None),
                    )
                }
                Role::Method if depth == 0 => match self.method(part) {
                    Some(method) => method,
                    None => continue,
                },
                _ => continue,
            };
            owner.is_class |= member.kind == MemberKind::VtablePointer
                || member.flags.contains(MemberFlags::VIRTUAL);
            let member = owner.members.push_mut(member);
            member.access = if member.kind == MemberKind::VtablePointer {
                Access::Unspecified
            } else {
                access
            };
            member.record = self.record(item.at.unit, part.offset);
        }
        if owner.misreading.is_none() {
            let size = item.has(Flags::HAS_SIZE).then_some(item.size);
            owner.misreading = overlaps::contradiction(self.sizes, item, size, &mut placed);
        }
    }

    /// The first bit of `part` in `record`, which declares it.
    fn position(&mut self, record: &Item<'_>, part: &Part<'_>) -> Option<i128> {
        let recorded = Some(part.value).filter(|_| part.has(Flags::HAS_VALUE))?;
        // Zig counts from the lowest bit of the struct's integer.
        if record.ty != Reference::NONE && self.graph.byte_order() == ByteOrder::Big {
            return None;
        }
        if !record.has(Flags::OBJECTIVE_C)
            || part.role != Role::Field
            || !self.sizes.root(record)?.has_movable_ivars
        {
            return Some(recorded);
        }
        let variables = self
            .instance_variables
            .get_or_insert_with(|| InstanceVariables::read(self.program));
        // What is recorded of a bit field is its place in its first byte.
        recorded.checked_add(8 * i128::from(variables.offset(record.name, part.name)?))
    }

    /// The bits that a bit field takes. In a packed struct of Zig's, which names its integer, they are its type's.
    fn bit_width(&self, record: &Item<'_>, part: &Part<'_>) -> Option<u32> {
        if record.ty != Reference::NONE && part.has(Flags::AT_BIT) && part.bits == 0 {
            let whole = || u32::try_from(self.sizes.of(part.ty)?.checked_mul(8)?).ok();
            return self
                .sizes
                .bits(part.ty)
                .or_else(whole)
                .filter(|&bits| bits > 0);
        }
        part.bit_width()
    }

    /// Whether `part` states another byte order than the machine's in a way that its type's node does not show.
    fn needs_reversing(&self, record: &Item<'_>, part: &Part<'_>) -> bool {
        let Some((_, ty)) = self.merged.plain(part.ty) else {
            return false;
        };
        if ty.tag != Tag::Enum {
            return (part.has(Flags::REVERSED)
                || record.has(Flags::REVERSED) && ty.tag == Tag::Base)
                && !self.merged.is_reversed(part.ty);
        }
        if part.has(Flags::REVERSED) || self.merged.is_reversed(part.ty) {
            return true;
        }
        // Before release 14, GCC marks only the other scalars of such a struct.
        let mut others = self.merged.parts(record).iter().take(limits::DWARF_DEPTH);
        self.sizes.platform.has_reversed_types
            && others.any(|other| other.role == Role::Field && self.merged.is_reversed(other.ty))
    }

    fn is_version_2(&self, item: &Item<'_>) -> bool {
        self.program.units[item.at.unit as usize].header.version() == 2
    }

    fn offset(&mut self, position: Option<i128>) -> Datum {
        let byte_bits = i128::from(self.sizes.byte_bits());
        match position
            .filter(|bits| bits % byte_bits == 0)
            .and_then(|bits| u64::try_from(bits / byte_bits).ok())
        {
            Some(offset) => Datum::Offset(offset),
            None => Datum::Unknown(self.text("the file records no fixed offset for it")),
        }
    }

    /// Marks the owner if the type that `part` holds by value is damaged.
    fn check_type(&mut self, owner: &mut Owner<'_, '_>, part: &Part<'_>) {
        let mut held = self
            .merged
            .chain(part.ty)
            .take_while(|(_, it)| it.tag.is_transparent() || it.tag == Tag::Array);
        if part.ty == Reference::BROKEN
            || held.any(|(_, it)| it.ty == Reference::BROKEN || it.has(Flags::DAMAGED))
        {
            let name = if part.role == Role::Base {
                "a base".into()
            } else {
                format!("`{}`", crate::text::lossy(part.name))
            };
            owner
                .damage
                .get_or_insert_with(|| format!("the type of {name} cannot be read"));
        }
    }

    fn field(
        &mut self,
        owner: &mut Owner<'n, 'a>,
        record: &Item<'a>,
        part: &Part<'a>,
        position: Option<i128>,
    ) -> MemberData {
        if part.has(Flags::ARTIFICIAL) && part.name.starts_with(b"_vptr") {
            let target = self.id(Reference::NONE);
            let pointer = self.graph.add(Node::pointer(
                target,
                PointerKind::Raw,
                self.sizes.plain_pointer(owner.item).unwrap_or(0),
            ));
            return MemberData::new(
                MemberKind::VtablePointer,
                Name::EMPTY,
                pointer,
                self.offset(position),
            );
        }
        self.check_type(owner, part);
        let is_tag = part.role == Role::Discriminant;
        let name = self.text(if is_tag && part.name.is_empty() {
            b"tag"
        } else {
            part.name
        });
        let mut declared = self.resized(part.ty, part.stated_size());
        let needs_reversing = self.needs_reversing(record, part);
        if needs_reversing {
            declared = self.reversed(declared);
        }
        let (ty, offset) = match (position, self.bit_width(record, part)) {
            (Some(position), Some(width)) => {
                let is_reversed = needs_reversing || self.merged.is_reversed(part.ty);
                let field = BitField {
                    ty: part.ty,
                    declared,
                    position,
                    width,
                    is_reversed,
                };
                self.bit_field(owner.item, field)
            }
            _ => (declared, self.offset(position)),
        };
        let mut member = MemberData::new(MemberKind::Field, name, ty, offset);
        member.flags.set(MemberFlags::TAG, is_tag);
        member.flags.set(
            MemberFlags::GENERATED,
            part.has(Flags::ARTIFICIAL) && !is_tag,
        );
        if let Some(stated) = part.stated_alignment() {
            member.set_alignment(stated);
            return member;
        }
        let needed = self.sizes.alignment(part.ty);
        member.set_alignment(needed.least.unwrap_or(0));
        let is_resized = part
            .stated_size()
            .is_some_and(|size| Some(size) != self.sizes.of(part.ty));
        member.flags.set(
            MemberFlags::UNKNOWN_ALIGNMENT,
            needed.is_open
                || is_resized
                || part.bit_width().is_some() && !self.sizes.platform.aligns_bit_fields,
        );
        member
    }

    /// DWARF gives a bit field's first bit, whereas the graph has a storage unit and the bits within it.
    fn bit_field(&mut self, owner: &Item<'_>, field: BitField) -> (TypeId, Datum) {
        let (byte_bits, declared) = (self.sizes.byte_bits(), field.declared);
        let first = u64::try_from(field.position)
            .ok()
            .filter(|&first| first < 1 << 62);
        let (Some((_, plain)), Some(first), Ok(width @ ..=128)) = (
            self.merged.plain(field.ty),
            first,
            u8::try_from(field.width),
        ) else {
            let why = self.text("this bit field's type, position or width cannot be read");
            return (declared, Datum::Unknown(why));
        };
        // Ada and Zig also pack records and arrays into bits.
        let natural = self
            .sizes
            .of(field.ty)
            .filter(|size| (1..=128 / byte_bits).contains(size));
        let natural = natural.filter(|_| matches!(plain.tag, Tag::Base | Tag::Enum));
        let owner_size = Some(owner.size)
            .filter(|&size| size > 0)
            .or_else(|| self.sizes.of(owner.ty));
        let (start, size) = storage_unit(
            first,
            width.into(),
            natural.unwrap_or(1),
            owner_size.unwrap_or(0),
            byte_bits,
        );
        // A range without negative values has no sign bit, whatever it is a range of.
        let is_signed = self.merged.is_signed(field.ty);
        let mut storage = declared;
        if Some(size) != natural || plain.sign().is_some_and(|own| own != is_signed) {
            storage = self.integer(size as u8, is_signed);
            if field.is_reversed {
                storage = self.reversed(storage);
            }
            storage = self.graph.add(Node::Stored { declared, storage });
        }
        let offset = if (self.graph.byte_order() == ByteOrder::Big) != field.is_reversed {
            byte_bits * (start + size) - first - u64::from(width)
        } else {
            first - byte_bits * start
        };
        let offset = offset as u8;
        (
            self.graph.add(Node::BitField {
                storage,
                offset,
                width,
            }),
            Datum::Offset(start),
        )
    }

    fn method(&mut self, part: &Part<'a>) -> Option<MemberData> {
        let (index, function) = self.merged.get(part.ty)?;
        // A unit lists implicit methods, and the instances of templates, only if it uses them.
        if !part.has(Flags::VIRTUAL)
            && function.has(Flags::ARTIFICIAL | Flags::TEMPLATE | Flags::DELETED)
        {
            return None;
        }
        // clang gives every destructor slot 0, and GCC none.
        let has_slot =
            part.flags.contains(Flags::VIRTUAL | Flags::HAS_VALUE) && !part.name.starts_with(b"~");
        let slot = u32::try_from(part.value).ok().filter(|_| has_slot);
        let (name, ty) = (self.text(part.name), self.id_of(index));
        let mut method = MemberData::new(
            MemberKind::Method,
            name,
            ty,
            slot.map_or(Datum::None, Datum::VtableIndex),
        );
        let has_this = self
            .merged
            .parts(function)
            .first()
            .is_some_and(|first| first.has(Flags::ARTIFICIAL));
        method
            .flags
            .set(MemberFlags::STATIC, !has_this && !part.has(Flags::VIRTUAL));
        method
            .flags
            .set(MemberFlags::VIRTUAL, part.has(Flags::VIRTUAL));
        method
            .flags
            .set(MemberFlags::ABSTRACT, part.has(Flags::PURE));
        method
            .flags
            .set(MemberFlags::GENERATED, part.has(Flags::ARTIFICIAL));
        Some(method)
    }

    /// A Rust enum becomes a union of its tag and its variants, as it is in CodeView.
    fn variants(&mut self, owner: &mut Owner<'n, 'a>, definition: &mut DefinitionData) {
        let (merged, item) = (self.merged, owner.item);
        let variants = || {
            merged
                .parts(item)
                .iter()
                .filter(|part| part.role == Role::Variant)
        };
        let tag = merged
            .parts(item)
            .iter()
            .find(|part| part.role == Role::Discriminant);
        let is_signed = tag.is_some_and(|tag| merged.is_signed(tag.ty));
        let size = tag.and_then(|tag| merged.scalar_size(tag.ty)).unwrap_or(16);
        let defaults = variants()
            .filter(|part| !part.has(Flags::HAS_VALUE))
            .count();
        for part in variants() {
            self.check_type(owner, part);
            let payload = merged.plain(part.ty);
            // The states of a future are numbered, and only their structs are named.
            let name = self.text(payload.map_or(part.name, |(_, payload)| payload.name));
            let ty = self.id(part.ty);
            // LLVM writes a negative value in the fewest bytes that hold it.
            let value = if is_signed && part.width > 0 {
                read_as(part.value, 8 * u64::from(part.width), true)
            } else {
                part.value
            };
            let discriminant = match tag {
                None if defaults <= 1 => Discriminant::Always,
                _ if part.has(Flags::HAS_VALUE) => {
                    Discriminant::Value(read_as(value, size.saturating_mul(8), is_signed))
                }
                _ if defaults == 1 && !part.has(Flags::DYNAMIC) => Discriminant::Otherwise,
                _ => Discriminant::Unknown("the file gives it no one value".to_owned()),
            };
            let mut member = MemberData::new(MemberKind::Field, name, ty, Datum::Offset(0));
            (member.access, member.record) =
                (Access::Public, self.record(item.at.unit, part.offset));
            owner.members.push(member);
            definition.kind = Kind::Union;
            definition.details_mut().variants.push(VariantData::new(
                name,
                ty,
                discriminant,
                is_signed,
            ));
            if part.declared.line > 0 {
                let source = self.source(item.at.unit, part.declared);
                self.await_points.push((ty, source));
            }
        }
    }
}

fn read_as(value: i128, bits: u64, is_signed: bool) -> i128 {
    let unused = 128 - bits.clamp(8, 128);
    let shifted = value << unused;
    if is_signed {
        shifted >> unused
    } else {
        (shifted.cast_unsigned() >> unused).cast_signed()
    }
}
