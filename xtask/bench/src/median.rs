//! The figure that stands for several runs.

/// The middle one of `values`, or the higher of the two in the middle. There must be one.
pub fn median<T: Ord>(values: impl IntoIterator<Item = T>) -> T {
    let mut values = Vec::from_iter(values);
    values.sort();
    values.swap_remove(values.len() / 2)
}
