//! Reruns the tables in `docs/papers.md` and `docs/validation.md`, and prints them as Markdown.
//!
//! `cargo run --release --example reproduce` runs them all. Name some to run only those.

mod adavol;
mod hendrych_correlations;
mod hendrych_designs;
mod hendrych_ewma;
mod hendrych_garch;
mod hendrych_rejections;
mod hendrych_tests;
mod markdown;
mod shrinkage;
mod size_and_power;
mod statistics;
mod tagore;
mod tagore_asymptotics;
mod tagore_causes;
mod tagore_cycles;

use std::process::ExitCode;

type Table = fn() -> comove::Result<()>;

const TABLES: &[(&str, Table)] = &[
    ("hendrych-6", hendrych_garch::run),
    ("hendrych-gjr", hendrych_garch::gjr),
    ("hendrych-arch", hendrych_garch::arch),
    ("hendrych-ewma", hendrych_ewma::run),
    ("hendrych-9.1", hendrych_correlations::short),
    ("hendrych-9.2", hendrych_correlations::long),
    ("hendrych-9.3", hendrych_rejections::short),
    ("hendrych-9.4", hendrych_rejections::long),
    ("hendrych-9.16", hendrych_correlations::exchange_rates),
    ("shrinkage", shrinkage::run),
    ("tagore-3", tagore::run),
    ("tagore-causes", tagore_causes::run),
    ("sv-methods", tagore::compare_methods),
    ("adavol", adavol::run),
    ("size", size_and_power::size),
    ("size-many-series", size_and_power::size_with_many_series),
    ("between-models", size_and_power::tests_between_models),
    ("size-and-power", size_and_power::run),
];

fn main() -> ExitCode {
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    let names: Vec<&str> = TABLES.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no table {unknown:?}. Choose from {}.", names.join(", "));
        return ExitCode::from(2);
    }
    for (name, run) in TABLES.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|w| w == name)) {
        println!("## {name}\n");
        if let Err(error) = run() {
            eprintln!("{name}: {error}");
            return ExitCode::FAILURE;
        }
        println!();
    }
    ExitCode::SUCCESS
}
