//! `fieldmodel validate`.

use std::path::PathBuf;

use field_model::Checks;

use crate::failure::{Outcome, Result};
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
    after_help = "Examples:
  fieldmodel validate App.dll --cls
  fieldmodel validate App.dll --allow type-unloadable --baseline known.json
  fieldmodel validate bin/*.dll --format sarif -o fieldmodel.sarif
  fieldmodel validate mscorlib.pe Devices.pe App.pe --native-checksum Devices=0x1a2b3c4d"
)]
pub(crate) struct Arguments {
    /// The files to check
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Also check the rules of the Common Language Specification
    #[arg(long)]
    cls: bool,

    /// Also exit with 1 if anything could not be checked, such as a type that needs a missing assembly
    #[arg(long)]
    strict: bool,

    /// The checksum that the firmware has for a nanoFramework assembly's native part; may be repeated
    #[arg(long, value_name = "ASSEMBLY=HEX", value_parser = native_checksum)]
    native_checksum: Vec<(String, u32)>,

    /// Allow every finding of the rule with this name; may be repeated
    #[arg(long, value_name = "RULE")]
    allow: Vec<String>,

    /// An earlier report in JSON, whose findings are allowed
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    opening: Opening,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
enum Format {
    #[default]
    Text,
    Json,
    Sarif,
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
        let options = self.opening.options();
        let files = self
            .files
            .iter()
            .map(|path| session.open(path, &options))
            .collect::<Result<Vec<_>>>()?;
        let checks = self.opening.target.into_iter().fold(
            Checks::new().cls(self.cls).strict(self.strict),
            Checks::target,
        );
        let checks = self
            .native_checksum
            .into_iter()
            .fold(checks, |checks, (name, sum)| {
                checks.native_checksum(name, sum)
            });
        let checks = self
            .allow
            .iter()
            .try_fold(checks, |checks, rule| checks.allow(rule))?;
        self.baseline
            .iter()
            .try_for_each(|path| session.protect(path))?;
        let checks = self.baseline.iter().try_fold(checks, Checks::baseline)?;

        let validation = field_model::validate(&files, &checks)?;
        validation
            .files()
            .try_for_each(|path| session.protect(path))?;
        warn_of(validation.warnings());
        match self.format {
            Format::Text => validation.write_text(session.out())?,
            Format::Json => validation.write_json(session.out())?,
            Format::Sarif => validation.write_sarif(session.out())?,
        }
        Ok(Outcome::findings_if(!validation.passed()))
    }
}
