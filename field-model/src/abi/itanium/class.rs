//! What is known of each class, for the classes that derive from it or hold it.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::footprint::Footprint;
use crate::Os;
use crate::abi::classes::{Why, absent, held_class};
use crate::graph::{ByteOrder, Graph, Member, RecordedClass, TypeId};

/// What differs between the targets and the debug formats that use this ABI.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Platform {
    /// Not 0.
    pub(crate) pointer_size: u8,
    /// The most that a scalar of fewer than 16 bytes is aligned to in a struct: 4 for i386 outside Windows, 1 for AVR.
    pub(crate) scalar_alignment: u8,
    /// Whether a bit field takes its whole storage unit, as it does on Windows.
    pub(crate) has_whole_units: bool,
    /// Whether methods are listed in the order of the source. CodeView lists overloads together.
    pub(crate) keeps_method_order: bool,
}

impl Platform {
    /// That of the machine and the system that `graph` is for.
    pub(crate) fn of(graph: &Graph, keeps_method_order: bool) -> Self {
        let machine = graph.machine();
        Self {
            pointer_size: machine.pointer_size.unwrap_or(8),
            scalar_alignment: machine.scalar_alignment.unwrap_or(8),
            has_whole_units: graph.system() == Os::Windows,
            keeps_method_order,
        }
    }
}

pub(super) struct Class<'g> {
    pub(super) recorded: RecordedClass<'g>,
    /// Whether it starts with a vtable pointer.
    pub(super) is_dynamic: bool,
    /// The base with which it shares that pointer.
    pub(super) primary_base: Option<PrimaryBase>,
    /// All its virtual bases, in inheritance graph order.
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
    /// Where the data of its non-virtual part ends at the least.
    pub(super) data_size: u64,
    /// Whether it has a field of unknown size, which may reach further.
    pub(super) has_open_end: bool,
    /// `None` until it is measured, as only classes with virtual bases, and what they hold, are.
    pub(super) footprints: Option<Result<Vec<Footprint>, Why>>,
}

/// Whether a class is a POD for the purpose of layout. A derived class may use the tail padding of any other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pod {
    No,
    /// It declares a constructor, destructor or assignment, so it is one only if that is `= default`.
    Unlikely,
    /// It is one unless a field has an initializer, which no format records.
    Likely,
}

#[derive(Clone, Copy)]
pub(super) struct PrimaryBase {
    pub(super) class: TypeId,
    pub(super) is_virtual: bool,
}

#[derive(Clone, Copy)]
pub(super) struct VirtualBase {
    pub(super) class: TypeId,
    /// If it is a direct or indirect primary base, and so is not allocated on its own: where the class lies that has it
    /// as its primary base.
    pub(super) primary_of: Option<BaseOffset>,
    /// Its offset in a complete object, once that is known.
    pub(super) offset: Option<u64>,
}

/// An offset in a virtual base, or else in the non-virtual part.
#[derive(Clone, Copy)]
pub(super) struct BaseOffset {
    pub(super) virtual_base: Option<TypeId>,
    pub(super) offset: u64,
}

impl Class<'_> {
    pub(super) fn id(&self) -> TypeId {
        self.recorded.id()
    }

    pub(super) fn size(&self) -> u64 {
        self.recorded.size().unwrap_or(0)
    }

    pub(super) fn has_bases(&self) -> bool {
        self.recorded.bases().next().is_some()
    }

    /// Its footprints, for a class that derives from it.
    pub(super) fn footprints_as_base(&self) -> Result<&[Footprint], Why> {
        match &self.footprints {
            Some(Ok(all))
                if all
                    .iter()
                    .all(|footprint| footprint.non_virtual_size.is_some()) =>
            {
                Ok(all)
            }
            Some(Ok(_)) => Err(self.unexplained()),
            Some(Err(why)) => Err(why.clone()),
            None => Err(absent(self.recorded.ty())),
        }
    }

    pub(super) fn unexplained(&self) -> Why {
        let name = self.recorded.name();
        format!("no layout by the Itanium ABI gives `{name}` its recorded size").into()
    }
}

pub(super) struct Classes<'g> {
    pub(super) platform: Platform,
    all: IndexMap<TypeId, Class<'g>, RandomState>,
}

impl<'g> Classes<'g> {
    pub(super) fn new(platform: Platform) -> Self {
        Self {
            platform,
            all: IndexMap::default(),
        }
    }

    pub(super) fn insert(&mut self, class: Class<'g>) {
        self.all.insert(class.id(), class);
    }

    /// Each after its bases and the classes of its fields.
    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &Class<'g>> {
        self.all.values()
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

    /// Whether a field takes no room if it is `[[no_unique_address]]`.
    pub(super) fn may_be_empty(&self, field: Member<'_>) -> bool {
        self.held(field).is_some_and(|class| class.may_be_empty)
    }

    pub(super) fn pointer_size(&self) -> u64 {
        self.platform.pointer_size.into()
    }

    /// Where the data of a field ends.
    pub(super) fn field_end(&self, field: Member<'_>) -> Option<u64> {
        let size = match field.bits() {
            None => field.size()?,
            Some(_) if self.platform.has_whole_units => field.size()?,
            Some(bits) if is_big_endian(field) => {
                field.size()?.saturating_sub(u64::from(bits.offset / 8))
            }
            Some(bits) => (u64::from(bits.offset) + u64::from(bits.width)).div_ceil(8),
        };
        field.offset()?.checked_add(size)
    }
}

/// Where the data of a field starts. Outside Windows, the unit of a bit field may begin inside the member before it.
pub(super) fn field_start(field: Member<'_>) -> Option<u64> {
    let first_bit = match field.bits() {
        None => 0,
        Some(bits) if is_big_endian(field) => {
            let unit_bits = 8 * field.size().unwrap_or(0).min(32);
            unit_bits.saturating_sub(u64::from(bits.offset) + u64::from(bits.width))
        }
        Some(bits) => bits.offset.into(),
    };
    Some(field.offset()?.saturating_add(first_bit / 8))
}

/// The bits of a storage unit count from its last byte on a big-endian processor.
fn is_big_endian(field: Member<'_>) -> bool {
    field.owner().graph().byte_order() == ByteOrder::Big
}
