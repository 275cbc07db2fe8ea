//! The stored form of a named type.

use super::{Access, Kind, Name, Placement, Run, SourceData, TypeFlags, TypeId, VariantData};

pub(crate) struct DefinitionData {
    /// The full name: `geo::Shape`, ``Namespace.Outer`1+Inner``, ``Namespace.Pair`2<byte, long>``.
    pub(crate) name: Name,
    /// CodeView's decorated name, or empty.
    pub(crate) unique_name: Name,
    pub(crate) kind: Kind,
    pub(crate) access: Access,
    pub(crate) flags: TypeFlags,
    /// As the file records them.
    pub(crate) members: Run,
    /// Whether the [layouts](super::layouts) may add to them, or give them offsets and slots.
    pub(super) has_open_members: bool,
    pub(crate) placement: Placement,
    /// An enum may leave it out: its underlying type gives it.
    pub(crate) size: Option<u64>,
    /// An enum's integer type, or [`TypeId::NONE`].
    pub(crate) underlying: TypeId,
    pub(crate) source: SourceData,
    pub(crate) details: Option<Box<Details>>,
}

/// What a plain C struct has no need of.
#[derive(Clone, Debug, Default)]
pub(crate) struct Details {
    /// The bytes that it takes as a base, where that is not its size: 0 if it is empty, and without virtual bases.
    pub(crate) base_size: Option<u64>,
    /// Only where the format or the runtime's rules state it; otherwise the `layout` module infers one.
    pub(crate) alignment: Option<u64>,
    /// A declared `Pack`.
    pub(crate) pack: Option<u64>,
    pub(crate) heap_size: Option<u64>,
    /// `Err` names the field that keeps it from being blittable, and says why.
    pub(crate) blittable: Option<Result<(), String>>,
    /// Why members are missing.
    pub(crate) incomplete: Option<String>,
    /// A [`Node::List`](super::Node::List) of generic parameters.
    pub(crate) generic_parameters: Option<TypeId>,
    /// For a generic instance that was laid out, its [`Node::Instance`](super::Node::Instance).
    pub(crate) instance: Option<TypeId>,
    /// The arguments of a Rust generic type, where the file gives them.
    pub(crate) type_arguments: Vec<TypeId>,
    /// For a Rust enum with data. Its discriminant, if it has one, is the field with the `TAG` flag.
    pub(crate) variants: Vec<VariantData>,
}

pub(super) static NO_DETAILS: Details = Details {
    base_size: None,
    alignment: None,
    pack: None,
    heap_size: None,
    blittable: None,
    incomplete: None,
    generic_parameters: None,
    instance: None,
    type_arguments: Vec::new(),
    variants: Vec::new(),
};

impl DefinitionData {
    pub(crate) fn new(name: Name, kind: Kind, placement: Placement) -> Self {
        Self {
            name,
            unique_name: Name::EMPTY,
            kind,
            access: Access::Unspecified,
            flags: TypeFlags::empty(),
            members: Run::default(),
            has_open_members: false,
            placement,
            size: None,
            underlying: TypeId::NONE,
            source: SourceData::NONE,
            details: None,
        }
    }

    pub(crate) fn details_mut(&mut self) -> &mut Details {
        self.details.get_or_insert_default()
    }
}
