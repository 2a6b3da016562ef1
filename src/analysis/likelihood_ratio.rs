//! The likelihood ratio of two fits.

use super::{
    HypothesisTest,
    nesting::{Nesting, nesting},
};
use crate::{
    Error, Fit, MessageKind, Result,
    diagnostics::describe,
    family::{Distribution, MeanFit},
    message::of_kind,
    numeric::{gaps, inference::statistics::chi_squared_tail},
};

/// A statistic below minus this is more than the rounding of two searches.
const ROUNDING: f64 = 0.01;
/// Under a normal likelihood, the ratio for a variance's parameters is `(kurtosis - 1) / 2` times too large. From this
/// kurtosis on, a test of one restriction at 5% rejects 8% of true models.
const HEAVY_KURTOSIS: f64 = 3.5;

impl Fit {
    /// Whether its likelihood was maximised in parts, or with sample moments held fixed.
    fn is_in_steps(&self) -> bool {
        let family = self.spec().family();
        let has_later_tails = family.has_margins() && self.spec().options().distribution != Distribution::Normal;
        let has_later_steps = family.has_margins() && self.returns().dimension() > 1;
        has_later_tails || has_later_steps || family.size(self.returns().series()).moments > 0
    }

    /// The largest kurtosis of a series' residuals over its volatility, if the likelihood takes them to be normal.
    fn unmodelled_kurtosis(&self) -> Option<f64> {
        let filter = self.filter();
        (filter.is_elliptical() && filter.degrees_of_freedom().is_none()).then_some(())?;
        let volatilities = self.volatilities().ok()?;
        let kurtosis = |i: usize| {
            let z: Vec<f64> =
                self.residuals().col(i).iter().zip(volatilities.col(i).iter()).map(|(x, d)| x / d).collect();
            describe(&gaps::seen(&z)).ok().map(|description| description.kurtosis)
        };
        (0..volatilities.ncols()).filter_map(kurtosis).reduce(f64::max)
    }

    /// The likelihood-ratio test of whichever fit has fewer parameters, against the other.
    ///
    /// Its notices say where the statistic is not chi-squared: on a bound, for a fit in steps, or under tails that the
    /// likelihood lacks. Models that are not nested get no p-value.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["HUF"])?;
    /// let fit = |model: &str| model.parse::<comove::Spec>()?.fit(&returns);
    /// let test = fit("ccc:margins=gjr,margin-dist=t")?.likelihood_ratio(&fit("ccc:margin-dist=t")?)?;
    /// assert!(test.degrees_of_freedom == 1 && test.p_value.is_some());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn likelihood_ratio(&self, other: &Self) -> Result<HypothesisTest> {
        let [ours, theirs] = [self, other].map(Self::returns);
        let is_same =
            |i: usize| ours.column(i).iter().map(|x| x.to_bits()).eq(theirs.column(i).iter().map(|x| x.to_bits()));
        if ours.series() != theirs.series() || !(0..ours.dimension()).all(is_same) {
            return Err(Error::Argument(
                "a likelihood ratio needs two fits to the same returns. Fit both to one table.".into(),
            ));
        }
        let (small, large) =
            if self.parameter_count() < other.parameter_count() { (self, other) } else { (other, self) };
        let degrees_of_freedom = large.parameter_count() - small.parameter_count();
        let statistic = 2.0 * (large.log_likelihood()? - small.log_likelihood()?);
        let [fewer, more] = [small, large].map(|fit| &fit.returns().cursor().regressors);
        let is_within = |fewer: &[String], more: &[String]| fewer.iter().all(|name| more.contains(name));
        let has_regressors = is_within(&fewer.mean, &more.mean) && is_within(&fewer.variance, &more.variance);
        let nesting = nesting(small.spec(), large.spec(), ours.series());
        let is_nested = has_regressors && degrees_of_freedom > 0 && nesting != Nesting::NotNested;
        let mut notices = Vec::new();
        if is_nested {
            notices.extend(doubts(small, large, nesting, statistic));
        } else {
            notices.push(format!(
                "neither model is known to be a special case of the other, so the likelihood ratio has no p-value. The BIC \
                 of {} is {:.1}, and that of {} is {:.1}; lower is better.",
                small.spec(),
                small.bic()?,
                large.spec(),
                large.bic()?
            ));
        }
        Ok(HypothesisTest {
            description: format!("Likelihood ratio of {} against {}", small.spec(), large.spec()),
            statistic: Some(statistic),
            degrees_of_freedom,
            p_value: is_nested.then(|| chi_squared_tail(statistic, degrees_of_freedom)),
            notices: of_kind(MessageKind::Approximation, &notices),
        })
    }
}

/// Why the ratio of two nested fits may not be chi-squared.
fn doubts(small: &Fit, large: &Fit, nesting: Nesting, statistic: f64) -> impl Iterator<Item = String> {
    let [small_mean, large_mean] = [small, large].map(|fit| fit.filter().mean_size());
    let has_loose_mean = small_mean != large_mean && large.spec().options().mean_fit != MeanFit::Joint;
    let has_choice = [small, large].iter().any(|fit| fit.spec().options().margins.has_choice());
    let doubts = [
        (
            nesting == Nesting::OnBound,
            "the smaller model lies on a bound of the larger, so the likelihood ratio is not chi-squared. The p-value is too \
             large: twice what it should be for one restriction.",
        ),
        (
            nesting == Nesting::Unidentified,
            "a parameter of the larger model is not identified under the smaller, so the likelihood ratio is not \
             chi-squared. The p-value is only a rough guide.",
        ),
        (
            has_loose_mean,
            "the means differ and are fitted by least squares, in a step before the variances, so the likelihood ratio is \
             not chi-squared and can be negative. Add mean-fit=joint to both, under ccc or dcc.",
        ),
        (
            large.is_in_steps(),
            "the models are fitted in two steps, not by one maximum of the likelihood, so the likelihood ratio is only \
             roughly chi-squared. A Wald test, by ‹restrict›, allows for the steps.",
        ),
        (has_choice, "the margins were chosen on these data, which the p-value does not allow for."),
        (!(small.converged() && large.converged()), "a search did not converge, so the likelihood ratio may be wrong."),
        (statistic < -ROUNDING, "the larger model fits worse, so its estimate is not the maximum of its likelihood."),
    ];
    let tails = large.unmodelled_kurtosis().filter(|&kurtosis| kurtosis > HEAVY_KURTOSIS).map(|kurtosis| {
        format!(
            "the likelihood is normal, and the residuals have a kurtosis of up to {kurtosis:.1}, so the likelihood ratio \
             rejects too often. Use Student-t shocks in both models, or a Wald test by ‹restrict›."
        )
    });
    doubts.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned()).chain(tails)
}
