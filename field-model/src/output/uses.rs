//! The report of who uses a type.

use std::io::Write;

use serde_json::json;

use super::json::{without_nulls, write_json_list};
use super::list::file_cell;
use super::text::write_filled_columns;
use crate::analysis::uses::{Use, Uses};
use crate::graph::Member;
use crate::names::generics::as_shown;
use crate::{Report, Result};

impl Report for Uses<'_> {
    /// Writes a table, or a line that says that there are none.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        if self.all().is_empty() {
            return Ok(writeln!(out, "no type uses it")?);
        }
        let row = |found: &Use<'_>| {
            let (user, member) = (found.user, found.member);
            let through = member.map_or("(template argument)".into(), |member| {
                member.ty().declare(&member.name(), user.language())
            });
            let offset = member
                .and_then(Member::offset)
                .map_or("-".to_owned(), |offset| offset.to_string());
            [
                found.depth.to_string(),
                offset,
                found.relation.to_string(),
                user.shown_name(),
                as_shown(&through),
                file_cell(user.graph(), self.names_files),
            ]
        };
        let rows = Vec::from_iter(self.all().iter().map(row));
        write_filled_columns(
            &["depth", "offset", "relation", "user", "through", "file"],
            0..2,
            &rows,
            out,
        )
    }

    /// Writes one JSON list.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let row = |found: &Use<'_>| {
            without_nulls(json!({
                "user": found.user.name(),
                "relation": found.relation,
                "used": found.used.to_string(),
                "depth": found.depth,
                "member": found.member.map(Member::name).filter(|name| !name.is_empty()),
                "type": found.member.map(|member| member.ty().to_string()),
                "offset": found.member.and_then(Member::offset),
                "file": self.names_files.then(|| file_cell(found.user.graph(), true)),
            }))
        };
        write_json_list(self.all().iter().map(row), out)
    }
}
