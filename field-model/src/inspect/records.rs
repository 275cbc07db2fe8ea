//! Chooses among a file's raw records or rows.

use crate::import::record::Record;
use crate::open::File;
use crate::{Error, ErrorKind, Result};

impl File {
    /// Gives `each` the records of these `kinds`, or all for none. It is an error if the file has no such record.
    pub(crate) fn each_record(
        &self,
        kinds: &[&str],
        mut each: impl FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        let (mut found, mut others) = (kinds.is_empty(), std::collections::BTreeSet::new());
        self.importer
            .records(&self.input, &self.options, &mut |record| {
                if kinds.is_empty()
                    || kinds
                        .iter()
                        .any(|kind| kind.eq_ignore_ascii_case(&record.kind))
                {
                    found = true;
                    each(&record)?;
                } else if !found {
                    others.insert(record.kind);
                }
                Ok(())
            })?;
        let others: Vec<_> = others.iter().map(|kind| &**kind).collect();
        let cause = format!(
            "it has no record of kind {}; it has {}",
            kinds.join(" or "),
            others.join(", ")
        );
        if found {
            Ok(())
        } else {
            Err(Error::in_file(ErrorKind::NotFound, self.path(), cause))
        }
    }
}
