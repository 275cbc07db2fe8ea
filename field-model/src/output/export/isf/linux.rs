//! How Linux declares the variables that Volatility's plugins read.
//!
//! BTF has the types of per-CPU variables alone, and clang's DWARF has no `extern` declarations. These stand in only
//! for a symbol of which the file tells no type.

use foldhash::HashMap;

use crate::graph::{Definition, Graph, Kind, Node, Shape, Type, TypeId};

#[derive(Clone, Copy)]
pub(super) enum Target {
    Type(TypeId),
    /// One of the table's base types.
    Base(&'static str),
}

/// `target`, or a pointer to it, or an array of either.
#[derive(Clone, Copy)]
pub(super) struct Declaration {
    pub(super) target: Target,
    pub(super) is_pointer: bool,
    pub(super) count: Option<u64>,
}

/// Each type with its variables. One that ends in `[]` has the length of the kernel's only array of that type.
const DECLARATIONS: [(&str, &str); 18] = [
    ("int", "cap_last_cap num_registered_fb"),
    (
        "unsigned int",
        "kallsyms_num_syms log_buf_len log_first_idx log_next_idx",
    ),
    (
        "long unsigned int",
        "module_addr_min module_addr_max vmemmap_base",
    ),
    ("char*", "log_buf"),
    ("struct atomic_notifier_head", "keyboard_notifier_list"),
    ("struct fb_info*[]", "registered_fb"),
    ("struct ftrace_ops", "ftrace_list_end"),
    ("struct ftrace_ops*", "ftrace_ops_list"),
    ("struct idr", "prog_idr"),
    (
        "struct list_head",
        "bpf_kallsyms ftrace_mod_maps ftrace_ops_trampoline_list modules net_namespace_list tty_drivers",
    ),
    ("struct kset*", "module_kset"),
    ("struct mod_tree_root", "mod_tree"),
    ("struct page*", "mem_map"),
    ("struct printk_ringbuffer*", "prb"),
    (
        "struct seq_operations",
        "arp_seq_ops packet_seq_ops raw_seq_ops raw6_seq_ops tcp4_seq_ops tcp6_seq_ops udp_seq_ops udp6_seq_ops \
         unix_seq_ops",
    ),
    ("struct taint_flag[]", "taint_flags"),
    ("struct task_struct", "init_task"),
    ("struct tk_data", "tk_core"),
];

/// The declaration of each variable whose types the kernel has.
pub(super) fn declarations(graph: &Graph) -> HashMap<&'static str, Declaration> {
    let mut all = HashMap::default();
    for (ty, names) in DECLARATIONS {
        if let Some(declaration) = parse(graph, ty) {
            all.extend(names.split_whitespace().map(|name| (name, declaration)));
        }
    }
    let plain = |target, count| Declaration {
        target,
        is_pointer: false,
        count,
    };
    // Before Linux 6.13 its struct has no name.
    if let Some(unnamed) = graph.types().find(|&ty| is_timekeeper_with_lock(ty)) {
        all.entry("tk_core")
            .or_insert(plain(Target::Type(unnamed.id()), None));
    }
    if let Some(element) = graph
        .typedefs()
        .find(|it| it.name_bytes() == b"tracepoint_ptr_t")
    {
        let array = plain(Target::Type(element.id()), Some(0));
        all.insert("__start___tracepoints_ptrs", array);
    }
    // It has a counter for each entry of one page table, by which Volatility tells PAE on x86.
    let entry = graph.types().find(|ty| ty.name_bytes() == b"pte_t");
    if let Some(size @ (4 | 8)) = entry.and_then(Definition::size) {
        all.insert("pkmap_count", plain(Target::Base("int"), Some(4096 / size)));
    }
    all
}

fn is_timekeeper_with_lock(definition: Definition<'_>) -> bool {
    let names = definition.fields().map(|field| field.name_bytes());
    names.eq([&b"seq"[..], b"timekeeper"])
}

fn parse(graph: &Graph, text: &'static str) -> Option<Declaration> {
    let element = text.trim_end_matches("[]");
    let name = element.trim_end_matches('*');
    let is_pointer = name != element;
    let mut declaration = Declaration {
        target: Target::Base(name),
        is_pointer,
        count: None,
    };
    if let Some(name) = name.strip_prefix("struct ") {
        let is_it =
            |ty: &Definition<'_>| ty.name_bytes() == name.as_bytes() && ty.kind() == Kind::Struct;
        let definition = graph.types().find(is_it)?;
        declaration.target = Target::Type(definition.id());
        if element != text {
            declaration.count = Some(only_length(graph, definition, is_pointer)?);
        }
    }
    Some(declaration)
}

/// The length of the graph's arrays of `definition`, or of pointers to it, if all have one.
fn only_length(graph: &Graph, definition: Definition<'_>, of_pointers: bool) -> Option<u64> {
    let is_element = |element: Type<'_>| match element.storage().shape() {
        Shape::Pointer { target, .. } => of_pointers && target.storage().id() == definition.id(),
        _ => !of_pointers && element.storage().id() == definition.id(),
    };
    let mut lengths = graph.nodes.iter().filter_map(|entry| match entry.node {
        Node::Array { element, count } if count > 0 && is_element(graph.get(element)) => {
            Some(count)
        }
        _ => None,
    });
    let first = lengths.next()?;
    lengths.all(|other| other == first).then_some(first)
}
