//! Source files and symbol tables for other tools. docs/exports.md describes each form.

mod bit_fields;
mod c;
mod comments;
mod cpp;
mod csharp;
mod declarations;
mod isf;
mod plan;
mod prototypes;
mod reserved;
mod rust;

use std::io::{self, Write};

use plan::{Dialect, Plan};

use super::html::SourceLinks;
use crate::Result;
use crate::analysis::sources::SourceFilter;
use crate::graph::Graph;
use crate::keyword::keywords;
use crate::open::File;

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
        /// A C++ header of classes, with their bases and virtual methods.
        Cpp = "cpp",
    }
}

/// Types that were read for an export, ready to be written.
///
/// ```no_run
/// use field_model::ExportFormat;
///
/// let export = field_model::open("game.pdb")?.export(ExportFormat::C, &["Player"])?;
/// for warning in export.write(&mut std::io::stdout())? {
///     eprintln!("{}", field_model::Printable(warning));
/// }
/// # Ok::<(), field_model::Error>(())
/// ```
pub struct Export {
    format: ExportFormat,
    graph: Graph,
    /// It chooses the variables and functions. The graph is narrowed to its types.
    sources: SourceFilter,
    links: SourceLinks,
}

impl File {
    /// Reads the types that `queries` name (see [`select`](Self::select)) with all that they need, or the whole file
    /// if there are no queries. A type that they only point to is declared, and not defined. A C or C++ header of
    /// the whole file declares its variables and functions too.
    pub fn export(&self, format: ExportFormat, queries: &[impl AsRef<str>]) -> Result<Export> {
        let graph = if !queries.is_empty() {
            self.select(queries)?
        } else if format == ExportFormat::Isf
            && let Some(symbols) = self.symbols_alone()?
        {
            symbols
        } else if matches!(format, ExportFormat::C | ExportFormat::Cpp) {
            self.native_graph_with_functions()?
        } else {
            self.graph()?
        };
        Ok(graph.into_export(format))
    }
}

impl Graph {
    /// Makes an export of its [`types`](Self::types).
    pub fn into_export(self, format: ExportFormat) -> Export {
        Export {
            format,
            graph: if format == ExportFormat::Isf {
                self.with_symbols()
            } else {
                self
            },
            sources: SourceFilter::new(),
            links: SourceLinks::new(),
        }
    }
}

impl Export {
    /// The graph that it is made from.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Keeps only the types that `sources` accepts, with what they hold. It is an error if there are none.
    pub fn sources(mut self, sources: &SourceFilter) -> Result<Self> {
        sources.apply(&mut self.graph)?;
        self.sources = sources.clone();
        Ok(self)
    }

    /// Sets where the source lines of a web page lead.
    #[must_use]
    pub fn source_links(self, links: SourceLinks) -> Self {
        Self { links, ..self }
    }

    /// Writes it, and returns warnings of what it had to leave out. They may hold names from the file.
    ///
    /// It is an error if none of the types that were asked for has a layout.
    pub fn write(&self, out: &mut dyn Write) -> Result<Vec<String>> {
        if self.format != ExportFormat::Html {
            self.graph.require_octets("an export")?;
        }
        match self.format {
            ExportFormat::C => self.write_source(&c::DIALECT, c::write, out),
            ExportFormat::Cpp => {
                self.write_source(&cpp::DIALECT, |plan, out| cpp::write(plan, out), out)
            }
            ExportFormat::Rust => {
                self.write_source(&rust::DIALECT, |plan, out| rust::write(plan, out), out)
            }
            ExportFormat::CSharp => {
                self.write_source(&csharp::DIALECT, |plan, out| csharp::write(plan, out), out)
            }
            ExportFormat::Isf => isf::write(&self.graph, out),
            ExportFormat::Html => {
                super::html::write_report(&self.graph, &self.links, out)?;
                Ok(Vec::new())
            }
        }
    }

    fn write_source(
        &self,
        dialect: &'static Dialect,
        write_types: fn(&mut Plan<'_>, &mut dyn Write) -> io::Result<()>,
        out: &mut dyn Write,
    ) -> Result<Vec<String>> {
        let mut plan = Plan::new(&self.graph, dialect, &[], &self.sources)?;
        comments::heading(out, &plan)?;
        write_types(&mut plan, out)?;
        comments::ending(out, &plan)?;
        Ok(plan.warnings())
    }
}

impl std::fmt::Debug for Export {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Export({}, {:?})", self.format, self.graph)
    }
}
