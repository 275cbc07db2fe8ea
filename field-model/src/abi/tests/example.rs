//! A class, with the layout that a compiler gave it.

use crate::graph::MemberKind;

#[derive(Clone, Default)]
pub(super) struct Example {
    pub(super) name: &'static str,
    pub(super) size: u64,
    /// Where it is to be checked.
    pub(super) non_virtual_size: Option<u64>,
    pub(super) pack: Option<u64>,
    /// Direct bases in the order of their declaration, and then indirect virtual ones.
    pub(super) bases: Vec<Base>,
    /// The size and the offset of each.
    pub(super) fields: Vec<(u64, u64)>,
    pub(super) has_own_vtable_pointer: bool,
    pub(super) own_vbptr: Option<u64>,
    pub(super) methods: Vec<VirtualMethod>,
    pub(super) has_constructor: bool,
    pub(super) vtordisps: Vec<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct Base {
    pub(super) name: &'static str,
    pub(super) kind: MemberKind,
    pub(super) offset: u64,
}

#[derive(Clone, Copy)]
pub(super) struct VirtualMethod {
    pub(super) name: &'static str,
    pub(super) is_override: bool,
    /// The class that adds the pointer to the table, and the index in it.
    pub(super) slot: (&'static str, u32),
}

pub(super) fn class(name: &'static str, size: u64) -> Example {
    Example {
        name,
        size,
        ..Example::default()
    }
}

/// A struct of one scalar.
pub(super) fn scalar(name: &'static str, size: u64) -> Example {
    class(name, size).field(size, 0)
}

/// A class that has only one virtual method.
pub(super) fn interface(name: &'static str, size: u64, method: &'static str) -> Example {
    class(name, size)
        .vtable_pointer()
        .introduces(method, (name, 0))
}

impl Example {
    fn with_base(mut self, name: &'static str, kind: MemberKind, offset: u64) -> Self {
        self.bases.push(Base { name, kind, offset });
        self
    }

    pub(super) fn base(self, name: &'static str, offset: u64) -> Self {
        self.with_base(name, MemberKind::Base, offset)
    }

    pub(super) fn virtual_base(self, name: &'static str, offset: u64) -> Self {
        self.with_base(name, MemberKind::VirtualBase, offset)
    }

    pub(super) fn indirect_base(self, name: &'static str, offset: u64) -> Self {
        self.with_base(name, MemberKind::IndirectVirtualBase, offset)
    }

    pub(super) fn field(mut self, size: u64, offset: u64) -> Self {
        self.fields.push((size, offset));
        self
    }

    pub(super) fn vtable_pointer(mut self) -> Self {
        self.has_own_vtable_pointer = true;
        self
    }

    pub(super) fn vbptr(mut self, offset: u64) -> Self {
        self.own_vbptr = Some(offset);
        self
    }

    pub(super) fn introduces(mut self, name: &'static str, slot: (&'static str, u32)) -> Self {
        self.methods.push(VirtualMethod {
            name,
            is_override: false,
            slot,
        });
        self
    }

    pub(super) fn overrides(mut self, name: &'static str, slot: (&'static str, u32)) -> Self {
        self.methods.push(VirtualMethod {
            name,
            is_override: true,
            slot,
        });
        self
    }

    pub(super) fn constructor(mut self) -> Self {
        self.has_constructor = true;
        self
    }

    pub(super) fn vtordisp(mut self, offset: u64) -> Self {
        self.vtordisps.push(offset);
        self
    }

    pub(super) fn pack(mut self, pack: u64) -> Self {
        self.pack = Some(pack);
        self
    }

    pub(super) fn non_virtual_size(mut self, size: u64) -> Self {
        self.non_virtual_size = Some(size);
        self
    }

    pub(super) fn direct_bases(&self) -> impl Iterator<Item = &Base> {
        self.bases
            .iter()
            .filter(|base| base.kind != MemberKind::IndirectVirtualBase)
    }

    pub(super) fn virtual_bases(&self) -> impl Iterator<Item = &Base> {
        self.bases
            .iter()
            .filter(|base| base.kind != MemberKind::Base)
    }
}

pub(super) fn position(examples: &[Example], name: &str) -> usize {
    examples
        .iter()
        .position(|example| example.name == name)
        .unwrap()
}
