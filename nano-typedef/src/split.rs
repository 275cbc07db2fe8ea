//! Finding the images in a file that holds several.

use crate::header::{MARKER_STEM, is_plausible, marked_format};
use crate::{Image, Result};

/// Every image in a `.pe` file, a deployment image or a flash dump, in order.
///
/// What lies between images (firmware, erased flash) is stepped over. A damaged image is an error, and the search
/// goes on behind its marker.
pub fn split(file: &[u8]) -> Split<'_> {
    Split { file, at: 0 }
}

/// The iterator that [`split`] returns.
#[derive(Debug, Clone)]
pub struct Split<'a> {
    file: &'a [u8],
    at: usize,
}

impl<'a> Iterator for Split<'a> {
    type Item = Result<Image<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let rest = self.file.get(self.at..)?;
        // Where an image is due, its marker is enough. Elsewhere the marker may be a string in the firmware.
        let skipped = match marked_format(rest) {
            Some(_) => 0,
            None => memchr::memmem::find_iter(rest, MARKER_STEM)
                .find(|&at| is_plausible(&rest[at..]))?,
        };
        let start = self.at + skipped;
        let image = Image::parse_at(&rest[skipped..], start);
        self.at = start + image.as_ref().map_or(1, |image| image.bytes().len());
        Some(image)
    }
}
