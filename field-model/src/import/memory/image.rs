//! A linked program or its debug file, as memory and as a table of symbols.

use std::cmp::Reverse;
use std::sync::OnceLock;

use object::read::{ExportTarget, NameOrOrdinal};
use object::{
    Architecture, FileKind, Object, ObjectSymbol, SymbolKind, SymbolScope, SymbolSection,
};

use super::build::Build;
use super::dump::{Dump, Module};
use super::dynamic::{Binding, Dynamic};
use super::linked::{ImageFormat, Linked, Patch, PatchValue};
use super::regions::Protection;
use super::words::{self, Words};
use super::{elf, macho, pe};
use crate::Target;
use crate::budget::Budget;
use crate::graph::{ByteOrder, Symbol};
use crate::input::Input;
use crate::memory::Memory;
use crate::sorting::Sort;

/// `strip` rewrites the ELF header, so a comparison of bytes starts after it.
const HEADER_BYTES: u64 = 64;

/// How many bytes are compared at a time. A dump has all of a page or none.
const PAGE: u64 = 4096;

/// Symbols can share one long name. So many times the size of the file are read as names.
const NAME_BYTES_PER_BYTE: usize = 4;

/// Whether a memory holds a program.
pub(crate) enum Comparison {
    Same,
    /// It has other bytes in the place of what this names.
    Differs(String),
    /// It lacks the bytes that would tell.
    Unknown,
}

/// An entry of a symbol table.
#[derive(Clone, Copy)]
pub(crate) struct ImageSymbol<'a> {
    pub(crate) name: &'a [u8],
    /// As a graph counts addresses. For a thread-local variable, its offset in the module's block.
    pub(crate) address: u64,
    pub(crate) size: u64,
    pub(crate) is_exported: bool,
    pub(crate) is_thread_local: bool,
    /// Whether it is in the table that the loader reads.
    pub(crate) is_dynamic: bool,
}

pub(crate) struct Image {
    pub(super) linked: Linked,
    /// In the order of their addresses.
    patches: OnceLock<Result<Vec<Patch>, String>>,
    /// Those that another file has for it.
    other_symbols: Vec<Symbol>,
}

impl Image {
    /// Reads its headers. `target` chooses a part of a universal file.
    pub(crate) fn parse(input: &Input, target: Option<Target>) -> Result<Self, String> {
        let bytes = input.bytes();
        let linked = match FileKind::parse(bytes) {
            _ if bytes.starts_with(b"\x7fELF") => elf::read(input)?,
            Ok(FileKind::Pe32 | FileKind::Pe64) => pe::read(input)?,
            Ok(
                FileKind::MachO32 | FileKind::MachO64 | FileKind::MachOFat32 | FileKind::MachOFat64,
            ) => macho::read(input, target)?,
            _ => return Err("it is not a program".to_owned()),
        };
        Ok(Self {
            linked,
            patches: OnceLock::new(),
            other_symbols: Vec::new(),
        })
    }

    /// Whether it is a program at a fixed address without any symbol, as the kernel in a `vmlinuz` is.
    pub(crate) fn is_bare_executable(&self) -> bool {
        let object = object::File::parse(self.input().bytes());
        self.is_elf_executable()
            && object.is_ok_and(|it| it.symbols().chain(it.dynamic_symbols()).next().is_none())
    }

    /// Gives it the symbols of a `System.map`, which has no sizes. Each is taken to reach to the next.
    pub(crate) fn set_symbols(&mut self, mut symbols: Vec<Symbol>) {
        symbols.order_by_key(|symbol| symbol.address);
        let (mut start, mut end) = (0, 0);
        for symbol in symbols.iter_mut().rev() {
            if symbol.address != start {
                (start, end) = (symbol.address, start.max(symbol.address));
            }
            symbol.size = end - start;
        }
        self.other_symbols = symbols;
    }

    pub(crate) fn input(&self) -> &Input {
        self.linked.regions.file()
    }

    pub(crate) fn format(&self) -> ImageFormat {
        self.linked.format
    }

    pub(crate) fn builds(&self) -> &[Build] {
        &self.linked.builds
    }

    /// Whether it holds the bytes of the program, as a debug file does not.
    pub(crate) fn has_bytes(&self) -> bool {
        !self.linked.regions.all().is_empty()
    }

    /// Whether its `e_type` is `ET_EXEC`, in either byte order. No loader moves such a program.
    pub(crate) fn is_elf_executable(&self) -> bool {
        let e_type = self.input().bytes().get(16..18);
        self.format() == ImageFormat::Elf && matches!(e_type, Some([2, 0] | [0, 2]))
    }

    /// Its load address where it lies as it was linked.
    pub(crate) fn origin(&self) -> u64 {
        self.linked.origin
    }

    /// The address of its first byte, as its graph counts addresses.
    pub(crate) fn linked_at(&self) -> u64 {
        self.linked.start.wrapping_sub(self.linked.origin)
    }

    /// Its load address, if it is the ELF program that was entered at `entry`.
    pub(crate) fn entered_at(&self, entry: u64) -> Option<u64> {
        Some(entry.wrapping_sub(self.linked.elf.as_ref()?.entry))
            .filter(|address| address % PAGE == 0)
    }

    /// Itself as a module of a memory.
    pub(crate) fn as_module(&self, load_address: u64) -> Module {
        Module {
            start: load_address.wrapping_add(self.linked_at()),
            size: self.linked.size,
            linked_at: Some(self.linked_at()),
            builds: self.linked.builds.clone(),
            format: Some(self.format()),
            elf: self.linked.elf.clone(),
            ..Module::default()
        }
    }

    /// Whether `dump` has it at `start` as a loader maps it, and not as a file that is being read.
    pub(crate) fn is_loaded_in(&self, dump: &Dump, start: u64) -> bool {
        let Some(headers) = &self.linked.elf else {
            return true;
        };
        dump.is_mapped_as_loaded(headers, start) && dump.is_writable_as_loaded(headers, start)
    }

    /// `memory` with the pointers of this program, if it is an ELF one.
    pub(crate) fn words<'a>(&self, memory: &'a dyn Memory) -> Option<Words<'a>> {
        Some(self.linked.elf.as_ref()?.words(memory))
    }

    pub(crate) fn bindings(&self) -> Option<Vec<Binding>> {
        Dynamic::read(self.linked.elf.as_ref()?, &self.linked.regions, 0)
            .ok()?
            .bindings()
    }

    /// Without its relocations, no pointer in it can be trusted.
    pub(super) fn check_relocations(&self) -> Result<(), String> {
        self.patches().map(drop).map_err(str::to_owned)
    }

    fn patches(&self) -> Result<&[Patch], &str> {
        let patches = self.patches.get_or_init(|| {
            let mut patches = match (self.format(), &self.linked.elf) {
                _ if !self.has_bytes() => Vec::new(),
                (_, Some(headers)) => elf::patches(headers, &self.linked.regions)?,
                (ImageFormat::Pe, _) => pe::patches(&self.linked.regions)?,
                _ => Vec::new(),
            };
            patches.retain(|patch| !patch.addresses.is_empty());
            patches.sort_by_key(|patch| (patch.addresses.start, Reverse(patch.addresses.end)));
            patches.dedup_by(|next, kept| next.addresses.end <= kept.addresses.end);
            Ok(patches)
        });
        patches.as_deref().map_err(String::as_str)
    }

    /// Reads what a running program cannot have changed, where its load address is `load_address`.
    pub(crate) fn read_constants(
        &self,
        load_address: u64,
        address: u64,
        buffer: &mut [u8],
    ) -> usize {
        let slide = load_address.wrapping_sub(self.linked.origin);
        let address = address.wrapping_sub(slide);
        let Some(region) = self.linked.regions.holding(address) else {
            return 0;
        };
        if region.protection == Protection::Writable {
            return 0;
        }
        let count = (region.addresses.end - address).min(buffer.len() as u64) as usize;
        self.read_loaded(address, &mut buffer[..count], Some(slide))
    }

    /// Reads at a linked address. `slide` is how far a process has moved it, and is `None` if it is in no process.
    fn read_loaded(&self, address: u64, buffer: &mut [u8], slide: Option<u64>) -> usize {
        let Ok(patches) = self.patches() else {
            return 0;
        };
        let count = self.linked.regions.read(address, buffer);
        let end = address + count as u64;
        let first = patches.partition_point(|patch| patch.addresses.end <= address);
        for patch in patches[first..]
            .iter()
            .take_while(|patch| patch.addresses.start < end)
        {
            let (start, size) = (
                patch.addresses.start,
                patch.addresses.end - patch.addresses.start,
            );
            let pointer = match (patch.value, slide) {
                (PatchValue::Relative(target), _) => target.wrapping_add(slide.unwrap_or(0)),
                (PatchValue::Interposable(target), None) => target,
                _ => return start.saturating_sub(address) as usize,
            };
            let mut bytes = pointer.to_le_bytes();
            if self
                .linked
                .elf
                .as_ref()
                .is_some_and(|headers| headers.order == ByteOrder::Big)
            {
                bytes[..size as usize].reverse();
            }
            for place in start.max(address)..patch.addresses.end.min(end) {
                buffer[(place - address) as usize] = bytes[(place - start) as usize];
            }
        }
        count
    }

    /// Whether `memory` holds it at `load_address`, by its id or else by its read-only bytes.
    pub(crate) fn compare(&self, memory: &dyn Memory, load_address: u64) -> Comparison {
        match self.compare_id(memory, load_address) {
            Comparison::Unknown => self.compare_constants(memory, load_address),
            known => known,
        }
    }

    pub(super) fn compare_id(&self, memory: &dyn Memory, load_address: u64) -> Comparison {
        let (Some((address, id)), Some(build)) = (&self.linked.loaded_id, self.builds().first())
        else {
            return Comparison::Unknown;
        };
        let address = load_address.wrapping_add(address.wrapping_sub(self.linked.origin));
        match words::bytes(memory, address, id.len()) {
            Some(found) if found == *id => Comparison::Same,
            Some(_) => Comparison::Differs(build.to_string()),
            None => Comparison::Unknown,
        }
    }

    /// Two builds may have the same headers and constants, so it takes most of the code to show that they are one.
    fn compare_constants(&self, memory: &dyn Memory, load_address: u64) -> Comparison {
        let regions = self.linked.regions.all();
        let has_code = regions
            .iter()
            .any(|region| region.protection == Protection::Code);
        let slide = load_address.wrapping_sub(self.linked.origin);
        let (mut total, mut matched) = (0u64, 0u64);
        let (mut theirs, mut ours) = ([0; PAGE as usize], [0; PAGE as usize]);
        for region in regions
            .iter()
            .filter(|region| region.protection != Protection::Writable)
        {
            let counts = u64::from(region.protection == Protection::Code || !has_code);
            let mut address = region.addresses.start;
            if address == self.linked.start {
                address = address.saturating_add(HEADER_BYTES);
            }
            total += counts * region.addresses.end.saturating_sub(address);
            while address < region.addresses.end {
                let length = (PAGE - address % PAGE).min(region.addresses.end - address) as usize;
                let present = memory.read(address.wrapping_add(slide), &mut theirs[..length]);
                let known = self.read_loaded(address, &mut ours[..present], Some(slide));
                if theirs[..known] != ours[..known] {
                    return Comparison::Differs("code and constants".to_owned());
                }
                matched += counts * known as u64;
                address += if known < present { known + 1 } else { length } as u64;
            }
        }
        if matched > total / 2 {
            Comparison::Same
        } else {
            Comparison::Unknown
        }
    }

    fn object(&self) -> Option<object::File<'_>> {
        object::File::parse(&self.input().bytes()[self.linked.part.clone()]).ok()
    }

    /// Whether it has more symbols than those that it exports.
    pub(crate) fn has_symbol_table(&self) -> bool {
        self.object()
            .is_some_and(|object| object.symbols().next().is_some())
    }

    /// Gives `each` the functions and variables that it defines.
    pub(crate) fn for_each_symbol<'a>(&'a self, mut each: impl FnMut(ImageSymbol<'a>)) {
        for symbol in &self.other_symbols {
            each(ImageSymbol {
                name: symbol.name.as_bytes(),
                address: symbol.address,
                size: symbol.size,
                is_exported: false,
                is_thread_local: false,
                is_dynamic: false,
            });
        }
        let Some(object) = self.object() else {
            return;
        };
        let has_prefix = self.format() == ImageFormat::MachO
            || self.format() == ImageFormat::Pe && object.architecture() == Architecture::I386;
        let mut text = Budget::new(
            self.input()
                .bytes()
                .len()
                .saturating_mul(NAME_BYTES_PER_BYTE),
        );
        let dynamic = object.dynamic_symbols().map(|symbol| (symbol, true));
        for (symbol, is_dynamic) in object
            .symbols()
            .map(|symbol| (symbol, false))
            .chain(dynamic)
        {
            let kind = symbol.kind();
            let is_placed = matches!(
                symbol.section(),
                SymbolSection::Section(_) | SymbolSection::Absolute
            );
            if !is_placed || matches!(kind, SymbolKind::File | SymbolKind::Section) {
                continue;
            }
            let mut name = symbol.name_bytes().unwrap_or_default();
            if text.spend(name.len()).is_err() {
                return;
            }
            if has_prefix {
                name = name.strip_prefix(b"_").unwrap_or(name);
            }
            // The lowest bit of an Arm function's address marks Thumb code.
            let thumb =
                u64::from(kind == SymbolKind::Text && object.architecture() == Architecture::Arm);
            each(ImageSymbol {
                name,
                address: (symbol.address() & !thumb).wrapping_sub(self.linked.origin),
                size: symbol.size(),
                is_exported: symbol.scope() == SymbolScope::Dynamic,
                is_thread_local: kind == SymbolKind::Tls,
                is_dynamic,
            });
        }
        if self.format() != ImageFormat::Pe {
            return;
        }
        for export in object.exports().into_iter().flatten().map_while(Result::ok) {
            if let ExportTarget::Address { address } = export.target()
                && let NameOrOrdinal::Name(std::borrow::Cow::Borrowed(name)) = export.into_name()
                && text.spend(name.len()).is_ok()
            {
                each(ImageSymbol {
                    name,
                    address: address.wrapping_sub(self.linked.origin),
                    size: 0,
                    is_exported: true,
                    is_thread_local: false,
                    is_dynamic: true,
                });
            }
        }
    }

    /// The symbol for each of `names`, in one pass over its tables.
    pub(super) fn symbols_named<const N: usize>(
        &self,
        names: [&str; N],
    ) -> [Option<ImageSymbol<'_>>; N] {
        let mut found = [None; N];
        self.for_each_symbol(|symbol| {
            if let Some(index) = names.iter().position(|name| name.as_bytes() == symbol.name) {
                found[index] = Some(symbol);
            }
        });
        found
    }

    /// The symbols that give names to its addresses. In an ELF file, one without a size is only a label.
    pub(crate) fn symbols(&self) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        self.for_each_symbol(|symbol| {
            let is_label = symbol.size == 0 && self.format() == ImageFormat::Elf;
            if !is_label && !symbol.is_thread_local && !symbol.name.is_empty() {
                symbols.push(Symbol {
                    is_global: true,
                    name: crate::text::lossy(symbol.name).into_owned(),
                    address: symbol.address,
                    size: symbol.size,
                    ty: None,
                    contents: None,
                });
            }
        });
        symbols
    }
}

/// Its data before it runs, at the addresses that it was linked for.
impl Memory for Image {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        self.read_loaded(address, buffer, None)
    }
}
