//! The expected ways are those of the ABI documents.

use super::system_v::Class::{Integer, None as Unused, Sse};
use super::{Role, Way, way};
use crate::graph::{Abi, Builder, Encoding, Kind, Passing, PassingData, Special, SpecialMembers};
use crate::{Os, Target};

type Machine = (Target, Os, Abi);
const SYSTEM_V: Machine = (Target::X64, Os::Unix, Abi::Itanium);
const ARM64: Machine = (Target::Arm64, Os::Unix, Abi::Itanium);
const MICROSOFT: Machine = (Target::X64, Os::Windows, Abi::Msvc);

/// The sort and the size of a field, and its offset.
type Field = (Encoding, u8, u64);
const I: Encoding = Encoding::Signed;
const F: Encoding = Encoding::Float;

/// How a struct is passed, and how it is returned.
fn ways_with(machine: Machine, size: u64, fields: &[Field], passing: PassingData) -> [Way; 2] {
    let mut builder = Builder::new("test");
    builder.target(machine.0).abi(machine.2);
    let mut members = Vec::new();
    for &(encoding, size, offset) in fields {
        members.push((builder.primitive("scalar", encoding, size), offset));
    }
    let id = builder.declare("S", Kind::Struct);
    let mut definition = builder.define(id).unwrap().size(size);
    for (ty, offset) in members {
        definition = definition.field("field", ty, offset);
    }
    let mut graph = builder.finish();
    graph.os = Some(machine.1);
    graph.set_passing(id, passing);
    let ty = graph.types().next().unwrap();
    [way(ty, Role::Argument), way(ty, Role::Result)]
}

fn ways(machine: Machine, size: u64, fields: &[Field]) -> [Way; 2] {
    ways_with(machine, size, fields, PassingData::default())
}

fn word_with(machine: Machine, declare: fn(&mut SpecialMembers)) -> [Way; 2] {
    let mut passing = PassingData::default();
    declare(&mut passing.special_members);
    ways_with(machine, 8, &[(I, 8, 0)], passing)
}

#[test]
fn system_v_gives_each_eight_bytes_a_class() {
    for (size, fields, classes) in [
        (16, &[(F, 4, 0), (F, 8, 8)][..], [Sse, Sse]),
        (16, &[(F, 4, 0), (I, 4, 4), (F, 8, 8)], [Integer, Sse]),
        (12, &[(F, 4, 0), (F, 4, 4), (I, 4, 8)], [Sse, Integer]),
        (8, &[(F, 8, 0), (I, 1, 0)], [Integer, Unused]),
        (16, &[(I, 16, 0)], [Integer, Integer]),
    ] {
        assert_eq!(ways(SYSTEM_V, size, fields), [Way::Eightbytes(classes); 2]);
    }
}

#[test]
fn system_v_puts_what_is_large_or_unaligned_in_memory() {
    let in_memory = [Way::Stack, Way::Address];
    assert_eq!(
        ways(SYSTEM_V, 24, &[(F, 8, 0), (F, 8, 8), (F, 8, 16)]),
        in_memory
    );
    assert_eq!(ways(SYSTEM_V, 5, &[(I, 1, 0), (I, 4, 1)]), in_memory);
}

#[test]
fn arm64_passes_up_to_four_like_floats_in_their_own_registers() {
    let doubles = [(F, 8, 0), (F, 8, 8), (F, 8, 16), (F, 8, 24), (F, 8, 32)];
    assert_eq!(
        ways(ARM64, 32, &doubles[..4]),
        [Way::Floats { count: 4, size: 8 }; 2]
    );
    assert_eq!(ways(ARM64, 40, &doubles), [Way::Address; 2]);
    assert_eq!(ways(ARM64, 16, &[(F, 4, 0), (F, 8, 8)]), [Way::General; 2]);
    assert_eq!(ways(ARM64, 4, &[(F, 4, 0), (I, 4, 0)]), [Way::General; 2]);
    assert_eq!(ways(ARM64, 8, &[(F, 4, 0)]), [Way::General; 2]);
}

#[test]
fn windows_goes_by_size() {
    assert_eq!(ways(MICROSOFT, 8, &[(F, 8, 0)]), [Way::General; 2]);
    assert_eq!(ways(MICROSOFT, 3, &[(I, 1, 0)]), [Way::Address; 2]);
    assert_eq!(
        ways(MICROSOFT, 16, &[(F, 8, 0), (F, 8, 8)]),
        [Way::Address; 2]
    );
}

#[test]
fn a_class_that_is_not_trivial_for_calls_goes_by_address() {
    let in_register = [Way::Eightbytes([Integer, Unused]); 2];
    assert_eq!(
        word_with(SYSTEM_V, |class| class.destructor = Special::UserProvided),
        [Way::Address; 2]
    );
    assert_eq!(
        word_with(SYSTEM_V, |class| class.copy_constructor = Special::Deleted),
        [Way::Address; 2]
    );
    assert_eq!(
        word_with(SYSTEM_V, |class| class.destructor = Special::Defaulted),
        in_register
    );
    assert_eq!(
        word_with(SYSTEM_V, |class| class.move_constructor =
            Special::Defaulted),
        in_register
    );
    assert_eq!(
        word_with(SYSTEM_V, |class| class.other_constructor =
            Special::UserProvided),
        in_register
    );
}

#[test]
fn microsoft_asks_more_of_a_result_than_of_an_argument() {
    let as_argument_only = [Way::General, Way::Address];
    assert_eq!(
        word_with(MICROSOFT, |class| class.destructor = Special::UserProvided),
        as_argument_only
    );
    assert_eq!(
        word_with(MICROSOFT, |class| class.other_constructor =
            Special::UserProvided),
        as_argument_only
    );
    assert_eq!(
        word_with(MICROSOFT, |class| class.copy_constructor =
            Special::UserProvided),
        [Way::Address; 2]
    );
}

#[test]
fn the_compilers_word_settles_what_a_declaration_leaves_open() {
    let mut passing = PassingData::default();
    passing.special_members.destructor = Special::Declared;
    assert!(matches!(
        ways_with(ARM64, 8, &[(I, 8, 0)], passing)[0],
        Way::Unknown { .. }
    ));
    passing.stated = Some(Passing::ByValue);
    assert_eq!(
        ways_with(ARM64, 8, &[(I, 8, 0)], passing),
        [Way::General; 2]
    );
}

#[test]
fn a_machine_that_was_not_checked_has_no_answer() {
    let arm32 = (Target::Arm32, Os::Unix, Abi::Itanium);
    assert!(matches!(
        ways(arm32, 4, &[(F, 4, 0)])[0],
        Way::Unknown { .. }
    ));
}
