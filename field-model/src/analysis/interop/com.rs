//! Fields that the runtime passes as COM pointers, and the native fields that can take one.
//!
//! Such a field has the size of any pointer, so offsets never show that native code expects something else.

use crate::graph::{Definition, Encoding, Kind, MemberKind, Shape, Type};
use crate::limits;
use crate::names::bindings::{folded, stem};
use crate::names::query::short_name;

/// What the runtime makes a C# field point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Com {
    /// The descriptor of an array, and not its elements.
    SafeArray,
    /// A wrapper of an object, which starts with a pointer to its methods.
    Interface,
}

impl Com {
    pub(super) const ALL: [Self; 2] = [Self::SafeArray, Self::Interface];

    /// For the type of a marshalled C# field.
    pub(super) fn of(ty: Type<'_>) -> Option<Self> {
        let (Shape::Stored { .. }, Shape::Pointer { target, .. }) =
            (ty.shape(), ty.innermost().shape())
        else {
            return None;
        };
        match target.shape() {
            Shape::Declared { name, .. } if name == "SAFEARRAY" => Some(Self::SafeArray),
            Shape::Declared { name, .. } if name == "IUnknown" || name == "IDispatch" => {
                Some(Self::Interface)
            }
            _ => None,
        }
    }

    /// Whether a native pointer to `target` may be such a pointer. `void*` says nothing against it.
    pub(super) fn suits(self, target: Type<'_>) -> bool {
        match (self, target.storage().shape()) {
            (Self::SafeArray, Shape::Definition(target)) => is_descriptor(&target.name()),
            (Self::SafeArray, Shape::Declared { name, .. }) => is_descriptor(&name),
            (Self::Interface, Shape::Definition(target)) => may_be_interface(target),
            (Self::Interface, Shape::Declared { name, .. }) => !is_descriptor(&name),
            _ => target.encoding() == Some(Encoding::Void),
        }
    }
}

fn is_descriptor(name: &str) -> bool {
    stem(short_name(name)) == "SAFEARRAY"
}

/// Whether it starts with a pointer to methods: a compiler's, or one that C declares, such as `lpVtbl`.
fn may_be_interface(mut ty: Definition<'_>) -> bool {
    for _ in 0..limits::TYPE_DEPTH {
        let mut members = ty.members().take(limits::INTEROP_GLANCE);
        let Some(first) =
            members.find(|member| member.kind().is_placed() && member.offset() == Some(0))
        else {
            return ty.kind() != Kind::Enum;
        };
        if first.kind() == MemberKind::VtablePointer {
            return true;
        }
        match first.ty().storage().shape() {
            Shape::Definition(inner) => ty = inner,
            Shape::Pointer { .. } => {
                return first.size() == ty.size() || folded(&first.name()).contains("vt");
            }
            Shape::Declared { .. } => return true,
            _ => return false,
        }
    }
    true
}
