//! The whole vtables of a C++ class: every slot, inherited ones included, with the method that fills it.
//!
//! ```
//! let found = field_model::open("../fixtures/codeview/tricky.pdb")?.find("Diamond")?;
//! let tables = found.definition().vtables()?;
//! assert_eq!((tables[1].offset(), tables[1].owner().name()), (Some(56), "Root".into()));
//! let slot = &tables[1].slots()[0];
//! assert_eq!((slot.method().name(), slot.overrider().name()), ("run".into(), "Diamond".into()));
//! # Ok::<(), field_model::Error>(())
//! ```

mod question;

pub use self::question::FoundSlots;
use crate::abi::classes::is_vtable_pointer;
use crate::abi::overriding::is_virtual;
use crate::abi::vtable;
pub use crate::abi::vtable::{Slot, SlotKind, Vtable};
use crate::graph::{Binding, Definition};
use crate::{Error, ErrorKind, Result};

impl<'g> Definition<'g> {
    /// Its vtables, one for each vtable pointer in a whole object, in the order of their offsets. It has none if it is
    /// no C++ class with virtual methods. It is an error if the file lacks a base, or does not tell its ABI.
    pub fn vtables(self) -> Result<Vec<Vtable<'g>>> {
        let may_have_vtables = self.members().any(|member| {
            member.kind().is_base() || is_virtual(member) || is_vtable_pointer(member)
        });
        if self.graph().binding() != Binding::Offset || !may_have_vtables {
            return Ok(Vec::new());
        }
        vtable::vtables(self).map_err(|why| {
            let message = format!("the vtables of `{}` are unknown: {why}", self.name());
            Error::new(ErrorKind::UnknownLayout, message)
        })
    }
}
