//! Matches the fields of a C# struct with those of a native one, and finds where they disagree.
//!
//! Fields are matched by name first. A struct that finds no match is opened, and its fields try again, so the sides
//! need not nest alike. What is left over is judged by its bytes.

use foldhash::HashMap;

use super::bytes::{Contents, Ranges};
use super::context::Context;
use super::fields::{Class, Field, Fields};
use super::report::Problem;
use super::values::character_size;
use crate::analysis::links::Links;
use crate::graph::{Definition, Encoding, Kind, Shape, Type};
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

/// Two fields, one of each side, whose types are compared as a pair of their own.
pub(super) struct Held<'g> {
    pub(super) field: usize,
    pub(super) native_field: usize,
    pub(super) managed: Definition<'g>,
    pub(super) native: Definition<'g>,
}

/// The functions that two fields point to.
pub(super) struct Callback<'g> {
    /// The path of the C# field.
    pub(super) field: String,
    pub(super) managed: Type<'g>,
    pub(super) native: Type<'g>,
}

impl<'g> Sides<'g> {
    /// With `by_name` false, no field has a partner, so that all are judged by their bytes.
    pub(super) fn new(
        managed: Definition<'g>,
        native: Definition<'g>,
        by_name: bool,
        context: &Context<'g>,
    ) -> Result<Self, String> {
        let mut own = Fields::new(managed, native.members().len(), Some(context))?;
        let other = Fields::new(native, managed.members().len(), None)?;
        own.all
            .iter_mut()
            .filter(|_| !by_name)
            .for_each(|field| field.key = None);
        let mut sides = Self {
            managed: own,
            native: other,
            links: Links::new(0, 0),
        };
        for _ in 0..limits::INTEROP_DEPTH {
            sides.link();
            if !sides.open_unmatched(context)? {
                return Ok(sides);
            }
        }
        Err(format!(
            "the two sides nest unlike each other for more than the limit of {} levels",
            limits::INTEROP_DEPTH
        ))
    }

    fn link(&mut self) {
        let (own, other, links) = (&self.managed.all, &self.native.all, &mut self.links);
        links.forward.resize(own.len(), None);
        links.backward.resize(other.len(), None);
        // A base that takes less than its size is not what its type's layout says.
        let is_free = |field: &Field<'_>| {
            !field.opened
                && field
                    .held()
                    .is_none_or(|held| held.size() == Some(field.width))
        };
        let name = |field: &'_ Field<'g>| field.key.clone().filter(|_| is_free(field));
        let name_and_offset = |field: &Field<'g>| Some((name(field)?, field.start));
        let ty = |field: &Field<'g>| {
            name(field)?;
            Some((
                folded(stem(short_name(&field.held()?.name()))),
                field.start,
                field.count(),
            ))
        };
        links.by(
            |at| name_and_offset(&own[at]),
            |at| name_and_offset(&other[at]),
        );
        links.by(|at| name(&own[at]), |at| name(&other[at]));
        links.by(|at| ty(&own[at]), |at| ty(&other[at]));

        // In the same bytes, a struct can match an integer or an array of something else. Only its fields tell.
        for (at, partner) in links.pairs().collect::<Vec<_>>() {
            let (own, other) = (&mut self.managed.all[at], &mut self.native.all[partner]);
            let structs = [own.class, other.class].map(|class| class == Class::Struct);
            let unlike = structs[0] != structs[1] || structs[0] && own.width != other.width;
            let unlike = unlike && own.in_place_of(other).is_none();
            if unlike
                && (own.start, own.end) == (other.start, other.end)
                && !own.is_blob()
                && !other.is_blob()
            {
                (
                    links.forward[at],
                    links.backward[partner],
                    own.key,
                    other.key,
                ) = (None, None, None, None);
            }
        }
    }

    fn open_unmatched(&mut self, context: &Context<'g>) -> Result<bool, String> {
        let mut any = false;
        let sides = [
            (&mut self.managed, &self.links.forward, Some(context)),
            (&mut self.native, &self.links.backward, None),
        ];
        for (fields, partners, context) in sides {
            for (at, partner) in partners.iter().enumerate() {
                if partner.is_none()
                    && !fields.all[at].opened
                    && fields.all[at].class == Class::Struct
                {
                    fields.open(at, context)?;
                    any = true;
                }
            }
        }
        Ok(any)
    }

    /// Links the unmatched fields that follow one matched field by their order, if both sides have equally many there.
    /// Returns the C# fields that it linked.
    pub(super) fn link_in_order(&mut self) -> Vec<usize> {
        // The runs of free fields, by the native field that comes before them.
        let runs = |fields: &Fields<'g>, matched: &dyn Fn(usize) -> Option<usize>| {
            let mut all: Vec<_> = fields
                .leaves()
                .map(|(at, field)| (field.start, field.end, at))
                .collect();
            all.sort_unstable();
            let (mut runs, mut before) = (HashMap::<_, Vec<_>>::default(), None);
            for field in all {
                match matched(field.2) {
                    Some(native) => before = Some(native),
                    None => runs.entry(before).or_default().push(field),
                }
            }
            runs.retain(|_, run| run.windows(2).all(|pair| pair[0].1 <= pair[1].0));
            runs
        };
        let own = runs(&self.managed, &|at| self.links.forward[at]);
        let others = runs(&self.native, &|at| self.links.backward[at].map(|_| at));
        let both = own
            .iter()
            .filter_map(|(before, own)| Some((own, others.get(before)?)));
        let pairs = both
            .filter(|(own, other)| own.len() == other.len())
            .flat_map(|(own, other)| own.iter().zip(other));
        pairs
            .inspect(|(own, other)| self.links.link(own.2, other.2))
            .map(|(own, _)| own.2)
            .collect()
    }

    /// Takes back those links of [`Self::link_in_order`] that no fix has confirmed.
    pub(super) fn unlink_unrepaired(&mut self, linked: &[usize]) {
        for &at in linked
            .iter()
            .filter(|&&at| !self.managed.all[at].is_repaired)
        {
            if let Some(partner) = self.links.forward[at].take() {
                self.links.backward[partner] = None;
            }
        }
    }

    pub(super) fn held_pairs(&self, context: &Context<'g>) -> Vec<Held<'g>> {
        let held = |(field, native_field): (usize, usize)| {
            let (own, other) = (&self.managed.all[field], &self.native.all[native_field]);
            let (managed, native) = own.element.definition().zip(other.element.definition())?;
            let is_pair = own.class == other.class
                && (managed.kind() == Kind::Enum) == (native.kind() == Kind::Enum);
            let managed = context.crossings.layout(managed, true);
            (is_pair && !context.is_left_out(managed)).then_some(Held {
                field,
                native_field,
                managed,
                native,
            })
        };
        self.links.pairs().filter_map(held).collect()
    }

    /// The callbacks in fields that have one name or, failing that, one offset.
    pub(super) fn callbacks(&self) -> Vec<Callback<'g>> {
        let function = |field: &Field<'g>| match field.element.shape() {
            Shape::Pointer { target, .. }
                if matches!(target.storage().shape(), Shape::Function { .. }) =>
            {
                Some(target)
            }
            _ => None,
        };
        let free = self
            .native
            .leaves()
            .filter(|&(at, field)| self.links.backward[at].is_none() && function(field).is_some());
        let by_offset: HashMap<_, _> = free.map(|(at, field)| (field.start, at)).collect();
        let callback = |(at, own): (usize, &Field<'g>)| {
            let partner = self.links.forward[at].or_else(|| by_offset.get(&own.start).copied())?;
            let (managed, native) = function(own).zip(function(&self.native.all[partner]))?;
            Some(Callback {
                field: self.managed.path(at),
                managed,
                native,
            })
        };
        self.managed.leaves().filter_map(callback).collect()
    }

    pub(super) fn contents(&self) -> Contents {
        Contents::new(
            self.native.leaves().map(|(_, field)| field),
            self.native.size,
        )
    }

    /// The faults that matched fields would have at any offset.
    pub(super) fn faults_of_types(&self) -> Vec<Fault> {
        let fault = |(at, partner): (usize, usize)| {
            let (own, other) = (&self.managed.all[at], &self.native.all[partner]);
            let moved = Field {
                start: other.start,
                end: other.start.saturating_add(own.size()),
                ..own.clone()
            };
            let is_comparable =
                own.class != Class::Struct && other.member.bits().is_none() && !own.is_filler();
            let problem = disagreement(&moved, other).filter(|_| is_comparable)?;
            Some(Fault {
                offset: other.start,
                problem,
                managed: Some(at),
                native: Some(partner),
            })
        };
        self.links.pairs().filter_map(fault).collect()
    }

    pub(super) fn first_fault(&self) -> Option<Fault> {
        let contents = self.contents();
        let matched = self.links.pairs().filter_map(|(at, partner)| {
            let (own, other) = (&self.managed.all[at], &self.native.all[partner]);
            let problem = disagreement(own, other)?;
            let fault = Fault {
                offset: own.start.min(other.start),
                problem,
                managed: Some(at),
                native: Some(partner),
            };
            Some((fault, own.is_filler() && other.is_filler()))
        });
        let is_misfit = |&(at, field): &(usize, &Field<'_>)| {
            self.links.forward[at].is_none()
                && !field.is_repaired
                && (field.is_cut && !field.is_filler() || !contents.admits(field))
        };
        let misfit = self
            .managed
            .leaves()
            .filter(is_misfit)
            .min_by_key(|(_, field)| field.start);
        let misfit = misfit.map(|(at, field)| (self.misfit(at, field), false));

        let covered: Ranges = self
            .managed
            .leaves()
            .map(|(_, field)| (field.start, field.end))
            .collect();
        // Explicit offsets, and a `Size` beyond the last field, skip native fields on purpose. Padding needs no field.
        let natural = covered
            .end()
            .checked_next_multiple_of(self.managed.alignment)
            .unwrap_or(u64::MAX);
        let is_skipped = |field: &Field<'_>| {
            let is_passed_over = self.managed.is_explicit
                || self.managed.size > natural && field.start >= covered.end();
            field.end <= self.managed.size
                && (is_passed_over && !covered.touches(field.used()) || field.is_filler())
        };
        let missing = self.native.leaves().filter(|&(at, field)| {
            self.links.backward[at].is_none()
                && !covered.contains(field.used())
                && !contents.is_shared(field)
                && !is_skipped(field)
        });
        let missing = missing
            .min_by_key(|(_, field)| field.used().0)
            .map(|(at, field)| (self.missing(at, field, &covered), false));

        let size = Fault {
            offset: u64::MAX,
            problem: Problem::Size,
            managed: None,
            native: None,
        };
        let size = (self.managed.size != self.native.size).then_some((size, false));
        let faults: Vec<_> = matched.chain(misfit).chain(missing).chain(size).collect();
        // Padding that is divided in another way is a fault only if it moves something.
        let first = faults
            .iter()
            .map(|&(fault, _)| fault)
            .min_by_key(|fault| fault.offset);
        first.filter(|_| faults.iter().any(|&(_, is_padding)| !is_padding))
    }

    /// The fault of a native field whose bytes C# does not all have. One C# field for some of them is too narrow.
    fn missing(&self, at: usize, other: &Field<'g>, covered: &Ranges) -> Fault {
        // A member of which C# has no byte is missing as a whole, and not part by part.
        let whole = &self.native.all[other.root];
        if other.root != at && !covered.touches(whole.used()) && whole.end > self.managed.size {
            return Fault {
                offset: whole.start,
                problem: Problem::Missing,
                managed: None,
                native: Some(other.root),
            };
        }
        let (start, end) = other.used();
        let mut inside = self
            .managed
            .leaves()
            .filter(|(_, own)| own.start < end && start < own.end);
        let (offset, problem, managed) = match (inside.next(), inside.next()) {
            (Some((only, own)), None)
                if own.start == start && self.links.forward[only].is_none() =>
            {
                (start, Problem::Width, Some(only))
            }
            (Some((first, _)), _) if self.links.forward[first].is_none() => {
                (covered.first_gap(start), Problem::Missing, None)
            }
            _ => (start, Problem::Missing, None),
        };
        Fault {
            offset,
            problem,
            managed,
            native: Some(at),
        }
    }

    /// The fault of a C# field that matches nothing: against the native field that it runs into, if there is one.
    fn misfit(&self, at: usize, own: &Field<'g>) -> Fault {
        let overlapping = self
            .native
            .leaves()
            .filter(|(_, other)| other.start < own.end && own.start < other.end);
        let nearest = overlapping.min_by_key(|&(at, other)| {
            (other.start != own.start, self.links.backward[at].is_some())
        });
        match nearest.filter(|&(at, _)| self.links.backward[at].is_none()) {
            Some((partner, other)) => {
                let problem = disagreement(own, other).unwrap_or(Problem::Width);
                Fault {
                    offset: own.start.min(other.start),
                    problem,
                    managed: Some(at),
                    native: Some(partner),
                }
            }
            None => Fault {
                offset: own.start,
                problem: Problem::Extra,
                managed: Some(at),
                native: None,
            },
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
        _ if own.is_repaired => (own.start != other.start).then_some(Problem::Offset),
        _ if own.is_cut && own.start == other.start => Some(Problem::Encoding),
        (Class::Integer, _) if holds_bits => None,
        // Its alignment is not a pointer's either, so this comes before the offset.
        _ if own.in_place_of(other).is_some() => Some(Problem::Encoding),
        _ if own.start != other.start => Some(Problem::Offset),
        _ if own.end != other.end => Some(Problem::Width),
        _ if own.com.is_some_and(|com| !other.takes(com)) => Some(Problem::Encoding),
        _ if own.width != other.width
            && own.is_text()
            && other.encoding() == Some(Encoding::Char) =>
        {
            Some(Problem::Width)
        }
        _ if own.is_blob() || other.is_blob() => None,
        _ if (own.class == Class::Float) != (other.class == Class::Float) => {
            Some(Problem::Encoding)
        }
        // Integers in a row may be one wider one, as long as neither side means elements of its own.
        _ if own.width != other.width
            && (own.is_array && other.is_array || own.class == Class::Float) =>
        {
            Some(Problem::Width)
        }
        _ if own.is_text()
            && character_size(own.element)
                .zip(character_size(other.element))
                .is_some_and(|(own, other)| own != other) =>
        {
            Some(Problem::Encoding)
        }
        _ => None,
    }
}
