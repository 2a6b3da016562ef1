//! Standard output, standard error and output files.

use std::{
    fmt::Display,
    fs,
    io::{self, BufWriter, StdoutLock, Write},
    path::{Path, PathBuf},
};

use faer::MatRef;
use serde::Serialize;

use super::failure::{Failure, Outcome, unless_closed};
use crate::{
    Filter,
    export::records::About,
    message::spelt,
    storage::{Place, write_atomically},
    text::{Table, printable},
};

/// Most results fit in this, and so take one system call.
const BUFFER: usize = 1 << 16;
/// A thousand series can bring a thousand warnings, which would bury everything else.
const MOST_WARNINGS: usize = 12;

/// The keys of two results in one object.
pub struct Both<A, B>(pub A, pub B);

impl<A: Serialize, B: Serialize> Serialize for Both<A, B> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Flat<A, B> {
            #[serde(flatten)]
            first: A,
            #[serde(flatten)]
            second: B,
        }
        Flat { first: &self.0, second: &self.1 }.serialize(serializer)
    }
}

/// Where results go.
pub struct Output {
    pub stdout: BufWriter<StdoutLock<'static>>,
    pub wants_json: bool,
    /// Whether every search behind the result converged.
    pub converged: bool,
    /// The warnings of the data and of the fit, for a report.
    pub warned: Vec<String>,
}

impl Output {
    pub fn new(wants_json: bool) -> Self {
        Self {
            stdout: BufWriter::with_capacity(BUFFER, io::stdout().lock()),
            wants_json,
            converged: true,
            warned: Vec::new(),
        }
    }

    /// The type of the result is erased, so that one serialiser serves every command.
    pub fn json(&mut self, result: &dyn erased_serde::Serialize) -> Outcome {
        serde_json::to_writer(&mut self.stdout, result).map_err(io::Error::from)?;
        self.print("\n")
    }

    /// The same, after the keys that say which model it comes from.
    pub fn json_about(&mut self, filter: &Filter, result: &dyn erased_serde::Serialize) -> Outcome {
        self.json(&Both(About::new(filter), result))
    }

    /// Prints text that is already safe for a terminal.
    pub fn print(&mut self, text: impl Display) -> Outcome {
        Ok(write!(self.stdout, "{text}")?)
    }

    /// One labelled line, aligned with those of a fit.
    pub fn line(&mut self, label: &str, value: impl Display) -> Outcome {
        self.print(format_args!("{label:<15} {}\n", printable(&value.to_string())))
    }

    pub fn table(&mut self, table: &Table) -> Outcome {
        self.print(format_args!("\n{table}"))
    }

    pub fn square(&mut self, title: &str, series: &[String], values: MatRef<'_, f64>) -> Outcome {
        self.table(&Table::of_numbers(title, series, series, values))
    }

    pub fn finish(&mut self) -> Outcome {
        Ok(self.stdout.flush()?)
    }
}

/// Writes to stderr. A closed stderr is no reason to withhold the result, so errors are ignored.
pub fn note(message: impl Display) {
    let lines: String = spelt(&message.to_string()).lines().map(|line| printable(line) + "\n").collect();
    let _ = io::stderr().write_all(lines.as_bytes());
}

/// Writes warnings to stderr. Of a long list it keeps both ends, since those about the whole model stand there.
pub fn warn(warnings: &[impl Display]) {
    let hidden =
        if warnings.len() > MOST_WARNINGS { MOST_WARNINGS / 2..warnings.len() - MOST_WARNINGS / 2 } else { 0..0 };
    for (k, warning) in warnings.iter().enumerate() {
        if !hidden.contains(&k) {
            note(format_args!("warning: {warning}"));
        } else if k == hidden.start {
            note(format_args!("warning: {} more are left out here. `fit --json` lists them all.", hidden.len()));
        }
    }
}

/// Writes a text file, whole or not at all.
pub fn write_text(path: &Path, text: &str) -> Outcome {
    unless_closed(write_atomically(path, &mut |file| file.write_all(text.as_bytes())))
}

/// The flag of an output file, and its path if it was given.
pub type Target<'a> = (&'static str, &'a Option<PathBuf>);

/// The usual file systems of Windows and macOS do not tell upper from lower case.
const IGNORES_CASE: bool = cfg!(any(windows, target_os = "macos"));

fn is_same_name(one: &Path, other: &Path, ignores_case: bool) -> bool {
    let folded = |path: &Path| path.to_string_lossy().to_lowercase();
    one == other || (ignores_case && folded(one) == folded(other))
}

/// Refuses, before any work is done, outputs that would replace an input or each other, or that have no folder.
pub fn check_targets(inputs: &[&Path], targets: &[Target]) -> Outcome {
    let streams = [("/dev/stdout", "standard output"), ("/dev/stderr", "standard error")];
    let mut taken: Vec<(PathBuf, &str)> =
        streams.iter().filter_map(|(stream, name)| Some((fs::canonicalize(stream).ok()?, *name))).collect();
    for (flag, path) in targets.iter().filter_map(|(flag, path)| Some((*flag, path.as_deref()?))) {
        let refuse = |problem: &str| Err(Failure::Input(format!("{flag} {}: {problem}", path.display())));
        if path == Path::new("-") || path.is_dir() {
            return refuse("this is not a file. Give the name of one.");
        }
        let source =
            |input: &Path| fs::canonicalize(if input == Path::new("-") { Path::new("/dev/stdin") } else { input });
        let is_input = |file: &Path| inputs.iter().any(|input| source(input).is_ok_and(|input| input == file));
        if fs::canonicalize(path).is_ok_and(|file| file.is_file() && is_input(&file)) {
            return refuse("this is also an input, and would be lost. Choose another name.");
        }
        let place = match Place::of(path) {
            Ok(Place::File(place)) => place,
            // Nothing is replaced by writing to a device, a pipe or an open descriptor.
            Ok(_) => continue,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return refuse("its folder does not exist. Create it first.");
            }
            Err(error) => return refuse(&format!("{error}.")),
        };
        if let Some((_, other)) = taken.iter().find(|(known, _)| is_same_name(known, &place, IGNORES_CASE)) {
            return refuse(&format!("{other} writes this file too. Choose another name."));
        }
        taken.push((place, flag));
    }
    Ok(())
}

#[test]
fn names_that_differ_in_case_are_one_file_where_case_is_ignored() {
    let [one, other] = ["out/Zürich.csv", "OUT/ZÜRICH.CSV"].map(Path::new);
    assert!(is_same_name(one, other, true) && !is_same_name(one, other, false));
}
