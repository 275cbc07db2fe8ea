//! Bytes that a type takes, though its record lists no member for them.

use field_model::codeview_leaf::write::TypeWriter;
use field_model::codeview_leaf::{Member, TypeIndex};
use field_model::{Graph, HoleFilter, Show};

use crate::samples::{base, define, field, only, pdb};

/// `Made`, whose members may use a base of 16 bytes that lists nothing.
fn made(size: u64, members: impl FnOnce(TypeIndex) -> Vec<Member<'static>>) -> Graph {
    let mut types = TypeWriter::new();
    let opaque = define(&mut types, "Opaque", 16, &[]);
    define(&mut types, "Made", size, &members(opaque));
    pdb(&types).graph().unwrap()
}

/// The bytes of waste, and the unlisted runs.
fn accounts(graph: &Graph) -> (u64, Vec<(u64, u64)>) {
    let padding = only(graph, "Made").padding().unwrap();
    (
        padding.bytes(),
        padding
            .unlisted
            .iter()
            .map(|run| (run.offset, run.size))
            .collect(),
    )
}

#[test]
fn bytes_that_no_alignment_explains_are_not_waste() {
    let int = |offset| field("x", TypeIndex::INT, offset);
    assert_eq!(accounts(&made(12, |_| vec![int(8)])), (0, vec![(0, 8)]));
    assert_eq!(
        accounts(&made(20, |opaque| vec![base(opaque, 0), int(16)])),
        (0, vec![(0, 16)])
    );
    assert_eq!(accounts(&made(100, |_| vec![int(0)])), (0, vec![(4, 96)]));
}

#[test]
fn what_alignas_explains_is_padding_and_not_unlisted() {
    let int = |offset| field("x", TypeIndex::INT, offset);
    let graph = made(64, |_| vec![int(0)]);
    assert_eq!(accounts(&graph), (0, vec![]));
    let padding = only(&graph, "Made").padding().unwrap();
    let deliberate = padding.deliberate.iter().map(|gap| (gap.offset, gap.size));
    assert_eq!(Vec::from_iter(deliberate), [(4, 60)]);

    let (_, unlisted) = accounts(&made(16, |opaque| vec![base(opaque, 0), int(0)]));
    assert_eq!(unlisted, []);
}

#[test]
fn the_commands_do_not_call_them_padding() {
    let graph = made(20, |opaque| {
        vec![base(opaque, 0), field("x", TypeIndex::INT, 16)]
    });
    let mut text = Vec::new();
    Show::new()
        .write_text([only(&graph, "Made")], &mut text)
        .unwrap();
    let text = String::from_utf8(text).unwrap();
    assert!(
        text.contains("/*      0    16 */      // taken, though no member is listed")
            && text.contains("no padding"),
        "{text}"
    );
    assert!(graph.holes(&HoleFilter::new()).ranked().is_empty());
}
