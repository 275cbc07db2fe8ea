//! A Linux kernel in a dump of its machine: where KASLR put it, and where each CPU has its variables.

use std::ops::Range;

use super::dump::Dump;
use super::elf_headers::ElfHeaders;
use super::image::{Comparison, Image};
use super::words::{self, until_null};
use crate::limits;
use crate::memory::Memory;

/// KASLR moves a kernel by a multiple of this, on x86-64 and arm64.
const ALIGNMENT: u64 = 2 << 20;

/// No banner is longer, and `init_task` points to itself within so many bytes.
const LARGEST_SYMBOL: u64 = 1 << 14;

/// What a kernel's symbol table tells. Its addresses are as it was linked.
pub(crate) struct Kernel {
    headers: ElfHeaders,
    banner_address: u64,
    /// It is empty in a debug file.
    banner: Vec<u8>,
    init_task: Range<u64>,
    per_cpu: Range<u64>,
    /// The addresses of `__per_cpu_offset`, `nr_cpu_ids` and `panic_cpu`.
    cpu_offsets: Option<u64>,
    cpu_count: Option<u64>,
    panic_cpu: Option<u64>,
}

impl Kernel {
    /// `None` unless `image` is a `vmlinux`.
    pub(crate) fn of(image: &Image) -> Option<Self> {
        let headers = image.linked.elf.clone()?;
        let [banner, init_task, others @ ..] = image.symbols_named([
            "linux_banner",
            "init_task",
            "__per_cpu_start",
            "__per_cpu_end",
            "__per_cpu_offset",
            "nr_cpu_ids",
            "panic_cpu",
        ]);
        let (banner, init_task) = (banner?, init_task?);
        let [start, end, cpu_offsets, cpu_count, panic_cpu] =
            others.map(|symbol| Some(symbol?.address));
        let text = words::bytes(
            &image.linked.regions,
            banner.address,
            banner.size.min(LARGEST_SYMBOL) as usize,
        );
        Some(Self {
            headers,
            banner_address: banner.address,
            banner: text.unwrap_or_default(),
            init_task: init_task.address
                ..init_task
                    .address
                    .saturating_add(init_task.size.min(LARGEST_SYMBOL)),
            per_cpu: start.unwrap_or(0)..end.unwrap_or(0),
            cpu_offsets,
            cpu_count,
            panic_cpu,
        })
    }

    /// Whether `dump` holds the kernel of `image`, moved by `slide`. A kernel patches its own code.
    pub(crate) fn compare(&self, image: &Image, dump: &Dump, slide: u64) -> Comparison {
        let by_id = image.compare_id(dump, slide);
        if self.banner.is_empty() || !matches!(by_id, Comparison::Unknown) {
            return by_id;
        }
        match words::bytes(
            dump,
            self.banner_address.wrapping_add(slide),
            self.banner.len(),
        ) {
            Some(found) if found == self.banner => Comparison::Same,
            Some(_) => Comparison::Differs(format!("banner `{}`", first_line(&self.banner))),
            None => Comparison::Unknown,
        }
    }

    /// How far the kernel of `image` was moved, or why it is not in `dump`.
    pub(crate) fn find(&self, image: &Image, dump: &Dump) -> Result<u64, String> {
        if let Some(slide) = dump.kernel_offset
            && matches!(
                self.compare(image, dump, slide),
                Comparison::Same | Comparison::Differs(_)
            )
        {
            return Ok(slide);
        }
        let mut has_physical_copy = false;
        let sought = image
            .linked
            .loaded_id
            .as_ref()
            .map_or(self.banner_address, |&(address, _)| address);
        let mut regions = Vec::from_iter(dump.regions.all().iter().map(|region| &region.addresses));
        regions.sort_by_cached_key(|region| region.start.abs_diff(sought));
        let places = regions.into_iter().flat_map(|region| {
            let first = region
                .start
                .saturating_add(sought.wrapping_sub(region.start) % ALIGNMENT);
            (first..region.end).step_by(ALIGNMENT as usize)
        });
        for place in places.take(limits::KERNEL_PLACES) {
            let slide = place.wrapping_sub(sought);
            if matches!(self.compare(image, dump, slide), Comparison::Same) {
                if self.runs_at(dump, slide) {
                    return Ok(slide);
                }
                has_physical_copy = true;
            }
        }
        if has_physical_copy {
            let why = "it holds that kernel, but not at its virtual addresses; in QEMU, take the dump with `dump-guest-memory -p`";
            return Err(why.to_owned());
        }
        Err(match image.builds().first() {
            Some(build) => format!("it holds no kernel with that {build}"),
            None => format!(
                "it holds no kernel with the banner `{}`",
                first_line(&self.banner)
            ),
        })
    }

    /// The map of all physical memory holds the kernel too. The first task is its own parent, which tells the two apart.
    fn runs_at(&self, dump: &Dump, slide: u64) -> bool {
        let words = self.headers.words(dump);
        let task = self.init_task.start.wrapping_add(slide);
        let count = (self.init_task.end - self.init_task.start) / words.pointer_size;
        (0..count).any(|index| words.element(task, index) == Some(task))
    }

    /// The banner that `memory` has where this kernel would have its own.
    pub(crate) fn banner_in(&self, memory: &dyn Memory, slide: u64) -> Option<String> {
        let text = words::bytes(memory, self.banner_address.wrapping_add(slide), 256)?;
        text.starts_with(b"Linux version ")
            .then(|| first_line(&text))
    }

    /// Whether each CPU has its own copy of what was linked for `address`.
    pub(crate) fn is_per_cpu(&self, address: u64) -> bool {
        self.cpu_offsets.is_some() && self.per_cpu.contains(&address)
    }

    /// A kernel that is built for one CPU has no variable that counts them.
    pub(crate) fn cpu_count(&self, memory: &dyn Memory, slide: u64) -> Option<u64> {
        match self.cpu_count {
            Some(address) => self
                .headers
                .words(memory)
                .number(address.wrapping_add(slide), 4),
            None => Some(1),
        }
    }

    /// The CPU that panicked, or else the first.
    pub(crate) fn crashed_cpu(&self, memory: &dyn Memory, slide: u64) -> u64 {
        let words = self.headers.words(memory);
        let cpu = self
            .panic_cpu
            .and_then(|address| words.number(address.wrapping_add(slide), 4));
        cpu.filter(|&cpu| Some(cpu) < self.cpu_count(memory, slide))
            .unwrap_or(0)
    }

    /// Where `cpu` has the variable that was linked for `address`.
    pub(crate) fn per_cpu_address(
        &self,
        memory: &dyn Memory,
        slide: u64,
        cpu: u64,
        address: u64,
    ) -> Option<u64> {
        let words = self.headers.words(memory);
        let offset = words.element(self.cpu_offsets?.wrapping_add(slide), cpu)?;
        // Before Linux 6.15, x86-64 counts these variables from 0, and does not move them with the rest.
        let slide = if self.per_cpu.start == 0 { 0 } else { slide };
        let address = address.wrapping_add(slide).wrapping_add(offset);
        Some(address & u64::MAX >> (64 - 8 * words.pointer_size))
    }
}

fn first_line(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(until_null(text));
    text.lines().next().unwrap_or_default().to_owned()
}
