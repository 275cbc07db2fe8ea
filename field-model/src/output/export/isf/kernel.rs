//! Tells whether a table is a kernel's, and whether Volatility can then use it.

use foldhash::HashSet;

use crate::graph::Graph;
use crate::output::export::plan::Plan;
use crate::{Error, LossKind, Result, Setting};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kernel {
    Linux,
    MacOs,
    Windows,
}

/// What Volatility 2.28 needs before any plugin can start.
struct Needs {
    /// The symbol whose text it seeks in the memory.
    banner: Option<&'static str>,
    /// Those by which it finds where the kernel lies.
    symbols: &'static str,
    /// Those that it gives classes to as it loads the table. For Windows, only the ones that every release has.
    types: &'static str,
}

impl Kernel {
    pub(super) fn of(graph: &Graph) -> Option<Self> {
        let has = |name: &str| {
            graph.symbols.iter().any(|symbol| symbol.name == name)
                || graph.globals().any(|it| it.name_bytes() == name.as_bytes())
        };
        if has("linux_banner") && has("init_task") {
            Some(Self::Linux)
        } else if has("kernproc") && has("version_major") {
            Some(Self::MacOs)
        } else if has("PsActiveProcessHead") || has("_PsActiveProcessHead") {
            Some(Self::Windows)
        } else {
            None
        }
    }

    fn needs(self) -> Needs {
        match self {
            Self::Linux => Needs {
                banner: Some("linux_banner"),
                symbols: "init_files init_mm",
                types: "task_struct address_space cred dentry file files_struct fs_struct hlist_head idr inet_sock \
                        inode kobject list_head mm_struct net page qstr sock socket super_block unix_sock vfsmount \
                        vm_area_struct",
            },
            Self::MacOs => Needs {
                banner: Some("version"),
                symbols: "version_major version_minor",
                types: "proc fileglob ifnet inpcb kauth_scope queue_entry sockaddr sockaddr_dl socket sysctl_oid \
                        vm_map_entry vm_map_object vnode",
            },
            Self::Windows => Needs {
                banner: None,
                symbols: "",
                types: "_EPROCESS _ETHREAD _KTHREAD _LIST_ENTRY _UNICODE_STRING _OBJECT_HEADER _FILE_OBJECT \
                        _DEVICE_OBJECT _DRIVER_OBJECT",
            },
        }
    }
}

/// It is an error if the table would be of no use. One of types alone is of use, unless the file is a kernel.
pub(super) fn require_usable(plan: &Plan<'_>, kernel: Option<Kernel>) -> Result<()> {
    let graph = plan.graph;
    let refusal = |why: &str| {
        let cause = format!("Volatility could not use its table: {why}");
        Error::unsupported(graph.path(), cause)
    };
    if graph.symbols.is_empty() {
        let mut losses = graph.losses();
        if let Some(loss) =
            losses.find(|it| it.kind == LossKind::Symbols && it.part == "symbol table")
        {
            let error = refusal("it would have no symbols, as they could not be read");
            return Err(loss.setting.into_iter().fold(error, Error::mended_by));
        }
        if kernel.is_some() {
            return Err(refusal(
                "the file has no symbol table; export the linked kernel itself",
            ));
        }
    }
    let Some(kernel) = kernel else {
        return Ok(());
    };
    let needs = kernel.needs();
    let named = |name| {
        graph
            .symbols
            .iter()
            .filter(move |symbol| symbol.name == name)
    };
    if let Some(banner) = needs.banner
        && named(banner).all(|symbol| symbol.contents.is_none())
    {
        let why = format!("the file lacks the text of `{banner}`, by which the table is found");
        let advice = match kernel {
            Kernel::MacOs => "export the kernel itself, with its dSYM beside it",
            _ => {
                "export the vmlinuz with this as its debug file, or, for BTF alone, also name a copy of /proc/version"
            }
        };
        return Err(refusal(&format!("{why}; {advice}")).mended_by(Setting::Symbols));
    }
    let mut symbols = needs.symbols.split_whitespace();
    if let Some(missing) = symbols.find(|name| named(name).next().is_none()) {
        return Err(refusal(&format!("it would lack the symbol `{missing}`")));
    }
    let defined = HashSet::from_iter(plan.defined().map(|(record, _)| &*record.name));
    let mut types = needs.types.split_whitespace();
    match types.find(|name| !defined.contains(name)) {
        Some(missing) if graph.is_narrowed => Err(refusal(&format!(
            "it would lack the type `{missing}`; export all of a kernel's types"
        ))),
        Some(missing) => Err(refusal(&format!("it would lack the type `{missing}`"))),
        None => Ok(()),
    }
}
