//! Where a command gets its model: fitted on the spot, or from a saved file.

use std::path::{Path, PathBuf};

use clap::Args;

use super::{
    failure::Outcome,
    future::Future,
    input::Data,
    output::{self, Output},
    progress,
};
use crate::{
    FileLock, Filter, Fit, FitOptions, Returns, Spec,
    data::{Gaps, Names, Reading, Unit},
    read::settings::ReadSettings,
    text::number,
};

const WORDS_PER_LINE: usize = 4;
/// From this many series, multiscale forecast better than dcc on every panel that was tried.
const SUGGEST_FROM: usize = 10;

/// The long help of `--model`: each family with the words that it declares.
fn models_help() -> String {
    let mut help =
        "The model, as family[:option,key=value,...]. The default is dcc, or ccc for one series. To forecast, \
                    use multiscale. Of each choice the default comes first.\n"
            .to_owned();
    for (families, words) in Spec::help() {
        let lines: Vec<String> = words.chunks(WORDS_PER_LINE).map(|words| words.join(", ")).collect();
        help += &format!("\n  {families}\n      {}", lines.join(",\n      "));
    }
    help
}

#[derive(Args)]
pub struct Model {
    /// The model, such as multiscale, dcc:asymmetric,dist=t or bekk:diagonal [default: dcc, or ccc for one series]
    #[arg(long, value_name = "SPEC", long_help = models_help(), help_heading = None::<&str>)]
    pub model: Option<Spec>,
}

impl Model {
    /// Reads the files, with their gaps if the model keeps those by default.
    pub fn read(&self, data: &Data) -> Outcome<Reading> {
        data.read_or(self.model.as_ref().map_or(Gaps::Drop, Spec::default_gaps))
    }

    /// The model that was named, or else the default for these returns.
    pub fn spec(&self, returns: &Returns) -> Outcome<Spec> {
        // One series has no correlation to model, and ccc fits its margin alone.
        let default = || if returns.dimension() == 1 { "ccc" } else { "dcc" }.parse();
        Ok(self.model.clone().map_or_else(default, Ok)?)
    }

    /// Fits the model, and passes on its warnings and whether it converged.
    pub fn fit(&self, returns: &Returns, out: &mut Output) -> Outcome<Fit> {
        let spec = self.spec(returns)?;
        if self.model.is_none() && returns.dimension() >= SUGGEST_FROM {
            output::note("The default model is dcc. With this many series, --model multiscale forecasts better.");
        }
        let fit = progress::watch(|report| spec.fit_with(returns, &FitOptions::new().progress(report)))?;
        output::warn(fit.warnings());
        out.converged &= fit.converged();
        Ok(fit)
    }
}

/// The flags that a saved model has settled. It can still be asked for fewer series.
fn flags_of_a_fit() -> Vec<clap::Id> {
    let input = ReadSettings::augment_args(clap::Command::default());
    let flags = input.get_arguments().map(|flag| flag.get_id().clone());
    flags.filter(|id| !["columns", "exclude"].contains(&id.as_str())).chain(["model".into()]).collect()
}

#[derive(Args)]
pub struct Source {
    /// Use a saved model in place of files
    #[arg(long, value_name = "MODEL", group = "data", conflicts_with_all = flags_of_a_fit())]
    from: Option<PathBuf>,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    future: Future,
    #[command(flatten)]
    pub data: Data,
}

impl Source {
    /// The files that it reads.
    pub fn paths(&self) -> Vec<&Path> {
        self.data.paths().into_iter().chain(self.from.as_deref()).collect()
    }

    /// The filter after the last date, the fit if one was made, and what `prepare` made of the series.
    ///
    /// `prepare` comes before any fit, so that a bad flag costs no wait. It gets the number of dates, if there is a sample.
    pub fn load<T>(
        &self,
        out: &mut Output,
        prepare: impl Fn(&[String], Option<usize>) -> Outcome<T>,
    ) -> Outcome<(Filter, Option<Fit>, T)> {
        self.load_in_unit(out, |series, _, dates| prepare(series, dates))
    }

    /// The same, where `prepare` also gets the unit of the returns.
    pub fn load_in_unit<T>(
        &self,
        out: &mut Output,
        prepare: impl Fn(&[String], Unit, Option<usize>) -> Outcome<T>,
    ) -> Outcome<(Filter, Option<Fit>, T)> {
        if let Some(path) = &self.from {
            let layout = &self.data.layout;
            let filter = load(path, out)?;
            let filter = self.future.read(filter.cursor())?.given_to(filter)?;
            let filter = filter.narrowed(Names::given(&layout.columns).as_deref(), &Names::all(&layout.exclude))?;
            output::warn(&filter.warnings());
            return prepare(filter.series(), filter.unit(), None).map(|prepared| (filter, None, prepared));
        }
        let Reading { returns, warnings, .. } = self.model.read(&self.data)?;
        let prepared = prepare(returns.series(), returns.unit(), Some(returns.observations()))?;
        let future = self.future.read(returns.cursor())?;
        let fit = self.model.fit(&returns, out)?;
        out.warned = [&warnings, fit.warnings()].concat();
        Ok((future.given_to(fit.filter())?, Some(fit), prepared))
    }
}

pub fn horizon_in_words(horizon: usize) -> String {
    if horizon == 1 { "the next date".to_owned() } else { format!("the next {horizon} dates together") }
}

/// A variance, with its root.
pub fn variance_in_words(variance: f64) -> String {
    format!("{} (volatility {})", number(variance, 4), number(variance.sqrt(), 4))
}

/// Loads a saved model, and says on stderr what it is.
pub fn load(path: &Path, out: &mut Output) -> Outcome<Filter> {
    let filter = Filter::load(path)?;
    output::note(format_args!("Loaded {} from {}: {}.", filter.spec(), path.display(), describe(&filter)));
    if !filter.converged() {
        output::warn(&["the search behind this model did not converge. Fit a smaller model.".to_owned()]);
        out.converged = false;
    }
    Ok(filter)
}

/// Locks a saved model, and says so if that means a wait.
pub fn lock(path: &Path) -> Outcome<FileLock> {
    if let Some(lock) = FileLock::try_acquire(path)? {
        return Ok(lock);
    }
    output::note(format_args!("Waiting for another update of {} to end.", path.display()));
    Ok(FileLock::acquire(path)?)
}

fn describe(filter: &Filter) -> String {
    let end = filter.last_date().map_or(String::new(), |date| format!(" up to {date}"));
    format!("{} series{end}, {}", filter.series().len(), filter.unit())
}

/// The lines that open a result which comes from a filter.
pub fn heading(filter: &Filter, out: &mut Output) -> Outcome {
    out.line("Model", filter.spec())?;
    out.line("Data", describe(filter))?;
    if !filter.inactive().is_empty() {
        out.line("Inactive", filter.inactive().join(", "))?;
    }
    out.line("Unit", format_args!("{} for returns and volatilities, and its square for variances", filter.unit()))
}
