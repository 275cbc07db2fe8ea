//! Minidumps, from Windows, Wine, Breakpad, Crashpad and LLDB. A list is read as far as the file goes.

use std::ops::Range;

use super::build::Build;
use super::dump::{Dump, Module, Thread};
use super::linked::ImageFormat;
use super::regions::Protection;
use super::words::{Words, until_null};
use crate::graph::ByteOrder;
use crate::input::Input;
use crate::limits;

const THREAD_LIST: u64 = 3;
const MODULE_LIST: u64 = 4;
const MEMORY_LIST: u64 = 5;
const EXCEPTION: u64 = 6;
const SYSTEM_INFO: u64 = 7;
const MEMORY_64_LIST: u64 = 9;

/// The sizes of `MINIDUMP_THREAD`, `MINIDUMP_MODULE`, and both kinds of `MINIDUMP_MEMORY_DESCRIPTOR`.
const THREAD_SIZE: u64 = 48;
const MODULE_SIZE: u64 = 108;
const DESCRIPTOR_SIZE: u64 = 16;

pub(super) fn recognizes(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MDMP") || bytes.starts_with(b"PMDM")
}

pub(super) fn read(input: &Input) -> Result<Dump, String> {
    let bytes = input.bytes();
    let file = Minidump {
        bytes,
        words: Words {
            memory: &bytes,
            order: if bytes.starts_with(b"MDMP") {
                ByteOrder::Little
            } else {
                ByteOrder::Big
            },
            pointer_size: 8,
        },
    };
    if file
        .stream(MEMORY_LIST)
        .or(file.stream(MEMORY_64_LIST))
        .is_none()
    {
        return Err(
            "it has no list of memory that can be read, as when it is cut short".to_owned(),
        );
    }
    let mut dump = Dump::new(input);
    let small = file.add_memory(&mut dump);
    let large = file.add_memory_64(&mut dump);
    if small.and(large).is_none() {
        dump.warnings
            .push("it is cut short, so some of its memory is absent".to_owned());
    }
    dump.regions.sort();
    file.add_threads(&mut dump);
    for record in file.list(MODULE_LIST, MODULE_SIZE).take(limits::MODULES) {
        let Some(module) = file.module(record, &dump) else {
            dump.warnings
                .push("its list of modules is cut short".to_owned());
            break;
        };
        dump.modules.push(module);
    }
    // `PROCESSOR_ARCHITECTURE_*`: x86 and Arm, and then x64 and arm64.
    dump.pointer_size = match file
        .stream(SYSTEM_INFO)
        .and_then(|info| file.words.number(info.start, 2))
    {
        Some(0 | 5) => Some(4),
        Some(9 | 12) => Some(8),
        _ => None,
    };
    Ok(dump)
}

struct Minidump<'a> {
    bytes: &'a [u8],
    words: Words<'a>,
}

impl<'a> Minidump<'a> {
    /// Where in the file the first stream of a kind lies. It may end past the file's end.
    fn stream(&self, kind: u64) -> Option<Range<u64>> {
        let (count, directory) = (self.words.number(8, 4)?, self.words.number(12, 4)?);
        for entry in (0..count).map(|index| directory + 12 * index) {
            if self.words.number(entry, 4)? == kind {
                return self.location(entry + 4);
            }
        }
        None
    }

    /// What the `MINIDUMP_LOCATION_DESCRIPTOR` at `offset` describes.
    fn location(&self, offset: u64) -> Option<Range<u64>> {
        let (size, start) = (
            self.words.number(offset, 4)?,
            self.words.number(offset + 4, 4)?,
        );
        Some(start..start + size)
    }

    fn slice(&self, range: Range<u64>) -> Option<&'a [u8]> {
        self.bytes
            .get(usize::try_from(range.start).ok()?..usize::try_from(range.end).ok()?)
    }

    /// The offset of each record of a stream that has a count, and then records of `size` bytes.
    fn list(&self, kind: u64, size: u64) -> impl Iterator<Item = u64> + use<> {
        let stream = self.stream(kind).unwrap_or_default();
        let length = stream.end - stream.start;
        let count = self.words.number(stream.start, 4).unwrap_or(0);
        // Breakpad may pad the count to eight bytes.
        let first = if length == 8 + count * size { 8 } else { 4 };
        (0..count.min(length / size)).map(move |index| stream.start + first + index * size)
    }

    /// `None` if the file lacks some of it.
    fn add_memory(&self, dump: &mut Dump) -> Option<()> {
        let mut is_whole = true;
        for record in self.list(MEMORY_LIST, DESCRIPTOR_SIZE) {
            let (start, stored) = (self.words.number(record, 8)?, self.location(record + 8)?);
            // Windows writes 0 for memory that it could not read.
            if stored.start != 0 {
                dump.regions.add(
                    start,
                    stored.start,
                    stored.end - stored.start,
                    Protection::Writable,
                );
                is_whole &= stored.end <= self.bytes.len() as u64;
            }
        }
        is_whole.then_some(())
    }

    /// The runs of this list follow each other in the file. `None` if the file lacks some of them.
    fn add_memory_64(&self, dump: &mut Dump) -> Option<()> {
        let Some(stream) = self
            .stream(MEMORY_64_LIST)
            .filter(|stream| !stream.is_empty())
        else {
            return Some(());
        };
        let room = (stream.end - stream.start).saturating_sub(16) / DESCRIPTOR_SIZE;
        let mut offset = self.words.element(stream.start, 1)?;
        for index in 1..=self.words.element(stream.start, 0)?.min(room) {
            let record = stream.start + index * DESCRIPTOR_SIZE;
            let (start, size) = (
                self.words.element(record, 0)?,
                self.words.element(record, 1)?,
            );
            dump.regions.add(start, offset, size, Protection::Writable);
            offset = offset.checked_add(size)?;
        }
        (offset <= self.bytes.len() as u64).then_some(())
    }

    fn add_threads(&self, dump: &mut Dump) {
        let crashed = self
            .stream(EXCEPTION)
            .and_then(|exception| self.words.number(exception.start, 4));
        for record in self.list(THREAD_LIST, THREAD_SIZE) {
            let (Some(id), Some(environment)) = (
                self.words.number(record, 4),
                self.words.field(record, 16, 8),
            ) else {
                break;
            };
            if crashed == Some(id) {
                dump.crashed = dump.threads.len();
            }
            dump.threads.push(Thread {
                id,
                environment: Some(environment).filter(|&address| address != 0),
                pointer: None,
            });
        }
    }

    /// A name or a CodeView record that is damaged costs only itself.
    fn module(&self, record: u64, dump: &Dump) -> Option<Module> {
        let (start, size) = (
            self.words.number(record, 8)?,
            self.words.field(record, 8, 4)?,
        );
        let stamp = Build::stamp(self.words.field(record, 16, 4)? as u32, size as u32);
        let name = self.words.field(record, 20, 4)?;
        let codeview = self.location(record + 76)?;
        // Wine writes no CodeView record, but a dump of all memory has the image's own.
        let mut module = Module::at(&dump.regions, start).unwrap_or_default();
        module.start = start;
        module.size = module.size.max(size);
        module.path = self.text(name).unwrap_or_default();
        self.identify(&mut module, codeview);
        if matches!(module.format, None | Some(ImageFormat::Pe)) {
            module.builds.extend(stamp);
        }
        Some(module)
    }

    /// Takes in what the CodeView record at `range` says. Breakpad has one of its own for an ELF build id.
    fn identify(&self, module: &mut Module, range: Range<u64>) -> Option<()> {
        const PDB_70: u64 = 0x5344_5352;
        const ELF: u64 = 0x4270_454c;
        let record = self.slice(range.clone())?;
        let field = |offset, size| self.words.field(range.start, offset, size);
        match field(0, 4)? {
            ELF => {
                module.builds.extend(Build::id(record.get(4..)?));
                module.format = Some(ImageFormat::Elf);
            }
            PDB_70 => {
                let name = record.get(24..)?;
                let name = until_null(&name[..name.len().min(limits::MODULE_PATH_BYTES)]);
                let high = field(4, 4)? << 32 | field(8, 2)? << 16 | field(10, 2)?;
                let guid = u128::from(high) << 64
                    | u128::from(u64::from_be_bytes(*record[12..].first_chunk()?));
                match (guid, field(20, 4)?) {
                    (0, _) => {}
                    // No PDB has the age 0.
                    (uuid, 0) => module.builds.push(Build::Uuid(uuid)),
                    (guid, age) => {
                        module.builds.insert(0, Build::pdb(guid, age as u32));
                        module.pdb_path = Some(String::from_utf8_lossy(name).into_owned());
                        module.format = Some(ImageFormat::Pe);
                        module.linked_at = Some(0);
                    }
                }
            }
            _ => {}
        }
        Some(())
    }

    /// The `MINIDUMP_STRING` at `offset`.
    fn text(&self, offset: u64) -> Option<String> {
        let length = self.words.number(offset, 4)?;
        if length > limits::MODULE_PATH_BYTES as u64 {
            return None;
        }
        let mut units = Vec::new();
        for index in 0..length / 2 {
            units.push(self.words.field(offset, 4 + 2 * index, 2)? as u16);
        }
        Some(String::from_utf16_lossy(&units))
    }
}
