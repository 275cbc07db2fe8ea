//! Memory as runs of a file's bytes, with the modules that were loaded.

use std::fmt;

use crate::graph::Identity;

/// What a run of addresses holds.
#[derive(Clone, Copy)]
pub(crate) enum Contents {
    /// The bytes from this offset of the file.
    File(usize),
    Zeros,
    /// A pointer that the loader writes, in the byte order of the program.
    Pointer([u8; 8]),
    /// What the loader writes there is not known.
    Unknown,
}

#[derive(Clone, Copy)]
pub(crate) struct Region {
    pub(crate) start: u64,
    pub(crate) size: u64,
    pub(crate) contents: Contents,
    /// Whether a running program has these very bytes.
    pub(crate) is_constant: bool,
}

/// What tells one build of a program from another.
#[derive(Clone, PartialEq)]
pub(crate) enum Build {
    Pdb(Identity),
    Id(Vec<u8>),
    /// The time stamp and the size of a PE image.
    Stamp(u32, u32),
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pdb(identity) => write!(f, "GUID {}, age {}", identity.guid, identity.age),
            Self::Id(id) => f.write_str("build id ").and_then(|()| {
                id.iter()
                    .take(64)
                    .try_for_each(|byte| write!(f, "{byte:02x}"))
            }),
            Self::Stamp(time, size) => write!(f, "time stamp {time:#x}, size {size:#x}"),
        }
    }
}

pub(crate) struct Module {
    /// Its path, and that of its PDB. An image has none for itself.
    pub(crate) names: Vec<String>,
    pub(crate) start: u64,
    /// The address of its first byte as the graph counts addresses, if the dump tells. It is 0 for a PE image.
    pub(crate) linked_at: Option<u64>,
    /// The surest first.
    pub(crate) builds: Vec<Build>,
}

#[derive(Default)]
pub(crate) struct Snapshot {
    /// In the order of their addresses, once [`Self::sorted`].
    pub(crate) regions: Vec<Region>,
    /// What lies on top of the regions.
    pub(crate) patches: Vec<Region>,
    pub(crate) modules: Vec<Module>,
    /// Whether it is a program as it lies on disk, and so its own only module.
    pub(crate) is_image: bool,
}

impl Snapshot {
    /// Adds the part of `size` bytes from `offset` that a file of `length` bytes has. A dump may be cut short.
    pub(crate) fn add(
        &mut self,
        start: u64,
        (offset, size): (u64, u64),
        length: usize,
        is_constant: bool,
    ) {
        let size = size.min((length as u64).saturating_sub(offset));
        self.regions.extend((size > 0).then_some(Region {
            start,
            size,
            contents: Contents::File(offset as usize),
            is_constant,
        }));
    }

    pub(crate) fn sorted(mut self) -> Self {
        for regions in [&mut self.regions, &mut self.patches] {
            regions.sort_by_key(|region| (region.start, std::cmp::Reverse(region.size)));
            // A dump may hold the same bytes twice, once inside a larger run.
            regions.dedup_by(|next, kept| {
                next.start.saturating_add(next.size) <= kept.start.saturating_add(kept.size)
            });
        }
        self
    }

    /// As [`Memory::read`](crate::memory::Memory::read), where `file` holds its bytes.
    pub(crate) fn read(&self, file: &[u8], address: u64, buffer: &mut [u8]) -> usize {
        let holding = |regions: &[Region], address: u64| {
            let (before, after) =
                regions.split_at(regions.partition_point(|region| region.start <= address));
            (
                before
                    .last()
                    .copied()
                    .filter(|region| address - region.start < region.size),
                after.first().map(|next| next.start),
            )
        };
        let mut done = 0;
        while let Some(address) = address
            .checked_add(done as u64)
            .filter(|_| done < buffer.len())
        {
            let (patch, next_patch) = holding(&self.patches, address);
            let Some(region) = patch.or(holding(&self.regions, address).0) else {
                break;
            };
            let inside = address - region.start;
            let available =
                (region.size - inside).min(next_patch.map_or(u64::MAX, |next| next - address));
            let count = available.min((buffer.len() - done) as u64) as usize;
            let part = &mut buffer[done..done + count];
            match region.contents {
                Contents::File(offset) => {
                    part.copy_from_slice(&file[offset + inside as usize..][..count])
                }
                Contents::Zeros => part.fill(0),
                Contents::Pointer(bytes) => {
                    part.copy_from_slice(&bytes[inside as usize..][..count])
                }
                Contents::Unknown => break,
            }
            done += count;
        }
        done
    }

    /// The bytes of the file from `address` to the end of their run.
    pub(crate) fn bytes_at<'a>(&self, file: &'a [u8], address: u64) -> Option<&'a [u8]> {
        let region = self.regions[..self
            .regions
            .partition_point(|region| region.start <= address)]
            .last()?;
        let Contents::File(offset) = region.contents else {
            return None;
        };
        file[offset..][..region.size as usize].get(usize::try_from(address - region.start).ok()?..)
    }
}
