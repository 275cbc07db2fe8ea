//! Prints a type as its source would declare it, with offsets, sizes, holes and cache lines.

mod advice;
mod body;
mod declarations;
mod directives;
mod inline_values;
mod json;
mod named;
mod others;
mod sheet;
mod summary;
mod text;
mod values;
mod vtables;

use std::num::NonZeroU64;

pub(super) use advice::reordering;
pub use declarations::Declarations;
pub(super) use named::{resolved, unknown_of_global};
pub(super) use summary::remarks;
pub(super) use text::{conditions, data_members};
pub(super) use vtables::{slot_in_words, slot_json};

use crate::analysis::reorder::{Reorderer, Reordering};
use crate::graph::Definition;
use crate::layout::{Grouping, Layout, LayoutBuilder};

/// How to print declarations.
///
/// ```
/// let graph = field_model::open("../fixtures/codeview/sample.pdb")?.select(&["Player"])?;
/// field_model::Show::new().hex(true).write_text(graph.types(), &mut std::io::stdout())?;
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Show {
    /// How many levels of members to open.
    depth: usize,
    whole_paths: bool,
    reorder: bool,
    hex: bool,
    methods: bool,
    vtables: bool,
    color: bool,
    cache_line: NonZeroU64,
}

impl Default for Show {
    fn default() -> Self {
        let cache_line = const { NonZeroU64::new(64).unwrap() };
        Self {
            depth: 0,
            whole_paths: false,
            reorder: false,
            hex: false,
            methods: false,
            vtables: false,
            color: false,
            cache_line,
        }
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
        self.depth(if expand { usize::MAX } else { 0 })
    }

    /// As [`expand`](Self::expand), but only this many levels down.
    #[must_use]
    pub fn depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }

    /// Gives the whole path of the file that each thing comes from, for results from several files.
    #[must_use]
    pub fn whole_paths(self, whole_paths: bool) -> Self {
        Self {
            whole_paths,
            ..self
        }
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

    /// Adds each whole vtable (see [`Definition::vtables`]).
    #[must_use]
    pub fn vtables(self, vtables: bool) -> Self {
        Self { vtables, ..self }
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

    /// The layout to print, and how reordering went if it was asked for.
    fn layout<'g>(
        &self,
        definition: Definition<'g>,
        reorderer: &Reorderer,
        grouping: Grouping,
    ) -> (Layout<'g>, Option<Result<Reordering<'g>, String>>) {
        let builder = LayoutBuilder::new(&reorderer.alignments, grouping, self.depth);
        match self.reorder.then(|| reorderer.reorder(definition)) {
            Some(Ok(order)) => (
                builder.build_with(definition, order.size(), &order.members),
                Some(Ok(order)),
            ),
            other => (builder.build(definition), other),
        }
    }

    fn number(&self, number: impl Into<i128>) -> String {
        let number = number.into();
        if self.hex {
            format!(
                "{}{:#x}",
                if number < 0 { "-" } else { "" },
                number.unsigned_abs()
            )
        } else {
            number.to_string()
        }
    }
}
