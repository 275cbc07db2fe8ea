//! Collects what the solvers find, as the layouts that a graph keeps.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::classes::{Why, absent};
use crate::graph::{
    ClassLayout, Datum, Member, MemberData, MemberFlags, MemberKind, Name, RecordedClass, TypeId,
};

/// Where a virtual base lies in a complete object.
#[derive(Clone, Copy)]
pub(super) struct VirtualBaseOffset {
    pub(super) offset: u64,
    /// Whether attributes that leave no trace could have moved it.
    pub(super) is_assumed: bool,
}

/// All the virtual bases of a class, each with its offset or the reason why that is unknown.
pub(super) type VirtualBaseOffsets =
    IndexMap<TypeId, Result<VirtualBaseOffset, Why>, foldhash::fast::RandomState>;

/// A slot in the vtable whose pointer the class `owner` adds.
#[derive(Clone, Copy)]
pub(super) struct VtableSlot {
    pub(super) owner: TypeId,
    pub(super) index: u32,
}

#[derive(Default)]
pub(super) struct Solution {
    layouts: HashMap<TypeId, ClassLayout>,
    /// They lose it last, so that until then each recorded member keeps its position.
    without_vbptr: HashSet<TypeId>,
}

/// The members of one class, to be changed.
struct Members<'a> {
    all: &'a mut Vec<MemberData>,
    reasons: &'a mut Vec<Why>,
}

impl Members<'_> {
    fn set(&mut self, position: usize, datum: Result<Datum, Why>) {
        let datum = match datum {
            Ok(datum) => datum,
            Err(why) => {
                self.reasons.push(why);
                Datum::Unsolved(self.reasons.len() as u32 - 1)
            }
        };
        self.all[position].set(datum);
    }

    fn set_offset(&mut self, position: usize, offset: Result<VirtualBaseOffset, Why>) {
        let is_assumed = offset.as_ref().is_ok_and(|found| found.is_assumed);
        self.all[position]
            .flags
            .set(MemberFlags::ASSUMED, is_assumed);
        self.set(position, offset.map(|found| Datum::Offset(found.offset)));
    }
}

impl Solution {
    fn members(&mut self, class: RecordedClass<'_>) -> Members<'_> {
        let layout = self.layouts.entry(class.id()).or_default();
        Members {
            all: layout
                .members
                .get_or_insert_with(|| class.member_data().to_vec()),
            reasons: &mut layout.reasons,
        }
    }

    pub(super) fn set_base_size(&mut self, class: RecordedClass<'_>, size: u64) {
        if class.size() != Some(size) {
            self.layouts.entry(class.id()).or_default().base_size = Some(size);
        }
    }

    /// `flags` are added to those of `method`, which is a member of `class`.
    pub(super) fn set_slot(
        &mut self,
        class: RecordedClass<'_>,
        method: Member<'_>,
        slot: Result<VtableSlot, Why>,
        flags: MemberFlags,
    ) {
        let Some(position) = class.member_data().element_offset(method.data) else {
            return;
        };
        let mut members = self.members(class);
        members.all[position].flags |= flags;
        let datum = slot.map(|slot| Datum::VtableSlot {
            slot: slot.index,
            table: slot.owner,
        });
        members.set(position, datum);
    }

    /// Sets the offsets of the virtual bases that `class` lists, and adds the indirect ones that it leaves out.
    pub(super) fn set_virtual_bases(
        &mut self,
        class: RecordedClass<'_>,
        offsets: &VirtualBaseOffsets,
    ) {
        let mut members = self.members(class);
        let mut listed = HashSet::default();
        for position in 0..members.all.len() {
            let member = members.all[position];
            if !matches!(
                member.kind,
                MemberKind::VirtualBase | MemberKind::IndirectVirtualBase
            ) {
                continue;
            }
            let base = class.graph().get(member.ty);
            listed.insert(base.id());
            let offset = match offsets.get(&base.id()) {
                Some(offset) => offset.clone(),
                None => Err(absent(base)),
            };
            members.set_offset(position, offset);
        }
        for (&base, offset) in offsets {
            if !listed.contains(&base) {
                let kind = MemberKind::IndirectVirtualBase;
                members
                    .all
                    .push(MemberData::new(kind, Name::EMPTY, base, Datum::None));
                members.set_offset(members.all.len() - 1, offset.clone());
            }
        }
    }

    /// Leaves every virtual base and virtual method of `class` unknown.
    pub(super) fn set_unknown(&mut self, class: RecordedClass<'_>, why: &Why) {
        for (position, member) in class.members().enumerate() {
            if is_open(member) {
                self.members(class).set(position, Err(why.clone()));
            }
        }
    }

    /// Adds a `vtordisp` word, whose type is `ty`.
    pub(super) fn add_vtordisp(&mut self, class: RecordedClass<'_>, ty: TypeId, offset: u64) {
        let kind = MemberKind::VirtualDisplacement;
        let word = MemberData::new(kind, Name::EMPTY, ty, Datum::Offset(offset));
        self.members(class).all.push(word);
    }

    /// CodeView gives each class with virtual bases a vbptr, even if that lies in a base or the ABI has none.
    pub(super) fn remove_vbptr(&mut self, class: RecordedClass<'_>) {
        if class.has(MemberKind::VirtualBasePointer) {
            self.members(class);
            self.without_vbptr.insert(class.id());
        }
    }

    pub(super) fn finish(mut self) -> HashMap<TypeId, ClassLayout> {
        for (id, layout) in &mut self.layouts {
            let Some(members) = &mut layout.members else {
                continue;
            };
            if self.without_vbptr.contains(id) {
                members.retain(|member| member.kind != MemberKind::VirtualBasePointer);
            }
            members.shrink_to_fit();
        }
        self.layouts
    }
}

/// Whether a recorded member has an offset or a slot that a solver must find.
fn is_open(member: Member<'_>) -> bool {
    match member.kind() {
        MemberKind::VirtualBase | MemberKind::IndirectVirtualBase => true,
        MemberKind::Method => member.flags().contains(MemberFlags::VIRTUAL),
        _ => false,
    }
}
