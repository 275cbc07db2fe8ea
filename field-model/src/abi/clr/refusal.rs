//! Why the runtime will not load or marshal a type.

/// A cause, and the instance field that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Refusal {
    pub(crate) cause: Cause,
    pub(crate) field: Option<usize>,
}

/// Each message continues "field `x` ..." or, where no one field is at fault, "it ...".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Cause {
    #[error("has a Pack that is not a power of two up to 128")]
    BadPack,
    #[error("is generic and has explicit layout")]
    GenericExplicit,
    #[error("has sequential or explicit layout, and its base class has auto layout")]
    AutoBase,
    #[error("has no FieldOffset")]
    NoOffset,
    #[error("is larger than the runtime allows")]
    TooLarge,
    #[error("has more fields than the runtime allows")]
    TooManyFields,
    #[error("holds a reference that is not aligned to the size of a pointer")]
    MisalignedReference,
    #[error("overlaps another field, and only one of the two has a reference there")]
    OverlappedReference,
    /// Not the runtime's refusal but ours.
    #[error("overlaps a struct with too many separate references to check")]
    TooManyReferences,
    #[error("is a ref or a ref struct, in a type that is not a ref struct")]
    ByRefInOrdinaryType,
    #[error(
        "is an inline array, and needs one field, a length above 0, no Size and no explicit layout"
    )]
    BadInlineArray,
    #[error("has an alignment that is not a power of two")]
    BadAlignment,
    #[error("has extended layout, and so needs a field and cannot be an inline array")]
    BadExtendedLayout,
    #[error("has a reference or auto layout, in a type with extended layout")]
    NotPlainData,

    #[error("has auto layout")]
    AutoLayout,
    #[error("has a base that cannot be marshalled")]
    UnmarshallableBase,
    #[error("has a MarshalAs that does not suit its type")]
    BadMarshalAs,
    #[error("needs COM, which only Windows has")]
    NeedsCom,
    #[error("is an array without MarshalAs(UnmanagedType.ByValArray)")]
    ArrayNotInline,
    #[error("has a SizeConst of 0")]
    ZeroLength,
    #[error("has a type that cannot be marshalled as a field")]
    NoNativeForm,
    #[error("is a struct too large to be marshalled as a field")]
    TooLargeToNest,
    #[error("has a type that cannot be passed in this way")]
    NoArgumentForm,
    #[error("needs converting, and the assembly has DisableRuntimeMarshalling")]
    NeedsMarshalling,
}

impl Cause {
    pub(crate) fn at(self, field: usize) -> Refusal {
        Refusal {
            cause: self,
            field: Some(field),
        }
    }
}

impl From<Cause> for Refusal {
    fn from(cause: Cause) -> Self {
        Self { cause, field: None }
    }
}
