//! What a linked program offers to other programs: its dynamic symbols, export table or export trie.

use std::borrow::Cow;

use super::{Function, Global, Graph, Name, TypeId};
use crate::keyword::keywords;
use crate::sorting::Sort;

keywords! {
    /// The sorts of [`ExportedSymbol`].
    pub enum ExportKind {
        /// Code.
        Function = "function",
        /// Data.
        Variable = "variable",
        /// Data of which each thread has its own.
        ThreadLocal = "thread_local",
        /// The file does not say, as for a symbol that another library provides.
        Unknown = "unknown",
    }
}

/// The debug information of an export, as a position in the graph's functions or globals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Description {
    None,
    Function(usize),
    Global(usize),
}

/// The stored form of an [`ExportedSymbol`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct ExportData {
    pub(crate) name: Name,
    pub(crate) kind: ExportKind,
    /// Empty if it has none.
    pub(crate) version: Name,
    pub(crate) is_default_version: bool,
    pub(crate) ordinal: Option<u32>,
    /// Empty unless another library provides it.
    pub(crate) forwarder: Name,
    pub(crate) is_weak: bool,
    pub(crate) is_used_within: Option<bool>,
    pub(crate) is_indirect: bool,
    pub(crate) size: Option<u64>,
    pub(crate) description: Description,
    /// In a dump, the list of the types that it reaches through others that were left out. Otherwise `NONE`.
    pub(crate) reaches: TypeId,
}

impl ExportData {
    pub(crate) fn new(name: Name, kind: ExportKind) -> Self {
        Self {
            name,
            kind,
            version: Name::EMPTY,
            is_default_version: true,
            ordinal: None,
            forwarder: Name::EMPTY,
            is_weak: false,
            is_used_within: None,
            is_indirect: false,
            size: None,
            description: Description::None,
            reaches: TypeId::NONE,
        }
    }
}

/// The stored form of an [`ExportTable`].
#[derive(Debug)]
pub(crate) struct ExportTableData {
    /// Empty if the file does not say.
    pub(crate) library_name: Name,
    pub(crate) is_library: bool,
    pub(crate) dependencies: Vec<Name>,
    /// [`Graph::finish`] sorts them.
    pub(crate) symbols: Vec<ExportData>,
}

impl Default for ExportTableData {
    fn default() -> Self {
        Self {
            library_name: Name::EMPTY,
            is_library: true,
            dependencies: Vec::new(),
            symbols: Vec::new(),
        }
    }
}

/// All that a linked program exports.
#[derive(Clone, Copy)]
pub struct ExportTable<'g> {
    graph: &'g Graph,
    data: &'g ExportTableData,
}

impl<'g> ExportTable<'g> {
    /// The name by which clients load it: the SONAME, the name in the export directory, or the install name. A PDB
    /// does not record it.
    pub fn library_name(self) -> Option<Cow<'g, str>> {
        self.graph.optional_text(self.data.library_name)
    }

    /// Whether the file is a shared library, and not an executable.
    pub fn is_library(self) -> bool {
        self.data.is_library
    }

    /// The libraries in which `dlsym` also looks: those that an ELF or Mach-O file needs. A dump does not keep them.
    pub(crate) fn dependencies(self) -> impl Iterator<Item = Cow<'g, str>> {
        let names = self.data.dependencies.iter();
        names.map(move |&name| self.graph.text(name))
    }

    /// The exports, in the order of their names, versions and ordinals.
    pub fn symbols(self) -> impl ExactSizeIterator<Item = ExportedSymbol<'g>> + Clone + use<'g> {
        self.handles(&self.data.symbols)
    }

    /// Each version of the symbol that the linker calls `name`.
    pub fn named(
        self,
        name: &str,
    ) -> impl ExactSizeIterator<Item = ExportedSymbol<'g>> + Clone + use<'g> {
        let (graph, all, name) = (self.graph, &self.data.symbols, name.as_bytes());
        let start = all.partition_point(|symbol| graph.bytes(symbol.name) < name);
        let end = all.partition_point(|symbol| graph.bytes(symbol.name) <= name);
        self.handles(&all[start..end])
    }

    /// The symbol that a client gets which asks for `name` and for no version, as `dlsym` does.
    pub fn default_version(self, name: &str) -> Option<ExportedSymbol<'g>> {
        self.named(name).find(|symbol| symbol.is_default_version())
    }

    fn handles(
        self,
        symbols: &'g [ExportData],
    ) -> impl ExactSizeIterator<Item = ExportedSymbol<'g>> + Clone + use<'g> {
        let graph = self.graph;
        symbols
            .iter()
            .map(move |data| ExportedSymbol { graph, data })
    }
}

impl std::fmt::Debug for ExportTable<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "ExportTable({} symbols)", self.data.symbols.len())
    }
}

/// A function or variable that other programs can link to. It displays as its readable name and its version.
#[derive(Clone, Copy)]
pub struct ExportedSymbol<'g> {
    graph: &'g Graph,
    pub(crate) data: &'g ExportData,
}

impl<'g> ExportedSymbol<'g> {
    /// The name that clients link to, without the underscore that Mach-O puts before every name. It is empty for what
    /// a DLL exports by its ordinal alone.
    pub fn name(self) -> Cow<'g, str> {
        self.graph.text(self.data.name)
    }

    /// Its [`name`](Self::name), as the file has it.
    pub fn name_bytes(self) -> &'g [u8] {
        self.graph.bytes(self.data.name)
    }

    /// Which sort of export it is.
    pub fn kind(self) -> ExportKind {
        self.data.kind
    }

    /// Its ELF symbol version, such as `GLIBC_2.34`.
    pub fn version(self) -> Option<Cow<'g, str>> {
        self.graph.optional_text(self.data.version)
    }

    /// Whether new clients link to this version of its name. That holds for every symbol without a version.
    pub fn is_default_version(self) -> bool {
        self.data.is_default_version
    }

    /// Its number in the export table of a DLL.
    pub fn ordinal(self) -> Option<u32> {
        self.data.ordinal
    }

    /// The library and symbol that provide it, if this one only passes it on: `NTDLL.RtlAllocateHeap`.
    pub fn forwarder(self) -> Option<Cow<'g, str>> {
        self.graph.optional_text(self.data.forwarder)
    }

    /// Whether other definitions of it may exist, as for an inline function or the instance of a template.
    pub fn is_weak(self) -> bool {
        self.data.is_weak
    }

    /// For a weak export of an ELF library, whether the library itself refers to it through the loader. One that it does
    /// not was put there for others, as an explicit instantiation is.
    pub fn is_used_within(self) -> Option<bool> {
        self.data.is_used_within
    }

    /// Whether the loader calls a function to choose its code: `STT_GNU_IFUNC`, or a resolver in Mach-O.
    pub fn is_indirect(self) -> bool {
        self.data.is_indirect
    }

    /// The bytes that the symbol table gives a variable. Only ELF records them.
    pub fn size(self) -> Option<u64> {
        self.data.size
    }

    /// The function that it stands for, if the debug information tells.
    pub fn function(self) -> Option<Function<'g>> {
        let Description::Function(index) = self.data.description else {
            return None;
        };
        let (graph, data) = (self.graph, self.graph.functions.get(index)?);
        Some(Function { graph, data })
    }

    /// The variable that it stands for, if the debug information tells.
    pub fn global(self) -> Option<Global<'g>> {
        let Description::Global(index) = self.data.description else {
            return None;
        };
        let (graph, data) = (self.graph, self.graph.globals.get(index)?);
        Some(Global { graph, data })
    }
}

impl std::fmt::Debug for ExportedSymbol<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "ExportedSymbol({} {:?})", self.kind(), self.name())
    }
}

impl Graph {
    /// What the program exports, if [`Options::exports`](crate::Options::exports) asked for that.
    ///
    /// `None` means that the exports are unknown, and not that there are none. So it is for an object file, an archive,
    /// a .NET assembly, and a dump that was saved without them.
    pub fn exports(&self) -> Option<ExportTable<'_>> {
        let data = self.exports.as_ref()?;
        Some(ExportTable { graph: self, data })
    }

    pub(super) fn sort_exports(&mut self) {
        let Some(mut table) = self.exports.take() else {
            return;
        };
        let key = |symbol: &ExportData| {
            let (name, version) = (self.bytes(symbol.name), self.bytes(symbol.version));
            (name, version, symbol.ordinal)
        };
        table.symbols.order_by(|a, b| key(a).cmp(&key(b)));
        self.exports = Some(table);
    }

    fn optional_text(&self, name: Name) -> Option<Cow<'_, str>> {
        Some(self.text(name)).filter(|text| !text.is_empty())
    }
}
