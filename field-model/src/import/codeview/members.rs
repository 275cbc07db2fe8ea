//! Decodes a definition, and its field list into members.

use codeview_leaf::record::{
    Attributes, Enumerator, Member, MethodKind, Overloads, Properties, TypeRecord, UserType,
    VirtualBase,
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

/// A field list that is being read, and what it has held so far.
struct FieldList {
    index: TypeIndex,
    /// For an enum, the type that its values are read as.
    underlying: Option<Primitive>,
    has_virtual_bases: bool,
    /// Whether it has a base or a virtual method.
    has_inheritance: bool,
    has_statics: bool,
    /// The first reason why members are missing.
    error: Option<String>,
}

impl FieldList {
    #[cold]
    fn fail(&mut self, why: impl ToString) {
        self.error.get_or_insert_with(|| why.to_string());
    }
}

impl<N: Numbering> Decoder<'_, N> {
    /// The node of the definition `ty`, with its members.
    pub(super) fn define(&mut self, id: TypeId, ty: &UserType<'_>) -> Node {
        let mut definition = DefinitionData::new(self.name(ty.name), kind(ty), Placement::Recorded);
        definition.flags = type_flags(ty);
        if let Some(unique_name) = ty.unique_name {
            definition.unique_name = self.name(unique_name);
        }
        let mut list = FieldList {
            index: ty.fields,
            underlying: None,
            has_virtual_bases: false,
            has_inheritance: false,
            has_statics: false,
            error: None,
        };
        if definition.kind != Kind::Enum {
            definition.size = Some(ty.size);
        } else {
            definition.underlying = self.id(ty.underlying);
            if !ty.underlying.is_none() {
                list.underlying = constants::primitive(&self.unit.types, ty.underlying);
            }
        }

        let start = self.block.members.len();
        self.add_members(&mut list);
        definition.members = self.block.members_since(start);
        if let Some(error) = list.error {
            let name = ty.name.to_string_lossy();
            let cause = format_args!("{error}; `{name}` is incomplete");
            let loss = self.unit.location.loss(LossKind::Layouts, &name, cause);
            self.findings.losses.lose(loss);
            definition.details_mut().incomplete = Some(error);
        }

        self.findings.definitions.push(id);
        if list.has_inheritance {
            self.findings.classes.push(id);
        }
        if list.has_statics {
            self.findings.with_statics.push(id);
        }
        if definition.kind == Kind::Union && ty.name.0.starts_with(rust_enums::PREFIX) {
            self.findings.rust_enums.push(id);
        }
        self.block.define(definition)
    }

    #[inline]
    fn add_members(&mut self, list: &mut FieldList) {
        // Once the limit is passed, the whole import fails.
        if !self.counter.has_room() {
            return;
        }
        let mut bytes = 0;
        for member in self.unit.types.members(list.index) {
            bytes += NAME_BYTES_PER_MEMBER;
            match member {
                // Most members are fields, so only they are decoded in the loop.
                Ok(Member::Data(field)) => {
                    bytes += field.name.0.len();
                    let name = self.name(field.name);
                    let member = MemberData::new(
                        MemberKind::Field,
                        name,
                        self.id(field.ty),
                        Datum::Offset(field.offset),
                    );
                    self.push(member, field.attributes, list);
                }
                Ok(member) => {
                    bytes += member.name().map_or(0, |name| name.0.len());
                    self.add_other_member(member, list);
                }
                Err(error) => list.fail(error),
            }
        }
        self.counter.add(bytes / NAME_BYTES_PER_MEMBER);
    }

    #[inline(never)]
    fn add_other_member(&mut self, member: Member<'_>, list: &mut FieldList) {
        let name = member.name().map_or(Name::EMPTY, |name| self.name(name));
        match member {
            Member::Method(method) => self.add_method(
                name,
                method.attributes,
                method.ty,
                method.vtable_offset,
                list,
            ),
            Member::Overloads(overloads) => self.add_overloads(name, overloads, list),
            Member::Enumerator(enumerator) => self.add_enumerator(name, enumerator, list),
            Member::Static(field) => {
                list.has_statics = true;
                self.add_unplaced(
                    MemberKind::StaticField,
                    name,
                    field.ty,
                    field.attributes,
                    list,
                );
            }
            Member::Nested(nested) => self.add_unplaced(
                MemberKind::NestedType,
                name,
                nested.ty,
                nested.attributes,
                list,
            ),
            Member::FriendClass(friend) => self.add_unplaced(
                MemberKind::Friend,
                name,
                friend.ty,
                Attributes::default(),
                list,
            ),
            Member::FriendFunction(friend) => self.add_unplaced(
                MemberKind::Friend,
                name,
                friend.ty,
                Attributes::default(),
                list,
            ),
            Member::Base(base) => {
                list.has_inheritance = true;
                let member = MemberData::new(
                    MemberKind::Base,
                    name,
                    self.id(base.ty),
                    Datum::Offset(base.offset),
                );
                self.push(member, base.attributes, list);
            }
            Member::VirtualBase(base) => self.add_virtual_base(base, list),
            Member::VtablePointer(_) => self.add_vtable_pointer(0, list),
            Member::VtablePointerAt(pointer) => {
                self.add_vtable_pointer(pointer.offset.into(), list)
            }
            // A `using` declaration changes the access to a base's member, and adds none.
            _ => {}
        }
    }

    #[inline(always)]
    fn push(&mut self, mut member: MemberData, attributes: Attributes, list: &FieldList) {
        const ACCESSES: [Access; 4] = [
            Access::Unspecified,
            Access::Private,
            Access::Protected,
            Access::Public,
        ];
        member.record = list.index.0;
        member.access = ACCESSES[attributes.access() as usize];
        member
            .flags
            .set(MemberFlags::GENERATED, attributes.is_compiler_generated());
        self.block.members.push(member);
    }

    fn add_unplaced(
        &mut self,
        kind: MemberKind,
        name: Name,
        ty: TypeIndex,
        attributes: Attributes,
        list: &FieldList,
    ) {
        let member = MemberData::new(kind, name, self.id(ty), Datum::None);
        self.push(member, attributes, list);
    }

    fn add_enumerator(&mut self, name: Name, enumerator: Enumerator<'_>, list: &FieldList) {
        let value = match constants::integer(enumerator.value, list.underlying) {
            Some(value) => value,
            None => Datum::Unknown(
                self.block
                    .text("its value is not an integer of up to 64 bits"),
            ),
        };
        let member = MemberData::new(MemberKind::Enumerator, name, TypeId::NONE, value);
        self.push(member, enumerator.attributes, list);
    }

    /// The record names a pointer to the table's shape, or the shape itself; neither says more than `void*`.
    fn add_vtable_pointer(&mut self, offset: u64, list: &FieldList) {
        let ty = primitives::void_pointer(self.unit.pointer_size);
        let member = MemberData::new(
            MemberKind::VtablePointer,
            Name::EMPTY,
            ty,
            Datum::Offset(offset),
        );
        self.push(member, Attributes::default(), list);
    }

    /// Each record repeats the vbptr, which becomes a member before the first.
    fn add_virtual_base(&mut self, base: VirtualBase, list: &mut FieldList) {
        if !list.has_virtual_bases {
            let ty = self.id(base.pointer_type);
            let offset = Datum::Offset(base.pointer_offset);
            let vbptr = MemberData::new(MemberKind::VirtualBasePointer, Name::EMPTY, ty, offset);
            self.push(vbptr, Attributes::default(), list);
        }
        list.has_virtual_bases = true;
        list.has_inheritance = true;
        let kind = if base.is_indirect {
            MemberKind::IndirectVirtualBase
        } else {
            MemberKind::VirtualBase
        };
        let index = Datum::VbtableIndex(base.table_index.try_into().unwrap_or(u32::MAX));
        let member = MemberData::new(kind, Name::EMPTY, self.id(base.ty), index);
        self.push(member, base.attributes, list);
    }

    fn add_overloads(&mut self, name: Name, overloads: Overloads<'_>, list: &mut FieldList) {
        if !self.counter.has_room() {
            return;
        }
        let methods = match self.unit.types.parse(overloads.list) {
            Ok(TypeRecord::MethodList(methods)) => methods,
            Ok(_) => {
                return list.fail(format_args!(
                    "type {} is not a list of overloads",
                    overloads.list
                ));
            }
            Err(error) => return list.fail(error),
        };
        let start = self.block.members.len();
        for method in methods.iter() {
            self.add_method(
                name,
                method.attributes,
                method.ty,
                method.vtable_offset,
                list,
            );
        }
        self.counter.add(self.block.members.len() - start);
    }

    fn add_method(
        &mut self,
        name: Name,
        attributes: Attributes,
        ty: TypeIndex,
        vtable_offset: Option<u32>,
        list: &mut FieldList,
    ) {
        list.has_inheritance |= attributes.is_virtual();
        let datum = vtable_offset.map_or(Datum::None, Datum::VtableOffset);
        let mut method = MemberData::new(MemberKind::Method, name, self.id(ty), datum);
        method.flags = method_flags(attributes);
        self.push(method, attributes, list);
    }
}

fn type_flags(ty: &UserType<'_>) -> TypeFlags {
    let properties = ty.properties;
    let mut flags = TypeFlags::empty();
    flags.set(TypeFlags::NESTED, properties.contains(Properties::NESTED));
    flags.set(TypeFlags::SEALED, properties.contains(Properties::SEALED));
    flags.set(TypeFlags::PACKED, properties.contains(Properties::PACKED));
    flags.set(TypeFlags::LOCAL, properties.contains(Properties::SCOPED));
    if let Some(unique_name) = ty.unique_name {
        flags.set(TypeFlags::RUST, rust_enums::is_from_rustc(unique_name.0));
    }
    flags
}

fn method_flags(attributes: Attributes) -> MemberFlags {
    let is_static = attributes.method_kind() == MethodKind::Static;
    let mut flags = MemberFlags::empty();
    flags.set(MemberFlags::STATIC, is_static);
    flags.set(MemberFlags::VIRTUAL, attributes.is_virtual());
    flags.set(MemberFlags::NEW_SLOT, attributes.introduces_virtual());
    flags.set(MemberFlags::ABSTRACT, attributes.is_pure());
    flags.set(MemberFlags::SEALED, attributes.is_sealed());
    flags
}
