//! What a new order of fields may promise, where the file does not hold all that the source said.

use field_model::Reordering;

use crate::samples::{graph, only};

fn with_order(name: &str, check: impl FnOnce(Reordering<'_>)) {
    check(
        only(&graph("../inheritance/reorder.obj"), name)
            .reordered()
            .unwrap(),
    );
}

#[test]
fn a_size_that_an_unseen_alignas_forbids_is_promised_only_with_that_word() {
    with_order("Line", |order| {
        let expected = "it has no `alignas`, which the file does not record; with `alignas(16)` it would take 64";
        assert_eq!(
            (order.size(), order.assumptions()),
            (56, &[expected.to_owned()][..])
        );
    });
}

#[test]
fn nothing_moves_across_padding_that_was_written_on_purpose() {
    with_order("Counters", |order| {
        assert_eq!(
            (order.saved(), order.written_padding().unwrap().name()),
            (0, "pad".into())
        )
    });
    with_order("Header", |order| {
        let fields: Vec<_> = order
            .members()
            .map(|(offset, field)| format!("{} {offset}", field.name()))
            .collect();
        assert_eq!(
            (fields.join(", "), order.size()),
            ("kind 0, dwReserved1 4, a 8, c 9, b 16".to_owned(), 24)
        );
    });
    with_order("Input", |order| {
        assert_eq!((order.saved(), order.written_padding()), (8, None))
    });
}

#[test]
fn an_order_that_joins_two_cache_lines_says_so() {
    with_order("Queue", |order| {
        assert!(
            order
                .assumptions()
                .iter()
                .any(|it| it.contains("`gulf` is not there to keep"))
        )
    });
}
