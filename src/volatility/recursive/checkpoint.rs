use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Recursive, Tracker};
use crate::{
    Error, Result,
    data::{Cursor, checks},
    storage::{self, Saved},
};

/// Everything needed to follow a feed of returns: a [`Tracker`] and a running mean per series, and the place in the
/// feed. Saving, loading and going on gives the same bits as never stopping, during the burn-in too.
///
/// ```
/// use comove::volatility::recursive::{Checkpoint, Recursive};
///
/// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
/// let mut checkpoint = Checkpoint::new(&Recursive::new(), returns.cursor().clone())?;
/// checkpoint.update(&[0.3, -0.1])?;
/// assert_eq!(Checkpoint::from_json(&checkpoint.to_json())?, checkpoint);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint(Contents);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Contents {
    cursor: Cursor,
    means: Vec<f64>,
    trackers: Vec<Tracker>,
}

impl Saved for Contents {
    const KIND: &str = "checkpoint";
    const FORMAT: u32 = 1;

    fn check(&self) -> Result<(), String> {
        self.cursor.check()?;
        let n = self.cursor.series.len();
        if n == 0 || self.means.len() != n || self.trackers.len() != n {
            return Err("it needs one mean and one tracker per series".into());
        }
        self.means.iter().try_for_each(|&mean| checks::usable_value(mean)).map_err(|_| "a mean is out of range".into())
    }
}

impl Checkpoint {
    /// Trackers that have seen nothing, for the series of `cursor`.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// use comove::volatility::recursive::{Checkpoint, Recursive};
    ///
    /// assert_eq!(Checkpoint::new(&Recursive::new(), returns.cursor().clone())?.trackers().len(), 6);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn new(estimator: &Recursive, cursor: Cursor) -> Result<Self> {
        let n = cursor.series.len();
        Ok(Self(Contents { means: vec![0.0; n], trackers: vec![estimator.start()?; n], cursor }))
    }

    /// Takes one undated row of returns, each less the mean of those before it. An error changes nothing.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let mut checkpoint = comove::volatility::recursive::Checkpoint::new(&Default::default(), returns.cursor().clone())?;
    /// checkpoint.update(&[0.4, -0.1, 0.2, 0.0, 0.3, -0.2])?;
    /// assert_eq!(checkpoint.trackers()[0].variance(), None, "the burn-in is not over");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn update(&mut self, returns: &[f64]) -> Result<()> {
        self.learn(returns)?;
        self.0.cursor.advance(returns);
        Ok(())
    }

    /// Like [`update`](Self::update), for a row from a reader: `cursor` is the reader's place after that row.
    ///
    /// ```
    /// use comove::{data::Reader, volatility::recursive::{Checkpoint, Recursive}};
    ///
    /// let mut feed = Reader::new().stream("datasets/ecb_exchange_rates.csv", 60)?;
    /// let mut checkpoint = Checkpoint::new(&Recursive::new(), feed.cursor().clone())?;
    /// while let Some(row) = feed.next() {
    ///     checkpoint.update_to(&row?.returns, feed.cursor())?;
    /// }
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn update_to(&mut self, returns: &[f64], cursor: &Cursor) -> Result<()> {
        let own = &self.0.cursor;
        if cursor.series != own.series || cursor.unit != own.unit {
            return Err(Error::Argument(format!(
                "the checkpoint follows {:?} in {}, but the row holds {:?} in {}. Use the same columns and input, or a new checkpoint.",
                own.series, own.unit, cursor.series, cursor.unit
            )));
        }
        self.learn(returns)?;
        self.0.cursor.set_date(cursor.last_date);
        self.0.cursor.last_prices.clone_from(&cursor.last_prices);
        Ok(())
    }

    fn learn(&mut self, returns: &[f64]) -> Result<()> {
        let Contents { cursor, means, trackers } = &mut self.0;
        if returns.len() != trackers.len() {
            return Err(Error::Argument(format!(
                "the row has {} returns, and the checkpoint follows {} series. Give one return per series.",
                returns.len(),
                trackers.len()
            )));
        }
        for (&x, name) in returns.iter().zip(&cursor.series) {
            checks::usable_value(x).map_err(|e| e.in_series(name))?;
        }
        for ((&x, mean), tracker) in returns.iter().zip(means).zip(trackers) {
            let earlier = tracker.observations() as f64;
            let residual = x - *mean;
            // With this factor, the squares of the burn-in add up to those about its final mean (Welford).
            let share = if tracker.variance().is_none() { (earlier / (earlier + 1.0)).sqrt() } else { 1.0 };
            tracker.absorb(share * residual, x);
            *mean += residual / (earlier + 1.0);
        }
        Ok(())
    }

    /// The names of the series.
    pub fn series(&self) -> &[String] {
        &self.0.cursor.series
    }

    /// The tracker of each series.
    pub fn trackers(&self) -> &[Tracker] {
        &self.0.trackers
    }

    /// The mean return of each series so far.
    pub fn means(&self) -> &[f64] {
        &self.0.means
    }

    /// Where the feed has got to.
    pub fn cursor(&self) -> &Cursor {
        &self.0.cursor
    }

    /// Writes the checkpoint as JSON. The file is replaced whole or not at all.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let checkpoint = comove::volatility::recursive::Checkpoint::new(&Default::default(), returns.cursor().clone())?;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.json");
    /// checkpoint.save(&file)?;
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        storage::save(&self.0, path.as_ref())
    }

    /// Reads what [`save`](Self::save) wrote. A damaged or newer file is refused.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let checkpoint = comove::volatility::recursive::Checkpoint::new(&Default::default(), returns.cursor().clone())?;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.json");
    /// # checkpoint.save(&file)?;
    /// assert_eq!(comove::volatility::recursive::Checkpoint::load(&file)?.series().len(), 6);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        storage::load(path.as_ref()).map(Self)
    }

    /// The text that [`save`](Self::save) writes.
    pub fn to_json(&self) -> String {
        storage::to_json(&self.0)
    }

    /// Reads what [`to_json`](Self::to_json) gave.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let checkpoint = comove::volatility::recursive::Checkpoint::new(&Default::default(), returns.cursor().clone())?;
    /// let text = checkpoint.to_json();
    /// assert_eq!(comove::volatility::recursive::Checkpoint::from_json(&text)?.to_json(), text);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn from_json(text: &str) -> Result<Self> {
        storage::from_json(text).map(Self)
    }
}
