//! Finds the kernel whose types a module's split BTF continues.
//!
//! Split BTF has no id of its base, and the wrong one would give wrong types without a trace. But each of its numbers
//! counts on from the base, so with another kernel its names start within strings, and its types are of the wrong kinds.

use std::sync::{Mutex, PoisonError};

use super::container::Container;
use super::packed;
use super::record::{Index, Record, Role};
use super::section::{Kind, Section};
use super::table::Table;
use crate::input::Input;
use crate::resolve::{self, FileKind, Request};
use crate::{Error, ErrorKind, Options, Result, Setting};

/// The BTF of the kernel that was last unpacked, with the hash of its file. Each module of a folder needs the same.
static LAST_UNPACKED: Mutex<Option<(u64, Input)>> = Mutex::new(None);

/// The file that holds the base of `module`.
pub(super) fn find(input: &Input, module: &Container<'_>, options: &Options) -> Result<Input> {
    let requests = [by_release(input, module), by_usual_name(input)].concat();
    let found = resolve::find(&requests, options, |file| {
        let file = without_packing(file)?;
        check(kernel_section(&file)?, module.section)?;
        Ok(file)
    });
    found.map_err(|sought| {
        let cause = format!(
            "its BTF is split from that of a kernel, which was not found: {sought}; \
             name the vmlinux, vmlinuz or BTF of the kernel that it was built for"
        );
        let kind = ErrorKind::Io(std::io::ErrorKind::NotFound);
        Error::in_file(kind, input.path(), cause).mended_by(Setting::Reference)
    })
}

/// A kernel that has the members which the distilled base of `module` leaves out. Any kernel may fit, so it must be one
/// that the options name, or be named after the module's release.
pub(super) fn find_for_distilled(
    input: &Input,
    module: &Container<'_>,
    options: &Options,
) -> Option<Input> {
    let accept = |file| {
        let file = without_packing(file)?;
        if kernel_section(&file)?.byte_order != module.byte_order() {
            return Err("it has another byte order".to_owned());
        }
        Ok(file)
    };
    let only_named = options.clone().default_search(false);
    resolve::find(&by_usual_name(input), &only_named, accept)
        .or_else(|_| resolve::find(&by_release(input, module), options, accept))
        .ok()
}

fn by_release(input: &Input, module: &Container<'_>) -> Vec<Request> {
    let Some(release) = module.module_release() else {
        return Vec::new();
    };
    let names = [format!("vmlinux-{release}"), format!("vmlinuz-{release}")];
    let request = |name: &String| Request::named(FileKind::Kernel, name, input.path());
    names.iter().filter_map(request).collect()
}

fn by_usual_name(input: &Input) -> Vec<Request> {
    let request = |name| Request::at(FileKind::Kernel, name, input.path());
    ["vmlinux", "vmlinux.btf", "vmlinuz"].map(request).into()
}

/// The BTF of a file that [`find`] or [`find_for_distilled`] gave.
pub(super) fn kernel_section(file: &Input) -> Result<Section<'_>, String> {
    let section = Container::parse(file.bytes())?.section;
    if section.is_split() {
        return Err("its BTF is split too".to_owned());
    }
    Ok(section)
}

/// `file`, or its BTF alone if it is compressed.
fn without_packing(file: Input) -> Result<Input, String> {
    if !packed::is_packed(file.bytes()) {
        return Ok(file);
    }
    let hash = twox_hash::XxHash64::oneshot(0, file.bytes());
    let mut last = LAST_UNPACKED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((known, btf)) = &*last
        && (*known, btf.path()) == (hash, file.path())
    {
        return Ok(btf.clone());
    }
    let unpacked = packed::unpacked(&file).ok_or("it holds no BTF")?;
    let unpacked = unpacked.map_err(|error| error.cause().to_owned())?;
    let btf = Input::owned(file.path(), kernel_section(&unpacked)?.bytes.to_vec());
    *last = Some((hash, btf.clone()));
    Ok(btf)
}

/// Whether `split` can have been made on `base`.
fn check(base: Section<'_>, split: Section<'_>) -> Result<(), String> {
    let mut table = Table::new();
    table.add(base, Role::Base);
    if let Some(fault) = table.faults.pop() {
        return Err(fault);
    }
    table.add_split(split);
    if base.byte_order != split.byte_order {
        return Err("it has another byte order".to_owned());
    }
    match table.own(|_| true).find(|&record| !fits(&table, record)) {
        Some(record) => Err(format!(
            "it is from another build, or the module is damaged: type {} does not fit it",
            record.id()
        )),
        None => Ok(()),
    }
}

fn fits(table: &Table<'_>, record: Record<'_>) -> bool {
    let is_type = |index| index == Index::VOID || table.kind(index).is_some_and(Kind::is_type);
    let is_value = |index| table.size_of(index, 0).is_some();
    let mut items = record.items();
    let items_fit = match record.kind() {
        Kind::Struct | Kind::Union => items.all(|it| it.name().is_whole() && is_value(it.ty())),
        Kind::Prototype => items.all(|it| it.name().is_whole() && is_type(it.ty())),
        Kind::Enum | Kind::Enum64 => items.all(|it| it.name().is_whole()),
        _ => true,
    };
    let target_fits = match record.kind() {
        Kind::Function => table.kind(record.target()) == Some(Kind::Prototype),
        Kind::DeclarationTag => table.kind(record.target()).is_some(),
        _ => !record.has_target() || is_type(record.target()),
    };
    record.name().is_whole() && items_fit && target_fits
}
