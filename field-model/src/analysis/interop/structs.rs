//! Compares a C# struct with a native one.

use foldhash::HashSet;

use super::advice::Adviser;
use super::context::{Context, Status};
use super::crossing::converts;
use super::extension;
use super::faults::Fault;
use super::repair::Edit;
use super::report::{Mismatch, Outcome, Problem};
use super::sides::{HeldPair, Matching, Sides};
use crate::graph::{Cause, Definition, TypeFlags};
use crate::layout::Alignments;
use crate::{View, limits};

/// How the pairs that a struct's fields make have turned out.
pub(super) type Statuses<'a, 'g> = &'a dyn Fn(Definition<'g>, Definition<'g>) -> Status;

pub(super) fn compare<'g>(
    (managed, native): (Definition<'g>, Definition<'g>),
    matching: Matching,
    context: &Context<'g>,
    alignments: &Alignments,
    status: Statuses<'_, 'g>,
) -> Outcome {
    if let Some(refusal) = refusal(managed) {
        return Outcome {
            mismatches: vec![refusal],
            unknown: Some("the runtime refuses it".to_owned()),
            ..Outcome::default()
        };
    }
    let converted = !context.crossings.is_ever_unconverted(managed);
    let graph = managed.graph();
    if graph.view() == Some(View::Marshalled)
        && !converts(graph)
        && !context.has_both_layouts
        && managed.blittable() != Some(Ok(()))
    {
        return Outcome::unknown(
            "its assembly disables marshalling, so only the managed layout shows what crosses",
        );
    }
    let mut sides = match Sides::new(managed, native, matching, context) {
        Ok(sides) => sides,
        Err(why) => return Outcome::unknown(why),
    };
    sides.native.align(alignments);
    sides.managed.start_repairs();
    for index in extension::added_fields(&sides, context) {
        sides.apply(Edit::Remove(index));
    }
    let mut search = FaultSearch {
        sides,
        context,
        converted,
        found: Vec::new(),
        unknown: None,
    };
    let has_found_all = search.held_types(status) && search.own_faults();
    if !has_found_all {
        search.faults_of_single_fields();
    }
    search.found.sort_by_key(|&(offset, _)| offset);
    let mismatches = search
        .found
        .into_iter()
        .map(|(_, mismatch)| mismatch)
        .collect();
    Outcome {
        mismatches,
        unknown: search.unknown,
        ..Outcome::default()
    }
}

fn refusal(managed: Definition<'_>) -> Option<Mismatch> {
    let reason = managed.placement().reason()?;
    let has_layout = managed
        .flags()
        .intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT);
    let fix = match reason.cause {
        Cause::Unloadable => {
            "change what the runtime objects to; `fieldmodel validate` finds all such types"
        }
        Cause::NotMarshallable if !has_layout => "give it sequential or explicit layout",
        Cause::NotMarshallable => "give that field a type or a `MarshalAs` that has a native form",
        _ => return None,
    };
    Some(Mismatch::new(
        Problem::Refused,
        None,
        None,
        reason.message.clone(),
        fix.to_owned(),
    ))
}

/// The search for all of one struct's faults. Its methods return false once a fix has effects that cannot be told.
struct FaultSearch<'a, 'g> {
    sides: Sides<'g>,
    context: &'a Context<'g>,
    converted: bool,
    /// Each with the native offset that it is about.
    found: Vec<(u64, Mismatch)>,
    unknown: Option<String>,
}

impl<'g> FaultSearch<'_, 'g> {
    /// Reports the fields whose own types differ, and goes on as if those types were fixed.
    fn held_types(&mut self, status: Statuses<'_, 'g>) -> bool {
        let mut is_known = true;
        let mut has_changed = false;
        for held in self.sides.held_pairs(self.context) {
            let (managed, native) = self.sides.fields(held.field, held.native_field);
            match status(held.managed, held.native) {
                Status::Misused if self.found.len() < limits::INTEROP_FAULTS => {
                    let fault =
                        Fault::between(native.start, Problem::Type, held.field, held.native_field);
                    is_known &= self.report_and_fix(fault);
                }
                Status::Misused => is_known = false,
                // The values of an enum make no layout wrong.
                _ if managed.held().is_none() => {}
                Status::Agrees => {}
                Status::Unknown => {
                    let why = format!("it holds `{}`, which was not compared", held.managed.name());
                    self.unknown.get_or_insert(why);
                }
                Status::Differs { allowed } => {
                    if managed.width != native.width {
                        is_known &= self.sides.managed.is_root(held.field);
                        has_changed = true;
                    } else if managed.alignment != native.alignment {
                        has_changed |= self.sides.managed.is_predictable;
                    }
                    self.report_nested(&held, allowed);
                    self.assume_fixed(&held);
                }
            }
        }
        is_known && (!has_changed || self.sides.managed.settle())
    }

    /// Reports a field whose type has faults. `allowed` tells whether all of those are.
    fn report_nested(&mut self, held: &HeldPair<'g>, allowed: bool) {
        let (managed, native) = self.sides.fields(held.field, held.native_field);
        let path = self.sides.managed.path(held.field);
        let native_path = self.sides.native.path(held.native_field);
        let (name, native_name) = (held.managed.name(), held.native.name());
        let mut message = format!(
            "field `{path}` holds a `{name}`, which does not match the native `{native_name}`"
        );
        let is_resized = managed.width != native.width;
        if is_resized {
            message += &format!(" (size {} against {})", managed.width, native.width);
        }
        let fix = format!("mend `{name}` first");
        let mut mismatch =
            Mismatch::new(Problem::Nested, Some(path), Some(native_path), message, fix);
        mismatch.allowed = allowed && !is_resized;
        self.found.push((native.start, mismatch));
    }

    /// Gives the elements of a field the size and the alignment of the native ones.
    fn assume_fixed(&mut self, held: &HeldPair<'g>) {
        let native = &self.sides.native.all[held.native_field];
        let managed = &mut self.sides.managed.all[held.field];
        let size = managed.count().saturating_mul(native.width);
        managed.end = managed.start.saturating_add(size);
        managed.width = native.width;
        managed.alignment = native.alignment;
    }

    /// Finds the first fault, fixes it, and looks again.
    fn own_faults(&mut self) -> bool {
        let mut seen = HashSet::default();
        while let Some(mut fault) = self.sides.first_fault() {
            // Order is too weak to prove a fault, but it names the field better than bytes do.
            let linked_by_order = self.sides.link_in_order();
            if !linked_by_order.is_empty() {
                fault = self.sides.first_fault().unwrap_or(fault);
            }
            let is_new = seen.insert((fault.problem, fault.managed, fault.native));
            if !is_new || seen.len() > limits::INTEROP_FAULTS || !self.report_and_fix(fault) {
                return false;
            }
            self.sides.unlink_unrepaired(&linked_by_order);
        }
        true
    }

    fn report_and_fix(&mut self, fault: Fault) -> bool {
        let edit = self.report(fault);
        self.sides.apply(edit)
    }

    fn report(&mut self, fault: Fault) -> Edit {
        let sides = &self.sides;
        let adviser = Adviser {
            sides,
            context: self.context,
            converted: self.converted,
        };
        let fix = adviser.advise(fault);
        let field = fault.managed.map(|index| sides.managed.path(index));
        let native_field = fault.native.map(|index| sides.native.path(index));
        let message = sides.message(fault);
        let mut mismatch = Mismatch::new(fault.problem, field, native_field, message, fix.words);
        if let Edit::Remove(index) = fix.edit {
            mismatch.removed = Some(sides.managed.path(index));
        }
        self.found.push((fault.offset, mismatch));
        fix.edit
    }

    /// Where the offsets after a fix cannot be told, two fields of one name can still be compared by their types.
    fn faults_of_single_fields(&mut self) {
        let fields = self
            .found
            .iter()
            .map(|(_, mismatch)| mismatch.field.clone());
        let reported: HashSet<_> = fields.collect();
        for fault in self.sides.faults_of_types() {
            if self.found.len() >= limits::INTEROP_FAULTS {
                break;
            }
            let field = fault.managed.map(|index| self.sides.managed.path(index));
            if !reported.contains(&field) {
                self.report(fault);
            }
        }
        let why = "its later offsets can be compared only when its faults are fixed";
        self.unknown.get_or_insert_with(|| why.to_owned());
    }
}
