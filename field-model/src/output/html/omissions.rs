//! What the page of any check says of its omissions.

use serde::Serialize;

use crate::verdict::Verdict;

#[derive(Serialize)]
pub(super) struct Omission<'v> {
    message: &'v str,
    fix: Option<&'v str>,
    id: &'v str,
    allowed: bool,
}

/// Those that fail the check come first.
pub(super) fn list(verdict: &Verdict) -> Vec<Omission<'_>> {
    let mut list = Vec::new();
    for omission in verdict.omissions() {
        list.push(Omission {
            message: &omission.message,
            fix: omission.fix.as_deref(),
            id: &omission.id,
            allowed: omission.allowed,
        });
    }
    list.sort_by_key(|omission| omission.allowed);
    list
}
