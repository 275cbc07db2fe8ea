//! Where a variable of a module lies, which is not always where its linker put it.

use super::module::LoadedModule;
use super::program::LoadedProgram;
use crate::graph::Global;
use crate::import::memory::{BindingKind, ImageFormat, ThreadStorage};
use crate::names::query::short_name;
use crate::names::rust::thread_local_key;
use crate::{Error, ErrorKind, Result, Setting};

impl LoadedProgram<'_> {
    /// Where the variable lies that has `address` in the graph of the module at `position`.
    pub(crate) fn variable_address(
        &self,
        position: usize,
        load_address: u64,
        address: u64,
    ) -> Result<u64> {
        if let Some(kernel) = self
            .kernel
            .as_ref()
            .filter(|kernel| kernel.is_per_cpu(address))
        {
            let cpu = self
                .thread
                .map_or_else(|| kernel.crashed_cpu(self, load_address), |cpu| cpu as u64);
            let found = kernel.per_cpu_address(self, load_address, cpu, address);
            return found.ok_or_else(|| {
                self.error("it lacks the table that leads to each CPU's variables")
            });
        }
        let module = &self.modules()[position];
        // No other module overrides the main program.
        if self.main.is_some_and(|main| main != position)
            && module.format() == Some(ImageFormat::Elf)
            && let Some(moved) = self.moved_address(module, load_address, address)?
        {
            return Ok(moved);
        }
        Ok(load_address.wrapping_add(address))
    }

    /// A library's exported variable lies in the first module that defines it, or that has a copy relocation for it.
    fn moved_address(
        &self,
        library: &LoadedModule<'_>,
        load_address: u64,
        address: u64,
    ) -> Result<Option<u64>> {
        let words = library.images().find_map(|image| image.words(self));
        for binding in library.bindings().unwrap_or_default() {
            let inside = address.wrapping_sub(binding.defined_at);
            if binding.kind == BindingKind::Pointer
                && inside < binding.size
                && let Some(start @ 1..) =
                    words.and_then(|words| words.pointer(load_address.wrapping_add(binding.place)))
            {
                return Ok(Some(start.wrapping_add(inside)));
            }
        }
        // The library's own code does not use it, so only the main program can tell.
        let mut exports = Vec::new();
        for image in library.images() {
            image.for_each_symbol(|symbol| {
                if symbol.is_exported
                    && !symbol.is_thread_local
                    && address.wrapping_sub(symbol.address) < symbol.size
                {
                    exports.push(symbol);
                }
            });
        }
        let (Some(first), Some(main)) = (exports.first(), self.main) else {
            return Ok(None);
        };
        let main = &self.modules()[main];
        let Some((bindings, main_address)) = main.bindings().zip(main.load_address()) else {
            if self.force {
                return Ok(None);
            }
            let why = format!(
                "the program {} may hold the real `{}`, and its file was not found",
                main.name(),
                String::from_utf8_lossy(first.name)
            );
            return Err(self.error(why).mended_by(Setting::Symbols));
        };
        for copy in bindings
            .iter()
            .filter(|binding| binding.kind == BindingKind::Copy)
        {
            for export in &exports {
                // A debug file has the version in the name.
                let name = String::from_utf8_lossy(export.name);
                if copy.size == export.size
                    && copy.is_named(name.split('@').next().unwrap_or_default())
                {
                    let inside = address.wrapping_sub(export.address);
                    return Ok(Some(
                        main_address.wrapping_add(copy.place).wrapping_add(inside),
                    ));
                }
            }
        }
        Ok(None)
    }

    /// Where the chosen thread has `global`, a thread-local variable of the module at `position`.
    pub(crate) fn thread_local_address(
        &self,
        position: usize,
        load_address: u64,
        global: Global<'_>,
    ) -> Result<u64> {
        let found = self.in_thread(position, load_address, global);
        found.map_err(|why| self.error(format!("`{}` is thread-local, and {why}", global.name())))
    }

    fn in_thread(
        &self,
        position: usize,
        load_address: u64,
        global: Global<'_>,
    ) -> Result<u64, &'static str> {
        let offset = global
            .thread_offset()
            .ok_or("its symbols do not tell where a thread has it")?;
        let module = &self.modules()[position];
        let storage = self.storage(module, load_address)?;
        if global.has_thread_offset_from_base() {
            let (block, first_values) = storage.on_windows()?;
            let offset = load_address.wrapping_add(offset).checked_sub(first_values);
            return Ok(block
                .wrapping_add(offset.ok_or("it lies outside the module's thread-local storage")?));
        }
        match module.format() {
            Some(ImageFormat::Pe) => return Ok(storage.on_windows()?.0.wrapping_add(offset)),
            Some(ImageFormat::Elf) => {}
            _ => return Err("such variables are read on Linux and Windows only"),
        }
        let exported_name = thread_symbol(module, global, offset)?;
        let Some(main) = self.main.filter(|&main| main != position) else {
            return Ok(storage.of_main_program()?.wrapping_add(offset));
        };
        let main = &self.modules()[main];
        if let Some(offset) = exported_name.and_then(|name| exported_thread_offset(main, name))
            && let Some(main_address) = main.load_address()
        {
            return Ok(self
                .storage(main, main_address)?
                .of_main_program()?
                .wrapping_add(offset));
        }
        let libc = self
            .modules()
            .iter()
            .find(|module| module.short_name() == "libc");
        let libc = libc.and_then(|libc| libc.program().zip(libc.load_address()));
        Ok(storage.of_library(libc)?.wrapping_add(offset))
    }

    fn storage<'a>(
        &'a self,
        module: &'a LoadedModule<'_>,
        load_address: u64,
    ) -> Result<ThreadStorage<'a>, &'static str> {
        let no_threads = "this memory lists no threads";
        let dump = self.memory.dump().ok_or(no_threads)?;
        Ok(ThreadStorage {
            dump,
            memory: self,
            thread: *dump
                .threads
                .get(self.thread.unwrap_or(dump.crashed))
                .ok_or(no_threads)?,
            module: &module.listed,
            image: module.images().next(),
            load_address,
        })
    }

    fn error(&self, why: impl std::fmt::Display) -> Error {
        Error::in_file(ErrorKind::UnknownLayout, self.memory.input.path(), why)
    }
}

/// The name by which `module` exports its thread-local `global`, if it does.
///
/// A linker leaves the offset 0 for a variable that it discards, so the symbol table must confirm it.
fn thread_symbol<'a>(
    module: &'a LoadedModule<'_>,
    global: Global<'_>,
    offset: u64,
) -> Result<Option<&'a [u8]>, &'static str> {
    let name = global.name();
    let word = short_name(&name).split('<').next().unwrap_or_default();
    let (mut is_confirmed, mut has_symbols, mut exported_name) = (false, false, None);
    for image in module.images() {
        image.for_each_symbol(|symbol| {
            has_symbols |= symbol.is_thread_local && !symbol.is_dynamic;
            if symbol.is_thread_local && symbol.address == offset {
                // Only at offset 0 can it be another's symbol.
                is_confirmed |= contains(symbol.name, word)
                    && (offset != 0 || may_be_symbol_of(global, symbol.name, symbol.size));
                if symbol.is_exported {
                    exported_name = Some(symbol.name);
                }
            }
        });
    }
    if has_symbols && !is_confirmed {
        return Err("the linker discarded it");
    }
    Ok(exported_name)
}

fn contains(symbol: &[u8], word: &str) -> bool {
    memchr::memmem::find(symbol, word.as_bytes()).is_some()
}

/// Whether a symbol with this name and size may be that of `global`, and not of a variable with the same last name.
fn may_be_symbol_of(global: Global<'_>, symbol: &[u8], size: u64) -> bool {
    if size > 0 && global.size().is_some_and(|own| own > 0 && own != size) {
        return false;
    }
    // All the variables of Rust's `thread_local!` have one last name.
    let name = global.name();
    for scope in thread_local_key(&name).unwrap_or_default().split("::") {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        // A mangled name has each scope after its length, and may put an underscore between them.
        let length = scope.len();
        if length > 0
            && scope.bytes().all(is_plain)
            && !contains(symbol, &format!("{length}{scope}"))
            && !contains(symbol, &format!("{length}_{scope}"))
        {
            return false;
        }
    }
    true
}

/// The offset of the thread-local variable that `module` offers to other modules as `name`.
fn exported_thread_offset(module: &LoadedModule<'_>, name: &[u8]) -> Option<u64> {
    let mut offset = None;
    module.program()?.for_each_symbol(|symbol| {
        if symbol.is_thread_local && symbol.is_dynamic && symbol.name == name {
            offset = Some(symbol.address);
        }
    });
    offset
}
