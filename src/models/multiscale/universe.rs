//! A large universe, of which the matrices hold only the series that are there.
//!
//! One that has ended, or has not begun, would cost as much as any other on every date. So it is set aside with its
//! variance. If it comes back, it has the correlations of an average series, as a newcomer has.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{
    roster::{Roster, UNKNOWN_VARIANCE},
    state::MultiscaleState,
};
use crate::{
    Result,
    family::{
        Detail, Dynamics, State, Visit, WRONG_SIZE,
        backfill::{Backfill, Mix},
        presence::Presence,
        require,
        serial::SerialCorrelation,
    },
    numeric::linalg::{self, pick},
    volatility::Margin,
};

/// Up to this many series, those that are away cost little, and keep their correlations for their return.
const MOST_KEPT_TOGETHER: usize = 100;
/// The rows between looks for series to set aside.
const PERIOD: u64 = 10;
/// The matrices are copied for that, which is worth while once one series in this many is gone.
const GONE_ONE_IN: usize = 50;

/// The model of all series. Until some are set aside it is that of its members.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Universe(pub(super) MultiscaleState);

impl Universe {
    fn of_all(&self, values: Vec<f64>, aside: impl Fn(Option<f64>) -> f64) -> Vec<f64> {
        match &self.0.roster {
            Some(roster) => roster.spread(values, aside),
            None => values,
        }
    }

    fn of_members(&self, values: &[f64]) -> Vec<f64> {
        self.0.roster.as_ref().map_or_else(|| values.into(), |roster| pick(values, &roster.members))
    }

    fn place(&self, series: usize) -> Option<usize> {
        self.0.roster.as_ref().map_or(Some(series), |roster| roster.members.iter().position(|&member| member == series))
    }

    /// The row of a series in the matrices, which is made if it has none.
    fn enrol(&mut self, series: usize) -> usize {
        self.place(series).unwrap_or_else(|| {
            self.0.grow();
            if let Some(roster) = &mut self.0.roster {
                roster.members.push(series);
                roster.variances[series] = None;
            }
            self.0.size() - 1
        })
    }

    fn all_series(&self) -> Option<Vec<usize>> {
        self.0.roster.as_ref().map(|roster| Vec::from_iter(0..roster.variances.len()))
    }
}

impl Dynamics for Universe {
    fn covariance(&self) -> Mat<f64> {
        self.all_series().map_or_else(|| self.0.covariance(), |all| self.covariance_of(&all))
    }

    fn covariance_of(&self, picks: &[usize]) -> Mat<f64> {
        match &self.0.roster {
            Some(roster) if roster.members == picks => self.0.covariance(),
            Some(roster) => roster.covariance_of(picks, &self.0.covariance()),
            None => linalg::select(self.0.covariance().as_ref(), picks),
        }
    }

    fn variances(&self) -> Vec<f64> {
        self.of_all(self.0.variances(), |variance| variance.unwrap_or(UNKNOWN_VARIANCE))
    }

    fn rough_variances(&self) -> Vec<f64> {
        self.of_all(self.0.rough_variances(), |variance| variance.unwrap_or(UNKNOWN_VARIANCE))
    }

    fn multiply(&self, weights: &[f64]) -> Vec<f64> {
        self.of_all(self.0.multiply(&self.of_members(weights)), |_| 0.0)
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        if self.0.roster.is_none() {
            self.0.update(x);
            return Ok(());
        }
        (0..x.len()).filter(|&i| !x[i].is_nan()).for_each(|i| self.recall(i));
        self.0.update(&self.of_members(x));
        Ok(())
    }

    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        self.update(x)
    }

    fn set_aside(&mut self, presence: &Presence) {
        let size = self.0.size();
        if size <= MOST_KEPT_TOGETHER || self.0.is_simulated || self.0.rows() % PERIOD != 1 {
            return;
        }
        let whole = || Roster { members: (0..size).collect(), variances: vec![None; size] };
        let mut roster = self.0.roster.clone().unwrap_or_else(whole);
        let (gone, staying): (Vec<usize>, Vec<usize>) = (0..size).partition(|&k| presence.is_gone(roster.members[k]));
        if gone.len() * GONE_ONE_IN >= size
            && staying.len() > 1
            && let Some(smaller) = self.0.select(&staying)
        {
            gone.into_iter().for_each(|k| roster.variances[roster.members[k]] = self.0.level_of(k));
            roster.members = pick(&roster.members, &staying);
            self.0 = smaller;
            self.0.roster = Some(roster);
        }
    }

    fn is_set_aside(&self, series: usize) -> bool {
        !self.0.is_simulated && self.0.roster.as_ref().is_some_and(|roster| roster.variances[series].is_some())
    }

    fn recall(&mut self, series: usize) {
        let variance = self.0.roster.as_ref().and_then(|roster| roster.variances[series]);
        if let Some(variance) = variance.filter(|_| self.is_set_aside(series)) {
            self.restart(series, variance);
        }
    }

    fn begin_simulation(&mut self) {
        self.0.is_simulated = true;
    }

    fn admit(&mut self, _: &Margin) -> Option<()> {
        match &mut self.0.roster {
            Some(roster) => roster.variances.push(None),
            None => self.0.grow(),
        }
        Some(())
    }

    fn restart(&mut self, series: usize, variance: f64) {
        let place = self.enrol(series);
        self.0.restart(place, variance);
    }

    fn backfill(&mut self, series: usize, history: Backfill) {
        let place = self.enrol(series);
        let mix = Mix { weights: self.of_members(&history.mix.weights), ..history.mix };
        self.0.backfill(place, Backfill { mix, ..history });
    }

    fn of_series(&self, picks: &[usize]) -> Option<State> {
        let Some(roster) = &self.0.roster else { return Some(State::new(Self(self.0.select(picks)?))) };
        let mut moved = vec![None; roster.variances.len()];
        picks.iter().enumerate().for_each(|(new, &old)| moved[old] = Some(new));
        let (rows, members): (Vec<usize>, Vec<usize>) =
            roster.members.iter().enumerate().filter_map(|(row, &series)| Some((row, moved[series]?))).unzip();
        // To drop only series that are set aside changes no forecast.
        let mut selected = if rows.len() == self.0.size() { self.0.clone() } else { self.0.select(&rows)? };
        selected.roster = Some(Roster { members, variances: pick(&roster.variances, picks) });
        Some(State::new(Self(selected)))
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        match self.all_series() {
            Some(all) => self.forecast_of(&all, horizon, visit),
            None => self.0.forecast(horizon, visit),
        }
    }

    fn forecast_of(&self, picks: &[usize], horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        self.0.forecast(horizon, &mut |step| match &self.0.roster {
            Some(roster) => visit(roster.covariance_of(picks, &step)),
            None => visit(linalg::select(step.as_ref(), picks)),
        });
    }

    fn serial_correlation(&self, covariance: &Mat<f64>) -> Option<SerialCorrelation> {
        let Some(roster) = &self.0.roster else { return self.0.serial_correlation(covariance) };
        let serial = self.0.serial_correlation(&linalg::select(covariance.as_ref(), &roster.members))?;
        Some(serial.spread(&roster.places()))
    }

    fn possible_indices(&self) -> Vec<usize> {
        let places = self.0.possible_indices();
        self.0.roster.as_ref().map_or_else(|| places.clone(), |roster| pick(&roster.members, &places))
    }

    fn has_matched(&self, series: usize) -> bool {
        self.place(series).is_some_and(|place| self.0.has_matched(place))
    }

    fn format(&self) -> u32 {
        self.0.format()
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        None
    }

    /// The anchors revert to nothing.
    fn persistence(&self) -> Option<f64> {
        Some(1.0)
    }

    fn slots(&mut self, _: &[String], _: Visit) {}

    fn details(&self, series: &[String]) -> Vec<Detail> {
        vec![Detail::column("market", series.into(), "correlation", &self.of_all(self.0.loadings().into(), |_| 0.0))]
    }

    fn check(&self, n: usize) -> Result<(), String> {
        let Some(roster @ Roster { members, variances }) = &self.0.roster else { return self.0.check(n) };
        require(
            variances.len() == n && members.iter().all(|&series| series < n && variances[series].is_none()),
            WRONG_SIZE,
        )?;
        require(!members.is_empty() && roster.places().iter().flatten().count() == members.len(), WRONG_SIZE)?;
        require(variances.iter().flatten().all(|&variance| variance > 0.0), "a variance is not positive")?;
        self.0.check(members.len())
    }
}
