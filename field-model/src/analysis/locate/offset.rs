//! Finds what lives at an offset.

use super::location::{Location, Locations, Occupant};
use super::step::{Budget, Step, require_offsets};
use crate::graph::{Definition, Kind, Language, Member, Shape, Type};
use crate::layout::{Padding, Placed};
use crate::text::counted;
use crate::{Error, ErrorKind, Result, limits};

/// Something that holds the wanted byte, and is yet to be looked into.
struct Pending<'g> {
    /// The step that leads to it, and the type that has that step. `None` for the outermost type.
    step: Option<(Step<'g>, Definition<'g>)>,
    /// Its offset from the start of the outermost type.
    start: u64,
    /// The length of its owner's path.
    path: usize,
    /// Whether nothing of the outermost type follows it, so that an array at its end may go on.
    is_last: bool,
    /// Whether the wanted byte lies past its end, and so can only be in such an array.
    is_beyond: bool,
}

impl<'g> Definition<'g> {
    /// Every member path that covers the byte at `offset`: through bases, array elements and each arm of each union.
    /// An offset past the end is an error, unless the type ends in an array of no elements or of one.
    pub fn at(self, offset: u64) -> Result<Locations<'g>> {
        Ok(Locations {
            question: offset.to_string(),
            starts_in_global: false,
            asked: Some(offset),
            found: find(self.ty(), offset, "")?,
        })
    }
}

/// What lives at `offset` in `root`. Each path starts with `prefix`.
pub(super) fn find<'g>(root: Type<'g>, offset: u64, prefix: &str) -> Result<Vec<Location<'g>>> {
    root.definition().map_or(Ok(()), require_offsets)?;
    let budget = Budget::new(root);
    let mut search = Search {
        budget,
        wanted: offset,
        path: prefix.to_owned(),
        text: 0,
        found: Vec::new(),
    };
    let is_beyond = root.size().is_some_and(|size| offset >= size);
    let mut stack = vec![Pending {
        step: None,
        start: 0,
        path: prefix.len(),
        is_last: true,
        is_beyond,
    }];
    while let Some(pending) = stack.pop() {
        let first = stack.len();
        search.visit(&pending, &mut stack)?;
        stack[first..].reverse();
    }
    // An array that shares its bytes with a longer member is a view of those bytes, and does not go on there.
    if search
        .found
        .iter()
        .any(|found| found.occupant == Occupant::Member && !found.is_beyond_array)
    {
        search.found.retain(|found| !found.is_beyond_array);
    }
    if search.found.is_empty() {
        Err(past_the_end(root, offset))
    } else {
        Ok(search.found)
    }
}

pub(super) fn past_the_end(root: Type<'_>, offset: u64) -> Error {
    let size = counted(root.size().unwrap_or(0), "byte");
    Error::new(
        ErrorKind::NotFound,
        format!("offset {offset} ({offset:#x}) is past the end of `{root}`, which has {size}"),
    )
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
        let step = pending.step.map(|(step, _)| step);
        let declared = step.map_or(self.budget.root, Step::ty);
        if pending.is_beyond && declared.definition().is_none() && !is_open_array(declared) {
            return Ok(());
        }
        self.path.truncate(pending.path);
        let as_base = step.is_some_and(Step::is_base);
        if let Some(step) = step {
            self.path += if self.path.is_empty() || self.path.ends_with([':', '>']) {
                ""
            } else {
                "."
            };
            self.path += &step.label();
            self.path += if as_base { "::" } else { "" };
        }
        let (ty, start) = self.element(declared, pending.start);
        if self.text + self.path.len() > limits::LOCATE_TEXT {
            return Err(self.budget.exhausted());
        }
        let is_element = ty != declared;
        let Some(owner) = ty.definition().filter(|owner| owner.kind() != Kind::Enum) else {
            if !pending.is_beyond || is_element {
                let member = step.and_then(Step::member).filter(|_| !is_element);
                let found = self.report(pending, Occupant::Member, ty, start, ty.size());
                (found.member, found.bits) = (member, member.and_then(Member::bits));
            }
            return Ok(());
        };
        self.budget.enter(owner)?;
        let within = self.wanted - start;
        let steps = || Step::all(owner).filter(|step| !(as_base && step.is_virtual_part()));
        let is_last = pending.is_last && !is_element && owner.language() != Language::Rust;
        let last_start = steps()
            .map(|step| step.offset().unwrap_or(u64::MAX))
            .max()
            .filter(|_| is_last);
        let mut covered = false;
        for step in steps() {
            let Some(offset) = step.offset().filter(|&offset| offset <= within) else {
                continue;
            };
            let (holds, is_last) = (covers(step, within - offset), Some(offset) == last_start);
            if holds
                || is_last
                    && step.size().is_some()
                    && step.member().is_some_and(|it| it.bits().is_none())
            {
                let (step, path, is_beyond) = (
                    Some((step, owner)),
                    self.path.len(),
                    !holds || pending.is_beyond,
                );
                stack.push(Pending {
                    step,
                    start: start + offset,
                    path,
                    is_last,
                    is_beyond,
                });
            }
            // An array of no elements is there only to hold what follows.
            covered |= holds || is_last && step.size() == Some(0) && is_open_array(step.ty());
        }
        if !covered || owner.kind() == Kind::Union {
            self.remainder(pending, owner, start, covered);
        }
        Ok(())
    }

    /// Steps into arrays, down to the element that holds the wanted byte.
    fn element(&mut self, mut ty: Type<'g>, mut start: u64) -> (Type<'g>, u64) {
        for _ in 0..limits::TYPE_DEPTH {
            let Shape::Array { element, .. } = ty.storage().shape() else {
                break;
            };
            let Some(size) = element.size().filter(|&size| size > 0) else {
                break;
            };
            let index = (self.wanted - start) / size;
            self.path += &format!("[{index}]");
            (ty, start) = (element, start + index * size);
        }
        (ty, start)
    }

    /// Reports what no known member of `owner` accounts for.
    fn remainder(
        &mut self,
        pending: &Pending<'g>,
        owner: Definition<'g>,
        start: u64,
        covered: bool,
    ) {
        let within = self.wanted - start;
        let as_base = pending.step.is_some_and(|(step, _)| step.is_base());
        let size = if as_base {
            owner.base_size()
        } else {
            owner.size()
        };
        if size.is_some_and(|size| within >= size) {
            return;
        }
        let mut members = match owner.placed() {
            Ok(_) if covered => return,
            Ok((_, members)) => members,
            Err(why) => {
                return self
                    .report(pending, Occupant::Unknown, owner.ty(), start, size)
                    .reason = Some(why);
            }
        };
        members.retain(|placed: &Placed<'_>| !(as_base && placed.member.kind().is_virtual_part()));
        match pending.step {
            // The tag lies among the fields of each variant.
            Some((Step::Variant(_), whole)) => {
                let tags = Vec::from_iter(
                    Step::all(whole)
                        .filter_map(Step::member)
                        .filter_map(Placed::new),
                );
                if tags
                    .iter()
                    .any(|tag| (tag.start..tag.end).contains(&within))
                {
                    return;
                }
                members.extend(tags);
            }
            Some(_) if members.is_empty() => {
                self.report(pending, Occupant::Member, owner.ty(), start, size);
                return;
            }
            _ => {}
        }
        let size = size.unwrap_or(0);
        let padding = Padding::of(size, &members);
        let gaps = padding
            .holes
            .iter()
            .map(|hole| (hole.offset, hole.size))
            .chain([(size - padding.tail, padding.tail)]);
        // A byte in no gap is an unused part of a bit field's unit.
        let (offset, size) = gaps
            .into_iter()
            .find(|&(offset, size)| offset <= within && within - offset < size)
            .unwrap_or((within, 1));
        self.report(
            pending,
            Occupant::Padding,
            owner.ty(),
            start + offset,
            Some(size),
        );
    }

    fn report(
        &mut self,
        pending: &Pending<'g>,
        occupant: Occupant,
        ty: Type<'g>,
        offset: u64,
        size: Option<u64>,
    ) -> &mut Location<'g> {
        self.text += self.path.len() + size_of::<Location<'_>>();
        let found = Location::new(&self.path, occupant, ty, offset, size);
        let language = pending
            .step
            .map(|(_, owner)| owner)
            .or(ty.definition())
            .map_or(found.language, Definition::language);
        self.found.push_mut(Location {
            is_beyond_array: pending.is_beyond,
            language,
            ..found
        })
    }
}

/// An array of no elements, or of one, is how C declares one of any length.
pub(super) fn is_open_array(ty: Type<'_>) -> bool {
    matches!(
        ty.storage().shape(),
        Shape::Array {
            count: Some(0 | 1),
            ..
        }
    )
}

/// Whether `step` holds the byte that is `distance` from its start.
fn covers(step: Step<'_>, distance: u64) -> bool {
    match step
        .member()
        .and_then(Placed::new)
        .and_then(|placed| Some((u128::from(placed.start), placed.bits()?)))
    {
        Some((start, bits)) => {
            (bits.start / 8..bits.end.div_ceil(8)).contains(&(start + u128::from(distance)))
        }
        None => step.size().is_some_and(|size| distance < size),
    }
}
