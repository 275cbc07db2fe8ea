//! Where a page's source lines lead.

use crate::{Error, ErrorKind, Result};

/// Tells a page which web addresses show the files under some folders of the machine that built the program.
///
/// ```
/// use field_model::ExportFormat;
/// use field_model::output::html::SourceLinks;
///
/// let links = SourceLinks::new().with(r"D:\build\game", "https://example.com/game/blob/v1/{path}#L{line}")?;
/// let export = field_model::open("../fixtures/codeview/sample.pdb")?.graph()?.into_export(ExportFormat::Html);
/// export.source_links(links).write(&mut Vec::new())?;
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SourceLinks(pub(super) Vec<(String, String)>);

impl SourceLinks {
    /// No links: source lines are plain text.
    pub fn new() -> Self {
        Self::default()
    }

    /// Links the files under `folder`, which is written as the compiler recorded it; an empty one stands for all
    /// relative paths. The longest folder that fits a file is used.
    ///
    /// In `address`, `{path}` becomes the rest of the file's path, and `{line}` the line. An address without `{path}`
    /// gets `/{path}#L{line}` at its end. It is an error if it does not start with `https://` or `http://`.
    pub fn with(mut self, folder: &str, address: &str) -> Result<Self> {
        if !["https://", "http://"]
            .iter()
            .any(|scheme| address.starts_with(scheme))
        {
            let why = format!(
                "the address of a source link must start with https:// or http://, and `{address}` does not"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        }
        let address = match address.contains("{path}") {
            true => address.to_owned(),
            false => format!("{}/{{path}}#L{{line}}", address.trim_end_matches('/')),
        };
        self.0.push((folder.to_owned(), address));
        Ok(self)
    }
}
