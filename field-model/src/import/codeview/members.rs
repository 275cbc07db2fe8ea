//! Decodes a definition, and its field list into members.

use codeview_leaf::record::{
    Attributes, Enumerator, Member, MethodKind, Overloads, Properties, TypeRecord, UserType,
};
use codeview_leaf::{Primitive, TypeIndex};

use super::decoder::{Decoder, Numbering, kind};
use super::{constants, primitives, rust_enums};
use crate::LossKind;
use crate::graph::{
    Access, Datum, DefinitionData, Kind, MemberData, MemberFlags, MemberKind, Name, Node,
    Placement, TypeFlags, TypeId,
};

/// A name that has to be copied counts as one more member for this many bytes.
const NAME_BYTES_PER_MEMBER: usize = size_of::<MemberData>();

/// Which of the later passes a definition needs.
#[derive(Default)]
struct Contents {
    /// It has a base or a virtual method.
    inheritance: bool,
    statics: bool,
}

impl<N: Numbering> Decoder<'_, N> {
    /// The node of the definition `ty`, with its members.
    pub(super) fn define(&mut self, id: TypeId, ty: &UserType<'_>) -> Node {
        let mut definition = DefinitionData::new(self.name(ty.name), kind(ty), Placement::Recorded);
        let flags = &mut definition.flags;
        flags.set(
            TypeFlags::NESTED,
            ty.properties.contains(Properties::NESTED),
        );
        flags.set(
            TypeFlags::SEALED,
            ty.properties.contains(Properties::SEALED),
        );
        flags.set(
            TypeFlags::PACKED,
            ty.properties.contains(Properties::PACKED),
        );
        flags.set(TypeFlags::LOCAL, ty.properties.contains(Properties::SCOPED));
        if let Some(unique_name) = ty.unique_name {
            flags.set(TypeFlags::RUST, rust_enums::is_from_rustc(unique_name.0));
            definition.unique_name = self.name(unique_name);
        }
        if definition.kind == Kind::Enum {
            definition.underlying = self.id(ty.underlying);
        } else {
            definition.size = Some(ty.size);
        }

        let start = self.block.members.len();
        let mut has = Contents::default();
        if let Err(error) = self.members(ty, &mut has) {
            let name = ty.name.to_string_lossy();
            let cause = format_args!("{error}; `{name}` is incomplete");
            let loss = self.unit.location.loss(LossKind::Layouts, &name, cause);
            self.findings.losses.lose(loss);
            definition.details_mut().incomplete = Some(error);
        }
        definition.members = self.block.members_since(start);
        self.findings.definitions.push(id);
        self.findings.classes.extend(has.inheritance.then_some(id));
        self.findings.with_statics.extend(has.statics.then_some(id));
        if definition.kind == Kind::Union && ty.name.0.starts_with(rust_enums::PREFIX) {
            self.findings.rust_enums.push(id);
        }
        self.block.define(definition)
    }

    /// Pushes the members of `ty`, and notes in `has` what sorts they are. An error says why some are missing.
    #[inline]
    fn members(&mut self, ty: &UserType<'_>, has: &mut Contents) -> Result<(), String> {
        if !self.counter.has_room() {
            return Ok(());
        }
        let (mut cost, mut outcome, mut has_virtual_bases) = (0, Ok(()), false);
        let underlying = if ty.underlying.is_none() {
            None
        } else {
            constants::primitive(&self.unit.types, ty.underlying)
        };
        let list = ty.fields.0;
        for member in self.unit.types.members(ty.fields) {
            cost += NAME_BYTES_PER_MEMBER;
            match member {
                Ok(Member::Data(it)) => {
                    cost += it.name.0.len();
                    let member = MemberData::new(
                        MemberKind::Field,
                        self.name(it.name),
                        self.id(it.ty),
                        Datum::Offset(it.offset),
                    );
                    self.push(member, it.attributes, list);
                }
                Ok(member) => {
                    cost += member.name().map_or(0, |name| name.0.len());
                    if let Member::VirtualBase(base) = member
                        && !std::mem::replace(&mut has_virtual_bases, true)
                    {
                        let (pointer, offset) = (
                            self.id(base.pointer_type),
                            Datum::Offset(base.pointer_offset),
                        );
                        let pointer = MemberData::new(
                            MemberKind::VirtualBasePointer,
                            Name::EMPTY,
                            pointer,
                            offset,
                        );
                        self.push(pointer, Attributes::default(), list);
                    }
                    outcome = outcome.and(self.other_member(member, underlying, list, has));
                }
                Err(error) => outcome = outcome.and(Err(error.to_string())),
            }
        }
        self.counter.add(cost / NAME_BYTES_PER_MEMBER);
        outcome
    }

    #[inline(never)]
    fn other_member(
        &mut self,
        member: Member<'_>,
        underlying: Option<Primitive>,
        list: u32,
        has: &mut Contents,
    ) -> Result<(), String> {
        let name = member.name().map_or(Name::EMPTY, |name| self.name(name));
        let (none, vtable) = (
            Attributes::default(),
            primitives::void_pointer(self.unit.pointer_size),
        );
        let (kind, attributes, ty, datum) = match member {
            Member::Static(it) => (
                MemberKind::StaticField,
                it.attributes,
                self.id(it.ty),
                Datum::None,
            ),
            Member::Enumerator(it) => (
                MemberKind::Enumerator,
                it.attributes,
                TypeId::NONE,
                self.value(it, underlying),
            ),
            Member::Base(it) => (
                MemberKind::Base,
                it.attributes,
                self.id(it.ty),
                Datum::Offset(it.offset),
            ),
            Member::VirtualBase(it) => {
                let kind = if it.is_indirect {
                    MemberKind::IndirectVirtualBase
                } else {
                    MemberKind::VirtualBase
                };
                (
                    kind,
                    it.attributes,
                    self.id(it.ty),
                    Datum::VbtableIndex(it.table_index.try_into().unwrap_or(u32::MAX)),
                )
            }
            // The record names a pointer to the table's shape, or the shape itself; neither says more than this.
            Member::VtablePointer(_) => (MemberKind::VtablePointer, none, vtable, Datum::Offset(0)),
            Member::VtablePointerAt(it) => (
                MemberKind::VtablePointer,
                none,
                vtable,
                Datum::Offset(it.offset.into()),
            ),
            Member::Nested(it) => (
                MemberKind::NestedType,
                it.attributes,
                self.id(it.ty),
                Datum::None,
            ),
            Member::FriendClass(it) => (MemberKind::Friend, none, self.id(it.ty), Datum::None),
            Member::FriendFunction(it) => (MemberKind::Friend, none, self.id(it.ty), Datum::None),
            Member::Method(it) => {
                has.inheritance |= self.method(name, it.attributes, it.ty, it.vtable_offset, list);
                return Ok(());
            }
            Member::Overloads(it) => return self.overloads(name, it, list, has),
            // A `using` declaration changes the access to a base's member, and adds none.
            _ => return Ok(()),
        };
        has.inheritance |= kind.is_base();
        has.statics |= kind == MemberKind::StaticField;
        self.push(MemberData::new(kind, name, ty, datum), attributes, list);
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, mut member: MemberData, attributes: Attributes, list: u32) {
        member.record = list;
        member.access = [
            Access::Unspecified,
            Access::Private,
            Access::Protected,
            Access::Public,
        ][attributes.access() as usize];
        member
            .flags
            .set(MemberFlags::GENERATED, attributes.is_compiler_generated());
        self.block.members.push(member);
    }

    fn overloads(
        &mut self,
        name: Name,
        overloads: Overloads<'_>,
        list: u32,
        has: &mut Contents,
    ) -> Result<(), String> {
        if !self.counter.has_room() {
            return Ok(());
        }
        let TypeRecord::MethodList(methods) = self
            .unit
            .types
            .parse(overloads.list)
            .map_err(|error| error.to_string())?
        else {
            return Err(format!(
                "type {} is not a list of overloads",
                overloads.list
            ));
        };
        let start = self.block.members.len();
        for it in methods.iter() {
            has.inheritance |= self.method(name, it.attributes, it.ty, it.vtable_offset, list);
        }
        self.counter.add(self.block.members.len() - start);
        Ok(())
    }

    /// Returns whether it is virtual.
    fn method(
        &mut self,
        name: Name,
        attributes: Attributes,
        ty: TypeIndex,
        vtable_offset: Option<u32>,
        list: u32,
    ) -> bool {
        let datum = vtable_offset.map_or(Datum::None, Datum::VtableOffset);
        let mut method = MemberData::new(MemberKind::Method, name, self.id(ty), datum);
        method.flags.set(
            MemberFlags::STATIC,
            attributes.method_kind() == MethodKind::Static,
        );
        method
            .flags
            .set(MemberFlags::VIRTUAL, attributes.is_virtual());
        method
            .flags
            .set(MemberFlags::NEW_SLOT, attributes.introduces_virtual());
        method
            .flags
            .set(MemberFlags::ABSTRACT, attributes.is_pure());
        method
            .flags
            .set(MemberFlags::SEALED, attributes.is_sealed());
        self.push(method, attributes, list);
        attributes.is_virtual()
    }

    fn value(&mut self, enumerator: Enumerator<'_>, underlying: Option<Primitive>) -> Datum {
        constants::integer(enumerator.value, underlying).unwrap_or_else(|| {
            Datum::Unknown(
                self.block
                    .text("its value is not an integer of up to 64 bits"),
            )
        })
    }
}
