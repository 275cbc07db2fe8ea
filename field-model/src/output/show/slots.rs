//! The slots that a nanoFramework class inherits.

use super::Printer;
use super::sheet::Gutter;
use crate::graph::Definition;
use crate::limits;

impl Printer<'_> {
    /// The fields of each base class, from the root down, which is the order of their slots.
    pub(super) fn inherited_slots<'g>(&mut self, owner: Definition<'g>) {
        let base_of = |ty: &Definition<'g>| ty.bases().next()?.ty().definition();
        let mut bases: Vec<_> =
            std::iter::successors(base_of(&owner), base_of).take(limits::EXPAND_DEPTH + 1).collect();
        self.stopped |= bases.len() > limits::EXPAND_DEPTH;
        bases.truncate(limits::EXPAND_DEPTH);
        for base in bases.into_iter().rev().filter(|base| base.fields().next().is_some()) {
            self.sheet.line(Gutter::Blank, format!("base {} {{", base.name()), "");
            self.sheet.indent += 1;
            for field in base.fields() {
                let slot = field.slot().map_or("?".into(), |slot| slot.to_string());
                self.declaration(Gutter::Columns(slot, String::new()), field, base.language());
            }
            self.sheet.indent -= 1;
            self.sheet.line(Gutter::Blank, "}", "");
        }
    }
}
