//! Finds an item of a unit by its offset, in a table that is small enough to stay in the cache.

/// One bit for each byte of the unit, set where an item starts.
#[derive(Default)]
pub(super) struct Positions(Vec<Word>);

#[derive(Clone, Copy)]
struct Word {
    starts: u32,
    /// How many items start before this word.
    before: u32,
}

impl Positions {
    /// Replaces what it holds. `offsets` must ascend.
    pub(super) fn fill(&mut self, offsets: impl Iterator<Item = u32>) {
        self.0.clear();
        for (before, offset) in (0..).zip(offsets) {
            let word = (offset / u32::BITS) as usize;
            while self.0.len() <= word {
                self.0.push(Word { starts: 0, before });
            }
            self.0[word].starts |= 1 << (offset % u32::BITS);
        }
    }

    /// The position of `offset` among those that it was filled with.
    #[inline(always)]
    pub(super) fn get(&self, offset: u32) -> Option<usize> {
        let word = self.0.get((offset / u32::BITS) as usize)?;
        let bit = 1 << (offset % u32::BITS);
        let earlier = (word.starts & (bit - 1)).count_ones();
        (word.starts & bit != 0).then_some((word.before + earlier) as usize)
    }
}
