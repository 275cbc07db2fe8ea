//! Compares one old definition with one new one.

use super::change::Radix;
use super::comparison::{Comparison, Findings, Held};
use super::identity::Side;
use crate::graph::{Cause, Definition, Kind, Member, Reason, Shape};

/// An old and a new definition, or one that has no partner.
pub(super) struct Pair<'g> {
    pub(super) old: Option<Definition<'g>>,
    pub(super) new: Option<Definition<'g>>,
    pub(super) found: Findings<'g>,
    /// The indexes of the pairs that it holds by value, each once.
    pub(super) holds: Vec<usize>,
    /// For a type that the compiler named, the pair and the member through which it was first reached.
    pub(super) holder: Option<(usize, Member<'g>)>,
}

impl<'g> Pair<'g> {
    pub(super) fn new(old: Option<Definition<'g>>, new: Option<Definition<'g>>) -> Self {
        Self {
            old,
            new,
            found: Findings::default(),
            holds: Vec::new(),
            holder: None,
        }
    }
}

/// The changes from `old` to `new`, and the types that both hold, which are to be compared next.
pub(super) fn compare<'g>(
    [before, after]: &[Side<'g>; 2],
    old: Definition<'g>,
    new: Definition<'g>,
    radix: Radix,
) -> (Findings<'g>, Vec<Held<'g>>) {
    let mut comparison = Comparison {
        before,
        after,
        old,
        new,
        radix,
        found: Findings::default(),
        held: Vec::new(),
    };
    comparison.heading();
    match [old, new].map(|definition| definition.kind() == Kind::Enum) {
        [true, true] => {
            comparison.note_unknown_layouts();
            comparison.enumerators();
        }
        [false, false] => comparison.records(),
        // The heading has reported the change of kind, and their members have nothing in common.
        _ => {}
    }
    (comparison.found, comparison.held)
}

impl<'g> Comparison<'_, 'g> {
    /// Compares two structs, classes, unions or interfaces.
    fn records(&mut self) {
        self.note_unknown_layouts();
        self.variants();
        self.vtable();
        self.instance_members();
        // Without layouts, nothing reaches the types that hold it.
        if self.is_mixed() {
            self.held.clear();
        }
        // Of a type from another file, only the layout matters here.
        if self.before.owns(self.old) && self.after.owns(self.new) {
            self.declarations();
        }
    }

    fn note_unknown_layouts(&mut self) {
        if self.is_mixed() && self.old.incomplete().or(self.new.incomplete()).is_none() {
            return;
        }
        let why = |definition: Definition<'g>| {
            // A generic type has no layout to miss. Its instances are compared where they are held.
            let is_missed = |reason: &&Reason| {
                !matches!(reason.cause, Cause::NoByteLayout | Cause::OpenGeneric)
            };
            let reason = definition.placement().reason().filter(is_missed);
            let placed = || {
                definition
                    .members()
                    .filter(|member| member.kind().is_placed())
            };
            let incomplete = definition.missing_members();
            incomplete
                .or(reason.map(|reason| reason.message.clone()))
                .or_else(|| {
                    placed().find_map(|member| {
                        let held = member.ty().innermost();
                        match member.unknown() {
                            Some(why) => Some(format!(
                                "the offset of `{}` is unknown: {why}",
                                member.label()
                            )),
                            None if definition.size().is_some()
                                && matches!(held.shape(), Shape::Declared { .. }) =>
                            {
                                Some(format!(
                                    "`{}` holds a `{held}`, which the file only declares",
                                    member.label()
                                ))
                            }
                            None => None,
                        }
                    })
                })
        };
        self.found.unknown = match (why(self.old), why(self.new)) {
            (Some(old), Some(new)) if old == new => Some(new),
            (Some(old), Some(new)) => Some(format!("old: {old}; new: {new}")),
            (old, new) => old
                .map(|why| format!("old: {why}"))
                .or(new.map(|why| format!("new: {why}"))),
        };
    }
}
