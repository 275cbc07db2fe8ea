//! What a program was built for: first what its headers and its DWARF state, then what its processor implies.
//!
//! Each row of the table of processors was checked against a compiler. docs/dwarf.md lists them.

use foldhash::HashMap;
use object::{
    Architecture, BinaryFormat, Object, ObjectKind, ObjectSection, ObjectSegment, ObjectSymbol, elf,
};

use super::item::{Flags, Tag};
use super::merged::Merged;
use super::processor::{Processor, elf_flags};
use super::unit::{Producer, Unit};
use super::wasm;
use crate::graph::{Abi, ByteOrder, Machine, WideFloat};
use crate::import::exports;
use crate::{Os, Target};

/// A limit that lies somewhere from `least` to `most`. They differ where options that no file records decide it.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub(super) least: u64,
    pub(super) most: u64,
}

impl Limit {
    const NONE: Self = Self::at(u64::MAX);

    const fn at(limit: u64) -> Self {
        Self::between(limit, limit)
    }

    const fn between(least: u64, most: u64) -> Self {
        Self { least, most }
    }
}

/// The system of an ELF file, as far as it matters here.
#[derive(Clone, Copy, PartialEq, Eq)]
enum System {
    Android,
    Other,
    Unknown,
}

#[derive(Clone, Copy)]
pub(super) struct Platform {
    pub(super) processor: Processor,
    pub(super) target: Option<Target>,
    pub(super) os: Os,
    pub(super) is_apple: bool,
    pub(super) abi: Abi,
    /// The address that the graph's addresses count from, if the program is linked.
    pub(super) base: Option<u64>,
    pub(super) machine: Machine,
    /// Whether a pointer that states no size has that of an address in its unit, as DWARF says that it should.
    pub(super) has_address_sized_pointers: bool,
    /// A vector is aligned to its size, up to this.
    pub(super) vector_alignment: Limit,
    /// Up to this size, clang rounds an `_Atomic` type up to a power of two and aligns it to that.
    pub(super) atomic_size: Limit,
    /// Whether clang made any of the program. Type units and dwz's partial units do not name their compiler.
    pub(super) has_clang: bool,
    /// Whether its bytes have more than 8 bits, and it is not known how many.
    pub(super) has_unknown_bytes: bool,
    /// Whether any type states another byte order than the machine has.
    pub(super) has_reversed_types: bool,
    /// Whether the type of a bit field is known to align it and its owner.
    pub(super) aligns_bit_fields: bool,
    /// Whether `short` may be aligned to more than the other scalars of its size are.
    pub(super) may_align_short: bool,
    system: System,
}

impl Platform {
    fn unknown(processor: Processor) -> Self {
        Self {
            processor,
            target: None,
            os: Os::Unix,
            is_apple: false,
            abi: Abi::Itanium,
            base: None,
            machine: Machine::new(),
            has_address_sized_pointers: true,
            vector_alignment: Limit::between(1, u64::MAX),
            atomic_size: Limit::between(0, 16),
            has_clang: false,
            has_unknown_bytes: false,
            aligns_bit_fields: true,
            may_align_short: false,
            has_reversed_types: false,
            system: System::Unknown,
        }
    }

    pub(super) fn of_web_assembly(module: &[u8]) -> Self {
        let mut platform = Self::unknown(Processor::WebAssembly);
        platform.base = (!wasm::has_section(module, "linking")).then_some(0);
        // Emscripten aligns `long double` to 8, and WASI to 16.
        platform.set(8, None, Limit::at(8));
        platform.machine.long_double = Some(WideFloat::Binary128);
        platform
    }

    pub(super) fn of(object: &object::File<'_>) -> Self {
        let mut platform = Self::unknown(Processor::of(object));
        platform.target = exports::target(object.architecture());
        platform.is_apple = object.format() == BinaryFormat::MachO;
        if matches!(object.format(), BinaryFormat::Coff | BinaryFormat::Pe) {
            platform.os = Os::Windows;
            // clang can write DWARF for Microsoft's ABI too, whose decorated names start with a question mark.
            let mut names = object
                .symbols()
                .filter_map(|symbol| symbol.name_bytes().ok());
            if names.any(|name| name.starts_with(b"?")) {
                platform.abi = Abi::Msvc;
            }
        }
        if object.kind() != ObjectKind::Relocatable {
            let text = object
                .segments()
                .find(|segment| segment.name_bytes() == Ok(Some(b"__TEXT")));
            platform.base =
                Some(text.map_or_else(|| object.relative_address_base(), |it| it.address()));
        }
        if let Some(target) = platform.target {
            platform.machine = Machine::of(target, platform.os);
        }
        if !object.is_little_endian() {
            platform.machine.byte_order = ByteOrder::Big;
        }
        platform.system = system(object);
        platform.apply_table(object);
        platform
    }

    fn set(&mut self, scalar_alignment: u8, wide_alignment: Option<u8>, atomic_size: Limit) {
        self.machine.scalar_alignment = Some(scalar_alignment);
        self.machine.wide_alignment = wide_alignment;
        self.vector_alignment = Limit::NONE;
        self.atomic_size = atomic_size;
    }

    fn apply_table(&mut self, object: &object::File<'_>) {
        use Architecture as A;
        use Processor::Named;
        let is_apple = self.is_apple;
        let mut long_double = Some(WideFloat::Binary128);
        match self.processor {
            Named(A::X86_64 | A::X86_64_X32) => {
                self.set(8, Some(16), Limit::at(16));
                long_double = match self.system {
                    System::Android => Some(WideFloat::Binary128),
                    System::Other => Some(WideFloat::X87),
                    System::Unknown => None,
                };
            }
            Named(A::I386) => {
                self.set(
                    if self.os == Os::Windows { 8 } else { 4 },
                    Some(16),
                    Limit::at(8),
                );
                long_double = Some(WideFloat::X87);
            }
            Processor::INTEL_MCU => self.set(4, None, Limit::at(8)),
            Named(A::Aarch64 | A::Aarch64_Ilp32) => {
                self.set(8, Some(16), Limit::at(16));
                self.vector_alignment = Limit::at(16);
            }
            Named(A::Arm) => self.apply_arm(object),
            Named(A::PowerPc | A::PowerPc64) if !is_apple => {
                self.set(8, Some(16), Limit::at(if object.is_64() { 16 } else { 4 }));
                long_double = power_long_double(object);
            }
            Named(A::S390x) => {
                self.set(8, Some(8), Limit::at(16));
                // It is 8 from the z13 on.
                self.vector_alignment = Limit::between(8, u64::MAX);
            }
            Named(A::Riscv32 | A::Riscv64) => {
                self.set(8, Some(16), Limit::at(16));
                // The ABI for the small register file aligns as the compiler sees fit.
                if elf_flags(object) & elf::EF_RISCV_RVE.0 != 0 {
                    self.machine.wide_alignment = None;
                }
            }
            Named(A::Mips | A::LoongArch32) => self.set(8, Some(16), Limit::at(4)),
            Named(A::Mips64 | A::Mips64_N32 | A::LoongArch64 | A::Sparc64 | A::Bpf)
            | Processor::AMD_GPU
            | Processor::NEC_VE => {
                self.set(8, Some(16), Limit::at(8));
            }
            Named(A::Sparc | A::Sparc32Plus | A::Hexagon) => self.set(8, None, Limit::at(8)),
            Named(A::M68k) | Processor::LANAI => self.set(8, None, Limit::at(0)),
            Named(A::Xtensa) => self.set(8, None, self.atomic_size),
            Named(A::Avr) => self.set(1, Some(1), Limit::at(0)),
            Named(A::Msp430) => self.set(2, Some(2), Limit::at(0)),
            Processor::TI_C2000 => (self.machine.byte_bits, long_double) = (16, None),
            _ => long_double = None,
        }
        self.machine.long_double = long_double;
        // On macOS it is 16 unless the code is built for AVX.
        if is_apple && matches!(self.target, Some(Target::X86 | Target::X64)) {
            self.vector_alignment = Limit::between(16, u64::MAX);
        }
        // Their addresses span code and data, or count other units than pointers do.
        if matches!(
            self.processor,
            Named(A::Avr | A::Msp430) | Processor::TI_C2000 | Processor::MICROCHIP_16
        ) {
            self.has_address_sized_pointers = false;
        }
    }

    fn apply_arm(&mut self, object: &object::File<'_>) {
        match object.format() {
            BinaryFormat::MachO => {
                let is_watch = matches!(object, object::File::MachO32(file)
                    if file.macho_header().cpusubtype.get(file.endian()) == object::macho::CPU_SUBTYPE_ARM_V7K.into());
                self.set(if is_watch { 8 } else { 4 }, None, Limit::at(8));
                self.aligns_bit_fields = is_watch;
            }
            // It predates the EABI.
            BinaryFormat::Elf if elf_flags(object) >> 24 == 0 => {
                (self.machine.scalar_alignment, self.machine.wide_alignment) = (None, None);
            }
            _ => {
                // The processors for microcontrollers have no atomic access of 8 bytes.
                self.set(8, Some(16), Limit::between(4, 8));
                self.vector_alignment = match self.system {
                    System::Android => Limit::NONE,
                    System::Other => Limit::at(8),
                    System::Unknown => Limit::between(8, u64::MAX),
                };
            }
        }
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        (self.processor, self.machine.byte_order) == (other.processor, other.machine.byte_order)
    }

    pub(super) fn is_texas_instruments(&self, producer: &[u8]) -> bool {
        self.processor == Processor::TI_C2000 || producer.starts_with(b"TI ")
    }

    /// Adds what the units that were read say: their compilers with their options, and their types.
    pub(super) fn completed(mut self, units: &[Unit<'_>], merged: &Merged<'_, '_>) -> Self {
        let roots = units
            .iter()
            .filter_map(|unit| unit.root.get()?.as_ref().ok());
        let mut producers: Vec<_> = roots.map(|root| root.producer).collect();
        producers.retain(|producer| !producer.is_empty() && !producer.starts_with(b"GNU AS"));
        producers.dedup();
        if self.has_address_sized_pointers {
            self.machine.pointer_size = units.first().map(|unit| unit.header.address_size().max(1));
        }
        self.apply_producers(&producers);
        self.apply_types(merged);
        self
    }

    fn apply_producers(&mut self, producers: &[&[u8]]) {
        use Architecture as A;
        let count = |text: &str| {
            let has_text =
                |producer: &&&[u8]| memchr::memmem::find(producer, text.as_bytes()).is_some();
            producers.iter().filter(has_text).count()
        };
        let has_gcc = producers
            .iter()
            .any(|producer| Producer::of(producer) == Producer::Gcc);
        self.has_clang = producers
            .iter()
            .any(|producer| Producer::of(producer) == Producer::Clang);
        // GCC aligns nothing on AVR, but clang 19 aligns `short` to 2.
        self.may_align_short = self.has_clang && self.processor == Processor::Named(A::Avr);
        let machine = &mut self.machine;
        match self.processor {
            Processor::Named(A::X86_64 | A::X86_64_X32) if self.system == System::Unknown => {
                if count("Android") + count("-mandroid") + count("-mbionic") > 0 {
                    machine.long_double = Some(WideFloat::Binary128);
                } else if has_gcc {
                    machine.long_double = Some(WideFloat::X87);
                }
            }
            Processor::Named(A::Arm)
                if has_gcc && !self.has_clang && self.vector_alignment.least == 8 =>
            {
                self.vector_alignment = Limit::at(8);
            }
            Processor::Named(A::X86_64 | A::X86_64_X32 | A::I386 | A::Aarch64 | A::Arm) => {}
            // GCC aligns to 2 on Linux and to more elsewhere.
            Processor::Named(A::M68k) if has_gcc || !self.has_clang => {
                machine.scalar_alignment = None
            }
            // Only clang's vectors were checked on the other processors.
            _ if has_gcc => self.vector_alignment.least = 1,
            _ => {}
        }
        match self.processor {
            Processor::Named(A::Avr) | Processor::TI_C2000 | Processor::MICROCHIP_16 => {
                machine.pointer_size = Some(2)
            }
            // Other compilers have a large memory model too.
            Processor::Named(A::Msp430) if self.has_clang => machine.pointer_size = Some(2),
            _ => {}
        }
        // GCC records its options. One that only some units have leaves the answer open.
        for (option, form) in [
            ("-mlong-double-80", WideFloat::X87),
            ("-mabi=ieeelongdouble", WideFloat::Binary128),
            ("-mabi=ibmlongdouble", WideFloat::DoubleDouble),
        ] {
            if count(option) > 0 && machine.long_double != Some(form) {
                machine.long_double = (count(option) == producers.len()).then_some(form);
            }
        }
        if matches!(self.target, Some(Target::X86 | Target::X64)) && count("-mlong-double-128") > 0
        {
            machine.long_double =
                (count("-mlong-double-128") == producers.len()).then_some(WideFloat::Binary128);
        }
        if self.target == Some(Target::X86) && count("-malign-double") > 0 {
            machine.scalar_alignment = (count("-malign-double") == producers.len()).then_some(8);
        }
        // Go aligns nothing to more than a pointer.
        if count("Go cmd/compile") > 0 && machine.scalar_alignment > machine.pointer_size {
            machine.scalar_alignment = machine.pointer_size.filter(|size| size.is_power_of_two());
        }
    }

    fn apply_types(&mut self, merged: &Merged<'_, '_>) {
        let is_in_table = self.machine.scalar_alignment.is_some() || self.machine.byte_bits != 8;
        let (mut char_sign, mut wchar_sign) = (None, None);
        let mut pointers = HashMap::<u8, usize>::default();
        for (_, item) in merged.all() {
            self.has_reversed_types |= item.has(Flags::REVERSED);
            match (item.tag, item.name) {
                (Tag::Base, b"char") if item.size == 1 => char_sign = char_sign.or(item.sign()),
                (Tag::Base, b"wchar_t") => wchar_sign = wchar_sign.or(item.sign()),
                // C gives each of these at least 16 bits.
                (Tag::Base, b"short" | b"short int" | b"int") if item.size == 1 && !is_in_table => {
                    self.has_unknown_bytes = true;
                }
                (Tag::Pointer, _) if item.has(Flags::HAS_SIZE) && (1..=16).contains(&item.size) => {
                    *pointers.entry(item.size as u8).or_default() += 1;
                }
                _ => {}
            }
        }
        self.machine.char_is_signed = char_sign.or(self.machine.char_is_signed);
        self.machine.wchar_is_signed = wchar_sign.or(self.machine.wchar_is_signed);
        let commonest = pointers
            .into_iter()
            .max_by_key(|&(size, count)| (count, size));
        if let Some((size, _)) = commonest
            && (!is_in_table || !self.has_address_sized_pointers)
        {
            self.has_address_sized_pointers &= self.machine.pointer_size == Some(size);
            self.machine.pointer_size = Some(size);
        }
    }
}

fn system(object: &object::File<'_>) -> System {
    let has = |name: &str| object.section_by_name(name).is_some();
    if object.format() != BinaryFormat::Elf {
        return System::Other;
    }
    // Android's start-up code brings this note, so a file that uses a C library and lacks it is for another system.
    if has(".note.android.ident") {
        return System::Android;
    }
    if has(".interp") || has(".gnu.version_r") || has(".note.ABI-tag") {
        return System::Other;
    }
    // x64 has no such pages. clang asks for them on Android alone, whose emulator imitates those of arm64.
    let has_large_pages = object.segments().any(|segment| segment.align() == 16 << 10);
    if object.architecture() == Architecture::X86_64 && has_large_pages {
        return System::Android;
    }
    System::Unknown
}

/// Little-endian PowerPC has two forms, of which `Tag_GNU_Power_ABI_FP` names one.
fn power_long_double(object: &object::File<'_>) -> Option<WideFloat> {
    if !object.is_little_endian() || !object.is_64() {
        return Some(WideFloat::DoubleDouble);
    }
    let attributes = object.section_by_name(".gnu.attributes")?.data().ok()?;
    // A version, a length, the vendor, `Tag_File`, a length, and then the tags in order, of which this is the lowest.
    let [
        b'A',
        _,
        _,
        _,
        _,
        b'g',
        b'n',
        b'u',
        0,
        1,
        _,
        _,
        _,
        _,
        4,
        value,
        ..,
    ] = attributes
    else {
        return None;
    };
    match value >> 2 & 3 {
        1 => Some(WideFloat::DoubleDouble),
        3 => Some(WideFloat::Binary128),
        _ => None,
    }
}
