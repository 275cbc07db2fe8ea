//! What the accessors of bit fields share, in the languages that have no bit fields of their own.

/// The expression `value << distance` or `value >> distance`, or `value` alone for a distance of 0.
pub(super) fn shifted(value: &str, operator: &str, distance: u8) -> String {
    if distance == 0 {
        value.to_owned()
    } else {
        format!("({value} {operator} {distance})")
    }
}
