//! The choices that decide what a file's graph holds.

use std::path::{Path, PathBuf};

use crate::downloads::{DownloadEvent, Downloads};
use crate::keyword::keywords;
use crate::resolver::{Resolver, SharedResolver};
use crate::{Error, ErrorKind, Result, limits};

keywords! {
    /// A processor that types are laid out for.
    #[derive(Default)]
    pub enum Target {
        /// x86-64.
        #[default]
        X64 = "x64",
        /// 32-bit x86.
        X86 = "x86",
        /// AArch64.
        Arm64 = "arm64",
        /// 32-bit Arm.
        Arm32 = "arm32",
    }
}

impl Target {
    /// The size of a pointer, in bytes.
    pub fn pointer_size(self) -> u8 {
        match self {
            Self::X64 | Self::Arm64 => 8,
            Self::X86 | Self::Arm32 => 4,
        }
    }
}

keywords! {
    /// Which of a .NET type's two layouts is wanted.
    #[derive(Default)]
    pub enum View {
        /// As the runtime holds it in memory.
        #[default]
        Managed = "managed",
        /// As native code receives it: `Marshal.SizeOf` and `Marshal.OffsetOf`.
        Marshalled = "marshalled",
    }
}

keywords! {
    /// An operating system, on which the marshalled view of .NET types depends.
    pub enum Os {
        /// It has COM, and `CharSet.Auto` means UTF-16.
        Windows = "windows",
        /// Linux, macOS and the rest: no COM, and `CharSet.Auto` means UTF-8.
        Unix = "unix",
    }
}

keywords! {
    /// A runtime that .NET types are laid out for.
    #[derive(Default)]
    pub enum Runtime {
        /// .NET 8.
        Net8 = "net8",
        /// .NET 9.
        Net9 = "net9",
        /// .NET 10.
        #[default]
        Net10 = "net10",
        /// .NET 11, which adds extended layout.
        Net11 = "net11",
        /// Mono, which Unity embeds.
        Mono = "mono",
    }
}

/// How to open a file. [`open`](crate::open::open) uses the defaults.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Options {
    pub(crate) view: View,
    /// Whether `view` was chosen, and so does not follow the file that this one is compared with.
    pub(crate) has_view: bool,
    pub(crate) target: Target,
    /// Whether `target` overrules the processor that an assembly is built for.
    pub(crate) has_target: bool,
    pub(crate) os: Option<Os>,
    pub(crate) runtime: Option<Runtime>,
    pub(crate) default_runtime: Option<Runtime>,
    pub(crate) references: Vec<PathBuf>,
    pub(crate) prefer_neighbours: bool,
    pub(crate) symbols: Vec<PathBuf>,
    pub(crate) resolvers: Vec<SharedResolver>,
    pub(crate) downloads: Downloads,
    /// Through how many libraries, one needing the next, the definition of a class may still be sought.
    pub(crate) library_depth: u8,
    pub(crate) default_search: bool,
    pub(crate) installed_dotnet: bool,
    pub(crate) functions: bool,
    pub(crate) source_lines: bool,
    pub(crate) exports: bool,
    pub(crate) only_exported: bool,
    pub(crate) generic_instances: bool,
    pub(crate) globals: bool,
    pub(crate) public_symbols: bool,
    pub(crate) keep_private: bool,
}

impl Default for Options {
    fn default() -> Self {
        let (view, target) = Default::default();
        Self {
            view,
            target,
            has_view: false,
            has_target: false,
            os: None,
            runtime: None,
            default_runtime: None,
            references: Vec::new(),
            prefer_neighbours: false,
            symbols: Vec::new(),
            resolvers: Vec::new(),
            downloads: Downloads::default(),
            library_depth: limits::LIBRARY_DEPTH,
            default_search: true,
            installed_dotnet: true,
            functions: false,
            source_lines: false,
            exports: false,
            only_exported: false,
            generic_instances: false,
            globals: true,
            public_symbols: false,
            keep_private: false,
        }
    }
}

impl Options {
    /// The managed view, for the runtime and the processor that the file is built for, with no extra places to search.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the layout of .NET types.
    #[must_use]
    pub fn view(self, view: View) -> Self {
        Self {
            view,
            has_view: true,
            ..self
        }
    }

    /// Chooses the processor that .NET types are laid out for. By default it is the one that the assembly is built
    /// for, or x64 if it runs on any. A PDB records its own.
    #[must_use]
    pub fn target(self, target: Target) -> Self {
        Self {
            target,
            has_target: true,
            ..self
        }
    }

    /// Chooses the runtime that .NET types are laid out for. By default it is the one that the assembly is built for.
    #[must_use]
    pub fn runtime(self, runtime: Runtime) -> Self {
        Self {
            runtime: Some(runtime),
            ..self
        }
    }

    /// Chooses the runtime only for an assembly that is built for no [`Runtime`] in particular, as a .NET Standard
    /// library is.
    #[must_use]
    pub fn default_runtime(self, runtime: Runtime) -> Self {
        Self {
            default_runtime: Some(runtime),
            ..self
        }
    }

    /// Chooses the system that .NET types are marshalled on. By default it is Windows for x86 and Unix for arm32, as
    /// .NET has no other for them, and otherwise the one that this runs on.
    #[must_use]
    pub fn os(self, os: Os) -> Self {
        Self {
            os: Some(os),
            ..self
        }
    }

    pub(crate) fn is_windows(&self) -> bool {
        match (self.os, self.target) {
            (Some(os), _) => os == Os::Windows,
            (None, Target::X86) => true,
            (None, Target::Arm32) => false,
            (None, Target::X64 | Target::Arm64) => cfg!(windows),
        }
    }

    /// The system that the layouts depend on, if they do.
    pub(crate) fn marshalling_system(&self) -> Option<Os> {
        (self.view == View::Marshalled).then(|| {
            if self.is_windows() {
                Os::Windows
            } else {
                Os::Unix
            }
        })
    }

    /// Adds a file or folder in which referenced assemblies and images are sought, before the file's own folder.
    ///
    /// For native code it is a debug file, or a folder of them. A class that the file holds by value and only declares
    /// is taken from there, if its size fits.
    #[must_use]
    pub fn reference(mut self, path: impl Into<PathBuf>) -> Self {
        self.references.push(path.into());
        self
    }

    /// Whether the assemblies and images beside a file are used before those of any [`reference`](Self::reference).
    /// By default they come after. Two builds that are compared need this, so that each has its own dependencies.
    #[must_use]
    pub fn prefer_neighbours(self, prefer_neighbours: bool) -> Self {
        Self {
            prefer_neighbours,
            ..self
        }
    }

    /// Adds a place in which a PDB or a debug file is sought: the file itself, a flat folder, a symbol store, or an
    /// unpacked debug package.
    ///
    /// With the feature `download` it may be the URL of a symbol server or of debuginfod, or a symbol path such as
    /// `srv*CACHE*URL`. A server is asked only for what is not at hand, and learns which build is being looked at.
    #[must_use]
    pub fn symbols(mut self, path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        match path.to_str().filter(|text| Downloads::is_server(text)) {
            Some(server) => self.downloads.servers.push(server.to_owned()),
            None => self.symbols.push(path),
        }
        self
    }

    /// Whether the servers in `_NT_SYMBOL_PATH` and `DEBUGINFOD_URLS` are asked for what is not at hand. By default
    /// they are not. It needs the feature `download`.
    #[must_use]
    pub fn download(mut self, download: bool) -> Self {
        self.downloads.from_environment = download;
        self
    }

    /// Has `observer` told how each download goes. It is called on the thread that downloads.
    #[must_use]
    pub fn download_observer(
        mut self,
        observer: impl Fn(DownloadEvent<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.downloads.observe(Box::new(observer));
        self
    }

    /// Adds a [resolver](crate::resolve), which is asked for every companion file before any folder is searched.
    #[must_use]
    pub fn resolver(mut self, resolver: impl Resolver + 'static) -> Self {
        self.resolvers.push(SharedResolver::new(resolver));
        self
    }

    /// Whether companion files are also sought in places that no option names: beside the file, at the paths that it
    /// records, in the system's folders of symbols, and in an installed .NET. They are by default.
    #[must_use]
    pub fn default_search(self, default_search: bool) -> Self {
        Self {
            default_search,
            ..self
        }
    }

    /// Whether an installed .NET or Mono is searched for references. It is by default.
    #[must_use]
    pub fn installed_dotnet(self, installed_dotnet: bool) -> Self {
        Self {
            installed_dotnet,
            ..self
        }
    }

    /// Whether a whole graph holds the program's [functions](crate::Graph::functions). By default it does not, as
    /// reading them takes time.
    #[must_use]
    pub fn functions(self, functions: bool) -> Self {
        Self { functions, ..self }
    }

    /// Whether a whole .NET graph says where its structs, enums, layout classes and imports are declared. That needs
    /// the assembly's portable PDB for the files, and their text for the lines. By default it does not.
    #[must_use]
    pub fn source_lines(self, source_lines: bool) -> Self {
        Self {
            source_lines,
            ..self
        }
    }

    /// Whether a whole graph holds the program's [exports](crate::Graph::exports), the functions and variables that
    /// describe them, and what decides how its classes are [passed](crate::Definition::special_members). By default it
    /// does not, as reading them takes time.
    #[must_use]
    pub fn exports(self, exports: bool) -> Self {
        Self { exports, ..self }
    }

    /// Whether a whole graph lists only its exports and [what they reach](crate::Graph::exported). That is quicker than
    /// [`Graph::retain_exported`](crate::Graph::retain_exported), and likewise an error if the exports are unknown.
    #[must_use]
    pub fn only_exported(self, only_exported: bool) -> Self {
        Self {
            only_exported,
            ..self
        }
    }

    pub(crate) fn wants_exports(&self) -> bool {
        self.exports || self.only_exported
    }

    /// Whether a whole .NET graph also lists the generic instances that the assembly uses, such as
    /// `KeyValuePair<byte, long>`, and those that their fields use. By default it lists only definitions.
    #[must_use]
    pub fn generic_instances(self, generic_instances: bool) -> Self {
        Self {
            generic_instances,
            ..self
        }
    }

    /// Whether a whole graph needs the program's typedefs, variables and constants. It does by default. If not, they may
    /// be left out, which spares reading a PDB's symbols. Its static members then have no values, and the
    /// [discriminants](crate::graph::Discriminant) of its Rust enums are unknown.
    #[must_use]
    pub fn globals(self, globals: bool) -> Self {
        Self { globals, ..self }
    }

    /// Whether the globals of a whole graph include the [symbols without types](crate::graph::GlobalKind::Public). A
    /// stripped PDB or program then gives a graph of those alone. By default they do not.
    #[must_use]
    pub fn public_symbols(self, public_symbols: bool) -> Self {
        Self {
            public_symbols,
            ..self
        }
    }

    /// Whether the pages, dumps and SARIF logs of its graphs keep what is private. By default they give a project's
    /// sources from its build folder, write any other home folder as `~`, and leave out the values of string constants
    /// that other assemblies cannot see. The graph itself always has everything.
    #[must_use]
    pub fn keep_private(self, keep_private: bool) -> Self {
        Self {
            keep_private,
            ..self
        }
    }

    /// The files and folders that it adds to the search for other files.
    pub(crate) fn places(&self) -> impl Iterator<Item = &Path> {
        self.references
            .iter()
            .chain(&self.symbols)
            .map(PathBuf::as_path)
    }

    pub(crate) fn check_places(&self) -> Result<()> {
        if self.downloads.is_on() && !cfg!(feature = "download") {
            let why = "a server is to be asked, and this build lacks the `download` feature";
            return Err(Error::new(ErrorKind::Unsupported, why));
        }
        self.places()
            .find(|path| !path.exists())
            .map_or(Ok(()), |missing| {
                Err(Error::in_file(
                    ErrorKind::Io(std::io::ErrorKind::NotFound),
                    missing,
                    "no such file or folder",
                ))
            })
    }
}
