//! Alignments, which CodeView does not record, and DWARF only where the source states them.
//!
//! A type gets the largest alignment of its members, lowered until its offsets and size agree with it, as
//! `#pragma pack` would. `alignas`, and packing that moved nothing, leave no trace, so an inferred alignment is never
//! reported as a fact: it serves to group and to reorder members.

use foldhash::{HashMap, HashMapExt};

use crate::graph::{Abi, Definition, Kind, Member, Node, PointerKind, Type, TypeId};
use crate::walk::dependency_order;

/// No primitive needs more.
const LARGEST: u64 = 16;

/// The alignments of some definitions and of all that they hold.
pub(crate) struct Alignments(HashMap<TypeId, u64>);

impl Alignments {
    pub(crate) fn new<'g>(roots: impl IntoIterator<Item = Definition<'g>>) -> Self {
        Self::in_order(&dependency_order(roots).sorted)
    }

    /// `order` holds each definition after those that it holds.
    pub(crate) fn in_order(order: &[Definition<'_>]) -> Self {
        let mut known = Self(HashMap::with_capacity(order.len()));
        for &definition in order {
            let stated = definition
                .alignment()
                .or_else(|| vector(definition))
                .filter(|alignment| alignment.is_power_of_two());
            let alignment = stated.unwrap_or_else(|| known.infer(definition));
            known.0.insert(definition.id(), alignment);
        }
        known
    }

    fn infer(&self, definition: Definition<'_>) -> u64 {
        if definition.kind() == Kind::Enum {
            return definition.size().map_or(1, largest_dividing);
        }
        let (mut natural, mut pack) = (1, u64::MAX);
        for member in definition
            .members()
            .filter(|member| member.kind().is_placed())
        {
            let needed = self.of_member(member);
            natural = natural.max(needed);
            if let Some(offset) = member.offset().filter(|offset| offset & (needed - 1) != 0) {
                pack = pack.min(largest_dividing(offset));
            }
        }
        let by_size = definition
            .size()
            .filter(|size| size % natural != 0)
            .map_or(natural, largest_dividing);
        by_size.min(pack)
    }

    /// Those of `owner` and its members alone, with the `proven` ones in place of what was inferred.
    pub(crate) fn raised(&self, owner: Definition<'_>, proven: &HashMap<TypeId, u64>) -> Self {
        let held = owner
            .members()
            .filter(|member| member.kind().is_placed())
            .map(|member| member.ty().innermost());
        let mut known: HashMap<_, _> = held.map(|ty| (ty.id(), self.of(ty))).collect();
        known.extend(proven);
        known.insert(
            owner.id(),
            proven.values().copied().fold(self.of(owner.ty()), u64::max),
        );
        Self(known)
    }

    /// What `member` would need, were its owner not packed.
    pub(crate) fn of_member(&self, member: Member<'_>) -> u64 {
        if member.kind().is_base() && member.size() == Some(0) {
            1
        } else {
            self.of(member.ty()).max(member.alignment().unwrap_or(1))
        }
    }

    /// Always a power of two; 1 where nothing is known.
    pub(crate) fn of(&self, ty: Type<'_>) -> u64 {
        let ty = ty.innermost();
        match ty.node() {
            Node::Definition { .. } => self.0.get(&ty.id()).copied().unwrap_or(1),
            Node::Pointer {
                kind: PointerKind::Member,
                target,
                size,
                ..
            } if ty.graph().abi() == Some(Abi::Itanium) => {
                let is_method = matches!(ty.graph().get(target).node(), Node::Function { .. });
                largest_dividing(u64::from(size) >> u8::from(is_method))
            }
            // Under Microsoft's ABI a pointer to a data member is up to three ints; one to a method adds a code pointer to them.
            Node::Pointer {
                kind: PointerKind::Member,
                target,
                ..
            } => match ty.graph().get(target).node() {
                Node::Function { .. } => ty
                    .graph()
                    .target()
                    .map_or(8, |target| target.pointer_size().into()),
                _ => 4,
            },
            _ => ty.size().map_or(1, largest_dividing),
        }
    }
}

/// The compilers' own vector types are aligned to their size, which their members do not show.
fn vector(definition: Definition<'_>) -> Option<u64> {
    let names: [&[u8]; 7] = [
        b"__m64", b"__m128", b"__m256", b"__m512", b"__n64", b"__n128", b"_M128A",
    ];
    definition.size().filter(|_| {
        names
            .iter()
            .any(|name| definition.name_bytes().starts_with(name))
    })
}

fn largest_dividing(number: u64) -> u64 {
    1 << (number | LARGEST).trailing_zeros()
}
