//! Source files and symbol tables for other tools. docs/exports.md describes each form.

use std::io::Write;

use crate::keyword::keywords;
use crate::{Error, ErrorKind, File, Graph, Result};

keywords! {
    /// The forms that types are exported in.
    pub enum ExportFormat {
        /// A C11 header.
        C = "c",
        /// A Rust module of `#[repr(C)]` types.
        Rust = "rust",
        /// C# structs with explicit layout.
        CSharp = "csharp",
        /// A Volatility 3 symbol table.
        Isf = "isf",
        /// One self-contained web page, with a byte map of each type.
        Html = "html",
    }
}

/// Types that were read for an export, ready to be written.
#[derive(Debug)]
pub struct Export {
    format: ExportFormat,
    graph: Graph,
}

impl File {
    /// Reads the types that `queries` name (see [`select`](Self::select)) with all that they need, or the whole file
    /// if there are no queries.
    pub fn export(&self, format: ExportFormat, queries: &[impl AsRef<str>]) -> Result<Export> {
        let graph = if queries.is_empty() { self.graph()? } else { self.select(queries)? };
        Ok(Export { format, graph })
    }
}

impl Export {
    /// The graph that it is made from.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Writes it, and returns a warning for each thing that it had to leave out. They may hold names from the file.
    pub fn write(&self, out: &mut dyn Write) -> Result<Vec<String>> {
        match self.format {
            ExportFormat::Html => crate::html::write_report(&self.graph, out).map(|()| Vec::new()),
            ExportFormat::C | ExportFormat::Rust | ExportFormat::CSharp | ExportFormat::Isf => {
                Err(Error::new(ErrorKind::Unsupported, format!("`{}` is not written yet", self.format)))
            }
        }
    }
}
