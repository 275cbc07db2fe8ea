//! The exports of a linked program, as its loader finds them. The importers of DWARF and CodeView add the functions
//! and variables that describe them.

mod elf;
mod mach_o;
mod pe;

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;

use object::{Architecture, BinaryFormat, Object, ObjectSection, SectionKind};

use crate::budget::Budget;
use crate::graph::{Description, ExportData, ExportKind, ExportTableData, Format, Graph, TypeId};
use crate::input::Input;
use crate::sorting::Sort;
use crate::{Loss, LossKind, Os, Target, limits};

/// An export that is not yet in a graph.
pub(super) struct LinkedSymbol<'a> {
    pub(super) name: Cow<'a, [u8]>,
    /// For an export that a PDB repeats, the symbol that tells its address.
    #[cfg_attr(not(feature = "codeview"), expect(dead_code))]
    pub(super) internal_name: &'a [u8],
    pub(super) kind: ExportKind,
    /// As the program was linked; in a PE file, from the image's base. For an indirect function, its resolver's.
    pub(super) address: Option<u64>,
    pub(super) version: &'a [u8],
    pub(super) is_default_version: bool,
    pub(super) ordinal: Option<u32>,
    pub(super) forwarder: Vec<u8>,
    pub(super) is_weak: bool,
    pub(super) is_used_within: Option<bool>,
    pub(super) is_indirect: bool,
    pub(super) size: Option<u64>,
    pub(super) description: Description,
}

impl<'a> LinkedSymbol<'a> {
    pub(super) fn new(name: impl Into<Cow<'a, [u8]>>, kind: ExportKind) -> Self {
        Self {
            name: name.into(),
            internal_name: b"",
            kind,
            address: None,
            version: b"",
            is_default_version: true,
            ordinal: None,
            forwarder: Vec::new(),
            is_weak: false,
            is_used_within: None,
            is_indirect: false,
            size: None,
            description: Description::None,
        }
    }
}

/// The exports of one file, which are not yet in a graph.
pub(super) struct LinkedExports<'a> {
    pub(super) library_name: &'a [u8],
    pub(super) is_library: bool,
    dependencies: Vec<&'a [u8]>,
    pub(super) symbols: Vec<LinkedSymbol<'a>>,
    /// Why some are missing.
    damage: Option<String>,
    /// For the bytes of names. Many symbols can share one long name.
    text: Budget,
}

impl<'a> LinkedExports<'a> {
    /// No exports yet, of a file of `file_size` bytes.
    pub(super) fn new(file_size: usize) -> Self {
        Self {
            library_name: b"",
            is_library: true,
            dependencies: Vec::new(),
            symbols: Vec::new(),
            damage: None,
            text: Budget::new(file_size.saturating_mul(limits::EXPORT_TEXT_PER_BYTE)),
        }
    }

    /// Reads the exports of an ELF, PE or Mach-O image. `None` for a file that does not tell them, such as an object
    /// or a debug file.
    pub(super) fn read(image: &'a [u8]) -> Option<Self> {
        let file = object::File::parse(image).ok()?;
        let mut exports = Self::new(image.len());
        let code = CodeRanges::of(&file);
        let outcome = match &file {
            object::File::Elf32(elf) => elf::read(elf, &code, &mut exports),
            object::File::Elf64(elf) => elf::read(elf, &code, &mut exports),
            object::File::Pe32(pe) => pe::read(pe, &code, &mut exports),
            object::File::Pe64(pe) => pe::read(pe, &code, &mut exports),
            object::File::MachO32(mach_o) => mach_o::read(mach_o, &code, &mut exports),
            object::File::MachO64(mach_o) => mach_o::read(mach_o, &code, &mut exports),
            _ => Ok(Found::NoTable),
        };
        match outcome {
            Ok(Found::Table) => {}
            Ok(Found::NoTable) => return None,
            Err(cause) => exports.lose(cause),
        }
        Some(exports)
    }

    /// Records that some exports are missing.
    pub(super) fn lose(&mut self, cause: impl Display) {
        self.damage.get_or_insert_with(|| cause.to_string());
    }

    fn add_dependency(&mut self, name: &'a [u8]) {
        if self.text.try_spend(name.len()) {
            self.dependencies.push(name);
        }
    }

    /// Adds a symbol, and tells whether there is room for more.
    pub(super) fn push(&mut self, symbol: LinkedSymbol<'a>) -> bool {
        let bytes = symbol.name.len() + symbol.version.len() + symbol.forwarder.len();
        if self.text.spend(bytes).is_err() {
            self.lose("their names are far longer than a real file of its size has");
            return false;
        }
        self.symbols.push(symbol);
        true
    }

    /// Gives them to `graph`. If damage left none, they stay unknown.
    pub(super) fn add_to(self, graph: &mut Graph) {
        if let Some(cause) = &self.damage {
            let cause = format_args!("some of its exports cannot be read: {cause}");
            let loss = Loss::new(LossKind::Symbols, graph.path(), "exports", cause);
            graph.warnings.lose(loss);
            if self.symbols.is_empty() {
                return;
            }
        }
        let block = graph.block();
        let mut symbols = Vec::with_capacity(self.symbols.len());
        for symbol in self.symbols {
            symbols.push(ExportData {
                name: block.text(symbol.name),
                kind: symbol.kind,
                version: block.text(symbol.version),
                is_default_version: symbol.is_default_version,
                ordinal: symbol.ordinal,
                forwarder: block.text(symbol.forwarder),
                is_weak: symbol.is_weak,
                is_used_within: symbol.is_used_within,
                is_indirect: symbol.is_indirect,
                reaches: TypeId::NONE,
                size: symbol.size,
                description: symbol.description,
            });
        }
        graph.exports = Some(ExportTableData {
            library_name: block.text(self.library_name),
            is_library: self.is_library,
            dependencies: Vec::from_iter(self.dependencies.iter().map(|name| block.text(name))),
            symbols,
        });
    }
}

/// A graph that holds only the exports of the image `input`. `None` if it has none.
pub(super) fn graph_of(input: &Input, format: Format) -> Option<Graph> {
    let file = object::File::parse(input.bytes()).ok()?;
    let exports = LinkedExports::read(input.bytes())?;
    exports.symbols.first()?;
    let mut graph = Graph::new(format, input);
    graph.target = target(file.architecture());
    graph.os = Some(match file.format() {
        BinaryFormat::Pe => Os::Windows,
        _ => Os::Unix,
    });
    exports.add_to(&mut graph);
    Some(graph)
}

pub(super) fn target(architecture: Architecture) -> Option<Target> {
    match architecture {
        Architecture::X86_64 => Some(Target::X64),
        Architecture::I386 => Some(Target::X86),
        Architecture::Aarch64 => Some(Target::Arm64),
        Architecture::Arm => Some(Target::Arm32),
        _ => None,
    }
}

/// Whether a file is of a kind that tells its exports.
enum Found {
    Table,
    NoTable,
}

/// The addresses of a program's code, in order.
struct CodeRanges(Vec<Range<u64>>);

impl CodeRanges {
    fn of(file: &object::File<'_>) -> Self {
        let mut ranges = Vec::new();
        for section in file.sections() {
            if section.kind() == SectionKind::Text {
                ranges.push(section.address()..section.address().saturating_add(section.size()));
            }
        }
        ranges.order_by_key(|range| range.start);
        Self(ranges)
    }

    fn contains(&self, address: u64) -> bool {
        let after = self.0.partition_point(|range| range.start <= address);
        after > 0 && self.0[after - 1].contains(&address)
    }

    /// What lies at `address`, in a format that gives its exports no kind.
    fn kind_at(&self, address: u64) -> ExportKind {
        if self.contains(address) {
            ExportKind::Function
        } else {
            ExportKind::Variable
        }
    }
}
