//! Chooses types by where they were declared.

use wildmatch::WildMatch;

use crate::graph::{Definition, Graph};
use crate::names::files_named;
use crate::names::toolchain::comparable_path;
use crate::{Error, ErrorKind, Result};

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
}

#[derive(Clone, Debug)]
struct SourceGlob {
    text: String,
    /// The glob as a file, and as a folder.
    forms: [WildMatch; 2],
}

impl SourceGlob {
    fn matches(&self, comparable_path: &str) -> bool {
        self.forms.iter().any(|form| form.matches(comparable_path))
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
    /// and `/` and `\` are the same.
    #[must_use]
    pub fn source(mut self, glob: impl AsRef<str>) -> Self {
        let text = glob.as_ref().to_owned();
        let path = comparable_path(&text).replace("/**/", "/*");
        let start = if text.starts_with(['/', '\\']) {
            ""
        } else {
            "*"
        };
        let forms = [format!("{start}{path}"), format!("{start}{path}/*")]
            .map(|form| WildMatch::new(&form));
        self.globs.push(SourceGlob { text, forms });
        self
    }

    /// Only the project's own types: see [`Definition::is_own`].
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
            path_of(definition)
                .is_some_and(|path| self.globs.iter().any(|glob| glob.matches(&path)))
        };
        (self.globs.is_empty() || in_globs()) && (!self.own || definition.is_own())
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
        let is_unmatched =
            |glob: &&SourceGlob| !types().filter_map(path_of).any(|path| glob.matches(&path));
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
                        "no source files are recorded for the types in {files}; choose them by name, or with --own"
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

fn path_of(definition: Definition<'_>) -> Option<String> {
    definition
        .source()
        .map(|source| comparable_path(&source.file))
}
