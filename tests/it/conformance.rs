//! The laws that every model obeys. A new model needs one line in the list at the end.

use approx::assert_relative_eq;
use comove::{
    Filter, Fit, FitOptions, Returns, Spec,
    faer::{Mat, Side, linalg::solvers::Solve},
};
use statrs::function::gamma::ln_gamma;

use crate::common::{dataset, distance, fit, row, z_scores};

const FITTED_DATES: usize = 1500;

/// Where a model departs from the laws.
#[derive(Clone, Copy, PartialEq)]
enum Except {
    /// It depends on the relative units of the series.
    Units,
    /// It collapses when simulated for long, or its fit is not meant to be consistent.
    Recovery,
    /// A fit starts from its first dates, which no matrix can give. The start is all but forgotten by the end.
    Start,
    /// Given parameters take the mean product of falls from the normal distribution, and the copula's values are far from it.
    Falls,
}

struct Case {
    model: &'static str,
    all: Returns,
    fit: Fit,
}

fn conforms(model: &'static str, series: &[&str], exceptions: &[Except]) {
    let all = dataset("eu_stock_markets").select(series).unwrap();
    let case = Case { model, fit: fit(model, &all.slice(0..FITTED_DATES).unwrap()), all };
    assert!(is_settled(&case.fit), "{}", case.fit);
    assert_eq!(case.fit.spec().to_string(), model);
    case.covariances_are_positive_definite_and_give_the_likelihood();
    case.a_return_moves_only_later_covariances();
    case.a_batch_equals_one_date_after_another();
    case.a_saved_filter_equals_a_live_one();
    case.forecasts_start_at_the_next_covariance_and_tend_to_the_long_run();
    case.given_parameters_make_the_same_model(exceptions);
    case.a_warm_start_finds_the_same_optimum();
    case.rescaling_a_series_rescales_its_covariances(exceptions.contains(&Except::Units));
    case.threads_change_nothing();
    if !exceptions.contains(&Except::Recovery) {
        case.simulation_recovers_the_parameters();
    }
}

/// A full VECH has no optimum on real data, and ends on its floor.
fn is_settled(fit: &Fit) -> bool {
    fit.converged() || (fit.spec().to_string() == "vech:full" && fit.convergence().stop == comove::Stop::Unbounded)
}

fn plain_log_density(h: &Mat<f64>, x: &Mat<f64>, degrees: Option<f64>) -> f64 {
    let factor = h.llt(Side::Lower).unwrap();
    let n = h.nrows() as f64;
    let half_log_determinant: f64 = (0..h.nrows()).map(|i| factor.L()[(i, i)].ln()).sum();
    let square = (x.transpose() * factor.solve(x))[(0, 0)];
    let kernel = degrees.map_or(-0.5 * (n * std::f64::consts::TAU.ln() + square), |nu| {
        let constant =
            ln_gamma(0.5 * (nu + n)) - ln_gamma(0.5 * nu) - 0.5 * n * (std::f64::consts::PI * (nu - 2.0)).ln();
        constant - 0.5 * (nu + n) * (1.0 + square / (nu - 2.0)).ln()
    });
    kernel - half_log_determinant
}

fn log_likelihood(mut filter: Filter, returns: &Returns) -> f64 {
    let mut sum = 0.0;
    filter.walk(returns, |_, filter, x| filter.log_density(x).map(|density| sum += density)).unwrap();
    sum
}

impl Case {
    fn covariances_are_positive_definite_and_give_the_likelihood(&self) {
        let mut sum = 0.0;
        let degrees = self.fit.filter().degrees_of_freedom();
        for (t, h) in self.fit.covariances().unwrap().iter().enumerate() {
            assert_eq!(h, &h.transpose().to_owned());
            sum += plain_log_density(h, &self.fit.residuals().subrows(t, 1).transpose().to_owned(), degrees);
        }
        if !self.fit.filter().is_elliptical() {
            // The covariances do not give a copula's density. The tests of copulas hold it to a plain calculation.
            sum = log_likelihood(self.fit.initial_filter(), self.fit.returns());
        }
        assert_relative_eq!(self.fit.log_likelihood().unwrap(), sum, max_relative = 1e-10);
        assert_relative_eq!(log_likelihood(self.fit.initial_filter(), self.fit.returns()), sum, max_relative = 1e-10);
        let shocks = self.fit.standardized_residuals().unwrap();
        let variance = shocks.squared_norm_l2() / (shocks.nrows() * shocks.ncols()) as f64;
        assert!((0.75..1.35).contains(&variance), "the shocks have variance {variance}");
    }

    fn a_return_moves_only_later_covariances(&self) {
        let path = |changed: f64| {
            let mut rows: Vec<_> = (0..300).map(|t| row(&self.all, t)).collect();
            rows[298][0] += changed;
            let mut path = Vec::new();
            let visit = |_, filter: &Filter, _: &[f64]| Ok(filter.covariance()).map(|h| path.push(h));
            self.fit.initial_filter().walk(&Returns::from_rows(&rows).unwrap(), visit).unwrap();
            path
        };
        let before = path(0.0);
        let after = path(1.5);
        assert_eq!(before[..299], after[..299]);
        assert_ne!(before[299], after[299]);
    }

    fn a_batch_equals_one_date_after_another(&self) {
        let mut resumed = self.fit.filter();
        let mut unbroken = self.fit.initial_filter();
        (0..FITTED_DATES).for_each(|t| unbroken.update(&row(&self.all, t)).unwrap());
        assert_eq!(resumed.covariance(), unbroken.covariance());
        (FITTED_DATES..1600).for_each(|t| unbroken.update(&row(&self.all, t)).unwrap());
        assert_eq!(resumed.extend(&self.all.slice(FITTED_DATES..1600).unwrap()).unwrap(), 100);
        assert_eq!((resumed.covariance(), resumed.mean()), (unbroken.covariance(), unbroken.mean()));
    }

    fn a_saved_filter_equals_a_live_one(&self) {
        let mut live = self.fit.filter();
        let mut loaded = Filter::from_json(&live.to_json()).unwrap();
        assert_eq!(loaded, live);
        let folder = tempfile::tempdir().unwrap();
        let binary = folder.path().join("model.safetensors");
        live.save(&binary).unwrap();
        assert_eq!(Filter::load(&binary).unwrap().to_json(), live.to_json());
        for filter in [&mut live, &mut loaded] {
            filter.extend(&self.all.slice(FITTED_DATES..1600).unwrap()).unwrap();
        }
        assert_eq!(loaded.to_json(), live.to_json());
        assert_eq!(loaded.simulate(20, 1).unwrap().matrix(), live.simulate(20, 1).unwrap().matrix());
    }

    fn forecasts_start_at_the_next_covariance_and_tend_to_the_long_run(&self) {
        let filter = self.fit.filter();
        let steps = filter.forecast(4000).unwrap();
        assert!(distance(&steps[0], &filter.covariance()) < 1e-14);
        assert!(steps[..50].iter().all(|h| h.llt(Side::Lower).is_ok()));
        assert!(distance(&filter.horizon_covariance(3).unwrap(), &(&steps[0] + &steps[1] + &steps[2])) < 1e-14);
        if filter.persistence().is_some_and(|persistence| persistence < 0.995) {
            assert!(distance(&filter.long_run().unwrap(), &steps[3999]) < 1e-6);
        }
    }

    fn given_parameters_make_the_same_model(&self, exceptions: &[Except]) {
        let first = self.fit.initial_filter();
        let x = self.fit.residuals();
        let given = first.parameters();
        let start = match self.model.contains("dcc") || self.model.contains("shrunk") {
            true => first.covariance(),
            false => x.transpose() * x / FITTED_DATES as f64,
        };
        let pairs = given.iter().map(|p| (p.name.as_str(), p.value));
        let built = Filter::from_parameters(first.spec().clone(), first.series(), pairs, start.as_ref()).unwrap();
        built
            .parameters()
            .iter()
            .zip(&given)
            .for_each(|(a, b)| assert_relative_eq!(a.value, b.value, max_relative = 1e-12));
        let mut last = built.clone();
        last.extend(self.fit.returns()).unwrap();
        if exceptions.contains(&Except::Start) {
            let gap = distance(&self.fit.filter().covariance(), &last.covariance());
            return assert!(gap < 0.02, "the last covariances differ by {gap}");
        }
        assert_relative_eq!(last.volatilities()[..], self.fit.filter().volatilities()[..], max_relative = 1e-9);
        if exceptions.contains(&Except::Falls) {
            return;
        }
        // The diagonal of a fitted DCC target is only near 1, and that of a given one is 1.
        let slack = if self.model.starts_with("dcc") { 0.1 } else { 1e-6 };
        let gap = log_likelihood(built, self.fit.returns()) - self.fit.log_likelihood().unwrap();
        assert!(gap.abs() < slack, "the likelihoods differ by {gap}");
    }

    fn a_warm_start_finds_the_same_optimum(&self) {
        let earlier = self.fit.filter();
        let warm = self.fit.spec().fit_with(self.fit.returns(), &FitOptions::new().warm_start(&earlier)).unwrap();
        assert!(is_settled(&warm) && warm.convergence().evaluations <= self.fit.convergence().evaluations + 50);
        assert_relative_eq!(warm.log_likelihood().unwrap(), self.fit.log_likelihood().unwrap(), epsilon = 0.02);
    }

    fn rescaling_a_series_rescales_its_covariances(&self, together: bool) {
        let returns = self.fit.returns();
        let n = self.all.dimension();
        let scale = if together { [1e-6; 4] } else { [1e-6, 1e4, 1.0, 1.0] };
        let scaled = Mat::from_fn(FITTED_DATES, n, |t, i| returns.column(i)[t] * scale[i]);
        let path = fit(self.model, &Returns::from_matrix(scaled.as_ref()).unwrap()).covariances().unwrap();
        for (h, scaled) in self.fit.covariances().unwrap().iter().zip(path) {
            let gap = distance(h, &Mat::from_fn(n, n, |i, j| scaled[(i, j)] / (scale[i] * scale[j])));
            assert!(gap < if self.model == "vech:full" { 1e-3 } else { 1e-6 }, "the covariances differ by {gap}");
        }
    }

    fn threads_change_nothing(&self) {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        assert_eq!(pool.install(|| fit(self.model, self.fit.returns())).filter(), self.fit.filter());
    }

    fn simulation_recovers_the_parameters(&self) {
        let truth = self.fit.initial_filter();
        let refit = fit(self.model, &truth.simulate(6000, 11).unwrap());
        let scores = z_scores(&truth, &refit);
        assert!(refit.converged() && 2 * scores.len() >= truth.parameters().len(), "{refit}");
        let far: Vec<_> = scores.iter().filter(|(_, z)| z.abs() > 4.0).collect();
        assert!(far.len() <= scores.len() / 10, "too far from the truth: {far:?}");
        // Twice the gain over the truth is about chi-squared.
        let gain = 2.0 * (refit.log_likelihood().unwrap() - log_likelihood(truth, refit.returns()));
        let count = refit.parameter_count() as f64;
        assert!(gain.abs() < count + 6.0 * (2.0 * count).sqrt(), "a gain of {gain} from {count} parameters");
    }
}

const TWO: &[&str] = &["DAX", "FTSE"];
const THREE: &[&str] = &["DAX", "CAC", "FTSE"];

macro_rules! suite {
    ($($name:ident: $model:literal, $series:ident $(, $except:ident)*;)+) => {
        $(#[test]
        fn $name() {
            conforms($model, $series, &[$(Except::$except),*]);
        })+

        pub const MODELS: &[&str] = &[$($model),+];
    };
}

suite! {
    multiscale: "multiscale", THREE, Recovery, Start;
    multiscale_t: "multiscale:spacing=5,mean=constant,dist=t", TWO, Recovery, Start;
    ewma: "ewma", THREE, Recovery;
    ewma_fitted_t: "ewma:lambda=fit,dist=t", THREE, Recovery;
    moving_average: "ma", THREE, Recovery;
    moving_average_t: "ma:window=250,mean=zero,dist=t", THREE, Recovery;
    ccc: "ccc", THREE;
    ccc_t: "ccc:margins=gjr,dist=t", THREE;
    ccc_arch: "ccc:margins=arch,margin-p=2", TWO;
    ccc_spillover: "ccc:spillover", TWO;
    dcc: "dcc", THREE;
    dcc_lags: "dcc:p=2,q=2,margin-p=2", TWO;
    dcc_integrated: "dcc:integrated,margins=igarch", TWO, Recovery;
    dcc_asymmetric_t: "dcc:asymmetric,dist=t", THREE;
    dcc_corrected: "dcc:corrected", THREE;
    dcc_tse_tsui: "dcc:tse-tsui", TWO;
    dcc_spillover: "dcc:spillover", TWO;
    dcc_many_assets: "dcc:likelihood=composite,target=shrunk", THREE;
    dcc_var: "dcc:mean=var", THREE;
    dcc_var_lags: "dcc:mean=var,mean-p=2", TWO;
    dcc_ar: "dcc:mean=ar,mean-p=3", TWO;
    ccc_moving_average: "ccc:mean=arma,mean-p=0,mean-q=2", TWO;
    dcc_joint: "dcc:margins=gjr,margin-dist=t,mean=ar,mean-fit=joint", TWO;
    ccc_egarch: "ccc:margins=egarch", TWO;
    ccc_aparch_t: "ccc:margins=aparch,dist=t", TWO;
    ccc_own_tails: "ccc:margins=gjr,margin-dist=skew-t", TWO;
    ccc_copula: "ccc:margins=aparch,margin-dist=t,copula=t", THREE;
    dcc_cgarch: "dcc:margins=cgarch,margin-dist=t", TWO;
    dcc_copula: "dcc:margins=egarch,margin-dist=skew-t,mean=ar,copula=t", THREE;
    dcc_copula_asymmetric: "dcc:asymmetric,copula=t", TWO, Falls;
    dcc_copula_composite: "dcc:corrected,likelihood=composite,margin-dist=t,copula=t", THREE;
    ogarch_egarch: "ogarch:correlation,margins=egarch", TWO;
    gogarch_aparch: "gogarch:method=ica,margins=aparch", TWO, Recovery;
    ldl_cgarch: "ldl:margins=cgarch", TWO;
    bekk: "bekk", TWO;
    bekk_asymmetric_targeted: "bekk:asymmetric,targeted", TWO;
    bekk_scalar_t: "bekk:scalar,dist=t", THREE;
    bekk_many_assets: "bekk:scalar,likelihood=composite,target=shrunk", THREE;
    bekk_diagonal: "bekk:diagonal,asymmetric", THREE;
    bekk_diagonal_lags: "bekk:diagonal,p=2,k=2", TWO;
    vech: "vech", THREE;
    vech_scalar: "vech:scalar,targeted", THREE;
    vech_vector: "vech:vector,dist=t", THREE;
    vech_full: "vech:full", TWO, Recovery;
    ogarch: "ogarch", TWO, Units;
    ogarch_correlation_t: "ogarch:correlation,dist=t", THREE;
    ogarch_few_factors: "ogarch:correlation,factors=1", THREE, Recovery;
    gogarch: "gogarch", TWO;
    gogarch_ica_t: "gogarch:method=ica,dist=t", THREE, Recovery;
    ldl: "ldl", THREE;
    ldl_kalman_t: "ldl:filter=kalman,m=full,dist=t", THREE, Recovery;
    ldl_autoregressive: "ldl:states=ar", TWO;
    ldl_full_transition: "ldl:states=ar,phi=full", THREE, Recovery;
}

#[test]
fn every_text_form_is_the_shortest_one() {
    for model in MODELS {
        assert_eq!(&model.parse::<Spec>().unwrap().to_string(), model);
    }
    assert_eq!(" DCC: p=1, mean=constant ,margins=garch".parse::<Spec>().unwrap().to_string(), "dcc");
}
