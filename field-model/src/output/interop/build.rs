//! An interop check for build tools: SARIF, and the lines that MSBuild and editors read.

use std::io::Write;
use std::path::PathBuf;

use serde_json::Map;

use super::text::{import_heading, pair_heading};
use crate::analysis::interop::{Interop, Mismatch, Problem};
use crate::graph::{Graph, SourceLine};
use crate::output::sarif::{self, Level};
use crate::{Printable, Result};

/// The rule of a finding that the check left something out.
const INCOMPLETE: &str = "interop-incomplete";

/// One error, with all that is said of it in one line.
struct Diagnostic<'a> {
    rule: String,
    text: String,
    /// An assembly records no source lines for its types, so this is the native declaration, or else the assembly.
    file: PathBuf,
    line: Option<u32>,
    mismatch: Option<&'a Mismatch>,
}

fn rule_of(problem: Problem) -> String {
    format!("interop-{problem}")
}

/// What must hold for a finding of this sort not to arise.
fn requirement(problem: Problem) -> &'static str {
    match problem {
        Problem::Offset => "A field starts at the same offset in C# and in native code.",
        Problem::Width => {
            "A field, a parameter or a result has the same size in C# and in native code."
        }
        Problem::Encoding => "C# and native code read the bytes of a value in the same way.",
        Problem::Missing => "A C# struct has every field of the native one.",
        Problem::Extra => "A C# struct has no field that the native one lacks.",
        Problem::Size => "A type has the same size in C# and in native code.",
        Problem::Value => "An enumerator has the same value in C# and in native code.",
        Problem::Nested => "The types of a struct's fields match their native ones.",
        Problem::Refused => "The runtime can load and marshal what is passed to native code.",
        Problem::Type => "A field or a parameter has the C# type that mirrors its native type.",
        Problem::Arguments => "A function has as many parameters in C# as in native code.",
        Problem::Indirection => {
            "C# passes a pointer where native code takes one, and a value where it takes a value."
        }
        Problem::Text => "Text has characters of the same width in C# and in native code.",
        Problem::Convention => {
            "A function has the same calling convention in C# and in native code."
        }
        Problem::Variadic => "Variable arguments are passed as variable arguments.",
    }
}

fn diagnostics_of<'a>(
    heading: String,
    source: Option<SourceLine<'_>>,
    assembly: &Graph,
    mismatches: &'a [Mismatch],
) -> impl Iterator<Item = Diagnostic<'a>> + use<'a> {
    let file = source.as_ref().map_or_else(
        || assembly.path().to_owned(),
        |source| PathBuf::from(&*source.file),
    );
    let line = source.map(|source| source.line).filter(|&line| line > 0);
    mismatches
        .iter()
        .filter(|mismatch| !mismatch.allowed)
        .map(move |mismatch| Diagnostic {
            rule: rule_of(mismatch.problem),
            text: format!(
                "{heading}: {}. Fix: {}. Id: {}",
                mismatch.message, mismatch.fix, mismatch.id
            ),
            file: file.clone(),
            line,
            mismatch: Some(mismatch),
        })
}

impl Interop<'_> {
    fn diagnostics(&self) -> Vec<Diagnostic<'_>> {
        let pairs = self
            .pairs()
            .iter()
            .filter(|pair| !pair.mismatches.is_empty());
        let pairs = pairs.flat_map(|it| {
            diagnostics_of(
                pair_heading(it),
                it.native.source(),
                it.managed.graph(),
                &it.mismatches,
            )
        });
        let imports = self
            .imports()
            .iter()
            .filter(|import| !import.mismatches.is_empty())
            .flat_map(|it| {
                let source = it.native.as_ref().and_then(|native| native.source.clone());
                diagnostics_of(
                    import_heading(it),
                    source,
                    it.managed.signature().graph(),
                    &it.mismatches,
                )
            });
        let omission = |text| Diagnostic {
            rule: INCOMPLETE.to_owned(),
            text,
            file: self.assembly.to_owned(),
            line: None,
            mismatch: None,
        };
        pairs
            .chain(imports)
            .chain(self.omissions().into_iter().map(omission))
            .collect()
    }

    /// Writes each finding that is not allowed as one line, `file(line): error code: text`, and then a summary line.
    pub fn write_msbuild(&self, out: &mut dyn Write) -> Result<()> {
        for Diagnostic {
            rule,
            text,
            file,
            line,
            ..
        } in self.diagnostics()
        {
            let line = line.map(|line| format!("({line})")).unwrap_or_default();
            writeln!(
                out,
                "{}{line}: error {rule}: {}",
                Printable(file.display()),
                Printable(text)
            )?;
        }
        Ok(writeln!(out, "{}", self.summary())?)
    }

    /// Writes the findings that are not allowed as a SARIF 2.1.0 log.
    pub fn write_sarif(&self, out: &mut dyn Write) -> Result<()> {
        const FIX: &str = "Native code would misread what C# hands it. Apply the fix in the message, or accept the \
                           difference with an `allow` line in the mapping file.";
        const NAME: &str = "Give the missing files, pair the type in the mapping file, or leave it out there with `-`.";
        let rules = Problem::ALL
            .iter()
            .map(|&problem| (rule_of(problem), requirement(problem), FIX));
        let rules: Vec<_> = rules
            .chain([(
                INCOMPLETE.to_owned(),
                "All that was asked for is compared.",
                NAME,
            )])
            .collect();
        let rules = rules.iter().map(|(id, summary, help)| sarif::Rule {
            id,
            level: Level::Error,
            summary,
            help,
            properties: Map::new(),
        });
        let diagnostics = self.diagnostics();
        let findings = diagnostics.iter().map(|it| sarif::Finding {
            rule: &it.rule,
            level: Level::Error,
            message: it.text.clone(),
            file: &it.file,
            line: it.line,
            offset: None,
            subject: it
                .mismatch
                .and_then(|it| it.id.rsplit_once('/'))
                .map(|(subject, _)| subject.to_owned()),
            is_member: it
                .mismatch
                .is_some_and(|it| it.field.is_some() || it.native_field.is_some()),
            properties: it
                .mismatch
                .map(|it| ("id".to_owned(), it.id.clone().into()))
                .into_iter()
                .collect(),
        });
        sarif::write(rules, findings, self.warnings(), out)
    }
}
