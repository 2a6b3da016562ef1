//! Wald tests of linear restrictions, such as `DAX.gamma=0,DAX.beta=SMI.beta`.

use faer::Mat;

use super::hypothesis::{HypothesisTest, wald_statistic};
use crate::{
    Error, Fit, Message, MessageKind, Parameter, Result,
    error::suggestion,
    numeric::{
        inference::statistics::chi_squared_tail,
        linalg::{self, dot},
    },
};

/// A hypothesis lies on a bound if going this share of the way further leaves the model.
const OVERSHOOT: f64 = 1e-4;

/// `weights' parameters = target`, for each row.
pub(crate) struct Restrictions {
    /// The positions of the parameters that take part, each with a column of weights.
    involved: Vec<usize>,
    weights: Mat<f64>,
    targets: Vec<f64>,
}

/// Reads from the left. A name may hold any sign, so the longest that fits is taken.
struct Parser<'a> {
    rest: &'a str,
    parameters: &'a [Parameter],
}

impl Parser<'_> {
    fn takes(&mut self, sign: char) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn ends_term(rest: &str) -> bool {
        rest.trim_start().chars().next().is_none_or(|next| "=,+-".contains(next))
    }

    fn name(&mut self) -> Option<usize> {
        let text = self.rest.trim_start();
        let fits = |(j, parameter): (usize, &Parameter)| Some((j, text.strip_prefix(&parameter.name)?));
        let found = self.parameters.iter().enumerate().filter_map(fits).filter(|(_, rest)| Self::ends_term(rest));
        let (position, rest) = found.min_by_key(|(_, rest)| rest.len())?;
        self.rest = rest;
        Some(position)
    }

    fn number(&mut self) -> Option<f64> {
        let text = self.rest.trim_start();
        let length = text.find(|c: char| !(c.is_ascii_digit() || ".eE+-".contains(c))).unwrap_or(text.len());
        let is_whole = |end: &usize| Self::ends_term(&text[*end..]) || text[*end..].trim_start().starts_with('*');
        let read = |end: usize| Some((end, text[..end].parse::<f64>().ok().filter(|x| x.is_finite())?));
        let (end, number) = (1..=length).rev().filter(is_whole).find_map(read)?;
        self.rest = &text[end..];
        Some(number)
    }

    fn unknown(&self) -> Error {
        let word = self.rest.split(['=', ',', '+']).next().unwrap_or_default().trim();
        if word.is_empty() {
            return malformed();
        }
        let hint = suggestion(word, self.parameters.iter().map(|parameter| parameter.name.as_str()));
        Error::Argument(format!("‹restrict›: the model has no parameter `{word}`. {hint}"))
    }

    /// Adds one side of an equation to a row, whose last element is the constant.
    fn side(&mut self, row: &mut [f64], side: f64) -> Result<()> {
        let mut sign = if self.takes('-') { -side } else { side };
        loop {
            let (position, weight) = match self.name() {
                Some(position) => (position, 1.0),
                None => match self.number().ok_or_else(|| self.unknown())? {
                    weight if self.takes('*') => (self.name().ok_or_else(|| self.unknown())?, weight),
                    constant => (row.len() - 1, constant),
                },
            };
            row[position] += sign * weight;
            sign = match () {
                () if self.takes('+') => side,
                () if self.takes('-') => -side,
                () => return Ok(()),
            };
        }
    }
}

fn malformed() -> Error {
    Error::Argument("‹restrict› takes equations with commas between them, such as \"a=0,DAX.alpha=SMI.alpha\".".into())
}

impl Restrictions {
    pub fn parse(text: &str, parameters: &[Parameter]) -> Result<Self> {
        let count = parameters.len();
        let mut parser = Parser { rest: text, parameters };
        let mut rows: Vec<Vec<f64>> = Vec::new();
        while rows.is_empty() || parser.takes(',') {
            let mut row = vec![0.0; count + 1];
            parser.side(&mut row, 1.0)?;
            parser.takes('=').then_some(()).ok_or_else(malformed)?;
            parser.side(&mut row, -1.0)?;
            rows.push(row);
        }
        if !parser.rest.trim().is_empty() {
            return Err(malformed());
        }
        let involved: Vec<usize> = (0..count).filter(|&j| rows.iter().any(|row| row[j] != 0.0)).collect();
        let weights = Mat::from_fn(rows.len(), involved.len(), |r, k| rows[r][involved[k]]);
        if linalg::sound_cholesky(linalg::gram(&weights.transpose().to_owned()).as_ref()).is_none() {
            let problem =
                "‹restrict›: an equation restricts nothing, or repeats or contradicts the others. Leave it out.";
            return Err(Error::Argument(problem.into()));
        }
        Ok(Self { involved, weights, targets: rows.iter().map(|row| -row[count]).collect() })
    }

    /// How far the values of all parameters are from meeting each restriction.
    fn distances(&self, values: &[f64]) -> Vec<f64> {
        let own: Vec<f64> = self.involved.iter().map(|&j| values[j]).collect();
        linalg::apply(&self.weights, &own).iter().zip(&self.targets).map(|(sum, target)| sum - target).collect()
    }

    /// The values that lie just beyond the nearest ones that meet the restrictions.
    fn beyond(&self, values: &[f64]) -> Option<Vec<f64>> {
        let mut multipliers = self.distances(values);
        let factor = linalg::cholesky(linalg::gram(&self.weights.transpose().to_owned()).as_ref())?;
        linalg::solve_cholesky(&factor, &mut multipliers);
        let mut values = values.to_vec();
        for (k, &j) in self.involved.iter().enumerate() {
            values[j] -= (1.0 + OVERSHOOT) * dot(self.weights.col_as_slice(k), &multipliers);
        }
        Some(values)
    }
}

impl Fit {
    /// A Wald test of linear restrictions on the [parameters](Self::parameters), with their sandwich covariance.
    ///
    /// The restrictions are equations with commas between them, such as `a=0`, `DAX.beta=SMI.beta` or
    /// `DAX.alpha+0.5*DAX.gamma=0.1`.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
    /// let test = comove::models::Ccc::new().fit(&returns)?.wald("rho.HUF.PLN=0, PLN.mean=HUF.mean")?;
    /// assert!(test.degrees_of_freedom == 2 && test.p_value.unwrap() < 0.001);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn wald(&self, restrictions: &str) -> Result<HypothesisTest> {
        let parameters = self.parameters();
        let parsed = Restrictions::parse(restrictions, &parameters)?;
        let errors = self.errors()?;
        let values: Vec<f64> = parameters.iter().map(|parameter| parameter.value).collect();
        let covariance =
            errors.covariance(&parsed.involved).map(|own| linalg::congruence(parsed.weights.as_ref(), own.as_ref()));
        let statistic = covariance.and_then(|covariance| wald_statistic(parsed.distances(&values), &covariance));
        let lacking = parsed.involved.iter().find(|&&j| errors.column(j).is_none());
        let is_on_bound = || parsed.beyond(&values).is_some_and(|values| !self.filter().allows(&values));
        let notice = match lacking {
            Some(&j) => Some(format!(
                "there is no Wald test, as {} has no standard error: it is on a bound, fixed or not identified. Compare \
                 with a model without it, by ‹against›.",
                parameters[j].name
            )),
            None if statistic.is_none() => {
                Some("there is no Wald test, as the restricted estimates move as one. Test fewer at once.".into())
            }
            None => is_on_bound().then(|| {
                "the restrictions put the model on a bound of its parameters, or beyond one, where the Wald statistic is \
                 not chi-squared. The p-value is too large, unless they leave another parameter unidentified, as alpha=0 \
                 leaves beta."
                    .into()
            }),
        };
        let degrees_of_freedom = parsed.targets.len();
        Ok(HypothesisTest {
            description: format!("Wald test of {}", restrictions.trim()),
            statistic,
            degrees_of_freedom,
            p_value: statistic.map(|statistic| chi_squared_tail(statistic, degrees_of_freedom)),
            notices: Vec::from_iter(notice.map(|text| Message::new(MessageKind::Approximation, text))),
        })
    }
}
