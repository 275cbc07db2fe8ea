//! Makes a graph from a format that this crate does not read.

use std::path::Path;

use super::{
    Abi, Access, ByteOrder, Cause, Convention, Datum, DefinitionData, Encoding, Format,
    FunctionData, GlobalData, GlobalKind, Graph, Kind, Machine, MemberData, MemberKind, Node,
    Passing, PassingData, Placement, PointerKind, Qualifiers, SourceData, SpecialMembers, TypeId,
};
use crate::input::Input;
use crate::{Loss, Target};

/// Builds a graph of native types, type by type. Every analysis and every output works on the result.
///
/// A named type is first declared and then defined, so that types can point to each other.
///
/// ```
/// use field_model::graph::{Builder, Encoding, Kind};
///
/// let mut builder = Builder::new("list.idl");
/// let byte = builder.primitive("unsigned char", Encoding::Unsigned, 1);
/// let node = builder.declare("Node", Kind::Struct);
/// let next = builder.pointer(node, 8);
/// builder.define(node)?.size(16).field("flag", byte, 0).field("next", next, 8);
///
/// let graph = builder.finish();
/// assert_eq!(graph.find_all("Node")?[0].padding()?.bytes(), 7);
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Debug)]
pub struct Builder {
    pub(super) graph: Graph,
    byte_order: Option<ByteOrder>,
}

impl Builder {
    /// An empty, little-endian graph. Messages call it `name`.
    pub fn new(name: impl AsRef<Path>) -> Self {
        Self {
            graph: Graph::new(Format::Other, &Input::owned(name.as_ref(), Vec::new())),
            byte_order: None,
        }
    }

    /// States the processor that the layouts are for.
    pub fn target(&mut self, target: Target) -> &mut Self {
        self.graph.target = Some(target);
        self
    }

    /// States the rules by which the types were laid out.
    pub fn abi(&mut self, abi: Abi) -> &mut Self {
        self.graph.abi = Some(abi);
        self
    }

    /// States the byte order.
    pub fn byte_order(&mut self, byte_order: ByteOrder) -> &mut Self {
        self.byte_order = Some(byte_order);
        self
    }

    /// Describes the machine. Without this it is [that of the target](Machine::of) on Windows, where each scalar is
    /// aligned to its size. It is an error if an alignment is no power of two, or a byte has not 8, 16 or 32 bits.
    pub fn machine(&mut self, machine: Machine) -> crate::Result<&mut Self> {
        if !machine.is_valid() {
            let (kind, cause) = (
                crate::ErrorKind::InvalidRequest,
                "no machine has such sizes or alignments",
            );
            return Err(crate::Error::in_file(kind, self.graph.path(), cause));
        }
        self.graph.machine = Some(machine);
        Ok(self)
    }

    /// Adds a remark to [`Graph::warnings`]. No check fails on it.
    pub fn warn(&mut self, warning: impl Into<String>) -> &mut Self {
        self.graph.warnings.note(warning);
        self
    }

    /// Records that a part of the input could not be read. A check fails if that could hide a finding.
    pub fn lose(&mut self, loss: Loss) -> &mut Self {
        self.graph.warnings.lose(loss);
        self
    }

    /// Adds a built-in type of `size` bytes. `void` has size 0.
    pub fn primitive(&mut self, name: &str, encoding: Encoding, size: u8) -> TypeId {
        let name = self.graph.block().text(name);
        self.graph.add(Node::Primitive {
            name,
            encoding,
            size,
        })
    }

    /// Adds a pointer of `size` bytes.
    pub fn pointer(&mut self, target: TypeId, size: u8) -> TypeId {
        self.graph
            .add(Node::pointer(target, PointerKind::Raw, size))
    }

    /// Adds an array whose elements lie in place.
    pub fn array(&mut self, element: TypeId, count: u64) -> TypeId {
        self.graph.add(Node::Array { element, count })
    }

    /// Adds the type of a bit field: `width` bits of a `storage`, from bit `offset` up.
    pub fn bit_field(&mut self, storage: TypeId, offset: u8, width: u8) -> TypeId {
        self.graph.add(Node::BitField {
            storage,
            offset,
            width,
        })
    }

    /// Adds `target` with qualifiers such as `const`.
    pub fn qualified(&mut self, target: TypeId, qualifiers: Qualifiers) -> TypeId {
        self.graph.add(Node::Modified { target, qualifiers })
    }

    /// Adds the type of a function with the default calling convention.
    pub fn signature(
        &mut self,
        returns: TypeId,
        parameters: impl IntoIterator<Item = TypeId>,
    ) -> TypeId {
        let parameters = self.graph.block().list(parameters);
        let (parameters, this) = (self.graph.add(parameters), Qualifiers::empty());
        self.graph.add(Node::Function {
            returns,
            parameters,
            convention: Convention::Default,
            variadic: false,
            this,
        })
    }

    /// Adds another name for `target`.
    pub fn typedef(&mut self, name: &str, target: TypeId) -> TypeId {
        let name = self.graph.block().text(name);
        self.graph.add_typedef(name, target)
    }

    /// Adds a global variable, with its distance from the image's base if it has one.
    pub fn global(&mut self, name: &str, ty: TypeId, address: Option<u64>) -> &mut Self {
        let (name, address) = (
            self.graph.block().text(name),
            address.map_or(Datum::None, Datum::Offset),
        );
        self.graph
            .globals
            .push(GlobalData::new(GlobalKind::Variable, name, ty, address));
        self
    }

    /// Adds a function, whose type came from [`signature`](Self::signature).
    pub fn function(&mut self, name: &str, signature: TypeId) -> &mut Self {
        let name = self.graph.block().text(name);
        self.graph
            .functions
            .push(FunctionData::new(name, signature));
        self
    }

    /// Adds a named type. Unless it is then defined, it stays a bare declaration, whose size is unknown.
    pub fn declare(&mut self, name: &str, kind: Kind) -> TypeId {
        let name = self.graph.block().text(name);
        self.graph.add(Node::Declared {
            name,
            kind: Some(kind),
        })
    }

    /// Defines a type, and adds it to [`Graph::types`]. It is an error if `id` did not come from
    /// [`declare`](Self::declare), or is defined already.
    pub fn define(&mut self, id: TypeId) -> crate::Result<DefinitionBuilder<'_>> {
        let Node::Declared {
            name,
            kind: Some(kind),
        } = self.graph.node(id)
        else {
            let cause = "only a type that is declared, and not yet defined, can be defined";
            return Err(crate::Error::in_file(
                crate::ErrorKind::InvalidRequest,
                self.graph.path(),
                cause,
            ));
        };
        self.graph.nodes[id.index()].node =
            self.graph
                .block()
                .define(DefinitionData::new(name, kind, Placement::Recorded));
        self.graph.listed.push(id);
        Ok(DefinitionBuilder {
            id,
            first_member: self.graph.block().members.len(),
            graph: &mut self.graph,
        })
    }

    /// The graph.
    pub fn finish(mut self) -> Graph {
        if let Some(byte_order) = self.byte_order {
            self.graph.machine = Some(Machine {
                byte_order,
                ..self.graph.machine()
            });
        }
        self.graph.finish()
    }
}

/// Fills in the definition that [`Builder::define`] began. Members keep the order in which they are added.
#[derive(Debug)]
pub struct DefinitionBuilder<'b> {
    graph: &'b mut Graph,
    id: TypeId,
    first_member: usize,
}

impl DefinitionBuilder<'_> {
    fn change(self, change: impl FnOnce(&mut DefinitionData)) -> Self {
        if let Some(data) = self.graph.block().definitions.last_mut() {
            change(data);
        }
        self
    }

    fn member(self, kind: MemberKind, name: &str, ty: TypeId, datum: Datum) -> Self {
        let block = self.graph.block();
        let mut member = MemberData::new(kind, block.text(name), ty, datum);
        member.access = Access::Public;
        block.members.push(member);
        let members = block.members_since(self.first_member);
        self.change(|data| data.members = members)
    }

    /// States its size in bytes. An enum needs only its underlying type.
    pub fn size(self, size: u64) -> Self {
        self.change(|data| data.size = Some(size))
    }

    /// States its alignment. Without one, analyses infer it from the members.
    pub fn alignment(self, alignment: u64) -> Self {
        self.change(|data| data.details_mut().alignment = Some(alignment))
    }

    /// States the bytes that it takes as a base, where that is not its size.
    pub fn base_size(self, size: u64) -> Self {
        self.change(|data| data.details_mut().base_size = Some(size))
    }

    /// States the special members that it declares, and how the compiler passes it if that is known. Once this is
    /// called, a class for which it is not declares none.
    pub fn special_members(self, special_members: SpecialMembers, stated: Option<Passing>) -> Self {
        let data = PassingData {
            stated,
            special_members,
        };
        self.graph.set_passing(self.id, data);
        self
    }

    /// States an enum's integer type.
    pub fn underlying(self, ty: TypeId) -> Self {
        self.change(|data| data.underlying = ty)
    }

    /// States where the source defines it.
    pub fn source(self, file: &str, line: u32) -> Self {
        let file = self.graph.block().text(file);
        self.change(|data| data.source = SourceData { file, line })
    }

    /// States that its layout cannot be known, and why.
    pub fn unknown(self, cause: Cause, reason: impl Into<String>) -> Self {
        self.change(|data| data.placement = Placement::unknown(cause, reason))
    }

    /// Adds an instance field. A bit field has the offset of its storage unit.
    pub fn field(self, name: &str, ty: TypeId, offset: u64) -> Self {
        self.member(MemberKind::Field, name, ty, Datum::Offset(offset))
    }

    /// Adds a base that is not virtual.
    pub fn base(self, ty: TypeId, offset: u64) -> Self {
        self.member(MemberKind::Base, "", ty, Datum::Offset(offset))
    }

    /// Adds a pointer to a table of virtual methods. `ty` is the type of that pointer.
    pub fn vtable_pointer(self, ty: TypeId, offset: u64) -> Self {
        self.member(MemberKind::VtablePointer, "", ty, Datum::Offset(offset))
    }

    /// Adds a static field.
    pub fn static_field(self, name: &str, ty: TypeId) -> Self {
        self.member(MemberKind::StaticField, name, ty, Datum::None)
    }

    /// Adds a named value to an enum. A value that needs more than 64 bits is kept as unknown.
    pub fn enumerator(self, name: &str, value: i128) -> Self {
        let datum = value
            .try_into()
            .map(Datum::Signed)
            .or_else(|_| value.try_into().map(Datum::Unsigned));
        let datum = datum.unwrap_or_else(|_| {
            Datum::Unknown(self.graph.block().text("it needs more than 64 bits"))
        });
        self.member(MemberKind::Enumerator, name, TypeId::NONE, datum)
    }
}
