//! Keyword arguments as the library's requests.

use std::path::PathBuf;

use comove::{
    data::Year,
    portfolio::{HedgeRequest, Holdings, Limits, RiskOptions, RiskRequest, Scale, WeightRequest},
};
use pyo3::prelude::*;

use crate::convert::{Raise, apply};

/// A number for some or all series.
#[derive(FromPyObject)]
pub enum Amounts {
    File(PathBuf),
    InOrder(Vec<f64>),
    Named(Vec<(String, f64)>),
}

fn holdings(amounts: Option<Amounts>) -> PyResult<Option<Holdings>> {
    let convert = |amounts| match amounts {
        Amounts::File(path) => Holdings::read(path).raise(),
        Amounts::InOrder(values) => Ok(Holdings::in_order(values)),
        Amounts::Named(entries) => Ok(Holdings::named(entries)),
    };
    amounts.map(convert).transpose()
}

#[derive(FromPyObject)]
pub enum Bounds {
    File(PathBuf),
    /// The name of each limit, its series, and the least and the most that they may sum to.
    Listed(Vec<(String, Vec<String>, f64, f64)>),
}

impl Bounds {
    fn limits(self) -> PyResult<Limits> {
        let add = |limits: Limits, (name, members, lowest, highest): (String, Vec<String>, f64, f64)| match &members[..]
        {
            [only] if *only == name => limits.series(&name, lowest, highest),
            _ => limits.group(&name, members, lowest, highest),
        };
        match self {
            Self::File(path) => Limits::read(path).raise(),
            Self::Listed(list) => Ok(list.into_iter().fold(Limits::new(), add)),
        }
    }
}

/// True counts the dates in a year from the data, and a number gives them.
#[derive(Clone, Copy, FromPyObject)]
pub enum Annualise {
    Counted(bool),
    Dates(f64),
}

impl Annualise {
    pub fn year(self, counted: impl FnOnce() -> Year) -> PyResult<Option<Year>> {
        match self {
            Self::Counted(is_wanted) => Ok(is_wanted.then(counted)),
            Self::Dates(dates) => Year::new(dates).map(Some).raise(),
        }
    }
}

pub fn scale(word: Option<&str>) -> PyResult<Option<Scale>> {
    word.map(|word| word.parse().raise()).transpose()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Weights {
    horizon: Option<usize>,
    long_only: bool,
    risk_parity: bool,
    min_weight: Option<f64>,
    max_weight: Option<f64>,
    limits: Option<Bounds>,
    target_return: Option<f64>,
    min_return: Option<f64>,
    risk_free: Option<f64>,
    current: Option<Amounts>,
    max_turnover: Option<f64>,
    cost: Option<f64>,
    risk_aversion: Option<f64>,
}

impl Weights {
    pub fn request(self) -> PyResult<WeightRequest> {
        type Setter = fn(WeightRequest, f64) -> WeightRequest;
        let numbers: [(Option<f64>, Setter); 8] = [
            (self.min_weight, WeightRequest::min_weight),
            (self.max_weight, WeightRequest::max_weight),
            (self.target_return, WeightRequest::target_return),
            (self.min_return, WeightRequest::min_return),
            (self.risk_free, WeightRequest::risk_free),
            (self.max_turnover, WeightRequest::max_turnover),
            (self.cost, WeightRequest::cost),
            (self.risk_aversion, WeightRequest::risk_aversion),
        ];
        let mut request = numbers.into_iter().fold(WeightRequest::new(), |request, (x, set)| apply(request, x, set));
        request = apply(request, self.horizon, WeightRequest::horizon);
        request = apply(request, self.limits.map(Bounds::limits).transpose()?, WeightRequest::limits);
        request = apply(request, holdings(self.current)?, WeightRequest::current);
        request = if self.long_only { request.long_only() } else { request };
        Ok(if self.risk_parity { request.risk_parity() } else { request })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Hedge {
    hold: String,
    using: Option<Vec<String>>,
    horizon: Option<usize>,
    position: Option<f64>,
    contract_size: Option<Amounts>,
    prices: Option<Amounts>,
}

impl Hedge {
    pub fn request(self) -> PyResult<HedgeRequest> {
        let mut request = apply(HedgeRequest::new(self.hold), self.using, HedgeRequest::with);
        request = apply(apply(request, self.horizon, HedgeRequest::horizon), self.position, HedgeRequest::position);
        request = apply(request, holdings(self.contract_size)?, HedgeRequest::contract_sizes);
        Ok(apply(request, holdings(self.prices)?, HedgeRequest::prices))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Risk {
    weights: Option<Amounts>,
    positions: Option<Amounts>,
    level: f64,
    horizon: usize,
    historical: bool,
    paths: Option<usize>,
    seed: Option<u64>,
}

impl Risk {
    pub fn request(self) -> PyResult<RiskRequest> {
        let options = RiskOptions::new().level(self.level).horizon(self.horizon);
        let options = apply(apply(options, self.paths, RiskOptions::paths), self.seed, RiskOptions::seed);
        let mut request = apply(RiskRequest::new().options(options), holdings(self.weights)?, RiskRequest::weights);
        request = apply(request, holdings(self.positions)?, RiskRequest::positions);
        Ok(if self.historical { request.historical() } else { request })
    }
}
