//! An opened file, from which graphs are built on demand.

use std::io::Read;
use std::path::Path;

use foldhash::HashMap;
use indexmap::IndexSet;

use crate::graph::{Binding, Definition, GlobalKind, Graph, Member, Symbol, TypeId, Typedef};
use crate::import::content::is_assembly;
use crate::import::dump::Dumps;
use crate::import::{IMPORTERS, Importer, Selection, public_symbols};
use crate::input::{Input, WatchedFiles};
use crate::layout::distinct;
use crate::names::misspelling::Misspelling;
use crate::names::query::Query;
use crate::names::{Named, ambiguity, split_member};
use crate::{Error, ErrorKind, Loss, LossKind, Options, Result};

/// Maps the file at `path` and tells its format from its content. No type is read yet.
pub fn open(path: impl AsRef<Path>) -> Result<File> {
    Options::new().open(path)
}

impl Options {
    /// Maps the file at `path` and tells its format. No type is read yet.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<File> {
        let path = path.as_ref();
        let inside = IMPORTERS
            .iter()
            .filter(|_| path.is_dir())
            .find_map(|importer| importer.in_folder(path));
        File::new(
            Input::open(inside.as_deref().unwrap_or(path))?,
            self.clone(),
        )
    }

    /// Reads a whole file from `reader`. Messages call it `name`, and files beside that path are searched as usual.
    pub fn read(&self, name: impl AsRef<Path>, reader: impl Read) -> Result<File> {
        File::new(Input::read(name.as_ref(), reader)?, self.clone())
    }
}

/// A PDB, program with DWARF, kernel or module with BTF, object file, assembly, nanoFramework image or saved dump.
#[derive(Clone)]
pub struct File {
    pub(crate) input: Input,
    pub(crate) options: Options,
    pub(crate) importer: &'static dyn Importer,
}

impl File {
    pub(crate) fn new(input: Input, options: Options) -> Result<Self> {
        options.check_places()?;
        let input = IMPORTERS
            .iter()
            .find_map(|importer| importer.unpacked(&input))
            .unwrap_or(Ok(input))?;
        let bytes = input.bytes();
        if let Some(&importer) = IMPORTERS.iter().find(|importer| importer.recognizes(bytes)) {
            return Ok(Self {
                importer: importer.gives_way(&input, &options).unwrap_or(importer),
                input,
                options,
            });
        }
        let cause = match bytes {
            [] => "the file is empty".to_owned(),
            [0x7f, b'E', b'L', b'F', ..] => {
                "this is an ELF file, and this build lacks the `dwarf` feature".to_owned()
            }
            [b'M', b'D', b'M', b'P', ..] => {
                "it is a minidump, which holds memory and no types; name the program that it is from, or its PDB".to_owned()
            }
            _ => format!(
                "not a PDB, program, object file, library, .NET assembly, nanoFramework image or dump (it starts with \"{}\")",
                bytes[..bytes.len().min(8)].escape_ascii()
            ),
        };
        Err(Error::unsupported(input.path(), cause))
    }

    /// The path that it was opened by.
    pub fn path(&self) -> &Path {
        self.input.path()
    }

    /// The file, to be checked for changes at any later time. Its graphs have their [own](Graph::watched_files).
    pub fn watched_files(&self) -> WatchedFiles {
        let mut files = WatchedFiles::default();
        files.add(&self.input);
        files
    }

    /// The same bytes, to be read with other options.
    #[must_use]
    pub fn with_options(&self, options: Options) -> Self {
        Self {
            options,
            ..self.clone()
        }
    }

    /// Builds the graph of all its types, on all cores.
    pub fn graph(&self) -> Result<Graph> {
        let mut graph = match self.import(Selection::All) {
            Err(error) if self.options.public_symbols => self.graph_without_types(error)?,
            graph => graph?,
        };
        if self.options.only_exported {
            graph.retain_exported()?;
        }
        if self.options.public_symbols {
            match self.importer.public_symbols(&self.input, &self.options) {
                Ok(symbols) => public_symbols::add_to(&mut graph, &symbols),
                Err(error) => graph.lose_symbol_table(&error),
            }
        }
        Ok(graph)
    }

    /// An empty graph, if `error` is for lack of types in a file that has symbols.
    pub(crate) fn graph_without_types(&self, error: Error) -> Result<Graph> {
        if let Ok(Some(graph)) = self.symbols_alone() {
            return Ok(self.finish(graph, false));
        }
        let graph = self.importer.machine_alone(&self.input, &self.options);
        let Some(mut graph) = graph.filter(|_| lacks_debug_information(&error)) else {
            return Err(error);
        };
        let loss = Loss::from_error(LossKind::Anything, self.path(), "", &error);
        let fix = "until then, only its own symbols are known";
        graph.warnings.lose(loss.fix(fix));
        Ok(self.finish(graph, false))
    }

    /// The whole graph, with the functions and exports of a native program. The imports of an assembly are not read.
    pub(crate) fn native_graph_with_functions(&self) -> Result<Graph> {
        let is_native = !is_assembly(self.input.bytes());
        let options = self.options.clone().functions(is_native).exports(true);
        self.with_options(options).graph()
    }

    /// Builds the whole graphs of two builds at the same time, to compare them.
    ///
    /// With [`Options::only_exported`], one of them may have unknown exports, as an older dump has. It is then narrowed
    /// to the names that the other's exports reach. Two libraries without debug information give their exports alone,
    /// each with a [loss](Graph::losses) that says so.
    pub fn graphs_with(&self, other: &File) -> Result<[Graph; 2]> {
        let (one, two) = rayon::join(|| self.graph_to_compare(), || other.graph_to_compare());
        if let (Err(first), Err(second)) = (&one, &two)
            && let (Some(one), Some(two)) = (self.exports_alone(first), other.exports_alone(second))
        {
            return Ok([one, two]);
        }
        let [mut one, mut two] = [one?, two?];
        match [self.lacks_exports(&one), other.lacks_exports(&two)] {
            [true, true] => one.retain_exported()?,
            [true, false] => one.retain_named_in(&two),
            [false, true] => two.retain_named_in(&one),
            [false, false] => {}
        }
        Ok([one, two])
    }

    fn graph_to_compare(&self) -> Result<Graph> {
        let mut graph = self.import(Selection::All)?;
        if self.options.only_exported && !self.lacks_exports(&graph) {
            graph.retain_exported()?;
        }
        Ok(graph)
    }

    /// The exports of a library, if only those are wanted and `error` says that it has no debug information.
    fn exports_alone(&self, error: &Error) -> Option<Graph> {
        if !self.options.only_exported || !lacks_debug_information(error) {
            return None;
        }
        let mut graph = self.importer.exports_alone(&self.input)?;
        let loss = Loss::from_error(LossKind::Anything, self.path(), "", error);
        let fix = "give its debug information, or allow this id to compare names alone";
        graph.warnings.lose(loss.fix(fix));
        Some(self.finish(graph, false))
    }

    /// Whether only what `graph` exports is wanted, and that is unknown.
    fn lacks_exports(&self, graph: &Graph) -> bool {
        self.options.only_exported
            && graph.binding() == Binding::Offset
            && graph.exports().is_none()
    }

    /// Builds a graph of the types that `queries` name (see [`Graph::find_all`]) and of what they hold by value,
    /// reading no other records. [`Graph::types`] gives the matches, in the order of the queries.
    ///
    /// A query for a .NET type may give generic arguments: `KeyValuePair<byte,long>`.
    pub fn select(&self, queries: &[impl AsRef<str>]) -> Result<Graph> {
        let queries: Vec<_> = queries.iter().map(AsRef::as_ref).collect();
        let mut graph = if self.options.only_exported {
            self.graph()?
        } else {
            let parsed = Vec::from_iter(queries.iter().map(|text| Query::new(text)));
            self.import(Selection::Matching(&parsed))?
        };
        let answers = |graph: &Graph| -> Vec<Vec<TypeId>> {
            let finder = graph.finder();
            queries
                .iter()
                .map(|query| {
                    finder
                        .matching(query)
                        .into_iter()
                        .map(Definition::id)
                        .collect()
                })
                .collect()
        };
        let mut found = answers(&graph);
        if let Some(at) = found.iter().position(Vec::is_empty) {
            if let Some(near) = self.select_near(queries[at]) {
                return Err(near.not_found(queries[at]));
            }
            graph = self.graph()?;
            let in_whole = answers(&graph);
            if let Some(at) =
                (0..queries.len()).find(|&at| found[at].is_empty() && in_whole[at].is_empty())
            {
                return Err(missing(&graph, queries[at]));
            }
            found = in_whole;
        }
        let listed: IndexSet<_> = found.into_iter().flatten().collect();
        let finder = graph.finder();
        let typedefs = queries
            .iter()
            .flat_map(|query| finder.type_names_matching(query));
        let typedefs = typedefs.filter(|it| {
            it.ty()
                .definition()
                .is_some_and(|named| listed.contains(&named.id()))
        });
        let typedefs: IndexSet<_> = typedefs.map(Typedef::id).collect();
        graph.typedefs = typedefs.into_iter().collect();
        graph.narrow_to(listed.into_iter().collect());
        graph.globals = Vec::new();
        graph.exports = None;
        if graph.binding() == Binding::Offset {
            graph.functions = Vec::new();
        }
        Ok(graph)
    }

    /// Builds a graph in which [`Graph::lookup`] answers each of `queries` as it would in the whole graph. They may name
    /// typedefs, globals and static members too. It reads little more than they need, unless one of several names nothing.
    pub fn select_named(&self, queries: &[impl AsRef<str>]) -> Result<Graph> {
        let queries = || queries.iter().map(AsRef::as_ref);
        let answers_all = |graph: &Graph| {
            let finder = graph.finder();
            queries().all(|query| !finder.all_named(query).is_empty())
        };
        let mut parsed: Vec<_> = queries().map(Query::new).collect();
        let graph = self.import(Selection::Matching(&parsed))?;
        if answers_all(&graph) {
            return Ok(graph);
        }
        let asked = parsed.len();
        parsed.extend(
            queries()
                .filter_map(split_member)
                .map(|(owner, _)| Query::new(owner)),
        );
        let with_owners = (parsed.len() > asked)
            .then(|| self.import(Selection::Matching(&parsed)).ok())
            .flatten();
        // The whole graph lacks the generic instances that queries spell.
        let mut graphs = with_owners.into_iter().chain([graph]);
        let mut graph = graphs.find(|graph| answers_all(graph) || !graph.answers.is_empty());
        if graph.is_none() && asked == 1 {
            graph = queries().next().and_then(|query| self.select_near(query));
        }
        graph.map_or_else(|| self.graph(), Ok)
    }

    /// If the file's names show that nothing answers `query`: a small graph that suggests what the whole one would.
    pub(crate) fn select_near(&self, query: &str) -> Option<Graph> {
        let name = Misspelling::new(query).filter(|_| !self.options.only_exported)?;
        let graph = self.importer.near(&self.input, &self.options, &name)?;
        let mut graph = self.finish(graph, true);
        graph.lacked_name = Some(query.to_owned());
        // The name may have been in a part that is lost.
        let is_sound = graph.warnings().next().is_none();
        is_sound.then_some(graph)
    }

    /// Builds a graph that holds what each of `queries` names. It is no error if some name nothing.
    pub(crate) fn select_any(&self, queries: &[&str]) -> Result<Graph> {
        match self.import(Selection::Matching(&Vec::from_iter(
            queries.iter().map(|text| Query::new(text)),
        ))) {
            Err(error) if error.kind() == ErrorKind::NotFound => self.graph(),
            graph => graph,
        }
    }

    /// For a file that has symbols and no types, which [`Self::graph`] refuses: a graph of those symbols.
    pub(crate) fn symbols_alone(&self) -> Result<Option<Graph>> {
        let Some((mut graph, symbols)) = self.importer.without_types(&self.input, &self.options)?
        else {
            return Ok(None);
        };
        graph.symbols = symbols;
        Ok(Some(graph))
    }

    /// A graph of the one variable called `name` and of its type, if the importer has a quick way to that.
    pub(crate) fn select_variable(&self, name: &str) -> Option<Graph> {
        let graph = self.importer.variable(&self.input, &self.options, name)?;
        let graph = self.finish(graph, true);
        let is_found = graph
            .globals()
            .any(|global| global.name_bytes() == name.as_bytes() && global.address().is_some());
        is_found.then_some(graph)
    }

    fn import(&self, selection: Selection<'_>) -> Result<Graph> {
        let graph = self
            .importer
            .import(&self.input, &self.options, selection)?;
        let graph = self.finish(graph, !matches!(selection, Selection::All));
        #[cfg(any(feature = "codeview", feature = "dwarf"))]
        let graph = self.with_declared_classes(graph);
        Ok(graph)
    }

    /// Adds the classes that `graph` only declares, as far as a library defines them.
    #[cfg(any(feature = "codeview", feature = "dwarf"))]
    fn with_declared_classes(&self, mut graph: Graph) -> Graph {
        let read = |input, options, names: &[&str]| {
            let library = Self::new(input, options)?;
            match names {
                [] => library.graph(),
                _ => library.select_any(names),
            }
        };
        super::declared::define(&mut graph, &self.input, &self.options, self.importer, &read);
        graph
    }

    fn finish(&self, graph: Graph, is_narrowed: bool) -> Graph {
        let mut graph = graph.finish();
        graph.privacy.is_kept = self.options.keep_private;
        for group in &mut graph.runtimes.groups {
            group.privacy.is_kept = self.options.keep_private;
        }
        graph.is_narrowed = is_narrowed;
        if !Dumps.recognizes(self.input.bytes()) {
            graph.opened = Some((self.input.clone(), self.options.clone()));
        }
        graph
    }

    /// The one type that `query` names. It is an error if there are several that differ, as when two source files
    /// each have a `Node` of their own; [`select`](Self::select) gives them all.
    pub fn find(&self, query: &str) -> Result<Found> {
        let graph = self.select(&[query])?;
        Ok(Found {
            id: only(&graph, query, graph.types())?.id(),
            graph,
        })
    }
}

impl Graph {
    /// The same graph with its file's symbol table, by which a [`Reader`](crate::analysis::values::Reader) knows
    /// vtables. A table that cannot be read is one of its [losses](Self::losses).
    #[must_use]
    pub fn with_symbols(mut self) -> Self {
        let Some((input, options)) = self.opened.clone().filter(|_| self.symbols.is_empty()) else {
            return self;
        };
        let read = File::new(input, options).and_then(|file| {
            if self.is_apple {
                let base = file.importer.image_base(&file.input, &file.options);
                self.symbol_base = base.unwrap_or(0);
            }
            file.importer.symbols(&file.input, &file.options)
        });
        match read {
            Ok(mut symbols) => {
                self.give_types(&mut symbols);
                self.symbols = symbols;
            }
            Err(error) => self.lose_symbol_table(&error),
        }
        self
    }

    fn lose_symbol_table(&mut self, error: &Error) {
        let mut loss = Loss::from_error(LossKind::Symbols, self.path(), "symbol table", error);
        if error.setting().is_some() {
            loss = loss.fix("name the file that has its symbols");
        }
        self.warnings.lose(loss);
    }

    fn give_types(&self, symbols: &mut [Symbol]) {
        let (mut variables, mut declared) = (HashMap::default(), HashMap::default());
        for global in self.globals() {
            if let Some(address) = global.address() {
                variables.insert((address, global.name_bytes()), global.ty().id());
            } else if global.kind() == GlobalKind::Variable {
                declared.insert(global.name_bytes(), global.ty());
            }
        }
        for &(name, id) in &self.declarations {
            let (known, ty) = (
                declared.entry(self.bytes(name)).or_insert(self.get(id)),
                self.get(id),
            );
            // One source file may leave out the length of an array, or the members of a struct.
            if known.size().unwrap_or(0) == 0 && ty.size() > known.size() {
                *known = ty;
            }
        }
        for symbol in symbols {
            let name = symbol.name.as_bytes();
            // The importer gives ids in the whole graph.
            let recorded = symbol.ty.filter(|_| !self.is_narrowed);
            let of_variable = variables.get(&(symbol.address, name)).copied();
            let declared = declared.get(name).filter(|_| symbol.is_global);
            symbol.ty = recorded.or(of_variable).or(declared.map(|ty| ty.id()));
        }
    }

    /// The one type that `query` names, as [`File::find`] chooses it.
    pub fn find(&self, query: &str) -> Result<Definition<'_>> {
        only(self, query, self.find_all(query)?)
    }
}

fn lacks_debug_information(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Unsupported | ErrorKind::Io(std::io::ErrorKind::NotFound)
    )
}

fn only<'g>(
    graph: &Graph,
    query: &str,
    found: impl IntoIterator<Item = Definition<'g>>,
) -> Result<Definition<'g>> {
    match distinct(found)[..] {
        [only] => Ok(only),
        ref several => {
            let cause = ambiguity(query, several.iter().map(|&ty| Named::Definition(ty)));
            Err(Error::in_file(
                ErrorKind::InvalidRequest,
                graph.path(),
                cause,
            ))
        }
    }
}

/// If the graph is damaged, the type may be there all the same.
fn missing(whole: &Graph, query: &str) -> Error {
    match whole.warnings().next() {
        Some(warning) => Error::new(
            ErrorKind::NotFound,
            format!("{} (note: {warning})", whole.not_found(query)),
        )
        .about(whole.path()),
        None => whole.not_found(query),
    }
}

impl std::fmt::Debug for File {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("File").field(&self.input).finish()
    }
}

/// One type, with the small graph that it needs.
#[derive(Debug)]
pub struct Found {
    graph: Graph,
    id: TypeId,
}

impl Found {
    /// The graph of the type and of what it holds.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The type.
    pub fn definition(&self) -> Definition<'_> {
        self.graph
            .definition(self.id)
            .expect("a graph lists only definitions")
    }

    /// Its own instance fields, in the file's order.
    pub fn fields(&self) -> impl Iterator<Item = Member<'_>> {
        self.definition().fields()
    }

    /// Its size in bytes.
    pub fn size(&self) -> Option<u64> {
        self.definition().size()
    }
}
