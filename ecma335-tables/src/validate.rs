//! The validity rules of the `Field` (II.22.15), `FieldLayout` (II.22.16), `ClassLayout` (II.22.8) and `FieldPtr`
//! tables. [`Rule`] lists them.
//!
//! Only one module is looked at, so whether a reference is misaligned or overlapped is reported only where that is so
//! on every platform, and whatever the types of other assemblies hold.
//!
//! ```
//! # #[cfg(feature = "write")] {
//! use ecma335_tables::flags::FieldAttributes;
//! use ecma335_tables::signature::{Primitive, Type};
//! use ecma335_tables::validate::{Options, Rule, validate};
//! use ecma335_tables::{Metadata, write::Writer};
//!
//! let mut writer = Writer::new("Demo");
//! writer.add_field(FieldAttributes::PUBLIC, "global", Type::Primitive(Primitive::I4));
//! let bytes = writer.finish()?;
//!
//! let findings = validate(&Metadata::salvage(&bytes)?, Options::default());
//! assert_eq!(findings[0].rule, Rule::GlobalFieldStatic);
//! assert_eq!(findings[0].field_name.as_deref(), Some("global"));
//! # }
//! # Ok::<(), ecma335_tables::Error>(())
//! ```

mod cls_name;
mod field_row;
mod field_signature;
mod layout;
mod members;
mod ownership;
mod rule;

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use crate::limits::MAX_FINDINGS;
use crate::table::{Field, TypeDef};
use crate::{Handle, Metadata, Table, Token};
pub use rule::{Class, Rule};

/// A finding keeps this many characters of a name. Every row may name the same very long string.
const SHOWN_NAME_LENGTH: usize = 1024;

/// Which rules to check.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Also check the rules of [`Class::Cls`].
    pub cls: bool,
}

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// The row that breaks it, unless it is about the whole file.
    pub token: Option<Token>,
    /// Where that row or the fault is in the input.
    pub file_offset: usize,
    /// The type that it is about.
    pub type_token: Option<Token>,
    /// That type's full name, if it can be read.
    pub type_name: Option<String>,
    /// The name of the field that it is about, if it can be read.
    pub field_name: Option<String>,
    /// One line on what is wrong.
    pub message: String,
}

/// Checks a module, and returns the findings in the order of their tokens.
///
/// Open it with [`Metadata::salvage`] to check what is left of a truncated file.
pub fn validate(metadata: &Metadata<'_>, options: Options) -> Vec<Finding> {
    let mut report = Report {
        metadata,
        cls: options.cls,
        findings: Vec::new(),
    };
    if let Some(damage) = metadata.damage() {
        report.add(
            Rule::MetadataTruncated,
            Subject {
                file_offset: damage.offset(),
                ..Subject::default()
            },
            damage,
        );
    }
    ownership::check(&mut report);
    for field in metadata.rows() {
        field_row::check(&mut report, field);
    }
    for ty in metadata.rows() {
        members::check(&mut report, ty);
        layout::check_explicit_type(&mut report, ty);
    }
    layout::check_rows(&mut report);
    // The note that the list is cut short stays at its end.
    report.findings.sort_by_key(|finding| {
        (
            finding.rule == Rule::TooManyFindings,
            finding.token,
            finding.rule,
        )
    });
    report.findings
}

/// What a finding is about. Its names are read only if there is a finding.
#[derive(Clone, Copy, Default)]
struct Subject<'m> {
    token: Option<Token>,
    file_offset: usize,
    ty: Option<Handle<'m, TypeDef>>,
    field: Option<Handle<'m, Field>>,
}

impl<'m> Subject<'m> {
    fn row<T: Table>(row: Handle<'m, T>) -> Self {
        Self {
            token: Some(row.token()),
            file_offset: row.file_offset(),
            ..Self::default()
        }
    }
}

impl<'m> From<Handle<'m, Field>> for Subject<'m> {
    fn from(field: Handle<'m, Field>) -> Self {
        Self {
            field: Some(field),
            ..Self::row(field)
        }
    }
}

impl<'m> From<Handle<'m, TypeDef>> for Subject<'m> {
    fn from(ty: Handle<'m, TypeDef>) -> Self {
        Self {
            ty: Some(ty),
            ..Self::row(ty)
        }
    }
}

struct Report<'m> {
    metadata: &'m Metadata<'m>,
    cls: bool,
    findings: Vec<Finding>,
}

impl<'m> Report<'m> {
    /// Whether a row that is not there was never there. Otherwise it may have been cut off, which is reported once.
    fn is_whole(&self) -> bool {
        self.metadata.damage().is_none()
    }

    fn add(&mut self, rule: Rule, subject: impl Into<Subject<'m>>, message: impl Display) {
        if rule.class() == Class::Cls && !self.cls || self.findings.len() > MAX_FINDINGS {
            return;
        }
        let (rule, subject, message) = match self.findings.len() {
            MAX_FINDINGS => (
                Rule::TooManyFindings,
                Subject::default(),
                alloc::format!("stopped after {MAX_FINDINGS} findings"),
            ),
            _ => (rule, subject.into(), message.to_string()),
        };
        let ty = subject.ty.or_else(|| subject.field?.owner());
        self.findings.push(Finding {
            rule,
            token: subject.token,
            file_offset: subject.file_offset,
            type_token: ty.map(Handle::token),
            type_name: ty
                .and_then(|ty| ty.full_name().ok())
                .map(|name| shortened(&name)),
            field_name: subject.field.and_then(shown_name),
            message,
        });
    }
}

fn shown_name(field: Handle<'_, Field>) -> Option<String> {
    field
        .name()
        .ok()
        .filter(|name| !name.is_empty())
        .map(|name| shortened(&name.to_string_lossy()))
}

fn shortened(name: &str) -> String {
    match name.char_indices().nth(SHOWN_NAME_LENGTH) {
        Some((end, _)) => [&name[..end], "..."].concat(),
        None => name.into(),
    }
}

/// Names a second field in a message, quoted and escaped.
struct Mention<'m>(Handle<'m, Field>);

impl Display for Mention<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(
            f,
            "{:?} ({})",
            shown_name(self.0).unwrap_or_default(),
            self.0.token()
        )
    }
}
