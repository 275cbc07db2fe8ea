//! Solves examples from what debug information keeps of them.

use super::example::{Example, position};
use crate::Target;
use crate::abi::inheritance::{Inheritance, Rules};
use crate::abi::itanium::Platform;
use crate::abi::msvc::{Evidence, MemberFunction};
use crate::graph::{
    Abi, Builder, Datum, Definition, DefinitionData, Encoding, Graph, Kind, Member, MemberData,
    MemberFlags, MemberKind, Name, Node, Placement, TypeId,
};

/// Returns the virtual bases whose offsets are left open, as `Class::Base`. The true ones must be within their bounds.
#[track_caller]
pub(super) fn check(abi: Abi, pointer_size: u8, examples: &[Example]) -> Vec<String> {
    let graph = graph(abi, pointer_size, examples);
    let mut open = Vec::new();
    for (example, class) in examples.iter().zip(graph.types()) {
        let name = example.name;
        if let Some(size) = example.non_virtual_size {
            assert_eq!(class.base_size(), Some(size), "{name}");
        }
        for base in example.virtual_bases() {
            let mut members = class.members().filter(|member| member.kind() == base.kind);
            let member = members.find(|member| member.label() == base.name).unwrap();
            let path = format!("{name}::{}", base.name);
            if let Some(why) = member.unknown() {
                assert!(bounds(&why).contains(&base.offset), "{path}: {why}");
                open.push(path);
            } else {
                assert_eq!(member.offset(), Some(base.offset), "{path}");
            }
        }
        for method in &example.methods {
            let member = class
                .methods()
                .find(|member| member.name() == method.name)
                .unwrap();
            let slot = (
                &*member.vtable().unwrap().definition().unwrap().name(),
                member.slot().unwrap(),
            );
            assert_eq!(slot, method.slot, "{name}::{}", method.name);
        }
        assert_eq!(
            offsets(class, &[MemberKind::VirtualDisplacement]),
            example.vtordisps,
            "{name}"
        );
        assert_eq!(
            offsets(class, &[MemberKind::VirtualBasePointer]),
            example.own_vbptr.as_slice(),
            "{name}"
        );
    }
    open
}

fn offsets(class: Definition<'_>, kinds: &'static [MemberKind]) -> Vec<u64> {
    class.members_of(kinds).filter_map(Member::offset).collect()
}

/// The range in a reason such as `between 16 and 24: ...`.
fn bounds(why: &str) -> std::ops::RangeInclusive<u64> {
    let words: Vec<_> = why.split([' ', ':']).collect();
    assert_eq!(words[0], "between", "{why}");
    words[1].parse().unwrap()..=words[3].parse().unwrap()
}

fn graph(abi: Abi, pointer_size: u8, examples: &[Example]) -> Graph {
    let mut builder = Builder::new("examples");
    builder.abi(abi).target(if pointer_size == 8 {
        Target::X64
    } else {
        Target::X86
    });
    let mut graph = builder.finish();
    let rules = match abi {
        Abi::Msvc => Rules::Msvc { pointer_size },
        _ => Rules::Itanium(Platform {
            pointer_size,
            scalar_alignment: 8,
            has_whole_units: false,
            keeps_method_order: true,
        }),
    };
    let mut inheritance = Inheritance::default();
    inheritance.msvc.vtordisp_type = integer(&mut graph, 4);
    for example in examples {
        let mut members = data_members(&mut graph, examples, example, pointer_size);
        members.extend(methods(
            &mut graph,
            &mut inheritance.msvc,
            example,
            pointer_size,
        ));
        let block = graph.block();
        let mut definition =
            DefinitionData::new(block.text(example.name), Kind::Struct, Placement::Recorded);
        let start = block.members.len();
        block.members.extend(members);
        definition.members = block.members_since(start);
        definition.size = Some(example.size);
        let node = block.define(definition);
        let id = graph.add(node);
        graph.listed.push(id);
        inheritance.add(&graph, id, rules);
    }
    inheritance.attach_to(&mut graph);
    graph
}

fn integer(graph: &mut Graph, size: u8) -> TypeId {
    graph.add(Node::Primitive {
        name: Name::EMPTY,
        encoding: Encoding::Signed,
        size,
    })
}

/// Virtual bases have no offsets, and the indirect ones are left out.
fn data_members(
    graph: &mut Graph,
    examples: &[Example],
    example: &Example,
    pointer_size: u8,
) -> Vec<MemberData> {
    let mut members = Vec::new();
    for base in example.direct_bases() {
        let datum = if base.kind == MemberKind::Base {
            Datum::Offset(base.offset)
        } else {
            Datum::None
        };
        let ty = graph.listed[position(examples, base.name)];
        members.push(MemberData::new(base.kind, Name::EMPTY, ty, datum));
    }
    let mut add = |kind, size, offset| {
        members.push(MemberData::new(
            kind,
            Name::EMPTY,
            integer(graph, size),
            Datum::Offset(offset),
        ));
    };
    if example.has_own_vtable_pointer {
        add(MemberKind::VtablePointer, pointer_size, 0);
    }
    if let Some(offset) = example.own_vbptr {
        add(MemberKind::VirtualBasePointer, pointer_size, offset);
    }
    for &(size, offset) in &example.fields {
        add(MemberKind::Field, size as u8, offset);
    }
    members
}

/// Only under Microsoft's ABI does a method have a position: its offset in the vtable if it introduces a slot, and that
/// of a virtual base as its `this` if it overrides one there.
fn methods(
    graph: &mut Graph,
    evidence: &mut Evidence,
    example: &Example,
    pointer_size: u8,
) -> Vec<MemberData> {
    let mut members = Vec::new();
    for method in &example.methods {
        let signature = graph.add(Node::NOTHING);
        if let Some(base) = example
            .virtual_bases()
            .find(|base| base.name == method.slot.0)
        {
            let function = MemberFunction {
                this_adjustment: base.offset as i32,
                ..MemberFunction::default()
            };
            evidence.member_functions.push((signature, function));
        }
        let name = graph.block().text(method.name);
        let mut member = MemberData::new(MemberKind::Method, name, signature, Datum::None);
        member.flags = MemberFlags::VIRTUAL;
        if graph.abi() == Some(Abi::Msvc) && !method.is_override {
            member.set(Datum::VtableOffset(method.slot.1 * u32::from(pointer_size)));
        }
        members.push(member);
    }
    if example.has_constructor {
        let name = graph.block().text(example.name);
        members.push(MemberData::new(
            MemberKind::Method,
            name,
            TypeId::NONE,
            Datum::None,
        ));
    }
    members
}
