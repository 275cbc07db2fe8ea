//! Which members share a cache line.

use std::ops::RangeInclusive;

use super::rules::Rule;
use crate::graph::{ByteOrder, Definition};
use crate::{Error, ErrorKind, Result};

/// Two members that break a rule, by their positions in it, and what to say of them.
pub(super) type Clash = ([usize; 2], String);

/// The first and last byte of the member at `path`.
pub(super) fn bytes(owner: Definition<'_>, path: &str) -> Result<RangeInclusive<u64>> {
    let located = owner.locate(path)?;
    let [found] = located.all() else {
        return Err(Error::new(
            ErrorKind::InvalidRequest,
            format!("`{path}` leads out of the object"),
        ));
    };
    if found.occupant != crate::Occupant::Member {
        return Err(Error::new(
            ErrorKind::InvalidRequest,
            format!("`{path}` is not stored in the object"),
        ));
    }
    let size = found.size.ok_or_else(|| {
        Error::new(
            ErrorKind::UnknownLayout,
            format!("the size of `{path}` is unknown"),
        )
    })?;
    let (first, last) = found.bits.map_or((0, size.saturating_sub(1)), |bits| {
        let (low, high) = (
            u64::from(bits.offset) / 8,
            (u64::from(bits.offset) + u64::from(bits.width.max(1)) - 1) / 8,
        );
        match owner.graph().byte_order() {
            ByteOrder::Big => (size.saturating_sub(high + 1), size.saturating_sub(low + 1)),
            _ => (low, high),
        }
    });
    Ok(found.offset.saturating_add(first)..=found.offset.saturating_add(last))
}

/// For each start of the object in a line, the lines that each member touches.
fn lines<'a>(
    rule: &'a Rule,
    members: &'a [RangeInclusive<u64>],
) -> impl Iterator<Item = (u64, Vec<[u64; 2]>)> + 'a {
    (0..rule.cache_line())
        .step_by(rule.alignment() as usize)
        .map(move |start| {
            let line = |byte: &u64| byte.saturating_add(start) / rule.cache_line();
            (
                start,
                members
                    .iter()
                    .map(|bytes| [line(bytes.start()), line(bytes.end())])
                    .collect(),
            )
        })
}

fn when(start: u64) -> String {
    if start == 0 {
        String::new()
    } else {
        format!(" when the object starts {start} bytes into a line")
    }
}

/// Two members that share a line, if any do.
pub(super) fn sharing(rule: &Rule, members: &[RangeInclusive<u64>]) -> Option<Clash> {
    let mut order = Vec::from_iter(0..members.len());
    order.sort_by_key(|&index| members[index].start());
    lines(rule, members).find_map(|(start, lines)| {
        let pair = order
            .windows(2)
            .find(|pair| lines[pair[0]][1] >= lines[pair[1]][0])?;
        Some((
            [pair[0], pair[1]],
            format!("share a cache line{}", when(start)),
        ))
    })
}

/// The first and the last member, if they are not all in one line.
pub(super) fn spread(rule: &Rule, members: &[RangeInclusive<u64>]) -> Option<Clash> {
    let first = (0..members.len()).min_by_key(|&index| members[index].start())?;
    let last = (0..members.len()).max_by_key(|&index| members[index].end())?;
    lines(rule, members).find_map(|(start, lines)| {
        let count = (lines[last][1] - lines[first][0]).saturating_add(1);
        let verb = if first == last { "spans" } else { "span" };
        (count > 1).then(|| {
            (
                [first, last],
                format!("{verb} {count} cache lines{}", when(start)),
            )
        })
    })
}
