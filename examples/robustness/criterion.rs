//! What the search of a model maximises.

use comove::{
    Fit, Result,
    faer::{Col, Mat, MatRef, linalg::solvers::DenseSolveCore},
};

/// The log-likelihood, except for LDL. Its equations each maximise the likelihood of their own prediction errors, and
/// a worse optimum of that can have the higher log-likelihood of the whole covariance.
pub fn criterion(fit: &Fit) -> Result<f64> {
    if fit.spec().to_string() != "ldl" {
        return fit.log_likelihood();
    }
    let series = fit.returns().series();
    let x = fit.residuals();
    let parameter = |name: String| fit.parameter(&name).expect("an LDL fit has this parameter");
    let of_equation = |(k, own): (usize, &String)| {
        let variance = ["omega", "alpha", "beta"].map(|symbol| parameter(format!("{own}.{symbol}")));
        let steps: Vec<f64> = series[..k].iter().map(|other| parameter(format!("M.{own}.{other}"))).collect();
        prediction_errors(x.subcols(0, k + 1), variance, &steps)
    };
    Ok(series.iter().enumerate().map(of_equation).sum())
}

/// The extended filter of docs/models.md, for the last column on those before it. With none it is a GARCH.
fn prediction_errors(data: MatRef<'_, f64>, [omega, alpha, beta]: [f64; 3], steps: &[f64]) -> f64 {
    const PRIOR_DATES: f64 = 20.0;
    let k = steps.len();
    let moment = data.transpose() * data / data.nrows() as f64;
    let inverse = if k == 0 { Mat::new() } else { moment.submatrix(0, 0, k, k).partial_piv_lu().inverse() };
    let links = moment.col(k).subrows(0, k);
    let mut b = &inverse * links;
    let mut g = Col::<f64>::zeros(k);
    let mut d = moment[(k, k)] - links.transpose() * &b;
    let mut p = inverse * (d / PRIOR_DATES);
    let mut total = 0.0;
    for row in data.row_iter() {
        let x = row.subcols(0, k);
        let s = &p * x.transpose();
        let v = row[k] - x * &b;
        let f = x * &s + d;
        let w = x * &g;
        let e = v * d / f;
        total -= 0.5 * ((std::f64::consts::TAU * f).ln() + v * v / f);
        b += &s * (v / f);
        p -= &s * s.transpose() / f;
        steps.iter().enumerate().for_each(|(i, step)| p[(i, i)] += step);
        g = &g * beta - &s * ((beta * w + 2.0 * alpha * e * d) / f);
        d = omega + alpha * (e * e + (f - d) * d / f) + beta * (d + w * v / f).max(omega);
    }
    total
}
