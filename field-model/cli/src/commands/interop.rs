//! `fieldmodel interop`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use field_model::analysis::interop::{self, Assembly, Baseline, InteropOptions};
use field_model::graph::Binding;
use field_model::{File, Graph, Mapping, Options, Os, View};

use crate::choosing::split_inputs;
use crate::failure::{Failure, Outcome, Result};
use crate::options::{Links, Opening};
use crate::session::{Session, warn_of};

/// Check that C# structs and imports match the native ones that they mirror
#[derive(clap::Args)]
#[command(
    after_help = "Here the target and the system are the native file's, and each struct has the layout in which it crosses.
Exits with 1 on a mismatch, if something that was named could not be compared, and if nothing could.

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

    /// Also compare each DllImport and LibraryImport with its native function, and each callback
    #[arg(long)]
    functions: bool,

    /// A file that pairs types whose names are not alike, leaves some out, and allows single findings
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,

    /// Text that native names start with and C# names lack, such as SDL_; may be repeated
    #[arg(long, value_name = "TEXT")]
    prefix: Vec<String>,

    /// An earlier report in JSON, whose findings are allowed
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// Exit with 1 if any chosen type or import could not be compared, and not only one that was named
    #[arg(long)]
    strict: bool,

    /// Check nothing, and write a C++ file from which a compiler records the prototypes in a library's headers
    #[arg(long, conflicts_with_all = ["functions", "map", "prefix", "baseline", "strict", "format"])]
    prototypes: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Form,

    #[command(flatten)]
    links: Links,

    #[command(flatten)]
    opening: Opening,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
enum Form {
    #[default]
    Text,
    Json,
    Sarif,
    Msbuild,
    Html,
}

impl Arguments {
    pub(crate) fn run(mut self, session: &mut Session) -> Result {
        let (mut paths, types) = match self.native.take() {
            Some(native) => split_inputs(native, std::mem::take(&mut self.types), 0)?,
            None => Default::default(),
        };
        paths.insert(0, self.assembly.clone());
        let options = self.opening.options().functions(self.functions);
        let mut files = paths
            .iter()
            .map(|path| session.open(path, &options))
            .collect::<Result<Vec<_>>>()?;
        if self.prototypes {
            return self.write_prototypes(&files, session);
        }
        let check = self.check_options(types, session)?;

        // The assemblies come first, and are laid out for the machine of the native files.
        let mut natives: Vec<Graph> = Vec::new();
        while let [_, .., last] = &files[..] {
            let graph = last.graph()?;
            if graph.binding() != Binding::Offset && !natives.is_empty() {
                break;
            }
            natives.insert(0, session.accept(graph)?);
            files.pop();
        }
        let os = self.opening.os.or(natives[0].os()).unwrap_or(Os::Windows);
        let assemblies = self.assemblies(
            &files,
            &self.opening.options_like(&natives[0]).os(os),
            session,
        )?;
        let report = interop::check(&assemblies, &Vec::from_iter(&natives), &check)?;

        warn_of(report.warnings());
        match self.format {
            Form::Text => report.write_text(session.out())?,
            Form::Json => report.write_json(session.out())?,
            Form::Sarif => report.write_sarif(session.out())?,
            Form::Html => report.write_html(&self.links.parsed()?, session.out())?,
            Form::Msbuild => report.write_msbuild(session.out())?,
        }
        // MSBuild reads both streams, and has been told already.
        if self.format != Form::Msbuild {
            warn_of(report.omissions().iter());
        }
        Ok(Outcome::findings_if(!report.passes()))
    }

    fn check_options(&self, types: Vec<String>, session: &Session) -> Result<InteropOptions> {
        self.map
            .iter()
            .chain(&self.baseline)
            .try_for_each(|path| session.protect(path))?;
        let options = self
            .prefix
            .iter()
            .fold(InteropOptions::new(), InteropOptions::prefix);
        let options = if types.is_empty() {
            options
        } else {
            options.only(types)
        };
        Ok(options
            .mapping(
                self.map
                    .as_ref()
                    .map(Mapping::open)
                    .transpose()?
                    .unwrap_or_default(),
            )
            .baseline(
                self.baseline
                    .as_ref()
                    .map(Baseline::open)
                    .transpose()?
                    .unwrap_or_default(),
            )
            .functions(self.functions)
            .strict(self.strict))
    }

    fn assemblies(
        &self,
        files: &[File],
        options: &Options,
        session: &Session,
    ) -> Result<Vec<Assembly>> {
        let read = |file: &File| {
            let file = file.with_options(options.clone().functions(true));
            let assembly = if self.opening.layout.is_some() {
                file.graph()?.into()
            } else {
                Assembly::read(&file)?
            };
            session.check(assembly.graph())?;
            let wanted = self.opening.layout.unwrap_or(View::Marshalled);
            match assembly.graph().view().filter(|&held| held != wanted) {
                Some(held) => Err(other_layout(file.path(), held, wanted)),
                None => Ok(assembly),
            }
        };
        files.iter().map(read).collect()
    }

    fn write_prototypes(&self, files: &[File], session: &mut Session) -> Result {
        // Windows tries more names for an import than other systems, so its file serves them all.
        let options = self
            .opening
            .options()
            .os(self.opening.os.unwrap_or(Os::Windows));
        let assemblies = self.assemblies(files, &options, session)?;
        if let Some(at) = assemblies.iter().position(|assembly| {
            assembly
                .graph()
                .functions()
                .all(|it| it.library().is_none())
        }) {
            return Err(Failure::Refused(format!(
                "{}: this imports no function",
                files[at].path().display()
            )));
        }
        Assembly::write_prototypes(&assemblies, session.out())?;
        Ok(Outcome::Fine)
    }
}

fn other_layout(dump: &Path, held: View, wanted: View) -> Failure {
    Failure::Refused(format!(
        "{}: this dump holds the {held} layout; dump with `--layout {wanted}`, or give `--layout {held}` here",
        dump.display()
    ))
}
