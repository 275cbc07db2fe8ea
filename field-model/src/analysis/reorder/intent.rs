//! What the author may have meant, and the file does not say: padding that was written on purpose, and `alignas`.

use crate::abi::classes::alignment_of;
use crate::graph::{Definition, Encoding, Member, MemberKind, Shape};
use crate::layout::{Part, Placed};
use crate::limits;

/// The last words of the names that people give to padding.
const PADDING: [&str; 9] = [
    "pad",
    "padding",
    "reserved",
    "rsvd",
    "unused",
    "spare",
    "filler",
    "align",
    "cacheline",
];
const CACHE_LINE: u64 = 64;

/// The member that a block is, if its name and its type are those of padding.
pub(super) fn padding<'g>(block: &[Part<'g>]) -> Option<Member<'g>> {
    let [Part::Member(Placed { member, .. })] = block else {
        return None;
    };
    let name = member.name_bytes();
    let stem = &name[..name
        .iter()
        .rposition(|byte| !byte.is_ascii_digit() && *byte != b'_')?
        + 1];
    // Disassemblers name padding for its offset, as in `pad_0x1C`.
    let stem = &stem[..stem
        .windows(2)
        .position(|pair| pair == b"_0")
        .unwrap_or(stem.len())];
    let ends_with = |word: &&str| {
        let Some((before, end)) = stem
            .len()
            .checked_sub(word.len())
            .map(|at| stem.split_at(at))
        else {
            return false;
        };
        end.eq_ignore_ascii_case(word.as_bytes())
            && (!before.last().is_some_and(u8::is_ascii_alphabetic) || end[0].is_ascii_uppercase())
    };
    let holds_no_class = || member.ty().innermost().definition().is_none() || is_bytes(*member);
    (PADDING.iter().any(ends_with) && holds_no_class()).then_some(*member)
}

/// Whether it is an array of bytes.
fn is_bytes(member: Member<'_>) -> bool {
    let element = member.ty().innermost();
    matches!(member.ty().storage().shape(), Shape::Array { .. })
        && element.size() == Some(1)
        && element.encoding() != Some(Encoding::Bool)
}

/// What the order `new` assumes of a type that was `old`. `alignment` is the one that its members show.
pub(super) fn assumptions(
    owner: Definition<'_>,
    old: &[Placed<'_>],
    new: &[Placed<'_>],
    (old_size, new_size): (u64, u64),
    alignment: u64,
) -> Vec<String> {
    let mut all = Vec::new();
    if owner.alignment().is_none() && !owner.graph().records_alignment() {
        // The least `alignas` on the type that both fits its recorded size and gives it another.
        let unseen = (2 * alignment).max(2 * alignment_of(new_size));
        let with = (unseen <= alignment_of(old_size).min(limits::LARGEST_ALIGNMENT)).then(|| {
            format!(
                "; with `alignas({unseen})` it would take {}",
                new_size.next_multiple_of(unseen)
            )
        });
        all.push(format!(
            "it has no `alignas`, which the file does not record{}",
            with.unwrap_or_default()
        ));
    }
    if let Some([first, second]) = joined_bit_fields(owner, old, new) {
        let (first, second) = (first.name(), second.name());
        all.push(format!("a `: 0` keeps `{second}` out of the storage unit of `{first}`; without one it may take less"));
    }
    // Bytes that fill a cache line up may be there to keep the members around them apart.
    let fills_line = |it: &&Placed<'_>| {
        !it.start.is_multiple_of(CACHE_LINE)
            && it.end.is_multiple_of(CACHE_LINE)
            && it.end < old_size
    };
    if let Some(filler) = old.iter().filter(fills_line).find(|it| is_bytes(it.member)) {
        let is_kept = new
            .iter()
            .any(|it| it.member == filler.member && it.end == filler.end);
        let name = filler.member.name();
        all.extend((!is_kept).then(|| {
            format!("`{name}` is not there to keep two cache lines apart; this order joins them")
        }));
    }
    all
}

/// Two bit fields that the order `new` brings together, and that Microsoft's rules would then put in one unit.
fn joined_bit_fields<'g>(
    owner: Definition<'g>,
    old: &[Placed<'g>],
    new: &[Placed<'g>],
) -> Option<[Member<'g>; 2]> {
    if super::model::shares_units(owner) {
        return None;
    }
    for pair in new.windows(2) {
        let (Some(before), Some(after)) = (pair[0].bits(), pair[1].bits()) else {
            continue;
        };
        let members = [pair[0].member, pair[1].member];
        let unit_end = u128::from(pair[0].end) * pair[0].byte_bits();
        if pair[0].start < pair[1].start
            && members[0].size() == members[1].size()
            && before.end + (after.end - after.start) <= unit_end
            && !old
                .windows(2)
                .any(|was| [was[0].member, was[1].member] == members)
        {
            return Some(members);
        }
    }
    None
}

/// Under the Itanium ABI two objects of one empty class cannot have one address, which reordering does not model.
pub(super) fn may_meet_empty_base(old: &[Placed<'_>], new: &[Placed<'_>]) -> bool {
    let is_empty_base = |it: &Placed<'_>| it.member.kind().is_base() && it.start == it.end;
    let starts_empty = |field: Member<'_>| {
        let class_of =
            |member: Member<'_>| member.ty().innermost().definition().map(Definition::id);
        let graph = field.owner().graph();
        let first = |class: &Definition<'_>| {
            graph.definition(class_of(class.members().find(|it| it.kind().is_placed())?)?)
        };
        let classes = std::iter::successors(field.ty().innermost().definition(), first)
            .take(limits::TYPE_DEPTH);
        classes.into_iter().any(|class| {
            class.base_size() == Some(0) || class.bases().any(|base| base.size() == Some(0))
        })
    };
    let is_first_field = |it: &&Placed<'_>| it.start == 0 && it.member.kind() == MemberKind::Field;
    old.iter()
        .filter(|it| is_empty_base(it))
        .any(|base| base.start > 0 && base.member.kind().is_virtual_part())
        || (old.iter().any(is_empty_base)
            && new
                .iter()
                .filter(is_first_field)
                .any(|it| starts_empty(it.member)))
}
