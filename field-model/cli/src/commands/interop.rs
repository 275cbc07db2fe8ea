//! `fieldmodel interop`.

use std::path::PathBuf;

use field_model::{Mapping, Os, View};

use crate::failure::{Failure, Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::{Session, warn_of};

/// Check that C# structs match the native ones that they mirror
#[derive(clap::Args)]
#[command(after_help = "Here the defaults are `--layout marshalled`, `--os windows` and the native file's target.
Exits with 1 on a mismatch, if a type that was named could not be compared, and if none could.

Examples:
  fieldmodel interop Bindings.dll engine.pdb
  fieldmodel interop Bindings.dll engine.pdb 'Engine.Native.*'
  fieldmodel interop Bindings.dll engine.obj --map names.txt")]
pub(crate) struct Arguments {
    /// The .NET assembly or WinMD file
    assembly: PathBuf,

    /// The PDB, object file or library with the native types
    native: PathBuf,

    /// Only these C# types, and what they hold by value: full names, short names or globs
    #[arg(value_name = "TYPE")]
    types: Vec<String>,

    /// A file of `Managed = native` lines, for types whose names are not alike
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(mut self, session: &mut Session) -> Result {
        self.map.iter().try_for_each(|path| session.protect(path))?;
        let mapping = self.map.map(Mapping::open).transpose()?.unwrap_or_default();
        self.opening.layout.get_or_insert(View::Marshalled);
        // CodeView is Windows's format, so that is where the two sides meet.
        self.opening.os.get_or_insert(Os::Windows);
        let native = session.graph(&self.native, &self.opening.options())?;
        let assembly = session.graph(&self.assembly, &self.opening.options_like(&native))?;
        if let Some((held, wanted)) = assembly.view().zip(self.opening.layout).filter(|(held, wanted)| held != wanted) {
            return Err(Failure::Refused(format!(
                "{}: this dump holds the {held} layout; dump with `--layout {wanted}`, or give `--layout {held}` here",
                self.assembly.display()
            )));
        }
        let interop = match &self.types[..] {
            [] => assembly.interop(&native, &mapping)?,
            types => assembly.interop_types(&native, &mapping, types)?,
        };

        warn_of(interop.warnings());
        match self.format {
            ReportFormat::Text => interop.write_text(session.out())?,
            ReportFormat::Json => interop.write_json(session.out())?,
        }
        warn_of(interop.omissions().iter());
        Ok(Outcome::findings_if(!interop.passes()))
    }
}
