//! The machine that BTF describes. Its header has the byte order alone, so the rest comes from its file and its types.

use object::Object;

use super::container::Form;
use super::program::Program;
use super::section::Kind;
use super::table::Table;
use crate::graph::Machine;
use crate::import::c_types::usual_spelling;
use crate::import::exports;
use crate::{Options, Os, Target};

pub(super) fn of(program: &Program<'_>, options: &Options) -> (Option<Target>, Machine) {
    let table = &program.table;
    let (target, pointer_size) = match &program.container.form {
        Form::Elf(object) => {
            let size = if object.is_64() { 8 } else { 4 };
            (exports::target(object.architecture()), Some(size))
        }
        Form::Arm64Image => (Some(Target::Arm64), Some(8)),
        Form::RiscVImage => (None, long_size(table)),
        Form::Raw => {
            let size = long_size(table);
            let chosen = Some(options.target).filter(|target| {
                options.has_target && size.is_none_or(|size| size == target.pointer_size())
            });
            (kernel_target(table, size).or(chosen), size)
        }
    };
    let mut machine = target.map_or(Machine::new(), |target| Machine::of(target, Os::Unix));
    machine.byte_order = program.container.byte_order();
    machine.pointer_size = pointer_size.or(machine.pointer_size);
    // Every 64-bit processor that Linux runs on aligns these to their sizes.
    if machine.pointer_size == Some(8) {
        machine.scalar_alignment = Some(8);
    }
    let mut integers = table.all(|kind| kind == Kind::Int);
    if let Some(char) = integers.find(|integer| integer.name().is(b"char")) {
        machine.char_is_signed = Some(char.integer().is_signed);
    }
    (target, machine)
}

/// On Linux a pointer has the size of a `long`.
fn long_size(table: &Table<'_>) -> Option<u8> {
    for integer in table.all(|kind| kind == Kind::Int) {
        let name = usual_spelling(integer.name().get().unwrap_or_default());
        if let (b"long" | b"unsigned long", size @ (4 | 8)) = (name, integer.size()) {
            return Some(size as u8);
        }
    }
    None
}

/// A kernel tells its processor by the registers that it saves.
fn kernel_target(table: &Table<'_>, pointer_size: Option<u8>) -> Option<Target> {
    let registers = table.struct_named(b"pt_regs")?;
    let has = |name: &[u8]| registers.items().any(|member| member.name().is(name));
    match pointer_size? {
        8 if has(b"orig_ax") => Some(Target::X64),
        4 if has(b"orig_ax") => Some(Target::X86),
        8 if has(b"orig_x0") => Some(Target::Arm64),
        _ => None,
    }
}
