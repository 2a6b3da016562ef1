//! Updates that race, are killed, or change the series.

use std::{process::Stdio, thread, time::Duration};

use comove::{FileLock, Filter};

use super::{Folder, matrix};
use crate::nightly::{Vendor, date};

const FORMS: [&str; 2] = ["m.json", "m.safetensors"];

impl Folder {
    fn start(&self, arguments: &str) -> std::process::Child {
        self.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    }

    fn last_date(&self, model: &str) -> String {
        Filter::load(self.path(model)).unwrap().last_date().unwrap().to_string()
    }
}

#[test]
fn racing_updates_lose_no_date() {
    let folder = Folder::new();
    let vendor = Vendor::new(8, 130);
    folder.write("first.csv", &vendor.file(0..100));
    for model in FORMS {
        folder.text(&format!("fit first.csv --model multiscale --save {model}"));
        for last in (102..130).step_by(3) {
            let start = |back: usize| {
                folder.write(&format!("{back}.csv"), &vendor.file(95..last - back + 1));
                folder.start(&format!("update {back}.csv --from {model} --save {model}"))
            };
            assert!([0, 1, 2].map(start).iter_mut().all(|child| child.wait().unwrap().success()));
            assert_eq!(folder.last_date(model), date(last));
        }
    }
}

#[test]
fn an_update_waits_for_the_lock_and_then_reads_what_its_holder_saved() {
    let folder = Folder::new();
    let vendor = Vendor::new(3, 110);
    folder.write("first.csv", &vendor.file(0..100));
    folder.write("next.csv", &vendor.file(100..101));
    folder.text("fit first.csv --model ewma --save m.json");
    let lock = FileLock::acquire(folder.path("m.json")).unwrap();
    let mut command = folder.command("update next.csv --from m.json --save m.json");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut words = [0; 7];
    std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut words).unwrap();
    assert_eq!(&words, b"Waiting");
    let mut filter = Filter::load(folder.path("m.json")).unwrap();
    vendor.send(100..110, &mut filter);
    filter.save(folder.path("m.json")).unwrap();
    drop(lock);
    assert!(child.wait_with_output().unwrap().status.success());
    assert_eq!(folder.last_date("m.json"), date(109));
}

#[test]
fn a_killed_update_leaves_the_old_model_or_the_new_one_and_no_lock() {
    let folder = Folder::new();
    let vendor = Vendor::new(60, 120);
    folder.write("first.csv", &vendor.file(0..100));
    for model in FORMS {
        folder.text(&format!("fit first.csv --model multiscale --save {model}"));
        let update = format!("update next.csv --from {model} --save {model}");
        let mut whole_run = Duration::ZERO;
        for t in 100..112 {
            folder.write("next.csv", &vendor.file(t - 2..t + 1));
            let mut child = folder.start(&update);
            // The save is the last part of a run.
            thread::sleep(whole_run.mul_f64((t - 94) as f64 / 17.0));
            child.kill().and_then(|()| child.wait()).unwrap();
            assert!([date(t - 1), date(t)].contains(&folder.last_date(model)));
            let start = std::time::Instant::now();
            folder.text(&update);
            whole_run = start.elapsed();
            assert_eq!(folder.last_date(model), date(t));
        }
    }
    let [text, binary] = FORMS.map(|model| Filter::load(folder.path(model)).unwrap().to_json());
    assert_eq!(text, binary);
}

#[test]
fn flags_drop_admit_and_select_the_series_of_a_saved_model() {
    let folder = Folder::new();
    folder.write("all.csv", &Vendor::new(6, 300).file(0..300));
    folder.text("fit all.csv --model multiscale --exclude S5 --end 2015-12-31 --save m.safetensors");
    let series = |arguments: &str| folder.json(arguments)["series"].to_string().replace(['"', '[', ']'], "");
    let update = "update --from m.safetensors --save m.safetensors";
    assert_eq!(series(&format!("{update} --drop S0")), "S1,S2,S3,S4");
    assert_eq!(series(&format!("{update} all.csv --drop S0 --admit --exclude S2")), "S1,S3,S4,S5");
    assert_eq!(series(&format!("{update} all.csv --columns S1,S3,S5")), "S1,S3,S5");
    assert!(
        folder.json("risk --from m.safetensors --historical --positions S5=1000000")["value_at_risk"].as_f64()
            > Some(1e4)
    );
    let covariance =
        |flags: &str| matrix(&folder.json(&format!("forecast --from m.safetensors{flags}"))["covariances"][0]);
    assert_eq!(covariance(" --columns S5,S1")[(0, 1)], covariance("")[(2, 0)]);
    assert_eq!(series("weights --from m.safetensors --exclude S3"), "S1,S5");
    folder.refuses(&format!("{update} --drop S9"), 1, "no series `S9`");
    folder.refuses(update, 2, "--drop");
    folder.refuses("risk --from m.safetensors --start 2015-06-01", 2, "--start");
}
