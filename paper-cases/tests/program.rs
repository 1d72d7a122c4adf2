//! The program, as it is run from a shell.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

fn run(arguments: &[&str], folder: &Path) -> Output {
    Command::new(env!("CARGO_BIN_EXE_paper-cases"))
        .args(arguments)
        .current_dir(folder)
        .output()
        .unwrap()
}

fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn case_2_gives_the_published_labels_its_figures_and_a_page_that_shows_them() {
    let folder = tempfile::tempdir().unwrap();
    let output = run(&["case2", "--out", "new/results"], folder.path());
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "the bar is silent off a terminal: {output:?}"
    );

    let out = folder.path().join("new/results");
    let labels = |table: &str| -> Vec<String> {
        let rows = table
            .lines()
            .filter(|line| !line.starts_with("1,"))
            .map(|line| line.split(',').collect::<Vec<_>>());
        rows.map(|fields| [0, 1, 2, 3, 5].map(|column| fields[column]).join(","))
            .collect()
    };
    assert_eq!(
        labels(&fs::read_to_string(out.join("errors.csv")).unwrap()),
        labels(include_str!("../data/published-errors.csv"))
    );

    let written = [
        "case2-h-dg.svg",
        "case2-h-energy.svg",
        "case2-h-l2.svg",
        "case2-p.svg",
        "errors.csv",
        "index.html",
    ];
    assert_eq!(files(&out), written);
    let page = fs::read_to_string(out.join("index.html")).unwrap();
    assert!(
        written[..5]
            .iter()
            .all(|file| page.contains(&format!("href=\"{file}\"")))
    );
}

#[test]
fn case_3_without_figures_gives_one_row_per_unit_of_time() {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        run(&["case3", "--no-figures"], folder.path())
            .status
            .success()
    );
    let out = folder.path().join("paper-results");
    assert_eq!(files(&out), ["case3.csv"]);
    let table = fs::read_to_string(out.join("case3.csv")).unwrap();
    assert_eq!(
        table.lines().next(),
        Some("t,mass_w1,mass_w2,min_w1,min_w2,max_w1,max_w2")
    );
    assert!(
        table
            .lines()
            .skip(1)
            .map(|line| line.split(',').next().unwrap().parse::<u32>().unwrap())
            .eq(0..=36)
    );
}

#[test]
fn a_bad_case_or_folder_is_refused_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), "kept").unwrap();
    for (arguments, words) in [
        (&["case4"][..], "case4"),
        (&["--out", "file"], "cannot write file"),
    ] {
        let output = run(arguments, folder.path());
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(words),
            "{output:?}"
        );
    }
    assert_eq!(files(folder.path()), ["file"]);
}
