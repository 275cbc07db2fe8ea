//! Decodes one type record into one node of the graph.

use codeview_leaf::record::{
    CallingConvention, Pointer, PointerMode, Qualifiers as Modifiers, TypeRecord, UserType,
    UserTypeKind,
};
use codeview_leaf::{Leaf, Record, TypeIndex};

use super::allowance::Counter;
use super::unit::Unit;
use super::{damage, primitives, superseded};
use crate::abi::msvc::MemberFunction;
use crate::graph::{
    Block, Convention, Encoding, Kind, Name, Node, PointerKind, Qualifiers, Source, TypeId,
};
use crate::warnings::Warnings;
use crate::{LossKind, limits};

/// Gives type indexes their ids.
pub(super) trait Numbering {
    /// `None` if there is no such record.
    fn id(&mut self, index: TypeIndex) -> Option<TypeId>;
}

/// What decoding leaves for the passes after it.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) definitions: Vec<TypeId>,
    /// The definitions with a base or a virtual method.
    pub(super) classes: Vec<TypeId>,
    /// The definitions with a static field.
    pub(super) with_statics: Vec<TypeId>,
    pub(super) rust_enums: Vec<TypeId>,
    /// The signatures of methods that tell something about virtual bases.
    pub(super) member_functions: Vec<(TypeId, MemberFunction)>,
    /// The typedefs that are type records.
    pub(super) aliases: Vec<TypeId>,
    /// Forward references that match several definitions, with those.
    pub(super) ambiguous: Vec<(TypeId, Vec<TypeId>)>,
    /// Forward references that match none in their own unit, with their unique names.
    pub(super) undefined: Vec<(TypeId, Name)>,
    pub(super) losses: Warnings,
    pub(super) has_unknown_leaves: bool,
}

impl Findings {
    pub(super) fn append(&mut self, other: Self) {
        self.definitions.extend(other.definitions);
        self.classes.extend(other.classes);
        self.rust_enums.extend(other.rust_enums);
        self.member_functions.extend(other.member_functions);
        self.with_statics.extend(other.with_statics);
        self.aliases.extend(other.aliases);
        self.ambiguous.extend(other.ambiguous);
        self.undefined.extend(other.undefined);
        self.losses.append(&other.losses);
        self.has_unknown_leaves |= other.has_unknown_leaves;
    }
}

pub(super) struct Decoder<'a, N> {
    pub(super) unit: &'a Unit<'a>,
    pub(super) source: Source<'a>,
    pub(super) numbering: N,
    pub(super) block: &'a mut Block,
    pub(super) findings: &'a mut Findings,
    pub(super) counter: Counter<'a>,
}

/// A record, as far as it can be decoded without deciding how much of a named type is wanted.
pub(super) enum Decoded<'a> {
    Node(Node),
    Named(UserType<'a>),
}

impl<'a, N: Numbering> Decoder<'a, N> {
    #[inline]
    pub(super) fn id(&mut self, index: TypeIndex) -> TypeId {
        let id = if index.0 < primitives::COUNT {
            primitives::known(index)
        } else {
            self.numbering.id(index)
        };
        id.unwrap_or_else(|| self.missing(index))
    }

    #[cold]
    fn missing(&mut self, index: TypeIndex) -> TypeId {
        if index.is_primitive() {
            let part = format!("type {index}");
            let loss = self.unit.location.loss(
                LossKind::Layouts,
                &part,
                format_args!("{part}: no such record"),
            );
            self.findings.losses.lose(loss);
        } else if self.unit.lacks(index) {
            self.findings
                .losses
                .lose(damage::no_such_record(self.unit, index));
        }
        primitives::MISSING
    }

    /// The node of a record that cannot be read.
    #[cold]
    fn lost(&mut self, index: TypeIndex, cause: &str) -> Node {
        self.findings
            .losses
            .lose(self.unit.lost_record(index, cause));
        Node::Unknown(self.block.text(cause))
    }

    #[inline]
    pub(super) fn name(&mut self, name: codeview_leaf::Name<'_>) -> Name {
        self.block.name(self.source, name.0)
    }

    #[inline]
    pub(super) fn decode<'r>(
        &mut self,
        index: TypeIndex,
        record: codeview_leaf::Result<Record<'r>>,
    ) -> Decoded<'r> {
        let record = match record {
            Ok(record) => record,
            Err(error) => return Decoded::Node(self.lost(index, &error.to_string())),
        };
        // Lists of members are read by the types that own them.
        if matches!(record.leaf, Leaf::LF_FIELDLIST | Leaf::LF_METHODLIST) {
            return Decoded::Node(Node::NOTHING);
        }
        if let Some(cause) = damage::of_record(&record) {
            return Decoded::Node(self.lost(index, &cause));
        }
        if matches!(record.leaf, Leaf::LF_ALIAS | Leaf::LF_ALIAS_ST) {
            self.findings.aliases.extend(self.numbering.id(index));
        }
        match record.parse() {
            Ok(TypeRecord::Class(ty)) => Decoded::Named(ty.into()),
            Ok(TypeRecord::Union(ty)) => Decoded::Named(ty.into()),
            Ok(TypeRecord::Enum(ty)) => Decoded::Named(ty.into()),
            Ok(record) => Decoded::Node(self.unnamed(index, record)),
            Err(error) => Decoded::Node(self.lost(index, &error.to_string())),
        }
    }

    fn unnamed(&mut self, index: TypeIndex, record: TypeRecord<'_>) -> Node {
        match record {
            TypeRecord::Pointer(pointer) => self.pointer(pointer),
            TypeRecord::Modifier(modifier) => Node::Modified {
                target: self.id(modifier.ty),
                qualifiers: qualifiers(modifier.qualifiers),
            },
            TypeRecord::Alias(alias) => Node::Typedef {
                name: self.name(alias.name),
                target: self.id(alias.ty),
            },
            TypeRecord::ExtendedModifier(modifier) => Node::Modified {
                target: self.id(modifier.ty),
                qualifiers: qualifiers(modifier.modifiers.qualifiers()),
            },
            TypeRecord::Matrix(matrix) => self.built_in(matrix.name, matrix.size),
            TypeRecord::ShaderObject(object) => self.built_in(
                format!("__hlsl_{:#x}", object.kind).as_str().into(),
                object.size,
            ),
            TypeRecord::Array(array) => Node::SizedArray {
                element: self.id(array.element),
                size: array.size,
            },
            TypeRecord::Vector(vector) => Node::SizedArray {
                element: self.id(vector.element),
                size: vector.size,
            },
            TypeRecord::BitField(bits) => Node::BitField {
                storage: self.id(bits.ty),
                offset: bits.position,
                width: bits.width,
            },
            TypeRecord::Procedure(function) => self.function(
                function.returns,
                function.arguments,
                function.convention,
                TypeIndex::NONE,
            ),
            TypeRecord::MemberFunction(method) => {
                self.add_member_function(index, method.this_adjustment, method.options);
                self.function(
                    method.returns,
                    method.arguments,
                    method.convention,
                    method.this,
                )
            }
            TypeRecord::ArgumentList(list) => {
                let named = list.arguments.iter().filter(|argument| !argument.is_none());
                let ids: smallvec::SmallVec<[TypeId; 16]> =
                    named.map(|argument| self.id(argument)).collect();
                self.block.list(ids)
            }
            TypeRecord::Unknown(unknown) => {
                self.findings.has_unknown_leaves = true;
                let why = format!("a record of the unknown kind {}", unknown.leaf);
                Node::Unknown(self.block.text(why))
            }
            _ => Node::NOTHING,
        }
    }

    fn add_member_function(&mut self, index: TypeIndex, this_adjustment: i32, options: u8) {
        // `CV_funcattr_t`: a constructor, and one of a class with virtual bases.
        const CONSTRUCTOR: u8 = 2;
        const WITH_VIRTUAL_BASES: u8 = 4;
        let function = MemberFunction {
            this_adjustment,
            is_ordinary_constructor: options & (CONSTRUCTOR | WITH_VIRTUAL_BASES) == CONSTRUCTOR,
        };
        if function != MemberFunction::default() {
            let id = self.id(index);
            self.findings.member_functions.push((id, function));
        }
    }

    /// A type of a shader language. Its size is known, and it has no members.
    fn built_in(&mut self, name: codeview_leaf::Name<'_>, size: u64) -> Node {
        let Ok(size) = u8::try_from(size) else {
            return Node::SizedArray {
                element: primitives::BYTE,
                size,
            };
        };
        let name = if name.0.is_empty() {
            self.block.text("matrix")
        } else {
            self.name(name)
        };
        Node::Primitive {
            name,
            encoding: Encoding::Other,
            size,
        }
    }

    fn pointer(&mut self, pointer: Pointer) -> Node {
        let attributes = pointer.attributes;
        let mut qualifiers = Qualifiers::empty();
        qualifiers.set(Qualifiers::CONST, attributes.is_const());
        qualifiers.set(Qualifiers::VOLATILE, attributes.is_volatile());
        qualifiers.set(Qualifiers::UNALIGNED, attributes.is_unaligned());
        qualifiers.set(Qualifiers::RESTRICT, attributes.is_restrict());
        let kind = match attributes.mode() {
            PointerMode::Reference => PointerKind::Reference,
            PointerMode::RvalueReference => PointerKind::RvalueReference,
            PointerMode::DataMember | PointerMode::MemberFunction => PointerKind::Member,
            _ => PointerKind::Raw,
        };
        let class = pointer.class.map_or(TypeId::NONE, |class| self.id(class));
        Node::Pointer {
            target: self.id(pointer.pointee),
            class,
            kind,
            size: pointer.size().unwrap_or(0),
            qualifiers,
        }
    }

    fn function(
        &mut self,
        returns: TypeIndex,
        arguments: TypeIndex,
        convention: CallingConvention,
        this: TypeIndex,
    ) -> Node {
        let convention = match convention.keyword() {
            Some("__cdecl" | "__thiscall") => Convention::Default,
            Some("__stdcall") => Convention::Stdcall,
            Some("__fastcall") => Convention::Fastcall,
            Some("__vectorcall") => Convention::Vectorcall,
            _ => Convention::Other,
        };
        Node::Function {
            returns: self.id(returns),
            parameters: self.id(arguments),
            convention,
            variadic: self.is_variadic(arguments),
            this: self.qualifiers_of_this(this),
        }
    }

    /// The record `index`, if it is a sound one of the kind `leaf`. Damage is reported where it gets its own node.
    fn parse_as(&self, leaf: Leaf, index: TypeIndex) -> Option<TypeRecord<'a>> {
        if index.is_primitive() {
            return None;
        }
        let record = self.unit.types.get(index).ok()?;
        if record.leaf != leaf {
            return None;
        }
        record.parse().ok()
    }

    /// `...` is a last argument of no type.
    fn is_variadic(&self, arguments: TypeIndex) -> bool {
        let Some(TypeRecord::ArgumentList(list)) = self.parse_as(Leaf::LF_ARGLIST, arguments)
        else {
            return false;
        };
        list.arguments.iter().last().is_some_and(TypeIndex::is_none)
    }

    /// What follows the parameters of a method whose `this` has this type.
    fn qualifiers_of_this(&self, this: TypeIndex) -> Qualifiers {
        let Some(TypeRecord::Pointer(pointer)) = self.parse_as(Leaf::LF_POINTER, this) else {
            return Qualifiers::empty();
        };
        let mut this = match self.parse_as(Leaf::LF_MODIFIER, pointer.pointee) {
            Some(TypeRecord::Modifier(modifier)) => qualifiers(modifier.qualifiers),
            _ => Qualifiers::empty(),
        };
        this.set(Qualifiers::LVALUE, pointer.attributes.is_lvalue_this());
        this.set(Qualifiers::RVALUE, pointer.attributes.is_rvalue_this());
        this
    }

    pub(super) fn declare(&mut self, ty: &UserType<'_>) -> Node {
        Node::Declared {
            name: self.name(ty.name),
            kind: Some(kind(ty)),
        }
    }

    /// The node of the forward reference `index`, which stands for its first definition if it has any.
    pub(super) fn resolve(&mut self, index: TypeIndex, id: TypeId, ty: &UserType<'_>) -> Node {
        let mut all = if self.counter.has_room() {
            self.unit.types.resolve_all(index).unwrap_or_default()
        } else {
            Vec::new()
        };
        if all.len() > 1 {
            self.counter.add(all.len());
            superseded::remove(self.unit, &mut all);
        }
        if all.len() > 1 {
            all.truncate(limits::CODEVIEW_CANDIDATES);
            let candidates = all.iter().map(|&index| self.id(index)).collect();
            self.findings.ambiguous.push((id, candidates));
        }
        // Among several types without a name, nothing tells which is meant.
        if all.len() == 1 || (!all.is_empty() && !ty.is_anonymous()) {
            return Node::Alias(self.id(all[0]));
        }
        if !ty.is_anonymous() {
            let unique_name = ty.unique_name.map_or(Name::EMPTY, |name| self.name(name));
            self.findings.undefined.push((id, unique_name));
        }
        self.declare(ty)
    }
}

pub(super) fn kind(ty: &UserType<'_>) -> Kind {
    match ty.kind {
        UserTypeKind::Class => Kind::Class,
        UserTypeKind::Interface => Kind::Interface,
        UserTypeKind::Union => Kind::Union,
        UserTypeKind::Enum => Kind::Enum,
        _ => Kind::Struct,
    }
}

fn qualifiers(modifiers: Modifiers) -> Qualifiers {
    let mut qualifiers = Qualifiers::empty();
    qualifiers.set(Qualifiers::CONST, modifiers.is_const());
    qualifiers.set(Qualifiers::VOLATILE, modifiers.is_volatile());
    qualifiers.set(Qualifiers::UNALIGNED, modifiers.is_unaligned());
    qualifiers
}
