//! Matches the fields of a C# struct with those of a native one, and finds where they disagree.
//!
//! Fields are matched by name first. A struct that finds no match is opened, and its fields try again, so the sides
//! need not nest alike. What is left over is judged by its bytes.

use super::bytes::{Contents, Ranges};
use super::fields::{Class, Field, Fields};
use super::outcome::Nested;
use super::report::Problem;
use crate::analysis::links::Links;
use crate::graph::{Definition, Encoding, Shape, TypeFlags};
use crate::limits;
use crate::names::bindings::{folded, stem};
use crate::names::query::short_name;

/// Both sides' fields, and which of them match.
pub(super) struct Sides<'g> {
    pub(super) managed: Fields<'g>,
    pub(super) native: Fields<'g>,
    pub(super) links: Links,
}

/// Something wrong at `offset`, with the fields of each side that it concerns.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    pub(super) offset: u64,
    pub(super) problem: Problem,
    pub(super) managed: Option<usize>,
    pub(super) native: Option<usize>,
}

impl<'g> Sides<'g> {
    pub(super) fn new(managed: Definition<'g>, native: Definition<'g>) -> Result<Self, String> {
        let (own, other) =
            (Fields::new(managed, native.members().len())?, Fields::new(native, managed.members().len())?);
        let mut sides = Self { managed: own, native: other, links: Links::new(0, 0) };
        for _ in 0..limits::INTEROP_DEPTH {
            sides.link();
            if !sides.open_unmatched()? {
                return Ok(sides);
            }
        }
        Err(format!("the two sides nest unlike each other for more than the limit of {} levels", limits::INTEROP_DEPTH))
    }

    fn link(&mut self) {
        let (own, other, links) = (&self.managed.all, &self.native.all, &mut self.links);
        links.forward.resize(own.len(), None);
        links.backward.resize(other.len(), None);
        // A base that takes less than its size is not what its type's layout says.
        let is_free =
            |field: &Field<'_>| !field.opened && field.held().is_none_or(|held| held.size() == Some(field.width));
        let name = |field: &'_ Field<'g>| field.key.clone().filter(|_| is_free(field));
        let name_and_offset = |field: &Field<'g>| Some((name(field)?, field.start));
        let ty = |field: &Field<'g>| {
            name(field)?;
            Some((folded(stem(short_name(&field.held()?.name()))), field.start, field.count()))
        };
        links.by(|at| name_and_offset(&own[at]), |at| name_and_offset(&other[at]));
        links.by(|at| name(&own[at]), |at| name(&other[at]));
        links.by(|at| ty(&own[at]), |at| ty(&other[at]));

        // In the same bytes, a struct can match an integer or an array of something else. Only its fields tell.
        for (at, partner) in links.pairs().collect::<Vec<_>>() {
            let (own, other) = (&mut self.managed.all[at], &mut self.native.all[partner]);
            let structs = [own.class, other.class].map(|class| class == Class::Struct);
            let unlike = structs[0] != structs[1] || structs[0] && own.width != other.width;
            let unlike = unlike && own.in_place_of(other).is_none();
            if unlike && (own.start, own.end) == (other.start, other.end) && !own.is_blob() && !other.is_blob() {
                (links.forward[at], links.backward[partner], own.key, other.key) = (None, None, None, None);
            }
        }
    }

    fn open_unmatched(&mut self) -> Result<bool, String> {
        let mut any = false;
        for (fields, partners) in [(&mut self.managed, &self.links.forward), (&mut self.native, &self.links.backward)] {
            for (at, partner) in partners.iter().enumerate() {
                if partner.is_none() && !fields.all[at].opened && fields.all[at].class == Class::Struct {
                    fields.open(at)?;
                    any = true;
                }
            }
        }
        Ok(any)
    }

    /// Links the unmatched fields by their order, if both sides have equally many.
    pub(super) fn link_in_order(&mut self) -> bool {
        let free = |fields: &Fields<'g>, partners: &[Option<usize>]| {
            let free = fields.leaves().filter(|&(at, _)| partners[at].is_none());
            let mut free: Vec<_> = free.map(|(at, field)| (field.start, field.end, at)).collect();
            free.sort_unstable();
            free.windows(2).all(|pair| pair[0].1 <= pair[1].0).then_some(free)
        };
        let both = free(&self.managed, &self.links.forward).zip(free(&self.native, &self.links.backward));
        let Some((own, other)) = both.filter(|(own, other)| own.len() == other.len()) else { return false };
        own.iter().zip(&other).for_each(|(own, other)| self.links.link(own.2, other.2));
        !own.is_empty()
    }

    pub(super) fn nested(&self) -> Vec<Nested<'g>> {
        let nested = |(at, partner): (usize, usize)| {
            let (own, other) = (&self.managed.all[at], &self.native.all[partner]);
            let (managed, native) = own.element.definition().zip(other.element.definition())?;
            let fields = own.held().map(|_| (self.managed.path(at), self.native.path(partner)));
            // An enum of another width is the field's fault, since C often keeps one in a narrower field.
            let is_pair = own.class == other.class && (own.class == Class::Struct || own.width == other.width);
            is_pair.then_some(Nested { managed, native, offset: own.start.min(other.start), fields })
        };
        self.links.pairs().filter_map(nested).collect()
    }

    pub(super) fn contents(&self) -> Contents {
        Contents::new(self.native.leaves().map(|(_, field)| field), self.native.size)
    }

    pub(super) fn first_fault(&self) -> Option<Fault> {
        let contents = self.contents();
        let matched = self.links.pairs().filter_map(|(at, partner)| {
            let (own, other) = (&self.managed.all[at], &self.native.all[partner]);
            let problem = disagreement(own, other)?;
            Some(Fault { offset: own.start.min(other.start), problem, managed: Some(at), native: Some(partner) })
        });
        let refused =
            self.managed.leaves().filter(|&(at, field)| self.links.forward[at].is_none() && !contents.admits(field));
        let refused = refused.min_by_key(|(_, field)| field.start).map(|(at, field)| self.misfit(at, field));

        let covered: Ranges = self.managed.leaves().map(|(_, field)| (field.start, field.end)).collect();
        // Explicit offsets, and a `Size` beyond the last field, skip native fields on purpose.
        let explicit = self.managed.owner.flags().contains(TypeFlags::EXPLICIT);
        let natural =
            covered.end().checked_next_multiple_of(self.managed.owner.alignment().unwrap_or(1)).unwrap_or(u64::MAX);
        let is_skipped = |field: &Field<'_>| {
            field.end <= self.managed.size
                && !covered.touches(field.used())
                && (explicit || self.managed.size > natural && field.start >= covered.end())
        };
        let missing = self.native.leaves().filter(|&(at, field)| {
            self.links.backward[at].is_none()
                && !covered.contains(field.used())
                && !contents.is_shared(field)
                && !is_skipped(field)
        });
        let missing = missing.map(|(at, field)| Fault {
            offset: field.used().0,
            problem: Problem::Missing,
            managed: None,
            native: Some(at),
        });

        let size = Fault { offset: u64::MAX, problem: Problem::Size, managed: None, native: None };
        let size = (self.managed.size != self.native.size).then_some(size);
        matched.chain(refused).chain(missing).chain(size).min_by_key(|fault| fault.offset)
    }

    /// The fault of a C# field that matches nothing: against the native field that it runs into, if there is one.
    fn misfit(&self, at: usize, own: &Field<'g>) -> Fault {
        let overlapping = self.native.leaves().filter(|(_, other)| other.start < own.end && own.start < other.end);
        let nearest =
            overlapping.min_by_key(|&(at, other)| (other.start != own.start, self.links.backward[at].is_some()));
        match nearest.filter(|&(at, _)| self.links.backward[at].is_none()) {
            Some((partner, other)) => {
                let problem = disagreement(own, other).unwrap_or(Problem::Width);
                Fault { offset: own.start.min(other.start), problem, managed: Some(at), native: Some(partner) }
            }
            None => Fault { offset: own.start, problem: Problem::Extra, managed: Some(at), native: None },
        }
    }
}

/// What is wrong with two fields that stand for each other. Signedness is not: bindings choose it freely.
fn disagreement(own: &Field<'_>, other: &Field<'_>) -> Option<Problem> {
    let (first, last) = other.used();
    let holds_bits = other.member.bits().is_some()
        && other.start <= own.start
        && own.start <= first
        && last <= own.end
        && own.end <= other.end;
    match (own.class, other.class) {
        (Class::Integer, _) if holds_bits => None,
        // Its alignment is not a pointer's either, so this comes before the offset.
        _ if own.in_place_of(other).is_some() => Some(Problem::Encoding),
        _ if own.start != other.start => Some(Problem::Offset),
        _ if own.end != other.end => Some(Problem::Width),
        _ if own.com.is_some_and(|com| !other.takes(com)) => Some(Problem::Encoding),
        _ if own.width != other.width && own.is_text() && other.encoding() == Some(Encoding::Char) => {
            Some(Problem::Width)
        }
        _ if own.is_blob() || other.is_blob() => None,
        _ if (own.class == Class::Float) != (other.class == Class::Float) => Some(Problem::Encoding),
        // Integers in a row may be one wider one, as long as neither side means elements of its own.
        _ if own.width != other.width && (own.is_array && other.is_array || own.class == Class::Float) => {
            Some(Problem::Width)
        }
        _ if own.is_text() && character(own).zip(character(other)).is_some_and(|(own, other)| own != other) => {
            Some(Problem::Encoding)
        }
        _ => None,
    }
}

/// The size of the characters that a field points to.
pub(super) fn character(field: &Field<'_>) -> Option<u64> {
    let Shape::Pointer { target, .. } = field.element.shape() else { return None };
    let is_text = matches!(target.encoding()?, Encoding::Char | Encoding::Signed | Encoding::Unsigned);
    target.size().filter(|&size| is_text && size <= 2)
}
