//! New series, with the history that they bring.

use std::{collections::HashSet, sync::Arc};

use faer::Mat;

use super::{
    Filter,
    estimation::MAX_SERIES,
    overlap::Overlap,
    record::{Earlier, KEPT_ROWS, Record, Rows},
};
use crate::{
    Error, Result, Returns,
    data::{
        check_names,
        checks::{MIN_DATES, usable_value},
    },
    family::{
        backfill::{Backfill, Mix},
        presence::{LEAST_VARIANCE, TRIAL_DATES, winsorised_sum},
    },
    numeric::{
        gaps,
        linalg::{self, add_scaled, dot},
    },
    volatility::margin::{MarginSample, MarginState},
};

impl Filter {
    /// Takes in a new series, after the others. It starts as an average one, and is inactive until it has ten returns.
    ///
    /// `multiscale`, `ewma`, `ccc` and `dcc` can. Under the last two its margin has typical parameters until a new fit.
    ///
    /// ```
    /// let mut filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// filter.admit("NEW")?;
    /// assert_eq!(filter.inactive(), ["NEW"]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn admit(&mut self, name: &str) -> Result<()> {
        self.admit_all(&[name.to_owned()])
    }

    fn admit_all(&mut self, names: &[String]) -> Result<()> {
        self.require_whole()?;
        let known = self.series().len();
        let series = [self.series(), names].concat();
        check_names(&series)?;
        if let Some(name) = series.get(MAX_SERIES) {
            return Err(Error::Limit(format!("{name} would be beyond the limit of {MAX_SERIES} series.")));
        }
        let widen = |earlier: &mut Earlier| {
            (known..series.len()).try_for_each(|i| {
                earlier.mean.admit()?;
                earlier.state.admit(self.spec.options().margins.of(&series[i]))?;
                earlier.state.presence.await_newcomer(i, i + 1);
                Some(())
            })
        };
        let mut now = self.earlier();
        let mut record = self.trimmed_record().map(Arc::unwrap_or_clone);
        if record.iter_mut().flat_map(Record::states_mut).chain([&mut now]).try_for_each(widen).is_none() {
            return Err(Error::Spec(format!(
                "{} cannot take in {}. Fit it again with that series, or use multiscale, ewma, or a plain ccc or dcc.",
                self.spec, names[0]
            )));
        }
        record.iter_mut().for_each(|record| record.rows = record.rows.select(&Vec::from_iter(0..series.len())));
        Earlier { mean: self.mean, state: self.state } = now;
        self.record = record.map(Arc::new);
        names.iter().for_each(|name| self.cursor.admit(name));
        Ok(())
    }

    /// [Admits](Self::admit) each series of a table that is new, and returns their names.
    ///
    /// It learns each from the rows whose dates it has seen already, so one with ten such returns is active at once.
    /// From 30, `ccc` and `dcc` fit its margin. After an error the filter is as it was.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates();
    /// let mut filter = comove::models::Multiscale::new().fit(&returns.select(&["PLN", "RON", "SEK"])?)?.filter();
    /// assert_eq!(filter.admit_new(&returns.select(&["PLN", "RON", "SEK", "HUF"])?)?, ["HUF"]);
    /// assert!(filter.correlation()[(3, 0)] > 0.4);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn admit_new(&mut self, returns: &Returns) -> Result<Vec<String>> {
        let mut wider = self.clone();
        wider.admit_in_place(returns).inspect(|_| *self = wider)
    }

    /// The same without the room for a second model. After an error the filter is of no more use.
    pub(crate) fn admit_in_place(&mut self, returns: &Returns) -> Result<Vec<String>> {
        let known: HashSet<&String> = self.series().iter().collect();
        let new: Vec<String> = returns.series().iter().filter(|name| !known.contains(name)).cloned().collect();
        if !new.is_empty() {
            self.check_unit(returns)?;
            self.admit_all(&new)?;
            self.backfill(returns.with_seen_rows(), &new)?;
        }
        Ok(new)
    }

    /// Learns the last series, which have just been admitted, from the dates of a table that the filter has seen.
    fn backfill(&mut self, table: &Returns, names: &[String]) -> Result<()> {
        let dates = table.dates().unwrap_or_default();
        let seen = dates.partition_point(|&date| Some(date) <= self.last_date());
        if seen == 0 {
            return Ok(());
        }
        let known = self.series().len() - names.len();
        let own = &table.select(names)?;
        let mut record = self.record.take().map(Arc::unwrap_or_clone);
        if let Some(record) = &mut record {
            let overlap = Overlap::new(own, &record.rows);
            for step in overlap.steps.iter().filter(|step| step.recorded.len() == 1) {
                (0..names.len()).for_each(|k| record.rows.set(step.row(), known + k, overlap.given(step, k)));
            }
        }
        // A model without a full record may still be given the history of all its series.
        let recorded = record.as_ref().map(|record| &record.rows);
        let is_short = recorded.is_none_or(|rows| !rows.is_whole && rows.len() < KEPT_ROWS);
        let is_longer =
            |table: &Returns| (0..known).any(|i| gaps::count(&table.column(i)[..seen]) > recorded.map_or(0, Rows::len));
        let given = is_short.then(|| self.matched(table).ok()).flatten().filter(is_longer);
        let given = given.map(|table| Rows::of(&table, seen.saturating_sub(KEPT_ROWS)..seen));
        let Some(beside) = given.as_ref().or(recorded) else { return Ok(()) };
        let standardised = standardised(beside, self.series().len());

        // The earliest state that is kept learns the series, and the rows since are taken again.
        let mut now = self.earlier();
        let anchor = record.as_mut().and_then(|record| {
            record.start.take_if(|_| record.rows.undated() > 0);
            record.previous.take_if(|_| record.start.is_some());
            let last = record.rows.len() - 1;
            let start = record.start.as_mut().map(|start| (start, 0));
            let (earlier, row) = start.or(record.previous.as_mut().map(|previous| (previous, last)))?;
            Some((earlier, row, *record.rows.dates.get(row.checked_sub(record.rows.undated())?)?))
        });
        let (earlier, row, before) = match anchor {
            Some((earlier, row, date)) => (earlier, Some(row), dates.partition_point(|&other| other < date)),
            None => (&mut now, None, seen),
        };
        for (k, name) in names.iter().enumerate() {
            let history = &own.column(k)[..seen];
            gaps::seen(history).into_iter().try_for_each(usable_value).map_err(|error| error.in_series(name))?;
            self.learn(earlier, known + k, history, before, &standardised);
        }
        Earlier { mean: self.mean, state: self.state } = now;
        match (record, row) {
            (Some(record), Some(row)) => self.take_record(record, row)?,
            (record, _) => self.record = record.map(Arc::new),
        }
        Ok(())
    }

    /// Starts a newcomer in a state that has seen the first `before` dates of its history.
    fn learn(&self, earlier: &mut Earlier, series: usize, history: &[f64], before: usize, standardised: &Mat<f64>) {
        let first = history.iter().position(|x| !x.is_nan()).unwrap_or(history.len());
        let mut mean = earlier.mean.clone();
        let average = mean.set_average(series, history);
        let residuals: Vec<f64> = history[first..].iter().map(|x| x - average).collect();
        let margin = self.fitted_margin(series, &residuals);
        let residuals = &residuals[..before.saturating_sub(first)];
        let moves = residuals.iter().filter(|x| x.abs() > 0.0);
        let squares: Vec<f64> = moves.take(TRIAL_DATES as usize).map(|x| x * x).collect();
        if margin.is_none() && squares.len() < TRIAL_DATES as usize {
            // It passes its trial like any newcomer, in the rows that follow.
            return earlier.state.presence.note_trial(series, residuals);
        }
        let away = residuals.iter().rev().position(|x| !x.is_nan());
        let unknown = Vec::from_iter((0..self.series().len()).filter(|&i| earlier.state.presence.is_newcomer(i)));
        earlier.state.presence.end_trial(series, away, margin.is_some());
        let variance = (winsorised_sum(&squares) / f64::from(TRIAL_DATES)).max(LEAST_VARIANCE);
        let mix = regression(standardised, series, &unknown);
        earlier.state.backfill(series, Backfill { residuals, variance, margin, mix });
        earlier.mean = mean;
    }

    /// The margin of a series at its first date, if the model has margins and these residuals give one.
    fn fitted_margin(&self, series: usize, x: &[f64]) -> Option<MarginState> {
        let can_fit = self.spec.family().has_margins() && self.cursor.regressors.variance.is_empty();
        let varies = gaps::count(x) >= MIN_DATES && gaps::mean_square(x) > LEAST_VARIANCE;
        let margin = Some(self.spec.options().margins.of(&self.series()[series])).filter(|_| can_fit && varies)?;
        let fit = margin.estimate(MarginSample { x, regressors: &[], earlier: None }).ok()?;
        fit.convergence().converged().then(|| fit.first_state(fit.coordinates()))
    }
}

/// The returns over their recent volatilities, cut off and scaled to a mean square of 1, with NaN in the gaps.
fn standardised(rows: &Rows, n: usize) -> Mat<f64> {
    /// A half-life of about a month.
    const DECAY: f64 = 0.97;
    /// In standard deviations, so that no crash decides.
    const CUT: f64 = 5.0;
    let mut z = Mat::from_fn(rows.len(), n, |t, i| rows.value(t, i));
    for column in linalg::columns_mut(&mut z) {
        let mut variance = gaps::mean_square(column).max(LEAST_VARIANCE);
        for x in column.iter_mut().filter(|x| !x.is_nan()) {
            *x = (*x / variance.sqrt()).clamp(-CUT, CUT);
            variance = (variance * (DECAY + (1.0 - DECAY) * *x * *x)).max(LEAST_VARIANCE);
        }
        let scale = gaps::mean_square(column).max(LEAST_VARIANCE).sqrt().recip();
        column.iter_mut().for_each(|x| *x *= scale);
    }
    z
}

/// The ridge regression of one column on those that are not `left_out`, about the equal weights of an average series.
///
/// The penalty is the number of regressors, as if they explained half of the variance between them. Conjugate gradients
/// need only products with the table, so this costs little for thousands of series.
fn regression(z: &Mat<f64>, series: usize, left_out: &[usize]) -> Mix {
    /// The market and the sectors take a step each, and the rest is well conditioned.
    const MOST_STEPS: usize = 60;
    /// Of the squared gradient at the start.
    const TOLERANCE: f64 = 1e-12;
    /// What a copy of another series keeps of its own.
    const LEAST_NOISE: f64 = 1e-4;
    let rows: Vec<usize> = (0..z.nrows()).filter(|&t| !z[(t, series)].is_nan()).collect();
    let others: Vec<usize> = (0..z.ncols()).filter(|i| left_out.binary_search(i).is_err()).collect();
    let x = Mat::from_fn(rows.len(), others.len(), |t, j| {
        Some(z[(rows[t], others[j])]).filter(|z| !z.is_nan()).unwrap_or(0.0)
    });
    let y: Vec<f64> = rows.iter().map(|&t| z[(t, series)]).collect();
    let transposed_times = |values: &[f64]| Vec::from_iter((0..others.len()).map(|j| dot(x.col_as_slice(j), values)));
    let penalty = others.len() as f64;
    let mut mix = vec![penalty.recip(); others.len()];
    let mut errors = y.clone();
    add_scaled(&mut errors, -1.0, &linalg::apply(&x, &mix));
    let mut slope = transposed_times(&errors);
    let mut direction = slope.clone();
    let least = TOLERANCE * dot(&slope, &slope);
    for _ in 0..MOST_STEPS {
        let steepness = dot(&slope, &slope);
        if steepness <= least {
            break;
        }
        let mut curvature = transposed_times(&linalg::apply(&x, &direction));
        add_scaled(&mut curvature, penalty, &direction);
        let length = steepness / dot(&direction, &curvature);
        add_scaled(&mut mix, length, &direction);
        add_scaled(&mut slope, -length, &curvature);
        let carried = dot(&slope, &slope) / steepness;
        direction.iter_mut().zip(&slope).for_each(|(direction, slope)| *direction = slope + carried * *direction);
    }
    let fitted = linalg::apply(&x, &mix);
    let noise = (1.0 - dot(&fitted, &fitted) / rows.len() as f64).max(LEAST_NOISE);
    let mut weights = vec![0.0; z.ncols()];
    others.into_iter().zip(mix).for_each(|(i, weight)| weights[i] = weight);
    Mix { weights, noise: if rows.is_empty() { 1.0 } else { noise } }
}
