//! Classes that a file holds by value and only declares, as compilers leave `std::ofstream` to its library.
//!
//! `uses` finds them, and `libraries` the debug files that may define them. `fit` tells whether a definition has the
//! size that the file leaves room for, and `adoption` puts it into the graph.

mod adoption;
mod fit;
mod libraries;
mod uses;

use self::fit::Fit;
use self::libraries::Reader;
use self::uses::DeclaredClasses;
use crate::Options;
use crate::graph::{Binding, Graph};
use crate::import::Importer;
use crate::input::Input;

/// Gives `graph`, which was read from `input`, the definitions that it lacks and that a library has.
pub(super) fn define(
    graph: &mut Graph,
    input: &Input,
    options: &Options,
    importer: &dyn Importer,
    read: Reader<'_>,
) {
    if graph.binding() != Binding::Offset || graph.opened.is_none() || options.library_depth == 0 {
        return;
    }
    let needed = importer.libraries(input, options);
    if needed.is_empty() && options.references.is_empty() {
        return;
    }
    let declared = DeclaredClasses::of(graph, options.globals);
    if declared.classes.is_empty() {
        return;
    }
    let mut search = libraries::Search::new(graph, options, &declared, read);
    search.add_references();
    for library in &needed {
        search.add_needed(library);
    }
    let (libraries, mut notes) = search.finish();
    let mut chosen = Vec::new();
    if !libraries.is_empty() {
        let symbols = match declared.has_variables() {
            true => importer.public_symbols(input, options).unwrap_or_default(),
            false => Vec::new(),
        };
        chosen = Fit::new(graph, &declared, &libraries, &symbols).choose(&mut notes);
    }
    let refused = declared.names_not_in(&chosen);
    if !refused.is_empty() {
        graph.warnings.append(&notes);
    }
    for (position, library) in libraries.iter().enumerate() {
        let own = Vec::from_iter(chosen.iter().filter(|choice| choice.library == position));
        if !own.is_empty() {
            let roots = own
                .iter()
                .filter_map(|choice| library.definition(choice.definition));
            let others = chosen.iter().filter(|choice| choice.library != position);
            let mut reserved = refused.clone();
            reserved.extend(others.map(|choice| choice.name.clone()));
            adoption::adopt(graph, library, &Vec::from_iter(roots), &reserved);
        }
    }
}
