//! The functions whose prototypes a check needs.

use std::collections::BTreeSet;

use super::function_pointers::undecorated_names;
use super::native_file::{probed_names, undecorated};
use crate::graph::Graph;
use crate::{Error, Os, Result};

/// Each name by which the runtime may look for a function that some assemblies import, and each that one of their
/// function pointers may be named for.
#[derive(Clone, Debug)]
pub struct ImportedNames(BTreeSet<String>);

impl ImportedNames {
    /// It is an error if one of `assemblies` imports nothing.
    pub fn of(assemblies: &[&Graph]) -> Result<Self> {
        let mut names = BTreeSet::new();
        for &(mut assembly) in assemblies {
            if let Some(options) = assembly.options() {
                // Windows tries more names for an import than other systems, so its names serve them all.
                let os = options.os.unwrap_or(Os::Windows);
                assembly = assembly.read_again(&options.clone().os(os).functions(true))?;
            }
            let own = names_in(assembly);
            if own.is_empty() {
                let cause = "this imports no function";
                return Err(Error::unsupported(assembly.path(), cause));
            }
            names.extend(own);
        }
        Ok(Self(names))
    }

    /// The names, in order.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

fn names_in(assembly: &Graph) -> Vec<String> {
    let mut names = Vec::new();
    for import in assembly.functions() {
        if import.library().is_some() {
            let probed = probed_names(import);
            names.extend(probed.iter().map(|name| undecorated(name).to_owned()));
        }
    }
    for pointer in assembly.function_pointers() {
        if !pointer.is_callback() {
            let own = pointer.entry_point();
            names.extend(undecorated_names(&own).into_iter().map(str::to_owned));
        }
    }
    names
}
