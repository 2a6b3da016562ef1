//! Nothing is lost, no figure lacks its unit, and no bad flag costs a fit.

use std::{
    fs::{self, File},
    os::unix::fs::{MetadataExt, chown, symlink},
    process::Stdio,
};

use super::Folder;

/// The peak memory of a command in bytes, read once it has begun to print.
fn peak_memory(folder: &Folder, arguments: &str) -> usize {
    use std::io::Read;
    let mut child = folder.command(arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM")).unwrap();
    1024 * line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap()
}

#[test]
fn a_file_behind_standard_output_is_added_to_and_never_replaced() {
    let folder = Folder::new();
    folder.write("log.txt", "earlier\n");
    let run = |arguments: &str| {
        let log = File::options().append(true).open(folder.path("log.txt")).unwrap();
        folder.command(arguments).stdout(log).output().unwrap()
    };
    assert!(run("fit prices.csv --volatilities /dev/stdout").status.success());
    let log = folder.read("log.txt");
    assert!(log.starts_with("earlier\ndate,PLN") && log.contains("Log-likelihood"));
    let refused = run("fit prices.csv --json --save log.txt");
    assert!(String::from_utf8_lossy(&refused.stderr).contains("standard output writes this file too"));
    assert_eq!((refused.status.code(), folder.read("log.txt")), (Some(1), log));
}

#[test]
fn a_closed_pipe_does_not_stop_a_save() {
    let folder = Folder::new();
    folder.write("first.csv", &folder.part(0..300));
    for arguments in ["fit first.csv", "update prices.csv --from m.json"] {
        let (_, writer) = std::io::pipe().unwrap();
        let mut command = folder.command(&format!("{arguments} --save m.json --covariances /dev/stdout"));
        assert!(command.stdout(writer).output().unwrap().status.success());
    }
    assert_eq!(folder.json("update prices.csv --from m.json")["observations"], 0);
}

#[test]
fn a_saved_state_does_not_pass_rows_that_were_not_delivered() {
    let folder = Folder::new();
    folder.write("first.csv", &folder.part(0..590));
    folder.text("fit first.csv --save m.json");
    folder.text("track first.csv --state s.json");
    for arguments in ["track prices.csv --state s.json", "update prices.csv --from m.json --save m.json"] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        assert_eq!(folder.command(arguments).stdout(full).output().unwrap().status.code(), Some(1));
        assert_eq!(folder.json(arguments)["observations"], 10);
    }
}

#[test]
fn a_mistyped_date_leaves_the_model_alone_unless_forced() {
    let folder = Folder::new();
    folder.text("fit prices.csv --save m.json");
    let before = folder.read("m.json");
    let last = folder.part(599..600);
    folder.write("new.csv", &last.replace("\n2002", "\n2081"));
    folder.refuses("update new.csv --from m.json --save m.json", 1, "--force");
    assert_eq!(folder.read("m.json"), before);
    assert!(folder.json("update new.csv --from m.json --force")["warnings"].to_string().contains("days after"));
    folder.text("track prices.csv --state s.json");
    folder.refuses("track new.csv --state s.json --json", 1, "--force");
    assert_eq!(folder.json("track new.csv --state s.json --force")["observations"], 1);
}

#[test]
fn loading_has_the_same_limit_as_saving() {
    let folder = Folder::new();
    File::create(folder.path("m.json")).unwrap().set_len(5 << 30).unwrap();
    folder.refuses("forecast --from m.json", 1, "limit of 4 GiB");
}

#[test]
fn replacing_a_file_keeps_its_owner_and_its_links() {
    let folder = Folder::new();
    symlink("target.json", folder.path("link.json")).unwrap();
    folder.text("fit prices.csv --model ewma --save link.json");
    assert!(folder.path("link.json").is_symlink() && folder.path("target.json").is_file());
    // Only an administrator can give the file away first.
    let _ = chown(folder.path("target.json"), Some(4321), Some(4321));
    let owner = || fs::metadata(folder.path("target.json")).map(|file| (file.uid(), file.gid())).unwrap();
    let before = owner();
    folder.text("fit prices.csv --model ewma --save link.json");
    assert_eq!(owner(), before);
}

#[test]
fn a_command_that_is_killed_while_it_writes_leaves_no_draft() {
    let folder = Folder::new();
    let mut command = folder.command("sv prices.csv --simulate out.csv --steps 1000000");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let descriptors = format!("/proc/{}/fd", child.id());
    let folder = fs::canonicalize(folder.path("")).unwrap();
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
    let folder = Folder::new();
    let text = folder.text("risk prices.csv --weights 600000,400000,0");
    assert!(text.contains("a fall, in weights x 100 x log returns") && !text.contains("Loss"), "{text}");
    assert!(
        folder.json("risk prices.csv --weights 600000,400000,0")["warnings"].to_string().contains("look like money")
    );
    assert_eq!(folder.json("risk prices.csv")["warnings"].to_string(), "[]");
    assert!(folder.text("hedge prices.csv --hold PLN").contains("money to sell per 1 of money held"));
    assert!(folder.text("hedge prices.csv --hold PLN --input levels").contains("units to sell per unit held"));
}

#[test]
fn flags_are_checked_before_the_fit() {
    let folder = Folder::new();
    // No model can be fitted to so few rows, so any other error came first.
    folder.write("short.csv", &folder.part(0..25));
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
        folder.refuses(&format!("{arguments} short.csv"), 1, words);
    }
    folder.text("fit prices.csv --impulse 3 --horizon 100000");
}

#[test]
fn a_forecast_holds_one_matrix_at_a_time() {
    let folder = Folder::new();
    fs::copy(crate::common::dataset_path("dow_jones_30"), folder.path("dow.csv")).unwrap();
    // All the matrices would take 230 MB.
    assert!(peak_memory(&folder, "forecast dow.csv --model ewma --horizon 30000 --json") < 100 << 20);
}
