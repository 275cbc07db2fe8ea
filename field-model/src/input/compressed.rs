//! Files that zstd, gzip, xz or lz4 compressed as a whole.

use std::fmt;
use std::io::{self, Read};
use std::path::Path;

use ruzstd::decoding::StreamingDecoder;

use super::Input;
use crate::{Error, Result, limits};

/// The most that an xz stream may ask for its dictionary, in KiB. `xz -9` needs a quarter of it.
const XZ_DICTIONARY: u32 = 256 << 10;

#[derive(Clone, Copy)]
pub(crate) enum Compression {
    Zstd,
    Gzip,
    Xz,
    Lz4,
}

impl Compression {
    /// The compression whose signature `bytes` start with.
    pub(crate) fn of(bytes: &[u8]) -> Option<Self> {
        match after_skippable_frames(bytes) {
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            [0x1f, 0x8b, 0x08, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => Some(Self::Lz4),
            _ => None,
        }
    }

    /// What `bytes` hold, as a file at `path`.
    pub(crate) fn decompress(self, path: &Path, bytes: &[u8]) -> Result<Input> {
        let cause = match self.unpack(bytes, limits::UNPACKED_BYTES) {
            Ok(bytes) if bytes.len() as u64 <= limits::UNPACKED_BYTES => {
                return Ok(Input::owned(path, bytes));
            }
            Ok(_) => format!(
                "it unpacks to more than {} MiB; unpack it with {self} first",
                limits::UNPACKED_BYTES >> 20
            ),
            Err(cause) => format!("it is compressed with {self}, and cannot be unpacked: {cause}"),
        };
        Err(Error::malformed(path, cause))
    }

    /// All the streams in `bytes`, one after another. It stops once it has more than `limit` bytes.
    pub(crate) fn unpack(self, mut bytes: &[u8], limit: u64) -> io::Result<Vec<u8>> {
        let mut out = Vec::new();
        loop {
            bytes = after_skippable_frames(bytes);
            let start = out.len();
            if bytes.is_empty() || start as u64 > limit {
                return Ok(out);
            }
            let unread = bytes.len();
            let room = limit + 1 - start as u64;
            match self {
                Self::Gzip => {
                    let stream = flate2::bufread::GzDecoder::new(&mut bytes);
                    stream.take(room).read_to_end(&mut out)?;
                }
                Self::Xz => {
                    let stream =
                        lzma_rust2::XzReader::new_mem_limit(&mut bytes, true, XZ_DICTIONARY);
                    stream.take(room).read_to_end(&mut out)?;
                }
                Self::Lz4 => {
                    let stream = lz4_flex::frame::FrameDecoder::new(&mut bytes);
                    stream.take(room).read_to_end(&mut out)?;
                }
                Self::Zstd => {
                    let mut stream = StreamingDecoder::new(&mut bytes).map_err(io::Error::other)?;
                    let length = stream.by_ref().take(room).read_to_end(&mut out)?;
                    // The decoder leaves this comparison to its caller.
                    if let Some(checksum) = stream.decoder.get_checksum_from_data()
                        && (length as u64) < room
                        && checksum != twox_hash::XxHash64::oneshot(0, &out[start..]) as u32
                    {
                        return Err(io::Error::other("its checksum is wrong"));
                    }
                }
            }
            if bytes.len() == unread {
                return Err(io::Error::other("it has bytes after its end"));
            }
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Zstd => "zstd",
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Lz4 => "lz4",
        })
    }
}

/// zstd and lz4 share a frame that holds no data. `pzstd` writes one before each of the others.
fn after_skippable_frames(mut bytes: &[u8]) -> &[u8] {
    while let [0x50..=0x5f, 0x2a, 0x4d, 0x18, rest @ ..] = bytes
        && let Some((length, rest)) = rest.split_first_chunk()
        && let Some(rest) = rest.get(u32::from_le_bytes(*length) as usize..)
    {
        bytes = rest;
    }
    bytes
}

impl Input {
    /// What it holds, under the same path, if it is compressed. Otherwise it is given back.
    pub(crate) fn decompressed(self) -> Result<Self> {
        match Compression::of(self.bytes()) {
            Some(compression) => compression.decompress(self.path(), self.bytes()),
            None => Ok(self),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Compression;

    #[test]
    fn unpacking_stops_at_the_limit() {
        // A zstd frame with a window of 128 KiB, and a thousand blocks that each repeat a byte 65,536 times.
        let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, 0, 0x38];
        frame.extend([0x02, 0, 0x08, 7].repeat(999));
        frame.extend([0x03, 0, 0x08, 7]);
        assert_eq!(Compression::Zstd.unpack(&frame, 1000).unwrap(), [7; 1001]);
    }
}
