//! Compressed kernels and modules: `vmlinuz`, `.ko.xz` and the like.

use super::container::Form;
use super::section::word;
use crate::graph::ByteOrder;
use crate::import::content::is_core_file;
use crate::input::{Compression, Input};
use crate::{Error, Result};

/// Where the boot protocol of x86 has its fields.
const SETUP_SECTORS_AT: usize = 0x1f1;
const HEADER_MAGIC_AT: usize = 0x202;
const PAYLOAD_AT: usize = 0x248;
const SECTOR: u64 = 512;

/// How many bytes tell what a compressed file holds.
const PEEKED_BYTES: u64 = 64;

/// What `input` holds, if it is a kernel that unpacks itself, or a compressed program or piece of BTF.
pub(super) fn unpacked(input: &Input) -> Option<Result<Input>> {
    let bytes = input.bytes();
    if let Some((start, len)) = payload(bytes) {
        return Some(unpack_kernel(input, start, len));
    }
    // A folder may be full of archives and dumps, which are not worth unpacking.
    if let Ok(start) = Compression::of(bytes)?.unpack(bytes, PEEKED_BYTES) {
        let is_program = start.starts_with(b"\x7fELF") && !is_core_file(&start);
        if !is_program && Form::of(&start).is_none() {
            return None;
        }
    }
    Some(input.clone().decompressed())
}

/// Whether [`unpacked`] may have work to do.
pub(super) fn is_packed(bytes: &[u8]) -> bool {
    payload(bytes).is_some() || Compression::of(bytes).is_some()
}

/// The start and the length of the kernel in a `bzImage` of x86, or in an EFI `zboot` image.
fn payload(bytes: &[u8]) -> Option<(u64, u64)> {
    let number = |at: usize| u64::from(word(bytes, at / 4, ByteOrder::Little));
    if bytes.starts_with(b"MZ\0\0zimg") {
        return Some((number(8), number(12)));
    }
    let header = bytes.get(HEADER_MAGIC_AT - 4..)?;
    // Version 2.08 added the place of the payload.
    let [0x55, 0xaa, _, _, b'H', b'd', b'r', b'S', 8..=255, 2, ..] = header else {
        return None;
    };
    let sectors = match bytes[SETUP_SECTORS_AT] {
        0 => 4,
        sectors => u64::from(sectors),
    };
    let start = (sectors + 1) * SECTOR + number(PAYLOAD_AT);
    Some((start, number(PAYLOAD_AT + 4)))
}

fn unpack_kernel(input: &Input, start: u64, len: u64) -> Result<Input> {
    let (path, bytes) = (input.path(), input.bytes());
    if start + len > bytes.len() as u64 {
        let cause = "the file is cut: it ends within its compressed kernel";
        return Err(Error::malformed(path, cause));
    }
    let payload = &bytes[start as usize..][..len as usize];
    let Some(compression) = Compression::of(payload) else {
        let cause = "this kernel is not compressed with gzip, lz4, xz or zstd; open its vmlinux";
        return Err(Error::unsupported(path, cause));
    };
    // The build puts the unpacked size after the stream. gzip has it already, and some zboot headers leave it out.
    let stream = &payload[..payload.len().saturating_sub(4)];
    let [likely, other] = match compression {
        Compression::Gzip => [payload, stream],
        _ if bytes.starts_with(b"MZ\0\0zimg") => [payload, stream],
        _ => [stream, payload],
    };
    let unpacked = compression.decompress(path, likely);
    unpacked.or_else(|error| compression.decompress(path, other).map_err(|_| error))
}
