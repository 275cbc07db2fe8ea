//! Prints a type as its source would declare it, with offsets, sizes, holes and cache lines.

mod body;
mod heading;
mod json;
mod others;
mod sheet;
mod slots;
mod summary;

use std::io::Write;
use std::num::NonZeroU64;

use crate::Result;
use crate::analysis::reorder::{Reorderer, Reordering};
use crate::graph::{Definition, Kind};
use crate::layout::{Alignments, Placed};
use sheet::{Gutter, Sheet, Tone};

/// A type's size and placed members, or why they are unknown.
type Layout<'g> = Result<(u64, Vec<Placed<'g>>), String>;

/// How to print declarations.
///
/// ```
/// let graph = field_model::open("../fixtures/codeview/sample.pdb")?.select(&["Player"])?;
/// field_model::Show::new().hex(true).write_text(graph.types(), &mut std::io::stdout())?;
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Show {
    expand: bool,
    reorder: bool,
    hex: bool,
    methods: bool,
    color: bool,
    cache_line: NonZeroU64,
}

impl Default for Show {
    fn default() -> Self {
        let cache_line = const { NonZeroU64::new(64).unwrap() };
        Self { expand: false, reorder: false, hex: false, methods: false, color: false, cache_line }
    }
}

impl Show {
    /// Own members only, in decimal, without colour, with 64-byte cache lines.
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens bases and members of struct type, with offsets counted from the outermost type.
    #[must_use]
    pub fn expand(self, expand: bool) -> Self {
        Self { expand, ..self }
    }

    /// Prints the fields in the order that makes the type smallest (see [`Definition::reordered`]), and what it saves.
    #[must_use]
    pub fn reorder(self, reorder: bool) -> Self {
        Self { reorder, ..self }
    }

    /// Prints offsets, sizes and enumerators in hexadecimal.
    #[must_use]
    pub fn hex(self, hex: bool) -> Self {
        Self { hex, ..self }
    }

    /// Lists every method, nested type and friend. Without this, only methods with a vtable slot are listed.
    #[must_use]
    pub fn methods(self, methods: bool) -> Self {
        Self { methods, ..self }
    }

    /// Colours the text with ANSI escapes.
    #[must_use]
    pub fn color(self, color: bool) -> Self {
        Self { color, ..self }
    }

    /// Sets the size of a cache line, in bytes.
    #[must_use]
    pub fn cache_line(self, cache_line: NonZeroU64) -> Self {
        Self { cache_line, ..self }
    }

    /// Writes the declarations of `types`, which are all from one graph, with an empty line between them.
    pub fn write_text<'g>(&self, types: impl IntoIterator<Item = Definition<'g>>, out: &mut dyn Write) -> Result<()> {
        let types: Vec<_> = types.into_iter().collect();
        let reorderer = Reorderer::new(types.iter().copied());
        for (position, &definition) in types.iter().enumerate() {
            out.write_all(if position > 0 { b"\n" } else { b"" })?;
            self.write_one(definition, &reorderer, out)?;
        }
        Ok(())
    }

    /// The layout to print, and how reordering went if it was asked for.
    fn layout<'g>(
        &self,
        definition: Definition<'g>,
        reorderer: &Reorderer,
    ) -> (Layout<'g>, Option<Result<Reordering<'g>, String>>) {
        match self.reorder.then(|| reorderer.reorder(definition)) {
            Some(Ok(order)) => (Ok((order.size(), order.members.clone())), Some(Ok(order))),
            other => (definition.placed(), other),
        }
    }

    fn write_one(&self, definition: Definition<'_>, reorderer: &Reorderer, out: &mut dyn Write) -> Result<()> {
        let ((layout, reordering), alignments) = (self.layout(definition, reorderer), &reorderer.alignments);
        let mut printer = Printer { options: self, alignments, sheet: Sheet::default(), cache_line: 0, stopped: false };
        printer.heading(definition);
        printer.sheet.indent += 1;
        match &layout {
            _ if definition.kind() == Kind::Enum => printer.enumerators(definition),
            Ok((size, members)) => printer.body(definition, *size, members),
            Err(_) => printer.unplaced(definition),
        }
        printer.others(definition);
        printer.sheet.indent -= 1;
        printer.sheet.line(Gutter::Blank, heading::closing(definition.language()), "");
        for line in printer.summary(definition, &layout).into_iter().chain(reordering.map(summary::reordering)) {
            printer.sheet.note(Gutter::Blank, Tone::Summary, line);
        }
        Ok(printer.sheet.write(self.color, out)?)
    }

    fn number(&self, number: impl Into<i128>) -> String {
        let number = number.into();
        if self.hex {
            format!("{}{:#x}", if number < 0 { "-" } else { "" }, number.unsigned_abs())
        } else {
            number.to_string()
        }
    }
}

/// The state of printing one type.
struct Printer<'a> {
    options: &'a Show,
    alignments: &'a Alignments,
    sheet: Sheet,
    /// The cache line that the last member started in.
    cache_line: u64,
    /// Whether a limit kept some member closed.
    stopped: bool,
}
