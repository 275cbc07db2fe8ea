//! Compares one old definition with one new one.

use super::change::Radix;
use super::comparison::{Comparison, Findings, Held};
use super::identity::Side;
use crate::graph::{Cause, Definition, Kind, Member, Shape};

/// An old and a new definition, or one that has no partner.
pub(super) struct Pair<'g> {
    pub(super) old: Option<Definition<'g>>,
    pub(super) new: Option<Definition<'g>>,
    pub(super) found: Findings<'g>,
    /// The indexes of the pairs that it holds by value, each once.
    pub(super) holds: Vec<usize>,
    /// For a type that the compiler named, the pair and the member through which it was first reached.
    pub(super) holder: Option<(usize, Member<'g>)>,
    /// For an unnamed type that no member leads to, the typedef, variable or parameter that does.
    pub(super) label: Option<String>,
}

impl<'g> Pair<'g> {
    pub(super) fn new(old: Option<Definition<'g>>, new: Option<Definition<'g>>) -> Self {
        Self {
            old,
            new,
            found: Findings::default(),
            holds: Vec::new(),
            holder: None,
            label: None,
        }
    }

    /// The new definition, or the old one if it was removed.
    pub(super) fn latest(&self) -> Definition<'g> {
        self.new
            .or(self.old)
            .expect("a pair has a type on at least one side")
    }

    pub(super) fn is_changed(&self) -> bool {
        !self.found.changes.is_empty()
    }

    pub(super) fn is_breaking(&self) -> bool {
        self.found.changes.iter().any(|change| change.breaking)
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
        self.passing();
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
        self.found.unknown = match (why_unknown(self.old), why_unknown(self.new)) {
            (None, None) => None,
            (Some(old), None) => Some(format!("old: {old}")),
            (None, Some(new)) => Some(format!("new: {new}")),
            (Some(old), Some(new)) if old == new => Some(new),
            (Some(old), Some(new)) => Some(format!("old: {old}; new: {new}")),
        };
    }
}

/// Why some of the layout of `definition` is not known, if it has a layout to miss.
fn why_unknown(definition: Definition<'_>) -> Option<String> {
    if let Some(why) = definition.missing_members() {
        return Some(why);
    }
    // A generic type has no layout. Its instances are compared where they are held.
    if let Some(reason) = definition.placement().reason()
        && !matches!(reason.cause, Cause::NoByteLayout | Cause::OpenGeneric)
    {
        return Some(reason.message.clone());
    }
    for member in definition
        .members()
        .filter(|member| member.kind().is_placed())
    {
        if let Some(why) = member.unknown() {
            return Some(format!(
                "the offset of `{}` is unknown: {why}",
                member.label()
            ));
        }
        let held = member.ty().innermost();
        if definition.size().is_some() && matches!(held.shape(), Shape::Declared { .. }) {
            let subject = if member.kind().is_base() {
                "it derives from".to_owned()
            } else {
                format!("`{}` holds a", member.label())
            };
            return Some(format!("{subject} `{held}`, which the file only declares"));
        }
    }
    None
}
