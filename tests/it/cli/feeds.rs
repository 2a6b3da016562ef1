//! Commands that carry on from a saved state, and commands in pipes.

use std::{
    io::{BufRead, BufReader, Write},
    process::Stdio,
};

use super::Folder;

#[test]
fn updates_in_overlapping_pieces_equal_one_update() {
    let folder = Folder::new();
    for (name, rows) in [("first.csv", 0..500), ("overlap.csv", 450..599), ("one.csv", 599..600)] {
        folder.write(name, &folder.part(rows));
    }
    folder.text("fit first.csv --save m.json");
    let whole = folder.json("update prices.csv --from m.json --covariances h.csv");
    assert!(whole["observations"] == 100 && folder.table("h.csv").1.len() == 100);
    for (file, new) in [("overlap.csv", 99), ("one.csv", 1), ("one.csv", 0)] {
        assert_eq!(folder.json(&format!("update {file} --from m.json --save m.json"))["observations"], new);
    }
    assert_eq!(folder.json("forecast --from m.json")["covariances"][0], whole["covariance"]);
}

#[test]
fn tracking_resumes_bit_for_bit_after_a_bad_line() {
    let folder = Folder::new();
    let whole = folder.text("track prices.csv --method sw-rplr");
    folder.write("broken.csv", &(folder.part(0..300) + "oops,1,2,3\n"));
    let before = folder.run("track broken.csv --method sw-rplr --state s.json");
    assert!(before.status.code() == Some(1) && String::from_utf8_lossy(&before.stderr).contains("row 302"));
    folder.refuses("track prices.csv --method adavol --state s.json", 1, "other settings");
    let after = folder.text("track prices.csv --state s.json");
    assert_eq!(String::from_utf8(before.stdout).unwrap() + after.split_once('\n').unwrap().1, whole);
    let variance = folder.json("track prices.csv --state s.json")["series"][2]["variance"].to_string();
    assert!(whole.ends_with(&format!(",{variance}\n")));
}

#[test]
fn order_selection_has_a_column_for_every_lag() {
    let text = Folder::new().text("track prices.csv --columns PLN --p 2 --select-order bic");
    assert!(text.starts_with("date,PLN.omega,PLN.alpha,PLN.alpha2,PLN.beta,PLN.variance\n2000-01-03,,,,,\n"));
}

#[test]
fn a_tracked_line_is_answered_before_the_next_is_sent() {
    let folder = Folder::new();
    let mut child =
        folder.command("track -").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut feed = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    feed.write_all(folder.part(0..100).as_bytes()).unwrap();
    answers.nth(99).unwrap().unwrap();
    for line in folder.part(100..103).lines().skip(1) {
        writeln!(feed, "{line}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap()[..11], line[..11]);
    }
    drop(feed);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::new();
    for arguments in ["fit prices.csv --json", "simulate prices.csv --steps 5000", "track prices.csv --state s.json"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error:"), "{arguments}");
    }
    assert!(comove::volatility::recursive::Checkpoint::load(folder.path("s.json")).is_ok());
}
