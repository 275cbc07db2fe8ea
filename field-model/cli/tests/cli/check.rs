//! `check`. fixtures/queries/engine.cpp asserts the offsets and sizes that the findings name.

use std::fs;

use crate::harness::{Run, list, run};

const ENGINE: &str = "fixtures/queries/engine.pdb";

fn check_file(file: &str, rules: &str, flags: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rules.toml");
    fs::write(&path, rules).unwrap();
    run(["check", file, "--rules", path.to_str().unwrap()]
        .iter()
        .chain(flags))
}

fn check(rule: &str, flags: &[&str]) -> Run {
    check_file(
        ENGINE,
        &format!("[[rule]]\n{}", rule.replace("; ", "\n")),
        flags,
    )
}

#[test]
fn size_and_waste_are_held_to_the_byte() {
    check(
        "types = 'game::Particle*'; max-size = 24; max-waste = 14",
        &[],
    )
    .exits(0)
    .prints("1 rule on 2 types: 0 findings");
    check("types = 'game::Particle*'; max-size = 23", &[])
        .exits(1)
        .prints("engine.cpp:21: error: `game::Particle` takes 24 bytes");
    check("types = 'Particle'; max-waste = 13; name = 'hot'", &[])
        .exits(1)
        .prints("wastes 14 bytes, over the limit of 13 [max-waste, hot]");
    check(
        "types = 'game::*'; exclude = 'Particle'; max-waste = 0",
        &[],
    )
    .exits(0);
}

#[test]
fn members_are_apart_or_together() {
    check(
        "types = 'Counters'; apart = ['produced', 'dropped']; together = ['produced', 'consumed']",
        &[],
    )
    .exits(0);
    check(
        "types = 'Counters'; apart = ['dropped', 'produced', 'consumed']",
        &[],
    )
    .exits(1)
    .prints("`produced` at 0 and `consumed` at 8 share");
    check(
        "types = 'Counters'; together = ['consumed', 'dropped']",
        &[],
    )
    .exits(1)
    .prints("span 2 cache lines");
    check(
        "types = 'Counters'; apart = ['consumed', 'dropped']; cache-line = 128",
        &[],
    )
    .exits(1);
    check(
        "types = 'Counters'; apart = ['consumed', 'dropped']; alignment = 8",
        &[],
    )
    .exits(1)
    .prints("starts 56 bytes into a line");
    check("types = 'Counters'; apart = ['produced', 'consumer']", &[])
        .exits(1)
        .prints("consumer");
}

#[test]
fn growth_is_measured_from_the_baseline() {
    let folder = tempfile::tempdir().unwrap();
    let baseline = folder.path().join("baseline.jsonl");
    let dump = run(["dump", ENGINE, "ParticleLink"]).exits(0).stdout;
    fs::write(&baseline, dump.replacen("\"size\":16", "\"size\":10", 1)).unwrap();
    let flags = ["--baseline", baseline.to_str().unwrap()];
    check("types = 'ParticleLink'; max-growth = 6", &flags).exits(0);
    check("types = 'ParticleLink'; max-growth = 5", &flags)
        .exits(1)
        .prints("grew by 6 bytes, from 10 to 16");
    check("types = 'Engine'; max-growth = 5", &flags)
        .exits(1)
        .prints("the baseline does not have it");
    check("types = 'game::*'; max-growth = 6", &flags)
        .exits(0)
        .prints("1 type passed on an assumption");
    check(
        "types = 'game::*'; max-growth = 6",
        &[flags[0], flags[1], "--strict"],
    )
    .exits(1);
    check("types = 'Engine'; max-growth = 5", &[])
        .exits(2)
        .complains("line 1: `max-growth` needs a baseline");
}

#[test]
fn a_rule_that_judges_nothing_fails() {
    check("types = ['Engine', 'Partikle']; max-size = 999", &[])
        .exits(1)
        .prints("rules.toml:1: error")
        .prints("`Partikle`");
    check("types = 'Engine'; source = 'other.h'; max-size = 999", &[])
        .exits(1)
        .prints("leaves out every type");
    // The file only declares the base of `Wasteful`.
    check("types = 'Base'; max-size = 999", &[]).exits(1);
    // Its members take 18 of its 32 bytes, so it wastes at most 14 whatever `Base` is.
    for types in ["Wasteful", "Wastef*"] {
        check(&format!("types = '{types}'; max-waste = 14"), &[]).exits(0);
        check(&format!("types = '{types}'; max-waste = 13"), &[])
            .exits(1)
            .prints("`Wasteful` was not judged: it may waste up to 14 bytes")
            .prints("-fstandalone-debug");
    }
    check("types = 'Wastef*'; max-waste = 9", &[])
        .exits(1)
        .prints("wastes at least 10 bytes");
}

#[test]
fn a_wrong_rules_file_gets_its_line_and_the_cause() {
    for (text, cause) in [
        ("", "no `[[rule]]`"),
        (
            "[[rule]]\ntypes = 'A'\nmax_size = 1",
            "line 3: unknown field `max_size`",
        ),
        (
            "[[rule]]\ntypes = 'A'\nmax-size = -1",
            "line 3: invalid value",
        ),
        (
            "\n\n[[rule]]\ntypes = 'A'",
            "line 3: the rule sets no limit",
        ),
        (
            "[[rule]]\ntypes = 'A'\napart = ['a']",
            "line 1: `apart` needs two",
        ),
        (
            "[[rule]]\ntypes = 'A'\napart = ['a', 'b']\ncache-line = 0",
            "powers of two",
        ),
        ("[[rule]]\n<<<<<<< HEAD\n", "line 2"),
    ] {
        check_file(ENGINE, text, &[])
            .exits(2)
            .complains("rules.toml: ")
            .complains(cause);
    }
    check_file(
        ENGINE,
        "\u{feff}[[rule]]\r\ntypes = 'Pool'\r\nmax-size = 24\r\n",
        &[],
    )
    .exits(0);
}

#[test]
fn json_and_sarif_point_at_the_source_line() {
    let report = check("types = 'Particle'; max-size = 8", &["--format", "json"])
        .exits(1)
        .json();
    assert_eq!(
        (&report["passes"], &report["findings"][0]["source"]["line"]),
        (&false.into(), &21.into())
    );
    let log = check("types = 'Particle'; max-size = 8", &["--format", "sarif"])
        .exits(1)
        .json();
    let [result] = list(&log["runs"][0]["results"]) else {
        panic!("{log}")
    };
    let location = &result["locations"][0]["physicalLocation"];
    assert_eq!(
        (&result["ruleId"], &location["region"]["startLine"]),
        (&"max-size".into(), &21.into())
    );
    assert!(
        location["artifactLocation"]["uri"]
            .as_str()
            .unwrap()
            .ends_with("engine.cpp")
    );
}
