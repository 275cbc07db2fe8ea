//! Checks of fieldmodel's answers against independent witnesses.

pub(crate) mod codeview;

use anyhow::Result;
use clap::Subcommand;

/// A witness to ask.
#[derive(Subcommand)]
pub(crate) enum Check {
    /// Corpus PDBs against llvm-pdbutil, and generated C++ classes against clang
    Codeview,
}

impl Check {
    pub(crate) fn run(self) -> Result<()> {
        match self {
            Self::Codeview => codeview::check(),
        }
    }
}
