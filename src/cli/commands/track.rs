//! `comove track`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use serde::Serialize;

use super::{Data, Failure, Outcome, Output, apply, choice, output, records, resumed};
use crate::{
    data::{Date, Stream},
    export::csv::{self, Csv},
    volatility::{
        Garch,
        recursive::{
            BURN_IN, Checkpoint, Criterion, Method, Recursive,
            feed::{self, Feed, Receiver, dates_seen},
        },
    },
};

#[derive(Args)]
pub struct Arguments {
    /// Resume from this checkpoint if it exists, and keep it up to date
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Let the checkpoint take a date that is years after the last
    #[arg(long, requires = "state")]
    force: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    data: Data,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Garch,
    Gjr,
    Igarch,
    Arch,
    Ewma,
}

#[derive(Args)]
struct Settings {
    /// sw-rpem (the default), sw-rplr, 2s-rpem, 2s-rplr, rpem, rplr, adavol or sa
    #[arg(long)]
    method: Option<Method>,
    /// The model of each variance [default: garch]
    #[arg(long, value_name = "KIND")]
    model: Option<Kind>,
    /// Lags of the squared returns [default: 1]
    #[arg(long)]
    p: Option<usize>,
    /// Lags of the variance [default: 1]
    #[arg(long)]
    q: Option<usize>,
    /// The dates that set the starting variance, and have no estimates [default: 60]
    #[arg(long, value_name = "N")]
    burn_in: Option<usize>,
    /// A constant forgetting factor such as 0.999, for parameters that drift
    #[arg(long, value_name = "FACTOR")]
    forgetting: Option<f64>,
    /// Cut each return back to this many predicted standard deviations
    #[arg(long, value_name = "LIMIT")]
    truncation: Option<f64>,
    /// Run all lags up to --p and --q side by side, and predict with the best
    #[arg(long, value_name = "CRITERION", value_parser = choice(&[("aic", Criterion::Akaike), ("bic", Criterion::Schwarz)]))]
    select_order: Option<Criterion>,
    /// The dates after which the other lags are dropped [default: never]
    #[arg(long, value_name = "N", requires = "select_order")]
    select_dates: Option<u64>,
    /// Use the starting values and bounds of the theses, which depend on the unit
    #[arg(long)]
    thesis_settings: bool,
}

impl Settings {
    /// `base`, changed by the flags that were given.
    fn over(&self, base: Recursive) -> Outcome<Recursive> {
        let lagged = |model| apply(apply(model, self.p, Garch::p), self.q, Garch::q);
        let mut estimator = match (self.model, self.p.or(self.q)) {
            (None, None) => base,
            (Some(Kind::Ewma), None) => base.ewma(),
            (Some(Kind::Ewma), Some(_)) => {
                return Err(Failure::Usage("ewma has no lags to choose. Leave out --p and --q.".into()));
            }
            (Some(Kind::Garch) | None, _) => base.model(lagged(Garch::new())),
            (Some(Kind::Gjr), _) => base.model(lagged(Garch::gjr())),
            (Some(Kind::Igarch), _) => base.model(lagged(Garch::integrated())),
            (Some(Kind::Arch), _) => base.model(lagged(Garch::arch())),
        };
        estimator = apply(estimator, self.method, Recursive::method);
        estimator = apply(estimator, self.burn_in, Recursive::burn_in);
        estimator = apply(estimator, self.forgetting, Recursive::forgetting);
        estimator = apply(estimator, self.truncation, Recursive::truncation);
        if let Some(criterion) = self.select_order {
            estimator = estimator.select_order(criterion, self.select_dates.unwrap_or(u64::MAX));
        }
        Ok(if self.thesis_settings { estimator.thesis_settings() } else { estimator })
    }
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[("--state", &self.state)])?;
        let (checkpoint, mut stream) = self.open()?;
        output::note(stream.summary());
        output::warn(stream.warnings());
        let before = dates_seen(&checkpoint);
        let warned = stream.warnings().len();
        let checkpoint = &self.follow(checkpoint, &mut stream, out)?;
        output::warn(&stream.warnings()[warned..]);
        let observations = dates_seen(checkpoint) - before;
        output::note(format_args!("Tracked {observations} new dates. Rows dropped: {}.", stream.rows_dropped()));
        if checkpoint.trackers().iter().any(|tracker| tracker.variance().is_none()) {
            output::note(
                "warning: the burn-in is not over, so some estimates are empty. Send more rows, or lower --burn-in.",
            );
        }
        if out.wants_json { out.json(&Json { observations, series: records::trackers(checkpoint) }) } else { Ok(()) }
    }

    fn open(&self) -> Outcome<(Checkpoint, Stream<'static>)> {
        let Some(path) = self.state.as_ref().filter(|path| path.exists()) else {
            let estimator = self.settings.over(Recursive::new())?;
            // Bad settings are refused before any wait for the feed.
            estimator.start().map_err(|error| Failure::Usage(error.to_string()))?;
            let stream = self.data.stream(&self.data.layout.reader(), self.settings.burn_in.unwrap_or(BURN_IN))?;
            return Ok((Checkpoint::new(&estimator, stream.cursor().clone())?, stream));
        };
        let checkpoint = Checkpoint::load(path)?;
        let saved = *checkpoint.trackers()[0].estimator();
        if self.settings.over(saved)? != saved {
            return Err(Failure::Input(format!(
                "{} was started with other settings. Leave them out to go on with it, or use a new --state.",
                path.display()
            )));
        }
        output::note(format_args!("Resuming from {}, after {} dates.", path.display(), dates_seen(&checkpoint)));
        let stream = self.data.stream(&resumed(&self.data.layout, checkpoint.series(), checkpoint.cursor())?, 1)?;
        Ok((checkpoint, stream))
    }

    fn follow(&self, checkpoint: Checkpoint, stream: &mut Stream, out: &mut Output) -> Outcome<Checkpoint> {
        let is_live = self.data.files.iter().any(|path| path == Path::new("-") || !path.is_file());
        let feed = Feed { is_live, state: self.state.as_deref(), force: self.force };
        if out.wants_json {
            return feed::follow(checkpoint, stream, feed, None);
        }
        let mut csv = Csv::over_time(&mut out.stdout, stream.is_dated(), &feed::columns(&checkpoint)?)?;
        if is_live {
            csv.deliver()?;
        }
        feed::follow(checkpoint, stream, feed, Some(&mut csv))
    }
}

impl Receiver<Failure> for Csv<'_> {
    fn take(&mut self, date: Option<Date>, number: u64, estimates: &[f64]) -> Outcome {
        Ok(self.row(Some(&csv::label(date, number)), estimates)?)
    }

    fn deliver(&mut self) -> Outcome {
        Ok(self.out.flush()?)
    }
}

#[derive(Serialize)]
struct Json<'a> {
    observations: u64,
    series: Vec<records::TrackerRecord<'a>>,
}
