//! Checks of fieldmodel's answers against independent tools.

mod advice;
mod answers;
mod bindings;
mod btf;
pub(crate) mod clr;
pub(crate) mod codeview;
mod codeview_round_trip;
mod diff;
pub(crate) mod dwarf;
mod ecma335;
mod exports;
mod guest;
mod interop;
mod libraries;
mod nano;
mod python;
mod servers;
pub(crate) mod values;
mod volatility;
mod windows;

use anyhow::Result;
use clap::Subcommand;

/// A check to run.
#[derive(Subcommand)]
pub(crate) enum Check {
    /// The smaller orders of the kernel's and LLVM's types, compiled after their own headers
    Advice(advice::Arguments),
    /// `show`, `show --reorder` and `at` against clang, and every question on real files
    Answers,
    /// `interop` on generated bindings with seeded faults, and its advice against real calls through .NET
    Bindings(bindings::Arguments),
    /// The BTF of Debian's kernel and modules against bpftool, and against their DWARF
    Btf(btf::Arguments),
    /// Corpus PDBs against llvm-pdbutil, and generated C++ classes against clang
    Codeview(codeview::Arguments),
    /// nanoFramework images against the metadata processor's tables and stubs, and their links
    Nano,
    /// `diff` against old clients, on seeded changes to C++ and C# types, and on builds that must not differ
    Diff(diff::Arguments),
    /// DWARF against gdb and pahole on real files, and against clang on generated classes
    Dwarf(dwarf::Arguments),
    /// The shared framework and the Win32 WinMD against System.Reflection.Metadata
    Ecma335,
    /// `interop` of the Win32 WinMD against the MSVC-built PDBs, with a cause for each mismatch
    Interop,
    /// Classes taken from libstdc++'s debug file, against builds in which the compiler describes them itself
    Libraries,
    /// Downloads against debuginfod and its client, and through TLS and proxies, all on loopback
    Servers {
        /// It already runs in a network of its own
        #[arg(long, hide = true)]
        isolated: bool,
    },
    /// Each export in the hands of the tool that it is for
    Exports {
        /// Run only these parts
        parts: Vec<exports::Consumer>,
        /// Give the compilers and Volatility only the samples whose names start so
        #[arg(long, value_name = "NAME", value_delimiter = ',')]
        only: Vec<String>,
    },
    /// .NET layouts of the shared framework and of generated types against the running runtime
    Clr(clr::Arguments),
    /// `read` on minidumps and core files of generated programs and on a kernel, against themselves and debuggers
    Values(values::Arguments),
    /// Every Linux plugin of Volatility on a kernel in QEMU, with the tables from its DWARF and from its BTF
    Volatility(volatility::Arguments),
    /// The wheels, the source package and the git URL, each installed outside the checkout; run `dist --windows` first
    Python(python::Arguments),
    /// The examples of the README and the guide, with the Windows build under Wine
    Windows {
        /// The Cargo profile to build it with
        #[arg(long, default_value = "release")]
        profile: String,
    },
}

impl Check {
    pub(crate) fn run(self) -> Result<()> {
        match self {
            Self::Advice(arguments) => advice::check(&arguments),
            Self::Answers => answers::check(),
            Self::Bindings(arguments) => bindings::check(&arguments),
            Self::Btf(arguments) => btf::check(&arguments),
            Self::Volatility(arguments) => volatility::check(&arguments),
            Self::Codeview(arguments) => codeview::check(&arguments),
            Self::Libraries => libraries::check(),
            Self::Servers { isolated } => servers::check(isolated),
            Self::Nano => nano::check(),
            Self::Exports { parts, only } => exports::check(&parts, &only),
            Self::Clr(arguments) => clr::check(arguments),
            Self::Dwarf(arguments) => dwarf::check(&arguments),
            Self::Values(arguments) => values::check(&arguments),
            Self::Python(arguments) => python::check(&arguments),
            Self::Windows { profile } => windows::check(&profile),
            Self::Ecma335 => ecma335::check(),
            Self::Interop => interop::check(),
            Self::Diff(arguments) => diff::check(&arguments),
        }
    }
}
