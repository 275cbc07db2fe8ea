//! Checks each module of a .NET file: its tables, and then whether its types would load.

use ecma335_tables::container::{self, ContainerKind, Entry};
use ecma335_tables::validate as tables;
use ecma335_tables::{ErrorKind, Metadata};

use super::finding::Finding;
use super::loading::{Loading, Module};
use super::rule::{ENTRY_UNREADABLE, Rule};
use super::run::Run;
use crate::open::File;
use crate::{Error, Result};

/// Returns whether the file is of this format.
pub(super) fn check(file: &File, run: &mut Run<'_>) -> Result<bool> {
    let container = match container::assemblies(file.input.bytes()) {
        Ok(container) => container,
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::UnknownFormat | ErrorKind::NoMetadata
            ) =>
        {
            return Ok(false);
        }
        Err(error) => return Err(Error::malformed(file.path(), error)),
    };
    let is_archive = matches!(
        container.kind(),
        ContainerKind::Bundle | ContainerKind::Package
    );
    let mut loading = Loading::new(file);
    let mut has_any = false;
    for entry in container.entries() {
        let name = entry.name().to_string();
        let part = if is_archive {
            Some(name.as_str())
        } else {
            None
        };
        has_any |= check_entry(file, entry, part, &mut loading, run)?;
    }
    if !has_any {
        return Err(Error::unsupported(file.path(), "it holds no .NET assembly"));
    }
    Ok(true)
}

/// Returns whether the entry is managed: packages carry native libraries too.
fn check_entry(
    file: &File,
    entry: &Entry<'_>,
    part: Option<&str>,
    loading: &mut Loading<'_>,
    run: &mut Run<'_>,
) -> Result<bool> {
    let bytes = entry.read();
    let opened = match &bytes {
        Ok(bytes) => Metadata::salvage(bytes).map(|metadata| (bytes, metadata)),
        Err(error) => Err(*error),
    };
    let (bytes, metadata) = match opened {
        Ok(opened) => opened,
        Err(error) if error.kind() == ErrorKind::NoMetadata => return Ok(false),
        Err(error) => {
            run.add(Finding::new(
                ENTRY_UNREADABLE,
                file.path(),
                part.map(str::to_owned),
                error.to_string(),
            ));
            return Ok(true);
        }
    };
    if metadata.is_portable_pdb() {
        let cause = "this is a portable PDB, which holds no types; name the .dll or .exe that it belongs to";
        return Err(Error::unsupported(file.path(), cause));
    }
    if metadata.is_delta() {
        let cause = "this is an edit-and-continue delta, which cannot be checked without its base";
        return Err(Error::unsupported(file.path(), cause));
    }

    let mut options = tables::Options::default();
    options.cls = run.checks.cls;
    let in_tables = tables::validate(&metadata, options);
    let module = Module {
        bytes,
        metadata: &metadata,
        part,
    };
    let on_loading = loading.check(&module, &in_tables, run)?;
    for found in in_tables {
        run.add(Finding {
            token: found.token.map(|token| token.to_u32()),
            offset: Some(found.file_offset as u64),
            type_name: found.type_name,
            member: found.field_name,
            ..Finding::new(
                Rule::of_tables(found.rule),
                file.path(),
                part.map(str::to_owned),
                found.message,
            )
        });
    }
    for finding in on_loading {
        run.add(finding);
    }
    Ok(true)
}
