//! A saved model that takes a vendor's file every night.

use std::{fs, ops::Range};

use comove::{
    Doubts, Filter, Returns,
    data::{Gaps, Input, Reader},
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::common::{distance, fit};

/// Prices by series, with NaN where there is none.
#[derive(Clone)]
pub struct Vendor(pub Vec<Vec<f64>>);

pub fn date(t: usize) -> String {
    let days = 7 * (t / 5) + t % 5;
    (jiff::civil::date(2015, 1, 5) + jiff::Span::new().days(days as i64)).to_string()
}

impl Vendor {
    /// Stocks with a market and three sectors.
    pub fn new(series: usize, dates: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let mut prices = vec![vec![100.0]; series];
        for t in 1..dates {
            let common = [normal(), normal(), normal(), normal()];
            for (i, prices) in prices.iter_mut().enumerate() {
                let change = (1.0 + 0.2 * (i % 4) as f64) * (common[3] + 0.8 * common[i % 3] + normal());
                prices.push(prices[t - 1] * (change / 100.0).exp());
            }
        }
        Self(prices)
    }

    pub fn file(&self, rows: Range<usize>) -> String {
        let cell = |price: f64| if price.is_nan() { ",".to_owned() } else { format!(",{price}") };
        let line = |t: usize| date(t) + &self.0.iter().map(|prices| cell(prices[t])).collect::<String>() + "\n";
        let names: String = (0..self.0.len()).map(|i| format!(",S{i}")).collect();
        format!("Date{names}\n{}", rows.map(line).collect::<String>())
    }

    fn read(&self, reader: &Reader, rows: Range<usize>) -> Returns {
        reader.read_bytes("vendor.csv", self.file(rows).as_bytes()).unwrap().returns
    }

    pub fn returns(&self, rows: Range<usize>) -> Returns {
        self.read(&Reader::new().input(Input::Prices).gaps(Gaps::Keep), rows)
    }

    /// Updates a filter with these rows, and returns the warnings.
    pub fn send(&self, rows: Range<usize>, filter: &mut Filter) -> String {
        let returns = self.read(&filter.resume(Reader::new()), rows);
        filter.extend_checked(&returns, Doubts::Refuse).unwrap().warnings.join("\n")
    }

    /// The same prices with some of one series multiplied.
    pub fn scaled(&self, series: usize, rows: Range<usize>, factor: f64) -> Self {
        let mut other = self.clone();
        other.0[series][rows].iter_mut().for_each(|price| *price *= factor);
        other
    }
}

fn assert_alike(filter: &Filter, other: &Filter) {
    let distance = distance(&filter.covariance(), &other.covariance());
    assert!(distance < 1e-8 && filter.last_date() == other.last_date(), "{}: {distance}", filter.spec());
}

/// Runs 250 nights through a saved file. Some nights bring a split or a wrong price, and some are run twice.
fn replay(
    vendor: &mut Vendor,
    mut filter: Filter,
    first: usize,
    change: impl Fn(usize, &mut Filter, &Vendor),
) -> Filter {
    let folder = tempfile::tempdir().unwrap();
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for t in first..first + 250 {
        let series = rng.random_range(0..vendor.0.len());
        let mut sent = None;
        match rng.random_range(0..5) {
            0 => *vendor = vendor.scaled(series, 0..t, [0.5, 0.98, 10.0][t % 3]),
            1 if t < first + 249 => sent = Some(vendor.scaled(series, t..t + 1, [0.9, 1.003, 1.3][t % 3])),
            _ => {}
        }
        let sent = sent.as_ref().unwrap_or(vendor);
        change(t, &mut filter, sent);
        for _ in 0..1 + usize::from(t % 7 == 0) {
            sent.send(t - [2, 5, 40][rng.random_range(0..3)]..t + 1, &mut filter);
            let path = folder.path().join(if t % 10 == 0 { "model.json" } else { "model.safetensors" });
            filter.save(&path).unwrap();
            filter = Filter::load(&path).unwrap();
        }
    }
    filter
}

#[test]
fn nights_with_splits_corrections_and_repeated_runs_end_equal_to_a_refit() {
    let mut vendor = Vendor::new(9, 1130);
    let first = fit("multiscale", &vendor.returns(0..880)).filter();
    let filter = replay(&mut vendor, first, 880, |_, _, _| ());
    let refit = fit("multiscale", &vendor.returns(0..1130)).filter();
    assert_alike(&filter, &refit);
    let [risk, of_refit] = [&filter, &refit].map(crate::record::historical);
    approx::assert_relative_eq!(risk, of_refit, max_relative = 1e-8);
}

#[test]
fn nights_with_listings_and_delistings_too_end_near_a_refit() {
    let mut vendor = Vendor::new(12, 550).scaled(11, 0..350, f64::NAN).scaled(0, 400..550, f64::NAN);
    let names = |range: Range<usize>| Vec::from_iter(range.map(|i| format!("S{i}")));
    let first = fit("multiscale", &vendor.returns(0..300).select(&names(0..10)).unwrap()).filter();
    let filter = replay(&mut vendor, first, 300, |t, filter, vendor| match t {
        320 | 353 => {
            let reader = filter.resume(Reader::new()).admit();
            assert_eq!(filter.admit_new(&vendor.read(&reader, 0..t)).unwrap().len(), 1);
            vendor.send(0..t, filter);
        }
        321 | 400 => assert!(filter.inactive().is_empty()),
        420 | 421 => filter.drop_series(&["S0"]).unwrap(),
        _ => {}
    });
    let refit = fit("multiscale", &vendor.returns(0..550).select(&names(1..12)).unwrap()).filter();
    assert_eq!(filter.series(), refit.series());
    assert!(distance(&filter.covariance(), &refit.covariance()) < 0.05);
}

#[test]
fn every_model_takes_a_revision_as_if_it_had_never_seen_the_wrong_price() {
    let vendor = Vendor::new(3, 320);
    for model in ["ewma:mean=ar", "dcc:asymmetric", "ccc:margins=egarch", "bekk:diagonal", "ldl", "ma", "ogarch"] {
        let start = fit(model, &vendor.returns(0..300)).filter();
        let mut right = start.clone();
        vendor.send(300..320, &mut right);
        for wrong in [309, 304] {
            let mut filter = start.clone();
            vendor.scaled(1, wrong..wrong + 1, 1.08).send(300..310, &mut filter);
            let warnings = vendor.send(302..320, &mut filter);
            assert!(warnings.contains("took revised") && warnings.contains(&format!("S1 on {}", date(wrong))));
            assert_alike(&filter, &right);
            assert_eq!(vendor.send(0..320, &mut filter), "");
        }
    }
}

#[test]
fn one_seen_row_is_enough_for_a_split_and_for_a_wrong_price() {
    let vendor = Vendor::new(4, 202);
    let refit = fit("multiscale", &vendor.returns(0..202)).filter();
    let split = vendor.scaled(2, 0..202, 2.0);
    for (earlier, words) in [(split, "taken to be adjusted"), (vendor.scaled(2, 200..201, 1.2), "took revised")] {
        let mut filter = fit("multiscale", &earlier.returns(0..201)).filter();
        assert!(vendor.send(200..202, &mut filter).contains(words));
        assert_alike(&filter, &refit);
    }
}

#[test]
fn a_late_price_and_a_withdrawn_one_are_revisions_too() {
    let whole = Vendor::new(4, 203);
    let holed = whole.scaled(1, 200..201, f64::NAN);
    for (earlier, later) in [(&holed, &whole), (&whole, &holed)] {
        let mut filter = fit("multiscale", &earlier.returns(0..201)).filter();
        later.send(197..203, &mut filter);
        assert_alike(&filter, &fit("multiscale", &later.returns(0..203)).filter());
    }
}

#[test]
fn what_cannot_be_a_revision_is_named_and_left() {
    let vendor = Vendor::new(4, 210);
    let before = fit("multiscale", &vendor.returns(0..200)).filter();
    let mut filter = before.clone();
    assert!(vendor.scaled(0, 190..191, 1.1).send(180..195, &mut filter).contains("may be out of date"));
    let returns = vendor.returns(0..200);
    let fractions = Returns::from_matrix((returns.matrix() * 0.01).as_ref()).unwrap();
    let fractions = fractions.with_dates(returns.dates().unwrap().to_vec()).unwrap();
    assert!(filter.extend_checked(&fractions, Doubts::Refuse).unwrap().warnings[0].contains("another unit"));
    assert_eq!(filter, before);
    vendor.send(201..202, &mut filter);
    for rows in [200..201, 198..203] {
        assert!(vendor.send(rows, &mut filter).contains(&format!("never got: {}", date(200))));
    }
}

#[test]
fn a_holiday_that_the_model_left_out_is_no_missed_date() {
    let mut vendor = Vendor::new(6, 210);
    vendor.0.iter_mut().for_each(|prices| [50, 100, 200].into_iter().for_each(|t| prices[t] = prices[t - 1]));
    let mut filter = fit("multiscale", &vendor.returns(0..203)).filter();
    assert_eq!(filter.recorded_dates(), 199);
    assert!((198..203).all(|first| vendor.send(first..first + 6, &mut filter).is_empty()));
}

#[test]
fn a_model_of_many_series_takes_its_last_date_and_names_an_older_revision() {
    let vendor = Vendor::new(501, 64);
    let mut filter = fit("multiscale", &vendor.scaled(7, 60..61, 1.2).returns(0..61)).filter();
    vendor.send(58..62, &mut filter);
    let refit = fit("multiscale", &vendor.returns(0..62));
    assert_alike(&filter, &refit.filter());
    let request = comove::portfolio::RiskRequest::new().options(comove::portfolio::RiskOptions::new().level(0.9));
    let risk = |filter, fit| request.clone().historical().run(filter, fit).unwrap().risk.value_at_risk;
    approx::assert_relative_eq!(risk(&filter, None), risk(&filter, Some(&refit)), max_relative = 1e-8);
    let revised = vendor.scaled(9, 50..51, 1.1);
    let warnings = revised.send(45..63, &mut filter);
    assert!(warnings.contains("cannot go back") && warnings.contains(&format!("S9 on {}", date(50))), "{warnings}");
    assert!(!revised.send(45..64, &mut filter).contains("revised"));
}

#[test]
fn a_model_without_a_record_follows_a_split_and_says_what_it_lacks() {
    let vendor = Vendor::new(3, 203);
    let text = fit("ewma", &vendor.returns(0..200)).filter().to_json();
    let mut older = Filter::from_json(&crate::common::without_record(&text)).unwrap();
    let mut right = older.clone();
    vendor.send(200..203, &mut right);
    let file = vendor.scaled(0, 0..203, 0.5).file(195..203);
    let reading = older.resume(Reader::new()).read_bytes("split.csv", file.as_bytes()).unwrap();
    assert!(reading.warnings[0].contains("S0 is") && reading.warnings[0].contains("no record"));
    older.extend(&reading.returns).unwrap();
    assert_alike(&older, &right);
    assert_eq!(older.recorded_dates(), 3);
}

#[test]
fn a_binary_file_that_is_cut_or_has_a_flipped_bit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.safetensors");
    fit("multiscale", &Vendor::new(3, 40).returns(0..40)).filter().save(&path).unwrap();
    let bytes = fs::read(&path).unwrap();
    assert!(safetensors::SafeTensors::deserialize(&bytes).unwrap().tensor("json").is_ok());
    for place in (0..16).chain((16..bytes.len()).step_by(23)).chain(bytes.len() - 5..bytes.len()) {
        let mut flipped = bytes.clone();
        flipped[place] ^= 1 << (place % 8);
        for damaged in [&flipped[..], &bytes[..place]] {
            fs::write(&path, damaged).unwrap();
            let message = Filter::load(&path).unwrap_err().to_string();
            assert!(message.contains("model.safetensors: this is not a whole saved model"), "{place}: {message}");
            assert!(place < 8 || message.contains("checksum"), "{place}: {message}");
        }
    }
}
