//! The importers: the only code, beside the CLR layout engine's input, that knows a file format.
//!
//! An importer holds no state. It parses the headers again for each call, which costs microseconds, and so nothing
//! needs to borrow from itself.
//!
//! # What every importer promises
//!
//! - A selection holds the matching definitions and all that they hold by value (bases, fields, array elements,
//!   enums). A type that is only pointed to, or named in a signature, may be a `Node::Declared`.
//! - A whole graph lists the file's typedefs and globals, and its functions and exports if the options ask for them. A selection
//!   lists at least the typedefs and globals that match, with the types that they have. Definitions have their source
//!   lines in both.
//! - Damage costs only the types that depend on it. Each fault adds a warning that names the file, and marks those
//!   types incomplete or unknown. An `Err` means that nothing could be read.
//! - Hidden parts of an instance (vtable and virtual-base pointers, displacements) are members with an offset and a
//!   sized type, so that no analysis takes them for padding.
//!
//! # Names in .NET and nanoFramework graphs
//!
//! Both use the same names, so that an assembly and its image can be compared.
//!
//! - A definition is ``Namespace.Outer`1+Inner``. A laid-out generic instance is named as its `Node::Instance` is
//!   spelled: ``Namespace.Pair`2<byte, long>``.
//! - Primitives have their C# keywords, `nint` and `nuint` included. A generic parameter has its declared name.
//! - A field, parameter or argument of a reference type is a `PointerKind::Object` pointer to the class, instance or
//!   `Node::ManagedArray`. `string` and `object` point to `System.String` and `System.Object`.
//! - `System.Object` is listed as a base. `System.ValueType`, `System.Enum` and `System.MulticastDelegate` are not
//!   listed for structs, enums and delegates, as the kind says it. An enum's `value__` is its underlying type.

#[cfg(any(feature = "btf", feature = "dwarf"))]
mod banner;
#[cfg(feature = "btf")]
mod btf;
#[cfg(any(feature = "btf", feature = "dwarf"))]
mod c_types;
#[cfg(feature = "codeview")]
mod cabinet;
#[cfg(feature = "codeview")]
mod codeview;
pub(crate) mod content;
#[cfg(any(feature = "codeview", feature = "dwarf", feature = "memory"))]
pub(crate) mod downloaded;
pub(crate) mod dump;
#[cfg(feature = "dwarf")]
mod dwarf;
#[cfg(feature = "ecma335")]
pub(crate) mod ecma335;
#[cfg(any(feature = "btf", feature = "codeview", feature = "dwarf"))]
mod exports;
#[cfg(any(feature = "codeview", feature = "dwarf"))]
pub(crate) mod libraries;
#[cfg(feature = "memory")]
pub(crate) mod memory;
#[cfg(feature = "nano")]
pub(crate) mod nano;
pub(crate) mod public_symbols;
pub(crate) mod record;
#[cfg(any(feature = "codeview", feature = "dwarf"))]
mod rust_sources;

use crate::graph::{Graph, Symbol};
use crate::import::public_symbols::PublicSymbol;
use crate::import::record::Record;
use crate::input::Input;
use crate::names::misspelling::Misspelling;
use crate::names::query::Query;
use crate::{Options, Result};

/// Which definitions to import.
#[derive(Clone, Copy)]
pub(crate) enum Selection<'a> {
    All,
    /// The importer lists at least the best answers to each query; the caller narrows them down.
    Matching(&'a [Query<'a>]),
}

pub(crate) trait Importer: Sync {
    /// Whether the content is this importer's, if only to explain why it holds no types. It reads headers alone.
    fn recognizes(&self, bytes: &[u8]) -> bool;

    /// For a package that is meant for this importer: what it holds, which is read in its place.
    fn unpacked(&self, _input: &Input) -> Option<Result<Input>> {
        None
    }

    /// For a file that has its types in another format too: the importer of that, if it is the better one.
    fn gives_way(&self, _input: &Input, _options: &Options) -> Option<&'static dyn Importer> {
        None
    }

    /// The caller calls [`Graph::finish`].
    fn import(&self, input: &Input, options: &Options, selection: Selection<'_>) -> Result<Graph>;

    /// Gives `each` the raw records or rows in the file's order. A damaged one is a record with an `error` column.
    fn records(
        &self,
        input: &Input,
        options: &Options,
        each: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()>;

    /// Whether its files are nanoFramework images, which have a flash report and are validated as a set.
    #[cfg(feature = "nano")]
    fn reads_images(&self) -> bool {
        false
    }

    /// For a file whose types are all in another, as a native image's are in its PDB: that file, or why it is missing.
    fn companion(&self, _input: &Input, _options: &Options) -> Option<Result<Input>> {
        None
    }

    /// For a folder that stands for one of its files, as a dSYM bundle does: that file.
    fn in_folder(&self, _folder: &std::path::Path) -> Option<std::path::PathBuf> {
        None
    }

    /// A selection of one variable by its full name, where that is quicker than [`Self::import`].
    fn variable(&self, _input: &Input, _options: &Options, _name: &str) -> Option<Graph> {
        None
    }

    /// Whether nothing in the file can answer `name`. `None` if only its graph can tell.
    fn lacks(&self, _input: &Input, _options: &Options, _name: &Misspelling) -> Option<bool> {
        None
    }

    /// If the file [lacks](Self::lacks) `name`: a selection that suggests the same names for it as the whole graph.
    fn near(&self, _input: &Input, _options: &Options, _name: &Misspelling) -> Option<Graph> {
        None
    }

    /// The public and global symbols, for formats that have them.
    fn symbols(&self, _input: &Input, _options: &Options) -> Result<Vec<Symbol>> {
        Ok(Vec::new())
    }

    /// For a file that has symbols and no types, which [`Self::import`] refuses: an empty graph, and the symbols.
    fn without_types(
        &self,
        _input: &Input,
        _options: &Options,
    ) -> Result<Option<(Graph, Vec<Symbol>)>> {
        Ok(None)
    }

    /// The entries of the linker's table, whether or not the file has types.
    fn public_symbols(&self, input: &Input, options: &Options) -> Result<Vec<PublicSymbol>> {
        let symbols = match self.without_types(input, options) {
            Ok(Some((_, symbols))) => symbols,
            _ => self.symbols(input, options)?,
        };
        Ok(PublicSymbol::among(symbols))
    }

    /// For a program that has a symbol table and no debug information: a graph that tells only its machine.
    fn machine_alone(&self, _input: &Input, _options: &Options) -> Option<Graph> {
        None
    }

    /// The shared libraries that the program needs, if they may define classes that it only declares.
    #[cfg(any(feature = "codeview", feature = "dwarf"))]
    fn libraries(&self, _input: &Input, _options: &Options) -> Vec<libraries::NeededLibrary> {
        Vec::new()
    }

    /// The address that the program was linked for, from which those in its graph count.
    fn image_base(&self, _input: &Input, _options: &Options) -> Option<u64> {
        None
    }

    /// A graph of a linked program's exports by name, read without its debug information.
    fn exports_alone(&self, _input: &Input) -> Option<Graph> {
        None
    }
}

/// Tried in order. A managed PE file is ECMA-335's; one from MinGW is DWARF's; any other is CodeView's, which looks
/// for its PDB.
pub(crate) static IMPORTERS: &[&dyn Importer] = &[
    #[cfg(feature = "nano")]
    &nano::Images::AtStart,
    #[cfg(feature = "btf")]
    &btf::Btf,
    #[cfg(feature = "ecma335")]
    &ecma335::Ecma335,
    #[cfg(feature = "dwarf")]
    &dwarf::Dwarf,
    #[cfg(feature = "codeview")]
    &codeview::CodeView,
    &dump::Dumps,
    #[cfg(feature = "nano")]
    &nano::Images::Anywhere,
];
