//! What a server sent, before its id is looked at.

use object::{Object, ObjectSection};

use crate::input::Input;

const MSF_MAGIC: &[u8] = b"Microsoft C/C++ MSF 7.00\r\n\x1aDS\0\0\0";

/// The file that `reply` is or holds, unless its end is missing. An id lies near the start, and a reply without a
/// stated length may end anywhere.
pub(crate) fn whole(reply: Input) -> Result<Input, String> {
    #[cfg(feature = "codeview")]
    let reply = super::cabinet::only_file(&reply).map_err(|error| error.cause().to_owned())?;
    let (length, stated) = (reply.bytes().len() as u64, stated_length(reply.bytes()));
    match stated {
        _ if length == 0 => Err("it is empty".to_owned()),
        Some(stated) if stated > length => {
            Err(format!("it is cut short, at {length} of {stated} bytes"))
        }
        _ => Ok(reply),
    }
}

/// How long its own headers say that it is, at least.
fn stated_length(bytes: &[u8]) -> Option<u64> {
    if let Some(header) = bytes.strip_prefix(MSF_MAGIC) {
        // The size of a block, the block of the free list, and the number of blocks.
        let word = |at: usize| {
            Some(u64::from(u32::from_le_bytes(
                *header.get(at..)?.first_chunk()?,
            )))
        };
        return Some(word(0)? * word(8)?);
    }
    let object = object::File::parse(bytes).ok()?;
    let ranges = object.sections().filter_map(|section| section.file_range());
    let stored = ranges.filter(|&(_, size)| size > 0);
    stored.map(|(start, size)| start.saturating_add(size)).max()
}
