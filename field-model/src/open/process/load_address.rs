//! Where a program lies in a memory that lists no modules.

use crate::graph::Graph;
use crate::import::memory::{Image, Kernel};

impl Graph {
    /// The [load address](crate::analysis::values::Reader::load_address) that its program was linked for, at which
    /// plain bytes are taken to hold it. It is `None` if none of its files is a linked program, as with a PDB alone.
    pub fn linked_load_address(&self) -> Option<u64> {
        Some(self.first_image()?.origin())
    }

    /// The same, only for a program that nothing loads elsewhere, such as firmware.
    pub fn fixed_load_address(&self) -> Option<u64> {
        let image = self.first_image()?;
        (image.is_elf_executable() && Kernel::of(&image).is_none()).then(|| image.origin())
    }

    fn first_image(&self) -> Option<Image> {
        let mut inputs = self.inputs().iter();
        inputs.find_map(|input| Image::parse(input, self.target()).ok())
    }
}
