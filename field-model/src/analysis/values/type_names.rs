//! From the types of containers to the names of their templates, and from the names in those to types.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use super::process::Process;
use crate::graph::{Definition, Graph, Type};
use crate::layout::distinct;
use crate::names::rust::vtable_owner;
use crate::names::template::without_arguments;

/// Keeps its answers, as a container asks for the same ones as its elements' neighbours do.
#[derive(Default)]
pub(super) struct TypeNames<'g> {
    templates: RefCell<HashMap<Definition<'g>, Rc<str>>>,
    /// By the address of the graph, and the name.
    definitions: RefCell<HashMap<(usize, String), Option<Definition<'g>>>>,
    /// By the address of the table.
    vtable_owners: RefCell<HashMap<u64, Option<(&'g Graph, String)>>>,
}

/// The pointer that rustc's DWARF names so owns its target.
const BOX: &str = "alloc::boxed::Box";

impl<'g> TypeNames<'g> {
    /// The name by which a [family](super::ContainerFamily) knows `ty`, if it can be a container.
    pub(super) fn template(&self, ty: Type<'g>) -> Option<Rc<str>> {
        let Some(class) = ty.definition() else {
            let rest = ty.typedef()?.name_bytes().strip_prefix(BOX.as_bytes())?;
            return rest.starts_with(b"<").then(|| BOX.into());
        };
        let mut templates = self.templates.borrow_mut();
        let template = templates.entry(class).or_insert_with(|| {
            without_inline_namespaces(without_arguments(&class.source_name())).into()
        });
        Some(Rc::clone(template))
    }

    /// The one definition that has the full name `name` in the module of `graph`.
    pub(super) fn definition(
        &self,
        process: &Process<'_, 'g>,
        graph: &'g Graph,
        name: &str,
    ) -> Option<Definition<'g>> {
        let key = (std::ptr::from_ref(graph).addr(), name.replace(' ', ""));
        let mut definitions = self.definitions.borrow_mut();
        *definitions.entry(key).or_insert_with_key(|(_, name)| {
            let mut found = Vec::new();
            for definition in process.whole(graph).types() {
                let letters = definition.name_bytes().iter().filter(|&&byte| byte != b' ');
                if letters.eq(name.as_bytes()) {
                    found.push(definition);
                }
            }
            match distinct(found)[..] {
                [only] => Some(only),
                _ => None,
            }
        })
    }

    /// The name of the type whose Rust vtable lies at `address`, with the graph of its module.
    pub(super) fn vtable_owner(
        &self,
        process: &Process<'_, 'g>,
        address: u64,
    ) -> Option<(&'g Graph, String)> {
        let mut owners = self.vtable_owners.borrow_mut();
        let owner = owners
            .entry(address)
            .or_insert_with(|| find_vtable_owner(process, address));
        owner.clone()
    }
}

fn find_vtable_owner<'g>(process: &Process<'_, 'g>, address: u64) -> Option<(&'g Graph, String)> {
    let (graph, load_address) = process.module_at(address)?;
    let in_image = address.checked_sub(load_address)?;
    let mut owners = Vec::new();
    for global in graph.globals() {
        if global.address() == Some(in_image) {
            owners.extend(vtable_owner(&global.name()).map(str::to_owned));
        }
    }
    owners.dedup();
    // Equal tables of several types may have been folded into one.
    let [only] = <[String; 1]>::try_from(owners).ok()?;
    Some((graph, only))
}

/// `std::__1::vector` and `std::__cxx11::list` as `std::vector` and `std::list`.
fn without_inline_namespaces(name: String) -> String {
    let Some(mut rest) = name.strip_prefix("std::") else {
        return name;
    };
    while rest.starts_with("__")
        && let Some((_, inner)) = rest.split_once("::")
    {
        rest = inner;
    }
    format!("std::{rest}")
}
