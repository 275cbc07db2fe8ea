//! Splits files among processes that know nothing of each other.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

use crate::{Error, ErrorKind, Result};

/// One of `N` shares of a folder's files, written `I/N`.
///
/// `N/N` is the same share as `0/N`, so jobs may be numbered from 0 or from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) index: u32,
    pub(super) count: u32,
}

impl Shard {
    /// Share `index` of `count`. It is an error if `count` is 0 or less than `index`.
    pub fn new(index: u32, count: u32) -> Result<Self> {
        match index.checked_rem(count) {
            Some(rest) if index <= count => Ok(Self { index: rest, count }),
            _ => Err(not_a_shard(format_args!("{index}/{count}"))),
        }
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        numbers.map_or_else(
            || Err(not_a_shard(text)),
            |(index, count)| Self::new(index, count),
        )
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

fn not_a_shard(text: impl fmt::Display) -> Error {
    Error::new(
        ErrorKind::InvalidRequest,
        format!("`{text}` is not a shard; write I/N, with I from 0 to N and N > 0"),
    )
}

/// The first 63 bits of the SHA-256 of `bytes`: the same on every machine, and a signed integer for any SQL engine.
pub(super) fn stable_hash(bytes: &[u8]) -> u64 {
    Sha256::digest(bytes)
        .iter()
        .take(8)
        .fold(0, |hash, &byte| hash << 8 | u64::from(byte))
        >> 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_the_start_of_sha_256() {
        // FIPS 180-2's example.
        assert_eq!(stable_hash(b"abc"), 0xba78_16bf_8f01_cfea >> 1);
    }

    #[test]
    fn shards_count_from_zero_or_from_one() {
        assert_eq!("4/4".parse::<Shard>().unwrap(), "0/4".parse().unwrap());
        for bad in ["5/4", "0/0", "1", "-1/4", "a/b", "1/2/3", ""] {
            assert!(bad.parse::<Shard>().is_err(), "{bad}");
        }
    }
}
