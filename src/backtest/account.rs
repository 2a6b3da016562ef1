//! The books of one strategy.
//!
//! Positions are kept as shares of the present wealth, and what they leave of 1 is cash.

use super::Strategy;
use crate::{
    data::Year,
    numeric::{
        gaps::seen,
        inference::statistics::{mean, variance},
    },
    portfolio::{Earnings, Scale},
};

/// What all accounts share.
pub(super) struct Market {
    pub earnings: Earnings,
    pub scale: Scale,
    /// Per 1 traded.
    pub cost: f64,
    /// What 1 of cash gains on each date.
    pub interest: f64,
}

pub(super) struct Account {
    pub name: String,
    pub weights: Vec<f64>,
    /// Weights that wait for their series to have a price.
    orders: Vec<Option<f64>>,
    /// What was sold at a stale price when its series became inactive. If a price comes back, the change is still booked.
    unsettled: Vec<f64>,
    /// Until the first order, there is nothing to trade from, and that order is free.
    pub is_open: bool,
    traded: f64,
    /// What 1 of wealth gained on each date.
    gains: Vec<f64>,
    /// The row on which all wealth was lost.
    pub ruin: Option<usize>,
}

impl Account {
    pub fn new(name: &str, n: usize, start: Option<Vec<f64>>) -> Self {
        Self {
            name: name.to_owned(),
            is_open: start.is_some(),
            weights: start.unwrap_or_else(|| vec![0.0; n]),
            orders: vec![None; n],
            unsettled: vec![0.0; n],
            traded: 0.0,
            gains: Vec::new(),
            ruin: None,
        }
    }

    /// Trades towards `target` before row `t`, if there is one, and closes what is inactive. Returns the turnover.
    pub fn trade(&mut self, t: usize, target: Option<&[f64]>, active: &[usize], market: &Market) -> f64 {
        let mut turnover = 0.0;
        for i in (0..self.weights.len()).filter(|_| self.ruin.is_none()) {
            let is_tradable = market.earnings.is_tradable(t, i);
            let is_active = active.binary_search(&i).is_ok();
            self.orders[i] = if is_active { target.map(|weights| weights[i]).or(self.orders[i]) } else { Some(0.0) };
            let Some(weight) = self.orders[i].take_if(|_| is_tradable || !is_active) else { continue };
            self.unsettled[i] += if is_tradable { 0.0 } else { self.weights[i] };
            turnover += (weight - self.weights[i]).abs();
            self.weights[i] = weight;
        }
        let turnover = if self.is_open { turnover } else { 0.0 };
        self.is_open |= target.is_some();
        turnover
    }

    /// Pays for the turnover, and lives through row `t`.
    pub fn earn(&mut self, t: usize, turnover: f64, market: &Market) {
        if self.ruin.is_some() {
            return self.gains.push(f64::NAN);
        }
        self.traded += turnover;
        let mut gain = (1.0 - self.weights.iter().sum::<f64>()) * market.interest - market.cost * turnover;
        let changes: Vec<f64> = (0..self.weights.len()).map(|i| market.scale.gain(market.earnings.of(t, i))).collect();
        for (i, change) in changes.iter().enumerate() {
            if market.earnings.is_tradable(t, i) {
                self.unsettled[i] = 0.0;
            }
            gain += (self.weights[i] + self.unsettled[i]) * change;
        }
        if market.scale == Scale::Difference {
            return self.gains.push(gain);
        }
        if gain <= -1.0 {
            self.ruin = Some(t);
            self.weights.fill(0.0);
            return self.gains.push(f64::NAN);
        }
        self.weights.iter_mut().zip(changes).for_each(|(weight, change)| *weight *= (1.0 + change) / (1.0 + gain));
        self.unsettled.iter_mut().for_each(|weight| *weight /= 1.0 + gain);
        self.gains.push(gain);
    }

    /// The results, without the test against the model.
    pub fn close(self, scale: Scale, year: Option<Year>) -> Strategy {
        let compounds = scale != Scale::Difference;
        let start = f64::from(compounds);
        let mut now = start;
        let mut peak = start;
        let mut wealth = Vec::new();
        let mut drawdowns = Vec::new();
        for gain in &self.gains {
            now = if compounds { (now * (1.0 + gain)).max(0.0) } else { now + gain };
            peak = peak.max(now);
            wealth.push(now);
            drawdowns.push(if compounds { 1.0 - now / peak } else { peak - now });
        }
        let returns: Vec<f64> = self.gains.iter().map(|&gain| scale.return_of(gain)).collect();
        let lived = seen(&returns);
        let volatility = variance(&lived).sqrt();
        let mean_return = mean(&lived);
        Strategy {
            name: self.name,
            volatility,
            mean_return,
            annual_volatility: year.map(|year| year.volatility(volatility, 1)),
            annual_return: year.map(|year| year.dates * mean_return),
            total_return: now - start,
            turnover: self.traded / (lived.len().max(2) - 1) as f64,
            max_drawdown: drawdowns.iter().copied().fold(0.0, f64::max),
            volatility_test: None,
            returns,
            wealth,
            drawdowns,
        }
    }
}
