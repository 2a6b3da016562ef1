//! A quadratic programme in the form that the active-set method takes: a range for each weight, and a few rows.

use faer::Mat;

use crate::numeric::linalg::dot;

/// A function of the weights that is linear between the kinks of each.
#[derive(Clone, Debug)]
pub(super) enum Form {
    /// `sum(factor * weight)`
    Linear(Vec<f64>),
    /// `sum(|weight - point|)`
    Distance(Vec<f64>),
}

/// The lowest and the highest value. Either may be infinite.
pub(super) type Range = (f64, f64);

impl Form {
    pub fn value(&self, weights: &[f64]) -> f64 {
        match self {
            Self::Linear(factors) => dot(factors, weights),
            Self::Distance(point) => point.iter().zip(weights).map(|(mark, weight)| (weight - mark).abs()).sum(),
        }
    }

    /// The size that its terms could have, against which a miss is measured.
    pub fn size(&self, weights: &[f64]) -> f64 {
        match self {
            Self::Linear(factors) => {
                let largest = factors.iter().fold(0.0, |largest: f64, factor| largest.max(factor.abs()));
                largest * weights.iter().map(|weight| weight.abs()).sum::<f64>()
            }
            Self::Distance(point) => point.iter().zip(weights).map(|(mark, weight)| mark.abs() + weight.abs()).sum(),
        }
    }

    /// Its derivative by weight `i`, within a range that holds no kink.
    pub fn slope(&self, i: usize, (lowest, _): Range) -> f64 {
        match self {
            Self::Linear(factors) => factors[i],
            Self::Distance(point) if lowest >= point[i] => 1.0,
            Self::Distance(_) => -1.0,
        }
    }
}

/// Minimise `w' H w / 2` plus the priced forms, with each weight and each row within its range.
pub(super) struct StandardForm<'a> {
    pub matrix: &'a Mat<f64>,
    pub priced: Vec<(f64, Form)>,
    pub bounds: Vec<Range>,
    pub rows: Vec<(Form, Range)>,
}

impl StandardForm<'_> {
    /// The points from which distances are measured.
    pub fn kinks(&self) -> impl Iterator<Item = &[f64]> {
        let forms = self.priced.iter().map(|pair| &pair.1).chain(self.rows.iter().map(|pair| &pair.0));
        forms.filter_map(|form| if let Form::Distance(point) = form { Some(&point[..]) } else { None })
    }

    /// The ranges from a weight down and up to its next kink or bound. They are empty on that bound.
    pub fn sides(&self, i: usize, weight: f64) -> [Range; 2] {
        let (lowest, highest) = self.bounds[i];
        let marks = || self.kinks().map(|point| point[i]);
        let below = marks().filter(|&mark| mark < weight).fold(lowest, f64::max);
        let above = marks().filter(|&mark| mark > weight).fold(highest, f64::min);
        [(below, weight), (weight, above)]
    }

    /// The range around a weight that holds no kink, unless it stands on a kink or a bound.
    pub fn piece_around(&self, i: usize, weight: f64) -> Option<Range> {
        let [(below, _), (_, above)] = self.sides(i, weight);
        (below < weight && weight < above && self.kinks().all(|point| point[i] != weight)).then_some((below, above))
    }

    /// The derivative of the priced forms by weight `i`, within a range that holds no kink.
    pub fn price(&self, i: usize, piece: Range) -> f64 {
        self.priced.iter().map(|(price, form)| price * form.slope(i, piece)).sum()
    }
}
