//! Finding the images in a file that holds several.

use memchr::memmem;

use crate::header::{self, MARKER_STEM};
use crate::{Cause, Error, Format, Image, Result};

/// Every image in a `.pe` file, a deployment image or a flash dump, in order.
///
/// What lies between images (firmware, erased flash) is stepped over. A damaged image is an error, and the search
/// goes on behind its first byte. An image whose marker is damaged is told from filler by the rest of its header.
pub fn split(file: &[u8]) -> Split<'_> {
    Split {
        file,
        at: 0,
        in_images: 0,
        upcoming: [None; CLUES.len()],
    }
}

/// The iterator that [`split`] returns.
#[derive(Debug, Clone)]
pub struct Split<'a> {
    file: &'a [u8],
    at: usize,
    /// How many of the bytes before `at` belong to images that could be read.
    in_images: usize,
    /// For each of [`CLUES`], the next image that it leads to or else the end of the file, once that is known.
    upcoming: [Option<usize>; CLUES.len()],
}

/// Bytes that an image has at a fixed place in its header.
struct Clue {
    bytes: &'static [u8],
    offset: usize,
}

/// The marker, and for each version the start of the first table, which is the size of the header.
const CLUES: [Clue; 3] = [
    Clue {
        bytes: MARKER_STEM,
        offset: 0,
    },
    Clue {
        bytes: &(Format::V1.header_size() as u32).to_le_bytes(),
        offset: header::starts_at(Format::V1),
    },
    Clue {
        bytes: &(Format::V2Early.header_size() as u32).to_le_bytes(),
        offset: header::starts_at(Format::V2Early),
    },
];

impl Clue {
    /// The first image from `from` on that has this clue, or else the end of the file.
    fn find(&self, file: &[u8], from: usize) -> usize {
        let searched = file.get(from + self.offset..).unwrap_or_default();
        memmem::find_iter(searched, self.bytes)
            .map(|distance| from + distance)
            .find(|&start| header::is_plausible(&file[start..]))
            .unwrap_or(file.len())
    }
}

impl Split<'_> {
    /// How many bytes it has passed that are in no image which could be read: firmware, erased flash and damaged
    /// images. Once it has ended, these and the images add up to the file.
    pub fn bytes_stepped_over(&self) -> usize {
        self.at - self.in_images
    }

    /// Where the next image starts, or else the end of the file.
    fn next_start(&mut self) -> usize {
        let rest = &self.file[self.at..];
        // Where an image is due, its marker is enough. Elsewhere the marker may be a string in the firmware.
        if header::marked_format(rest).is_some() || self.is_cut_marker(rest) {
            return self.at;
        }
        let mut nearest = self.file.len();
        for (clue, upcoming) in CLUES.iter().zip(&mut self.upcoming) {
            let start = match *upcoming {
                Some(start) if start >= self.at => start,
                _ => clue.find(self.file, self.at),
            };
            *upcoming = Some(start);
            nearest = nearest.min(start);
        }
        nearest
    }

    /// Whether `rest`, which ends the file, is the start of a marker that follows an image.
    fn is_cut_marker(&self, rest: &[u8]) -> bool {
        self.in_images > 0 && (b"NFMRK1".starts_with(rest) || rest == b"NFMRK2")
    }
}

impl<'a> Iterator for Split<'a> {
    type Item = Result<Image<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.next_start();
        self.at = start;
        let bytes = &self.file[start..];
        if bytes.is_empty() {
            return None;
        }
        let image = match Image::parse_at(bytes, start) {
            Err(error) if error.cause() == Cause::Marker => {
                Err(Error::new("header", start, Cause::DamagedMarker))
            }
            parsed => parsed,
        };
        match &image {
            Ok(image) => {
                self.at += image.bytes().len();
                self.in_images += image.bytes().len();
            }
            Err(_) => self.at += 1,
        }
        Some(image)
    }
}
