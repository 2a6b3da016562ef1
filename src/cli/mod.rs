//! The `comove` command line.

mod annual;
mod commands;
mod failure;
mod future;
mod input;
mod lists;
mod output;
mod paths;
mod progress;
mod source;

use std::ffi::OsString;

use clap::{Parser, value_parser};

use commands::Command;
use failure::{Failure, Outcome};
use output::Output;

/// Far more threads than any machine has cores, and far fewer than would exhaust it.
const MAX_THREADS: i64 = 1024;

/// Covariance models for asset returns: from a price file to forecasts, weights, hedges and risk.
#[derive(Parser)]
#[command(version, after_help = "Try: comove fit --demo")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print JSON in place of tables
    #[arg(long, global = true, display_order = 100)]
    json: bool,
    /// The number of threads, which does not change the results [default: one per core]
    #[arg(long, global = true, display_order = 100, value_name = "N", value_parser = value_parser!(u16).range(1..=MAX_THREADS))]
    threads: Option<u16>,
}

/// An option of the library as the command line has it.
fn flag(name: &str, value: Option<&str>) -> String {
    format!("--{}{}", name.replace('_', "-"), value.map_or(String::new(), |value| format!(" {value}")))
}

fn execute(arguments: Arguments, out: &mut Output) -> Outcome {
    // Without the flag, the pool starts only if some work is large enough to need it.
    if let Some(threads) = arguments.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).use_current_thread().build_global();
        pool.map_err(|error| Failure::Input(format!("{threads} threads could not start: {error}. Ask for fewer.")))?;
    }
    arguments.command.run(out)?;
    out.finish()
}

/// Runs one command, and returns its exit status. The first argument is the name of the program.
///
/// Unlike the rest of the library, this writes to standard output and standard error. It never ends the process.
/// `--threads` sets up rayon's global pool, so a process can use that flag only before any other parallel work.
///
/// ```
/// assert_eq!(comove::cli::run(["comove", "fit", "--demo", "--model", "ewma"].map(Into::into)), 0);
/// ```
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    crate::message::with_spelling(flag, || status_of(arguments.into_iter().collect()))
}

fn status_of(arguments: Vec<OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        // Help and the version come this way too, with the status 0.
        Err(message) => {
            let _ = message.print();
            return message.exit_code() as u8;
        }
    };
    let mut out = Output::new(arguments.json);
    let (status, message) = match execute(arguments, &mut out) {
        Ok(()) if out.converged => return 0,
        Ok(()) => return 3,
        Err(Failure::ClosedPipe) => return 0,
        Err(Failure::Usage(message)) => (2, message),
        Err(Failure::Input(message)) => (1, message),
        Err(Failure::Write(error)) => (1, format!("the output could not be written: {error}")),
    };
    // Rows that came before the fault are results too. If they cannot be written, the first fault is the one to tell.
    drop(out);
    output::note(format_args!("error: {message}"));
    status
}
