//! One vtable, and one of its slots.

use std::borrow::Cow;

use super::rules::SlotKind;
use crate::abi::classes::without_arguments;
use crate::graph::{Definition, Member, MemberFlags};
use crate::names::query::short_name;

/// The table that one vtable pointer of an object points to.
#[derive(Clone, Debug)]
pub struct Vtable<'g> {
    pub(super) offset: Option<u64>,
    pub(super) base: Definition<'g>,
    pub(super) owner: Definition<'g>,
    pub(super) slot_size: u64,
    pub(super) slots: Vec<Slot<'g>>,
    pub(super) incomplete: Option<String>,
}

impl<'g> Vtable<'g> {
    /// The offset of the pointer in a whole object. It is `None` in a virtual base whose offset is unknown.
    pub fn offset(&self) -> Option<u64> {
        self.offset
    }

    /// The most derived class that starts with the pointer: the class itself, or the base that the table is for.
    pub fn base(&self) -> Definition<'g> {
        self.base
    }

    /// The class that adds the pointer, as in [`Member::vtable`].
    pub fn owner(&self) -> Definition<'g> {
        self.owner
    }

    /// The bytes of one slot. Slot `n` lies `n` times as far from where the pointer points.
    pub fn slot_size(&self) -> u64 {
        self.slot_size
    }

    /// Its slots, in order. Those whose index is unknown stand in the order of the file.
    pub fn slots(&self) -> &[Slot<'g>] {
        &self.slots
    }

    /// The slot with this index, if it is known.
    pub fn slot(&self, index: u32) -> Option<&Slot<'g>> {
        let in_order = self
            .slots
            .get(index as usize)
            .filter(|slot| slot.index == Some(index));
        in_order.or_else(|| self.slots.iter().find(|slot| slot.index == Some(index)))
    }

    /// Why the table may have more slots than are listed, if it may.
    pub fn incomplete(&self) -> Option<&str> {
        self.incomplete.as_deref()
    }
}

/// One function pointer in a [`Vtable`].
#[derive(Clone, Debug)]
pub struct Slot<'g> {
    pub(super) index: Option<u32>,
    pub(super) kind: SlotKind,
    pub(super) introduction: Member<'g>,
    pub(super) method: Member<'g>,
    pub(super) overrider: Definition<'g>,
    pub(super) this_adjustment: Option<i64>,
    pub(super) is_unused: bool,
}

impl<'g> Slot<'g> {
    /// Its index in the table. Where that is `None`, [`unknown`](Self::unknown) says why.
    pub fn index(&self) -> Option<u32> {
        self.index
    }

    /// Why its index is unknown, if it is.
    pub fn unknown(&self) -> Option<Cow<'g, str>> {
        self.introduction.unknown().filter(|_| self.index.is_none())
    }

    /// What its function does.
    pub fn kind(&self) -> SlotKind {
        self.kind
    }

    /// The declaration that added the slot. Its type is the one that callers use.
    pub fn introduction(&self) -> Member<'g> {
        self.introduction
    }

    /// The method that a call reaches: the final overrider. For a destructor that the compiler declared, which debug
    /// information leaves out, it is the [`introduction`](Self::introduction).
    pub fn method(&self) -> Member<'g> {
        self.method
    }

    /// The class whose function a call reaches.
    pub fn overrider(&self) -> Definition<'g> {
        self.overrider
    }

    /// The function's name with its class, such as `Diamond::run` or `Diamond::~Diamond`.
    pub fn name(&self) -> String {
        let class = self.overrider.name();
        match self.kind {
            SlotKind::Method => format!("{class}::{}", self.method.name()),
            _ => format!("{class}::~{}", without_arguments(short_name(&class))),
        }
    }

    /// The bytes that a thunk adds to `this`, which arrives as the address of the vtable pointer; 0 if the slot holds the
    /// function itself. It is `None` if it depends on an unknown offset, and in a slot that is never used.
    pub fn this_adjustment(&self) -> Option<i64> {
        self.this_adjustment
    }

    /// Whether the final overrider is pure, so that a call ends the program.
    pub fn is_pure(&self) -> bool {
        self.method.owner().id() == self.overrider.id()
            && self.method.flags().contains(MemberFlags::ABSTRACT)
    }

    /// Whether no call goes through it. Under the Itanium ABI, a table keeps the slots of a virtual base that shares
    /// another base's pointer in this class.
    pub fn is_unused(&self) -> bool {
        self.is_unused
    }
}
