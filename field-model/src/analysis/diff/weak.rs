//! Tells the weak exports that every program compiles for itself from those that it takes from the library.
//!
//! A compiler emits an inline function or a template instance wherever it is used, and the linker exports it. An
//! explicit instantiation is just as weak, and programs rely on it. No file says which is which, but only the second
//! can be in a library that does not use it.

use crate::graph::{ExportKind, ExportTable, ExportedSymbol};

pub(super) struct Copies<'g> {
    /// The mangled names of the exports that are not weak, in order.
    strong: Vec<&'g [u8]>,
    /// The C++ runtime instantiates its templates for everyone.
    is_runtime: bool,
}

impl<'g> Copies<'g> {
    pub(super) fn new(table: ExportTable<'g>) -> Self {
        let mut strong = Vec::new();
        for symbol in table.symbols().filter(|symbol| !symbol.is_weak()) {
            strong.push(symbol.name_bytes());
        }
        let is_runtime = table.named("_ZSt9terminatev").next().is_some();
        Self { strong, is_runtime }
    }

    /// Whether a program that uses `symbol` has its own copy, unless it declares the instance `extern template`.
    pub(super) fn is_copied(&self, symbol: ExportedSymbol<'g>) -> bool {
        let Some(mangled) = symbol.name_bytes().strip_prefix(b"_Z") else {
            return false;
        };
        if !symbol.is_weak() || self.is_runtime {
            return false;
        }
        if is_standard(mangled) {
            return true;
        }
        let may_be_copied = match class_of_table(mangled) {
            Some(class) => !self.has_strong_member(class),
            // A variable must be one and the same in the library and in the program.
            None => symbol.kind() == ExportKind::Function,
        };
        match symbol.is_used_within() {
            Some(is_used) => may_be_copied && is_used,
            None => may_be_copied && !symbol.readable_name().contains('<'),
        }
    }

    /// A class with a method in the library may have its key function there, and then its vtable is there alone.
    fn has_strong_member(&self, class: &[u8]) -> bool {
        for start in [&b"_ZN"[..], b"_ZNK"] {
            let prefix = [start, class].concat();
            let at = self.strong.partition_point(|name| *name < &prefix[..]);
            if self
                .strong
                .get(at)
                .is_some_and(|name| name.starts_with(&prefix))
            {
                return true;
            }
        }
        false
    }
}

/// For a vtable, a VTT or type information, the class as the names of its members spell it.
fn class_of_table(mangled: &[u8]) -> Option<&[u8]> {
    match mangled {
        [b'T', b'V' | b'T' | b'I' | b'S', b'N', nested @ .., b'E'] => Some(nested),
        [b'T', b'V' | b'T' | b'I' | b'S', class @ ..] => Some(class),
        _ => None,
    }
}

/// Whether it belongs to the standard library: it is in `std` or `__gnu_cxx`, or is a placement `new` or `delete`.
fn is_standard(mangled: &[u8]) -> bool {
    let mut name = match mangled {
        [b'T', b'V' | b'T' | b'I' | b'S', rest @ ..] | [b'G', b'V', rest @ ..] => rest,
        _ => mangled,
    };
    // A local name, a nested name, and the qualifiers of a method.
    while let [b'Z' | b'N' | b'V' | b'K' | b'R' | b'O', rest @ ..] = name {
        name = rest;
    }
    matches!(
        name,
        [b'S', b't' | b'a' | b'b' | b's' | b'i' | b'o' | b'd', ..]
    ) || name.starts_with(b"9__gnu_cxx")
        || matches!(
            mangled,
            b"nwmPv" | b"nwjPv" | b"namPv" | b"najPv" | b"dlPvS_" | b"daPvS_"
        )
}
