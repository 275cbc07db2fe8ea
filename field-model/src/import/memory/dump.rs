//! What minidumps and core files have in common: memory, modules and threads.

use std::ops::Range;

use object::elf;

use super::build::Build;
use super::dynamic::{Binding, Dynamic};
use super::elf_headers::ElfHeaders;
use super::linked::ImageFormat;
use super::pe::PeHeaders;
use super::regions::Regions;
use crate::input::Input;
use crate::limits;
use crate::memory::Memory;

/// A program or library in a dump.
#[derive(Clone, Default)]
pub(crate) struct Module {
    /// It is empty if the dump does not tell it.
    pub(crate) path: String,
    pub(crate) pdb_path: Option<String>,
    pub(crate) start: u64,
    pub(crate) size: u64,
    /// The address of its first byte as its graph counts addresses, if the dump tells.
    pub(crate) linked_at: Option<u64>,
    /// The surest first.
    pub(crate) builds: Vec<Build>,
    pub(crate) format: Option<ImageFormat>,
    pub(super) elf: Option<ElfHeaders>,
}

impl Module {
    /// The module whose headers `memory` has at `start`.
    pub(super) fn at(memory: &Regions, start: u64) -> Option<Self> {
        let bytes = memory.bytes_at(start)?;
        if let Ok(headers) = ElfHeaders::parse(bytes) {
            return Some(Self {
                start,
                size: headers.size(),
                linked_at: Some(headers.linked_at()?),
                builds: Vec::from_iter(headers.build.clone()),
                format: Some(ImageFormat::Elf),
                elf: Some(headers),
                ..Self::default()
            });
        }
        let headers = PeHeaders::parse(bytes).ok()?;
        let (builds, pdb_path) = headers.identify(memory, start);
        Some(Self {
            pdb_path,
            start,
            size: headers.size.into(),
            linked_at: Some(0),
            builds,
            format: Some(ImageFormat::Pe),
            ..Self::default()
        })
    }

    pub(crate) fn holds(&self, address: u64) -> bool {
        address.wrapping_sub(self.start) < self.size
    }

    /// The name of its file, or else of its PDB.
    pub(crate) fn name(&self) -> &str {
        match &self.pdb_path {
            Some(pdb) if self.path.is_empty() => file_name(pdb),
            _ => file_name(&self.path),
        }
    }
}

/// The last part of a path of any system.
pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

#[derive(Clone, Copy)]
pub(crate) struct Thread {
    /// What the system calls it.
    pub(crate) id: u64,
    /// Its environment block, on Windows.
    pub(super) environment: Option<u64>,
    /// Its thread pointer, on Linux.
    pub(super) pointer: Option<u64>,
}

/// A run of addresses that holds a part of a file.
pub(super) struct Mapping {
    pub(super) addresses: Range<u64>,
    pub(super) offset: u64,
    /// The same for all the mappings of one file.
    pub(super) file: usize,
}

pub(crate) struct Dump {
    pub(super) regions: Regions,
    pub(crate) modules: Vec<Module>,
    pub(crate) threads: Vec<Thread>,
    /// The position of the thread that crashed, or else 0.
    pub(crate) crashed: usize,
    /// The number that the system's debuggers give the first thread.
    pub(crate) first_thread_number: u64,
    /// Where the main program was entered.
    pub(crate) entry: Option<u64>,
    /// What could not be read.
    pub(crate) warnings: Vec<String>,
    /// The size of a pointer on the system, if the dump tells it.
    pub(super) pointer_size: Option<u64>,
    /// How far a kernel says that it was moved.
    pub(super) kernel_offset: Option<u64>,
    /// In the order of their addresses.
    pub(super) mappings: Vec<Mapping>,
    /// The addresses that are known not to be writable, in order.
    pub(super) read_only: Vec<Range<u64>>,
}

impl Dump {
    pub(super) fn new(input: &Input) -> Self {
        Self {
            regions: Regions::new(input),
            modules: Vec::new(),
            threads: Vec::new(),
            crashed: 0,
            first_thread_number: 0,
            entry: None,
            warnings: Vec::new(),
            pointer_size: None,
            kernel_offset: None,
            mappings: Vec::new(),
            read_only: Vec::new(),
        }
    }

    /// For a dump that lists no modules: those whose headers start a run of its memory.
    pub(crate) fn scan_for_modules(&self) -> Vec<Module> {
        let mut modules = Vec::new();
        for region in self.regions.all() {
            if let Some(module) = Module::at(&self.regions, region.addresses.start)
                && module
                    .elf
                    .as_ref()
                    .is_none_or(|headers| self.is_writable_as_loaded(headers, module.start))
            {
                modules.push(module);
            }
            if modules.len() == limits::MODULES {
                break;
            }
        }
        modules
    }

    /// Whether the program's last variables are writable, as they are not where its file is mapped to be read.
    pub(super) fn is_writable_as_loaded(&self, headers: &ElfHeaders, start: u64) -> bool {
        let Some(data) = headers
            .loaded()
            .rfind(|segment| segment.is_writable && segment.stored > 0)
        else {
            return true;
        };
        let last = data.address.wrapping_add(data.stored - 1);
        if headers
            .segment(elf::PT_GNU_RELRO)
            .is_some_and(|protected| last < protected.end())
        {
            return true;
        }
        let address = start
            .wrapping_sub(headers.linked_at().unwrap_or(0))
            .wrapping_add(last);
        let after = self
            .read_only
            .partition_point(|range| range.start <= address);
        !self.read_only[..after]
            .last()
            .is_some_and(|range| range.contains(&address))
    }

    /// Whether each writable segment is mapped from its place in the file that is mapped at `start`.
    pub(super) fn is_mapped_as_loaded(&self, headers: &ElfHeaders, start: u64) -> bool {
        let Some(first) = self.mapping_at(start) else {
            return true;
        };
        let load_address = start.wrapping_sub(headers.linked_at().unwrap_or(0));
        for segment in headers
            .loaded()
            .filter(|segment| segment.is_writable && segment.stored > 0)
        {
            let address = load_address.wrapping_add(segment.address);
            let Some(mapping) = self.mapping_at(address) else {
                return false;
            };
            let offset = mapping
                .offset
                .wrapping_add(address - mapping.addresses.start);
            if mapping.file != first.file || offset != segment.offset {
                return false;
            }
        }
        true
    }

    fn mapping_at(&self, address: u64) -> Option<&Mapping> {
        let after = self
            .mappings
            .partition_point(|mapping| mapping.addresses.start <= address);
        self.mappings[..after]
            .last()
            .filter(|mapping| mapping.addresses.contains(&address))
    }

    /// The bindings of an ELF module, if the dump has its tables.
    pub(crate) fn bindings_of(&self, module: &Module) -> Option<Vec<Binding>> {
        let load_address = module.start.wrapping_sub(module.linked_at?);
        Dynamic::read(module.elf.as_ref()?, &self.regions, load_address)
            .ok()?
            .bindings()
    }
}

impl Memory for Dump {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        self.regions.read(address, buffer)
    }
}
