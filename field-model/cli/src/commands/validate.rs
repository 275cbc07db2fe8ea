//! `fieldmodel validate`.

use std::path::PathBuf;

use field_model::Checks;
use field_model::output::html::SourceLinks;

use crate::checking::{Accepting, CheckFormat};
use crate::failure::Result;
use crate::options::Opening;
use crate::session::{Session, warn_of};

/// Report the validity rules that .NET assemblies or nanoFramework images break
///
/// Whether .NET types would load is checked for every processor that the assembly is built to run on, or for the one
/// that --target names. nanoFramework images are checked together, as one deployment.
#[derive(clap::Args)]
#[command(
    mut_arg("target", |target| target.help("The one processor to check .NET types for [default: all that the assembly runs on]")),
    mut_args(|option| match option.get_id().as_str() {
        "layout" | "os" | "symbols" => option.hide(true),
        _ => option,
    }),
    after_help = "Exits with 1 if a rule is broken, or if anything could not be checked.

Examples:
  fieldmodel validate App.dll --cls
  fieldmodel validate App.dll --allow type-unloadable --baseline known.json
  fieldmodel validate bin/ --format sarif -o fieldmodel.sarif
  fieldmodel validate mscorlib.pe Devices.pe App.pe --native-checksum Devices=0x1a2b3c4d"
)]
pub(crate) struct Arguments {
    /// The files or folders to check
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Also check the rules of the Common Language Specification
    #[arg(long)]
    cls: bool,

    /// The checksum that the firmware has for a nanoFramework assembly's native part; may be repeated
    #[arg(long, value_name = "ASSEMBLY=HEX", value_parser = native_checksum)]
    native_checksum: Vec<(String, u32)>,

    #[command(flatten)]
    accepting: Accepting,

    /// The form of the report
    #[arg(long, default_value = "text", value_parser = CheckFormat::without_page())]
    format: CheckFormat,

    #[command(flatten)]
    opening: Opening,
}

fn native_checksum(text: &str) -> std::result::Result<(String, u32), &'static str> {
    let parse = |(assembly, hex): (&str, &str)| {
        let digits = hex
            .strip_prefix("0x")
            .or(hex.strip_prefix("0X"))
            .unwrap_or(hex);
        Some((assembly.to_owned(), u32::from_str_radix(digits, 16).ok()?))
    };
    text.rsplit_once('=')
        .and_then(parse)
        .ok_or("expected a name and 32 bits in hexadecimal, as in Devices=0x1a2b3c4d")
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let mut checks = Checks::new()
            .cls(self.cls)
            .policy(self.accepting.policy(session)?);
        if let Some(target) = self.opening.target {
            checks = checks.target(target);
        }
        for (assembly, checksum) in self.native_checksum {
            checks = checks.native_checksum(assembly, checksum);
        }
        let validation = session
            .open_all(&self.files, &self.opening.options())?
            .validate(&checks)?;
        for path in validation.files() {
            session.protect(path)?;
        }
        warn_of(validation.warnings());
        session.hint_at(validation.settings_to_try());
        session.conclude(
            &validation,
            validation.verdict(),
            self.format.with_links(&SourceLinks::new()),
        )
    }
}
