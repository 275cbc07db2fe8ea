//! What is known of each class, for the classes that derive from it or hold it.

use foldhash::HashMap;

use crate::abi::classes::{Additions, Answer, Why, absent, held_class};
use crate::graph::{Definition, Member, MemberKind, TypeId};

/// What differs between the targets and the debug formats that use this ABI.
#[derive(Clone, Copy)]
pub(crate) struct Platform {
    /// Not 0.
    pub(crate) pointer_size: u8,
    /// The alignment of `double` and `long long` in a struct: 4 for i386 outside Windows, and otherwise 8.
    pub(crate) double_alignment: u8,
    /// Whether a bit field takes its whole storage unit, as it does on Windows.
    pub(crate) has_whole_units: bool,
    /// Whether methods are listed in the order of the source. CodeView lists overloads together.
    pub(crate) keeps_method_order: bool,
}

pub(super) struct Class<'g> {
    pub(super) definition: Definition<'g>,
    /// Whether it starts with a vtable pointer.
    pub(super) is_dynamic: bool,
    /// The base with which it shares that pointer, and whether that base is virtual.
    pub(super) primary: Option<(TypeId, bool)>,
    /// All its virtual bases, in the order in which a walk over its bases first meets them.
    pub(super) virtual_bases: Vec<VirtualBase>,
    /// Why its bases are not all known, if they are not.
    pub(super) missing: Option<Why>,
    /// Whether it has no data.
    pub(super) is_empty: bool,
    /// Whether it is empty, or would be if its fields were `[[no_unique_address]]`.
    pub(super) may_be_empty: bool,
    /// Whether it is or holds an object of an empty class.
    pub(super) holds_empty: bool,
    pub(super) pod: Pod,
    /// Where its non-virtual part ends at the least.
    pub(super) data_end: u64,
    /// Whether it has a field of unknown size, which may reach further.
    pub(super) has_open_end: bool,
    /// Filled in only for classes with virtual bases, and for what they hold.
    pub(super) footprints: Result<Vec<Footprint>, Why>,
}

/// Whether a class is plain old data, as C++03 defines it. A derived class may use the tail padding of any other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pod {
    No,
    /// It declares a constructor, destructor or assignment, so it is one only if that is `= default`.
    Unlikely,
    /// It is one unless a field has an initializer, which no format records.
    Likely,
}

#[derive(Clone, Copy)]
pub(super) struct VirtualBase {
    pub(super) class: TypeId,
    /// Where it lies if it is the primary base of the class or of one of its bases, and so takes no room of its own.
    pub(super) host: Option<Host>,
    /// Its offset in a whole object, once that is known.
    pub(super) offset: Option<u64>,
}

/// An offset in a virtual base, or else in the non-virtual part.
#[derive(Clone, Copy)]
pub(super) struct Host {
    pub(super) within: Option<TypeId>,
    pub(super) offset: u64,
}

bitflags::bitflags! {
    /// The kinds of unrecorded attribute that a layout depends on.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub(super) struct Assumed: u8 {
        const PACK = 1;
        const ALIGNAS = 1 << 1;
        const UNNAMED_BITS = 1 << 2;
        const DEFAULTED = 1 << 3;
        const NO_UNIQUE_ADDRESS = 1 << 4;
    }
}

impl Assumed {
    pub(super) fn count(self) -> u32 {
        self.bits().count_ones()
    }

    pub(super) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::empty() }
    }
}

/// One size and alignment that a class may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Footprint {
    /// Its size as a base, or `None` if the rules do not explain its recorded size.
    pub(super) size: Option<u64>,
    /// Its alignment as a base.
    pub(super) alignment: u64,
    /// Its alignment as a field, which counts its virtual bases too.
    pub(super) whole_alignment: u64,
    pub(super) assumed: Assumed,
}

pub(super) struct Classes<'g> {
    pub(super) platform: Platform,
    all: HashMap<TypeId, Class<'g>>,
}

impl<'g> Classes<'g> {
    pub(super) fn new(platform: Platform) -> Self {
        Self {
            platform,
            all: HashMap::default(),
        }
    }

    pub(super) fn insert(&mut self, class: Class<'g>) {
        self.all.insert(class.definition.id(), class);
    }

    pub(super) fn get(&self, id: TypeId) -> Option<&Class<'g>> {
        self.all.get(&id)
    }

    pub(super) fn get_mut(&mut self, id: TypeId) -> Option<&mut Class<'g>> {
        self.all.get_mut(&id)
    }

    /// The class that a member is, or is an array of.
    pub(super) fn held(&self, member: Member<'_>) -> Option<&Class<'g>> {
        self.get(held_class(member)?.id())
    }

    /// The same, or why there is none.
    pub(super) fn needed(&self, member: Member<'_>) -> Result<&Class<'g>, Why> {
        self.held(member).ok_or_else(|| absent(member.ty()))
    }

    pub(super) fn pointer_size(&self) -> u64 {
        self.platform.pointer_size.into()
    }

    /// Where the data of a field ends.
    pub(super) fn field_end(&self, field: Member<'_>) -> Option<u64> {
        let size = match field.bits().filter(|_| !self.platform.has_whole_units) {
            // The bits of a unit count from its last byte on a big-endian processor.
            Some(bits) if field.owner().graph().byte_order() == crate::graph::ByteOrder::Big => {
                field.size()?.saturating_sub(u64::from(bits.offset / 8))
            }
            Some(bits) => (u64::from(bits.offset) + u64::from(bits.width)).div_ceil(8),
            None => field.size()?,
        };
        field.offset()?.checked_add(size)
    }
}

impl Class<'_> {
    pub(super) fn size(&self) -> u64 {
        self.definition.size().unwrap_or(0)
    }
}

/// The changes to the members of a class, given the indirect virtual bases that it does not list.
pub(super) fn additions(class: Definition<'_>, bases: Vec<(TypeId, Answer)>) -> Additions {
    let drops_pointer = class
        .members_of(&[MemberKind::VirtualBasePointer])
        .next()
        .is_some();
    Additions {
        class: class.id(),
        bases,
        displacements: Vec::new(),
        drops_pointer,
    }
}
