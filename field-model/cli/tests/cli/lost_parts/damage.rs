//! The parts of a file, found without fieldmodel, and the ways to lose one.

use std::ops::Range;

use fastrand::Rng;
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};

#[derive(Clone, Debug)]
pub(super) enum Damage {
    Removed,
    Emptied,
    /// Git LFS has left its pointer in place of the file.
    NotFetched,
    CutAt(usize),
    Zeroed(Range<usize>),
    /// The bytes are replaced by those that this seed gives.
    Overwritten(Range<usize>, u64),
    /// The bytes are taken out, and the rest move up.
    Deleted(Range<usize>),
}

impl Damage {
    pub(super) fn all(file: &[u8], seeds: u64) -> Vec<Self> {
        let mut all = vec![Self::Removed, Self::Emptied, Self::NotFetched];
        let mut random = Rng::with_seed(file.len() as u64);
        for _ in 0..4 * seeds {
            all.push(Self::CutAt(random.usize(1..file.len())));
        }
        for part in parts(file)
            .into_iter()
            .filter(|part| file[part.clone()].iter().any(|&byte| byte != 0))
        {
            all.push(Self::Zeroed(part.clone()));
            all.push(Self::CutAt(part.start + part.len() / 2));
            // Its magic number, or its first length.
            all.push(Self::Overwritten(
                part.start..part.end.min(part.start + 4),
                random.u64(..),
            ));
            for _ in 1..seeds {
                all.push(Self::Overwritten(part.clone(), random.u64(..)));
            }
            if file.starts_with(b"{") {
                all.push(Self::Deleted(part));
            }
        }
        all
    }

    /// `None` if there is no file any more.
    pub(super) fn apply(&self, file: &[u8]) -> Option<Vec<u8>> {
        let mut bytes = file.to_vec();
        match self.clone() {
            Self::Removed => return None,
            Self::Emptied => bytes.clear(),
            Self::NotFetched => {
                bytes =
                    b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n".to_vec()
            }
            Self::CutAt(length) => bytes.truncate(length),
            Self::Zeroed(range) => bytes[range].fill(0),
            Self::Overwritten(range, seed) => Rng::with_seed(seed).fill(&mut bytes[range]),
            Self::Deleted(range) => drop(bytes.drain(range)),
        }
        Some(bytes)
    }
}

/// Members, sections, pages, streams, entries, images or lines: whichever the file has.
fn parts(file: &[u8]) -> Vec<Range<usize>> {
    let mut parts = Vec::from_iter(std::iter::once(0..file.len().min(64)));
    if let Ok(archive) = ArchiveFile::parse(file) {
        for member in archive.members().map(Result::unwrap) {
            let (start, size) = member.file_range();
            let (start, end) = (start as usize, (start + size) as usize);
            parts.extend([start - 60..start, start..end]);
            parts.extend(
                sections(&file[start..end])
                    .into_iter()
                    .map(|part| start + part.start..start + part.end),
            );
        }
    } else if file.starts_with(b"Microsoft C/C++ MSF") {
        let page = number(file, 32);
        parts.extend(
            (0..file.len())
                .step_by(page)
                .map(|start| start..start + page),
        );
    } else if file.starts_with(b"{") {
        parts = between(file, &[b"\n"], 1);
    } else {
        parts.extend(sections(file));
        // The entries of a package or a bundle, the images of a deployment, and the chunks of a compressed PDB.
        parts.extend(between(
            file,
            &[
                b"PK\x03\x04",
                b"PK\x01\x02",
                b"MZ\x90",
                b"NFMRK",
                b"\x28\xb5\x2f\xfd",
            ],
            0,
        ));
        for root in positions(file, b"BSJB") {
            parts.extend(metadata_streams(file, root));
        }
    }
    parts.retain(|part| !part.is_empty() && part.end <= file.len());
    parts
}

fn sections(file: &[u8]) -> Vec<Range<usize>> {
    let Ok(object) = object::File::parse(file) else {
        return Vec::new();
    };
    let ranges = object.sections().filter_map(|section| section.file_range());
    ranges
        .map(|(start, size)| start as usize..(start + size) as usize)
        .collect()
}

/// ECMA-335 II.24.2: the root has the length of a version string, then that string, and then a header for each stream.
fn metadata_streams(file: &[u8], root: usize) -> Vec<Range<usize>> {
    let after_version = root + 16 + number(file, root + 12);
    let mut header = after_version + 4;
    let mut streams = Vec::from_iter(std::iter::once(root..header));
    for _ in 0..file[after_version + 2] {
        let start = root + number(file, header);
        streams.push(start..start + number(file, header + 4));
        let name_length = file[header + 8..]
            .iter()
            .position(|&byte| byte == 0)
            .unwrap();
        header += 8 + (name_length + 1).next_multiple_of(4);
    }
    streams
}

/// The pieces of `file`, where a new one starts `shift` bytes after each of `markers`.
fn between(file: &[u8], markers: &[&[u8]], shift: usize) -> Vec<Range<usize>> {
    let mut starts = vec![0, file.len()];
    for marker in markers {
        starts.extend(positions(file, marker).map(|start| start + shift));
    }
    starts.sort_unstable();
    starts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

fn positions<'a>(file: &'a [u8], marker: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    (0..file.len()).filter(move |&start| file[start..].starts_with(marker))
}

fn number(file: &[u8], at: usize) -> usize {
    u32::from_le_bytes(file[at..at + 4].try_into().unwrap()) as usize
}
