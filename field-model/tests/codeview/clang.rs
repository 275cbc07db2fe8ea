//! Layouts and whole vtables against what clang said of them, which `cargo xtask fixtures` saved.

use std::collections::BTreeSet;
use std::fs;

use field_model::analysis::vtable::{Slot, SlotKind};
use field_model::{Definition, Member, MemberKind};

use crate::samples::{fixture, graph, only};

const MINGW: [&str; 3] = [
    "shapes-mingw.obj",
    "generated-mingw-x86.obj",
    "generated-mingw-x64.obj",
];

/// What is known of a class, in the words of the `.clang.txt` files.
fn facts(class: Definition<'_>) -> BTreeSet<String> {
    let fact = |member: Member<'_>| {
        Some(match (member.kind(), member.bits()) {
            (MemberKind::Base, _) => format!("base {} {}", member.ty(), member.offset()?),
            (MemberKind::VirtualBase | MemberKind::IndirectVirtualBase, _) => {
                format!("vbase {} {}", member.ty(), member.offset()?)
            }
            (MemberKind::VtablePointer, _) => format!("vfptr {}", member.offset()?),
            (MemberKind::VirtualBasePointer, _) => format!("vbptr {}", member.offset()?),
            (MemberKind::VirtualDisplacement, _) => format!("vtordisp {}", member.offset()?),
            (MemberKind::Field, None) => {
                format!("field {} {}", member.name(), member.offset()? * 8)
            }
            (MemberKind::Field, Some(bits)) => {
                format!(
                    "field {} {}:{}",
                    member.name(),
                    member.offset()? * 8 + u64::from(bits.offset),
                    bits.width
                )
            }
            (MemberKind::Method, _) => format!(
                "method {} {}:{}",
                member.name(),
                member.vtable()?,
                member.slot()?
            ),
            _ => return None,
        })
    };
    class
        .members()
        .filter_map(fact)
        .chain(class.size().map(|size| format!("size {size}")))
        .collect()
}

#[test]
fn layouts_agree_with_clang_or_say_why_they_are_unknown() {
    let msvc = [
        "tricky.pdb",
        "classes-x86.pdb",
        "classes-x64.pdb",
        "classes-arm64.pdb",
    ]
    .map(str::to_owned);
    for name in &[
        &msvc[..],
        &MINGW.map(|name| format!("../inheritance/{name}")),
    ]
    .concat()
    {
        let graph = graph(name);
        let (mut virtual_bases, mut unplaced) = (0, 0);
        for line in fs::read_to_string(fixture(name).with_extension("clang.txt"))
            .unwrap()
            .lines()
        {
            let mut words = line.split("; ");
            let class = only(&graph, words.next().unwrap());
            // It has the records of `Usual`, and a test of its own.
            if class.name() == "Hidden" {
                continue;
            }
            let expected: BTreeSet<_> = words
                .filter(|fact| !fact.starts_with("nvsize"))
                .map(str::to_owned)
                .collect();
            let actual = facts(class);
            assert!(
                actual.is_subset(&expected),
                "{name}: {class:?} has {:?}",
                actual.difference(&expected)
            );

            let unknown = class.members().filter(|member| member.unknown().is_some());
            let word = |member: Member<'_>| {
                if member.kind() == MemberKind::Method {
                    "method"
                } else {
                    "vbase"
                }
            };
            let unknown: Vec<_> = unknown
                .map(|member| format!("{} {} ", word(member), member.label()))
                .collect();
            for fact in expected
                .difference(&actual)
                .filter(|fact| !fact.starts_with("vtordisp"))
            {
                assert!(
                    unknown.iter().any(|base| fact.starts_with(base)),
                    "{name}: {class:?} lacks `{fact}`"
                );
            }
            virtual_bases += expected
                .iter()
                .filter(|fact| fact.starts_with("vbase"))
                .count();
            unplaced += unknown
                .iter()
                .filter(|fact| fact.starts_with("vbase"))
                .count();
        }
        // Saying "unknown" is never wrong, so it must not be a way to pass.
        assert!(
            unplaced * 4 < virtual_bases,
            "{name}: {unplaced} of {virtual_bases} virtual bases are unknown"
        );
    }
}

/// Whether `slot` is the one that a `.vtables.txt` file spells as `Left::f(int) -16`.
fn is_slot(slot: &Slot<'_>, expected: &str) -> bool {
    let ty = if slot.kind() == SlotKind::Method {
        slot.method().ty().to_string()
    } else {
        "()".to_owned()
    };
    let function = format!(
        "{}{}",
        slot.name(),
        ty[ty.find('(').unwrap()..]
            .trim_end_matches('&')
            .replace(' ', "")
    );
    match expected
        .strip_prefix(&function)
        .and_then(|rest| rest.strip_prefix(' '))
    {
        None => false,
        Some("unused") => slot.is_unused(),
        Some("pure") => slot.is_pure(),
        Some("?") => !slot.is_pure(),
        Some(bytes) => {
            !slot.is_pure()
                && slot
                    .this_adjustment()
                    .is_none_or(|ours| ours.to_string() == bytes)
        }
    }
}

#[test]
fn whole_vtables_agree_with_clang() {
    let others = [
        ("classes-x64.pdb", "classes-x64"),
        ("../inheritance/shapes-msvc.obj", "shapes-msvc"),
    ];
    let mingw = MINGW.map(|name| {
        (
            format!("../inheritance/{name}"),
            name.trim_end_matches(".obj"),
        )
    });
    for (file, name) in others
        .map(|(file, name)| (file.to_owned(), name))
        .into_iter()
        .chain(mingw)
    {
        let (graph, mut slots, mut known) = (graph(&file), 0, 0);
        for line in fs::read_to_string(fixture(&format!("../inheritance/{name}.vtables.txt")))
            .unwrap()
            .lines()
        {
            let (class, expected) = line.split_once("; ").unwrap();
            let expected: Vec<_> = expected
                .split("; ")
                .map(|table| table.split_once(": ").unwrap())
                .collect();
            let tables = only(&graph, class).vtables().unwrap();
            assert_eq!(tables.len(), expected.len(), "{name}: {class}");
            for table in &tables {
                let is_it = |&(offset, listed): &(&str, &str)| {
                    let listed: Vec<_> = listed.split_terminator(", ").collect();
                    let is_listed = |slot: &Slot<'_>| match slot.index() {
                        Some(index) => is_slot(slot, listed[index as usize]),
                        None => listed.iter().any(|expected| is_slot(slot, expected)),
                    };
                    let missing = listed.len().checked_sub(table.slots().len());
                    table.offset().is_none_or(|ours| ours.to_string() == offset)
                        && missing
                            .is_some_and(|missing| (missing > 0) == table.incomplete().is_some())
                        && table.slots().iter().all(is_listed)
                };
                assert!(expected.iter().any(is_it), "{name}: {line}\n{table:#?}");
                slots += table.slots().len();
                known += table
                    .slots()
                    .iter()
                    .filter(|it| it.index().is_some() && it.this_adjustment().is_some())
                    .count();
            }
        }
        assert!(
            known * 2 > slots,
            "{name}: {known} of {slots} slots are known with their adjustments"
        );
    }
}
