//! `comove update`

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::{
    Annual, Data, Failure, Outcome, Output, Paths, PerYear, Rows, Warnings, of_kind, output, source, unless_closed,
};
use crate::{
    Doubts, Filter, MessageKind, Update,
    data::{Names, index_of},
    numeric::linalg,
    text::{Table, some_of},
};

#[derive(Args)]
#[command(mut_group("data", |group| group.required(false)))]
pub struct Arguments {
    /// The saved model
    #[arg(long, value_name = "MODEL")]
    from: PathBuf,
    /// Save the updated model. This may be the file of --from. A name that ends in .safetensors gets the binary form
    #[arg(long, value_name = "MODEL")]
    save: Option<PathBuf>,
    /// Take in series that the saved model has not seen, with their history. Each is inactive until it has ten returns
    #[arg(long)]
    admit: bool,
    /// Take these series out of the model. So do --exclude and --columns with those that they leave out
    #[arg(long, value_name = "NAME,...")]
    drop: Vec<Names>,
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
        if self.data.is_empty() && self.drop.is_empty() {
            return Err(Failure::Usage("give a FILE with the new dates, or the series to --drop.".into()));
        }
        output::check_targets(&self.data.paths(), &[&[("--save", &self.save)], &self.paths.targets()[..]].concat())?;
        output::check_targets(&[&self.from], &self.paths.targets())?;
        let _lock = self.save.as_deref().map(source::lock).transpose()?;
        let mut filter = source::load(&self.from, out)?;
        self.drop_series(&mut filter)?;
        let update = match self.data.is_empty() {
            true => Update { observations: 0, warnings: Vec::new() },
            false => self.take_files(&mut filter)?,
        };
        unless_closed(self.print(&filter, &update, out).and_then(|()| out.finish()))?;
        // The model is saved last, so that a run that fails can be repeated.
        Ok(self.save.iter().try_for_each(|path| filter.save(path))?)
    }

    /// Those that are named, and those that the input options leave out.
    fn drop_series(&self, filter: &mut Filter) -> Outcome {
        let columns = Names::given(&self.data.layout.columns);
        if !self.admit {
            columns.iter().flatten().try_for_each(|name| index_of(filter.series(), name).map(drop))?;
        }
        let excluded = Names::all(&self.data.layout.exclude);
        let is_left_out =
            |name: &&String| excluded.contains(name) || columns.as_ref().is_some_and(|kept| !kept.contains(name));
        let mut names = Names::all(&self.drop);
        names.extend(filter.series().iter().filter(is_left_out).cloned());
        let before = filter.series().to_vec();
        filter.drop_series(&names)?;
        let dropped: Vec<&String> = before.iter().filter(|name| names.contains(name)).collect();
        if !dropped.is_empty() {
            output::note(format_args!("Dropped {}.", some_of(&dropped)));
        }
        Ok(())
    }

    /// The steps of [`Filter::extend_checked`], with the paths between them, and without a spare copy of the model.
    fn take_files(&self, filter: &mut Filter) -> Outcome<Update> {
        let layout = &self.data.layout;
        let reader =
            filter.resume(layout.reader().exclude([Names::all(&layout.exclude), Names::all(&self.drop)].concat()));
        let reading = self.data.read_with(&if self.admit { reader.admit() } else { reader })?;
        if self.admit {
            let admitted = filter.admit_in_place(&reading.returns)?;
            let names = if admitted.is_empty() { "no series, as none is new".to_owned() } else { admitted.join(", ") };
            output::note(format_args!("Admitted {names}."));
        }
        let returns = &filter.matched(&reading.returns)?;
        let revisions = filter.revise(returns, self.force)?;
        if returns.observations() > 0 {
            filter.forget_previous_state();
        }
        let start = (!self.paths.is_empty()).then(|| filter.clone());
        let mut update = filter.take_new_rows(returns, if self.force { Doubts::Warn } else { Doubts::Refuse })?;
        update.warnings.splice(..0, revisions);
        update.warnings.extend(filter.regressor_warning());
        output::warn(&update.warnings);
        update.warnings.splice(0..0, reading.warnings);
        start.into_iter().try_for_each(|start| self.paths.write(&start, returns))?;
        Ok(update)
    }

    fn print(&self, filter: &Filter, update: &Update, out: &mut Output) -> Outcome {
        let covariance = filter.covariance();
        let volatilities = linalg::deviations(covariance.as_ref());
        let per_year = PerYear::new(self.annual.of_model(filter, None), volatilities.clone());
        if out.wants_json {
            let json = Json {
                observations: update.observations,
                warnings: Warnings(of_kind(MessageKind::Data, &update.warnings)),
                mean: filter.mean(),
                covariance: Rows(covariance.as_ref()),
                per_year,
            };
            return out.json_about(filter, &json);
        }
        let series = filter.series();
        source::heading(filter, out)?;
        out.line("New dates", update.observations)?;
        out.table(&Table::of_cells("next date", series, &["volatility"], &|i, _| volatilities[i]))?;
        per_year.print("the next date's volatility", series, out)?;
        let correlation = |i: usize, j: usize| match i == j && !volatilities[i].is_nan() {
            true => 1.0,
            false => covariance[(i, j)] / (volatilities[i] * volatilities[j]),
        };
        out.table(&Table::of_cells("next correlation", series, series, &correlation))?;
        out.square("next covariance", series, covariance.as_ref())
    }
}
