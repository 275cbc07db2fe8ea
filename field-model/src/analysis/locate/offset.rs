//! Finds what lives at an offset.

use super::location::{Location, Locations, Occupant};
use super::step::{Budget, Step};
use crate::graph::{Definition, Kind, Shape, Type};
use crate::layout::{Padding, Placed};
use crate::text::counted;
use crate::{Error, ErrorKind, Result, limits};

/// Something that holds the wanted byte, and is yet to be looked into.
struct Pending<'g> {
    /// `None` for the outermost type.
    step: Option<Step<'g>>,
    /// Its offset from the start of the outermost type.
    start: u64,
    /// The length of its owner's path.
    path: usize,
}

impl<'g> Definition<'g> {
    /// Every member path that covers the byte at `offset`: through bases, array elements and each arm of each union.
    /// An offset past the end is an error, unless the type ends in an array of no elements.
    pub fn at(self, offset: u64) -> Result<Locations<'g>> {
        super::step::require_offsets(self)?;
        let mut search =
            Search { budget: Budget::new(self.ty()), wanted: offset, path: String::new(), text: 0, found: Vec::new() };
        let mut stack = vec![Pending { step: None, start: 0, path: 0 }];
        while let Some(pending) = stack.pop() {
            let first = stack.len();
            search.visit(&pending, &mut stack)?;
            stack[first..].reverse();
        }
        if search.found.is_empty() {
            let size = counted(self.size().unwrap_or(0), "byte");
            let message =
                format!("offset {offset} ({offset:#x}) is past the end of `{}`, which has {size}", self.name());
            return Err(Error::new(ErrorKind::NotFound, message));
        }
        Ok(Locations { asked: Some(offset), found: search.found })
    }
}

struct Search<'g> {
    budget: Budget<'g>,
    wanted: u64,
    /// The path to what is being visited. The walk is depth-first, so an owner's path is always a prefix of it.
    path: String,
    /// The length of all paths found.
    text: usize,
    found: Vec<Location<'g>>,
}

impl<'g> Search<'g> {
    fn visit(&mut self, pending: &Pending<'g>, stack: &mut Vec<Pending<'g>>) -> Result<()> {
        self.path.truncate(pending.path);
        let as_base = pending.step.is_some_and(Step::is_base);
        if let Some(step) = pending.step {
            self.path += if self.path.is_empty() || self.path.ends_with("::") { "" } else { "." };
            self.path += &step.label();
            self.path += if as_base { "::" } else { "" };
        }
        let (ty, start) = self.element(pending.step.map_or(self.budget.root, Step::ty), pending.start);
        if self.text + self.path.len() > limits::LOCATE_TEXT {
            return Err(self.budget.exhausted());
        }
        let Some(owner) = ty.definition().filter(|owner| owner.kind() != Kind::Enum) else {
            let bits = pending.step.and_then(Step::member).and_then(|member| member.bits());
            self.report(Occupant::Member, ty, start, ty.size()).bits = bits;
            return Ok(());
        };
        self.budget.enter(owner)?;
        let within = self.wanted - start;
        let before = stack.len();
        for step in Step::all(owner).filter(|step| !(as_base && step.is_virtual_part())) {
            if let Some(offset) = step.offset().filter(|&offset| offset <= within)
                && covers(step, within - offset, pending.step.is_none())
            {
                stack.push(Pending { step: Some(step), start: start + offset, path: self.path.len() });
            }
        }
        let covered = stack.len() > before;
        if !covered || owner.kind() == Kind::Union {
            self.remainder(owner, as_base, start, covered);
        }
        Ok(())
    }

    /// Steps into arrays, down to the element that holds the wanted byte.
    fn element(&mut self, mut ty: Type<'g>, mut start: u64) -> (Type<'g>, u64) {
        for _ in 0..limits::TYPE_DEPTH {
            let Shape::Array { element, .. } = ty.storage().shape() else { break };
            let Some(size) = element.size().filter(|&size| size > 0) else { break };
            let index = (self.wanted - start) / size;
            self.path += &format!("[{index}]");
            (ty, start) = (element, start + index * size);
        }
        (ty, start)
    }

    /// Reports what no known member of `owner` accounts for.
    fn remainder(&mut self, owner: Definition<'g>, as_base: bool, start: u64, covered: bool) {
        let within = self.wanted - start;
        let size = if as_base { owner.base_size() } else { owner.size() };
        if size.is_some_and(|size| within >= size) {
            return;
        }
        let mut members = match owner.placed() {
            Ok(_) if covered => return,
            Ok((_, members)) => members,
            Err(why) => return self.report(Occupant::Unknown, owner.ty(), start, size).reason = Some(why),
        };
        members.retain(|placed: &Placed<'_>| !(as_base && placed.member.kind().is_virtual_part()));
        if members.is_empty() && !self.path.is_empty() {
            self.report(Occupant::Member, owner.ty(), start, size);
            return;
        }
        let size = size.unwrap_or(0);
        let padding = Padding::of(size, &members);
        let gaps =
            padding.holes.iter().map(|hole| (hole.offset, hole.size)).chain([(size - padding.tail, padding.tail)]);
        // A byte in no gap is an unused part of a bit field's unit.
        let (offset, size) =
            gaps.into_iter().find(|&(offset, size)| offset <= within && within - offset < size).unwrap_or((within, 1));
        self.report(Occupant::Padding, owner.ty(), start + offset, Some(size));
    }

    fn report(&mut self, occupant: Occupant, ty: Type<'g>, offset: u64, size: Option<u64>) -> &mut Location<'g> {
        self.text += self.path.len() + size_of::<Location<'_>>();
        self.found.push_mut(Location { path: self.path.clone(), occupant, ty, offset, size, bits: None, reason: None })
    }
}

/// Whether `step` holds the byte that is `distance` from its start.
fn covers(step: Step<'_>, distance: u64, outermost: bool) -> bool {
    match (step.member().map(|member| (member, member.bits())), step.size()) {
        (Some((_, Some(bits))), _) => {
            let (first, end) = (u64::from(bits.offset), u64::from(bits.offset) + u64::from(bits.width));
            (first / 8..end.div_ceil(8)).contains(&distance)
        }
        // A flexible array holds all that follows, if no field does.
        (Some((member, None)), Some(0))
            if outermost && matches!(member.ty().storage().shape(), Shape::Array { .. }) =>
        {
            let last = member
                .owner
                .definition()
                .and_then(|owner| owner.members().rfind(|other| other.kind() == member.kind()));
            last.is_some_and(|last| last.offset() == member.offset() && last.size() == Some(0))
        }
        (_, size) => size.is_some_and(|size| distance < size),
    }
}
