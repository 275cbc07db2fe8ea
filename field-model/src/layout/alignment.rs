//! Alignments, which CodeView does not record, and DWARF only where the source states them.
//!
//! A type gets the largest alignment of its members, lowered until its offsets and size agree with it, as
//! `#pragma pack` would. `alignas`, and packing that moved nothing, leave no trace, so an inferred alignment is never
//! reported as a fact: it serves to group and to reorder members.

use foldhash::{HashMap, HashMapExt, HashSet};

use crate::graph::{
    Abi, Definition, Encoding, Kind, Language, Member, MemberFlags, Node, PointerKind, Qualifiers,
    Shape, Type, TypeId,
};
use crate::limits;
use crate::walk::dependency_order;

/// No primitive needs more.
pub(super) const LARGEST_NATURAL: u64 = 16;

/// The alignments of some definitions and of all that they hold.
pub(crate) struct Alignments {
    inferred: HashMap<TypeId, u64>,
    /// Those that hold a scalar whose alignment on this machine is not known. It counts as aligned to its size.
    uncertain: HashSet<TypeId>,
    /// Those that an `alignas`, on them or inside them, aligns to more than any scalar.
    over_aligned: HashSet<TypeId>,
}

impl Alignments {
    pub(crate) fn new<'g>(roots: impl IntoIterator<Item = Definition<'g>>) -> Self {
        Self::in_order(&dependency_order(roots).sorted)
    }

    /// `order` holds each definition after those that it holds.
    pub(crate) fn in_order(order: &[Definition<'_>]) -> Self {
        let mut known = Self {
            inferred: HashMap::with_capacity(order.len()),
            uncertain: HashSet::default(),
            over_aligned: HashSet::default(),
        };
        for &definition in order {
            // The size comes first, as it spares a look at the name.
            let may_be_vector = definition.size().is_some_and(u64::is_power_of_two);
            let stated = definition
                .alignment()
                .or_else(|| may_be_vector.then(|| vector(definition))?)
                .filter(|alignment| alignment.is_power_of_two());
            let alignment = stated.unwrap_or_else(|| known.infer(definition));
            known.inferred.insert(definition.id(), alignment);
            if stated.is_none() && known.uncertain_member(definition).is_some() {
                known.uncertain.insert(definition.id());
            }
            if alignment > LARGEST_NATURAL
                && definition.language() != Language::CSharp
                && alignment > known.ordinary(definition)
            {
                known.over_aligned.insert(definition.id());
            }
        }
        known
    }

    /// The first member of `owner` whose alignment is not known on its machine.
    pub(crate) fn uncertain_member<'g>(&self, owner: Definition<'g>) -> Option<Member<'g>> {
        let mut members = owner.members().filter(|member| member.kind().is_placed());
        members.find(|&member| self.is_uncertain(member))
    }

    fn is_uncertain(&self, member: Member<'_>) -> bool {
        if member.flags().contains(MemberFlags::UNKNOWN_ALIGNMENT) {
            return true;
        }
        let ty = member.ty().innermost();
        match ty.definition() {
            Some(held) if held.kind() != Kind::Enum => {
                !self.uncertain.is_empty() && self.uncertain.contains(&held.id())
            }
            // No scalar needs more than its size.
            _ => of_scalar(ty).is_none() && member.alignment() < ty.size().map(largest_dividing),
        }
    }

    fn infer(&self, definition: Definition<'_>) -> u64 {
        if definition.kind() == Kind::Enum {
            return of_scalar_or_natural(definition.ty());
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
        Self {
            inferred: known,
            uncertain: HashSet::default(),
            over_aligned: (proven.iter())
                .filter(|&(_, &alignment)| alignment > LARGEST_NATURAL)
                .map(|(&id, _)| id)
                .collect(),
        }
    }

    /// The alignment that the source states for `member`, if that is more than its type needs.
    pub(crate) fn raised_on(&self, member: Member<'_>) -> Option<u64> {
        let stated = member.alignment()?;
        (stated > self.of(member.ty()) && !is_vector(member.ty(), stated)).then_some(stated)
    }

    /// Whether the source asks for an alignment of `member` that its data does not need. A type that is aligned to no
    /// more than a scalar may be, such as four `float`s for SIMD, needs it.
    pub(crate) fn is_over_aligned(&self, member: Member<'_>) -> bool {
        self.raised_on(member)
            .is_some_and(|stated| !is_given_by_compiler(member.ty(), stated))
            || !self.over_aligned.is_empty()
                && self.over_aligned.contains(&member.ty().innermost().id())
    }

    /// What `owner` would need, were neither it nor any member over-aligned.
    pub(super) fn ordinary(&self, owner: Definition<'_>) -> u64 {
        let mut most = vector(owner).unwrap_or(1);
        for member in owner.members() {
            if member.kind().is_placed() && !self.is_over_aligned(member) {
                most = most.max(self.of_member(member));
            }
        }
        most
    }

    /// What the members of `owner` would need, were it not packed.
    pub(crate) fn of_members(&self, owner: Definition<'_>) -> u64 {
        let members = owner.members().filter(|member| member.kind().is_placed());
        let needed = members.map(|member| self.of_member(member));
        needed.max().unwrap_or(1)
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
            Node::Definition { .. } => self.inferred.get(&ty.id()).copied().unwrap_or(1),
            _ => of_scalar_or_natural(ty),
        }
    }
}

fn of_scalar_or_natural(ty: Type<'_>) -> u64 {
    of_scalar(ty).unwrap_or_else(|| ty.size().map_or(1, largest_dividing))
}

/// The alignment of a primitive type, a pointer or an enum, if its machine's is known.
fn of_scalar(ty: Type<'_>) -> Option<u64> {
    let (graph, size) = (ty.graph(), ty.size().unwrap_or(1));
    let machine = graph.machine();
    match ty.node() {
        Node::Pointer {
            kind: PointerKind::Member,
            target,
            ..
        } => {
            let is_method = matches!(graph.get(target).node(), Node::Function { .. });
            match graph.abi() {
                Some(Abi::Itanium) => machine.alignment(size >> u8::from(is_method)),
                // Under Microsoft's ABI a pointer to a data member is up to three ints; one to a method adds a code
                // pointer to them.
                _ if is_method => Some(machine.pointer_size.map_or(8, u64::from)),
                _ => Some(4),
            }
        }
        Node::Primitive {
            name,
            encoding: Encoding::Other,
            ..
        } if contains(graph.bytes(name), b"omplex") => machine.alignment(size / 2),
        // Each ABI has a rule of its own for these.
        Node::Primitive { name, .. } if size > 8 && contains(graph.bytes(name), b"_BitInt") => None,
        _ => machine.alignment(size),
    }
}

fn contains(name: &[u8], part: &[u8]) -> bool {
    name.windows(part.len()).any(|window| window == part)
}

/// Whether `ty` is, or is an array of, a vector that needs `alignment`. DWARF has one as an array behind a typedef.
fn is_vector(mut ty: Type<'_>, alignment: u64) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        ty = match ty.shape() {
            Shape::Array { .. } if ty.typedef().is_some() && ty.size() == Some(alignment) => {
                return true;
            }
            Shape::Array { element: inner, .. } | Shape::Modified { target: inner, .. } => inner,
            _ => return false,
        };
    }
    false
}

/// Whether `ty` is, or is an array of, a type to which the compiler gives `alignment` unasked: an `_Atomic` type of that
/// size, or a wider vector on a processor that aligns none to more.
fn is_given_by_compiler(mut ty: Type<'_>, alignment: u64) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        let is_wide_vector = ty.typedef().is_some() && matches!(ty.size(), Some(16 | 32 | 64));
        ty = match ty.shape() {
            Shape::Array { .. } if is_wide_vector && alignment <= LARGEST_NATURAL => return true,
            Shape::Modified { qualifiers, .. } if qualifiers.contains(Qualifiers::ATOMIC) => {
                return ty.size() == Some(alignment);
            }
            Shape::Array { element: inner, .. } | Shape::Modified { target: inner, .. } => inner,
            _ => return false,
        };
    }
    false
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
    1 << (number | LARGEST_NATURAL).trailing_zeros()
}
