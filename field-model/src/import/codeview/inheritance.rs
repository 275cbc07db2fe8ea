//! Tells which C++ ABI laid the classes out, and has that ABI's rules complete them.
//!
//! No record names the ABI. CodeView mostly describes Microsoft's, but for MinGW targets clang and GCC write it for
//! layouts of the Itanium ABI.

use std::sync::OnceLock;

use codeview_leaf::TypeIndex;
use codeview_leaf::record::TypeRecord;

use super::ids::Ids;
use super::primitives;
use super::program::Program;
use super::symbol_tables::SymbolTables;
use super::unit::Unit;
use super::vbtables::Vbtables;
use crate::abi::classes::{VIRTUAL_BASES, is_vtable_pointer};
use crate::abi::itanium::{self, Platform};
use crate::abi::msvc::{self, MethodFacts};
use crate::abi::overriding::is_virtual;
use crate::graph::{Abi, Datum, Definition, Graph, Member, MemberFlags, MemberKind, Type, TypeId};
use crate::limits;

const UNDETERMINED: &str =
    "the file does not tell whether Microsoft's or the Itanium C++ ABI laid it out";

/// Sets the graph's ABI, and completes `classes`: the definitions that have a base or a virtual method.
pub(super) fn complete(
    graph: &mut Graph,
    program: &Program<'_>,
    ids: &Ids,
    tables: &SymbolTables<'_>,
    classes: &[TypeId],
    is_wanted: bool,
) {
    let own: Vec<_> = classes
        .iter()
        .map(|&id| graph.definition(id).and_then(abi_of_class))
        .collect();
    let mut signs = own.iter().copied().chain([abi_of_names(program)]).flatten();
    graph.abi = match signs.next() {
        Some(first) => signs.all(|abi| abi == first).then_some(first),
        // Finding the compiler takes a look at each module, so it is the last resort.
        None if classes.is_empty() => None,
        None => (!tables.units_from_gcc().is_empty()).then_some(Abi::Itanium),
    };
    if !is_wanted {
        return leave_unknown(graph, classes);
    }
    // A library may hold objects of both ABIs. Each class then speaks for itself.
    let of = |wanted| {
        Vec::from_iter(
            classes
                .iter()
                .zip(&own)
                .filter(|it| it.1.or(graph.abi) == wanted)
                .map(|it| *it.0),
        )
    };
    let [undetermined, of_itanium, of_msvc] = [None, Some(Abi::Itanium), Some(Abi::Msvc)].map(of);
    let records = Records {
        program,
        ids,
        vbtables: OnceLock::new(),
    };
    for pointer_size in [4, 8] {
        let platform = Platform {
            pointer_size,
            double_alignment: 8,
            has_whole_units: true,
            keeps_method_order: false,
        };
        let is_chosen = |id: &TypeId| (records.unit(*id).pointer_size == 8) == (pointer_size == 8);
        let chosen = |all: &[TypeId]| Vec::from_iter(all.iter().copied().filter(is_chosen));
        itanium::complete_undetermined(graph, platform, &chosen(&undetermined), UNDETERMINED);
        itanium::complete(graph, platform, &chosen(&of_itanium));
    }
    msvc::complete(graph, &records, &of_msvc);
}

/// Takes out the raw numbers that an ABI's rules would have turned into offsets and slots.
fn leave_unknown(graph: &mut Graph, classes: &[TypeId]) {
    let why = graph.block().text(b"it was not asked for");
    for &class in classes {
        let Some(members) = graph.definition(class).map(|class| class.data.members) else {
            continue;
        };
        for member in graph.members_mut(members) {
            if VIRTUAL_BASES.contains(&member.kind) || member.flags.contains(MemberFlags::VIRTUAL) {
                member.set(Datum::Unknown(why));
            }
        }
    }
}

/// What the first decorated name in the file shows, so that a selection has the ABI of the whole.
fn abi_of_names(program: &Program<'_>) -> Option<Abi> {
    let records = program
        .units
        .iter()
        .flat_map(|unit| unit.types.records())
        .take(limits::CODEVIEW_ABI_RECORDS);
    records
        .flatten()
        .find_map(|record| match record.parse().ok()? {
            TypeRecord::Class(it) => abi_of_name(it.unique_name?.0),
            TypeRecord::Union(it) => abi_of_name(it.unique_name?.0),
            TypeRecord::Enum(it) => abi_of_name(it.unique_name?.0),
            _ => None,
        })
}

fn abi_of_name(unique_name: &[u8]) -> Option<Abi> {
    match unique_name {
        [b'.', b'?', b'A', ..] => Some(Abi::Msvc),
        [b'_', b'Z', b'T', b'S', ..] => Some(Abi::Itanium),
        _ => None,
    }
}

/// For the Itanium ABI, clang gives many classes no decorated name, and GCC none at all.
fn abi_of_class(class: Definition<'_>) -> Option<Abi> {
    abi_of_name(class.graph().bytes(class.data.unique_name)).or_else(|| {
        // Only Microsoft's ABI has methods that are marked as new, and counts virtual bases from 1.
        let is_msvc = class.members().any(|member| match member.kind() {
            MemberKind::VirtualBase | MemberKind::IndirectVirtualBase => {
                matches!(member.slot(), Some(1 | 2))
            }
            _ => member.flags().contains(MemberFlags::NEW_SLOT),
        });
        // It also never adds a vtable pointer for overrides or for virtual bases alone.
        let needs_table = || {
            class
                .members()
                .any(|member| is_virtual(member) || member.kind() == MemberKind::VirtualBase)
        };
        let is_itanium = |member: Member<'_>| {
            is_vtable_pointer(member) && (member.kind() == MemberKind::Field || needs_table())
        };
        if is_msvc {
            Some(Abi::Msvc)
        } else {
            class
                .members()
                .find(|&it| is_vtable_pointer(it))
                .is_some_and(is_itanium)
                .then_some(Abi::Itanium)
        }
    })
}

/// The way back from nodes to their records.
struct Records<'a> {
    program: &'a Program<'a>,
    ids: &'a Ids,
    vbtables: OnceLock<Vbtables<'a>>,
}

impl Records<'_> {
    fn unit(&self, id: TypeId) -> &Unit<'_> {
        &self.program.units[self.ids.unit_of(id)]
    }
}

impl msvc::Records for Records<'_> {
    fn pointer_size(&self, class: TypeId) -> u8 {
        self.unit(class).pointer_size
    }

    fn virtual_base_offsets(&self, class: Definition<'_>) -> Vec<(TypeId, u64)> {
        self.vbtables
            .get_or_init(|| Vbtables::of(self.program))
            .offsets(class)
            .unwrap_or_default()
    }

    fn int(&self) -> TypeId {
        primitives::id(TypeIndex::INT)
    }

    fn method(&self, signature: Type<'_>) -> MethodFacts {
        // `CV_funcattr_t`: a constructor, and one of a class with virtual bases.
        const CONSTRUCTOR: u8 = 2;
        const WITH_VIRTUAL_BASES: u8 = 4;
        let types = &self.unit(signature.id()).types;
        let record = TypeIndex(signature.origin().map_or(0, |origin| origin.record));
        let Ok(TypeRecord::MemberFunction(method)) = types.parse(record) else {
            return MethodFacts::default();
        };
        MethodFacts {
            this_adjustment: method.this_adjustment.into(),
            is_plain_constructor: method.options & (CONSTRUCTOR | WITH_VIRTUAL_BASES)
                == CONSTRUCTOR,
        }
    }
}
