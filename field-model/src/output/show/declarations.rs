//! The report of some types, typedefs and globals.

use std::io::Write;

use super::Show;
use crate::names::Named;
use crate::{Report, Result};

/// The report that [`Show::declarations`] gives.
#[derive(Debug)]
pub struct Declarations<'s, 'g> {
    show: &'s Show,
    items: Vec<Named<'g>>,
}

impl Report for Declarations<'_, '_> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.show.text_of(&self.items, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        self.show.json_of(&self.items, out)
    }
}

impl Show {
    /// The report of definitions, or of what [`Graph::lookup`](crate::Graph::lookup) found, in one graph or in several.
    /// A typedef, a global or a static member is followed by the type that it holds by value.
    ///
    /// The JSON is one list. There, a typedef of a definition is among the `typedefs` of that definition.
    pub fn declarations<'g>(
        &self,
        items: impl IntoIterator<Item = impl Into<Named<'g>>>,
    ) -> Declarations<'_, 'g> {
        let items = items.into_iter().map(Into::into).collect();
        Declarations { show: self, items }
    }

    /// Writes the text of [`declarations`](Self::declarations), with an empty line between them.
    pub fn write_text<'g>(
        &self,
        items: impl IntoIterator<Item = impl Into<Named<'g>>>,
        out: &mut dyn Write,
    ) -> Result<()> {
        self.declarations(items).write_text(out)
    }
}
