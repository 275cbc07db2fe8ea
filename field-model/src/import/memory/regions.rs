//! Memory as runs of a file's bytes.

use std::cmp::Reverse;
use std::ops::Range;

use crate::input::Input;
use crate::memory::Memory;

/// What a running program may do to a region of its image.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Protection {
    Writable,
    ReadOnly,
    Code,
}

#[derive(Clone)]
pub(super) struct Region {
    pub(super) addresses: Range<u64>,
    /// Where in the file its bytes start. It is `None` if they are zeros.
    pub(super) offset: Option<usize>,
    pub(super) protection: Protection,
}

pub(super) struct Regions {
    file: Input,
    /// In the order of their addresses, once [`Self::sort`] is called.
    all: Vec<Region>,
}

impl Regions {
    pub(super) fn new(file: &Input) -> Self {
        Self {
            file: file.clone(),
            all: Vec::new(),
        }
    }

    /// Adds as much of `size` bytes from `offset` as the file has. A dump may be cut short.
    pub(super) fn add(&mut self, start: u64, offset: u64, size: u64, protection: Protection) {
        let size = size.min((self.file.bytes().len() as u64).saturating_sub(offset));
        self.push(start, size, Some(offset as usize), protection);
    }

    pub(super) fn add_zeros(&mut self, start: u64, size: u64) {
        self.push(start, size, None, Protection::Writable);
    }

    fn push(&mut self, start: u64, size: u64, offset: Option<usize>, protection: Protection) {
        let addresses = start..start.saturating_add(size);
        if !addresses.is_empty() {
            self.all.push(Region {
                addresses,
                offset,
                protection,
            });
        }
    }

    pub(super) fn sort(&mut self) {
        self.all
            .sort_by_key(|region| (region.addresses.start, Reverse(region.addresses.end)));
        // A dump may hold the same bytes twice, once inside a larger run.
        self.all
            .dedup_by(|next, kept| next.addresses.end <= kept.addresses.end);
    }

    pub(super) fn file(&self) -> &Input {
        &self.file
    }

    pub(super) fn all(&self) -> &[Region] {
        &self.all
    }

    pub(super) fn holding(&self, address: u64) -> Option<&Region> {
        let after = self
            .all
            .partition_point(|region| region.addresses.start <= address);
        self.all[..after]
            .last()
            .filter(|region| address < region.addresses.end)
    }

    /// The bytes of the file from `address` to the end of their run.
    pub(super) fn bytes_at(&self, address: u64) -> Option<&[u8]> {
        let region = self.holding(address)?;
        let start = region.offset? + (address - region.addresses.start) as usize;
        Some(&self.file.bytes()[start..][..(region.addresses.end - address) as usize])
    }
}

impl Memory for Regions {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        let mut done = 0;
        while done < buffer.len()
            && let Some(next) = address.checked_add(done as u64)
            && let Some(region) = self.holding(next)
        {
            let count = (region.addresses.end - next).min((buffer.len() - done) as u64) as usize;
            let part = &mut buffer[done..done + count];
            match region.offset {
                Some(offset) => {
                    let start = offset + (next - region.addresses.start) as usize;
                    part.copy_from_slice(&self.file.bytes()[start..][..count]);
                }
                None => part.fill(0),
            }
            done += count;
        }
        done
    }
}
