//! `comove update`

use std::path::PathBuf;

use clap::Args;
use faer::MatRef;
use serde::Serialize;

use super::{
    Annual, Data, Outcome, Output, Paths, PerYear, Rows, Warnings, of_kind, output, resumed, source, unless_closed,
};
use crate::{Doubts, Filter, MessageKind, Update, text::Table};

#[derive(Args)]
pub struct Arguments {
    /// The saved model
    #[arg(long, value_name = "MODEL")]
    from: PathBuf,
    /// Save the updated model. This may be the file of --from
    #[arg(long, value_name = "MODEL")]
    save: Option<PathBuf>,
    /// Take in series that the saved model has not seen. Each is inactive until it has ten returns
    #[arg(long)]
    admit: bool,
    /// Take rows that look like prices, another unit or a mistyped date, with a warning
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    paths: Paths,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json<'a> {
    observations: usize,
    #[serde(flatten)]
    warnings: Warnings,
    mean: Vec<f64>,
    covariance: Rows<'a>,
    #[serde(flatten)]
    per_year: PerYear,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[&[("--save", &self.save)], &self.paths.targets()[..]].concat())?;
        output::check_targets(&[&self.from], &self.paths.targets())?;
        let mut filter = source::load(&self.from, out)?;
        let reader = resumed(&self.data.layout, filter.series(), filter.cursor())?;
        let reading = self.data.read_with(&if self.admit { reader.admit() } else { reader })?;
        if self.admit {
            let admitted = filter.admit_new(&reading.returns)?;
            let names = if admitted.is_empty() { "no series, as none is new".to_owned() } else { admitted.join(", ") };
            output::note(format_args!("Admitted {names}."));
        }
        let start = (!self.paths.is_empty()).then(|| filter.clone());
        let mut update =
            filter.extend_checked(&reading.returns, if self.force { Doubts::Warn } else { Doubts::Refuse })?;
        update.warnings.extend(filter.regressor_warning());
        output::warn(&update.warnings);
        update.warnings.splice(0..0, reading.warnings);
        start.into_iter().try_for_each(|start| self.paths.write(&start, &reading.returns))?;
        let per_year = PerYear::new(self.annual.of_model(&filter, None), filter.volatilities());
        unless_closed(print(&filter, &update, per_year, out).and_then(|()| out.finish()))?;
        // The model is saved last, so that a run that fails can be repeated.
        Ok(self.save.iter().try_for_each(|path| filter.save(path))?)
    }
}

fn print(filter: &Filter, update: &Update, per_year: PerYear, out: &mut Output) -> Outcome {
    if out.wants_json {
        let covariance = filter.covariance();
        let json = Json {
            observations: update.observations,
            warnings: Warnings(of_kind(MessageKind::Data, &update.warnings)),
            mean: filter.mean(),
            covariance: Rows(covariance.as_ref()),
            per_year,
        };
        return out.json_about(filter, &json);
    }
    source::heading(filter, out)?;
    out.line("New dates", update.observations)?;
    let volatilities = filter.volatilities();
    let column = MatRef::from_column_major_slice(&volatilities, volatilities.len(), 1);
    out.table(&Table::of_numbers("next date", filter.series(), &["volatility"], column))?;
    per_year.print("the next date's volatility", filter.series(), out)?;
    out.square("next correlation", filter.series(), filter.correlation().as_ref())?;
    out.square("next covariance", filter.series(), filter.covariance().as_ref())
}
