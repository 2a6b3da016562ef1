//! A number as people write it.

use crate::data::Decimal;
use crate::read::cells::number;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Figure {
    /// A percentage is a share here.
    pub value: f64,
    pub is_percentage: bool,
    /// Empty if none was written.
    pub currency: String,
}

impl Figure {
    pub fn parse(cell: &str, mark: Decimal) -> Option<Self> {
        let value = number::number(cell, mark)?;
        let is_percentage = cell.contains('%');
        let is_decoration = |c: char| c.is_numeric() || c.is_whitespace() || "+-−–.,'’()%＋－．，（）".contains(c);
        let is_bare = cell.replace(',', ".").parse::<f64>().is_ok();
        let currency = if is_bare { String::new() } else { cell.replace(is_decoration, "") };
        Some(Self { value: if is_percentage { value / 100.0 } else { value }, is_percentage, currency })
    }
}

/// One amount of money, which may have thousands separators and a currency.
#[cfg(feature = "cli")]
pub(crate) fn amount(text: &str) -> Result<f64, &'static str> {
    let figure = Figure::parse(text, Decimal::Point).filter(|figure| !figure.is_percentage);
    figure.map(|figure| figure.value).ok_or("write an amount such as 2500000 or 2,500,000")
}

/// A share of wealth, which may be in percent.
#[cfg(feature = "cli")]
pub(crate) fn share(text: &str) -> Result<f64, &'static str> {
    let (digits, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    digits.trim().parse::<f64>().map(|x| x / whole).map_err(|_| "write a share such as 0.4 or 40%")
}
