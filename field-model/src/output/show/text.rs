//! A whole declaration as text: the heading, the body, the other members and the summary.

use std::io::Write;

use super::sheet::{Gutter, Sheet, Tone};
use super::{Show, body, others, summary};
use crate::analysis::reorder::Reorderer;
use crate::error::Result;
use crate::graph::{Binding, Definition, Kind};
use crate::layout::Grouping;

impl Show {
    /// Writes the declarations of `types`, which are all from one graph, with an empty line between them.
    pub fn write_text<'g>(&self, types: impl IntoIterator<Item = Definition<'g>>, out: &mut dyn Write) -> Result<()> {
        let types: Vec<_> = types.into_iter().collect();
        let reorderer = Reorderer::new(types.iter().copied());
        for (position, &definition) in types.iter().enumerate() {
            out.write_all(if position > 0 { b"\n" } else { b"" })?;
            self.sheet(definition, &reorderer).write(self.color, out)?;
        }
        Ok(())
    }

    fn sheet(&self, definition: Definition<'_>, reorderer: &Reorderer) -> Sheet {
        let (layout, reordering) = self.layout(definition, reorderer, Grouping::Source);
        let mut sheet = Sheet::default();
        sheet.note(Gutter::Blank, Tone::Remark, provenance(definition));
        if let Some(attribute) = definition.layout_attribute() {
            sheet.line(Gutter::Blank, attribute, "");
        }
        sheet.line(column_headings(definition), definition.declaration() + " {", "");
        sheet.indent += 1;
        if definition.kind() == Kind::Enum {
            others::enumerators(self, definition, &mut sheet);
        } else {
            body::print(self, &layout, &mut sheet);
        }
        others::print(self, definition, &mut sheet);
        sheet.indent -= 1;
        sheet.line(Gutter::Blank, body::closing(definition.language()), "");
        for line in summary::summary(self, &layout).into_iter().chain(reordering.map(summary::reordering)) {
            sheet.note(Gutter::Blank, Tone::Summary, line);
        }
        sheet
    }
}

fn column_headings(definition: Definition<'_>) -> Gutter {
    if definition.kind() == Kind::Enum || !definition.members().any(|member| member.kind().is_placed()) {
        Gutter::Blank
    } else if definition.graph().binding() == Binding::Slot {
        Gutter::Columns("slot".into(), String::new())
    } else {
        Gutter::Columns("offset".into(), "size".into())
    }
}

/// The file and the record that a type comes from, and what its layout holds for.
fn provenance(definition: Definition<'_>) -> String {
    let graph = definition.graph();
    let path = definition.origin().map_or(graph.path(), |origin| origin.file);
    let mut words = vec![path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()];
    words.extend(definition.origin().map(|origin| graph.record_label(origin.record)));
    words.extend(graph.view().map(|view| format!("{view} layout")));
    words.extend(graph.target().map(|target| target.to_string()));
    words.join(", ")
}
