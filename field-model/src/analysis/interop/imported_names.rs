//! The functions whose prototypes a check needs.

use std::collections::BTreeSet;

use super::prototypes::exported_names;
use crate::graph::Graph;
use crate::{Error, Os, Result};

/// Each name by which the runtime may look for a function that some assemblies import.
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
            if assembly
                .functions()
                .all(|function| function.library().is_none())
            {
                return Err(Error::unsupported(
                    assembly.path(),
                    "this imports no function",
                ));
            }
            names.extend(assembly.functions().flat_map(exported_names));
        }
        Ok(Self(names))
    }

    /// The names, in order.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}
