//! Reads a type's fields, methods, interfaces and nested types into the graph.

use ecma335_tables::flags::{self, FieldAttributes};
use ecma335_tables::table::{Field, MethodDef};
use ecma335_tables::{ConstantValue, Handle, Result, Token};

use super::builder::Builder;
use super::methods;
use super::module::Definition;
use super::signature::Context;
use crate::abi::coreclr::MarshalAs;
use crate::graph::{Access, Datum, Encoding, MemberData, MemberFlags, MemberKind, Name, Node, TypeId};
use crate::limits;

/// An instance field, with what its layout depends on.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// Its place among the block's members.
    pub(super) member: usize,
    /// Its type as declared. The member's own may come to say how it is stored, too.
    pub(super) ty: TypeId,
    pub(super) offset: Option<u32>,
    pub(super) marshal_as: Option<MarshalAs>,
}

/// Reads the members of one type.
pub(super) struct Reader<'b, 'a> {
    pub(super) builder: &'b mut Builder<'a>,
    pub(super) context: Context,
    pub(super) ty: Definition<'a>,
    /// The first thing that could not be read.
    pub(super) fault: Option<String>,
}

impl<'a> Reader<'_, 'a> {
    /// Notes a fault, and goes on without what it cost.
    fn or_note<T>(&mut self, token: Token, result: Result<T>) -> Option<T> {
        result
            .map_err(|error| self.fault.get_or_insert_with(|| format!("{} {token}: {error}", token.table().name())))
            .ok()
    }

    fn name(&mut self, token: Token, name: Result<ecma335_tables::Name<'a>>) -> Name {
        match self.or_note(token, name) {
            Some(name) => self.builder.borrow(self.context.module, name.as_bytes()),
            None => self.builder.graph.block().text(format!("<member {token}>")),
        }
    }

    fn note_unknown(&mut self, ty: TypeId, token: Token) {
        if let Node::Unknown(reason) = self.builder.graph.node(ty)
            && ty != TypeId::NONE
        {
            let reason = self.builder.graph.text(reason);
            self.fault.get_or_insert_with(|| format!("{} {token}: {reason}", token.table().name()));
        }
    }

    fn push(&mut self, mut member: MemberData, token: Token) -> usize {
        self.note_unknown(member.ty, token);
        member.record = token.to_u32();
        let members = &mut self.builder.graph.block().members;
        members.push(member);
        members.len() - 1
    }

    /// Returns the base's place among the block's members.
    pub(super) fn base(&mut self) -> Option<usize> {
        let base = self.builder.supertype(self.context, self.ty.extends())?;
        let mut member = MemberData::new(MemberKind::Base, Name::EMPTY, base, Datum::None);
        member.access = Access::Public;
        Some(self.push(member, self.ty.token()))
    }

    pub(super) fn interfaces(&mut self) {
        for row in self.ty.interfaces() {
            if let Some(interface) = self.builder.supertype(self.context, row.interface()) {
                self.push(MemberData::new(MemberKind::Interface, Name::EMPTY, interface, Datum::None), row.token());
            }
        }
    }

    /// Returns the instance fields, or `None` if they cannot all be known.
    pub(super) fn fields(&mut self) -> Option<Vec<Slot>> {
        let is_explicit = self.ty.flags().layout() == flags::LayoutKind::Explicit;
        let mut slots = Vec::new();
        let mut is_whole = true;
        for field in self.or_note(self.ty.token(), self.ty.fields())? {
            let attributes = field.flags();
            let (kind, datum) = match attributes {
                _ if attributes.contains(FieldAttributes::LITERAL) => (MemberKind::Constant, self.constant(field)),
                _ if attributes.contains(FieldAttributes::STATIC) => (MemberKind::StaticField, Datum::None),
                _ => (MemberKind::Field, Datum::None),
            };
            let ty = self.builder.field_type(self.context, field);
            let mut member = MemberData::new(kind, self.name(field.token(), field.name()), ty, datum);
            member.access = access(attributes.access());
            member.flags.set(MemberFlags::READONLY, attributes.contains(FieldAttributes::INIT_ONLY));
            let member = self.push(member, field.token());
            if kind == MemberKind::Field {
                let descriptor =
                    if attributes.contains(FieldAttributes::HAS_FIELD_MARSHAL) { field.marshal() } else { Ok(None) };
                let descriptor = self.or_note(field.token(), descriptor);
                is_whole &= descriptor.is_some();
                let marshal_as = descriptor.flatten().map(|descriptor| MarshalAs {
                    kind: descriptor.native_type.0,
                    // The runtime takes an array with no stated length to have one element.
                    count: descriptor.size_const.unwrap_or(1),
                    element: descriptor.array_sub_type.map(|element| element.0),
                });
                slots.push(Slot {
                    member,
                    ty,
                    offset: is_explicit.then(|| field.explicit_offset()).flatten(),
                    marshal_as,
                });
            }
        }
        is_whole.then_some(slots)
    }

    /// Returns the enum's underlying type.
    pub(super) fn enumerators(&mut self) -> Option<TypeId> {
        let fields = self.or_note(self.ty.token(), self.ty.fields())?;
        let is_static = |field: &Handle<'_, Field>| field.flags().contains(FieldAttributes::STATIC);
        let underlying =
            fields.clone().find(|field| !is_static(field)).map(|field| self.builder.field_type(self.context, field));
        let integer = underlying.and_then(|id| match self.builder.graph.node(id) {
            Node::Primitive { encoding, size: size @ 1..=8, .. } => {
                Some((encoding == Encoding::Signed, 64 - 8 * u32::from(size)))
            }
            _ => None,
        });
        for field in fields.filter(|field| field.flags().contains(FieldAttributes::LITERAL)) {
            // A constant need not have the enum's own type, so its bits are read through that.
            let datum = match (self.constant(field), integer) {
                (Datum::Signed(value), Some(integer)) => through(value.cast_unsigned(), integer),
                (Datum::Unsigned(value), Some(integer)) => through(value, integer),
                (other, _) => other,
            };
            let mut member =
                MemberData::new(MemberKind::Enumerator, self.name(field.token(), field.name()), TypeId::NONE, datum);
            member.access = access(field.flags().access());
            self.push(member, field.token());
        }
        underlying
    }

    fn constant(&mut self, field: Handle<'a, Field>) -> Datum {
        let block = self.builder.graph.block();
        let Some(constant) = field.constant() else { return Datum::Unknown(block.text("it has no Constant row")) };
        // Many rows may share one long string, and each would get a copy.
        let length = constant.value().map_or(0, |blob| blob.bytes().len());
        match self.builder.signature_steps.checked_sub(length / 8) {
            Some(left) if length <= 2 * limits::NAME_LENGTH / 3 => self.builder.signature_steps = left,
            _ => return Datum::Unknown(block.text(format!("a string of {} characters, too long to keep", length / 2))),
        }
        match constant.decode() {
            Ok(ConstantValue::R4(value)) => Datum::Float(value.to_string().parse().unwrap_or(value.into())),
            Ok(ConstantValue::R8(value)) => Datum::Float(value),
            Ok(ConstantValue::String(text)) => Datum::Text(block.text(text)),
            Ok(value) => match value.to_integer() {
                Some(integer) => i64::try_from(integer).map_or(Datum::Unsigned(integer as u64), Datum::Signed),
                None => Datum::Null,
            },
            Err(error) => {
                let reason = block.text(error.to_string());
                self.or_note::<()>(field.token(), Err(error));
                Datum::Unknown(reason)
            }
        }
    }

    /// Reserves the places that [`methods`] fills, and returns the first.
    pub(super) fn method_places(&mut self) -> Option<u32> {
        let count = self.or_note(self.ty.token(), self.ty.methods()).map(|run| run.len()).filter(|&count| count > 0)?;
        let members = &mut self.builder.graph.block().members;
        let start = members.len();
        members.resize(start + count, MemberData::new(MemberKind::Method, Name::EMPTY, TypeId::NONE, Datum::None));
        Some(start as u32)
    }

    pub(super) fn method(&mut self, method: Handle<'a, MethodDef>) -> MemberData {
        let ty = self.builder.method_type(self.context, method);
        self.note_unknown(ty, method.token());
        methods::member(method, self.name(method.token(), method.name()), ty)
    }

    pub(super) fn nested_types(&mut self) {
        let module = self.builder.module(self.context.module);
        let metadata = module.metadata;
        for row in module.nested_in(self.ty.id()) {
            if let Some(nested) = self.or_note(row.token(), metadata.get(row)) {
                let ty = self.builder.named(self.context.module, nested);
                let mut member =
                    MemberData::new(MemberKind::NestedType, self.name(row.token(), nested.name()), ty, Datum::None);
                member.access = access(Some(nested.flags().access()));
                self.push(member, row.token());
            }
        }
    }
}

fn through(bits: u64, (is_signed, unused): (bool, u32)) -> Datum {
    let high = bits << unused;
    if is_signed { Datum::Signed(high.cast_signed() >> unused) } else { Datum::Unsigned(high >> unused) }
}

pub(super) fn access(access: Option<flags::Access>) -> Access {
    match access {
        Some(flags::Access::Private) => Access::Private,
        Some(flags::Access::FamilyAndAssembly) => Access::PrivateProtected,
        Some(flags::Access::Assembly) => Access::Internal,
        Some(flags::Access::Family) => Access::Protected,
        Some(flags::Access::FamilyOrAssembly) => Access::ProtectedInternal,
        Some(flags::Access::Public) => Access::Public,
        Some(flags::Access::CompilerControlled) | None => Access::Unspecified,
    }
}
