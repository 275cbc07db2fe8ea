//! The one way to write a result.

use std::io::Write;

use super::source_links::SourceLinks;
use crate::{Error, ErrorKind, Result};

/// The forms that a [`Report`] may have.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ReportFormat<'a> {
    /// Text for people, with long lists cut short.
    Text,
    /// The same text with every list in full.
    FullText,
    /// JSON for programs. That of a check also serves as its [`Baseline`](crate::verdict::Baseline).
    Json,
    /// A SARIF 2.1.0 log, as code scanning services read. Only a check has one.
    Sarif,
    /// A line for each finding and omission, as MSBuild and editors read. Only a check has them.
    MsBuild,
    /// One web page that works offline, with these links from its source lines.
    Html(&'a SourceLinks),
}

impl ReportFormat<'_> {
    /// How many items of a list its text gives.
    pub(super) fn shown(self) -> usize {
        if matches!(self, Self::FullText) {
            usize::MAX
        } else {
            super::text::SHOWN
        }
    }

    /// The error for a result that has no such form.
    pub(crate) fn unsupported(self) -> Error {
        let name = match self {
            Self::Text | Self::FullText => "text",
            Self::Json => "JSON",
            Self::Sarif => "SARIF",
            Self::MsBuild => "MSBuild lines",
            Self::Html(_) => "a web page",
        };
        Error::new(
            ErrorKind::InvalidRequest,
            format!("this result cannot be written as {name}"),
        )
    }
}

/// The result of an analysis, as the command prints it. Every one has text and JSON.
pub trait Report {
    /// Writes it as text that is safe to print.
    fn write_text(&self, out: &mut dyn Write) -> Result<()>;

    /// Writes it as JSON.
    fn write_json(&self, out: &mut dyn Write) -> Result<()>;

    /// Writes it in `format`. It is an error if it has no such form.
    fn write(&self, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
        match format {
            ReportFormat::Text | ReportFormat::FullText => self.write_text(out),
            ReportFormat::Json => self.write_json(out),
            other => Err(other.unsupported()),
        }
    }
}
