//! Reads a type's fields, methods, interfaces and nested types into the graph.

use ecma335_tables::flags::{self, FieldAttributes, MethodAttributes};
use ecma335_tables::marshal::Descriptor;
use ecma335_tables::table::{Field, MethodDef};
use ecma335_tables::{ConstantValue, Handle, Result, Token};

use super::assemblies::module::TypeRow;
use super::named::Types;
use super::signature::{Context, Signatures};
use crate::abi::clr::MarshalAs;
use crate::graph::{
    Access, Datum, Encoding, MemberData, MemberFlags, MemberKind, Name, Node, TypeId,
};
use crate::limits;

/// An instance field, with what its layout depends on.
#[derive(Clone, Copy)]
pub(super) struct InstanceField {
    /// The index of its member.
    pub(super) member: usize,
    /// Its type as declared. The member's own may come to say how it is stored, too.
    pub(super) ty: TypeId,
    pub(super) offset: Option<u32>,
    pub(super) marshal_as: Option<MarshalAs>,
}

/// Reads the members of one type.
pub(super) struct MemberReader<'b, 'a> {
    types: &'b mut Types<'a>,
    signatures: &'b mut Signatures<'a>,
    context: Context,
    ty: TypeRow<'a>,
    /// The first thing that could not be read.
    pub(super) fault: Option<String>,
}

impl<'b, 'a> MemberReader<'b, 'a> {
    pub(super) fn new(
        types: &'b mut Types<'a>,
        signatures: &'b mut Signatures<'a>,
        context: Context,
        ty: TypeRow<'a>,
    ) -> Self {
        Self {
            types,
            signatures,
            context,
            ty,
            fault: None,
        }
    }

    /// Returns the value, or else notes the fault so that reading can go on.
    fn or_note<T>(&mut self, token: Token, result: Result<T>) -> Option<T> {
        result
            .map_err(|error| {
                self.fault
                    .get_or_insert_with(|| format!("{} {token}: {error}", token.table().name()))
            })
            .ok()
    }

    fn name(&mut self, token: Token, name: Result<ecma335_tables::Name<'a>>) -> Name {
        match self.or_note(token, name) {
            Some(name) => self.types.borrow(self.context.module, name.as_bytes()),
            None => self
                .types
                .nodes
                .graph
                .block()
                .text(format!("<member {token}>")),
        }
    }

    fn note_unknown(&mut self, ty: TypeId, token: Token) {
        if let Node::Unknown(reason) = self.types.nodes.graph.node(ty)
            && ty != TypeId::NONE
        {
            let reason = self.types.nodes.graph.text(reason);
            self.fault
                .get_or_insert_with(|| format!("{} {token}: {reason}", token.table().name()));
        }
    }

    fn push(&mut self, mut member: MemberData, token: Token) -> usize {
        self.note_unknown(member.ty, token);
        member.record = token.to_u32();
        let members = &mut self.types.nodes.graph.block().members;
        members.push(member);
        members.len() - 1
    }

    pub(super) fn attributes_are_readable(&mut self) -> bool {
        let mut attributes = self.ty.custom_attributes();
        attributes.all(|row| self.or_note(row.token(), row.class_name()).is_some())
    }

    /// Returns the index of the member that names the base.
    pub(super) fn base(&mut self) -> Option<usize> {
        let base = self
            .signatures
            .supertype(self.types, self.context, self.ty.extends())?;
        let mut member = MemberData::new(MemberKind::Base, Name::EMPTY, base, Datum::None);
        member.access = Access::Public;
        Some(self.push(member, self.ty.token()))
    }

    pub(super) fn interfaces(&mut self) {
        for row in self.ty.interfaces() {
            if let Some(interface) =
                self.signatures
                    .supertype(self.types, self.context, row.interface())
            {
                self.push(
                    MemberData::new(MemberKind::Interface, Name::EMPTY, interface, Datum::None),
                    row.token(),
                );
            }
        }
    }

    /// Returns the instance fields, or `None` if they cannot all be known.
    pub(super) fn fields(&mut self) -> Option<Vec<InstanceField>> {
        let is_explicit = self.ty.flags().layout() == flags::LayoutKind::Explicit;
        let mut fields = Vec::new();
        let mut is_whole = true;
        for field in self.or_note(self.ty.token(), self.ty.fields())? {
            let attributes = field.flags();
            let (kind, datum) = match attributes {
                _ if attributes.contains(FieldAttributes::LITERAL) => {
                    (MemberKind::Constant, self.constant(field))
                }
                _ if attributes.contains(FieldAttributes::STATIC) => {
                    (MemberKind::StaticField, Datum::None)
                }
                _ => (MemberKind::Field, Datum::None),
            };
            let ty = self.signatures.field_type(self.types, self.context, field);
            let mut member =
                MemberData::new(kind, self.name(field.token(), field.name()), ty, datum);
            member.access = access(attributes.access());
            member.flags.set(
                MemberFlags::READONLY,
                attributes.contains(FieldAttributes::INIT_ONLY),
            );
            let member = self.push(member, field.token());
            if kind == MemberKind::Field {
                let descriptor = if attributes.contains(FieldAttributes::HAS_FIELD_MARSHAL) {
                    field.marshal()
                } else {
                    Ok(None)
                };
                let descriptor = self.or_note(field.token(), descriptor);
                is_whole &= descriptor.is_some();
                let marshal_as = descriptor.flatten().map(marshal_as);
                fields.push(InstanceField {
                    member,
                    ty,
                    offset: is_explicit.then(|| field.explicit_offset()).flatten(),
                    marshal_as,
                });
            }
        }
        is_whole.then_some(fields)
    }

    /// Returns the enum's underlying type.
    pub(super) fn enumerators(&mut self) -> Option<TypeId> {
        let fields = self.or_note(self.ty.token(), self.ty.fields())?;
        let is_static = |field: &Handle<'_, Field>| field.flags().contains(FieldAttributes::STATIC);
        let underlying = fields
            .clone()
            .find(|field| !is_static(field))
            .map(|field| self.signatures.field_type(self.types, self.context, field));
        let integer = underlying.and_then(|id| match self.types.nodes.graph.node(id) {
            Node::Primitive {
                encoding,
                size: size @ 1..=8,
                ..
            } => Some((encoding == Encoding::Signed, 64 - 8 * u32::from(size))),
            _ => None,
        });
        for field in fields.filter(|field| field.flags().contains(FieldAttributes::LITERAL)) {
            // A constant need not have the enum's own type, so its bits are read as that type.
            let datum = match (self.constant(field), integer) {
                (Datum::Signed(value), Some(integer)) => {
                    as_underlying(value.cast_unsigned(), integer)
                }
                (Datum::Unsigned(value), Some(integer)) => as_underlying(value, integer),
                (other, _) => other,
            };
            let mut member = MemberData::new(
                MemberKind::Enumerator,
                self.name(field.token(), field.name()),
                TypeId::NONE,
                datum,
            );
            member.access = access(field.flags().access());
            self.push(member, field.token());
        }
        underlying
    }

    pub(super) fn constant(&mut self, field: Handle<'a, Field>) -> Datum {
        let Some(constant) = field.constant() else {
            return Datum::Unknown(
                self.types
                    .nodes
                    .graph
                    .block()
                    .text("it has no Constant row"),
            );
        };
        // Many rows may share one long string, and each would get a copy.
        let length = constant.value().map_or(0, |blob| blob.bytes().len());
        let is_kept =
            length <= 2 * limits::NAME_LENGTH / 3 && self.signatures.spend(self.types, length / 8);
        let block = self.types.nodes.graph.block();
        if !is_kept {
            return Datum::Unknown(block.text(format!(
                "a string of {} characters, too long to keep",
                length / 2
            )));
        }
        match constant.decode() {
            Ok(ConstantValue::R4(value)) => {
                Datum::Float(value.to_string().parse().unwrap_or(value.into()))
            }
            Ok(ConstantValue::R8(value)) => Datum::Float(value),
            Ok(ConstantValue::String(text)) => Datum::Text(block.text(text)),
            Ok(value) => match value.to_integer() {
                Some(integer) => {
                    i64::try_from(integer).map_or(Datum::Unsigned(integer as u64), Datum::Signed)
                }
                None => Datum::Null,
            },
            Err(error) => {
                let reason = block.text(error.to_string());
                self.or_note::<()>(field.token(), Err(error));
                Datum::Unknown(reason)
            }
        }
    }

    /// Reserves a member for each method, and returns the index of the first.
    pub(super) fn reserve_methods(&mut self) -> Option<u32> {
        let count = self
            .or_note(self.ty.token(), self.ty.methods())
            .map(|run| run.len())
            .filter(|&count| count > 0)?;
        let members = &mut self.types.nodes.graph.block().members;
        let start = members.len();
        members.resize(
            start + count,
            MemberData::new(MemberKind::Method, Name::EMPTY, TypeId::NONE, Datum::None),
        );
        Some(start as u32)
    }

    pub(super) fn method(&mut self, method: Handle<'a, MethodDef>) -> MemberData {
        let ty = self
            .signatures
            .method_type(self.types, self.context, method);
        self.note_unknown(ty, method.token());
        self::method(method, self.name(method.token(), method.name()), ty)
    }

    pub(super) fn nested_types(&mut self) {
        let module = &self.types.assemblies[self.context.module];
        let metadata = module.metadata;
        for row in module.nested_in(self.ty.id()) {
            if let Some(nested) = self.or_note(row.token(), metadata.get(row)) {
                let ty = self.types.of_definition(self.context.module, nested);
                let mut member = MemberData::new(
                    MemberKind::NestedType,
                    self.name(row.token(), nested.name()),
                    ty,
                    Datum::None,
                );
                member.access = access(Some(nested.flags().access()));
                self.push(member, row.token());
            }
        }
    }
}

pub(super) fn marshal_as(descriptor: Descriptor<'_>) -> MarshalAs {
    MarshalAs {
        kind: descriptor.native_type.0,
        // The runtime takes an array with no stated length to have one element.
        count: descriptor.size_const.unwrap_or(1),
        element: descriptor.array_sub_type.map(|element| element.0),
    }
}

/// The value of `bits` in an integer type that leaves `unused` of the 64 out.
fn as_underlying(bits: u64, (is_signed, unused): (bool, u32)) -> Datum {
    let high = bits << unused;
    if is_signed {
        Datum::Signed(high.cast_signed() >> unused)
    } else {
        Datum::Unsigned(high >> unused)
    }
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

pub(super) fn method(method: Handle<'_, MethodDef>, name: Name, ty: TypeId) -> MemberData {
    let attributes = method.flags();
    let mut member = MemberData::new(MemberKind::Method, name, ty, Datum::None);
    (member.access, member.record) = (access(attributes.access()), method.token().to_u32());
    member.flags.set(
        MemberFlags::STATIC,
        attributes.contains(MethodAttributes::STATIC),
    );
    member.flags.set(
        MemberFlags::VIRTUAL,
        attributes.contains(MethodAttributes::VIRTUAL),
    );
    member.flags.set(
        MemberFlags::NEW_SLOT,
        attributes.contains(MethodAttributes::NEW_SLOT),
    );
    member.flags.set(
        MemberFlags::ABSTRACT,
        attributes.contains(MethodAttributes::ABSTRACT),
    );
    member.flags.set(
        MemberFlags::SEALED,
        attributes.contains(MethodAttributes::FINAL),
    );
    member
}

/// The method that has a delegate's signature.
pub(super) fn invoke_method(delegate: TypeRow<'_>) -> Option<Handle<'_, MethodDef>> {
    // The constructor, `Invoke`, and at most its two asynchronous forms.
    const METHODS: usize = 4;
    delegate
        .methods()
        .ok()?
        .take(METHODS)
        .find(|method| method.name().is_ok_and(|name| name == "Invoke"))
}
