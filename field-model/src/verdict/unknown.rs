//! Which unknown layouts are omissions, and what would make each known.

use std::borrow::Cow;

use crate::graph::{Binding, Cause, Definition, Shape};
use crate::{Loss, Setting};

/// Whether there is no layout to miss: it is an interface or an open generic type, or it has no native form.
pub(crate) fn has_no_layout_by_nature(ty: Definition<'_>) -> bool {
    let cause = ty.placement().reason().map(|reason| reason.cause);
    matches!(
        cause,
        Some(
            Cause::NoByteLayout | Cause::OpenGeneric | Cause::NotMarshallable | Cause::OtherTarget
        )
    )
}

/// What would mend an omission.
#[derive(Clone, Debug)]
pub(crate) struct Remedy {
    pub(super) fix: Cow<'static, str>,
    pub(super) setting: Option<Setting>,
}

impl Remedy {
    pub(crate) const fn new(fix: &'static str) -> Self {
        Self {
            fix: Cow::Borrowed(fix),
            setting: None,
        }
    }

    pub(crate) const fn by(setting: Setting, fix: &'static str) -> Self {
        Self {
            fix: Cow::Borrowed(fix),
            setting: Some(setting),
        }
    }

    pub(crate) const REBUILD: Self = Self::new("build or fetch the file again");

    pub(crate) const DEFINE: Self = Self::by(
        Setting::Reference,
        "give the debug file of its library, or make the compiler record the definition: -fstandalone-debug for clang, -femit-class-debug-always for GCC",
    );

    pub(super) fn for_loss(loss: &Loss) -> Self {
        Self {
            fix: Cow::Owned(loss.fix.clone()),
            setting: loss.setting,
        }
    }

    pub(crate) fn for_cause(cause: Cause) -> Self {
        match cause {
            Cause::MissingReference => Self::by(
                Setting::Reference,
                "put the missing file beside the one that needs it, or add it as a reference",
            ),
            Cause::ReferenceAssembly => Self::by(
                Setting::Reference,
                "give the assembly that runs in place of its reference assembly",
            ),
            Cause::Damaged => Self::REBUILD,
            Cause::Unloadable => {
                Self::new("correct the declaration, so that the runtime loads the type")
            }
            Cause::OpenGeneric => Self::new("name an instance of it, or a type that holds one"),
            Cause::NotMarshallable | Cause::NoByteLayout => {
                Self::new("name a type that has a layout")
            }
            Cause::RuntimeDependent => Self::by(Setting::Runtime, "choose the runtime"),
            Cause::OtherTarget => Self::by(Setting::Target, "choose a processor that has it"),
            Cause::Undetermined => Self::new("make sure of it by other means, and allow this id"),
        }
    }

    /// What would make all of the layout of `ty` known.
    pub(crate) fn for_type(ty: Definition<'_>) -> Self {
        if let Some(reason) = ty.placement().reason() {
            return Self::for_cause(reason.cause);
        }
        if ty.incomplete().is_some() {
            return Self::REBUILD;
        }
        for member in ty.members().filter(|member| member.kind().is_placed()) {
            match member.ty().innermost().shape() {
                Shape::Declared { .. } if ty.graph().binding() == Binding::Offset => {
                    return Self::DEFINE;
                }
                Shape::Declared { .. } => return Self::for_cause(Cause::MissingReference),
                Shape::Unknown { .. } => return Self::REBUILD,
                _ => {}
            }
        }
        Self::for_cause(Cause::Undetermined)
    }
}
