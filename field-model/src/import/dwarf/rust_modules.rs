//! The files that hold the functions of each Rust module.

use foldhash::HashSet;

use super::item::{Flags, Tag};
use super::nodes::Nodes;
use crate::import::rust_sources::ModuleFiles;
use crate::names::template::without_arguments;
use crate::names::toolchain::is_own_in_rust;

impl Nodes<'_, '_> {
    pub(super) fn module_files(&mut self) -> ModuleFiles {
        let (merged, mut modules) = (self.merged, ModuleFiles::default());
        let (mut seen, mut name) = (HashSet::default(), Vec::new());
        for (_, function) in merged.all() {
            if function.tag != Tag::Function || function.declared.file == 0 {
                continue;
            }
            let scope = merged.get(function.scope);
            let Some((index, scope)) = scope.filter(|(_, scope)| scope.has(Flags::RUST)) else {
                continue;
            };
            if !seen.insert((index, function.at.unit, function.declared.file)) {
                continue;
            }
            merged.full_name(index, &mut name);
            let path = without_arguments(&crate::text::lossy(&name));
            if !is_own_in_rust(&format!("{path}::")) {
                continue;
            }
            let source = self.source(function.at.unit, function.declared);
            let file = self.graph.text(source.file);
            modules.add(&path, &file, scope.tag != Tag::Namespace);
        }
        modules
    }
}
