//! `fieldmodel interop`.

use std::ffi::OsString;
use std::path::PathBuf;

use field_model::File;
use field_model::analysis::interop::{self, ImportedNames, InteropFiles, InteropOptions, Mapping};

use crate::checking::{Accepting, CheckFormat};
use crate::choosing::split_inputs;
use crate::failure::{Outcome, Result};
use crate::options::{Links, Opening};
use crate::session::{Session, warn_of};

/// Check that C# structs and imports match the native ones that they mirror
#[derive(clap::Args)]
#[command(
    after_help = "Here the target and the system are the native file's, and each struct has the layout in which it crosses.
Exits with 1 on a mismatch, and if anything that was chosen could not be compared.

Examples:
  fieldmodel interop Bindings.dll engine.pdb
  fieldmodel interop Bindings.dll engine.pdb 'Engine.Native.*'
  fieldmodel interop Bindings.dll libengine.so --functions --prefix eng_ --map names.txt
  fieldmodel interop Core.dll Audio.dll engine.pdb audio.pdb --baseline known.json --format msbuild
  fieldmodel interop Bindings.dll --prototypes -o prototypes.cpp"
)]
pub(crate) struct Arguments {
    /// The .NET assembly or WinMD file; more may follow
    assembly: PathBuf,

    /// The file with the native types, such as a PDB, a library or an object file; more may follow
    #[arg(required_unless_present = "prototypes")]
    native: Option<PathBuf>,

    /// Only these C# types and imports, and the types that they hold or pass: full names, short names or globs
    #[arg(value_name = "TYPE")]
    types: Vec<OsString>,

    /// Also compare each DllImport, LibraryImport and function pointer with its native function, and each callback
    #[arg(long)]
    functions: bool,

    /// A file that pairs types whose names are not alike, leaves some out, and allows single findings
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,

    /// Text that native names start with and C# names lack, such as SDL_; may be repeated
    #[arg(long, value_name = "TEXT")]
    prefix: Vec<String>,

    #[command(flatten)]
    accepting: Accepting,

    /// Check nothing, and write a C++ file from which a compiler records the prototypes in a library's headers
    #[arg(long, conflicts_with_all = ["functions", "map", "prefix", "baseline", "allow", "strict", "format"])]
    prototypes: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: CheckFormat,

    #[command(flatten)]
    links: Links,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(mut self, session: &mut Session) -> Result {
        let (paths, types) = match self.native.take() {
            Some(native) => split_inputs(native, std::mem::take(&mut self.types), 0)?,
            None => Default::default(),
        };
        let options = self.opening.options();
        let mut files = vec![session.open(&self.assembly, &options)?];
        for path in &paths {
            files.push(session.open(path, &options)?);
        }
        if self.prototypes {
            return write_prototypes(&files, session);
        }

        let check = self.check_options(types, session)?;
        let links = self.links.parsed()?;
        let files = InteropFiles::read(&files, &check)?;
        session.check_all(files.natives.iter().chain(&files.assemblies))?;
        warn_of(files.warnings().iter());
        let (assemblies, natives) = (
            Vec::from_iter(&files.assemblies),
            Vec::from_iter(&files.natives),
        );
        let report = interop::check(&assemblies, &natives, &check)?;
        warn_of(report.warnings());
        session.conclude(&report, report.verdict(), self.format.with_links(&links))
    }

    fn check_options(&self, types: Vec<String>, session: &mut Session) -> Result<InteropOptions> {
        let mut options = InteropOptions::new()
            .types(types)
            .functions(self.functions)
            .policy(self.accepting.policy(session)?);
        for prefix in &self.prefix {
            options = options.prefix(prefix);
        }
        if let Some(path) = &self.map {
            session.protect(path)?;
            options = options.mapping(Mapping::open(path)?);
        }
        if let Some(view) = self.opening.layout {
            options = options.view(view);
        }
        Ok(options)
    }
}

fn write_prototypes(files: &[File], session: &mut Session) -> Result {
    let mut assemblies = Vec::new();
    for file in files {
        assemblies.push(session.accept(file.graph()?)?);
    }
    ImportedNames::of(&Vec::from_iter(&assemblies))?.write_prototypes(session.out())?;
    Ok(Outcome::Fine)
}
