//! How some parameters make one coefficient of the recursion.

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::numeric::{
    linalg::{lower, packed, triangle},
    recursion::Operator,
    search::factored,
};

/// What a coefficient tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Span {
    /// One weight for the whole matrix.
    Scalar,
    /// A weight for each element.
    Diagonal,
    /// A weight for each element on each other element.
    Full,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Structure {
    pub span: Span,
    /// With `Some(k)`, the weights are linear in `V V'`, and the parameters are the `k` columns of a lower trapezoidal
    /// `V`. That keeps `H` positive definite. A column is one of BEKK's terms: a number, the diagonal of a matrix, or
    /// a matrix row by row. With `None`, the parameters are the weights themselves.
    pub terms: Option<usize>,
}

impl Structure {
    pub const fn squared(span: Span, terms: usize) -> Self {
        Self { span, terms: Some(terms) }
    }

    pub const fn linear(span: Span) -> Self {
        Self { span, terms: None }
    }

    /// The number of rows of `V`.
    pub fn length(self, n: usize) -> usize {
        match self.span {
            Span::Scalar => 1,
            Span::Diagonal => n,
            Span::Full => n * n,
        }
    }

    pub fn size(self, n: usize) -> usize {
        match (self.terms, self.span) {
            (Some(k), _) => (0..k).map(|term| self.length(n).saturating_sub(term)).sum(),
            (None, Span::Scalar) => 1,
            (None, Span::Diagonal) => triangle(n),
            (None, Span::Full) => triangle(n).pow(2),
        }
    }

    /// The row and column of each parameter: in `V`, or else in the weights.
    pub fn cells(self, n: usize) -> Vec<(usize, usize)> {
        match (self.terms, self.span) {
            (Some(k), _) => factored::cells(self.length(n), k),
            (None, Span::Scalar) => vec![(0, 0)],
            (None, Span::Diagonal) => lower(n).collect(),
            (None, Span::Full) => (0..triangle(n)).flat_map(|j| (0..triangle(n)).map(move |i| (i, j))).collect(),
        }
    }

    /// `V`
    pub fn factor(self, n: usize, x: &[f64]) -> Mat<f64> {
        let mut v = Mat::zeros(self.length(n), self.terms.unwrap_or(0));
        self.cells(n).into_iter().zip(x).for_each(|(cell, &x)| v[cell] = x);
        v
    }

    pub fn flatten(self, n: usize, v: &Mat<f64>) -> Vec<f64> {
        self.cells(n).into_iter().map(|cell| v[cell]).collect()
    }

    pub fn operator(self, n: usize, x: &[f64]) -> Operator {
        let m = triangle(n);
        if self.terms.is_none() {
            return match self.span {
                Span::Scalar => Operator::Elementwise(vec![x[0]; m]),
                Span::Diagonal => Operator::Elementwise(x.into()),
                Span::Full => Operator::Dense(Mat::from_fn(m, m, |i, j| x[j * m + i])),
            };
        }
        let v = self.factor(n, x);
        let square = |a: usize, b: usize| (0..v.ncols()).map(|k| v[(a, k)] * v[(b, k)]).sum::<f64>();
        match self.span {
            Span::Scalar => Operator::Elementwise(vec![square(0, 0); m]),
            Span::Diagonal => Operator::Elementwise(lower(n).map(|(i, j)| square(i, j)).collect()),
            Span::Full => {
                let mut weights = Mat::zeros(m, m);
                each_product(n, |element, (a, b)| weights[element] += square(a, b));
                Operator::Dense(weights)
            }
        }
    }

    /// Shows each product of two parameters that adds to a weight, with the elements that this weight leads to and from.
    pub fn each_term(self, n: usize, mut visit: impl FnMut((usize, usize), [usize; 2])) {
        let cells = self.cells(n);
        let place =
            |cell: (usize, usize)| cells.binary_search_by_key(&(cell.1, cell.0), |&(row, term)| (term, row)).ok();
        let mut visit_rows = |element: (usize, usize), (a, b): (usize, usize)| {
            let pairs = (0..self.terms.unwrap_or(0)).filter_map(|term| Some([place((a, term))?, place((b, term))?]));
            pairs.for_each(|pair| visit(element, pair));
        };
        match self.span {
            Span::Scalar => (0..triangle(n)).for_each(|e| visit_rows((e, e), (0, 0))),
            Span::Diagonal => lower(n).enumerate().for_each(|(e, rows)| visit_rows((e, e), rows)),
            Span::Full => each_product(n, visit_rows),
        }
    }

    /// The symmetric derivative in `V V'` of a loss whose derivative in the weights is `slopes`.
    pub fn in_square(self, n: usize, slopes: &Operator) -> Mat<f64> {
        let mut sums = Mat::<f64>::zeros(self.length(n), self.length(n));
        match self.span {
            Span::Scalar => sums[(0, 0)] = slopes.values().iter().sum(),
            Span::Diagonal => lower(n).enumerate().for_each(|(e, cell)| sums[cell] = slopes.at(e, e)),
            Span::Full => each_product(n, |(row, column), cell| sums[cell] += slopes.at(row, column)),
        }
        Mat::from_fn(sums.nrows(), sums.ncols(), |i, j| 0.5 * (sums[(i, j)] + sums[(j, i)]))
    }

    /// The derivative in the parameters.
    pub fn gradient(self, n: usize, x: &[f64], slopes: &Operator) -> Vec<f64> {
        match (self.terms, self.span) {
            (None, Span::Scalar) => vec![slopes.values().iter().sum()],
            (None, _) => slopes.values(),
            _ => factored::gradient(&self.in_square(n, slopes), &self.factor(n, x), &self.cells(n)),
        }
    }

    /// Makes the first parameter of each term positive, which changes no weight.
    pub fn fix_signs(self, n: usize, x: &mut [f64]) {
        if self.terms.is_some() {
            let v = self.factor(n, x);
            self.cells(n).into_iter().zip(x).filter(|((_, k), _)| v[(*k, *k)] < 0.0).for_each(|(_, x)| *x = -*x);
        }
    }

    /// The parameters that give the same weights as `x` does in a shape that this one nests. New terms are `spare`
    /// times a pattern: at zero they would be stuck on a saddle.
    pub fn embed(self, n: usize, from: Self, x: &[f64], spare: f64) -> Vec<f64> {
        let Some(terms) = self.terms else {
            let weights = from.operator(n, x);
            let cells = self.cells(n).into_iter();
            let on_diagonal = |(i, j): (usize, usize)| weights.at(packed(i, j), packed(i, j));
            return cells
                .map(|cell| if self.span == Span::Full { weights.at(cell.0, cell.1) } else { on_diagonal(cell) })
                .collect();
        };
        let old = from.factor(n, x);
        let value = |row: usize, term: usize| {
            let series = if self.span == Span::Full { Some(row / n).filter(|i| *i == row % n) } else { Some(row) };
            match series {
                _ if term >= old.ncols() => {
                    spare * f64::from(row == term || (self.span == Span::Full && series.is_some()))
                }
                _ if from.span == self.span => old[(row, term)],
                Some(i) => old[(i.min(old.nrows() - 1), term)],
                None => 0.0,
            }
        };
        self.flatten(n, &Mat::from_fn(self.length(n), terms, value))
    }
}

/// Shows each term of `A' X A`: the elements of the result and of `X` that it links, and the two elements of `A`.
fn each_product(n: usize, mut visit: impl FnMut((usize, usize), (usize, usize))) {
    for (row, (i, j)) in lower(n).enumerate() {
        for k in 0..n {
            (0..n).for_each(|l| visit((row, packed(k, l)), (k * n + i, l * n + j)));
        }
    }
}
