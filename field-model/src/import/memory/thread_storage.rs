//! Where a thread has the thread-local variables of a module, on Windows and on Linux.

use object::{elf, pe};

use super::dump::{Dump, Module, Thread};
use super::elf_headers::ElfHeaders;
use super::image::Image;
use super::pe::PeHeaders;
use super::words::Words;
use crate::limits;
use crate::memory::Memory;

/// The symbols by which glibc 2.34 and later tell a debugger where the loader keeps its records.
const GLIBC_SYMBOLS: [&str; 3] = [
    "__nptl_rtld_global",
    "_thread_db_rtld_global__dl_tls_dtv_slotinfo_list",
    "_thread_db_link_map_l_tls_offset",
];

const ABSENT: &str = "the dump lacks the records that lead to it";
const UNUSED: &str =
    "the thread has not used the variables of that module, so it has no copy of them yet";

/// A module's thread-local variables, as one thread has them.
pub(crate) struct ThreadStorage<'a> {
    pub(crate) dump: &'a Dump,
    /// The dump, with the constants of its modules.
    pub(crate) memory: &'a dyn Memory,
    pub(crate) thread: Thread,
    pub(crate) module: &'a Module,
    pub(crate) image: Option<&'a Image>,
    pub(crate) load_address: u64,
}

impl ThreadStorage<'_> {
    /// The address of the thread's block, and of the first values, from which the addresses in a PDB count.
    pub(crate) fn on_windows(&self) -> Result<(u64, u64), &'static str> {
        let environment = self
            .thread
            .environment
            .ok_or("the dump does not tell where the thread's records are")?;
        let bytes = match self.image {
            Some(image) => image.input().bytes(),
            None => self
                .dump
                .regions
                .bytes_at(self.load_address)
                .unwrap_or_default(),
        };
        let headers = PeHeaders::parse(bytes).or(Err(
            "the dump lacks the module's headers, and its file was not found",
        ))?;
        if self
            .dump
            .pointer_size
            .is_some_and(|size| size != headers.pointer_size)
        {
            return Err(
                "this is a 64-bit dump of a 32-bit process, whose threads' own records are not read",
            );
        }
        let directory = headers.directory(pe::IMAGE_DIRECTORY_ENTRY_TLS, self.load_address);
        let directory = directory.ok_or("the module has no thread-local storage")?;
        windows_block(headers.words(self.memory), environment, directory.start).ok_or(ABSENT)
    }

    /// The block of the main program lies at a distance from the thread pointer that its linker knew.
    pub(crate) fn of_main_program(&self) -> Result<u64, &'static str> {
        let (headers, pointer) = self.on_linux()?;
        let segment = headers
            .segment(elf::PT_TLS)
            .ok_or("the module has no thread-local storage")?;
        // The block has the alignment that its first values have.
        let mask = segment.alignment.saturating_sub(1);
        if headers.machine == elf::EM_X86_64 {
            let padding = segment.address.wrapping_add(segment.size).wrapping_neg() & mask;
            return Ok(pointer.wrapping_sub(segment.size).wrapping_sub(padding));
        }
        const CONTROL_BLOCK: u64 = 16;
        let padding = segment.address.wrapping_sub(CONTROL_BLOCK) & mask;
        Ok(pointer.wrapping_add(CONTROL_BLOCK).wrapping_add(padding))
    }

    /// The block of a library, which only the loader knows. `libc` is the process's C library, with its load address.
    pub(crate) fn of_library(&self, libc: Option<(&Image, u64)>) -> Result<u64, &'static str> {
        let (headers, pointer) = self.on_linux()?;
        let needs_libc = "for a library's variables, the process's libc.so.6 must be found, and be of glibc 2.34 or later";
        let (libc, libc_address) = libc.ok_or(needs_libc)?;
        let [Some(loader), Some(slots), Some(offset)] = libc.symbols_named(GLIBC_SYMBOLS) else {
            return Err(needs_libc);
        };
        let words = headers.words(self.memory);
        // A field is described by its size, a count and its offset.
        let offset_of = |field: u64| {
            words
                .field(libc_address.wrapping_add(field), 8, 4)
                .ok_or(ABSENT)
        };
        let loader = words
            .pointer(libc_address.wrapping_add(loader.address))
            .ok_or(ABSENT)?;
        let slots = words
            .field(loader, offset_of(slots.address)?, 8)
            .ok_or(ABSENT)?;
        let slot = find_slot(words, slots, self.load_address).ok_or(ABSENT)?;
        let is_x64 = headers.machine == elf::EM_X86_64;
        // 0, -1 and -2 mean that the block is not beside the thread's own records.
        let offset = words
            .field(slot.link_map, offset_of(offset.address)?, 8)
            .ok_or(ABSENT)?;
        if offset.cast_signed() > 0 {
            return Ok(if is_x64 {
                pointer.wrapping_sub(offset)
            } else {
                pointer.wrapping_add(offset)
            });
        }
        // The vector starts with its generation. An older one may hold the block of a library that was closed.
        let vector = words.element(pointer, u64::from(is_x64)).ok_or(ABSENT)?;
        if words.pointer(vector).ok_or(ABSENT)? < slot.generation {
            return Err(UNUSED);
        }
        match words.element(vector, 2 * slot.index).ok_or(ABSENT)? {
            0 | u64::MAX => Err(UNUSED),
            block => Ok(block),
        }
    }

    fn on_linux(&self) -> Result<(&ElfHeaders, u64), &'static str> {
        let headers = self.image.and_then(|image| image.linked.elf.as_ref());
        let headers = headers.or(self.module.elf.as_ref()).ok_or(ABSENT)?;
        let pointer = self
            .thread
            .pointer
            .filter(|&pointer| pointer != 0 && headers.pointer_size == 8);
        let why = "the dump has no thread pointer for it; that is read from core files of x86-64 and arm64";
        Ok((headers, pointer.ok_or(why)?))
    }
}

/// `IMAGE_TLS_DIRECTORY` has the address of the first values, their end, and the address of the module's index.
fn windows_block(words: Words<'_>, environment: u64, directory: u64) -> Option<(u64, u64)> {
    const THREAD_LOCAL_STORAGE_POINTER: u64 = 11;
    let index = words.number(words.element(directory, 2)?, 4)?;
    let blocks = words.element(environment, THREAD_LOCAL_STORAGE_POINTER)?;
    let block = words.element(blocks, index).filter(|&block| block != 0)?;
    Some((block, words.pointer(directory)?))
}

/// What glibc's loader notes of a module that has thread-local variables.
struct Slot {
    index: u64,
    generation: u64,
    link_map: u64,
}

/// Each part of the list has a length, the next part, and two words for each slot. A link map starts with its address.
fn find_slot(words: Words<'_>, mut part: u64, load_address: u64) -> Option<Slot> {
    let mut position = 0;
    for index in 0..limits::MODULES as u64 {
        if position >= words.element(part, 0)? {
            part = words.element(part, 1)?;
            position = 0;
        }
        let link_map = words.element(part, 3 + 2 * position)?;
        if link_map != 0 && words.pointer(link_map) == Some(load_address) {
            return Some(Slot {
                index,
                generation: words.element(part, 2 + 2 * position)?,
                link_map,
            });
        }
        position += 1;
    }
    None
}
