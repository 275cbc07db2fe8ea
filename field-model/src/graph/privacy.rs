//! What a graph knows that output needs in order to hold nothing private.

use foldhash::HashSet;
use indexmap::IndexSet;

use super::{Access, Graph, Member, TypeId, Value};
use crate::limits;

#[derive(Default)]
pub(crate) struct Privacy {
    /// See [`Options::keep_private`](crate::Options::keep_private).
    pub(crate) is_kept: bool,
    /// The folders that its units were compiled in, in the file's order.
    pub(crate) unit_folders: IndexSet<String>,
    /// The .NET types that are nested in a type that other assemblies cannot see.
    pub(crate) nested_in_hidden: HashSet<TypeId>,
}

impl Access {
    /// Whether it keeps other assemblies out.
    pub(crate) fn hides(self) -> bool {
        matches!(
            self,
            Self::Private | Self::Internal | Self::PrivateProtected
        )
    }
}

impl Graph {
    /// Records a folder that the compiler ran in.
    pub(crate) fn add_unit_folder(&mut self, folder: &[u8]) {
        if self.has_room_for_unit_folders() && folder.len() <= limits::UNIT_FOLDER_BYTES {
            let folder = crate::text::lossy(folder).into_owned();
            self.privacy.unit_folders.insert(folder);
        }
    }

    pub(crate) fn has_room_for_unit_folders(&self) -> bool {
        self.privacy.unit_folders.len() < limits::UNIT_FOLDERS
    }
}

impl<'g> Member<'g> {
    /// Its value, unless that is a string that other assemblies cannot see. Such a string may be a secret.
    pub(crate) fn shared_value(self) -> Option<Value<'g>> {
        let (value, owner) = (self.value()?, self.owner());
        let privacy = &owner.graph().privacy;
        if privacy.is_kept || !matches!(value, Value::Text(_)) {
            return Some(value);
        }
        let is_hidden = self.access().hides()
            || self.access() == Access::Unspecified
            || owner
                .definition()
                .is_some_and(|owner| owner.access().hides())
            || privacy.nested_in_hidden.contains(&owner.id());
        (!is_hidden).then_some(value)
    }
}
