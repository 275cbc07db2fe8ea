//! The choices of a reader.

/// What the methods of [`Reader`](super::Reader) have set.
#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    pub(super) address: Option<u64>,
    pub(super) types_at: Option<u64>,
    pub(super) load_address: Option<u64>,
    pub(super) count: Option<u64>,
    pub(super) depth: usize,
    /// If there are none, the whole object is read.
    pub(super) fields: Vec<String>,
    pub(super) is_raw: bool,
    pub(super) is_abridged: bool,
}
