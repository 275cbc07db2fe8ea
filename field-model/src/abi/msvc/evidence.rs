//! What a file says about virtual bases, beyond the members of their classes.

use foldhash::HashMap;

use crate::graph::{Encoding, Graph, Member, Node, RecordedClass, TypeId};

/// What the type record of a method says that its node does not.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct MemberFunction {
    /// How far `this` is from the start of a complete object of the method's class.
    pub(crate) this_adjustment: i32,
    /// It is marked as a constructor, but not as one of a class with virtual bases.
    pub(crate) is_ordinary_constructor: bool,
}

pub(crate) struct Evidence {
    /// In the order of the signatures' ids. Those that have the default are left out.
    pub(crate) member_functions: Vec<(TypeId, MemberFunction)>,
    /// For each class whose vbtable is in the program's image, the offset of each virtual base.
    pub(crate) vbtables: HashMap<TypeId, Vec<(TypeId, u64)>>,
    /// The `int` of a `vtordisp` word.
    pub(crate) vtordisp_type: TypeId,
}

impl Default for Evidence {
    fn default() -> Self {
        Self {
            member_functions: Vec::new(),
            vbtables: HashMap::default(),
            vtordisp_type: TypeId::NONE,
        }
    }
}

impl Evidence {
    /// Adds what a library says of the types that were copied from it into `graph`.
    pub(crate) fn adopt(
        &mut self,
        graph: &mut Graph,
        library: &Self,
        copies: &HashMap<TypeId, TypeId>,
    ) {
        for (signature, function) in &library.member_functions {
            self.member_functions
                .extend(copies.get(signature).map(|&copy| (copy, *function)));
        }
        self.member_functions
            .sort_unstable_by_key(|&(signature, _)| signature);
        for (class, table) in &library.vbtables {
            let bases = table
                .iter()
                .map(|(base, offset)| Some((*copies.get(base)?, *offset)));
            self.vbtables.extend(
                copies
                    .get(class)
                    .copied()
                    .zip(bases.collect::<Option<Vec<_>>>()),
            );
        }
        if self.vtordisp_type == TypeId::NONE && library.vtordisp_type != TypeId::NONE {
            let name = graph.block().text("int");
            self.vtordisp_type = graph.add(Node::Primitive {
                name,
                encoding: Encoding::Signed,
                size: 4,
            });
        }
    }

    pub(super) fn member_function(&self, method: Member<'_>) -> MemberFunction {
        match self
            .member_functions
            .binary_search_by_key(&method.ty().id(), |&(id, _)| id)
        {
            Ok(position) => self.member_functions[position].1,
            Err(_) => MemberFunction::default(),
        }
    }

    pub(super) fn vbtable(&self, class: RecordedClass<'_>) -> &[(TypeId, u64)] {
        self.vbtables.get(&class.id()).map_or(&[], Vec::as_slice)
    }
}
