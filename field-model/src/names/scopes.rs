//! The scopes in a full name.

/// ``Outer`1+Inner`` as `Outer+Inner`.
pub(crate) fn without_arity(name: &str) -> String {
    let mut pieces = name.split('`');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |name, piece| {
        name + piece.trim_start_matches(|c: char| c.is_ascii_digit())
    })
}

/// A name without its namespaces and enclosing types. Those of its template arguments stay.
pub(crate) fn short_name(name: &str) -> &str {
    let mut depth = 0usize;
    for (at, byte) in name.bytes().enumerate().rev() {
        match byte {
            b'>' | b')' => depth += 1,
            b'<' | b'(' => depth = depth.saturating_sub(1),
            b':' | b'.' | b'+' if depth == 0 && at + 1 < name.len() => return &name[at + 1..],
            _ => {}
        }
    }
    name
}
