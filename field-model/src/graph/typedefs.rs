//! Other names for definitions. They lie apart from the types, so they are read only when a name is not found.

use std::sync::OnceLock;

use super::{Definition, Graph, TypeId};
use crate::open::File;

#[derive(Default)]
pub(crate) struct Typedefs {
    /// The file of a whole graph. The ids of a selection are not those that its importer would give.
    file: Option<File>,
    /// Sorted, each once.
    names: OnceLock<Vec<(String, TypeId)>>,
}

impl Typedefs {
    pub(crate) fn of(file: &File) -> Self {
        Self { file: Some(file.clone()), names: OnceLock::new() }
    }
}

impl Graph {
    /// Each typedef that gives a definition a name that is not its own.
    pub(crate) fn typedefs(&self) -> impl Iterator<Item = (&str, Definition<'_>)> {
        let names = self.typedefs.names.get_or_init(|| {
            let Some(File { input, options, importer }) = &self.typedefs.file else { return Vec::new() };
            let renames = |(name, id): (String, TypeId)| {
                let definition = self.definition(id).filter(|definition| definition.name() != name)?;
                Some((name, definition.id()))
            };
            // The same headers gave this graph, so they can be read.
            let all = importer.typedefs(input, options).unwrap_or_default();
            let mut names: Vec<_> = all.into_iter().filter_map(renames).collect();
            names.sort_unstable();
            names.dedup();
            names
        });
        names.iter().filter_map(|(name, id)| Some((name.as_str(), self.definition(*id)?)))
    }
}
