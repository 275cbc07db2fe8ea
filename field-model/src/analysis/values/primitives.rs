//! The built-in types that an expression may name, whether or not the program uses them.

use crate::graph::{Abi, Builder, Encoding, Graph, Language, Node, Type, TypeId};

/// The names that mean the same on every machine.
const FIXED: &[(Encoding, u8, &[&str])] = &[
    (Encoding::Void, 0, &["void"]),
    (Encoding::Bool, 1, &["bool"]),
    (Encoding::Char, 2, &["char16_t"]),
    (Encoding::Char, 4, &["char32_t"]),
    (Encoding::Signed, 1, &["int8_t", "i8", "signed char"]),
    (Encoding::Signed, 2, &["int16_t", "i16", "short"]),
    (Encoding::Signed, 4, &["int32_t", "i32"]),
    (Encoding::Signed, 8, &["int64_t", "i64", "long long"]),
    (Encoding::Signed, 16, &["i128"]),
    (Encoding::Unsigned, 1, &["uint8_t", "u8", "unsigned char"]),
    (
        Encoding::Unsigned,
        2,
        &["uint16_t", "u16", "unsigned short"],
    ),
    (Encoding::Unsigned, 4, &["uint32_t", "u32"]),
    (
        Encoding::Unsigned,
        8,
        &["uint64_t", "u64", "unsigned long long"],
    ),
    (Encoding::Unsigned, 16, &["u128"]),
    (Encoding::Float, 4, &["float", "f32"]),
    (Encoding::Float, 8, &["f64"]),
];

/// The names of the integers that are as wide as a pointer.
const POINTER_SIZED: [(Encoding, [&str; 3]); 2] = [
    (Encoding::Signed, ["intptr_t", "ptrdiff_t", "isize"]),
    (Encoding::Unsigned, ["uintptr_t", "size_t", "usize"]),
];

/// C's other names for its integers.
fn usual_spelling(name: &str) -> String {
    let mut words = Vec::from_iter(name.split_whitespace());
    if words.contains(&"short") || words.contains(&"long") {
        words.retain(|&word| word != "int" && word != "signed");
    }
    match words[..] {
        ["unsigned"] => "unsigned int".to_owned(),
        ["signed"] | ["signed", "int"] => "int".to_owned(),
        _ => words.join(" "),
    }
}

/// The built-in type `name`: as `graph` has it, or else as every compiler for its machine does.
pub(super) fn primitive<'g>(graph: &'g Graph, name: &str) -> Option<Type<'g>> {
    let name = usual_spelling(name);
    if let Some(own) = find(graph, &name) {
        return Some(own);
    }
    find(graph.primitives.get_or_init(|| built_in(graph)), &name)
}

fn find<'g>(graph: &'g Graph, wanted: &str) -> Option<Type<'g>> {
    for (id, entry) in (0..).zip(&graph.nodes) {
        if let Node::Primitive { name, .. } = entry.node
            && graph.bytes(name) == wanted.as_bytes()
        {
            return Some(graph.get(TypeId(id)));
        }
    }
    None
}

fn built_in(graph: &Graph) -> Box<Graph> {
    let machine = graph.machine();
    let mut builder = Builder::new(graph.path());
    if builder.machine(machine).is_err() || machine.byte_bits != 8 {
        return Box::new(builder.finish());
    }
    for &(encoding, size, names) in FIXED {
        for name in names {
            builder.primitive(name, encoding, size);
        }
    }
    if graph.language() != Language::CSharp {
        builder.primitive("char", Encoding::Char, 1);
    }
    let Some(pointer_size) = machine.pointer_size else {
        return Box::new(builder.finish());
    };
    for (encoding, names) in POINTER_SIZED {
        for name in names {
            builder.primitive(name, encoding, pointer_size);
        }
    }
    if pointer_size >= 4 {
        builder.primitive("int", Encoding::Signed, 4);
        builder.primitive("unsigned int", Encoding::Unsigned, 4);
        builder.primitive("double", Encoding::Float, 8);
    }
    // With pointers of 8 bytes, GCC's `long` depends on the system.
    if graph.abi() == Some(Abi::Msvc) || pointer_size == 4 && graph.language() != Language::CSharp {
        builder.primitive("long", Encoding::Signed, 4);
        builder.primitive("unsigned long", Encoding::Unsigned, 4);
    }
    Box::new(builder.finish())
}
