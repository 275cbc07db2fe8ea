//! `read` with expressions and walks. The values are those that `fill` in fixtures/memory/lists/world.cpp stores.

use serde_json::{Value, json};

use crate::harness::{list, run};
use crate::read::{from_bytes, read, value};

pub(crate) const BUILDS: [[&str; 2]; 2] = [
    [
        "fixtures/memory/lists/world.pdb",
        "fixtures/memory/lists/world.dmp",
    ],
    [
        "fixtures/memory/lists/world",
        "fixtures/memory/lists/world.core",
    ],
];

fn walk(files: [&str; 2], start: &str, link: &str, field: &str) -> Value {
    let nodes = value(files, start, &["--walk", link, "--fields", field]);
    list(&nodes)
        .iter()
        .map(|node| node[field].clone())
        .collect()
}

#[test]
fn a_star_is_an_operator_or_part_of_a_type() {
    for files in BUILDS {
        assert_eq!(value(files, "*g_head", &[])["value"], 10);
        let (head, node) = (
            value(files, "&g_head", &[]),
            value(files, "&g_nodes[1]", &[]),
        );
        assert_eq!(value(files, "g_head->next", &[]), node);
        assert_eq!(value(files, &format!("(*(Node*){node}).value"), &[]), 11);
        assert_eq!(value(files, "int", &["--at", &node.to_string()]), 11);
        assert_eq!(value(files, "uint16_t", &["--at", &node.to_string()]), 11);
        assert_eq!(
            value(files, "Node*", &["--at", &head.to_string()]),
            value(files, "g_head", &[])
        );
        assert_eq!(
            value(files, "container_of(g_queue.next, Task, tasks)->pid", &[]),
            20
        );
        read(files, "*g_none", &[]).exits(1).complains("is null");
    }
}

#[test]
fn a_walk_ends_at_null_or_where_it_comes_round() {
    for files in BUILDS {
        assert_eq!(
            walk(files, "*g_head", "next", "value"),
            json!([10, 11, 12, 13])
        );
        assert_eq!(walk(files, "g_none", "next", "value"), json!([]));
        assert_eq!(
            walk(files, "g_tasks[1]", "tasks.next", "pid"),
            json!([1, 2, 0])
        );
        assert_eq!(
            walk(files, "g_tasks[1]", "tasks.previous", "pid"),
            json!([1, 0, 2])
        );
    }
}

#[test]
fn the_head_of_an_intrusive_list_is_no_node() {
    for files in BUILDS {
        let of = |head| {
            walk(
                files,
                &format!("container_of({head}.next, Task, tasks)"),
                "tasks.next",
                "pid",
            )
        };
        assert_eq!((of("g_queue"), of("g_empty")), (json!([20, 21]), json!([])));
    }
}

#[test]
fn a_list_that_leads_back_into_itself_is_damaged() {
    for files in BUILDS {
        read(files, "g_lasso[0]", &["--walk", "next"])
            .exits(1)
            .prints("4 nodes")
            .complains("leads back to node 1");
    }
}

#[test]
fn a_walk_is_not_limited_by_nesting() {
    const NODES: u64 = 5000;
    let mut bytes = Vec::new();
    for index in 0..NODES {
        bytes.extend(
            [index, 16 + 16 * ((index + 1) % NODES)]
                .map(u64::to_le_bytes)
                .concat(),
        );
    }
    let words = [
        BUILDS[1][0],
        "Node",
        "--base",
        "16",
        "--walk",
        "next",
        "--format",
        "json",
    ];
    let nodes = from_bytes(&words, &bytes).exits(0).json();
    assert!(
        list(&nodes)
            .iter()
            .map(|node| node["value"].as_u64())
            .eq((0..NODES).map(Some))
    );
}

#[test]
fn a_virtual_base_is_found_through_the_object() {
    for files in BUILDS {
        assert_eq!(value(files, "g_left->shared", &[]), 1);
        let whole = json!({"shared": 1, "left": 2, "right": 3, "both": [4, 4, 4]});
        assert_eq!(value(files, "*g_left", &[]), whole);
        assert_eq!(
            value(files, "(Both*)g_left", &[]),
            value(files, "g_both", &[])
        );
    }
}

#[test]
fn an_array_without_a_bound_is_not_empty() {
    for files in BUILDS {
        assert!(value(files, "g_packet", &[])["data"]["unknown"].is_string());
        read(files, "g_packet.data", &[])
            .exits(2)
            .complains("--count");
    }
    run(["read", "fixtures/memory/kernel.elf", "linux_banner"])
        .exits(0)
        .prints(r#""Linux version 0.1 (fixture)\n""#);
}

#[test]
fn a_large_array_leaves_room_for_the_members_after_it() {
    let words = ["fixtures/memory/kernel.elf", "Log", "--base", "0"];
    let bytes = [vec![b'a'; 4 << 20], vec![99, 0, 0, 0]].concat();
    from_bytes(&words, &bytes)
        .exits(0)
        .prints("int after = 99;");
}
