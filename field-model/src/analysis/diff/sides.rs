//! Makes the two sides of a diff comparable.

use crate::Result;
use crate::graph::{Binding, Graph};

/// The two graphs, each with its exports and the dependencies that lie beside it, and laid out alike where their options allow.
///
/// A dump cannot be laid out anew, so the other side follows it.
pub(super) fn matched<'g>(old: &'g Graph, new: &'g Graph) -> Result<[&'g Graph; 2]> {
    let old = with_exports(with_own_dependencies(old)?)?;
    let new = with_exports(with_own_dependencies(new)?)?.laid_out_like(old)?;
    Ok([old.laid_out_like(new)?, new])
}

/// Whoever selected some types has not asked about the exports.
fn with_exports(graph: &Graph) -> Result<&Graph> {
    if graph.is_narrowed {
        Ok(graph)
    } else {
        graph.with_exports()
    }
}

/// A reference that served both sides would hide a change in what they depend on.
fn with_own_dependencies(graph: &Graph) -> Result<&Graph> {
    match graph.options() {
        Some(options) if graph.binding() != Binding::Offset && !options.references.is_empty() => {
            graph.read_again(&options.clone().prefer_neighbours(true))
        }
        _ => Ok(graph),
    }
}
