//! The report of an interop check, for people, for programs and for build tools.

mod json;
mod prototypes;
mod sarif;
mod text;

use std::io::Write;

use super::html;
use super::report::{Report, ReportFormat};
use super::text::SHOWN;
use super::verdict::write_msbuild;
use crate::Result;
use crate::analysis::interop::Interop;

impl Report for Interop<'_> {
    /// Each mismatch that is not allowed with its fix, then what was not compared, then a summary line.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        text::write(self, SHOWN, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        json::write(self, out)
    }

    fn write(&self, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
        match format {
            ReportFormat::Text => self.write_text(out),
            ReportFormat::FullText => text::write(self, usize::MAX, out),
            ReportFormat::Json => self.write_json(out),
            ReportFormat::Sarif => sarif::write(self, out),
            ReportFormat::MsBuild => {
                write_msbuild(self.verdict(), sarif::PREFIX, &text::summary(self), out)
            }
            ReportFormat::Html(links) => html::interop::write(self, links, out),
        }
    }
}
