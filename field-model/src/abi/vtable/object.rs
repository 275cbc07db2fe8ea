//! A complete object as the bases that it is made of. A non-virtual base is there once for each way that leads to it.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use smallvec::SmallVec;

use crate::abi::classes::{VIRTUAL_BASES, Why, absent, held_class, is_vtable_pointer, parts_first};
use crate::abi::overriding::{DELETING_DESTRUCTOR, DESTRUCTOR, Signature, Signatures, is_virtual};
use crate::budget::{Budget, Exhausted};
use crate::graph::{Abi, Definition, Member, MemberKind, TypeId};
use crate::sorting::Sort;
use crate::walk::Subobject;

/// A subobject takes memory, and about as long as this many steps.
const STEPS_PER_SUBOBJECT: usize = 16;

pub(super) struct Object<'g> {
    /// The object itself, and then its bases in the order in which a walk meets them. Those without a vtable are left out.
    pub(super) parts: Vec<DynamicBase<'g>>,
    classes: HashMap<TypeId, ClassMethods<'g>>,
}

/// The whole object or one of its bases, if it has a vtable.
pub(super) struct DynamicBase<'g> {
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
    pub(super) virtual_base: Option<TypeId>,
    pub(super) offset: u64,
}

/// What a class adds to the vtables, wherever it lies.
pub(super) struct ClassMethods<'g> {
    /// The vtable pointer at its start, with the number of bases between.
    pub(super) pointer: Option<(Member<'g>, usize)>,
    /// The base whose vtable pointer it shares, and whether that base is virtual.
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
        let mut object = Self {
            parts: Vec::new(),
            classes: HashMap::default(),
        };
        let mut signatures = Signatures::default();
        for recorded in parts_first([whole.recorded()], MemberKind::is_base) {
            let Some(definition) = recorded.ty().definition() else {
                continue;
            };
            budget.spend(definition.members().len())?;
            let class = object.describe(definition, &mut signatures)?;
            object.classes.insert(definition.id(), class);
        }
        let virtual_bases = object.add_parts(whole, budget)?;
        for index in 0..object.parts.len() {
            object.parts[index].primary = object.primary_base(index, &virtual_bases);
        }
        Ok(object)
    }

    /// Adds `whole` and its bases, whose classes are described. Returns the part that each virtual base is.
    fn add_parts(
        &mut self,
        whole: Definition<'g>,
        budget: &mut Budget,
    ) -> Result<HashMap<TypeId, usize>, Exhausted> {
        let mut virtual_bases = HashMap::default();
        // The parts on the way down, by their depth.
        let mut way: Vec<usize> = Vec::new();
        let mut walk = Subobject::new(whole.ty()).base_subobjects();
        while let Some(visit) = walk.next_within(budget) {
            // A class that derives from itself could not be described.
            let here = visit.map_err(|_| Exhausted)?;
            let class = here.ty().definition();
            let Some(class) = class.filter(|&class| here.depth() == 0 || self.has_tables(class))
            else {
                walk.skip_inside();
                continue;
            };
            let mut index = self.parts.len();
            if here.virtual_base() == Some(class.id()) {
                index = *virtual_bases.entry(class.id()).or_insert(index);
            }
            if index == self.parts.len() {
                budget.spend(STEPS_PER_SUBOBJECT + class.members().len())?;
                self.parts.push(DynamicBase {
                    class,
                    position: Position {
                        virtual_base: here.virtual_base(),
                        offset: here.relative_offset().unwrap_or(u64::MAX),
                    },
                    bases: SmallVec::new(),
                    derived: SmallVec::new(),
                    primary: None,
                    height: self.class(class).height,
                });
            }
            way.truncate(here.depth());
            if let Some(&derived) = way.last() {
                self.parts[index].derived.push(derived);
                self.parts[derived].bases.push(index);
            }
            way.push(index);
        }
        Ok(virtual_bases)
    }

    fn has_tables(&self, class: Definition<'_>) -> bool {
        self.classes
            .get(&class.id())
            .is_some_and(|class| class.has_tables)
    }

    fn primary_base(&self, index: usize, virtual_bases: &HashMap<TypeId, usize>) -> Option<usize> {
        let part = &self.parts[index];
        let (class, is_virtual) = self.class(part.class).primary?;
        if is_virtual {
            return virtual_bases.get(&class).copied();
        }
        part.bases.iter().copied().find(|&base| {
            let base = &self.parts[base];
            base.class.id() == class && base.position == part.position
        })
    }

    fn describe(
        &self,
        definition: Definition<'g>,
        signatures: &mut Signatures,
    ) -> Result<ClassMethods<'g>, Why> {
        if let Some(why) = definition.incomplete() {
            return Err(format!(
                "some members of `{}` could not be read: {why}",
                definition.name()
            )
            .into());
        }
        let methods = definition.members().filter(|&member| is_virtual(member));
        let mut class = ClassMethods {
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
            .order_by_key(|(_, method)| method.name_bytes() == DELETING_DESTRUCTOR);
        class.destructor = class.method(DESTRUCTOR);
        let has_own_pointer = class.pointer.is_some();
        for member in definition.members() {
            if !member.kind().is_base() {
                continue;
            }
            let base = held_class(member).and_then(|base| self.classes.get(&base.id()));
            let base = base.ok_or_else(|| absent(member.ty()))?;
            class.destructor = class.destructor.or(base.destructor);
            class.has_tables |= base.has_tables;
            class.height = class.height.max(base.height + 1);
            let is_virtual = VIRTUAL_BASES.contains(&member.kind());
            let may_be_primary = !has_own_pointer
                && (!is_virtual || definition.abi() == Some(Abi::Itanium))
                && member.offset() == Some(0);
            if may_be_primary && let Some((pointer, depth)) = base.pointer {
                // Of the bases at its start, the primary one is that which has the others as its own primary bases.
                let is_better = match (class.primary, class.pointer) {
                    (Some((_, was_virtual)), Some((_, known_depth))) => {
                        (!is_virtual, depth + 1) > (!was_virtual, known_depth)
                    }
                    _ => true,
                };
                if is_better {
                    class.pointer = Some((pointer, depth + 1));
                    class.primary = Some((member.ty().id(), is_virtual));
                }
            }
        }
        class.has_tables |= class.pointer.is_some();
        Ok(class)
    }

    /// `class` is the whole object's or one of its bases'.
    pub(super) fn class(&self, class: Definition<'g>) -> &ClassMethods<'g> {
        &self.classes[&class.id()]
    }

    /// `start` and the parts that `next` leads to from it, the most derived first.
    pub(super) fn reached(
        &self,
        start: usize,
        next: impl for<'p> Fn(&'p DynamicBase<'g>) -> &'p [usize],
        budget: &mut Budget,
    ) -> Result<Vec<usize>, Why> {
        let mut found = IndexSet::<usize, RandomState>::from_iter([start]);
        let mut done = 0;
        while let Some(part) = found.get_index(done).map(|&index| &self.parts[index]) {
            budget.spend(1 + next(part).len() + self.class(part.class).methods.len())?;
            found.extend(next(part));
            done += 1;
        }
        let mut found = Vec::from_iter(found);
        found.order_by_key(|&index| std::cmp::Reverse(self.parts[index].height));
        Ok(found)
    }

    /// The offset of `position` in the whole object.
    pub(super) fn offset(&self, position: Position) -> Option<u64> {
        position.offset_in(self.parts[0].class)
    }

    /// How far `to` is after `from`.
    pub(super) fn distance(&self, from: Position, to: Position) -> Option<i64> {
        let (from, to) = if from.virtual_base == to.virtual_base {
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
        let Some(id) = self.virtual_base else {
            return Some(self.offset);
        };
        let base = class
            .members_of(VIRTUAL_BASES)
            .find(|base| base.ty().id() == id)?;
        base.offset()?.checked_add(self.offset)
    }
}

impl<'g> ClassMethods<'g> {
    pub(super) fn method(&self, wanted: Signature) -> Option<Member<'g>> {
        self.methods
            .iter()
            .find(|&&(signature, _)| signature == wanted)
            .map(|&(_, method)| method)
    }
}
