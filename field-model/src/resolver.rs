//! The interface by which one file leads to another. [`crate::resolve`] has its implementations.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::keyword::keywords;

/// Finds the companions of a file: its PDB or debug file, its split units, and the assemblies that it references.
///
/// A resolver only offers files. Each is checked against the id that was asked for, where the format has one, so it
/// does no harm to offer the wrong build.
pub trait Resolver: Send + Sync {
    /// The files that may be the one that `request` asks for, the likeliest first.
    fn candidates(&self, request: &Request) -> Vec<Candidate>;

    /// More candidates, which are unlikely or costly to find. They are asked for only if the first ones do not serve.
    fn last_resorts(&self, _request: &Request) -> Vec<Candidate> {
        Vec::new()
    }
}

keywords! {
    /// The sorts of file that a [`Resolver`] is asked for.
    pub enum FileKind {
        /// The PDB of an EXE or DLL, or the type server of an object. Its id is the GUID and then the age.
        Pdb = "pdb",
        /// The object of a precompiled header, which holds the first types of another object.
        PrecompiledObject = "precompiled_object",
        /// The DWARF that was stripped from a program. Its id is the build id.
        DebugFile = "debug_file",
        /// The file in a dSYM bundle, which has its program's name. Its id is the UUID.
        Dsym = "dsym",
        /// The file that dwz moved shared types to. Its id is the build id, or DWARF 5's checksum.
        Alternate = "alternate",
        /// A `.dwp` package of split units.
        Package = "package",
        /// A `.dwo` file. Its id is that of its unit.
        SplitUnit = "split_unit",
        /// A program or library that a dump lists. Its id is the build id, the UUID, or the time stamp and then the size.
        Program = "program",
        /// A member of a thin archive.
        ArchiveMember = "archive_member",
        /// A .NET assembly or module, by its name without an extension.
        Assembly = "assembly",
        /// A nanoFramework image, by the name of its assembly.
        NanoImage = "nano_image",
        /// Any `.deps.json`, which may say what the assembly that is named runs on.
        DependencyManifest = "dependency_manifest",
        /// A source file that a portable PDB names.
        Source = "source",
        /// The DLL or EXE that a PDB was linked with, for its exports. It has the PDB's name with another extension.
        ExportingImage = "exporting_image",
        /// The Linux kernel, or its BTF alone, whose types a module's split BTF continues.
        Kernel = "kernel",
        /// A shared library that a program needs, which may define the classes that the program only declares.
        Library = "library",
        /// The `System.map` of a Linux kernel, or a copy of its `/proc/kallsyms`.
        SystemMap = "system_map",
        /// A copy of the `/proc/version` of a Linux kernel.
        KernelVersion = "kernel_version",
    }
}

/// A file that another needs. Its name and its recorded path come from that file, and so are not to be trusted.
#[derive(Clone, Debug)]
pub struct Request {
    kind: FileKind,
    name: OsString,
    id: Option<String>,
    needed_by: PathBuf,
    recorded: PathBuf,
    /// The folder that the compiler ran in, from which `recorded` counts.
    built_in: PathBuf,
}

impl Request {
    /// `None` if `name` is more than the name of a file, and so could lead out of a folder.
    pub(crate) fn named(kind: FileKind, name: &str, needed_by: &Path) -> Option<Self> {
        if name.contains(['/', '\\', ':']) {
            return None;
        }
        let mut request = Self::at(kind, name, needed_by);
        request.name = name.into();
        Some(request)
    }

    pub(crate) fn at(kind: FileKind, recorded: impl Into<PathBuf>, needed_by: &Path) -> Self {
        let recorded = recorded.into();
        Self {
            kind,
            name: recorded.file_name().unwrap_or_default().to_owned(),
            id: None,
            needed_by: needed_by.to_owned(),
            recorded,
            built_in: PathBuf::new(),
        }
    }

    /// `digits` are hexadecimal.
    pub(crate) fn with_id(self, digits: Option<String>) -> Self {
        Self { id: digits, ..self }
    }

    pub(crate) fn with_build_folder(self, built_in: PathBuf) -> Self {
        Self { built_in, ..self }
    }

    /// What sort of file it is.
    pub fn kind(&self) -> FileKind {
        self.kind
    }

    /// Its name, without a folder: `game.pdb`, `System.Runtime`.
    pub fn name(&self) -> &OsStr {
        &self.name
    }

    /// What tells its build from others, in hexadecimal, as symbol stores and debuginfod write it.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The file that needs it.
    pub fn needed_by(&self) -> &Path {
        &self.needed_by
    }

    /// Its path as the file that needs it records that, where the folder matters. Otherwise its name.
    pub fn recorded_path(&self) -> &Path {
        &self.recorded
    }

    pub(crate) fn build_folder(&self) -> &Path {
        &self.built_in
    }

    /// The names that its file may have, the likeliest first: `Engine.dll` and `Engine.exe` for the assembly `Engine`.
    pub fn file_names(&self) -> Vec<OsString> {
        let name = Path::new(&self.name);
        let with_suffix = |suffix: &str| {
            let mut file_name = self.name.clone();
            file_name.push(suffix);
            file_name
        };
        match self.kind {
            FileKind::Pdb => vec![
                self.name.clone(),
                name.with_extension("pdz").into(),
                name.with_extension("pd_").into(),
            ],
            FileKind::Assembly => {
                let mut names = Vec::from([".dll", ".exe", ".winmd", ".wasm"].map(with_suffix));
                // A module is named with its extension.
                let extension = name.extension().and_then(OsStr::to_str);
                if matches!(extension, Some("winmd" | "netmodule" | "dll" | "mod")) {
                    names.push(self.name.clone());
                }
                names
            }
            FileKind::NanoImage => vec![with_suffix(".pe")],
            _ => vec![self.name.clone()],
        }
    }
}

/// A file that a [`Resolver`] offers.
#[derive(Clone)]
#[non_exhaustive]
pub enum Candidate {
    /// A path. It is passed over unless a regular file is there.
    Path(PathBuf),
    /// Bytes, with the name that messages give them.
    Bytes(PathBuf, Arc<[u8]>),
    /// A place that should have the file, with the reason why it cannot give it.
    Unavailable(PathBuf, String),
}

impl Candidate {
    /// What messages call it.
    pub fn name(&self) -> &Path {
        match self {
            Self::Path(name) | Self::Bytes(name, _) | Self::Unavailable(name, _) => name,
        }
    }
}

impl fmt::Debug for Candidate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Candidate({:?})", self.name())
    }
}

/// A resolver that [`Options`](crate::Options) hold. Clones are equal, and no others are.
pub(crate) struct SharedResolver(AssertUnwindSafe<Arc<dyn Resolver>>);

impl SharedResolver {
    pub(crate) fn new(resolver: impl Resolver + 'static) -> Self {
        Self(AssertUnwindSafe(Arc::new(resolver)))
    }

    pub(crate) fn get(&self) -> &dyn Resolver {
        &*self.0.0
    }
}

impl Clone for SharedResolver {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(Arc::clone(&self.0.0)))
    }
}

impl PartialEq for SharedResolver {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0.0, &other.0.0)
    }
}

impl Eq for SharedResolver {}

impl fmt::Debug for SharedResolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Resolver")
    }
}
