//! What a value in a file can be, by its unit.

use crate::{Error, Result, data::Unit};

/// The value that means "no change" among returns. Prices and levels have none.
pub(crate) fn unchanged(unit: Unit) -> Option<f64> {
    match unit {
        Unit::LogPercent | Unit::Difference => None,
        Unit::AsGiven => Some(0.0),
        Unit::GrossLessOne => Some(1.0),
    }
}

/// Refuses a value from which no return can be taken.
#[inline]
pub(crate) fn check_price(unit: Unit, price: f64) -> Result<()> {
    if unit == Unit::LogPercent && price <= 0.0 {
        return Err(Error::data(format!(
            "the price {price} is not positive, so it has no log return. Use ‹missing={price}› if it is a mistake, or ‹input=levels› for differences."
        )));
    }
    Ok(())
}
