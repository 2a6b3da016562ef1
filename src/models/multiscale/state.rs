//! The parts of the forecaster put together, and how they learn from a date.

use serde::{Deserialize, Serialize};

use super::{
    breaks::Jumps,
    collinear::{Collinearity, Date},
    correlation::Correlation,
    lags::Lags,
    levels::Level,
    optimised::OptimisationBias,
    roster::Roster,
    scales::Scales,
    tuning::{CLIP, Decays},
};
use crate::{
    family::{WRONG_SIZE, backfill::Backfill, require},
    numeric::{gaps::Unseen, linalg},
};

/// A series that has been away for more rows than this is left out of the minimum-variance portfolio.
const MOST_ROWS_AWAY: u32 = 10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct MultiscaleState {
    pub decays: Decays,
    pub levels: Vec<Level>,
    #[serde(rename = "links")]
    pub correlation: Correlation,
    pub scales: Scales,
    /// A model of format 2 may lack these two until its first update.
    #[serde(rename = "ties")]
    pub collinearity: Option<Collinearity>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub monitors: Option<Monitors>,
    /// All else here is of its members. Without it, every series is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub roster: Option<Roster>,
    /// Its draws are shrunk and carry a margin. Were it to learn from them, it would shrink and inflate them again and
    /// again, so in a simulation only the levels and the scales move.
    #[serde(skip)]
    pub is_simulated: bool,
}

/// What watches for the ways in which the returns depart from the forecasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Monitors {
    jumps: Vec<Jumps>,
    /// The rows since each series was last seen.
    away: Vec<u32>,
    pub bias: OptimisationBias,
    pub lags: Lags,
}

impl Monitors {
    fn new(correlation: &Correlation) -> Self {
        let n = correlation.loadings.len();
        Self {
            jumps: vec![Jumps::default(); n],
            away: vec![0; n],
            bias: OptimisationBias::new(n),
            lags: Lags::new(correlation),
        }
    }

    fn grow(&mut self, correlation: &Correlation) {
        self.jumps.push(Jumps::default());
        self.away.push(0);
        self.bias.weights.push(0.0);
        self.lags.grow(correlation);
    }

    fn select(&self, picks: &[usize]) -> Self {
        Self {
            jumps: linalg::pick(&self.jumps, picks),
            away: linalg::pick(&self.away, picks),
            bias: self.bias.select(picks),
            lags: self.lags.select(picks),
        }
    }

    fn is_sound(&self, n: usize) -> bool {
        [self.jumps.len(), self.away.len()] == [n; 2]
            && self.jumps.iter().all(Jumps::is_sound)
            && self.bias.is_sound(n)
            && self.lags.is_sound(n)
    }
}

/// The returns of one date, as the parts take them.
struct Row<'a> {
    x: &'a [f64],
    /// The known series that have a return.
    seen: Vec<usize>,
    deviations: Vec<f64>,
    /// The standardised returns, cut off and with their gaps filled, and the covariance of what was filled in.
    z: Vec<f64>,
    unseen: Unseen,
    /// The largest standardised return before the cut, or else the cut.
    furthest: f64,
}

impl MultiscaleState {
    /// `correlation` is worth `dates` dates. A series without a variance is not known yet.
    pub(super) fn new(
        spacing: f64,
        variances: &[Option<f64>],
        correlation: impl Fn(usize, usize) -> f64,
        dates: f64,
    ) -> Self {
        let n = variances.len();
        let of_known = |i: usize, j: usize| variances[i].and(variances[j]).map_or(0.0, |_| correlation(i, j));
        let correlation = Correlation::new(n, of_known, dates);
        Self {
            decays: Decays::new(spacing),
            levels: variances.iter().map(|variance| variance.map_or_else(Level::default, Level::starting_at)).collect(),
            scales: Scales::new(n),
            collinearity: Some(Collinearity::new(n)),
            monitors: Some(Monitors::new(&correlation)),
            correlation,
            roster: None,
            is_simulated: false,
        }
    }

    pub fn size(&self) -> usize {
        self.levels.len()
    }

    /// The dates that it has learnt from.
    pub fn rows(&self) -> u64 {
        self.correlation.rows
    }

    pub fn loadings(&self) -> &[f64] {
        &self.correlation.loadings
    }

    /// The variance of a series without the fast scales, if it is known.
    pub fn level_of(&self, series: usize) -> Option<f64> {
        Some(self.levels[series]).filter(Level::is_known).map(|level| level.variance())
    }

    /// The variances in units of their anchors, on average.
    pub fn level(&self) -> f64 {
        let known = self.levels.iter().filter(|level| level.is_known());
        known.map(Level::relative).sum::<f64>() / self.correlation.known() as f64
    }

    /// The idiosyncratic variances, under the fast scale that they all share.
    pub fn idiosyncratic_variances(&self) -> Vec<f64> {
        let scale = self.scales.common();
        let shares = self.correlation.idiosyncratic();
        self.levels.iter().zip(shares).map(|(level, share)| scale * share * level.variance()).collect()
    }

    /// `None` if no known series has a return.
    fn row<'a>(&self, x: &'a [f64]) -> Option<Row<'a>> {
        let mut seen = Vec::with_capacity(x.len());
        seen.extend((0..x.len()).filter(|&i| !x[i].is_nan() && self.levels[i].is_known()));
        if seen.is_empty() {
            return None;
        }
        let deviations: Vec<f64> = self.levels.iter().map(|level| level.variance().sqrt()).collect();
        let mut z = vec![f64::NAN; x.len()];
        let mut furthest = CLIP;
        for &i in &seen {
            let standardized = x[i] / deviations[i];
            z[i] = standardized.clamp(-CLIP, CLIP);
            furthest = furthest.max(standardized.abs());
        }
        let unseen = if seen.len() < x.len() { self.correlation.complete(&mut z) } else { Unseen::default() };
        Some(Row { x, seen, deviations, z, unseen, furthest })
    }

    fn simulate(&mut self, row: &Row) {
        let variances = self.rough_variances();
        self.scales.simulate(&row.z, &row.unseen, &row.seen, &self.correlation, &self.decays);
        row.seen.iter().for_each(|&i| self.levels[i].revert(row.x[i] * row.x[i] / variances[i], &self.decays));
    }

    /// The series whose variance breaks on this date, each with its new one. A storm in the whole market is no break.
    fn breaks(&self, row: &Row, jumps: &mut [Jumps]) -> Vec<(usize, f64)> {
        let storm = self.scales.market_scale().max(1.0);
        let at_break = |&i: &usize| Some((i, jumps[i].observe(row.x[i].powi(2), storm * row.deviations[i].powi(2))?));
        row.seen.iter().filter_map(at_break).collect()
    }

    fn learn(&mut self, row: &Row, monitors: &mut Monitors) {
        let Row { x, seen, deviations, z, unseen, furthest } = row;
        let breaks = self.breaks(row, &mut monitors.jumps);
        let mut filled: Vec<f64> = z.iter().zip(deviations).map(|(z, deviation)| z * deviation).collect();
        seen.iter().for_each(|&i| filled[i] = x[i]);
        let date = Date {
            x: &filled,
            unseen: &unseen.scaled(|i| deviations[i]),
            level: self.level(),
            scale: self.scales.common(),
            weight: (CLIP / furthest).powi(2),
            has_break: !breaks.is_empty(),
        };
        let rows = self.correlation.rows.wrapping_add(1);
        let collinearity = self.collinearity.get_or_insert_with(|| Collinearity::new(x.len()));
        collinearity.update(&date, rows, self.correlation.known(), &self.decays);
        if monitors.bias.is_formed() {
            monitors.bias.update(date.x, date.unseen, &self.idiosyncratic_variances(), &self.decays);
        }
        monitors.lags.update(z, &self.correlation, &self.decays);
        monitors.away.iter_mut().for_each(|rows| *rows = rows.saturating_add(1));
        seen.iter().for_each(|&i| monitors.away[i] = 0);

        self.scales.update(z, unseen, seen, &self.correlation, &self.decays);
        self.correlation.update(z, unseen, &self.scales.own, &self.decays);
        seen.iter().for_each(|&i| self.levels[i].update(x[i], &self.decays));
        breaks.iter().for_each(|&(i, variance)| self.levels[i].break_to(variance));

        // The offset lets a near-collinear portfolio that has just been found be tried first.
        let is_due = rows % OptimisationBias::period(x.len()) == 15;
        // A series that made up much of the portfolio by standing still no longer does after a break.
        let is_outdated = breaks.iter().any(|&(i, _)| monitors.bias.weights[i].abs() > 0.1);
        if is_due || is_outdated {
            self.form_portfolio(monitors);
        }
    }

    fn form_portfolio(&self, monitors: &mut Monitors) {
        let is_held = |(level, &away): (&Level, &u32)| level.is_known() && away <= MOST_ROWS_AWAY;
        let held: Vec<bool> = self.levels.iter().zip(&monitors.away).map(is_held).collect();
        monitors.bias.form(|| self.unadjusted(), &held, &self.idiosyncratic_variances());
    }

    /// The model of the series at these positions, if it knows any of them.
    pub fn select(&self, picks: &[usize]) -> Option<Self> {
        picks.iter().find(|&&i| self.levels[i].is_known())?;
        let selected = Self {
            levels: linalg::pick(&self.levels, picks),
            correlation: self.correlation.select(picks),
            scales: self.scales.select(picks),
            collinearity: self.collinearity.as_ref().map(|collinearity| collinearity.select(picks)),
            monitors: None,
            roster: None,
            ..*self
        };
        let mut monitors = self.monitors.as_ref().map(|monitors| monitors.select(picks));
        if let Some(monitors) = monitors.as_mut().filter(|monitors| self.bias().is_some() && !monitors.bias.is_formed())
        {
            selected.form_portfolio(monitors);
        }
        Some(Self { monitors, ..selected })
    }

    pub fn update(&mut self, x: &[f64]) {
        let Some(row) = self.row(x) else { return };
        if self.is_simulated {
            return self.simulate(&row);
        }
        let mut monitors = self.monitors.take().unwrap_or_else(|| Monitors::new(&self.correlation));
        self.learn(&row, &mut monitors);
        self.monitors = Some(monitors);
    }

    /// Adds a series that is not known yet.
    pub fn grow(&mut self) {
        self.levels.push(Level::default());
        self.correlation.grow();
        self.scales.grow();
        self.collinearity.iter_mut().for_each(Collinearity::grow);
        self.monitors.iter_mut().for_each(|monitors| monitors.grow(&self.correlation));
    }

    pub fn restart(&mut self, series: usize, variance: f64) {
        self.levels[series] = Level::starting_at(variance);
        self.correlation.introduce(series);
        self.collinearity.iter_mut().for_each(|collinearity| collinearity.introduce(series, variance));
    }

    pub fn backfill(&mut self, series: usize, history: Backfill) {
        let mut level = Level::starting_at(history.variance);
        history.residuals.iter().filter(|x| !x.is_nan()).for_each(|&x| level.update(x, &self.decays));
        self.levels[series] = level;
        self.correlation.backfill(series, &history.mix);
        let anchor = level.variance() / level.relative();
        self.collinearity.iter_mut().for_each(|collinearity| collinearity.backfill(series, anchor, &history.mix));
    }

    pub fn possible_indices(&self) -> Vec<usize> {
        let known = self.correlation.known();
        match &self.collinearity {
            Some(collinearity) if collinearity.has_enough_dates(known, &self.decays) => Vec::new(),
            _ => self.correlation.nearly_systematic(),
        }
    }

    pub fn has_matched(&self, series: usize) -> bool {
        self.collinearity.as_ref().is_some_and(|collinearity| collinearity.explains(series))
    }

    pub fn format(&self) -> u32 {
        if self.monitors.is_some() { 3 } else { 2 }
    }

    pub fn check(&self, n: usize) -> Result<(), String> {
        require(self.levels.len() == n && self.correlation.has_size(n), WRONG_SIZE)?;
        let agrees = |i: usize| self.levels[i].is_sound() && self.levels[i].is_known() == self.correlation.is_known(i);
        let are_sound = self.decays.are_sound()
            && self.scales.is_sound(n)
            && self.collinearity.iter().all(|collinearity| collinearity.is_sound(n))
            && self.monitors.iter().all(|monitors| monitors.is_sound(n));
        require((0..n).all(agrees) && are_sound, "an average is out of its range")?;
        require(self.correlation.is_sound(), "the correlation is not positive definite")
    }
}
