//! The README's commands do what it shows.

use super::Folder;

const README: &str = include_str!("../../../README.md");

#[test]
fn every_command_in_the_readme_runs() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("datasets")).unwrap();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/datasets")).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path("datasets").join(entry.file_name())).unwrap();
    }
    let commands =
        README.lines().filter_map(|line| line.strip_prefix("comove ").or(line.strip_prefix("cargo run --release -- ")));
    let commands = commands.map(|line| line.split(" #").next().unwrap().trim());
    let outputs: Vec<String> = commands.map(|arguments| folder.text(arguments)).collect();
    assert!(outputs.len() >= 8 && outputs.iter().all(|output| !output.is_empty()));
    assert!(outputs[0].contains("multiscale") && outputs[0].contains("share of risk"), "{}", outputs[0]);
}
