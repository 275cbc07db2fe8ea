//! Matches the fields of a C# struct with those of a native one.
//!
//! Fields are matched by name first. A struct that finds no match is opened, and its fields try again, so the sides
//! need not nest alike. What is left over is judged by its bytes.

use foldhash::HashMap;

use super::context::Context;
use super::field::Field;
use super::field_order;
use super::fields::Fields;
use crate::analysis::links::Links;
use crate::graph::{Definition, Kind, Type};
use crate::limits;
use crate::names::bindings::{folded, stem};
use crate::names::query::short_name;

/// Both sides' fields, and which of them match. Links lead forward from C# to native.
pub(super) struct Sides<'g> {
    pub(super) managed: Fields<'g>,
    pub(super) native: Fields<'g>,
    pub(super) links: Links,
}

/// What fields are matched by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Matching {
    ByName,
    /// No field has a partner, so all are judged by their bytes.
    ByOffset,
}

/// Two fields, one of each side, whose types are compared as a pair of their own.
pub(super) struct HeldPair<'g> {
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
    pub(super) fn new(
        managed: Definition<'g>,
        native: Definition<'g>,
        matching: Matching,
        context: &Context<'g>,
    ) -> Result<Self, String> {
        let mut sides = Self {
            managed: Fields::new(managed, native.members().len(), Some(context))?,
            native: Fields::new(native, managed.members().len(), None)?,
            links: Links::new(0, 0),
        };
        if matching == Matching::ByOffset {
            for field in &mut sides.managed.all {
                field.key = None;
            }
        }
        for _ in 0..limits::INTEROP_DEPTH {
            sides.link_by_name();
            if matching == Matching::ByName {
                sides.link_reordered(context);
            }
            sides.unlink_unlike_structs();
            let opened_managed =
                open_unmatched(&mut sides.managed, &sides.links.forward, Some(context))?;
            let opened_native = open_unmatched(&mut sides.native, &sides.links.backward, None)?;
            if !opened_managed && !opened_native {
                return Ok(sides);
            }
        }
        Err(format!(
            "the two sides nest unlike each other for more than the limit of {} levels",
            limits::INTEROP_DEPTH
        ))
    }

    /// A C# field and a native one, by their indexes.
    pub(super) fn fields(&self, index: usize, partner: usize) -> (&Field<'g>, &Field<'g>) {
        (&self.managed.all[index], &self.native.all[partner])
    }

    /// The leaves of the C# side that have no partner.
    pub(super) fn unmatched_managed(&self) -> impl Iterator<Item = (usize, &Field<'g>)> {
        self.managed
            .leaves()
            .filter(|&(index, _)| self.links.forward[index].is_none())
    }

    /// The same for the native side.
    pub(super) fn unmatched_native(&self) -> impl Iterator<Item = (usize, &Field<'g>)> {
        self.native
            .leaves()
            .filter(|&(index, _)| self.links.backward[index].is_none())
    }

    /// Takes a C# field's partner away, if it has one.
    pub(super) fn unlink(&mut self, index: usize) {
        if let Some(partner) = self.links.forward[index].take() {
            self.links.backward[partner] = None;
        }
    }

    fn link_by_name(&mut self) {
        let (managed, native) = (&self.managed.all, &self.native.all);
        self.links.forward.resize(managed.len(), None);
        self.links.backward.resize(native.len(), None);
        self.links.by(
            |index| name_and_offset(&managed[index]),
            |index| name_and_offset(&native[index]),
        );
        self.links
            .by(|index| name(&managed[index]), |index| name(&native[index]));
        self.links.by(
            |index| type_and_place(&managed[index]),
            |index| type_and_place(&native[index]),
        );
    }

    /// Links a framework's struct to a native one in the same bytes that has its field names in another order. Opened,
    /// it would be judged by its bytes alone.
    fn link_reordered(&mut self, context: &Context<'g>) {
        let structs = self
            .unmatched_native()
            .filter(|(_, field)| field.is_struct());
        let by_range: HashMap<_, _> = structs.map(|(at, field)| (field.range(), at)).collect();
        let mut links = HashMap::default();
        for (index, field) in self.unmatched_managed() {
            if let Some(held) = field.held().filter(|&held| context.is_foreign(held))
                && let Some(&partner) = by_range.get(&field.range())
                && let Some(native) = self.native.all[partner].held()
                && field_order::is_reordered(held, native)
            {
                links.entry(partner).or_insert(index);
            }
        }
        for (partner, index) in links {
            self.links.link(index, partner);
        }
    }

    /// In the same bytes, a struct can match an integer or an array of something else. Only its fields tell.
    fn unlink_unlike_structs(&mut self) {
        for (index, partner) in Vec::from_iter(self.links.pairs()) {
            let (managed, native) = self.fields(index, partner);
            let is_unlike = match (managed.is_struct(), native.is_struct()) {
                (true, true) => managed.width != native.width,
                (false, false) => false,
                _ => true,
            };
            if is_unlike
                && managed.range() == native.range()
                && managed.in_place_of(native).is_none()
                && !managed.is_blob()
                && !native.is_blob()
            {
                self.unlink(index);
                self.managed.all[index].key = None;
                self.native.all[partner].key = None;
            }
        }
    }

    /// Links the unmatched fields that follow one matched field by their order, if both sides have equally many there.
    /// Returns the C# fields that it linked.
    pub(super) fn link_in_order(&mut self) -> Vec<usize> {
        let managed_runs = unmatched_runs(&self.managed, |index| self.links.forward[index]);
        let native_runs = unmatched_runs(&self.native, |index| {
            self.links.backward[index].and(Some(index))
        });
        let mut linked = Vec::new();
        for (before, run) in managed_runs {
            if let Some(partners) = native_runs.get(&before)
                && partners.len() == run.len()
            {
                for (&index, &partner) in run.iter().zip(partners) {
                    self.links.link(index, partner);
                }
                linked.extend(run);
            }
        }
        linked
    }

    /// Takes back those links of [`Self::link_in_order`] that no fix has confirmed.
    pub(super) fn unlink_unrepaired(&mut self, linked: &[usize]) {
        for &index in linked {
            if !self.managed.all[index].is_repaired {
                self.unlink(index);
            }
        }
    }

    pub(super) fn held_pairs(&self, context: &Context<'g>) -> Vec<HeldPair<'g>> {
        let mut pairs = Vec::new();
        for (field, native_field) in self.links.pairs() {
            let (holder, native_holder) = self.fields(field, native_field);
            if holder.representation == native_holder.representation
                && let Some(managed) = holder.element.definition()
                && let Some(native) = native_holder.element.definition()
                && (managed.kind() == Kind::Enum) == (native.kind() == Kind::Enum)
                && !context.is_left_out(managed)
            {
                pairs.push(HeldPair {
                    field,
                    native_field,
                    managed: context.crossings.layout(managed, true),
                    native,
                });
            }
        }
        pairs
    }

    /// The callbacks in fields that have one name or, failing that, one offset.
    pub(super) fn callbacks(&self) -> Vec<Callback<'g>> {
        let mut by_offset = HashMap::default();
        for (index, field) in self.unmatched_native() {
            if field.callback().is_some() {
                by_offset.insert(field.start, index);
            }
        }
        let mut callbacks = Vec::new();
        for (index, field) in self.managed.leaves() {
            let partner = self.links.forward[index].or(by_offset.get(&field.start).copied());
            if let Some(managed) = field.callback()
                && let Some(partner) = partner
                && let Some(native) = self.native.all[partner].callback()
            {
                callbacks.push(Callback {
                    field: self.managed.path(index),
                    managed,
                    native,
                });
            }
        }
        callbacks
    }
}

/// The name that a field is matched by, if it is to be matched as a whole.
fn name<'a>(field: &'a Field<'_>) -> Option<&'a str> {
    // A base that takes less than its size is not what its type's layout says.
    let is_whole = field
        .held()
        .is_none_or(|held| held.size() == Some(field.width));
    if field.is_opened || !is_whole {
        return None;
    }
    field.key.as_deref()
}

fn name_and_offset<'a>(field: &'a Field<'_>) -> Option<(&'a str, u64)> {
    Some((name(field)?, field.start))
}

/// For a struct that could be matched by its name: the name of its type, its offset and its number of elements.
fn type_and_place(field: &Field<'_>) -> Option<(String, u64, u64)> {
    name(field)?;
    let ty = folded(stem(short_name(&field.held()?.name())));
    Some((ty, field.start, field.count()))
}

/// Opens the structs that have no partner, and tells whether there were any.
fn open_unmatched<'g>(
    fields: &mut Fields<'g>,
    partners: &[Option<usize>],
    context: Option<&Context<'g>>,
) -> Result<bool, String> {
    let mut has_opened = false;
    for (index, partner) in partners.iter().enumerate() {
        let field = &fields.all[index];
        if partner.is_none() && !field.is_opened && field.is_struct() {
            fields.open(index, context)?;
            has_opened = true;
        }
    }
    Ok(has_opened)
}

/// The runs of unmatched fields in which none overlap, by the native field of the match before them. `matched` gives
/// that for a field that is part of a match.
fn unmatched_runs(
    fields: &Fields<'_>,
    matched: impl Fn(usize) -> Option<usize>,
) -> HashMap<Option<usize>, Vec<usize>> {
    let mut sorted = Vec::from_iter(fields.leaves());
    sorted.sort_by_key(|(_, field)| field.range());
    let mut runs = HashMap::<_, Vec<_>>::default();
    let mut before = None;
    for (index, _) in sorted {
        match matched(index) {
            Some(native) => before = Some(native),
            None => runs.entry(before).or_default().push(index),
        }
    }
    let all = &fields.all;
    runs.retain(|_, run| run.is_sorted_by(|&first, &next| all[first].end <= all[next].start));
    runs
}
