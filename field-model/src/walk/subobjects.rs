//! The iterator over subobjects. It alone guards a walk against cycles and against exponential work.

use std::fmt;
use std::ops::Range;

use foldhash::HashSet;

use super::step::Step;
use super::subobject::Subobject;
use crate::budget::{Budget, Exhausted};
use crate::graph::{Definition, MemberKind, Type, TypeId};
use crate::{Error, ErrorKind, limits};

/// Opening a subobject takes memory, and about as long as looking at this many members.
const STEPS_TO_OPEN: usize = 16;

/// A walk of bases passes over this many other members in one step.
const SKIPPED_PER_STEP: usize = 8;

impl<'g> Type<'g> {
    /// An object of this type, and then all that it holds by value, each before what is inside it.
    pub fn subobjects(self) -> Subobjects<'g> {
        Subobject::new(self).subobjects()
    }
}

impl<'g> Definition<'g> {
    /// As [`Type::subobjects`].
    pub fn subobjects(self) -> Subobjects<'g> {
        self.ty().subobjects()
    }
}

impl<'g> Subobject<'g> {
    /// A walk that starts here. Offsets still count from the outermost object.
    pub(crate) fn subobjects(self) -> Subobjects<'g> {
        Subobjects::new(self, Reach::Everything)
    }

    /// A walk of it and its bases alone, in the order in which C++ declares them.
    ///
    /// A virtual base comes under each class that names it as a direct base, and is opened only the first time. The walk
    /// reads only [recorded](Definition::recorded) members, so a solver may use it.
    pub(crate) fn base_subobjects(self) -> Subobjects<'g> {
        Subobjects::new(self, Reach::Bases)
    }
}

/// Why a walk left something out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WalkError<'g> {
    /// The last subobject has this type, and lies inside another of it. Only a damaged file says so. The walk does not
    /// open it, and can go on.
    HoldsItself(Type<'g>),
    /// The outermost object, which has this type, has more subobjects than the limit. The walk is over.
    TooLarge(Type<'g>),
}

impl fmt::Display for WalkError<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::HoldsItself(ty) => write!(f, "`{ty}` holds itself"),
            Self::TooLarge(ty) => write!(f, "`{ty}` has more ways down than the limit allows"),
        }
    }
}

impl std::error::Error for WalkError<'_> {}

impl From<WalkError<'_>> for Error {
    fn from(error: WalkError<'_>) -> Self {
        let (WalkError::HoldsItself(ty) | WalkError::TooLarge(ty)) = error;
        Self::in_file(ErrorKind::Malformed, ty.graph().path(), error.to_string())
    }
}

type Visit<'g> = Result<Subobject<'g>, WalkError<'g>>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Reach {
    Everything,
    Bases,
}

/// A depth-first walk of an object: see the [module](super) for an example.
///
/// Members come in the file's order, and every arm of a union is visited. A virtual base comes once, directly inside
/// the most derived object. A Rust enum has its tag and its variants inside it. Pointers are not followed. Nothing is
/// inside a type that is only declared, and a type that is [incomplete](Definition::incomplete) has only some members.
#[derive(Clone, Debug)]
pub struct Subobjects<'g> {
    root: Subobject<'g>,
    reach: Reach,
    /// The subobjects on the way down from the root, the last one given included.
    way: Vec<Level<'g>>,
    is_started: bool,
    /// The types of the open levels.
    open_types: HashSet<TypeId>,
    /// In a walk of bases, the virtual bases that were opened.
    virtual_bases: HashSet<TypeId>,
    /// For callers that bring none.
    budget: Budget,
}

/// A subobject on the way down, with how far the walk has come inside it.
#[derive(Clone, Debug)]
struct Level<'g> {
    subobject: Subobject<'g>,
    /// Whether its type is among the open ones.
    is_open: bool,
    /// The children that are yet to come. It is `None` until that is decided.
    remaining: Option<Range<u64>>,
}

impl<'g> Subobjects<'g> {
    fn new(root: Subobject<'g>, reach: Reach) -> Self {
        Self {
            root: root.at_depth_zero(),
            reach,
            way: Vec::new(),
            is_started: false,
            open_types: HashSet::default(),
            virtual_bases: HashSet::default(),
            budget: Budget::new(limits::WALK_STEPS),
        }
    }

    /// Leaves out all that is inside the last subobject.
    pub fn skip_inside(&mut self) {
        if let Some(last) = self.way.last_mut() {
            last.remaining = Some(0..0);
        }
    }

    /// If the last subobject is an array, visits these of its elements and no others. They may lie past its declared
    /// end, as they do in a flexible array member.
    pub fn only_elements(&mut self, indices: Range<u64>) {
        if let Some(last) = self.way.last_mut()
            && last.subobject.array().is_some()
        {
            last.remaining = Some(indices);
        }
    }

    /// The way down to the last subobject: the outermost object first, and the last subobject itself last.
    pub fn ancestors(&self) -> impl DoubleEndedIterator<Item = Subobject<'g>> + ExactSizeIterator {
        self.way.iter().map(|level| level.subobject)
    }

    /// The step to the last subobject or, if that is an element, to the outermost array around it.
    pub(crate) fn last_named_step(&self) -> Option<Step<'g>> {
        let mut steps = self.ancestors().filter_map(|outer| outer.step());
        steps.rfind(|step| !step.is_element())
    }

    /// The path to the last subobject, such as `Entity::position.x` or `slots[3].count`. That of the outermost object is
    /// empty. It is cut after 16 MiB.
    pub fn path(&self) -> String {
        self.path_after("")
    }

    /// As [`path`](Self::path), as the continuation of another path.
    pub(crate) fn path_after(&self, prefix: &str) -> String {
        let mut path = prefix.to_owned();
        for step in self.ancestors().skip(1).filter_map(|inner| inner.step()) {
            if path.len() > limits::PATH_TEXT {
                break;
            }
            step.append_to(&mut path);
        }
        path
    }

    /// As [`Iterator::next`], at the cost of a budget that other work shares.
    pub(crate) fn next_within(&mut self, budget: &mut Budget) -> Option<Visit<'g>> {
        if !self.is_started {
            return Some(Ok(self.start()));
        }
        while !self.way.is_empty() {
            if let Some(visit) = self.descend(budget).transpose() {
                return Some(visit);
            }
            self.ascend();
        }
        None
    }

    /// Gives the outermost object, as the first call of `next` does.
    pub(crate) fn start(&mut self) -> Subobject<'g> {
        self.is_started = true;
        self.push(self.root)
    }

    /// The next subobject directly inside `parent`, which is the last subobject or one of its ancestors. What is left
    /// inside the previous child is skipped. This lets a caller that builds a tree walk by recursion.
    pub(crate) fn next_child(
        &mut self,
        parent: &Subobject<'g>,
        budget: &mut Budget,
    ) -> Result<Option<Subobject<'g>>, WalkError<'g>> {
        if self.way.len() <= parent.depth() {
            return Err(WalkError::TooLarge(self.root.ty()));
        }
        while self.way.len() > parent.depth() + 1 {
            self.ascend();
        }
        self.descend(budget)
    }

    fn push(&mut self, subobject: Subobject<'g>) -> Subobject<'g> {
        self.way.push(Level {
            subobject,
            is_open: false,
            remaining: None,
        });
        subobject
    }

    fn ascend(&mut self) {
        if let Some(level) = self.way.pop()
            && level.is_open
        {
            self.open_types.remove(&level.subobject.ty().storage().id());
        }
    }

    /// Goes to the next child of the last level, if it has one.
    fn descend(&mut self, budget: &mut Budget) -> Result<Option<Subobject<'g>>, WalkError<'g>> {
        let Some(level) = self.way.last_mut() else {
            return Ok(None);
        };
        let remaining = level
            .remaining
            .get_or_insert_with(|| all_children(&level.subobject, self.reach));
        if remaining.is_empty() {
            return Ok(None);
        }
        let mut cost = 1;
        if !level.is_open {
            let ty = level.subobject.ty().storage();
            if self.open_types.contains(&ty.id()) {
                level.remaining = Some(0..0);
                return Err(WalkError::HoldsItself(ty));
            }
            let is_virtual_base = level.subobject.virtual_base() == Some(ty.id());
            if self.reach == Reach::Bases && is_virtual_base && !self.virtual_bases.insert(ty.id())
            {
                level.remaining = Some(0..0);
                return Ok(None);
            }
            self.open_types.insert(ty.id());
            level.is_open = true;
            cost += cost_of_opening(&level.subobject, self.reach);
            if self.reach == Reach::Everything {
                level.subobject = level.subobject.resolved();
            }
        }
        if budget.spend(cost) == Err(Exhausted) {
            self.way.clear();
            return Err(WalkError::TooLarge(self.root.ty()));
        }
        let child = level.next_child(self.reach);
        Ok(child.map(|child| self.push(child)))
    }
}

impl<'g> Iterator for Subobjects<'g> {
    type Item = Result<Subobject<'g>, WalkError<'g>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut budget = self.budget.clone();
        let visit = self.next_within(&mut budget);
        self.budget = budget;
        visit
    }
}

impl<'g> Level<'g> {
    fn next_child(&mut self, reach: Reach) -> Option<Subobject<'g>> {
        let parent = &self.subobject;
        let remaining = self.remaining.as_mut()?;
        let Some(record) = parent.record() else {
            let (element, _) = parent.array()?;
            return Some(parent.element(element, remaining.next()?));
        };
        if reach == Reach::Bases {
            for member in record.recorded().members_from(remaining.start as usize) {
                remaining.start += 1;
                if matches!(member.kind(), MemberKind::Base | MemberKind::VirtualBase) {
                    return Some(parent.direct_base(member));
                }
            }
            return None;
        }
        for member in record.members_from(remaining.start as usize) {
            remaining.start += 1;
            if parent.has_child(record, member) {
                return Some(parent.child(member));
            }
        }
        let variant = remaining.next()? as usize - record.members().len();
        Some(parent.variant(record.variants().nth(variant)?))
    }
}

/// The indices of an array's elements, or the positions of a record's members followed by those of its variants.
fn all_children(subobject: &Subobject<'_>, reach: Reach) -> Range<u64> {
    let count = match (subobject.record(), reach) {
        (Some(record), Reach::Bases) => record.recorded().members().len() as u64,
        (Some(record), Reach::Everything) => {
            (record.members().len() + record.variants().len()) as u64
        }
        (None, Reach::Bases) => 0,
        (None, Reach::Everything) => subobject.array().and_then(|(_, count)| count).unwrap_or(0),
    };
    0..count
}

fn cost_of_opening(subobject: &Subobject<'_>, reach: Reach) -> usize {
    let Some(record) = subobject.record() else {
        return STEPS_TO_OPEN;
    };
    match reach {
        Reach::Everything => STEPS_TO_OPEN + record.members().len(),
        Reach::Bases => STEPS_TO_OPEN + record.recorded().members().len() / SKIPPED_PER_STEP,
    }
}
