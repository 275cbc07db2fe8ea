//! Tells which C++ ABI laid the classes out, and hands them over to be solved.
//!
//! No record names the ABI. CodeView mostly describes Microsoft's, but for MinGW targets clang and GCC write it for
//! layouts of the Itanium ABI.

use codeview_leaf::TypeIndex;

use super::ids::Ids;
use super::program::Program;
use super::symbol_tables::SymbolTables;
use super::{primitives, vbtables};
use crate::abi::classes::is_vtable_pointer;
use crate::abi::inheritance::{Inheritance, Rules};
use crate::abi::itanium::Platform;
use crate::abi::msvc::{Evidence, MemberFunction};
use crate::abi::overriding::is_virtual;
use crate::graph::{Abi, Definition, Graph, Member, MemberFlags, MemberKind, TypeId};
use crate::limits;

const UNDETERMINED: &str =
    "the file does not tell whether Microsoft's or the Itanium C++ ABI laid it out";

/// Sets the graph's ABI, and has it solve `classes`: the definitions that have a base or a virtual method.
pub(super) fn attach(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
    tables: &SymbolTables<'_>,
    classes: &[TypeId],
    mut member_functions: Vec<(TypeId, MemberFunction)>,
) {
    let own_abis: Vec<_> = classes
        .iter()
        .map(|&id| graph.definition(id).and_then(abi_of_class))
        .collect();
    graph.abi = abi_of_program(program, tables, &own_abis);

    let mut inheritance = Inheritance::default();
    for (&class, own_abi) in classes.iter().zip(own_abis) {
        // A library may hold objects of both ABIs. Each class then speaks for itself.
        let pointer_size = program.units[ids.unit_of(class)].pointer_size;
        inheritance.add(graph, class, rules(own_abi.or(graph.abi), pointer_size));
    }
    member_functions.sort_unstable_by_key(|&(signature, _)| signature);
    member_functions.shrink_to_fit();
    inheritance.msvc = Evidence {
        member_functions,
        vbtables: vbtables::read(graph, program, classes),
        vtordisp_type: primitives::id(TypeIndex::INT),
    };
    inheritance.attach_to(graph);
}

fn rules(abi: Option<Abi>, pointer_size: u8) -> Rules {
    let platform = Platform {
        pointer_size: if pointer_size == 8 { 8 } else { 4 },
        scalar_alignment: 8,
        has_whole_units: true,
        keeps_method_order: false,
    };
    match abi {
        Some(Abi::Msvc) => Rules::Msvc { pointer_size },
        Some(Abi::Itanium) => Rules::Itanium(platform),
        _ => Rules::Undetermined {
            platform,
            why: UNDETERMINED,
        },
    }
}

/// The ABI that all signs agree on. `of_classes` is what each class shows.
fn abi_of_program(
    program: &Program<'_>,
    tables: &SymbolTables<'_>,
    of_classes: &[Option<Abi>],
) -> Option<Abi> {
    let mut signs = of_classes
        .iter()
        .copied()
        .chain([abi_of_names(program)])
        .flatten();
    if let Some(first) = signs.next() {
        return signs.all(|abi| abi == first).then_some(first);
    }
    // Finding the compiler takes a look at each module, so it is the last resort.
    if !of_classes.is_empty() && !tables.units_from_gcc().is_empty() {
        return Some(Abi::Itanium);
    }
    None
}

/// What the first decorated name in the file shows, so that a selection has the ABI of the whole.
fn abi_of_names(program: &Program<'_>) -> Option<Abi> {
    let records = program.units.iter().flat_map(|unit| unit.types.records());
    for record in records.take(limits::CODEVIEW_ABI_RECORDS).flatten() {
        if let Ok(Some(ty)) = record.user_type()
            && let Some(unique_name) = ty.unique_name
            && let Some(abi) = abi_of_name(unique_name.0)
        {
            return Some(abi);
        }
    }
    None
}

fn abi_of_name(unique_name: &[u8]) -> Option<Abi> {
    if unique_name.starts_with(b".?A") {
        Some(Abi::Msvc)
    } else if unique_name.starts_with(b"_ZTS") {
        Some(Abi::Itanium)
    } else {
        None
    }
}

/// For the Itanium ABI, clang gives many classes no decorated name, and GCC none at all.
fn abi_of_class(class: Definition<'_>) -> Option<Abi> {
    if let Some(abi) = abi_of_name(class.graph().bytes(class.data.unique_name)) {
        return Some(abi);
    }
    let class = class.recorded();
    if class.members().any(is_sign_of_msvc) {
        return Some(Abi::Msvc);
    }
    // Microsoft's ABI never adds a vtable pointer for overrides or for virtual bases alone.
    let pointer = class.members().find(|&member| is_vtable_pointer(member))?;
    let is_from_gcc = pointer.kind() == MemberKind::Field;
    let needs_vtable = class.members().any(is_virtual) || class.has(MemberKind::VirtualBase);
    (is_from_gcc || needs_vtable).then_some(Abi::Itanium)
}

/// Only Microsoft's ABI has methods that are marked as new, and counts virtual bases from 1.
fn is_sign_of_msvc(member: Member<'_>) -> bool {
    matches!(member.vbtable_index(), Some(1 | 2)) || member.flags().contains(MemberFlags::NEW_SLOT)
}
