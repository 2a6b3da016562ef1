//! What the user says is missing.

use super::number;
use crate::data::Decimal;

pub(crate) struct Marks {
    pub words: Vec<String>,
    pub numbers: Vec<f64>,
}

impl Marks {
    pub fn new(marks: Vec<String>) -> Self {
        let value =
            |mark: &String| number::number(mark, Decimal::Point).or_else(|| number::number(mark, Decimal::Comma));
        let numbers = marks.iter().filter_map(value).collect();
        Self { numbers, words: marks.into_iter().filter(|mark| value(mark).is_none()).collect() }
    }
}
