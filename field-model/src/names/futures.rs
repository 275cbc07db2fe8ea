//! Finds the future of a Rust method by the name of its type. rustc records only the number of the `impl` block.

use foldhash::HashSet;

use super::query::{Query, short_name};
use super::rust::{async_function, pointee_name};
use super::template::{without_arguments, written_arguments};
use crate::graph::{Definition, Graph};
use crate::limits;

impl Graph {
    /// The futures that `Type::method` names. The `self` of any async method tells the type of its whole `impl` block.
    pub(crate) fn method_futures(&self, query: &str) -> Vec<Definition<'_>> {
        let Some((owner, method)) = query.rsplit_once("::") else {
            return Vec::new();
        };
        let owner = Query::new(owner);
        let (mut blocks, mut candidates) = (HashSet::default(), Vec::new());
        for future in self.types().filter(|ty| ty.is_future()) {
            let name = future.source_name();
            let Some((block, function)) = async_function(&name).and_then(split_method) else {
                continue;
            };
            if receiver(future).is_some_and(|ty| owner.matches(&ty)) {
                blocks.insert(block.to_owned());
            }
            if function == method {
                candidates.push((block.to_owned(), future));
            }
        }
        candidates.retain(|(block, _)| blocks.contains(block));
        candidates.into_iter().map(|(_, future)| future).collect()
    }
}

/// `app::{impl#0}::run` or `app::impl$0::run` as its block and its own name.
fn split_method(function: &str) -> Option<(&str, &str)> {
    let (block, name) = function.rsplit_once("::")?;
    let last = short_name(block);
    (last.starts_with("{impl#") || last.starts_with("impl$")).then_some((block, name))
}

/// The name of the type that a future's `self` is or points to.
fn receiver(future: Definition<'_>) -> Option<String> {
    const WRAPPERS: [&str; 3] = ["alloc::sync::Arc", "alloc::rc::Rc", "core::pin::Pin"];
    let mut fields = future.variants().next()?.fields();
    let written = fields
        .find(|field| field.name() == "self")?
        .ty()
        .to_string();
    let mut name = written.as_str();
    for _ in 0..limits::TYPE_DEPTH {
        if let Some(target) = pointee_name(name) {
            name = target;
        } else if WRAPPERS.contains(&without_arguments(name).as_str()) {
            name = written_arguments(name).next()?;
        } else {
            break;
        }
    }
    Some(name.to_owned())
}
