//! Tells a project's own types from those of the toolchain and the system.
//!
//! The source file decides where it is known. .NET keeps none in an assembly, and a Rust type may have none, so there
//! the name decides. A type that neither settles counts as the project's: a check must rather look at too much.

use super::rust;
use crate::graph::{Definition, Graph, Language, SourceLine, Typedef};

/// Parts of the paths of the toolchains' and systems' files, in lower case and with forward slashes.
const FOLDERS: &[&str] = &[
    // The Windows SDK, Visual C++, and both as xwin unpacks them.
    "/windows kits/",
    "/microsoft sdks/",
    "/microsoft visual studio",
    "/vc/tools/msvc/",
    "/vc/include/",
    "/vc/atlmfc/",
    "/crt/include/",
    "/sdk/include/shared/",
    "/sdk/include/ucrt/",
    "/sdk/include/um/",
    "/sdk/include/winrt/",
    "/include/10.0.",
    // Microsoft's own build trees, which come with the objects of its static runtimes.
    "/binaries/amd64ret/inc/",
    "/binaries/arm64ret/inc/",
    "/binaries/x86ret/inc/",
    "/dd/vctools/",
    "/src/externalapis/",
    "/src/vctools/",
    "/minkernel/crts/",
    "/onecore/external/",
    "/onecore/internal/",
    "/vccrt/",
    // GCC, clang and their C++ libraries.
    "/include/c++/",
    "/lib/clang/",
    "/lib/gcc/",
    "/lib/gcc-cross/",
    "/lib64/clang/",
    "/lib64/gcc/",
    "/libgcc/",
    "/libstdc++-v3/",
    // MinGW.
    "-w64-mingw32/include/",
    "-w64-mingw32/sys-root/",
    "/clang64/include/",
    "/mingw-w64-crt/",
    "/mingw-w64-headers/",
    "/mingw-w64/include/",
    "/mingw32/include/",
    "/mingw64/include/",
    "/ucrt64/include/",
    // Linux and the BSDs, also under the system root of a cross compiler.
    "/usr/include/",
    "/usr/local/include/",
    "-linux-gnu/include/",
    "-linux-gnueabihf/include/",
    "-linux-musl/include/",
    "-none-eabi/include/",
    // macOS.
    ".sdk/system/",
    ".xctoolchain/",
    "/library/developer/commandlinetools/",
    "/system/library/frameworks/",
    // Rust's standard library.
    "/lib/rustlib/",
    "/rust/deps/",
    // What compilers write for the types that they predefine.
    "/predefined c++ ",
    "/<built-in>",
];

/// The crates of Rust's standard library whose types reach a user's program.
const RUST_CRATES: &[&str] = &[
    "alloc",
    "compiler_builtins",
    "core",
    "hashbrown",
    "panic_unwind",
    "proc_macro",
    "std",
    "std_detect",
    "unwind",
];

/// How the names of the C and C++ runtimes' types start.
const NATIVE_PREFIXES: &[&str] = &[
    "std::",
    "stdext::",
    "__gnu_cxx::",
    "__cxxabiv1::",
    "__vc_attributes::",
    "__builtin_",
    "__va_list",
    "__crt_",
    "__vcrt_",
    "__std_",
    "__stl_",
    "_crt_",
    "FH4::",
];

/// How the names of the types start that .NET compilers add to every assembly.
const MANAGED_PREFIXES: &[&str] = &["<", "Microsoft.CodeAnalysis.EmbeddedAttribute"];

/// The assemblies of .NET, Mono and Unity, each with all whose names go on after a dot.
const FRAMEWORK_ASSEMBLIES: &[&str] = &[
    "Accessibility",
    "DirectWriteForwarder",
    "Microsoft.AspNetCore",
    "Microsoft.CSharp",
    "Microsoft.Extensions",
    "Microsoft.JSInterop",
    "Microsoft.Net.Http.Headers",
    "Microsoft.VisualBasic",
    "Microsoft.Win32",
    "Mono.Android",
    "Mono.Posix",
    "Mono.Security",
    "PresentationCore",
    "PresentationFramework",
    "PresentationUI",
    "ReachFramework",
    "System",
    "Unity",
    "UnityEditor",
    "UnityEngine",
    "WindowsBase",
    "WindowsFormsIntegration",
    "mscorlib",
    "netstandard",
];

impl Definition<'_> {
    /// Whether it belongs to the project, and not to an SDK, a C or C++ runtime, the system's headers, Rust's standard
    /// library, a crate that Cargo downloaded or the compiler. Other libraries that the project uses count as its own.
    pub fn is_own(self) -> bool {
        let name = self.name();
        let bare = name
            .strip_prefix("`anonymous-namespace'::")
            .unwrap_or(&name);
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| bare.starts_with(prefix));
        match (self.language(), self.source()) {
            (Language::Rust, source) => {
                is_own_in_rust(&rust::as_source(&name))
                    && !source
                        .is_some_and(|source| is_cargo_download(&comparable_path(&source.file)))
            }
            (_, Some(source)) => !is_toolchain_file(&source.file),
            (Language::CSharp, None) => !starts(MANAGED_PREFIXES),
            (_, None) => !starts(NATIVE_PREFIXES),
        }
    }
}

impl Typedef<'_> {
    /// As [`Definition::is_own`].
    pub fn is_own(self) -> bool {
        is_own_symbol(&self.name(), self.source())
    }
}

/// As [`Definition::is_own`], for a typedef, a variable or a function.
pub(crate) fn is_own_symbol(name: &str, source: Option<SourceLine<'_>>) -> bool {
    match source {
        Some(source) => !is_toolchain_file(&source.file),
        None => !is_runtime_name(name),
    }
}

/// Whether a native type that is known by its name alone belongs to the C or C++ runtime.
pub(crate) fn is_runtime_name(name: &str) -> bool {
    NATIVE_PREFIXES
        .iter()
        .any(|prefix| name.starts_with(prefix))
}

/// `path` in lower case, with forward slashes, a leading one, and no `.` or `..` between them. Compilers record
/// paths such as `/usr/bin/../lib/gcc/x86_64-linux-gnu/12/../../../../include/c++/12/vector`.
pub(crate) fn comparable_path(path: &str) -> String {
    let mut steps = Vec::new();
    for step in path
        .split(['/', '\\'])
        .filter(|step| !["", "."].contains(step))
    {
        if step != ".." || steps.pop_if(|last| *last != "..").is_none() {
            steps.push(step);
        }
    }
    format!("/{}", steps.join("/").to_lowercase())
}

pub(crate) fn is_toolchain_file(path: &str) -> bool {
    let path = comparable_path(path);
    FOLDERS.iter().any(|folder| path.contains(folder)) || is_cargo_download(&path)
}

/// Whether a [`comparable_path`] lies where Cargo unpacks a registry's crates or checks out a git dependency.
fn is_cargo_download(path: &str) -> bool {
    ["/registry/src/", "/git/checkouts/"].iter().any(|folder| {
        let after = path.rsplit_once(folder).map(|(_, after)| after);
        let source = after.and_then(|after| after.split('/').next());
        source.is_some_and(|source| without_cargo_hash(source).is_some())
    })
}

/// `serde` for `serde-0123456789abcdef`.
pub(crate) fn without_cargo_hash(name: &str) -> Option<&str> {
    let (name, hash) = name.rsplit_once('-')?;
    (hash.len() == 16 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(name)
}

impl Graph {
    /// Whether it is an assembly of .NET itself, of Mono or of Unity, by the name of its file.
    pub(crate) fn is_framework_assembly(&self) -> bool {
        if self.language() != Language::CSharp {
            return false;
        }
        let name = self
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        FRAMEWORK_ASSEMBLIES.iter().any(|known| {
            let rest = name.strip_prefix(known);
            rest.is_some_and(|rest| rest.starts_with('.'))
        })
    }
}

/// A type that starts with no crate's name is built in: a tuple, a slice, a reference or a trait object.
pub(crate) fn is_own_in_rust(name: &str) -> bool {
    name.split_once("::").is_some_and(|(first, _)| {
        !first.is_empty()
            && first.chars().all(|c| c.is_alphanumeric() || c == '_')
            && !RUST_CRATES.contains(&first)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_of_toolchains_and_systems_are_known() {
        let paths = [
            r"C:\Program Files (x86)\Windows Kits\10\Include\10.0.26100.0\um\winnt.h",
            r"C:\BuildTools\VC\Tools\MSVC\14.44.35207\include\vector",
            r"minkernel\crts\ucrt\inc\corecrt.h",
            "/usr/bin/../lib/gcc/x86_64-linux-gnu/12/../../../../include/c++/12/bits/stl_vector.h",
            "/usr/include/x86_64-linux-gnu/bits/types/struct_FILE.h",
            "/usr/lib/llvm-19/lib/clang/19/include/__stddef_max_align_t.h",
            "/usr/x86_64-w64-mingw32/include/winnt.h",
            "/usr/local/cargo/registry/src/example.com-0123456789abcdef/log-0.4.1/src/lib.rs",
            r"C:\Users\a\.cargo\git\checkouts\log-0123456789abcdef\1a2b3c4\src\lib.rs",
            "/Applications/Xcode.app/Contents/Developer/Platforms/MacOSX.platform/Developer/SDKs/MacOSX.sdk/usr/include/_stdio.h",
            "/Library/Developer/CommandLineTools/usr/include/c++/v1/string",
        ];
        for path in paths {
            assert!(is_toolchain_file(path), "{path}");
        }
    }

    #[test]
    fn files_of_projects_are_not_taken_for_them() {
        let paths = [
            r"C:\Users\a\Documents\Visual Studio 2022\Projects\game\player.h",
            r"D:\a\_work\1\s\src\win\conpty.cc",
            "/usr/include/../src/game/include/player.h",
            "include/linux/sched.h",
            "sdk/include/game.h",
            "/home/a/shop/registry/src/http-client/mod.rs",
        ];
        for path in paths {
            assert!(!is_toolchain_file(path), "{path}");
        }
    }

    #[test]
    fn a_rust_type_belongs_to_the_crate_that_it_starts_with() {
        assert!(
            is_own_in_rust("app::Queue<alloc::string::String>")
                && is_own_in_rust("core_graphics::Point")
        );
        for name in [
            "core::option::Option<app::Queue>",
            "&[app::Queue]",
            "(u8, app::Queue)",
            "dyn app::Job",
            "()",
        ] {
            assert!(!is_own_in_rust(name), "{name}");
        }
    }
}
