//! Help, completions and manual pages.

use crate::harness::run;

fn commands() -> Vec<String> {
    let help = run(["--help"]).exits(0).stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    names
        .filter(|name| *name != "help")
        .map(str::to_owned)
        .collect()
}

#[test]
fn every_command_has_an_example_a_manual_page_and_completions() {
    let scripts = ["bash", "zsh", "fish", "powershell"]
        .map(|shell| run(["completions", shell]).exits(0).stdout);
    assert!(commands().contains(&"show".to_owned()));
    for name in commands() {
        run([&name, "--help"])
            .exits(0)
            .prints(&format!("  fieldmodel {name}"));
        run(["man", &name])
            .exits(0)
            .prints(&format!(".TH fieldmodel-{name} 1"));
        assert!(
            scripts.iter().all(|script| script.contains(&name)),
            "{name}"
        );
    }
    run(["man"]).exits(0).prints(".TH fieldmodel 1");
}
