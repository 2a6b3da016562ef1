//! The books of one strategy.
//!
//! Positions are kept as shares of the present wealth, and what they leave of 1 is cash.

use super::Earnings;
use crate::{Returns, data::Scale};

/// What all accounts share.
pub(crate) struct Market {
    pub earnings: Earnings,
    pub scale: Scale,
    /// Per 1 traded.
    pub cost: f64,
    /// What 1 of cash gains on each date.
    pub interest: f64,
}

impl Market {
    /// A market without costs, in which a portfolio earns the weighted sum of the returns and weights do not drift.
    pub fn linear(returns: &Returns) -> Self {
        Self { earnings: Earnings::new(returns), scale: Scale::Difference, cost: 0.0, interest: 0.0 }
    }
}

pub(crate) struct Account {
    pub weights: Vec<f64>,
    /// Weights that wait for their series to have a price.
    orders: Vec<Option<f64>>,
    /// What was sold at a stale price when its series became inactive. If a price comes back, the change is still booked.
    unsettled: Vec<f64>,
    /// Until the first order, there is nothing to trade from, and that order is free.
    pub is_open: bool,
    /// The purchases and sales so far.
    pub traded: f64,
    /// The latest target, and the sum of the changes from one target to the next.
    target: Option<Vec<f64>>,
    pub retargeted: f64,
    /// What 1 of wealth gained on each date.
    pub gains: Vec<f64>,
    /// The row on which all wealth was lost.
    pub ruin: Option<usize>,
}

impl Account {
    pub fn new(n: usize, start: Option<Vec<f64>>) -> Self {
        Self {
            is_open: start.is_some(),
            weights: start.unwrap_or_else(|| vec![0.0; n]),
            orders: vec![None; n],
            unsettled: vec![0.0; n],
            traded: 0.0,
            target: None,
            retargeted: 0.0,
            gains: Vec::new(),
            ruin: None,
        }
    }

    /// Trades towards `target` before row `t`, if there is one, and closes what is inactive. Returns the turnover.
    pub fn trade(
        &mut self,
        t: usize,
        target: Option<&[f64]>,
        is_active: &dyn Fn(usize) -> bool,
        market: &Market,
    ) -> f64 {
        if let Some(new) = target
            && let Some(old) = self.target.replace(new.into())
        {
            self.retargeted += new.iter().zip(old).map(|(new, old)| (new - old).abs()).sum::<f64>();
        }
        let mut turnover = 0.0;
        for i in (0..self.weights.len()).filter(|_| self.ruin.is_none()) {
            let is_tradable = market.earnings.is_tradable(t, i);
            let is_active = is_active(i);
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

    /// The return on row `t` of weights that are held fixed, whatever is active. They replace the earlier ones if given.
    pub fn hold(&mut self, t: usize, target: Option<&[f64]>, market: &Market) -> f64 {
        let turnover = self.trade(t, target, &|_| true, market);
        self.earn(t, turnover, market);
        self.gains[self.gains.len() - 1]
    }
}
