//! Finds the types, typedefs, globals, static members and functions that a query names.

use std::cell::OnceCell;

use indexmap::IndexSet;

use super::index::NameIndex;
use super::query::{Query, short_name};
use super::suggestion::did_you_mean;
use super::template::without_arguments;
use crate::graph::{
    Definition, ExportedSymbol, Function, Global, Graph, Member, MemberKind, Type, Typedef,
};
use crate::sorting::Sort;
use crate::{Error, ErrorKind, Result};

/// Something that has a name of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Named<'g> {
    /// A struct, class, union, interface, enum or delegate.
    Definition(Definition<'g>),
    /// A typedef.
    Typedef(Typedef<'g>),
    /// A global variable or constant. A static member is one too, where the file records its storage.
    Global(Global<'g>),
    /// A static field or a constant of a type.
    Member(Member<'g>),
    /// A function or a method.
    Function(Function<'g>),
}

impl<'g> Named<'g> {
    /// The type that it is, names or has.
    pub fn ty(self) -> Type<'g> {
        match self {
            Self::Definition(definition) => definition.ty(),
            Self::Typedef(typedef) => typedef.ty(),
            Self::Global(global) => global.ty(),
            Self::Member(member) => member.ty(),
            Self::Function(function) => function.signature(),
        }
    }
}

impl<'g> ExportedSymbol<'g> {
    /// Its function or its variable, if the debug information tells.
    pub(crate) fn described(self) -> Option<Named<'g>> {
        let function = self.function().map(Named::Function);
        function.or(self.global().map(Named::Global))
    }
}

impl<'g> From<Function<'g>> for Named<'g> {
    fn from(function: Function<'g>) -> Self {
        Self::Function(function)
    }
}

impl<'g> From<Definition<'g>> for Named<'g> {
    fn from(definition: Definition<'g>) -> Self {
        Self::Definition(definition)
    }
}

/// Finds many names in one graph. It builds an index as it is used, where each call on the graph reads all names.
pub(crate) struct Finder<'g> {
    graph: &'g Graph,
    types: OnceCell<NameIndex<'g, Definition<'g>>>,
    /// Those from other files too.
    definitions: OnceCell<NameIndex<'g, Definition<'g>>>,
    type_names: OnceCell<NameIndex<'g, Typedef<'g>>>,
    typedefs: OnceCell<NameIndex<'g, Typedef<'g>>>,
    globals: OnceCell<NameIndex<'g, Global<'g>>>,
    functions: OnceCell<NameIndex<'g, Function<'g>>>,
    has_futures: OnceCell<bool>,
}

impl<'g> Finder<'g> {
    /// Those of the graph's own types that `query` names, which may be none.
    pub(crate) fn matching(&self, query: &str) -> Vec<Definition<'g>> {
        let mut found = self.definitions_named(&Query::new(query));
        if found.is_empty() {
            found.extend(
                self.type_names_matching(query)
                    .iter()
                    .filter_map(|typedef| typedef.ty().definition()),
            );
            found.order_by_key(|definition| definition.id());
            found.dedup();
        }
        found
    }

    /// As [`Graph::find_all`].
    pub(crate) fn find_all(&self, query: &str) -> Result<Vec<Definition<'g>>> {
        let mut found = self.matching(query);
        if found.is_empty() {
            let index = self
                .definitions
                .get_or_init(|| NameIndex::new(self.graph.definitions(), Definition::name));
            found = index.best(&Query::new(query));
        }
        if found.is_empty() {
            Err(self.graph.not_found(query))
        } else {
            Ok(found)
        }
    }

    /// As [`Graph::lookup`], without the cost of suggestions.
    pub(crate) fn all_named(&self, query: &str) -> Vec<Named<'g>> {
        let parsed = Query::new(query);
        let mut found: Vec<_> = self
            .definitions_named(&parsed)
            .into_iter()
            .map(Named::Definition)
            .collect();
        if found.is_empty() {
            let index = self
                .typedefs
                .get_or_init(|| NameIndex::new(self.graph.typedefs(), Typedef::name));
            found.extend(index.best(&parsed).into_iter().map(Named::Typedef));
        }
        if found.is_empty() {
            found.extend(self.globals_named(&parsed).into_iter().map(Named::Global));
        }
        if let Some((owner, name)) = split_member(query).filter(|_| found.is_empty()) {
            let statics = self.matching(owner).into_iter();
            let statics = statics.flat_map(|owner| {
                owner.members_of(&[MemberKind::StaticField, MemberKind::Constant])
            });
            found.extend(
                NameIndex::new(statics, Member::name)
                    .best(&Query::new(name))
                    .into_iter()
                    .map(Named::Member),
            );
        }
        if found.is_empty() {
            found = self.symbols_named(query, &parsed);
        }
        found
    }

    /// The functions that `query` names in the source, and what the linker knows by it.
    fn symbols_named(&self, query: &str, parsed: &Query<'_>) -> Vec<Named<'g>> {
        let mut found = Vec::new();
        if let Some(table) = self.graph.exports() {
            found.extend(table.named(query).filter_map(ExportedSymbol::described));
        }
        let index = || NameIndex::new(self.graph.functions(), Function::name);
        for function in self.functions.get_or_init(index).best(parsed) {
            found.push(Named::Function(function));
        }
        if found.is_empty() {
            let functions = self.graph.functions();
            let linked = functions.filter(|function| function.entry_point() == query);
            found.extend(linked.map(Named::Function));
        }
        IndexSet::<_>::from_iter(found).into_iter().collect()
    }

    pub(crate) fn graph(&self) -> &'g Graph {
        self.graph
    }

    pub(crate) fn globals_named(&self, query: &Query<'_>) -> Vec<Global<'g>> {
        self.globals
            .get_or_init(|| NameIndex::new(self.graph.globals(), Global::name))
            .best(query)
    }

    /// Those of [`Graph::type_names`] that answer `query` best.
    pub(crate) fn type_names_matching(&self, query: &str) -> Vec<Typedef<'g>> {
        self.type_names
            .get_or_init(|| NameIndex::new(self.graph.type_names(), Typedef::name))
            .best(&Query::new(query))
    }

    fn definitions_named(&self, query: &Query<'_>) -> Vec<Definition<'g>> {
        let answers = self
            .graph
            .answers
            .iter()
            .filter(|(asked, _)| asked == query.text());
        let answers: Vec<_> = answers
            .filter_map(|&(_, id)| self.graph.definition(id))
            .collect();
        let index = || {
            NameIndex::new(self.graph.types(), Definition::name)
                .with_records(|ty| Some(ty.origin()?.record))
        };
        if !answers.is_empty() {
            return answers;
        }
        let found = self.types.get_or_init(index).best(query);
        let has_futures = || self.graph.types().any(Definition::is_future);
        if found.is_empty()
            && query.text().contains("::")
            && *self.has_futures.get_or_init(has_futures)
        {
            return self.graph.method_futures(query.text());
        }
        found
    }
}

impl Graph {
    /// The types that `query` names. If the file's own give no answer, those that it uses from other files are tried.
    /// Finding nothing is an error that suggests near names.
    ///
    /// A query is a full name, a name without its leading scopes or its `` `1 ``, a glob with `*` and `?`, or a type
    /// index or token such as `0x1004`. Full names win over short ones, and those over globs. Failing those, blanks do
    /// not count, a template's name stands for its instances, and a typedef stands for the type that it names.
    /// A debugger's `module!` is ignored, and `List<T>` is the generic type itself.
    pub fn find_all(&self, query: &str) -> Result<Vec<Definition<'_>>> {
        self.finder().find_all(query)
    }

    /// What `query` names: types if it names any, or else typedefs, or else globals, or else static members, which are
    /// written `Type::member` or `Type.member`, or else [functions](Self::functions) and exports, by the name in the
    /// source or by the linker's. Finding nothing is an error that suggests near names.
    pub fn lookup(&self, query: &str) -> Result<Vec<Named<'_>>> {
        lookup_in(&[self.finder()], query)
    }

    pub(crate) fn finder(&self) -> Finder<'_> {
        let (types, definitions, type_names, typedefs, globals, functions) = Default::default();
        Finder {
            graph: self,
            types,
            definitions,
            type_names,
            typedefs,
            globals,
            functions,
            has_futures: OnceCell::new(),
        }
    }

    /// The typedefs that give a definition a name that is not its own.
    pub(crate) fn type_names(&self) -> impl Iterator<Item = Typedef<'_>> {
        self.typedefs().filter(|it| {
            it.ty()
                .definition()
                .is_some_and(|named| named.name_bytes() != it.name_bytes())
        })
    }

    pub(crate) fn not_found(&self, query: &str) -> Error {
        not_found_in(&[self], query, false)
    }
}

/// What `query` names in any of the graphs of `finders`.
pub(crate) fn lookup_in<'g>(finders: &[Finder<'g>], query: &str) -> Result<Vec<Named<'g>>> {
    let found: Vec<_> = finders
        .iter()
        .flat_map(|finder| finder.all_named(query))
        .collect();
    if found.is_empty() {
        return Err(not_found_in(
            &Vec::from_iter(finders.iter().map(Finder::graph)),
            query,
            true,
        ));
    }
    Ok(found)
}

/// The error for a query that names nothing, with the nearest names of types and, if they would do, of globals.
pub(crate) fn not_found_in(graphs: &[&Graph], query: &str, with_globals: bool) -> Error {
    let mut names = Vec::new();
    for graph in graphs {
        names.extend(graph.types().map(Definition::source_name));
        match with_globals {
            true => names.extend(
                graph
                    .typedefs()
                    .map(Typedef::name)
                    .chain(graph.globals().map(Global::name))
                    .chain(
                        graph
                            .functions()
                            .map(Function::name)
                            .filter(|name| !is_constructor(name)),
                    ),
            ),
            false => names.extend(graph.type_names().map(Typedef::name)),
        }
    }
    let hint = did_you_mean(Query::new(query).text(), names.iter().map(|name| &**name));
    let error = Error::new(
        ErrorKind::NotFound,
        format!("no type named `{query}` in {}{hint}", files_named(graphs)),
    );
    if let [only] = graphs {
        error.about(only.path())
    } else {
        error
    }
}

/// Whoever misspells the name of a class does not mean its constructor.
pub(crate) fn is_constructor(name: &str) -> bool {
    split_member(name).is_some_and(|(owner, member)| {
        without_arguments(short_name(owner)) == without_arguments(member)
    })
}

/// The main file of one graph, or the count of several, for a message.
pub(crate) fn files_named(graphs: &[&Graph]) -> String {
    match graphs {
        [only] => only.path().display().to_string(),
        _ => format!("the {} files", graphs.len()),
    }
}

/// `Pool::live` or `Pool.live` as its owner and its member.
pub(crate) fn split_member(query: &str) -> Option<(&str, &str)> {
    let member = short_name(query);
    let owner = query[..query.len() - member.len()].trim_end_matches([':', '.']);
    (!owner.is_empty()).then_some((owner, member))
}

/// Says that `query` names several things, and how to choose one.
pub(crate) fn ambiguity<'g>(
    query: &str,
    found: impl ExactSizeIterator<Item = Named<'g>>,
) -> String {
    const SHOWN: usize = 5;
    let (count, more) = (found.len(), if found.len() > SHOWN { ", …" } else { "" });
    let mut noun = "types";
    let cited = |named: Named<'_>| match named {
        Named::Definition(definition) => definition.cited(),
        Named::Typedef(typedef) => match typedef.ty().definition() {
            Some(definition) => definition.cited(),
            None => format!("`{}`", typedef.target()),
        },
        Named::Global(global) => {
            noun = "variables";
            let address = global.address().map(|address| format!(" at {address:#x}"));
            format!("`{}`{}", global.name(), address.unwrap_or_default())
        }
        Named::Member(member) => {
            noun = "members";
            format!("`{}::{}`", member.owner(), member.name())
        }
        Named::Function(function) => {
            noun = "functions";
            format!("`{}`", function.overload_name())
        }
    };
    let names: Vec<_> = found.take(SHOWN).map(cited).collect();
    format!(
        "`{query}` names {count} {noun}; give a full name or a number: {}{more}",
        names.join(", ")
    )
}
