//! The names that a mistyped one may have meant.

use super::scopes::short_name;
use crate::parallel;
use crate::sorting::Sort;

/// Edit distance is quadratic, and nobody mistypes a longer name by hand.
const LONGEST: usize = 64;

/// Tells how near names are to one that was typed.
pub(crate) struct Nearness {
    wanted: String,
    /// How many edits may part a name from it.
    allowed: usize,
    letters: u64,
}

impl Nearness {
    pub(crate) fn new(typed: &str) -> Self {
        let wanted = stem(typed).to_lowercase();
        Self {
            allowed: wanted.len().div_ceil(4).min(3),
            letters: letters(&wanted).unwrap_or(0),
            wanted,
        }
    }

    /// The distance of a name that only contains the typed one. No other is farther.
    pub(crate) fn farthest(&self) -> usize {
        self.allowed + 1
    }

    /// `None` if `name` is too far to be suggested.
    pub(crate) fn distance(&self, name: &str) -> Option<usize> {
        let stem = stem(name);
        if let Some(letters) = letters(stem) {
            let missing = (self.letters & !letters).count_ones() as usize;
            let is_too_long = stem.len() > self.wanted.len() + self.allowed;
            if missing > self.allowed || missing > 0 && is_too_long {
                return None;
            }
        }
        let (wanted, stem) = (&self.wanted, stem.to_lowercase());
        if least_edits(wanted, &stem) <= self.allowed {
            let edits = strsim::osa_distance(wanted, &stem);
            if edits <= self.allowed {
                return Some(edits);
            }
        }
        (wanted.len() > 3 && stem.contains(wanted)).then_some(self.farthest())
    }
}

/// A name without its scopes, its arguments and its leading underscores.
fn stem(name: &str) -> &str {
    let short = short_name(name);
    let stem = match memchr::memchr2(b'<', b'`', short.as_bytes()) {
        Some(end @ 1..) => &short[..end],
        _ => short,
    };
    let stem = stem.trim_start_matches('_');
    &stem[..stem.floor_char_boundary(LONGEST)]
}

/// A bit for each letter that `text` has in either case, if it is ASCII.
fn letters(text: &str) -> Option<u64> {
    let mut letters = 0;
    for byte in text.bytes() {
        letters |= 1 << (byte.to_ascii_lowercase() % 64);
    }
    text.is_ascii().then_some(letters)
}

/// ``; did you mean `A` or `B`?`` for the nearest of `names`, or nothing if none is near.
pub(crate) fn did_you_mean<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> String {
    const SUGGESTIONS: usize = 3;
    let nearness = Nearness::new(wanted);
    let names = Vec::from_iter(names);
    let scored = parallel::map(&names, 1024, |&name| {
        Some((nearness.distance(name)?, name.len(), name))
    });
    let mut near: Vec<_> = scored.into_iter().flatten().collect();
    near.order();
    near.dedup();
    let nearest = near
        .iter()
        .take_while(|candidate| candidate.0 == near[0].0)
        .take(SUGGESTIONS);
    let quoted: Vec<_> = nearest.map(|(_, _, name)| format!("`{name}`")).collect();
    if quoted.is_empty() {
        String::new()
    } else {
        format!("; did you mean {}?", quoted.join(" or "))
    }
}

/// A quick lower bound for the edit distance: each letter that one has more often than the other takes an edit.
fn least_edits(one: &str, other: &str) -> usize {
    let mut surplus = [0i8; 64];
    one.chars()
        .take(127)
        .for_each(|letter| surplus[letter as usize % 64] += 1);
    other
        .chars()
        .take(127)
        .for_each(|letter| surplus[letter as usize % 64] -= 1);
    let of_one: usize = surplus.iter().map(|&count| count.max(0) as usize).sum();
    of_one.max(one.len().abs_diff(other.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_is_suggested_and_a_far_one_is_not() {
        let names = ["game::Player", "Layout", "_EPROCESS"];
        assert_eq!(
            did_you_mean("Plyer", names.into_iter()),
            "; did you mean `game::Player`?"
        );
        assert_eq!(
            did_you_mean("eprocess", names.into_iter()),
            "; did you mean `_EPROCESS`?"
        );
        assert_eq!(did_you_mean("Zebra", names.into_iter()), "");
    }
}
