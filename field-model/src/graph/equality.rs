//! When two handles are the same: they are of one graph, and stand for one thing in it.

use std::hash::{Hash, Hasher};
use std::ptr;

use super::{Definition, Function, Global, Graph, Member, Type, TypeId, Typedef, Variant};

/// Identifies a member within one [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MemberId {
    owner: TypeId,
    /// Its position among its owner's members.
    index: u32,
}

impl Member<'_> {
    /// Its id, which [`Graph::member`] turns back into a handle.
    pub fn id(self) -> MemberId {
        let all = self
            .owner
            .definition()
            .map_or(&[][..], Definition::member_data);
        MemberId {
            owner: self.owner.id,
            index: all.element_offset(self.data).unwrap_or(usize::MAX) as u32,
        }
    }
}

impl Graph {
    /// The member with an id that came from this graph.
    pub fn member(&self, id: MemberId) -> Option<Member<'_>> {
        let owner = self.definition(id.owner)?;
        Some(Member {
            owner: owner.ty(),
            data: owner.member_data().get(id.index as usize)?,
        })
    }
}

macro_rules! equal_by {
    ($($handle:ident: |$it:ident| $key:expr,)*) => {$(
        impl PartialEq for $handle<'_> {
            fn eq(&self, other: &Self) -> bool {
                let key = |$it: &Self| $key;
                key(self) == key(other)
            }
        }

        impl Eq for $handle<'_> {}

        impl Hash for $handle<'_> {
            fn hash<H: Hasher>(&self, state: &mut H) {
                let $it = self;
                $key.hash(state);
            }
        }
    )*};
}

equal_by! {
    Type: |it| (ptr::from_ref(it.graph), it.id),
    Typedef: |it| (ptr::from_ref(it.graph), it.id),
    Definition: |it| (ptr::from_ref(it.graph()), it.id()),
    // Definitions may share their stored members.
    Member: |it| (it.owner.id, ptr::from_ref(it.data)),
    Variant: |it| ptr::from_ref(it.data),
    Global: |it| ptr::from_ref(it.data),
    Function: |it| ptr::from_ref(it.data),
}
