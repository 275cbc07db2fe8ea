//! What "unnamed" means: the source gave a type no name, so the compiler made one up.

use super::query::short_name;
use crate::graph::Definition;

/// How the names start that C and C++ compilers make up for such a struct, union or enum.
pub(super) const PREFIXES: [&str; 3] = ["<unnamed-", "<anonymous-", "__unnamed"];

/// How the compilers write an anonymous namespace.
pub(crate) const ANONYMOUS_NAMESPACES: [&str; 3] = [
    "`anonymous namespace'",
    "`anonymous-namespace'",
    "(anonymous namespace)",
];

/// Whether `name` is made up for a type without a name. The scopes around it do not count.
pub(crate) fn is_unnamed(name: &str) -> bool {
    let short = short_name(name);
    PREFIXES.iter().any(|prefix| short.starts_with(prefix)) || short == "__anonymous"
}

/// If `name` is unnamed and does not even say which member or enumerator it belongs to, as `<unnamed-type-u>` does:
/// its scopes, with the `::` after them.
pub(crate) fn placeholder_scope(name: &str) -> Option<&str> {
    let short = short_name(name);
    let says_nothing = is_unnamed(name) && (!short.starts_with('<') || short.ends_with("-tag>"));
    says_nothing.then(|| &name[..name.len() - short.len()])
}

impl Definition<'_> {
    /// Whether the source gave it no name, so that its [`name`](Self::name) is one that the compiler made up.
    pub fn is_unnamed(self) -> bool {
        is_unnamed(&self.name())
    }
}
