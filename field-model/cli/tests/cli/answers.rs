//! `at`, `holes` and `uses`. Offsets are clang's and the .NET runtime's.

use serde_json::Value;

use crate::harness::run;
use crate::saved::{self, field, record};

const TRICKY: &str = "fixtures/codeview/tricky.pdb";
const SAMPLE: &str = "fixtures/codeview/sample.pdb";
const MANAGED: &str = "fixtures/dotnet/Tricky.dll";

pub(crate) fn column(rows: &Value, keys: &[&str]) -> Vec<String> {
    let cell = |row: &Value, key| {
        row[key]
            .as_str()
            .map_or_else(|| row[key].to_string(), str::to_owned)
    };
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| {
            keys.iter()
                .map(|&key| cell(row, key))
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect()
}

fn at(file: &str, ty: &str, place: &str) -> Vec<String> {
    column(
        &run(["at", file, ty, place, "--format", "json"])
            .exits(0)
            .json(),
        &["occupant", "path", "offset"],
    )
}

#[test]
fn an_offset_gives_every_arm_and_every_index() {
    let arms = [
        "corners[1][0].high 52",
        "corners[1][0].parts.high 52",
        "corners[1][0].whole 48",
    ];
    assert_eq!(
        at(TRICKY, "Grid", "0x35"),
        arms.map(|arm| format!("member {arm}"))
    );
    assert_eq!(at(TRICKY, "Grid", "1Ch"), ["member cells[2][4] 28"]);
    assert_eq!(at(TRICKY, "Grid", "100"), ["member rest[12] 100"]);
    assert_eq!(at(MANAGED, "WithBuffer", "7"), ["member B[2] 6"]);
}

#[test]
fn an_offset_gives_only_the_bit_fields_in_its_byte() {
    assert_eq!(at(TRICKY, "BitsInRow", "0"), ["member a 0", "member b 0"]);
    assert_eq!(at(TRICKY, "BitsInRow", "1"), ["member c 0"]);
    assert_eq!(at(TRICKY, "BitGaps", "3"), ["padding  3"]);
}

#[test]
fn an_offset_leads_through_bases_and_into_padding() {
    assert_eq!(at(TRICKY, "Diamond", "32"), ["member Right::x 32"]);
    assert_eq!(at(TRICKY, "Diamond", "64"), ["member Root::r 64"]);
    assert_eq!(at(TRICKY, "Diamond", "8"), ["member Left::__vbptr 8"]);
    assert_eq!(at(TRICKY, "Diamond", "20"), ["padding Left:: 17"]);
    run(["at", TRICKY, "Loose", "32"])
        .exits(1)
        .complains("past the end of `Loose`, which has 32 bytes");
}

#[test]
fn a_path_gives_its_offset() {
    assert_eq!(
        at(TRICKY, "Grid", "corners[1][0].parts.high"),
        ["member corners[1][0].parts.high 52"]
    );
    // A virtual base is where the whole object has it, whichever way leads to it.
    for path in ["r", "Root::r", "Left::r", "Right::Root::r"] {
        assert_eq!(at(TRICKY, "Diamond", path), [format!("member {path} 64")]);
    }
}

#[test]
fn a_path_is_written_as_in_csharp() {
    // Five elements take 120 bytes.
    assert_eq!(at(MANAGED, "Five", "[2]"), ["member [2] 48"]);
    run(["at", MANAGED, "Five", "[5]"])
        .exits(1)
        .complains("has 5 elements");
    run(["at", MANAGED, "WithBuffer", "[1]"])
        .exits(1)
        .complains("holds no elements in place");
    assert_eq!(
        at("fixtures/interop/Bindings.dll", "Times", "BottomRight.Y"),
        ["member BottomRight.Y 44"]
    );
}

#[test]
fn a_wrong_question_says_what_is_wrong() {
    run(["at", TRICKY, "Grid", "cells[3]"])
        .exits(1)
        .complains("`cells` has 3 elements");
    run(["at", TRICKY, "Grid", "cell"])
        .exits(1)
        .complains("did you mean `cells`?");
    run(["at", SAMPLE, "Player", "weapon.count"])
        .exits(1)
        .complains("whose target lies elsewhere");
    run(["at", TRICKY, "Grid", "12q"])
        .exits(2)
        .complains("is not a number");
    run(["at", TRICKY, "Twin", "0"])
        .exits(2)
        .complains("`Twin` names 2 types");
    run(["at", "fixtures/nano/v2/App.pe", "Oven", "0"])
        .exits(2)
        .complains("has a slot and no offset");
    run(["at", MANAGED, "Box", "0"])
        .exits(2)
        .complains("is unknown");
}

#[test]
fn holes_ranks_and_filters() {
    let ranked = |flags: &[&str]| {
        column(
            &run(["holes", TRICKY, "--format", "json"].iter().chain(flags)).json()["types"],
            &["name", "waste", "saves"],
        )
    };
    assert_eq!(
        ranked(&["--top", "2", "--sort", "waste"]),
        ["Loose 17 16", "Nest 14 8"]
    );
    // `Line` has only the padding that its `alignas` asks for.
    assert_eq!(ranked(&["L*", "--exclude", "Left"]), ["Loose 17 16"]);
    assert_eq!(
        ranked(&["L*", "--exclude", "line", "--exclude", "Left"]),
        ["Loose 17 16"]
    );
    assert_eq!(
        ranked(&["Loose", "Nest", "--min-size", "25"]),
        ["Loose 17 16"]
    );
    run(["holes", MANAGED])
        .exits(0)
        .prints("not ranked, as the layout is unknown");
}

#[test]
fn holes_fails_only_over_the_limit_or_on_a_pattern_that_matches_nothing() {
    run(["holes", TRICKY, "Loose", "--fail-over", "17"]).exits(0);
    run(["holes", TRICKY, "Loose", "--fail-over", "16"])
        .exits(1)
        .complains("`Loose` wastes 17 bytes");
    run(["holes", TRICKY, "Lose", "--fail-over", "99"])
        .exits(1)
        .complains("no type in");
    // The image is 588 bytes long.
    run(["holes", "fixtures/nano/v2/App.pe", "--fail-over", "588"])
        .exits(0)
        .prints("588 bytes of flash");
    run(["holes", "fixtures/nano/v2/App.pe", "--fail-over", "587"]).exits(1);
}

fn uses(arguments: &[&str]) -> Vec<String> {
    column(
        &run(["uses", "--format", "json"].iter().chain(arguments))
            .exits(0)
            .json(),
        &["depth", "user", "relation"],
    )
}

#[test]
fn uses_tells_the_relations_apart() {
    assert_eq!(
        uses(&[SAMPLE, "Entity"]),
        ["1 Player derives", "1 Player points"]
    );
    assert_eq!(
        uses(&[SAMPLE, "Item"]),
        ["1 World embeds", "1 Player points"]
    );
    assert_eq!(
        uses(&[TRICKY, "Opaque"]),
        ["1 Members points", "1 Members points"]
    );
    assert_eq!(uses(&[MANAGED, "Box"]), ["1 BoxOfWide derives"]);
    assert_eq!(
        uses(&["fixtures/nano/v2/Devices.pe", "Ring"]),
        ["1 Devices.Log instantiates"]
    );
    assert_eq!(
        uses(&["fixtures/nano/v2/Devices.pe", "ISensor"]),
        ["1 Devices.Thermometer implements"]
    );
}

#[test]
fn transitive_uses_follow_only_the_chosen_relations() {
    let chain = ["1 Entity embeds", "2 Player derives", "3 World embeds"];
    assert_eq!(
        uses(&[
            SAMPLE,
            "Vec3",
            "--transitive",
            "--relation",
            "embeds,derives"
        ]),
        chain
    );
    assert_eq!(
        uses(&[SAMPLE, "Vec3", "--transitive", "--relation", "embeds"]),
        chain[..1]
    );
}

#[test]
fn a_trailing_array_of_structs_goes_on_past_its_type() {
    let folder = tempfile::tempdir().unwrap();
    let frames = serde_json::json!({"name": "frames", "type": "Frame[1]", "shape": {"array": "Frame", "count": 1}, "offset": 4});
    let types = [
        record(
            "Frame",
            8,
            [field("file", "int", 0), field("line", "int", 4)],
        ),
        record("Trace", 12, [field("count", "int", 0), frames]),
    ];
    let file = saved::dump(&folder, "trace", "codeview", &types);
    // 4 + 2 * 8 + 4
    run(["at", file.to_str().unwrap(), "Trace", "24"])
        .exits(0)
        .prints("frames[2].line");
}
