//! Correlation between the returns of different dates, and what it adds to the covariance of their sum.
//!
//! A few uncorrelated portfolios `g = A' x` of unit variance have `Cov(g(t), g(t-1)) = F`, and each series follows them
//! by its loadings `B = H A`. Over `h` dates that adds `(h - 1) B (F + F') B'`. Each date's own covariance stays `H`, and
//! a portfolio that hardly moves stays so.

use faer::Mat;

use crate::numeric::linalg::{self, add_scaled, dot};

/// The dates after which the coefficients of the moving average have settled.
const SETTLING_DATES: usize = 24;
/// Lagged correlations stay within this share of the largest that a process can have, so that no sum loses all variance.
const MARGIN: f64 = 0.95;

#[derive(Default)]
pub(crate) struct SerialCorrelation {
    lagged: Option<Lagged>,
    persistence: Option<Persistence>,
}

/// `A`, `B` and `F`.
struct Lagged {
    portfolios: Mat<f64>,
    loadings: Mat<f64>,
    lag: Mat<f64>,
}

/// A fully invested portfolio whose returns are an autoregression, and move every series alike.
struct Persistence {
    weights: Vec<f64>,
    coefficient: f64,
}

/// `g(t) = now e(t) + before e(t-1)`, for uncorrelated `e`.
struct MovingAverage {
    now: Mat<f64>,
    before: Mat<f64>,
}

/// The moving average of each of the first dates that gives unit variances and this lagged correlation, if one can.
fn moving_averages(lag: &Mat<f64>) -> Option<Vec<MovingAverage>> {
    let size = lag.nrows();
    let mut dates = vec![MovingAverage { now: Mat::identity(size, size), before: Mat::zeros(size, size) }];
    for t in 1..SETTLING_DATES {
        let mut transposed = lag.transpose().to_owned();
        linalg::columns_mut(&mut transposed).for_each(|column| linalg::solve_lower(&dates[t - 1].now, column));
        let now = linalg::cholesky((Mat::<f64>::identity(size, size) - linalg::gram(&transposed)).as_ref())?;
        dates.push(MovingAverage { now, before: transposed.transpose().to_owned() });
    }
    Some(dates)
}

impl SerialCorrelation {
    /// From nearly uncorrelated portfolios and their lagged correlation. The covariance may have any scale.
    pub fn lagged(covariance: &Mat<f64>, portfolios: &Mat<f64>, mut lag: Mat<f64>) -> Option<Self> {
        /// A portfolio with less than this share of the largest variance holds only inactive series.
        const EMPTY: f64 = 1e-10;
        /// Enough steps to bring any correlation within bounds.
        const MOST_STEPS: usize = 100;
        let pulls = linalg::product(covariance.as_ref(), portfolios.as_ref());
        let (values, vectors) = linalg::eigen(linalg::product(portfolios.transpose(), pulls.as_ref()).as_ref())?;
        let inverse_root = |&value: &f64| if value > EMPTY * values[0] { value.sqrt().recip() } else { 0.0 };
        let whitening = linalg::from_eigen(&values.iter().map(inverse_root).collect::<Vec<_>>(), vectors.as_ref());
        (0..MOST_STEPS).find(|_| {
            let is_possible = moving_averages(&(&lag / MARGIN)).is_some();
            lag *= if is_possible { 1.0 } else { 0.98 };
            is_possible
        })?;
        let portfolios = linalg::product(portfolios.as_ref(), whitening.as_ref());
        let loadings = linalg::product(pulls.as_ref(), whitening.as_ref());
        Some(Self { lagged: Some(Lagged { portfolios, loadings, lag }), persistence: None })
    }

    /// Multiplies the variance of long sums of a fully invested portfolio's returns by `ratio`, if that is above 1.
    pub fn add_persistence(&mut self, weights: &[f64], ratio: f64) {
        let coefficient = (ratio - 1.0) / (ratio + 1.0);
        self.persistence = (coefficient > 0.0).then(|| Persistence { weights: weights.to_vec(), coefficient });
    }

    /// That of the series at these positions, if the covariance that it was made from is zero for the others.
    pub fn select(self, picks: &[usize]) -> Self {
        let rows = |matrix: Mat<f64>| Mat::from_fn(picks.len(), matrix.ncols(), |i, k| matrix[(picks[i], k)]);
        let select =
            |old: Lagged| Lagged { portfolios: rows(old.portfolios), loadings: rows(old.loadings), lag: old.lag };
        Self { lagged: self.lagged.map(select), persistence: None }
    }

    /// That of more series. Each is at its place among these, or has no part in it.
    pub fn spread(self, places: &[Option<usize>]) -> Self {
        let rows = |matrix: Mat<f64>| {
            Mat::from_fn(places.len(), matrix.ncols(), |i, k| places[i].map_or(0.0, |i| matrix[(i, k)]))
        };
        let spread =
            |old: Lagged| Lagged { portfolios: rows(old.portfolios), loadings: rows(old.loadings), lag: old.lag };
        let weights = |old: &[f64]| places.iter().map(|place| place.map_or(0.0, |i| old[i])).collect();
        let persistence = self.persistence.map(|old| Persistence { weights: weights(&old.weights), ..old });
        Self { lagged: self.lagged.map(spread), persistence }
    }

    /// The covariance of one series with the returns of another on the date before, on the scale of the covariance.
    pub fn lagged_covariance(&self, follower: usize, leader: usize) -> f64 {
        self.lagged.as_ref().map_or(0.0, |Lagged { loadings, lag, .. }| {
            let row = |i: usize| loadings.row(i).iter().copied().collect::<Vec<_>>();
            dot(&row(follower), &linalg::apply(lag, &row(leader)))
        })
    }

    /// By how much the lags multiply the `variance` of a portfolio over many dates.
    pub fn variance_ratio(&self, weights: &[f64], variance: f64) -> f64 {
        self.lagged.as_ref().map_or(1.0, |Lagged { loadings, lag, .. }| {
            let exposures = transposed_times(loadings, weights);
            1.0 + 2.0 * dot(&exposures, &linalg::apply(lag, &exposures)) / variance
        })
    }

    /// Adds the covariances between dates to the `sum` of the covariances of `horizon` dates, from which it was made.
    pub fn add_to(&self, sum: &mut Mat<f64>, horizon: usize) {
        let dates = horizon as f64;
        if let Some(Lagged { loadings, lag, .. }) = &self.lagged {
            let both_ways = (lag + lag.transpose()) * ((dates - 1.0) / dates);
            *sum += linalg::congruence(loadings.as_ref(), both_ways.as_ref());
        }
        if let Some(Persistence { weights, coefficient }) = &self.persistence {
            let mean_power = (1.0 - coefficient.powf(dates)) / (dates * (1.0 - coefficient));
            let excess = 2.0 * coefficient / (1.0 - coefficient) * (1.0 - mean_power);
            let added = excess * dot(weights, &linalg::apply(sum, weights));
            linalg::columns_mut(sum).flatten().for_each(|element| *element += added);
        }
    }

    /// The start of a simulated path.
    pub fn path(&self) -> Path<'_> {
        let averages = self.lagged.as_ref().and_then(|lagged| moving_averages(&lagged.lag)).unwrap_or_default();
        Path { serial: self, averages, date: 0, last_shocks: Vec::new(), last_return: 0.0 }
    }
}

/// Gives the uncorrelated draws of one date after another their serial correlation.
pub(crate) struct Path<'a> {
    serial: &'a SerialCorrelation,
    averages: Vec<MovingAverage>,
    date: usize,
    last_shocks: Vec<f64>,
    last_return: f64,
}

impl Path<'_> {
    pub fn correlate(&mut self, x: &mut [f64]) {
        let average = self.averages.get(self.date).or(self.averages.last());
        if let Some((lagged, average)) = self.serial.lagged.as_ref().zip(average) {
            let shocks = transposed_times(&lagged.portfolios, x);
            let mut change = linalg::apply(&average.now, &shocks);
            add_scaled(&mut change, 1.0, &linalg::apply(&average.before, &self.last_shocks));
            add_scaled(&mut change, -1.0, &shocks);
            add_scaled(x, 1.0, &linalg::apply(&lagged.loadings, &change));
            self.last_shocks = shocks;
        }
        if let Some(Persistence { weights, coefficient }) = &self.serial.persistence {
            let coefficient = if self.date == 0 { 0.0 } else { *coefficient };
            let drawn = dot(weights, x);
            self.last_return = coefficient * self.last_return + (1.0 - coefficient * coefficient).sqrt() * drawn;
            x.iter_mut().for_each(|x| *x += self.last_return - drawn);
        }
        self.date += 1;
    }
}

fn transposed_times(matrix: &Mat<f64>, x: &[f64]) -> Vec<f64> {
    (0..matrix.ncols()).map(|k| dot(matrix.col_as_slice(k), x)).collect()
}
