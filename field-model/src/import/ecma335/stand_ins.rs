//! Finds the layouts that rest on the private fields of a framework's type.
//!
//! Those fields differ between versions, so the type that was found holds only for the runtime that it belongs to.

use foldhash::HashMap;

use super::assemblies::framework::Framework;
use super::named::Types;
use crate::graph::{Definition, FrameworkType, Graph, Member, Shape, TypeId};
use crate::walk::dependency_order;

/// The types, after `System.`, whose fields are public, or are fixed by the language, by COM or by a serialized form.
const FIXED: [&str; 32] = [
    "Attribute",
    "Collections.Generic.KeyValuePair`2",
    "DateTime",
    "Decimal",
    "Drawing.Point",
    "Drawing.PointF",
    "Drawing.Rectangle",
    "Drawing.RectangleF",
    "Drawing.Size",
    "Drawing.SizeF",
    "EventArgs",
    "Guid",
    "Half",
    "Int128",
    "Nullable`1",
    "Numerics.Complex",
    "Numerics.Matrix3x2",
    "Numerics.Matrix4x4",
    "Numerics.Plane",
    "Numerics.Quaternion",
    "Numerics.Vector2",
    "Numerics.Vector3",
    "Numerics.Vector4",
    "Object",
    "Runtime.InteropServices.CLong",
    "Runtime.InteropServices.CULong",
    "Runtime.InteropServices.ComTypes.FILETIME",
    "Runtime.InteropServices.NFloat",
    "Threading.NativeOverlapped",
    "TimeSpan",
    "UInt128",
    "ValueTuple",
];

/// The same, by how their names start.
const FIXED_FAMILIES: [&str; 2] = ["Runtime.Intrinsics.Vector", "ValueTuple`"];

fn is_fixed_by_contract(full_name: &str) -> bool {
    let Some(name) = full_name.strip_prefix("System.") else {
        return false;
    };
    FIXED.contains(&name) || FIXED_FAMILIES.iter().any(|start| name.starts_with(start))
}

/// Each type that has a layout and that is or holds a type of a framework which the file need not run with.
pub(super) fn find(types: &mut Types<'_>) -> HashMap<TypeId, FrameworkType> {
    let mut frameworks = HashMap::default();
    let mut found = HashMap::default();
    for id in types.ids() {
        let node = types[id].node;
        let (Some((module, row)), Some(definition)) =
            (types[id].found(), types.nodes.graph.definition(node))
        else {
            continue;
        };
        let is_laid_out = definition.placement().reason().is_none();
        if types.assemblies.is_own(module) || !is_laid_out || definition.underlying().is_some() {
            continue;
        }
        let name = row.full_name().unwrap_or_default();
        if is_fixed_by_contract(&name) {
            continue;
        }
        let framework: Option<Framework> = match frameworks.get(&module) {
            Some(&known) => known,
            None => {
                // The other libraries of a framework are told by the core library that they lie beside.
                types.core_type(ecma335_tables::signature::Primitive::Object);
                types.assemblies.foreign_framework(module)
            }
        };
        frameworks.insert(module, framework);
        if let Some(framework) = framework {
            let framework_type = FrameworkType {
                name: super::failure::quoted(&name),
                libraries: framework.to_string(),
                runtime: framework.runtime(),
            };
            found.insert(node, framework_type);
        }
    }
    if !found.is_empty() {
        add_holders(&types.nodes.graph, &mut found);
    }
    found
}

fn add_holders(graph: &Graph, found: &mut HashMap<TypeId, FrameworkType>) {
    for ty in dependency_order(graph.definitions()).sorted {
        if ty.placement().reason().is_some() {
            continue;
        }
        for held in ty.members().filter_map(held_in_place) {
            let Some(inherited) = found.get(&held.id()).cloned() else {
                continue;
            };
            let own = found.entry(ty.id()).or_insert_with(|| inherited.clone());
            // No runtime has the libraries of two.
            if own.runtime != inherited.runtime {
                own.runtime = None;
            }
        }
    }
}

/// The type whose fields lie in `member`. In the marshalled view they may be shown as plain bytes.
fn held_in_place(member: Member<'_>) -> Option<Definition<'_>> {
    if !member.kind().is_placed() {
        return None;
    }
    let stored = member.ty().innermost().definition();
    match member.ty().shape() {
        Shape::Stored { declared, storage } if matches!(storage.shape(), Shape::Array { .. }) => {
            stored.or(declared.definition())
        }
        _ => stored,
    }
}
