//! Which members share a cache line.

use std::ops::RangeInclusive;

use super::rules::Rule;
use crate::analysis::budget::Judgement;
use crate::analysis::locate::Occupant;
use crate::graph::{ByteOrder, Definition, Language};
use crate::layout::merged;
use crate::{Error, ErrorKind, Result};

/// The first and the last byte of a member.
type Bytes = RangeInclusive<u64>;

/// Members that break a rule.
pub(super) struct Clash {
    /// One or two positions in the rule's list.
    members: Vec<usize>,
    /// What they do, such as `share a cache line`.
    what: String,
}

/// Holds the members of `ty` at `paths` to a rule. `find_clash` is [`sharing`] or [`spread`], and `fix` is
/// [`separate`] or [`gather`].
pub(super) fn judge(
    rule: &Rule,
    ty: Definition<'_>,
    paths: &[String],
    find_clash: fn(&Rule, &[Bytes]) -> Option<Clash>,
    fix: fn(&Rule, Definition<'_>, &[Bytes], &[String]) -> String,
) -> Judgement {
    let name = ty.source_name();
    let mut members = Vec::new();
    for path in paths {
        match bytes(ty, path) {
            Ok(bytes) => members.push(bytes),
            Err(error) if error.kind() == ErrorKind::UnknownLayout => {
                return Judgement::without_layout(ty, error.to_string());
            }
            Err(error) => {
                return Judgement::Broken {
                    message: format!("`{name}`: {error}"),
                    members: Vec::new(),
                    fix: format!("correct `{path}` in the rule, or take it out"),
                };
            }
        }
    }
    let Some(clash) = find_clash(rule, &members) else {
        return match members
            .iter()
            .find_map(|bytes| assumption_at(ty, *bytes.start()))
        {
            Some(assumption) => Judgement::KeptIf(assumption),
            None => Judgement::Kept,
        };
    };
    let (mut words, mut at_fault) = (Vec::new(), Vec::new());
    for at in clash.members {
        words.push(format!("`{}` at {}", paths[at], members[at].start()));
        at_fault.push(paths[at].clone());
    }
    Judgement::Broken {
        message: format!("`{name}`: {} {}", words.join(" and "), clash.what),
        fix: fix(rule, ty, &members, &at_fault),
        members: at_fault,
    }
}

fn bytes(owner: Definition<'_>, path: &str) -> Result<Bytes> {
    let located = owner.locate(path)?;
    let [found] = located.all() else {
        return Err(Error::new(
            ErrorKind::InvalidRequest,
            format!("`{path}` leads out of the object"),
        ));
    };
    if found.occupant != Occupant::Member {
        return Err(Error::new(
            ErrorKind::InvalidRequest,
            format!("`{path}` is not stored in the object"),
        ));
    }
    let Some(size) = found.size else {
        return Err(Error::new(
            ErrorKind::UnknownLayout,
            format!("the size of `{path}` is unknown"),
        ));
    };
    let (mut first, mut last) = (0, size.saturating_sub(1));
    if let Some(bits) = found.bits {
        first = u64::from(bits.offset) / 8;
        last = (u64::from(bits.offset) + u64::from(bits.width.max(1)) - 1) / 8;
        if owner.graph().byte_order() == ByteOrder::Big {
            (first, last) = (
                size.saturating_sub(last + 1),
                size.saturating_sub(first + 1),
            );
        }
    }
    Ok(found.offset.saturating_add(first)..=found.offset.saturating_add(last))
}

/// What the place of the virtual base at `offset` rests on, if one is there.
fn assumption_at(ty: Definition<'_>, offset: u64) -> Option<&'static str> {
    for member in ty.members() {
        if let (Some(start), Some(size), Some(assumption)) =
            (member.offset(), member.size(), member.assumption())
            && (start..start.saturating_add(size)).contains(&offset)
        {
            return Some(assumption);
        }
    }
    None
}

/// Each place in a cache line where the object may start.
fn starts(rule: &Rule) -> impl Iterator<Item = u64> {
    (0..rule.cache_line()).step_by(rule.alignment() as usize)
}

/// The number of the line that holds `byte`, if the object starts `start` bytes into line 0.
fn line(rule: &Rule, start: u64, byte: u64) -> u64 {
    byte.saturating_add(start) / rule.cache_line()
}

fn when(start: u64) -> String {
    if start == 0 {
        String::new()
    } else {
        format!(" when the object starts {start} bytes into a line")
    }
}

/// Two members that share a line, if any do.
pub(super) fn sharing(rule: &Rule, members: &[Bytes]) -> Option<Clash> {
    let mut order: Vec<usize> = (0..members.len()).collect();
    order.sort_by_key(|&index| members[index].start());
    for start in starts(rule) {
        for pair in order.windows(2) {
            let (earlier, later) = (&members[pair[0]], &members[pair[1]]);
            if line(rule, start, *earlier.end()) >= line(rule, start, *later.start()) {
                return Some(Clash {
                    members: pair.to_vec(),
                    what: format!("share a cache line{}", when(start)),
                });
            }
        }
    }
    None
}

/// The first and the last member, if they are not all in one line.
pub(super) fn spread(rule: &Rule, members: &[Bytes]) -> Option<Clash> {
    let first = (0..members.len()).min_by_key(|&index| members[index].start())?;
    let last = (0..members.len()).max_by_key(|&index| members[index].end())?;
    for start in starts(rule) {
        let further_lines =
            line(rule, start, *members[last].end()) - line(rule, start, *members[first].start());
        if further_lines == 0 {
            continue;
        }
        let (members, verb) = if first == last {
            (vec![first], "spans")
        } else {
            (vec![first, last], "span")
        };
        let count = further_lines.saturating_add(1);
        return Some(Clash {
            members,
            what: format!("{verb} {count} cache lines{}", when(start)),
        });
    }
    None
}

/// How to part the two members `at_fault`, which are in the order of their offsets.
pub(super) fn separate(
    rule: &Rule,
    ty: Definition<'_>,
    members: &[Bytes],
    at_fault: &[String],
) -> String {
    let (line, later) = (
        rule.cache_line(),
        at_fault.last().map_or("", String::as_str),
    );
    let how = if rule.alignment() < line {
        // Where the object may start anywhere in a line, only distance helps.
        let distance = line - rule.alignment();
        format!(
            "leave {distance} more bytes before `{later}`, or align the object to {line} and say so in the rule"
        )
    } else {
        match ty.language() {
            Language::Cpp => format!("declare `{later}` with `alignas({line})`"),
            Language::Rust => format!("wrap `{later}` in a struct with `#[repr(align({line}))]`"),
            _ => format!("give `{later}` an explicit offset that is a multiple of {line}"),
        }
    };
    match ty.size() {
        Some(size) if size.div_ceil(line) < members.len() as u64 => {
            format!("reordering cannot meet the rule, as the type takes only {size} bytes; {how}")
        }
        _ => how,
    }
}

/// How to bring `members` into one line.
pub(super) fn gather(rule: &Rule, ty: Definition<'_>, members: &[Bytes], _: &[String]) -> String {
    let bytes = members
        .iter()
        .map(|bytes| (u128::from(*bytes.start()), u128::from(*bytes.end()) + 1));
    let taken: u128 = merged(bytes).iter().map(|(start, end)| end - start).sum();
    let (line, alignment) = (rule.cache_line(), rule.alignment());
    if taken > line.into() {
        format!(
            "reordering cannot meet the rule, as the members take {taken} bytes and a line has {line}; narrow them, \
             or take some out of the rule"
        )
    } else if taken > alignment.into() {
        format!(
            "reordering cannot meet the rule, as the members take {taken} bytes and the object is aligned to only \
             {alignment}; align it to {line}, and say so in the rule"
        )
    } else {
        let step = alignment.min(line);
        let order = match ty.language() {
            Language::Cpp => "",
            Language::Rust => ", in a `#[repr(C)]` struct",
            _ => ", with explicit offsets if the runtime chooses the order",
        };
        format!(
            "declare them next to each other, from an offset that is a multiple of {step}{order}"
        )
    }
}
