//! Hendrych (2015), Tables 9.3 to 9.12: how often five tests reject each fitted model.

use comove::Result;

use crate::{
    hendrych_designs::{DESIGNS, Estimator, Measures, Order, study},
    hendrych_tests::{Power, Rejections, TESTS, rejections},
    markdown,
    statistics::mean,
};

/// The printed shares, with the rows of each table in the order of the study's estimators.
const PRINTED: &str = include_str!("hendrych_rejections.csv");
const PRINTED_RUNS: f64 = 1000.0;
/// By chance, about one cell in 370 is this many standard errors from the printed one.
const FAR: f64 = 3.0;

type Outcomes = Vec<(Estimator, Measures<Rejections>)>;

/// The share of runs that reject, for one test, estimator and design.
struct Cell {
    ours: f64,
    printed: f64,
    runs: f64,
}

impl Cell {
    /// On the arcsine scale a share has the same variance whatever its size, also near 0 and 1.
    fn is_far(&self) -> bool {
        let gap = 2.0 * (self.ours.sqrt().asin() - self.printed.sqrt().asin());
        gap.abs() > FAR * (1.0 / self.runs + 1.0 / PRINTED_RUNS).sqrt()
    }
}

fn percents(ours: f64, printed: f64, far: usize) -> String {
    format!("{:.1} ({:.1}){}", 100.0 * ours, 100.0 * printed, "*".repeat(far))
}

fn printed_rows(table: &str) -> impl Iterator<Item = Vec<f64>> {
    let lines = PRINTED.lines().filter(move |line| line.split(',').next() == Some(table));
    lines.map(|line| line.split(',').skip(2).map(|share| share.parse().expect("a share is a number")).collect())
}

/// The cells of one table, by estimator and design.
fn cells(outcomes: &Outcomes, test: usize, table: &str) -> Vec<[Cell; DESIGNS]> {
    let cell = |runs: &[Rejections], printed: f64| {
        let rejected: Vec<f64> = runs.iter().map(|run| f64::from(run[test])).collect();
        Cell { ours: mean(&rejected), printed, runs: runs.len() as f64 }
    };
    let rows = outcomes.iter().zip(printed_rows(table));
    rows.map(|((_, designs), printed)| std::array::from_fn(|d| cell(&designs[d], printed[d]))).collect()
}

fn mean_of_designs(cells: &[Cell; DESIGNS]) -> String {
    let ours = mean(&cells.each_ref().map(|cell| cell.ours));
    let printed = mean(&cells.each_ref().map(|cell| cell.printed));
    percents(ours, printed, cells.iter().filter(|cell| cell.is_far()).count())
}

fn print_tables(outcomes: &Outcomes, tables: [&str; 5]) {
    let by_test: Vec<_> = (0..).zip(tables).map(|(test, table)| cells(outcomes, test, table)).collect();
    for (test, rows) in by_test.iter().enumerate() {
        println!("Table {}, {}:\n", tables[test], TESTS[test]);
        markdown::header(&["Model", "1", "2", "3", "4", "5"]);
        for ((estimator, _), row) in outcomes.iter().zip(rows) {
            markdown::row(estimator, row.iter().map(|cell| percents(cell.ours, cell.printed, cell.is_far().into())));
        }
        let far = rows.iter().flatten().filter(|cell| cell.is_far()).count();
        println!("\n{far} of {} cells have a star.\n", rows.len() * DESIGNS);
    }

    println!("The means of the designs:\n");
    markdown::header(&[&["Model"], &TESTS[..]].concat());
    for (k, (estimator, _)) in outcomes.iter().enumerate() {
        markdown::row(estimator, by_test.iter().map(|rows| mean_of_designs(&rows[k])));
    }
}

fn simulate(dates: usize, runs: u64, order: Order, power: Power) -> Result<Outcomes> {
    let mut outcomes = study(dates, runs, order, |_, path| rejections(path, power))?;
    outcomes.retain(|(estimator, _)| estimator.is_in_thesis());
    Ok(outcomes)
}

/// The procedure that the printed figures point to, which is not quite the one in the text.
fn inferred(dates: usize, runs: u64) -> Result<Outcomes> {
    let mut outcomes = simulate(dates, runs, Order::Reversed, Power::Fourth)?;
    // The tables of the two squares name these models' shocks by series, and the others' by place in the order.
    for (_, designs) in outcomes.iter_mut().filter(|(estimator, _)| estimator.is_direct()) {
        for [_, first_square, second_square, ..] in designs.iter_mut().flatten() {
            std::mem::swap(first_square, second_square);
        }
    }
    Ok(outcomes)
}

fn report(dates: usize, runs: u64, tables: [&str; 5]) -> Result<()> {
    println!("{runs} runs of {dates} dates. A star marks a design more than {FAR} standard errors from the thesis.");
    println!("\n### As written\n");
    print_tables(&simulate(dates, runs, Order::Written, Power::Second)?, tables);
    println!("\n### As inferred\n");
    print_tables(&inferred(dates, runs)?, tables);
    Ok(())
}

pub fn short() -> Result<()> {
    report(1000, 400, ["9.3", "9.5", "9.7", "9.9", "9.11"])
}

pub fn long() -> Result<()> {
    report(5000, 300, ["9.4", "9.6", "9.8", "9.10", "9.12"])
}
