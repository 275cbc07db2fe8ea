//! What is known of each class, for the classes that derive from it or hold it.

use foldhash::HashMap;

use super::footprint::Footprint;
use crate::abi::classes::{Why, absent, held_class};
use crate::graph::{Member, MemberKind, RecordedClass, Type, TypeId};

pub(super) struct Class<'g> {
    pub(super) recorded: RecordedClass<'g>,
    /// Whether it starts with a vfptr that a derived class can extend.
    pub(super) has_vfptr: bool,
    /// All its virtual bases, in the order of the layout unless `order_is_open`.
    pub(super) virtual_bases: Vec<VirtualBase>,
    pub(super) order_is_open: bool,
    /// Its non-virtual size.
    pub(super) base_size: Option<u64>,
    /// Where its non-virtual part ends if nothing in it is padded.
    pub(super) least_size: u64,
    /// The alignment that its scalars and those of its non-virtual bases need, if none of them is out of line.
    pub(super) natural_alignment: Option<u64>,
    /// `None` until it is measured, which only virtual inheritance or `alignas` makes necessary.
    pub(super) footprints: Option<Result<Vec<Footprint>, Why>>,
    /// Whether it may start, and may end, with a zero-sized object. MSVC keeps two such objects apart.
    pub(super) may_start_empty: bool,
    pub(super) may_end_empty: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Maybe {
    No,
    Perhaps,
    Yes,
}

impl Maybe {
    /// What is known if either this or `other` is the case.
    pub(super) fn either(self, other: Self) -> Self {
        if self == other { self } else { Self::Perhaps }
    }
}

impl From<bool> for Maybe {
    fn from(fact: bool) -> Self {
        if fact { Self::Yes } else { Self::No }
    }
}

/// What a class passes on about one of its virtual bases.
#[derive(Clone, Copy)]
pub(super) struct VirtualBase {
    pub(super) class: TypeId,
    pub(super) has_vtordisp: Maybe,
    /// A [bit](Self::bit) for each of its footprints that is still possible.
    pub(super) footprints: u64,
}

impl VirtualBase {
    pub(super) fn new(class: TypeId, has_vtordisp: Maybe) -> Self {
        Self {
            class,
            has_vtordisp,
            footprints: u64::MAX,
        }
    }

    /// The last bit stands for all further footprints.
    pub(super) fn bit(footprint: usize) -> u64 {
        1 << footprint.min(63)
    }
}

pub(super) struct Classes<'g> {
    pub(super) pointer_size: u64,
    all: HashMap<TypeId, Class<'g>>,
}

impl<'g> Classes<'g> {
    pub(super) fn new(pointer_size: u64) -> Self {
        Self {
            pointer_size,
            all: HashMap::default(),
        }
    }

    pub(super) fn insert(&mut self, class: Class<'g>) {
        self.all.insert(class.recorded.id(), class);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Class<'g>> {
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

    pub(super) fn is_measured(&self, id: TypeId) -> bool {
        self.get(id).is_some_and(|class| class.footprints.is_some())
    }

    /// The footprints of the class that `ty` is, or is an array of.
    pub(super) fn footprints(&self, ty: Type<'_>) -> Result<&[Footprint], Why> {
        match self
            .get(ty.innermost().id())
            .and_then(|class| class.footprints.as_ref())
        {
            Some(Ok(footprints)) => Ok(footprints),
            Some(Err(why)) => Err(why.clone()),
            None => Err(absent(ty)),
        }
    }

    /// Where the last member of the non-virtual part of `class` ends, as far as is known.
    pub(super) fn data_end(&self, class: RecordedClass<'_>) -> u64 {
        self.end_of_members(class, |base| base.base_size)
    }

    /// As [`data_end`](Self::data_end), if no base is padded.
    pub(super) fn least_size(&self, class: RecordedClass<'_>) -> u64 {
        self.end_of_members(class, |base| Some(base.least_size))
    }

    fn end_of_members(
        &self,
        class: RecordedClass<'_>,
        base_size: fn(&Class<'_>) -> Option<u64>,
    ) -> u64 {
        let mut end = 0;
        for member in class.members() {
            let size = match member.kind() {
                MemberKind::Base => self.held(member).and_then(base_size),
                MemberKind::Field | MemberKind::VtablePointer | MemberKind::VirtualBasePointer => {
                    member.size()
                }
                _ => continue,
            };
            if let (Some(offset), Some(size)) = (member.offset(), size) {
                end = end.max(offset.checked_add(size).unwrap_or(0));
            }
        }
        end
    }

    /// Whether a non-virtual base supplies the vbptr of `class`.
    pub(super) fn shares_vbptr(&self, class: RecordedClass<'_>) -> bool {
        let mut pointers = class.members_of(&[MemberKind::VirtualBasePointer]);
        let vbptr = pointers.next().and_then(Member::offset);
        let has_indirect_bases = class.has(MemberKind::IndirectVirtualBase);
        class.non_virtual_bases().any(|base| match self.held(base) {
            Some(base) => !base.virtual_bases.is_empty(),
            // A vbptr of the class's own comes after its last base, so a base with an unknown end may hold it.
            None => has_indirect_bases && base.offset() <= vbptr,
        })
    }
}
