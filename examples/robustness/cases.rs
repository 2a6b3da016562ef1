//! The windows of real data, and the hard cases.

use std::sync::OnceLock;

use comove::{Fit, Result, Returns, Spec, data::Reader, faer::Mat};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const WINDOWS: [usize; 3] = [100, 250, 1000];

pub struct Case {
    pub name: String,
    pub returns: Returns,
    /// The wide searches of a full BEKK, which two rows of the table need.
    wides: OnceLock<Option<(Fit, f64)>>,
}

impl Case {
    fn new(name: String, returns: Returns) -> Self {
        Self { name, returns, wides: OnceLock::new() }
    }

    /// The wide search of a full BEKK, and the best log-likelihood of two more on mixes of the series. Those are the
    /// same model, but their searches set out from elsewhere. A reflection leaves the likelihood as it is.
    pub fn wide_bekk(&self) -> Option<&(Fit, f64)> {
        let wide = "bekk:search=wide".parse::<Spec>().ok()?;
        let n = self.returns.dimension();
        let on_mixes = |seed: u64| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let normal = Mat::from_fn(n, 1, |_, _| rng.sample::<f64, _>(StandardNormal));
            let mirror = Mat::<f64>::identity(n, n) - 2.0 / normal.squared_norm_l2() * (&normal * normal.transpose());
            wide.fit(&Returns::from_matrix((self.returns.matrix() * mirror).as_ref())?)?.log_likelihood()
        };
        let search = || Some((wide.fit(&self.returns).ok()?, on_mixes(1).ok()?.max(on_mixes(2).ok()?)));
        self.wides.get_or_init(search).as_ref()
    }
}

fn windows(name: &str, all: &Returns, cases: &mut Vec<Case>) -> Result<()> {
    for dates in WINDOWS {
        for start in (0..=all.observations() - dates).step_by(dates.max(250)) {
            cases.push(Case::new(format!("{name} {start}+{dates}"), all.slice(start..start + dates)?));
        }
    }
    Ok(())
}

fn hard_case(kind: &str, dates: usize, seed: u64) -> Result<Returns> {
    let real = comove::datasets::exchange_rates().select(&["PLN", "GBP", "SEK"])?;
    let real = real.slice(1000 * seed as usize..1000 * seed as usize + dates)?;
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let value = |t: usize, i: usize| match (kind, i, rng.sample::<f64, _>(StandardNormal)) {
        ("pegged", 1, noise) => {
            if t == 2 * dates / 3 {
                20.0
            } else {
                0.01 * noise
            }
        }
        ("twins", 1, noise) => real.column(0)[t] + 0.03 * noise,
        ("zeros", _, noise) if noise < 0.0 => 0.0,
        ("calm", _, noise) => noise,
        _ => real.column(i)[t],
    };
    Returns::from_matrix(Mat::from_fn(dates, 3, value).as_ref())
}

pub fn cases() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for name in ["eu_stock_markets", "ecb_exchange_rates", "us_indices_and_oil", "dow_jones_30", "dem_gbp_returns"] {
        let all = Reader::new().read([format!("{}/datasets/{name}.csv", env!("CARGO_MANIFEST_DIR"))])?.returns;
        // Short windows cannot carry thirty series in the larger models, so groups of three or four stand in.
        for group in all.series().chunks(if all.dimension() == 4 { 4 } else { 3 }) {
            windows(&group.join(","), &all.select(group)?, &mut cases)?;
        }
    }
    for kind in ["pegged", "twins", "zeros", "calm"] {
        for (dates, seed) in WINDOWS.into_iter().flat_map(|dates| (0..3).map(move |seed| (dates, seed))) {
            cases.push(Case::new(format!("{kind} {seed}+{dates}"), hard_case(kind, dates, seed)?));
        }
    }
    Ok(cases)
}
