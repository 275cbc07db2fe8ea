//! Checks each module of a .NET file: its tables, and then whether its types would load.

use std::path::Path;

use ecma335_tables::container::{self, ContainerKind, Entry};
use ecma335_tables::validate as tables;
use ecma335_tables::{ErrorKind, Metadata};

use super::checks::Checks;
use super::finding::Finding;
use super::loading::Loading;
use super::rule::{ENTRY_UNREADABLE, Rule};
use super::validation::Validation;
use crate::open::File;
use crate::{Error, Result};

/// Returns whether the file is of this format.
pub(super) fn check(file: &File, checks: &Checks, validation: &mut Validation) -> Result<bool> {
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
    let mut checker = Checker {
        path: file.path(),
        checks,
        loading: Loading::new(file),
        validation,
    };
    let mut has_any = false;
    for entry in container.entries() {
        has_any |= checker.entry(entry, is_archive.then(|| entry.name().to_string()))?;
    }
    if !has_any {
        return Err(Error::unsupported(file.path(), "it holds no .NET assembly"));
    }
    Ok(true)
}

struct Checker<'a> {
    path: &'a Path,
    checks: &'a Checks,
    loading: Loading<'a>,
    validation: &'a mut Validation,
}

impl Checker<'_> {
    /// Returns whether the entry is managed: packages carry native libraries too.
    fn entry(&mut self, entry: &Entry<'_>, part: Option<String>) -> Result<bool> {
        let bytes = entry.read();
        match bytes
            .as_deref()
            .map_err(|error| *error)
            .and_then(Metadata::salvage)
        {
            Ok(metadata) => self.module(&metadata, part)?,
            Err(error) if error.kind() == ErrorKind::NoMetadata => return Ok(false),
            Err(error) => {
                self.validation.findings.push(Finding::new(
                    ENTRY_UNREADABLE,
                    self.path,
                    part,
                    error.to_string(),
                ));
            }
        }
        Ok(true)
    }

    fn module(&mut self, metadata: &Metadata<'_>, part: Option<String>) -> Result<()> {
        if metadata.is_portable_pdb() {
            let cause = "this is a portable PDB, which holds no types; name the .dll or .exe that it belongs to";
            return Err(Error::unsupported(self.path, cause));
        }
        if metadata.is_delta() {
            let cause =
                "this is an edit-and-continue delta, which cannot be checked without its base";
            return Err(Error::unsupported(self.path, cause));
        }
        let mut options = tables::Options::default();
        options.cls = self.checks.cls;
        let in_tables = tables::validate(metadata, options);

        let on_loading = self.loading.check(
            metadata,
            part.as_deref(),
            &in_tables,
            self.checks,
            self.validation,
        )?;
        let findings = &mut self.validation.findings;
        findings.extend(in_tables.into_iter().map(|found| Finding {
            token: found.token.map(|token| token.to_u32()),
            offset: Some(found.file_offset as u64),
            type_name: found.type_name,
            member: found.field_name,
            ..Finding::new(
                Rule::of_tables(found.rule),
                self.path,
                part.clone(),
                found.message,
            )
        }));
        findings.extend(on_loading);
        Ok(())
    }
}
