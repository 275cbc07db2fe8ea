//! The names that a mistyped one may have meant.

use super::scopes::short_name;
use crate::parallel;
use crate::sorting::Sort;

/// ``; did you mean `A` or `B`?`` for the nearest of `names`, or nothing if none is near.
pub(crate) fn did_you_mean<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> String {
    const SUGGESTIONS: usize = 3;
    // Edit distance is quadratic, and nobody mistypes a longer name by hand.
    const LONGEST: usize = 64;
    let stem = |name: &str| {
        let short = short_name(name);
        let stem = short
            .split(['<', '`'])
            .next()
            .filter(|stem| !stem.is_empty())
            .unwrap_or(short);
        let stem = stem.trim_start_matches('_');
        stem[..stem.floor_char_boundary(LONGEST)].to_lowercase()
    };
    let wanted = stem(wanted);
    let allowed = wanted.len().div_ceil(4).min(3);
    let distance = |name: &str| {
        let stem = stem(name);
        let edits =
            (least_edits(&wanted, &stem) <= allowed).then(|| strsim::osa_distance(&wanted, &stem));
        edits
            .filter(|&edits| edits <= allowed)
            .or((wanted.len() > 3 && stem.contains(&wanted)).then_some(allowed + 1))
    };
    let names = Vec::from_iter(names);
    let scored = parallel::map(&names, 1024, |&name| {
        Some((distance(name)?, name.len(), name))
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
