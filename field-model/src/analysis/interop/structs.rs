//! Compares a C# struct with a native one.

use foldhash::HashSet;

use super::advice::Adviser;
use super::context::{Context, Status};
use super::crossing::converts;
use super::report::{Mismatch, Outcome, Problem};
use super::sides::{Fault, Sides};
use crate::graph::{Cause, Definition, TypeFlags};
use crate::layout::Alignments;
use crate::{View, limits};

/// How the pairs that a struct's fields make have turned out.
pub(super) type Statuses<'a, 'g> = &'a dyn Fn(Definition<'g>, Definition<'g>) -> Status;

/// With `by_name` false, the names of the fields do not count, and only their bytes do.
pub(super) fn compare<'g>(
    (managed, native): (Definition<'g>, Definition<'g>),
    by_name: bool,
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
            "its assembly disables marshalling, so only `--layout managed` shows what crosses",
        );
    }
    let mut sides = match Sides::new(managed, native, by_name, context) {
        Ok(sides) => sides,
        Err(why) => return Outcome::unknown(why),
    };
    sides.native.align(alignments);
    sides.managed.start_repairs();
    let mut search = Search {
        sides,
        context,
        converted,
        found: Vec::new(),
        unknown: None,
    };
    if !(search.held_types(status) && search.own_faults()) {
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
    let fix = match reason.cause {
        Cause::Unloadable => {
            "change what the runtime objects to; `fieldmodel validate` finds all such types"
        }
        Cause::NotMarshallable
            if !managed
                .flags()
                .intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT) =>
        {
            "give it sequential or explicit layout"
        }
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
struct Search<'a, 'g> {
    sides: Sides<'g>,
    context: &'a Context<'g>,
    converted: bool,
    /// Each with the native offset that it is about.
    found: Vec<(u64, Mismatch)>,
    unknown: Option<String>,
}

impl<'g> Search<'_, 'g> {
    /// Reports the fields whose own types differ, and goes on as if those types were fixed.
    fn held_types(&mut self, status: Statuses<'_, 'g>) -> bool {
        let (mut is_known, mut has_changed) = (true, false);
        for held in self.sides.held_pairs(self.context) {
            let (own, other) = (
                &self.sides.managed.all[held.field],
                &self.sides.native.all[held.native_field],
            );
            let (offset, is_enum) = (other.start, own.held().is_none());
            match status(held.managed, held.native) {
                Status::Misused if self.found.len() < limits::INTEROP_FAULTS => {
                    let fault = Fault {
                        offset,
                        problem: Problem::Type,
                        managed: Some(held.field),
                        native: Some(held.native_field),
                    };
                    is_known &= self.report_and_fix(fault);
                }
                Status::Misused => is_known = false,
                // The values of an enum make no layout wrong.
                _ if is_enum => {}
                Status::Agrees => {}
                Status::Unknown => {
                    self.unknown.get_or_insert_with(|| {
                        format!("it holds `{}`, which was not compared", held.managed.name())
                    });
                }
                Status::Differs { allowed } => {
                    let (path, name) = (self.sides.managed.path(held.field), held.managed.name());
                    let mut message = format!(
                        "field `{path}` holds a `{name}`, which does not match the native `{}`",
                        held.native.name()
                    );
                    let is_resized = own.width != other.width;
                    if is_resized {
                        message += &format!(" (size {} against {})", own.width, other.width);
                    }
                    let native_path = Some(self.sides.native.path(held.native_field));
                    let nested = Mismatch::new(
                        Problem::Nested,
                        Some(path),
                        native_path,
                        message,
                        format!("mend `{name}` first"),
                    );
                    self.found.push((
                        offset,
                        Mismatch {
                            allowed: allowed && !is_resized,
                            ..nested
                        },
                    ));
                    is_known &= !is_resized || own.root == held.field;
                    has_changed |= is_resized
                        || own.alignment != other.alignment && self.sides.managed.is_predictable;
                    let (width, alignment) = (other.width, other.alignment);
                    let own = &mut self.sides.managed.all[held.field];
                    own.end = own.start.saturating_add(own.count().saturating_mul(width));
                    (own.width, own.alignment) = (width, alignment);
                }
            }
        }
        is_known && (!has_changed || self.sides.managed.settle())
    }

    /// Finds the first fault, fixes it, and looks again.
    fn own_faults(&mut self) -> bool {
        let mut seen = HashSet::default();
        while let Some(fault) = self.sides.first_fault() {
            // Order is too weak to prove a fault, but it names the field better than bytes do.
            let by_order = self.sides.link_in_order();
            let fault = if by_order.is_empty() {
                fault
            } else {
                self.sides.first_fault().unwrap_or(fault)
            };
            let is_new = seen.insert((fault.problem, fault.managed, fault.native));
            if !is_new || seen.len() > limits::INTEROP_FAULTS || !self.report_and_fix(fault) {
                return false;
            }
            self.sides.unlink_unrepaired(&by_order);
        }
        true
    }

    fn report_and_fix(&mut self, fault: Fault) -> bool {
        let edit = self.report(fault);
        self.sides.apply(edit)
    }

    fn report(&mut self, fault: Fault) -> super::repair::Edit {
        let sides = &self.sides;
        let (fix, edit) = Adviser {
            sides,
            context: self.context,
            converted: self.converted,
        }
        .advise(fault);
        let (field, native_field) = (
            fault.managed.map(|at| sides.managed.path(at)),
            fault.native.map(|at| sides.native.path(at)),
        );
        self.found.push((
            fault.offset,
            Mismatch::new(
                fault.problem,
                field,
                native_field,
                sides.message(fault),
                fix,
            ),
        ));
        edit
    }

    /// Where the offsets after a fix cannot be told, two fields of one name can still be compared by their types.
    fn faults_of_single_fields(&mut self) {
        let reported: HashSet<_> = self
            .found
            .iter()
            .filter_map(|(_, mismatch)| mismatch.field.clone())
            .collect();
        let mut faults = self.sides.faults_of_types();
        faults.retain(|fault| {
            fault
                .managed
                .is_some_and(|at| !reported.contains(&self.sides.managed.path(at)))
        });
        let room = limits::INTEROP_FAULTS.saturating_sub(self.found.len());
        faults
            .into_iter()
            .take(room)
            .for_each(|fault| _ = self.report(fault));
        self.unknown.get_or_insert_with(|| {
            "its later offsets can be compared only when its faults are fixed".to_owned()
        });
    }
}
