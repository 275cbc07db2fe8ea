//! ELF core files, of a process or of a kernel.

use foldhash::HashMap;
use object::elf::{self, FileHeader32, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader};
use object::{Endianness, FileKind};

use super::dump::{Dump, Mapping, Module, Thread};
use super::elf_headers::{Segment, byte_order};
use super::linked::ImageFormat;
use super::regions::Protection;
use super::words::Words;
use crate::input::Input;
use crate::limits;

/// A core file has one segment of notes. Those of a damaged one may all be the same bytes.
const NOTE_SEGMENTS: usize = 16;

/// Whether it is an ELF file whose `e_type` is `ET_CORE`.
pub(super) fn recognizes(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x7fELF") && matches!(bytes.get(16..18), Some([4, 0] | [0, 4]))
}

pub(super) fn read(input: &Input) -> Result<Dump, String> {
    let dump = match FileKind::parse(input.bytes()) {
        Ok(FileKind::Elf64) => read_as::<FileHeader64<Endianness>>(input),
        _ => read_as::<FileHeader32<Endianness>>(input),
    };
    dump.map_err(|cause| cause.to_string())
}

fn read_as<Header: FileHeader<Endian = Endianness>>(input: &Input) -> object::Result<Dump> {
    let bytes = input.bytes();
    let header = Header::parse(bytes)?;
    let order = header.endian()?;
    let segments = header.program_headers(order, bytes)?;
    let mut dump = Dump::new(input);
    dump.first_thread_number = 1;
    for segment in segments.iter().map(|segment| Segment::of(segment, order)) {
        if segment.kind != elf::PT_LOAD {
            continue;
        }
        // The rest of a segment was left out.
        dump.regions.add(
            segment.address,
            segment.offset,
            segment.stored,
            Protection::Writable,
        );
        if !segment.is_writable {
            dump.read_only.push(segment.address..segment.end());
        }
    }
    dump.regions.sort();
    dump.read_only.sort_by_key(|range| range.start);

    let notes = segments
        .iter()
        .filter_map(|segment| segment.notes(order, bytes).ok()?);
    for note in notes
        .take(NOTE_SEGMENTS)
        .flat_map(|notes| notes.map_while(Result::ok))
    {
        let contents = note.desc();
        let words = Words {
            memory: &contents,
            order: byte_order(order),
            pointer_size: if header.is_type_64() { 8 } else { 4 },
        };
        match (note.name(), note.n_type(order)) {
            (b"CORE", elf::NT_FILE) if dump.mappings.is_empty() => {
                add_modules(&mut dump, contents, words)
            }
            (b"CORE", elf::NT_PRSTATUS) => {
                dump.threads.extend(thread(words, header.e_machine(order)))
            }
            (b"CORE", elf::NT_AUXV) => dump.entry = entry(words),
            (b"LINUX", elf::NT_ARM_TLS) if header.e_machine(order) == elf::EM_AARCH64 => {
                if let Some(thread) = dump.threads.last_mut() {
                    thread.pointer = words.pointer(0);
                }
            }
            (b"VMCOREINFO", _) => dump.kernel_offset = kernel_offset(contents),
            _ => {}
        }
    }
    Ok(dump)
}

/// From `struct elf_prstatus`. The thread that got the signal comes first.
fn thread(status: Words<'_>, machine: elf::Machine) -> Option<Thread> {
    const REGISTERS: u64 = 112;
    const FS_BASE: u64 = 21;
    let is_x64 = machine == elf::EM_X86_64 && status.pointer_size == 8;
    Some(Thread {
        id: status.number(16 + 2 * status.pointer_size, 4)?,
        environment: None,
        pointer: status.element(REGISTERS, FS_BASE).filter(|_| is_x64),
    })
}

fn entry(auxiliary_vector: Words<'_>) -> Option<u64> {
    const AT_ENTRY: u64 = 9;
    let mut index = 0;
    while auxiliary_vector.element(0, index)? != AT_ENTRY {
        index += 2;
    }
    auxiliary_vector.element(0, index + 1)
}

fn kernel_offset(vmcoreinfo: &[u8]) -> Option<u64> {
    let mut lines = vmcoreinfo.split(|&byte| byte == b'\n');
    let digits = lines.find_map(|line| line.strip_prefix(b"KERNELOFFSET="))?;
    u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

/// The note has a count, a page size, three words for each mapping, and then the paths.
fn add_modules(dump: &mut Dump, note: &[u8], words: Words<'_>) {
    let (Some(count), Some(page_size)) = (words.element(0, 0), words.element(0, 1)) else {
        return;
    };
    let paths_start = count
        .saturating_mul(3)
        .saturating_add(2)
        .saturating_mul(words.pointer_size);
    let paths = usize::try_from(paths_start)
        .ok()
        .and_then(|start| note.get(start..));
    let Some(paths) = paths else {
        return;
    };
    let mut files = HashMap::default();
    let mut starts = Vec::new();
    for (index, path) in (0..count).zip(paths.split(|&byte| byte == 0)) {
        let [start, end, page] =
            [2, 3, 4].map(|field| words.element(0, 3 * index + field).unwrap_or(0));
        let next_number = files.len();
        let (file, start_count) = files.entry(path).or_insert((next_number, 0));
        dump.mappings.push(Mapping {
            addresses: start..end,
            offset: page.saturating_mul(page_size),
            file: *file,
        });
        if page == 0 && starts.len() < limits::MODULES {
            starts.push((start..end, path));
            *start_count += 1;
        }
    }
    dump.mappings.sort_by_key(|mapping| mapping.addresses.start);

    for (addresses, path) in starts {
        let start = addresses.start;
        let mut module = Module::at(&dump.regions, start).unwrap_or_else(|| Module {
            start,
            size: addresses.end.saturating_sub(start),
            format: Some(ImageFormat::Elf),
            ..Module::default()
        });
        // A program that prints backtraces maps its libraries once more. lld starts several segments in the first page.
        if let Some(headers) = &module.elf {
            let is_only_one = files[path].1 == 1;
            if !dump.is_writable_as_loaded(headers, start)
                || !is_only_one && !dump.is_mapped_as_loaded(headers, start)
            {
                continue;
            }
        }
        let path = path.strip_suffix(b" (deleted)").unwrap_or(path);
        module.path = String::from_utf8_lossy(path).into_owned();
        dump.modules.push(module);
    }
}
