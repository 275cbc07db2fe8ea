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

mod filling;
mod object;
mod question;
mod table;

use self::object::Object;
pub use self::question::FoundSlots;
pub use self::table::{Slot, SlotKind, Vtable};
use crate::abi::classes::is_vtable_pointer;
use crate::abi::overriding::is_virtual;
use crate::budget::Budget;
use crate::graph::{Binding, Definition};
use crate::{Error, ErrorKind, Result, limits};

impl<'g> Definition<'g> {
    /// Its vtables, one for each vtable pointer in a whole object, in the order of their offsets. It has none if it is
    /// no C++ class with virtual methods. It is an error if the file lacks a base, or does not tell its ABI.
    pub fn vtables(self) -> Result<Vec<Vtable<'g>>> {
        let has_signs = self
            .members()
            .any(|it| it.kind().is_base() || is_virtual(it) || is_vtable_pointer(it));
        if self.graph().binding() != Binding::Offset || !has_signs {
            return Ok(Vec::new());
        }
        let budget = &mut Budget::new(limits::VTABLE_STEPS);
        let tables = Object::new(self, budget).and_then(|object| filling::tables(&object, budget));
        let why = |why| format!("the vtables of `{}` are unknown: {why}", self.name());
        tables.map_err(|cause| Error::new(ErrorKind::UnknownLayout, why(cause)))
    }
}
