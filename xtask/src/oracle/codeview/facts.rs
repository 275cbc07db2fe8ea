//! The layout of a class, as one line of text for each fact.
//!
//! | fact | meaning |
//! |---|---|
//! | `size 72` | the size of a whole object |
//! | `base Left 0`, `vbase Root 56` | the offset of a direct non-virtual base, or of any virtual one |
//! | `vfptr 0`, `vbptr 8`, `vtordisp 52` | the offset of a hidden member |
//! | `field d 320`, `field a 3:5` | the first bit of a member, and the width of a bit field |
//! | `method run Root:0` | the class that adds a virtual method's vtable pointer, and the slot |
//! | `nvsize 48` | the size as a base |

use std::collections::BTreeMap;

/// The facts of each class, by its name.
pub(crate) type Facts = BTreeMap<String, Vec<String>>;

/// The parts of a compiler's listing that lie between `start` and `end`.
pub(crate) fn sections<'a>(
    listing: &'a str,
    start: &'a str,
    end: &'a str,
) -> impl Iterator<Item = &'a str> {
    listing
        .split(start)
        .skip(1)
        .filter_map(move |rest| rest.split(end).next())
}
