//! Chooses types by where they were declared.

use wildmatch::WildMatch;

use crate::graph::{Definition, Function, Global, Graph, SourceLine, Typedef};
use crate::names::files_named;
use crate::names::holders::reached;
use crate::names::path::{AbsolutePath, Folder, is_absolute};
use crate::names::template::without_arguments;
use crate::names::toolchain::{comparable_path, is_own_symbol};
use crate::{Error, ErrorKind, Result, limits};

/// Which types to look at, by the files that declare them. The default is all.
///
/// ```
/// # #[cfg(feature = "codeview")] {
/// use field_model::analysis::sources::SourceFilter;
///
/// let mut graph = field_model::open("../fixtures/codeview/sample.pdb")?.graph()?;
/// SourceFilter::new().own(true).apply(&mut graph)?;
/// assert!(graph.types().any(|ty| ty.name() == "Player"));
/// # }
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SourceFilter {
    globs: Vec<SourceGlob>,
    own: bool,
    /// The folder that the relative paths of a dump count from, where another graph tells it.
    build_folder: Option<Folder>,
    /// What they count from otherwise, for a glob that is a whole path.
    current_folder: Option<Folder>,
}

#[derive(Clone, Debug)]
struct SourceGlob {
    text: String,
    /// The glob as a file and as a folder, and both again with `~` if it names a home folder.
    forms: Vec<WildMatch>,
}

impl SourceGlob {
    fn new(text: &str) -> Self {
        let start = if text.starts_with(['/', '\\']) {
            ""
        } else {
            "*"
        };
        let below_home = AbsolutePath::parse(text).and_then(|path| path.below_home());
        let mut forms = Vec::new();
        for path in [text].into_iter().chain(below_home.as_deref()) {
            let path = comparable_path(path).replace("/**/", "/*");
            forms.push(WildMatch::new(&format!("{start}{path}")));
            forms.push(WildMatch::new(&format!("{start}{path}/*")));
        }
        let text = text.to_owned();
        Self { text, forms }
    }

    fn matches(&self, path: &str) -> bool {
        let path = comparable_path(path);
        self.forms.iter().any(|form| form.matches(&path))
    }
}

impl SourceFilter {
    /// All types.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only types that are declared in a file which this or another such glob matches.
    ///
    /// The glob may leave out the leading folders, and may name a folder. `*` also matches `/`. Case does not count,
    /// and `/` and `\` are the same. A dump has paths from the build folder, which a glob that is a whole path takes
    /// to be the current one.
    #[must_use]
    pub fn source(mut self, glob: impl AsRef<str>) -> Self {
        self.globs.push(SourceGlob::new(glob.as_ref()));
        self.current_folder = Folder::current();
        self
    }

    /// The same filter, for a dump of a build in the folder that one of `graphs` was built in.
    pub(crate) fn built_like<'g>(&self, graphs: impl IntoIterator<Item = &'g Graph>) -> Self {
        let mut filter = self.clone();
        if !self.globs.is_empty() {
            filter.build_folder = graphs.into_iter().find_map(Graph::build_folder);
        }
        filter
    }

    fn is_declared_in(&self, definition: Definition<'_>, glob: &SourceGlob) -> bool {
        let (graph, source) = (definition.graph(), definition.source());
        let Some(folder) = source.as_ref().filter(|source| source.is_folder()) else {
            return self.is_in(graph, source, glob);
        };
        // Only the folder of its crate is known, so it may be in the file of any module around it.
        let name = without_arguments(&definition.source_name());
        let mut path = folder.file.to_string();
        let mut files = vec![format!("{path}lib.rs"), format!("{path}main.rs")];
        let scopes = name.rsplit_once("::").map_or("", |(scopes, _)| scopes);
        for module in scopes.split("::").skip(1).take(limits::TYPE_DEPTH) {
            path += module;
            files.extend([format!("{path}.rs"), format!("{path}/mod.rs")]);
            path.push('/');
        }
        files.into_iter().any(|file| {
            let file = file.into();
            self.is_in(graph, Some(SourceLine { file, line: 0 }), glob)
        })
    }

    fn is_in(&self, graph: &Graph, source: Option<SourceLine<'_>>, glob: &SourceGlob) -> bool {
        let Some(SourceLine { file, .. }) = source else {
            return false;
        };
        if glob.matches(&file) {
            return true;
        }
        let is_from_dump = graph.options().is_none();
        if !is_from_dump || is_absolute(file.as_bytes()) || file.starts_with('~') {
            return false;
        }
        let current_folder = self
            .current_folder
            .as_ref()
            .filter(|_| is_absolute(glob.text.as_bytes()));
        let folder = self.build_folder.as_ref().or(current_folder);
        folder.is_some_and(|folder| glob.matches(&folder.join(&file)))
    }

    /// Only the project's own types: see [`Definition::is_own`]. The assemblies of .NET, Mono and Unity have none.
    #[must_use]
    pub fn own(self, own: bool) -> Self {
        Self { own, ..self }
    }

    /// Whether it lets every type through.
    pub fn is_all(&self) -> bool {
        self.globs.is_empty() && !self.own
    }

    /// Whether it lets `definition` through. No glob matches a type whose source file is not recorded.
    pub fn accepts(&self, definition: Definition<'_>) -> bool {
        let in_globs = || {
            self.globs
                .iter()
                .any(|glob| self.is_declared_in(definition, glob))
        };
        let is_own = || definition.is_own() && !definition.graph().is_framework_assembly();
        (self.globs.is_empty() || in_globs()) && (!self.own || is_own())
    }

    /// As [`accepts`](Self::accepts), for a typedef.
    pub fn accepts_typedef(&self, typedef: Typedef<'_>) -> bool {
        self.accepts_symbol(typedef.ty().graph(), &typedef.name(), typedef.source())
    }

    /// As [`accepts`](Self::accepts), for a variable or a constant.
    pub fn accepts_global(&self, global: Global<'_>) -> bool {
        self.accepts_symbol(global.ty().graph(), &global.name(), global.source())
    }

    /// As [`accepts`](Self::accepts), for a function.
    pub fn accepts_function(&self, function: Function<'_>) -> bool {
        self.accepts_symbol(function.graph, &function.name(), function.source())
    }

    fn accepts_symbol(&self, graph: &Graph, name: &str, source: Option<SourceLine<'_>>) -> bool {
        let mut globs = self.globs.iter();
        let is_in_globs =
            self.globs.is_empty() || globs.any(|glob| self.is_in(graph, source.clone(), glob));
        is_in_globs && (!self.own || is_own_symbol(name, source) && !graph.is_framework_assembly())
    }

    /// As [`apply`](Self::apply), and narrows the typedefs, globals and functions of `graph` too. Its exports all stay,
    /// with what describes them, as a client may use any.
    pub fn apply_to_all(&self, graph: &mut Graph) -> Result<()> {
        if self.is_all() {
            return Ok(());
        }
        let functions = Vec::from_iter(
            graph
                .functions()
                .map(|function| self.accepts_function(function)),
        );
        let globals = Vec::from_iter(graph.globals().map(|global| self.accepts_global(global)));
        // A library of functions alone has no type of its own.
        if self.globs.len() > 1 || !functions.contains(&true) {
            self.require_matches([&*graph])?;
        }
        graph.retain(|ty| self.accepts(ty));
        let typedefs = graph
            .typedefs()
            .filter(|&typedef| self.keeps_typedef(typedef));
        graph.typedefs = typedefs.map(Typedef::id).collect();
        graph.retain_functions(functions);
        graph.retain_globals(globals);
        Ok(())
    }

    /// CodeView records no source for a typedef, so there the type that it leads to decides.
    fn keeps_typedef(&self, typedef: Typedef<'_>) -> bool {
        match (typedef.source(), reached(typedef.ty())) {
            (None, Some(named)) => self.accepts(named),
            _ => self.accepts_typedef(typedef),
        }
    }

    /// Narrows [`Graph::types`] to the types that it accepts. What those hold or point to stays in the graph.
    /// It is an error if [`require_matches`](Self::require_matches) gives one.
    pub fn apply(&self, graph: &mut Graph) -> Result<()> {
        if !self.is_all() {
            self.require_matches([&*graph])?;
            graph.retain(|ty| self.accepts(ty));
        }
        Ok(())
    }

    /// It is an error if one of its globs matches no type in any of `graphs`, or if it lets no type through, so that
    /// a misspelt glob cannot let a check pass.
    pub fn require_matches<'g>(&self, graphs: impl IntoIterator<Item = &'g Graph>) -> Result<()> {
        let graphs: Vec<_> = graphs.into_iter().collect();
        let (types, files) = (
            || graphs.iter().flat_map(|graph| graph.types()),
            files_named(&graphs),
        );
        let is_unmatched = |glob: &&SourceGlob| !types().any(|ty| self.is_declared_in(ty, glob));
        let message = match self.globs.iter().find(is_unmatched) {
            Some(glob) => match types()
                .find(|ty| ty.is_own() && ty.source().is_some())
                .or(types().next())
                .and_then(Definition::source)
            {
                Some(example) => format!(
                    "no type in {files} is declared in a file that matches `{}`; the files have paths such as {}",
                    glob.text, example.file
                ),
                None => {
                    format!(
                        "no source files are recorded for the types in {files}; choose them by name, or choose all that are the project's own"
                    )
                }
            },
            None if self.own && !types().any(|ty| self.accepts(ty)) => {
                format!("all chosen types in {files} belong to the toolchain or the system")
            }
            None => return Ok(()),
        };
        Err(Error::new(ErrorKind::NotFound, message))
    }
}
