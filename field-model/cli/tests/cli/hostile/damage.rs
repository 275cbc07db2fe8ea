//! Seeded changes to a file's bytes.

use fastrand::Rng;

/// Values at which counts, sizes and indexes go wrong.
const EDGES: [u32; 9] = [
    0,
    1,
    0x7f,
    0x80,
    0xff,
    0x1000,
    0x8000,
    0x7fff_ffff,
    u32::MAX,
];
/// What a name must never smuggle into an output.
const TEXTS: [&[u8]; 7] = [b"\x1b[", b"\n", b"\"", b"\\", b"*/", b"</", b"\xff"];

pub(crate) struct Damage<'a> {
    file: &'a [u8],
    /// Most of a small PDB is empty pages, so changes go to the bytes that are not zero and to their neighbours.
    places: Vec<usize>,
}

impl<'a> Damage<'a> {
    pub(crate) fn new(file: &'a [u8]) -> Self {
        let dull = |at: usize| {
            file[at.saturating_sub(3)..=at]
                .iter()
                .all(|&byte| byte == file[at])
        };
        Self {
            file,
            places: (0..file.len()).filter(|&at| !dull(at)).collect(),
        }
    }

    /// The file with up to four changes.
    pub(crate) fn apply(&self, seed: u64) -> Vec<u8> {
        let (mut random, mut bytes) = (Rng::with_seed(seed), self.file.to_vec());
        for _ in 0..random.u8(1..=4) {
            let [at, from] = [(); 2].map(|()| self.places[random.usize(..self.places.len())]);
            let new = match random.u8(..6) {
                0 => vec![random.u8(..)],
                1 => vec![bytes[at] ^ 1 << random.u8(..8)],
                // A small step turns an index into its neighbour's, which makes cycles.
                2 => vec![bytes[at].wrapping_add_signed(random.i8(-8..=8))],
                3 => random.choice(EDGES).unwrap().to_le_bytes()[..1 << random.u8(..3)].to_vec(),
                4 => random.choice(TEXTS).unwrap().to_vec(),
                _ => self.file[from..]
                    .iter()
                    .take(random.usize(2..=8))
                    .copied()
                    .collect(),
            };
            bytes[at..]
                .iter_mut()
                .zip(new)
                .for_each(|(old, new)| *old = new);
        }
        bytes
    }
}
