//! Where each coefficient sits in the vector of parameters, what it is called, and what its unit is.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::structure::{Span, Structure};
use crate::{
    family::Name,
    numeric::{
        inference::parameter::lagged,
        linalg::{self, lower},
        recursion::{Recursion, expected_falls},
    },
};

/// The parameters are those of the intercept, then each lag of the news, the falls and the memory.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub n: usize,
    /// `None` if the intercept follows from a target.
    pub intercept: Option<Structure>,
    pub shape: Structure,
    pub p: usize,
    pub q: usize,
    pub asymmetric: bool,
}

/// The parameters of one coefficient.
pub(crate) struct Block {
    /// `C` or `W` for the intercept, and else `A`, `G` or `B`.
    pub symbol: &'static str,
    pub lag: usize,
    pub shape: Structure,
    pub range: Range<usize>,
}

impl Block {
    pub fn is_intercept(&self) -> bool {
        matches!(self.symbol, "C" | "W")
    }
}

impl Layout {
    pub fn blocks(&self) -> Vec<Block> {
        let intercept = self.intercept.map(|shape| (if shape.terms.is_some() { "C" } else { "W" }, 0, shape));
        let counts = [("A", self.p), ("G", if self.asymmetric { self.p } else { 0 }), ("B", self.q)];
        let lags = counts.into_iter().flat_map(|(symbol, count)| (0..count).map(move |lag| (symbol, lag, self.shape)));
        let mut end = 0;
        let block = |(symbol, lag, shape): (_, _, Structure)| {
            let start = end;
            end += shape.size(self.n);
            Block { symbol, lag, shape, range: start..end }
        };
        intercept.into_iter().chain(lags).map(block).collect()
    }

    pub fn size(&self) -> usize {
        self.blocks().last().map_or(0, |block| block.range.end)
    }

    /// The model of the series at these positions, unless each element is moved by the others.
    pub fn select(&self, x: &[f64], picks: &[usize]) -> Option<(Self, Vec<f64>)> {
        let n = picks.len();
        let narrowed =
            |shape: Structure| Structure { terms: shape.terms.map(|terms| terms.min(shape.length(n))), ..shape };
        let mut parameters = Vec::new();
        for Block { shape, range, .. } in self.blocks() {
            match (shape.span, shape.terms) {
                (Span::Full, _) => return None,
                (Span::Scalar, _) => parameters.extend(&x[range]),
                (Span::Diagonal, None) => parameters.extend(linalg::select_packed(&x[range], picks)),
                (Span::Diagonal, Some(terms)) => {
                    let factor = shape.factor(self.n, &x[range]);
                    let rows =
                        faer::Mat::from_fn(n.max(terms), terms, |a, k| picks.get(a).map_or(0.0, |&i| factor[(i, k)]));
                    let mut own = narrowed(shape).flatten(n, &linalg::lower_trapezoid(rows));
                    narrowed(shape).fix_signs(n, &mut own);
                    parameters.extend(own);
                }
            }
        }
        Some((Self { n, intercept: self.intercept.map(narrowed), shape: narrowed(self.shape), ..*self }, parameters))
    }

    /// The parameters of each column of each factored coefficient.
    pub fn terms(&self) -> Vec<Vec<usize>> {
        let mut terms = Vec::new();
        for Block { shape, range, .. } in self.blocks() {
            let cells = shape.cells(self.n);
            let of_term =
                |k: usize| range.clone().zip(&cells).filter(|(_, cell)| cell.1 == k).map(|(j, _)| j).collect();
            terms.extend((0..shape.terms.unwrap_or(0)).map(of_term));
        }
        terms
    }

    pub fn recursion(&self, x: &[f64], target: &[f64]) -> Recursion {
        let mut recursion = Recursion::default();
        for Block { symbol, shape, range, .. } in self.blocks() {
            let operator = shape.operator(self.n, &x[range]);
            match symbol {
                "A" => recursion.news.push(operator),
                "G" => recursion.falls.push(operator),
                "B" => recursion.memory.push(operator),
                _ => recursion.intercept = operator.values(),
            }
        }
        if self.intercept.is_none() {
            let falls = if self.asymmetric { expected_falls(target) } else { Vec::new() };
            recursion.intercept = recursion.targeted_intercept(target, &falls);
        }
        recursion
    }

    /// The parameters for the same model as `x` is in a layout that this one nests.
    pub fn embed(&self, from: &Self, x: &[f64], spare: f64) -> Vec<f64> {
        let pairs = self.blocks().into_iter().zip(from.blocks());
        pairs.flat_map(|(new, old)| new.shape.embed(self.n, old.shape, &x[old.range], spare)).collect()
    }

    /// Parameters with about the weights that `x` gives in the linear form of this layout.
    pub fn unsquare(&self, from: &Self, x: &[f64]) -> Option<Vec<f64>> {
        /// Keeps a factor off the saddle at zero.
        const LIFT: f64 = 1e-7;
        let mut out = Vec::new();
        for (new, old) in self.blocks().into_iter().zip(from.blocks()) {
            if new.shape == old.shape {
                out.extend(&x[old.range]);
                continue;
            }
            let mut square = linalg::unpack(&x[old.range]);
            (0..square.nrows()).for_each(|i| square[(i, i)] += LIFT);
            out.extend(new.shape.flatten(self.n, &linalg::cholesky(square.as_ref())?));
        }
        Some(out)
    }

    /// What multiplies each parameter when each series is multiplied by its `scale`.
    pub fn units(&self, scale: &[f64]) -> Vec<f64> {
        let n = self.n;
        let products: Vec<f64> = lower(n).map(|(i, j)| scale[i] * scale[j]).collect();
        let mut units = Vec::new();
        for block in self.blocks() {
            units.extend(block.shape.cells(n).into_iter().map(|(i, j)| match (block.symbol, block.shape) {
                ("C", _) => scale[i],
                ("W", _) => scale[i] * scale[j],
                (_, Structure { span: Span::Full, terms: Some(_) }) => scale[i % n] / scale[i / n],
                (_, Structure { span: Span::Full, terms: None }) => products[i] / products[j],
                _ => 1.0,
            }));
        }
        units
    }

    /// Shows the name of each parameter, in order.
    pub fn each_name(&self, series: &[String], mut visit: impl FnMut(Name)) {
        let n = self.n;
        let pairs = if self.shape == Structure::linear(Span::Full) { lower(n).collect() } else { Vec::new() };
        let pairs: Vec<String> = pairs.into_iter().map(|(i, j)| format!("{}*{}", series[i], series[j])).collect();
        for block in self.blocks() {
            let symbol = lagged(block.symbol, block.lag);
            for (i, j) in block.shape.cells(n) {
                let of_term = if j == 0 { symbol.clone() } else { format!("{symbol}_{}", j + 1) };
                match (block.shape.span, block.shape.terms) {
                    _ if block.is_intercept() => visit(Name::Cell(&symbol, &series[i], &series[j])),
                    (Span::Scalar, _) => visit(Name::Plain(&symbol.to_lowercase())),
                    (Span::Diagonal, Some(_)) => visit(Name::Of(&series[i], &of_term.to_lowercase())),
                    (Span::Diagonal, None) => visit(Name::Cell(&symbol, &series[i], &series[j])),
                    (Span::Full, Some(_)) => visit(Name::Cell(&of_term, &series[i / n], &series[i % n])),
                    (Span::Full, None) => visit(Name::Cell(&symbol, &pairs[i], &pairs[j])),
                }
            }
        }
    }

    /// The parameters through which the past of one series moves the variance of another.
    pub fn links(&self, from: usize, to: usize) -> Vec<usize> {
        let n = self.n;
        let pairs = lower(self.n).collect::<Vec<_>>();
        let mut links = Vec::new();
        for block in self.blocks().into_iter().filter(|block| block.shape.span == Span::Full) {
            let is_link = |&(i, j): &(usize, usize)| match block.shape.terms {
                Some(_) => i == from * n + to,
                None => pairs[i] == (to, to) && (pairs[j].0 == from || pairs[j].1 == from),
            };
            links
                .extend(block.shape.cells(n).iter().zip(block.range).filter(|(cell, _)| is_link(cell)).map(|(_, j)| j));
        }
        links
    }
}
