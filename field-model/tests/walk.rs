//! The walk of subobjects, on graphs that are built by hand and on one that clang laid out.

use field_model::graph::{Builder, Encoding, Graph, Kind, Type};
use field_model::walk::WalkError;

fn find<'g>(graph: &'g Graph, name: &str) -> Type<'g> {
    let mut types = graph.types();
    types.find(|ty| ty.name() == name).unwrap().ty()
}

/// `path@offset` for each subobject, and the message of each error.
fn visits(ty: Type<'_>) -> Vec<String> {
    let mut visits = Vec::new();
    let mut walk = ty.subobjects();
    while let Some(visit) = walk.next() {
        visits.push(match visit {
            Ok(subobject) => format!("{}@{}", walk.path(), subobject.offset().unwrap()),
            Err(error) => error.to_string(),
        });
    }
    visits
}

/// `struct Point { int x, y; }; struct Line : Point { Point ends[2]; int width; };`
fn line() -> Graph {
    let mut builder = Builder::new("line");
    let int = builder.primitive("int", Encoding::Signed, 4);
    let point = builder.declare("Point", Kind::Struct);
    let line = builder.declare("Line", Kind::Struct);
    let ends = builder.array(point, 2);
    let definition = builder.define(point).unwrap().size(8);
    definition.field("x", int, 0).field("y", int, 4);
    let definition = builder.define(line).unwrap().size(28).base(point, 0);
    definition.field("ends", ends, 8).field("width", int, 24);
    builder.finish()
}

#[test]
fn each_subobject_has_its_path_and_its_offset_in_the_whole() {
    assert_eq!(
        visits(find(&line(), "Line")).join(" "),
        "@0 Point::@0 Point::x@0 Point::y@4 ends@8 ends[0]@8 ends[0].x@8 ends[0].y@12 \
         ends[1]@16 ends[1].x@16 ends[1].y@20 width@24"
    );
}

#[test]
fn a_caller_chooses_what_is_opened() {
    let graph = line();
    let mut paths = Vec::new();
    let mut walk = find(&graph, "Line").subobjects();
    while let Some(subobject) = walk.next() {
        paths.push(walk.path());
        if subobject.unwrap().is_base() {
            walk.skip_inside();
        }
        walk.only_elements(5..6);
    }
    assert_eq!(
        paths.join(" "),
        " Point:: ends ends[5] ends[5].x ends[5].y width"
    );
}

/// `Left` and `Right` both derive virtually from `Root`. The offset is that of clang's `-fdump-record-layouts`.
#[cfg(feature = "codeview")]
#[test]
fn a_virtual_base_comes_once_where_the_whole_object_has_it() {
    let file = field_model::open("../fixtures/codeview/tricky.pdb").unwrap();
    let found = file.find("Diamond").unwrap();
    let mut visits = visits(found.definition().ty());
    visits.retain(|visit| visit.contains("Root"));
    assert_eq!(visits, ["Root::@56", "Root::__vfptr@56", "Root::r@64"]);
}

#[test]
fn a_type_that_holds_itself_is_reported_and_the_walk_goes_on() {
    let mut builder = Builder::new("ring");
    let int = builder.primitive("int", Encoding::Signed, 4);
    let ring = builder.declare("Ring", Kind::Struct);
    let definition = builder.define(ring).unwrap().size(8);
    definition.base(ring, 0).field("last", int, 4);
    assert_eq!(
        visits(find(&builder.finish(), "Ring")),
        ["@0", "Ring::@0", "`Ring` holds itself", "last@4"]
    );
}

#[test]
fn members_that_double_at_each_level_end_the_walk_with_an_error() {
    let mut builder = Builder::new("unions");
    let mut inner = builder.primitive("int", Encoding::Signed, 4);
    for level in 0..60 {
        let outer = builder.declare(&format!("U{level}"), Kind::Union);
        let definition = builder.define(outer).unwrap().size(4);
        definition.field("a", inner, 0).field("b", inner, 0);
        inner = outer;
    }
    let graph = builder.finish();
    let top = find(&graph, "U59");
    let last = top.subobjects().last().unwrap();
    assert_eq!(last.unwrap_err(), WalkError::TooLarge(top));
}

#[test]
fn a_chain_may_be_deeper_than_any_stack() {
    const LEVELS: usize = 100_000;
    let mut builder = Builder::new("chain");
    let mut inner = builder.primitive("int", Encoding::Signed, 4);
    for _ in 0..LEVELS {
        let outer = builder.declare("Link", Kind::Struct);
        builder.define(outer).unwrap().size(4).field("a", inner, 0);
        inner = outer;
    }
    let graph = builder.finish();
    let last = graph.get(inner).subobjects().last().unwrap();
    assert_eq!(last.unwrap().depth(), LEVELS);
}
