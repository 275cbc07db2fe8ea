//! What the author may have meant, and the file does not say: which members must stay, and what an order rests on.

use super::reordering::{Anchors, FieldRun};
use crate::abi::classes::alignment_of;
use crate::graph::{Definition, Encoding, Kind, Language, Member, MemberKind, Shape, Type};
use crate::layout::{Alignments, Part, Placed, shares_units};
use crate::limits;
use crate::names::padding::is_padding_name;
use crate::names::query::short_name;

const CACHE_LINE: u64 = 64;

/// For each of the `runs` of fields in `owner`, whether it stays where it is; and the members that are the reason.
pub(super) fn anchors<'g>(
    owner: Definition<'g>,
    runs: &[&[Part<'g>]],
    alignments: &Alignments,
) -> (Vec<bool>, Anchors<'g>) {
    let mut stays = vec![false; runs.len()];
    let mut anchors = Anchors::default();
    if let Some([first]) = runs.first()
        && let Some(parent) = leading_struct(first)
        && owner.c_dialect().may_be_c()
    {
        stays[0] = true;
        anchors.parent = Some(parent);
    }
    let mut padded = 0;
    for (number, run) in runs.iter().enumerate() {
        if number + 1 == runs.len() && is_open_ended(run) {
            stays[number] = true;
        } else if let Some(start) = group_start(run, alignments) {
            stays[number] = true;
            anchors.group_starts.push(start);
        } else if let Some(padding) = written_padding(run) {
            padded = number + 1;
            anchors.written_padding = Some(padding);
        }
    }
    stays[..padded].fill(true);
    (stays, anchors)
}

/// The member of struct type that `part` starts with. C has no bases, so a struct embeds its parent there.
fn leading_struct<'g>(part: &Part<'g>) -> Option<Member<'g>> {
    match part {
        Part::Member(placed) => {
            let held = placed.member.ty().definition()?;
            (held.kind() == Kind::Struct).then_some(placed.member)
        }
        Part::Union(group) => group.parts.iter().find_map(leading_struct),
        Part::Struct(group) => leading_struct(group.parts.first()?),
        Part::Unit(_) => None,
    }
}

/// The member by which `run` starts a group: one that is over-aligned, or a marker of no size.
fn group_start<'g>(run: &[Part<'g>], alignments: &Alignments) -> Option<Member<'g>> {
    // Rust's types of no size mark nothing in memory.
    if let [Part::Member(placed)] = run
        && placed.start == placed.end
        && placed.member.language() == Language::Cpp
    {
        return Some(placed.member);
    }
    let mut found = None;
    for part in run {
        part.members(&mut |placed| {
            if found.is_none() && alignments.is_over_aligned(placed.member) {
                found = Some(placed.member);
            }
        });
    }
    found
}

/// Whether data may go on past the end of `run`.
fn is_open_ended(run: &[Part<'_>]) -> bool {
    match run {
        [Part::Member(placed)] => ends_in_open_array(placed.member.ty()),
        [Part::Union(group)] => group.parts.chunks(1).any(is_open_ended),
        [Part::Struct(group)] => group.parts.rchunks(1).take(1).any(is_open_ended),
        _ => false,
    }
}

/// Whether it is `T rest[]`, or `T rest[1]` as older C writes it, or a struct that ends in one.
fn ends_in_open_array(mut ty: Type<'_>) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        match ty.storage().shape() {
            Shape::Array { count, .. } => return matches!(count, Some(0 | 1)),
            Shape::Definition(held) if held.language() == Language::Cpp => {
                let mut members = held.members().rev().take(limits::TYPE_NODES);
                match members.find(|member| member.kind() == MemberKind::Field) {
                    Some(last) => ty = last.ty(),
                    None => return false,
                }
            }
            _ => return false,
        }
    }
    false
}

/// The member that `run` is, if its name and its type are those of padding.
fn written_padding<'g>(run: &[Part<'g>]) -> Option<Member<'g>> {
    let [Part::Member(Placed { member, .. })] = run else {
        return None;
    };
    let holds_no_class = || member.ty().innermost().definition().is_none() || is_bytes(*member);
    (is_padding_name(&member.name()) && holds_no_class()).then_some(*member)
}

/// Whether it is a C++ class that declares a constructor.
pub(super) fn has_constructor(owner: Definition<'_>) -> bool {
    let name = owner.name();
    let class = short_name(&name).split('<').next();
    owner.language() == Language::Cpp
        && owner
            .methods()
            .any(|method| method.name().split('<').next() == class)
}

/// The first two bit fields of different runs that `order` puts side by side.
pub(super) fn joined_bit_fields<'g>(
    runs: &[FieldRun<'g>],
    order: &[usize],
) -> Option<[Member<'g>; 2]> {
    let is_bits = |run: FieldRun<'_>| !run.is_union && run.first.bits().is_some();
    let pair = order
        .windows(2)
        .find(|pair| is_bits(runs[pair[0]]) && is_bits(runs[pair[1]]))?;
    Some([runs[pair[0]].last, runs[pair[1]].first])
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
    if let Some([first, second]) = merged_units(owner, old, new) {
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
fn merged_units<'g>(
    owner: Definition<'g>,
    old: &[Placed<'g>],
    new: &[Placed<'g>],
) -> Option<[Member<'g>; 2]> {
    if shares_units(owner) {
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
