//! Which exports, variables and typedefs the queries of a diff name.

use foldhash::HashSet;

use crate::graph::{ExportedSymbol, Graph};
use crate::names::query::{Query, short_name};

/// Without any query, all are chosen.
#[derive(Default)]
pub(super) struct Names {
    exact: HashSet<String>,
    globs: Vec<String>,
}

impl Names {
    pub(super) fn new(queries: &[String]) -> Self {
        let mut names = Self::default();
        for query in queries {
            if query.contains(['*', '?']) {
                names.globs.push(query.clone());
            }
            // Microsoft's decorated names start with a question mark.
            names.exact.insert(query.clone());
        }
        names
    }

    pub(super) fn is_all(&self) -> bool {
        self.exact.is_empty()
    }

    /// Whether a query is this full or short name, or a glob that matches it.
    pub(super) fn is_asked(&self, name: &str) -> bool {
        self.exact.contains(name)
            || self.exact.contains(short_name(name))
            || self.globs.iter().any(|glob| Query::new(glob).matches(name))
    }

    /// A class stands for its methods and its static fields.
    pub(super) fn includes(&self, symbol: ExportedSymbol<'_>) -> bool {
        if self.is_all() || self.exact.contains(&*symbol.name()) {
            return true;
        }
        let name = match (symbol.function(), symbol.global()) {
            (Some(function), _) => function.name(),
            (_, Some(global)) => global.name(),
            _ => symbol.name(),
        };
        let scope = name
            .strip_suffix(short_name(&name))
            .and_then(|scope| scope.strip_suffix("::"));
        self.is_asked(&name) || scope.is_some_and(|scope| self.is_asked(scope))
    }

    fn includes_any_export(&self, graph: &Graph) -> bool {
        graph
            .exports()
            .is_some_and(|table| table.symbols().any(|symbol| self.includes(symbol)))
    }

    /// Whether a query names an export or a typedef of `graph`.
    pub(super) fn finds_any(&self, graph: &Graph) -> bool {
        self.includes_any_export(graph)
            || graph
                .typedefs()
                .any(|typedef| self.is_asked(&typedef.name()))
    }
}
