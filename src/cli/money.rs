//! The flag that says what returns mean in money, and how money is shown.

use clap::Args;

use crate::{portfolio::Scale, text::number};

#[derive(Args)]
pub struct Scaling {
    /// What returns that are read as given are: fraction (0.01 is 1%), percent, log, log-percent or difference
    #[arg(long, value_name = "SCALE", help_heading = None::<&str>)]
    pub scale: Option<Scale>,
}

/// An amount in whole units with its thousands set apart, or with four digits if it is small.
pub fn money(amount: f64) -> String {
    if !(1e3..1e18).contains(&amount.abs()) {
        return number(amount, 4);
    }
    let digits: Vec<char> = format!("{:.0}", amount.abs()).chars().collect();
    let groups: Vec<String> = digits.rchunks(3).rev().map(String::from_iter).collect();
    format!("{}{}", if amount < 0.0 { "-" } else { "" }, groups.join(","))
}
