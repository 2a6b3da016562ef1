//! Shows what comove makes of your files: `cargo run --release --example read_files -- prices.csv`.

use std::{env, process::ExitCode, time::Instant};

use comove::data::Reader;

fn main() -> ExitCode {
    let started = Instant::now();
    match Reader::new().read(env::args_os().skip(1)) {
        Ok(reading) => {
            let elapsed = started.elapsed();
            println!("{}", reading.summary);
            reading.warnings.iter().for_each(|warning| println!("warning: {warning}"));
            println!("Took {:.6} s.", elapsed.as_secs_f64());
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
