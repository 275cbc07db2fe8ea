//! Which bytes of a struct hold references.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Data,
    Reference,
    ByRef,
    /// Stands for more runs than [`crate::limits::CLR_REFERENCE_RUNS`].
    Untracked,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub(crate) start: u32,
    pub(crate) end: u32,
    pub(crate) content: Content,
}

/// What each byte of a struct holds, in order. Empty for a struct of plain data.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReferenceMap(pub(crate) Box<[Run]>);
