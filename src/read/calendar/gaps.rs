//! Dates on which some series have no value.

use super::Panel;
use crate::read::tables::Series;
use crate::read::{Log, counted};
use crate::{Error, Result};

/// A series that alone costs the others more than one date in this many is named in a warning.
const COSTLY_ONE_IN: usize = 10;

impl Panel {
    /// How many series lack a value in each row.
    fn gaps(&self) -> Vec<usize> {
        let mut gaps = vec![0; self.rows()];
        for series in &self.series {
            gaps.iter_mut().zip(&series.values).for_each(|(count, x)| *count += usize::from(x.is_nan()));
        }
        gaps
    }

    /// Fills each gap with the last price, or with `unchanged` among returns. Holidays of all series stay empty.
    pub fn fill_gaps(&mut self, before: Option<&[f64]>, unchanged: Option<f64>, log: &mut Log) {
        let (gaps, n, mut filled) = (self.gaps(), self.series.len(), 0);
        for (i, series) in self.series.iter_mut().enumerate() {
            let mut last = before.map_or(f64::NAN, |prices| prices[i]);
            for (x, _) in series.values.iter_mut().zip(&gaps).filter(|(_, gaps)| **gaps < n) {
                if x.is_nan() && !last.is_nan() {
                    *x = unchanged.unwrap_or(last);
                    filled += 1;
                }
                last = *x;
            }
        }
        if filled > 0 {
            log.notes.push(format!("Filled {} as no change.", counted(filled, "gap")));
        }
    }

    /// Drops the rows in which any series lacks a value.
    pub fn drop_gaps(&mut self, may_drop_all: bool, log: &mut Log) -> Result<()> {
        let gaps = self.gaps();
        let keep: Vec<bool> = gaps.iter().map(|&count| count == 0).collect();
        if !may_drop_all && !keep.contains(&true) {
            let message =
                "no date has a value for every series, and this one has the fewest. Leave it out with --columns.";
            return Err(Error::data(message).in_series(&self.sparsest()));
        }
        if keep.contains(&false) && self.series.len() > 1 {
            let mut named = false;
            for series in &self.series {
                let cost = series.values.iter().zip(&gaps).filter(|(x, gaps)| x.is_nan() && **gaps == 1).count();
                if cost * COSTLY_ONE_IN > gaps.len() {
                    named = true;
                    log.warnings.push(format!(
                        "{} alone has no value on {cost} of {} dates, which the other series lose too. Leave it out with --columns, or use --fill-gaps.",
                        series.name,
                        gaps.len()
                    ));
                }
            }
            let lost = gaps.iter().filter(|&&count| count > 0 && count < self.series.len()).count();
            if !named && 2 * lost > gaps.len() {
                log.warnings.push(format!(
                    "{lost} of {} dates are lost to gaps, most of all in {}. Choose series with --columns, or use --fill-gaps.",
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
