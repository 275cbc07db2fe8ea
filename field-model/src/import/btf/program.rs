//! All the BTF of one file, with that of its base.

use super::base;
use super::container::Container;
use super::record::Role;
use super::section::Section;
use super::table::Table;
use crate::input::Input;
use crate::{Error, Options, Result};

pub(super) struct Program<'a> {
    pub(super) input: &'a Input,
    /// The file that holds the records of [`Role::Base`].
    pub(super) kernel: Option<&'a Input>,
    pub(super) container: Container<'a>,
    pub(super) table: Table<'a>,
}

/// Finds the records of `input`, and gives them to `job`.
pub(super) fn open<T>(
    input: &Input,
    options: &Options,
    job: impl FnOnce(&Program<'_>) -> Result<T>,
) -> Result<T> {
    let malformed = |cause| Error::malformed(input.path(), cause);
    let container = Container::parse(input.bytes()).map_err(malformed)?;
    let kernel = match container.distilled_base {
        Some(_) => base::find_for_distilled(input, &container, options),
        None if container.section.is_split() => Some(base::find(input, &container, options)?),
        None => None,
    };
    let mut table = Table::new();
    if let Some(kernel) = &kernel {
        table.add(base::kernel_section(kernel).map_err(malformed)?, Role::Base);
    }
    if let Some(distilled) = container.distilled_base {
        let faults = table.faults.len();
        table.add(distilled, Role::Distilled);
        // Without the number of its types, no id of the module means anything.
        if let Some(fault) = table.faults.get(faults) {
            return Err(malformed(format!(".BTF.base: {fault}")));
        }
    }
    if table.parts().is_empty() {
        table.add(container.section, Role::Own);
    } else {
        table.add_split(container.section);
    }
    add_linked(&mut table, container.rest);
    job(&Program {
        input,
        kernel: kernel.as_ref(),
        container,
        table,
    })
}

/// Adds the BTF of the other objects that a program was linked from.
fn add_linked<'a>(table: &mut Table<'a>, mut rest: &'a [u8]) {
    while let Some(start) = rest.iter().position(|&byte| byte != 0) {
        match Section::parse(&rest[start..]) {
            Ok(section) if !section.is_split() => {
                table.add(section, Role::Own);
                rest = &rest[start + section.bytes.len()..];
            }
            _ => {
                let count = rest.len() - start;
                let fault = format!("the last {count} bytes of its BTF cannot be read");
                return table.faults.push(fault);
            }
        }
    }
}
