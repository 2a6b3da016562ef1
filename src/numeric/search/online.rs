//! A few coefficients that learn from each date, by Fisher scoring with a prior.

use serde::{Deserialize, Serialize};

use crate::numeric::linalg::{dot, triangle};

/// What is believed of a coefficient before any data.
#[derive(Clone, Copy)]
pub(crate) struct Prior {
    pub mean: f64,
    /// The information that never fades.
    pub information: f64,
}

/// No coefficient moves further from its prior than this, whatever the data.
const REACH: f64 = 1.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Learner {
    pub coefficients: Vec<f64>,
    /// Packed, and without the prior's.
    information: Vec<f64>,
}

impl Learner {
    pub fn new(priors: &[Prior]) -> Self {
        let coefficients = priors.iter().map(|prior| prior.mean).collect();
        Self { coefficients, information: vec![0.0; triangle(priors.len())] }
    }

    pub fn predict(&self, features: &[f64]) -> f64 {
        dot(&self.coefficients[..features.len()], features)
    }

    /// Takes the score of one date, and the lower triangle of its information. Earlier information fades by `decay`.
    pub fn learn<const K: usize>(
        &mut self,
        priors: &[Prior; K],
        decay: f64,
        mut score: [f64; K],
        information: impl Fn(usize, usize) -> f64,
    ) {
        let mut total = [[0.0; K]; K];
        for i in 0..K {
            for (j, sum) in self.information[triangle(i)..][..=i].iter_mut().enumerate() {
                *sum = decay * *sum + information(i, j);
                total[i][j] = *sum;
            }
            total[i][i] += priors[i].information;
        }
        // Gaussian elimination on the lower triangle. The priors keep every pivot positive.
        let mut inverses = [0.0; K];
        for k in 0..K {
            inverses[k] = total[k][k].recip();
            for i in k + 1..K {
                let share = total[i][k] * inverses[k];
                (k + 1..=i).for_each(|j| total[i][j] -= share * total[j][k]);
                score[i] -= share * score[k];
            }
        }
        for k in (0..K).rev() {
            score[k] = (k + 1..K).fold(score[k], |rest, i| rest - total[i][k] * score[i]) * inverses[k];
            self.coefficients[k] =
                (self.coefficients[k] + score[k]).clamp(priors[k].mean - REACH, priors[k].mean + REACH);
        }
    }

    pub fn is_sound(&self, priors: &[Prior]) -> bool {
        let within = |(c, prior): (&f64, &Prior)| (prior.mean - REACH..=prior.mean + REACH).contains(c);
        [self.coefficients.len(), self.information.len()] == [priors.len(), triangle(priors.len())]
            && self.coefficients.iter().zip(priors).all(within)
            && crate::numeric::linalg::is_semidefinite(&self.information)
    }
}

#[test]
fn without_fading_it_is_ridge_regression() {
    use crate::numeric::{linalg, testing::sample};
    let x = sample(50, 4, 1);
    let priors = [Prior { mean: 0.0, information: 30.0 }; 3];
    let mut learner = Learner::new(&priors);
    for t in 0..50 {
        let features = [x[(t, 0)], x[(t, 1)], x[(t, 2)]];
        let error = x[(t, 3)] - learner.predict(&features);
        learner.learn(&priors, 1.0, features.map(|f| f * error), |i, j| features[i] * features[j]);
    }
    let sums = linalg::gram(&x);
    let ridge = sums.submatrix(0, 0, 3, 3) + 30.0 * faer::Mat::<f64>::identity(3, 3);
    let expected = linalg::solve(ridge.as_ref(), sums.submatrix(0, 3, 3, 1)).unwrap();
    approx::assert_relative_eq!(learner.coefficients[..], expected.col_as_slice(0), epsilon = 1e-12);
}
