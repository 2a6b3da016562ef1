//! Nothing is lost, no figure lacks its unit, and no bad flag costs a fit.

use std::{
    fs::{self, File},
    os::unix::fs::{MetadataExt, chown, symlink},
    process::Stdio,
};

use super::Desk;

/// The peak memory of a command in bytes, read once it has begun to print.
fn peak_memory(desk: &Desk, arguments: &str) -> usize {
    use std::io::Read;
    let mut child = desk.command(arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM")).unwrap();
    1024 * line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap()
}

#[test]
fn a_file_behind_standard_output_is_added_to_and_never_replaced() {
    let desk = Desk::new();
    desk.write("log.txt", "earlier\n");
    let run = |arguments: &str| {
        let log = File::options().append(true).open(desk.path("log.txt")).unwrap();
        desk.command(arguments).stdout(log).output().unwrap()
    };
    assert!(run("fit prices.csv --volatilities /dev/stdout").status.success());
    let log = desk.read("log.txt");
    assert!(log.starts_with("earlier\ndate,PLN") && log.contains("Log-likelihood"));
    let refused = run("fit prices.csv --json --save log.txt");
    assert!(String::from_utf8_lossy(&refused.stderr).contains("standard output writes this file too"));
    assert_eq!((refused.status.code(), desk.read("log.txt")), (Some(1), log));
}

#[test]
fn a_closed_pipe_does_not_stop_a_save() {
    let desk = Desk::new();
    desk.write("first.csv", &desk.part(0..300));
    for arguments in ["fit first.csv", "update prices.csv --from m.json"] {
        let (_, writer) = std::io::pipe().unwrap();
        let mut command = desk.command(&format!("{arguments} --save m.json --covariances /dev/stdout"));
        assert!(command.stdout(writer).output().unwrap().status.success());
    }
    assert_eq!(desk.json("update prices.csv --from m.json")["observations"], 0);
}

#[test]
fn a_saved_state_does_not_pass_rows_that_were_not_delivered() {
    let desk = Desk::new();
    desk.write("first.csv", &desk.part(0..590));
    desk.text("fit first.csv --save m.json");
    desk.text("track first.csv --state s.json");
    for arguments in ["track prices.csv --state s.json", "update prices.csv --from m.json --save m.json"] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        assert_eq!(desk.command(arguments).stdout(full).output().unwrap().status.code(), Some(1));
        assert_eq!(desk.json(arguments)["observations"], 10);
    }
}

#[test]
fn a_mistyped_date_leaves_the_model_alone_unless_forced() {
    let desk = Desk::new();
    desk.text("fit prices.csv --save m.json");
    let before = desk.read("m.json");
    let last = desk.part(599..600);
    desk.write("new.csv", &last.replace("\n2002", "\n2081"));
    desk.refuses("update new.csv --from m.json --save m.json", 1, "--force");
    assert_eq!(desk.read("m.json"), before);
    assert!(desk.json("update new.csv --from m.json --force")["warnings"].to_string().contains("days after"));
    desk.text("track prices.csv --state s.json");
    desk.refuses("track new.csv --state s.json --json", 1, "--force");
    assert_eq!(desk.json("track new.csv --state s.json --force")["observations"], 1);
}

#[test]
fn loading_has_the_same_limit_as_saving() {
    let desk = Desk::new();
    File::create(desk.path("m.json")).unwrap().set_len(5 << 30).unwrap();
    desk.refuses("forecast --from m.json", 1, "limit of 4 GiB");
}

#[test]
fn replacing_a_file_keeps_its_owner_and_its_links() {
    let desk = Desk::new();
    symlink("target.json", desk.path("link.json")).unwrap();
    desk.text("fit prices.csv --model ewma --save link.json");
    assert!(desk.path("link.json").is_symlink() && desk.path("target.json").is_file());
    // Only an administrator can give the file away first.
    let _ = chown(desk.path("target.json"), Some(4321), Some(4321));
    let owner = || fs::metadata(desk.path("target.json")).map(|file| (file.uid(), file.gid())).unwrap();
    let before = owner();
    desk.text("fit prices.csv --model ewma --save link.json");
    assert_eq!(owner(), before);
}

#[test]
fn a_command_that_is_killed_while_it_writes_leaves_no_draft() {
    let desk = Desk::new();
    let mut command = desk.command("sv prices.csv --simulate out.csv --steps 1000000");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let descriptors = format!("/proc/{}/fd", child.id());
    let folder = fs::canonicalize(desk.path("")).unwrap();
    let is_draft = |entry: fs::DirEntry| {
        fs::read_link(entry.path()).is_ok_and(|file| file.starts_with(&folder) && !file.ends_with("prices.csv"))
    };
    while child.try_wait().unwrap().is_none()
        && !fs::read_dir(&descriptors).into_iter().flatten().flatten().any(is_draft)
    {
        std::thread::yield_now();
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(fs::read_dir(&folder).unwrap().all(|entry| !entry.unwrap().file_name().to_string_lossy().starts_with('.')));
}

#[test]
fn figures_name_their_unit_and_weights_that_look_like_money_warn() {
    let desk = Desk::new();
    let text = desk.text("risk prices.csv --weights 600000,400000,0");
    assert!(text.contains("a fall, in weights x 100 x log returns") && !text.contains("Loss"), "{text}");
    assert!(desk.json("risk prices.csv --weights 600000,400000,0")["warnings"].to_string().contains("look like money"));
    assert_eq!(desk.json("risk prices.csv")["warnings"].to_string(), "[]");
    assert!(desk.text("hedge prices.csv --hold PLN").contains("money to sell per 1 of money held"));
    assert!(desk.text("hedge prices.csv --hold PLN --input levels").contains("units to sell per unit held"));
}

#[test]
fn flags_are_checked_before_the_fit() {
    let desk = Desk::new();
    // No model can be fitted to so few rows, so any other error came first.
    desk.write("short.csv", &desk.part(0..25));
    for (arguments, words) in [
        ("risk --level 99", "the level is 99"),
        ("risk --weights 1,2", "2 weights"),
        ("risk --horizon 5 --paths 99999999", "simulated dates"),
        ("weights --max-weight 0.1", "must sum to 1"),
        ("hedge --hold PNL", "Did you mean"),
        ("forecast --horizon 999999999", "limit of 100000."),
        ("simulate --steps 0", "0 steps"),
        ("diagnose --replicates 3", "at least 19"),
        ("fit --impulse 3 --horizon 100001", "limit of 100000."),
        ("fit --lyapunov", "needs a bekk"),
        ("fit --coefficients c.csv", "Use ldl"),
    ] {
        desk.refuses(&format!("{arguments} short.csv"), 1, words);
    }
    desk.text("fit prices.csv --impulse 3 --horizon 100000");
}

#[test]
fn a_forecast_holds_one_matrix_at_a_time() {
    let desk = Desk::new();
    fs::copy(crate::common::dataset_path("dow_jones_30"), desk.path("dow.csv")).unwrap();
    // All the matrices would take 230 MB.
    assert!(peak_memory(&desk, "forecast dow.csv --model ewma --horizon 30000 --json") < 100 << 20);
}
