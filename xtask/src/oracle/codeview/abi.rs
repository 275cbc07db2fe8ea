//! The C++ ABIs that the generated classes are compiled for.

use crate::cpp::Arch;

/// A C++ ABI for which clang writes CodeView.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Abi {
    Msvc,
    /// That of the MinGW targets
    Itanium,
}

impl Abi {
    /// The flag that sets clang to it.
    pub(crate) fn target(self, arch: Arch) -> String {
        let system = if self == Self::Msvc {
            "pc-windows-msvc"
        } else {
            "w64-windows-gnu"
        };
        format!(
            "--target={}",
            arch.triple().replace("pc-windows-msvc", system)
        )
    }
}
