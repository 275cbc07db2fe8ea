//! Checks of fieldmodel's answers against independent witnesses.

pub(crate) mod codeview;
mod exports;

use anyhow::Result;
use clap::Subcommand;

/// A witness to ask.
#[derive(Subcommand)]
pub(crate) enum Check {
    /// Corpus PDBs against llvm-pdbutil, and generated C++ classes against clang
    Codeview,
    /// Each export in the hands of the tool that it is for
    Exports {
        /// Run only these parts
        parts: Vec<exports::Part>,
    },
}

impl Check {
    pub(crate) fn run(self) -> Result<()> {
        match self {
            Self::Codeview => codeview::check(),
            Self::Exports { parts } => exports::check(&parts),
        }
    }
}
