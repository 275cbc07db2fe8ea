//! Finds what lives at an offset.

use super::location::{Location, Locations, Occupant};
use crate::budget::Budget;
use crate::graph::{Binding, Definition, Kind, Language, Member, Shape, Type};
use crate::layout::{Gap, Padding, Placed};
use crate::text::counted;
use crate::walk::{Step, Subobject, Subobjects, WalkError};
use crate::{Error, ErrorKind, Result, limits};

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
    require_offsets(root)?;
    let mut search = OffsetSearch {
        root,
        wanted: offset,
        prefix,
        walk: root.subobjects(),
        steps: Budget::new(limits::WALK_STEPS),
        text: Budget::new(limits::PATH_TEXT),
        way: Vec::new(),
        found: Vec::new(),
    };
    search.run()?;
    let mut found = search.found;
    // An array that shares its bytes with a longer member is a view of those bytes, and does not go on there.
    let is_in_member = found
        .iter()
        .any(|location| location.occupant == Occupant::Member && !location.is_beyond_array);
    if is_in_member {
        found.retain(|location| !location.is_beyond_array);
    }
    if found.is_empty() {
        return Err(past_the_end(root, offset));
    }
    Ok(found)
}

/// It is an error if `root` is a definition with no offsets at all.
pub(super) fn require_offsets(root: Type<'_>) -> Result<()> {
    let Some(root) = root.definition() else {
        return Ok(());
    };
    let Some(reason) = root.placement().reason() else {
        return Ok(());
    };
    if root.graph().binding() == Binding::Slot {
        let why = "a nanoFramework field has a slot and no offset; `show` lists the slots";
        return Err(root.no_layout(why.to_owned()));
    }
    if root.members().all(|member| member.offset().is_none()) {
        return Err(root.no_layout(reason.message.clone()));
    }
    Ok(())
}

pub(super) fn past_the_end(root: Type<'_>, offset: u64) -> Error {
    let size = counted(root.size().unwrap_or(0), "byte");
    Error::new(
        ErrorKind::NotFound,
        format!("offset {offset} ({offset:#x}) is past the end of `{root}`, which has {size}"),
    )
}

/// How a subobject that may hold the wanted byte lies to it.
#[derive(Clone, Copy)]
struct Candidate {
    start: u64,
    /// Whether nothing of the outermost type follows it, so that an array at its end may go on.
    is_last: bool,
    /// Whether the wanted byte lies past its end, and so can only be in such an array.
    is_outside: bool,
    /// Whether that is so for it or for a subobject around it.
    is_beyond: bool,
    /// Where its last child starts, if nothing follows that child.
    last_child: Option<u64>,
}

struct OffsetSearch<'a, 'g> {
    root: Type<'g>,
    wanted: u64,
    prefix: &'a str,
    walk: Subobjects<'g>,
    steps: Budget,
    /// For the bytes of all that is found.
    text: Budget,
    /// The candidates on the way down, by their depth.
    way: Vec<Candidate>,
    found: Vec<Location<'g>>,
}

impl<'g> OffsetSearch<'_, 'g> {
    fn run(&mut self) -> Result<(), WalkError<'g>> {
        while let Some(visit) = self.walk.next_within(&mut self.steps) {
            let here = visit?;
            self.way.truncate(here.depth());
            match self.candidate(&here) {
                Some(candidate) => self.visit(&here, candidate)?,
                None => self.walk.skip_inside(),
            }
        }
        Ok(())
    }

    /// `None` if the wanted byte cannot be in `here`.
    fn candidate(&self, here: &Subobject<'g>) -> Option<Candidate> {
        let start = here.offset().filter(|&start| start <= self.wanted)?;
        let (is_last, is_outside) = match self.way.last() {
            None => (true, here.size().is_some_and(|size| self.wanted >= size)),
            Some(array) if here.step().is_some_and(Step::is_element) => {
                return Some(Candidate {
                    start,
                    is_last: false,
                    is_outside: false,
                    is_beyond: array.is_beyond,
                    last_child: None,
                });
            }
            Some(parent) => {
                let is_last = parent.last_child == Some(start);
                let holds = covers(here, self.wanted);
                let is_whole_field = here.member().is_some_and(|field| field.bits().is_none());
                let may_go_on = is_last && is_whole_field && here.size().is_some();
                if !holds && !may_go_on {
                    return None;
                }
                (is_last, !holds)
            }
        };
        if is_outside && here.ty().definition().is_none() && !is_open_array(here.ty()) {
            return None;
        }
        Some(Candidate {
            start,
            is_last,
            is_outside,
            is_beyond: is_outside || self.way.last().is_some_and(|parent| parent.is_beyond),
            last_child: None,
        })
    }

    fn visit(&mut self, here: &Subobject<'g>, candidate: Candidate) -> Result<(), WalkError<'g>> {
        self.way.push(candidate);
        if let Some(record) = here.record() {
            return self.visit_record(here, record, candidate);
        }
        let element_size = here.array().and_then(|(element, _)| element.size());
        let distance = self.wanted - candidate.start;
        if let Some(index) = element_size.and_then(|size| distance.checked_div(size)) {
            self.walk.only_elements(index..index.saturating_add(1));
            return Ok(());
        }
        self.walk.skip_inside();
        if !candidate.is_outside {
            let location = self.report(
                Occupant::Member,
                here.ty(),
                candidate.start,
                here.ty().size(),
            )?;
            location.member = here.member();
            location.bits = here.member().and_then(Member::bits);
        }
        Ok(())
    }

    fn visit_record(
        &mut self,
        here: &Subobject<'g>,
        record: Definition<'g>,
        candidate: Candidate,
    ) -> Result<(), WalkError<'g>> {
        let mut last_child = None;
        if candidate.is_last && record.language() != Language::Rust {
            let starts = here.children().map(|child| child.offset());
            last_child = starts.map(|start| start.unwrap_or(u64::MAX)).max();
        }
        self.way[here.depth()].last_child = last_child;
        let is_covered = here.children().any(|child| {
            // An array of no elements is there only to hold what follows.
            let is_flexible = child.size() == Some(0) && is_open_array(child.ty());
            let is_last =
                last_child.is_some_and(|last| last <= self.wanted && child.offset() == Some(last));
            covers(&child, self.wanted) || is_last && is_flexible
        });
        if is_covered && record.kind() != Kind::Union {
            return Ok(());
        }
        self.report_remainder(here, record, candidate.start, is_covered)
    }

    /// Reports what no known member of `record` accounts for.
    fn report_remainder(
        &mut self,
        here: &Subobject<'g>,
        record: Definition<'g>,
        start: u64,
        is_covered: bool,
    ) -> Result<(), WalkError<'g>> {
        let within = self.wanted - start;
        let size = here.size();
        if size.is_some_and(|size| within >= size) {
            return Ok(());
        }
        let mut members = match record.placed() {
            Ok(_) if is_covered => return Ok(()),
            Ok((_, members)) => members,
            Err(why) => {
                self.report(Occupant::Unknown, record.ty(), start, size)?
                    .reason = Some(why);
                return Ok(());
            }
        };
        members.retain(|placed| here.stores(placed.member));
        match self.walk.last_named_step() {
            // The tag lies among the fields of each variant.
            Some(Step::Variant(variant)) => {
                let siblings = Subobject::new(variant.owner().ty()).children();
                for tag in siblings.filter_map(|sibling| Placed::new(sibling.member()?)) {
                    if (tag.start..tag.end).contains(&within) {
                        return Ok(());
                    }
                    members.push(tag);
                }
            }
            Some(_) if members.is_empty() => {
                self.report(Occupant::Member, record.ty(), start, size)?;
                return Ok(());
            }
            _ => {}
        }
        let gap = gap_around(within, size.unwrap_or(0), &members);
        self.report(
            Occupant::Padding,
            record.ty(),
            start + gap.offset,
            Some(gap.size),
        )?;
        Ok(())
    }

    /// Adds a location with the path that the walk is at.
    fn report(
        &mut self,
        occupant: Occupant,
        ty: Type<'g>,
        offset: u64,
        size: Option<u64>,
    ) -> Result<&mut Location<'g>, WalkError<'g>> {
        let path = self.walk.path_after(self.prefix);
        self.steps.charge(self.way.len());
        if self
            .text
            .spend(path.len() + size_of::<Location<'_>>())
            .is_err()
        {
            return Err(WalkError::TooLarge(self.root));
        }
        let mut location = Location::new(path, occupant, ty, offset, size);
        location.is_beyond_array = self.way.last().is_some_and(|last| last.is_beyond);
        let owner = self.walk.last_named_step().and_then(Step::owner);
        if let Some(definition) = owner.or(ty.definition()) {
            location.language = definition.language();
        }
        Ok(self.found.push_mut(location))
    }
}

/// The hole or the tail padding that holds the byte at `offset`, in a type of `size` bytes.
fn gap_around(offset: u64, size: u64, members: &[Placed<'_>]) -> Gap {
    let padding = Padding::of(size, members);
    let tail = Gap {
        offset: size - padding.tail,
        size: padding.tail,
    };
    for gap in padding.holes.into_iter().chain([tail]) {
        if gap.offset <= offset && offset - gap.offset < gap.size {
            return gap;
        }
    }
    // A byte in no gap is an unused part of a bit field's unit.
    Gap { offset, size: 1 }
}

/// An array of no elements, or of one, is how C declares one of any length.
pub(crate) fn is_open_array(ty: Type<'_>) -> bool {
    match ty.storage().shape() {
        Shape::Array { count, .. } => matches!(count, Some(0 | 1)),
        _ => false,
    }
}

/// Whether `subobject` uses the byte at `offset`. A bit field uses only some bytes of its storage unit.
fn covers(subobject: &Subobject<'_>, offset: u64) -> bool {
    let Some(distance) = subobject
        .offset()
        .and_then(|start| offset.checked_sub(start))
    else {
        return false;
    };
    if let Some(placed) = subobject.member().and_then(Placed::new)
        && let Some(bits) = placed.bits()
    {
        let byte = u128::from(placed.start) + u128::from(distance);
        let byte_bits = placed.byte_bits();
        return (bits.start / byte_bits..bits.end.div_ceil(byte_bits)).contains(&byte);
    }
    subobject.size().is_some_and(|size| distance < size)
}
