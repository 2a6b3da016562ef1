//! Dates on which some series have no value.

use super::{Panel, standstills::long_run};
use crate::read::tables::Series;
use crate::read::{Log, counted, listed};
use crate::{Error, MessageKind, Result, data::checks::MIN_DATES};

/// A series that alone costs the others more than one date in this many is named in a warning.
const COSTLY_ONE_IN: usize = 10;

impl Panel {
    /// Whether there are rows, and every series has a value in each. It has no branch per value.
    pub fn is_complete(&self) -> bool {
        self.rows() > 0 && !self.series.iter().any(|series| series.values.iter().fold(false, |any, x| any | x.is_nan()))
    }

    /// Warns of series that have most of their prices on rows apart, and so hardly any returns if gaps are kept.
    pub fn warn_of_lone_prices(&self, log: &mut Log) {
        let is_scattered = |series: &&Series| {
            let runs = series.values.split(|x| x.is_nan()).filter(|run| !run.is_empty());
            let (prices, returns) =
                runs.fold((0, 0), |(prices, returns), run| (prices + run.len(), returns + run.len() - 1));
            prices >= MIN_DATES && 2 * returns < prices
        };
        let names = listed(self.series.iter().filter(is_scattered).map(|series| &series.name));
        if !names.is_empty() {
            log.warn(MessageKind::Gaps, format!(
                "most prices of {names} are not on consecutive rows, and so give no return. Use ‹gaps=drop›, or ‹sampling›."
            ));
        }
    }

    /// How many series lack a value in each row.
    fn gaps(&self) -> Vec<usize> {
        let mut gaps = vec![0; self.rows()];
        for series in &self.series {
            gaps.iter_mut().zip(&series.values).for_each(|(count, x)| *count += usize::from(x.is_nan()));
        }
        gaps
    }

    /// Drops the rows in which no series has a value.
    pub fn drop_empty_rows(&mut self) {
        let n = self.series.len();
        self.retain(&self.gaps().iter().map(|&count| count < n).collect::<Vec<_>>());
    }

    /// Warns of series that end, or pause, for long. `filled` says that such rows will be filled.
    pub fn warn_of_long_gaps(&self, filled: bool, log: &mut Log) {
        let gaps = self.gaps();
        let long = long_run(self, log.style);
        if gaps.iter().filter(|&&count| count > 0).count() < long {
            return;
        }
        let rows: Vec<usize> = (0..self.rows()).filter(|&t| gaps[t] < self.series.len()).collect();
        let mut ended = Vec::new();
        let mut paused = Vec::new();
        for Series { name, values } in &self.series {
            let runs = rows.chunk_by(|&s, &t| values[s].is_nan() == values[t].is_nan());
            for run in runs.skip(1).filter(|run| run.len() >= long && values[run[0]].is_nan()) {
                let from = self.when(run[0]);
                let to = self.when(run[run.len() - 1]);
                match run.last() == rows.last() {
                    true => ended.push(format!("{name} (none from {from} on)")),
                    false => paused.push(format!("{name} ({} dates, {from} to {to})", run.len())),
                }
            }
        }
        if !paused.is_empty() {
            let whose = if filled { "its" } else { "every series'" };
            log.warn(MessageKind::Gaps, format!(
                "there is a long gap in {}, and {whose} move across it counts as one date's return. Use ‹gaps=keep›.",
                listed(paused)
            ));
        }
        if !ended.is_empty() && !filled {
            log.warn(MessageKind::Gaps, format!(
                "the values end early in {}, so the later dates of every series are lost. Use ‹gaps=keep›, or ‹exclude›.",
                listed(ended)
            ));
        }
    }

    /// Among returns, says that dropping a row loses what the other series earned on it. The next price would make up for that.
    pub fn warn_of_lost_returns(&self, unchanged: f64, log: &mut Log) {
        /// Losing one return in this many hardly changes a sum over time.
        const HARMLESS_ONE_IN: usize = 100;
        let gaps = self.gaps();
        let lost = |series: &Series| {
            series.values.iter().zip(&gaps).filter(|&(&x, &gaps)| gaps > 0 && !x.is_nan() && x != unchanged).count()
        };
        let losses = self.series.iter().map(|series| (&series.name, lost(series)));
        let names = listed(
            losses
                .filter(|&(_, lost)| lost > 1 && lost * HARMLESS_ONE_IN > gaps.len())
                .map(|(name, lost)| format!("{name} ({lost})")),
        );
        if !names.is_empty() {
            log.warn(MessageKind::Gaps, format!(
                "the returns on the dropped rows are lost, and do not count towards the next date's: {names}. Where a market is closed on those days, as on weekends, give prices, or use ‹gaps=keep›."
            ));
        }
    }

    /// Warns of series that have many values, but hardly any on the same rows.
    pub fn warn_of_series_apart(&self, log: &mut Log) {
        /// More series than this are not compared in pairs.
        const MOST_SERIES: usize = 200;
        let seen = |series: &Series| (0..self.rows()).filter(|&t| !series.values[t].is_nan()).collect::<Vec<_>>();
        let seen: Vec<Vec<usize>> = self.series.iter().take(MOST_SERIES).map(seen).collect();
        let are_apart = |&(i, j): &(usize, usize)| {
            let (Some(first), Some(last)) = (seen[j].first(), seen[j].last()) else { return false };
            let meanwhile = &seen[i][seen[i].partition_point(|t| t < first)..seen[i].partition_point(|t| t <= last)];
            meanwhile.len().min(seen[j].len()) >= MIN_DATES
                && meanwhile.iter().all(|&t| self.series[j].values[t].is_nan())
        };
        if let Some((i, j)) = (0..seen.len()).flat_map(|i| (0..i).map(move |j| (i, j))).find(are_apart) {
            log.warn(MessageKind::Calendar, format!(
                "{} and {} are never seen together on one row, so their correlation cannot be estimated. Give them the same dates and times.",
                self.series[j].name, self.series[i].name
            ));
        }
    }

    /// Fills each gap with the last price, or with `unchanged` among returns. Holidays of all series stay empty.
    pub fn fill_gaps(&mut self, before: &[f64], unchanged: Option<f64>, log: &mut Log) {
        let gaps = self.gaps();
        let n = self.series.len();
        let mut filled = 0;
        let long = long_run(self, log.style);
        for (i, series) in self.series.iter_mut().enumerate() {
            let mut last = before[i];
            let mut run = 0;
            for (x, _) in series.values.iter_mut().zip(&gaps).filter(|(_, gaps)| **gaps < n) {
                if x.is_nan() && !last.is_nan() {
                    *x = unchanged.unwrap_or(last);
                    run += 1;
                } else {
                    filled += std::mem::take(&mut run);
                }
                last = *x;
            }
            // A long run at the end is emptied again.
            filled += if run < long { run } else { 0 };
        }
        if filled > 0 {
            log.notes.push(format!("Filled {} as no change.", counted(filled, "gap")));
        }
    }

    /// Drops the rows in which any series lacks a value.
    pub fn drop_gaps(&mut self, may_drop_all: bool, log: &mut Log) -> Result<()> {
        let gaps = self.gaps();
        let keep: Vec<bool> = gaps.iter().map(|&count| count == 0).collect();
        let complete = keep.iter().filter(|&&keep| keep).count();
        let has_enough = |series: &Series| series.values.iter().filter(|x| !x.is_nan()).count() > 2 * MIN_DATES;
        if !may_drop_all && (complete == 0 || (complete < MIN_DATES && self.series.iter().any(has_enough))) {
            let dates = if complete == 0 { "no date has".into() } else { format!("only {complete} of the dates have") };
            let problem = format!("{dates} a value for every series, and this one has the fewest");
            let way_out = "Use ‹gaps=keep›, or leave it out with ‹exclude› or ‹columns›";
            if complete == 0 {
                return Err(Error::data(format!("{problem}. {way_out}.")).in_series(&self.sparsest()));
            }
            log.warn(MessageKind::Gaps, format!("{}: {problem}. {way_out}.", self.sparsest()));
        } else if keep.contains(&false) && self.series.len() > 1 {
            let mut named = false;
            for series in &self.series {
                let cost = series.values.iter().zip(&gaps).filter(|(x, gaps)| x.is_nan() && **gaps == 1).count();
                if cost * COSTLY_ONE_IN > gaps.len() {
                    named = true;
                    log.warn(MessageKind::Gaps, format!(
                        "{} alone has no value on {cost} of {} dates, which the other series lose too. Use ‹gaps=keep›, or leave it out with ‹exclude›.",
                        series.name,
                        gaps.len()
                    ));
                }
            }
            let lost = gaps.iter().filter(|&&count| count > 0 && count < self.series.len()).count();
            if !named && lost * COSTLY_ONE_IN > gaps.len() {
                log.warn(MessageKind::Gaps, format!(
                    "{lost} of {} dates are lost to gaps, most of all in {}. Use ‹gaps=keep›, or choose series with ‹columns›.",
                    gaps.len(),
                    self.sparsest()
                ));
            }
        }
        log.dropped = self.retain(&keep);
        Ok(())
    }

    /// The name of the series with the fewest values.
    fn sparsest(&self) -> String {
        let count = |series: &&Series| series.values.iter().filter(|x| !x.is_nan()).count();
        self.series.iter().min_by_key(count).map(|series| series.name.clone()).unwrap_or_default()
    }
}
