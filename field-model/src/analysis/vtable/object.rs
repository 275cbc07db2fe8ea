//! A whole object as the bases that it is made of. A plain base is there once for each way that leads to it.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::abi::classes::{
    Budget, VIRTUAL_BASES, Why, absent, held_class, is_vtable_pointer, parts_first,
};
use crate::abi::overriding::{DELETING_DESTRUCTOR, Signature, Signatures, is_virtual};
use crate::graph::{Abi, Definition, Member, MemberKind, TypeId};

/// A subobject takes memory, and about as long as this many steps.
const STEPS_PER_SUBOBJECT: usize = 16;

pub(super) struct Object<'g> {
    /// The object itself, and then its bases in the order in which a walk meets them. Those without a vtable are left out.
    pub(super) parts: Vec<Part<'g>>,
    classes: HashMap<TypeId, Class<'g>>,
}

pub(super) struct Part<'g> {
    pub(super) class: Definition<'g>,
    pub(super) position: Position,
    pub(super) bases: SmallVec<[usize; 2]>,
    /// The parts that it is a direct base of. Only a virtual base has several.
    pub(super) derived: SmallVec<[usize; 1]>,
    /// The base with which it shares its vtable pointer.
    pub(super) primary: Option<usize>,
    /// It is greater than that of each of its bases.
    pub(super) height: usize,
}

/// An offset in a virtual base, or else in the whole object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Position {
    pub(super) within: Option<TypeId>,
    pub(super) offset: u64,
}

pub(super) struct Class<'g> {
    /// The vtable pointer at its start, with the number of bases between.
    pub(super) pointer: Option<(Member<'g>, usize)>,
    primary: Option<(TypeId, bool)>,
    /// Its own virtual methods.
    pub(super) methods: Vec<(Signature, Member<'g>)>,
    /// A virtual destructor of the class or of a base.
    pub(super) destructor: Option<Member<'g>>,
    has_tables: bool,
    height: usize,
}

impl<'g> Object<'g> {
    pub(super) fn new(whole: Definition<'g>, budget: &mut Budget) -> Result<Self, Why> {
        let (mut object, mut signatures) = (
            Self {
                parts: Vec::new(),
                classes: HashMap::default(),
            },
            Signatures::default(),
        );
        for definition in parts_first([whole], MemberKind::is_base) {
            budget.spend(definition.members().len())?;
            let class = object.describe(definition, &mut signatures)?;
            object.classes.insert(definition.id(), class);
        }
        let mut virtual_bases = HashMap::<TypeId, usize>::default();
        let mut stack = vec![(
            whole,
            Position {
                within: None,
                offset: 0,
            },
            None,
        )];
        while let Some((class, position, derived)) = stack.pop() {
            let (next, height) = (object.parts.len(), object.class(class).height);
            let index = match position.within {
                Some(id) if id == class.id() => *virtual_bases.entry(id).or_insert(next),
                _ => next,
            };
            if index == next {
                budget.spend(STEPS_PER_SUBOBJECT + class.members().len())?;
                let (bases, derived) = Default::default();
                object.parts.push(Part {
                    class,
                    position,
                    bases,
                    derived,
                    primary: None,
                    height,
                });
                let start = stack.len();
                for (member, base) in class
                    .bases()
                    .filter_map(|member| Some((member, held_class(member)?)))
                {
                    let position = match member
                        .offset()
                        .filter(|_| member.kind() == MemberKind::Base)
                    {
                        Some(offset) => Position {
                            offset: position.offset.saturating_add(offset),
                            ..position
                        },
                        None => Position {
                            within: Some(base.id()),
                            offset: 0,
                        },
                    };
                    stack.extend(object.class(base).has_tables.then_some((
                        base,
                        position,
                        Some(index),
                    )));
                }
                stack[start..].reverse();
            }
            if let Some(derived) = derived {
                object.parts[index].derived.push(derived);
                object.parts[derived].bases.push(index);
            }
        }
        for index in 0..object.parts.len() {
            let part = &object.parts[index];
            object.parts[index].primary = match object.class(part.class).primary {
                Some((id, true)) => virtual_bases.get(&id).copied(),
                Some((id, false)) => part.bases.iter().copied().find(|&base| {
                    object.parts[base].class.id() == id
                        && object.parts[base].position == part.position
                }),
                None => None,
            };
        }
        Ok(object)
    }

    fn describe(
        &self,
        definition: Definition<'g>,
        signatures: &mut Signatures,
    ) -> Result<Class<'g>, Why> {
        if let Some(why) = definition.incomplete() {
            return Err(format!(
                "some members of `{}` could not be read: {why}",
                definition.name()
            )
            .into());
        }
        let methods = definition.members().filter(|&member| is_virtual(member));
        let mut class = Class {
            pointer: definition
                .members()
                .find(|&member| is_vtable_pointer(member))
                .map(|pointer| (pointer, 0)),
            primary: None,
            methods: methods
                .map(|method| (signatures.of(method), method))
                .collect(),
            destructor: None,
            has_tables: false,
            height: 0,
        };
        // MSVC lists the destructor, and again the function that is in its slot.
        class
            .methods
            .sort_by_key(|(_, method)| method.name_bytes() == DELETING_DESTRUCTOR);
        class.destructor = class.method(crate::abi::overriding::DESTRUCTOR);
        let has_own_pointer = class.pointer.is_some();
        for member in definition
            .members()
            .filter(|member| member.kind().is_base())
        {
            let base = held_class(member).and_then(|base| self.classes.get(&base.id()));
            let base = base.ok_or_else(|| absent(member.ty()))?;
            class.destructor = class.destructor.or(base.destructor);
            class.has_tables |= base.has_tables;
            class.height = class.height.max(base.height + 1);
            // Of the bases at its start, the primary one is that which has the others as its own primary bases.
            let is_virtual = VIRTUAL_BASES.contains(&member.kind());
            let may_be_primary =
                !has_own_pointer && (!is_virtual || definition.abi() == Some(Abi::Itanium));
            if let Some((pointer, depth)) = base
                .pointer
                .filter(|_| may_be_primary && member.offset() == Some(0))
            {
                let known = class
                    .pointer
                    .zip(class.primary)
                    .map(|((_, depth), (_, is_virtual))| (!is_virtual, depth));
                if known < Some((!is_virtual, depth + 1)) {
                    (class.pointer, class.primary) = (
                        Some((pointer, depth + 1)),
                        Some((member.ty().id(), is_virtual)),
                    );
                }
            }
        }
        class.has_tables |= class.pointer.is_some();
        Ok(class)
    }

    /// `class` is the whole object's or one of its bases'.
    pub(super) fn class(&self, class: Definition<'g>) -> &Class<'g> {
        &self.classes[&class.id()]
    }

    /// `start` and the parts that `next` leads to from it, the most derived first.
    pub(super) fn reached(
        &self,
        start: usize,
        next: impl for<'p> Fn(&'p Part<'g>) -> &'p [usize],
        budget: &mut Budget,
    ) -> Result<Vec<usize>, Why> {
        let mut found =
            indexmap::IndexSet::<usize, foldhash::fast::RandomState>::from_iter([start]);
        let mut done = 0;
        while let Some(part) = found.get_index(done).map(|&index| &self.parts[index]) {
            budget.spend(1 + next(part).len() + self.class(part.class).methods.len())?;
            found.extend(next(part));
            done += 1;
        }
        let mut found = Vec::from_iter(found);
        found.sort_by_key(|&index| std::cmp::Reverse(self.parts[index].height));
        Ok(found)
    }

    /// The offset of `position` in the whole object.
    pub(super) fn offset(&self, position: Position) -> Option<u64> {
        position.offset_in(self.parts[0].class)
    }

    /// How far `to` is after `from`.
    pub(super) fn distance(&self, from: Position, to: Position) -> Option<i64> {
        let (from, to) = if from.within == to.within {
            (from.offset, to.offset)
        } else {
            (self.offset(from)?, self.offset(to)?)
        };
        to.checked_signed_diff(from)
    }
}

impl Position {
    /// Its offset in a whole object of `class`.
    pub(super) fn offset_in(self, class: Definition<'_>) -> Option<u64> {
        let start = |id| {
            class
                .members_of(VIRTUAL_BASES)
                .find(|base| base.ty().id() == id)?
                .offset()
        };
        self.within.map_or(Some(0), start)?.checked_add(self.offset)
    }
}

impl<'g> Class<'g> {
    pub(super) fn method(&self, wanted: Signature) -> Option<Member<'g>> {
        self.methods
            .iter()
            .find(|&&(signature, _)| signature == wanted)
            .map(|&(_, method)| method)
    }
}
