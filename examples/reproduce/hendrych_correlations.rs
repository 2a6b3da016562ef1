//! Hendrych (2015), Tables 9.1, 9.2 and 9.16.

use comove::Result;

use crate::{
    hendrych_designs::{DESIGNS, Order, Path, Run, study},
    markdown,
    statistics::mean,
};

/// The thesis's errors in thousandths, in the order of the study's estimators.
type Printed = [[u32; 5]; 11];

#[rustfmt::skip]
const SHORT: Printed = [
    [60, 475, 463, 59, 286], [104, 206, 443, 72, 158], [73, 169, 309, 71, 153], [93, 179, 318, 91, 164],
    [19, 446, 446, 200, 251], [20, 170, 446, 60, 163], [24, 168, 299, 60, 153],
    [90, 167, 313, 77, 158], [75, 109, 233, 67, 123], [76, 167, 295, 73, 148], [77, 110, 234, 68, 124],
];

#[rustfmt::skip]
const LONG: Printed = [
    [60, 476, 463, 43, 290], [104, 199, 444, 67, 164], [75, 169, 308, 63, 156], [81, 174, 315, 87, 164],
    [9, 446, 445, 200, 250], [9, 166, 445, 38, 165], [11, 164, 297, 38, 155],
    [78, 165, 309, 63, 158], [71, 107, 228, 59, 124], [70, 163, 289, 61, 146], [72, 108, 227, 59, 124],
];

/// The mean absolute error of the fitted correlation.
fn error(run: &Run, path: &Path) -> Result<f64> {
    let fitted = path.covariances.iter().map(|h| h[(0, 1)] / (h[(0, 0)] * h[(1, 1)]).sqrt());
    let misses: Vec<f64> = fitted.zip(&run.correlations).map(|(fitted, truth)| (fitted - truth).abs()).collect();
    Ok(mean(&misses))
}

fn table(dates: usize, runs: u64, printed: Printed) -> Result<()> {
    let errors = study(dates, runs, Order::Written, error)?;
    let mut printed = printed.into_iter();
    println!("{runs} runs of {dates} dates:\n");
    markdown::header(&["Model", "1", "2", "3", "4", "5"]);
    for (estimator, designs) in errors {
        let theirs = if estimator.is_in_thesis() { printed.next() } else { None };
        let cell = |d: usize| {
            format!("{:.3}{}", mean(&designs[d]), theirs.map_or(String::new(), |row| format!(" (0.{:03})", row[d])))
        };
        markdown::row(estimator, (0..DESIGNS).map(cell));
    }
    Ok(())
}

pub fn short() -> Result<()> {
    table(1000, 100, SHORT)
}

pub fn long() -> Result<()> {
    table(5000, 20, LONG)
}

pub fn exchange_rates() -> Result<()> {
    const PRINTED: [[f64; 3]; 6] = [
        [0.00652, 0.45502, 7.64032],
        [0.00599, 0.73601, 11.40755],
        [0.00537, 0.85576, 10.86120],
        [0.00507, 0.33814, 6.85313],
        [0.00424, 0.23366, 6.41883],
        [0.00394, 0.08058, 9.02455],
    ];
    let returns = comove::datasets::exchange_rates();
    println!("| Series | Standard deviation | Skewness | Kurtosis |\n|---|---|---|---|");
    for (i, (name, printed)) in returns.series().iter().zip(PRINTED).enumerate() {
        let x = returns.column(i);
        let dates = returns.observations() as f64;
        let mean = x.iter().sum::<f64>() / dates;
        let moment = |power: i32| x.iter().map(|x| ((x - mean) / 100.0).powi(power)).sum::<f64>() / dates;
        let ours = [
            (moment(2) * dates / (dates - 1.0)).sqrt(),
            moment(3) / moment(2).powf(1.5),
            moment(4) / moment(2).powi(2),
        ];
        println!("| {name} | {} |", [0, 1, 2].map(|k| format!("{:.5} ({:.5})", ours[k], printed[k])).join(" | "));
    }
    Ok(())
}
