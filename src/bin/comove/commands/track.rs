//! `comove track`

use std::{
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use clap::{Args, ValueEnum};
use comove::{
    Parameter,
    data::Stream,
    volatility::{
        Garch,
        recursive::{Checkpoint, Criterion, Method, Recursive, Tracker},
    },
};
use serde::Serialize;

use crate::{
    csv::{self, Csv},
    failure::{Failure, Outcome},
    input::{Data, apply, choice},
    json,
    output::{self, Output},
    progress,
};

/// The library's default burn-in. The reader needs the number too, to settle the layout on the same rows.
const BURN_IN: usize = 60;
/// A live feed never ends, so its checkpoint is written as it goes. A kill loses the rows of this long at most.
const SAVE_PERIOD: Duration = Duration::from_secs(1);

#[derive(Args)]
pub struct Arguments {
    /// Resume from this checkpoint if it exists, and keep it up to date
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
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

#[derive(Serialize)]
struct Json<'a> {
    observations: u64,
    series: Vec<Series<'a>>,
}

#[derive(Serialize)]
struct Series<'a> {
    name: &'a str,
    parameters: Vec<json::Named<'a>>,
    mean: f64,
    variance: Option<f64>,
}

/// The checkpoint, which the thread that saves it shares.
type Shared = Mutex<Checkpoint>;

fn lock(shared: &Shared) -> MutexGuard<'_, Checkpoint> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn seen(checkpoint: &Checkpoint) -> u64 {
    checkpoint.trackers()[0].observations()
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[("--state", &self.state)])?;
        let (checkpoint, mut stream) = self.open()?;
        output::note(stream.summary());
        output::warn(stream.warnings());
        let (before, shared) = (seen(&checkpoint), Mutex::new(checkpoint));
        let mut follow = || self.follow(&mut stream, &shared, out);
        let followed = match &self.state {
            None => follow(),
            Some(path) => {
                let mut saved = before;
                // A failure here shows again in the last save, which reports it.
                let mut tick = || drop(save_if_new(&shared, path, &mut saved));
                let followed = progress::beside(SAVE_PERIOD, SAVE_PERIOD, &mut tick, follow);
                // Whatever ended the feed, the rows before it are kept.
                lock(&shared).save(path)?;
                followed
            }
        };
        followed?;
        let checkpoint = &*lock(&shared);
        let observations = seen(checkpoint) - before;
        output::note(format_args!("Tracked {observations} new dates. Rows dropped: {}.", stream.rows_dropped()));
        if checkpoint.trackers().iter().any(|tracker| tracker.variance().is_none()) {
            output::note(
                "warning: the burn-in is not over, so some estimates are empty. Send more rows, or lower --burn-in.",
            );
        }
        if out.wants_json { print_json(checkpoint, observations, out) } else { Ok(()) }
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
        output::note(format_args!("Resuming from {}, after {} dates.", path.display(), seen(&checkpoint)));
        let stream = self.data.stream(&self.data.layout.resume(checkpoint.series(), checkpoint.cursor())?, 1)?;
        Ok((checkpoint, stream))
    }

    fn follow(&self, stream: &mut Stream, shared: &Shared, out: &mut Output) -> Outcome {
        let names = lock(shared).trackers()[0].estimator().start()?.parameter_names();
        let columns = |series: &String| {
            names
                .iter()
                .map(String::as_str)
                .chain(["variance"])
                .map(|name| format!("{series}.{name}"))
                .collect::<Vec<_>>()
        };
        let header = stream.series().iter().flat_map(columns);
        let mut csv =
            (!out.wants_json).then(|| Csv::over_time(&mut out.stdout, stream.is_dated(), header)).transpose()?;
        // Nobody waits for a line of a file on disk, so its rows are written in blocks.
        let is_live = self.data.files.iter().any(|path| path == Path::new("-") || !path.is_file());
        let mut values = Vec::new();
        loop {
            csv.iter_mut().filter(|_| is_live).try_for_each(Csv::flush)?;
            let Some(row) = stream.next().transpose()? else { return Ok(()) };
            let mut checkpoint = lock(shared);
            checkpoint.update_to(&row.returns, stream.cursor())?;
            let Some(csv) = &mut csv else { continue };
            let label = csv::label(row.date, seen(&checkpoint));
            checkpoint.trackers().iter().for_each(|tracker| estimates(tracker, &names, &mut values));
            // A slow reader must not hold up the saving.
            drop(checkpoint);
            csv.row(Some(&label), values.drain(..))?;
        }
    }
}

/// Appends the named parameters and the next variance. During the burn-in all are empty; a lag that is left out is 0.
fn estimates(tracker: &Tracker, names: &[String], values: &mut Vec<f64>) {
    let parameters = tracker.parameters();
    let value = |name: &String, known: &Vec<Parameter>| known.iter().find(|p| p.name == *name).map_or(0.0, |p| p.value);
    values.extend(names.iter().map(|name| parameters.as_ref().map_or(f64::NAN, |known| value(name, known))));
    values.push(tracker.variance().unwrap_or(f64::NAN));
}

fn save_if_new(shared: &Shared, path: &Path, saved: &mut u64) -> Outcome {
    let checkpoint = lock(shared).clone();
    if seen(&checkpoint) != *saved {
        checkpoint.save(path)?;
        *saved = seen(&checkpoint);
    }
    Ok(())
}

fn print_json(checkpoint: &Checkpoint, observations: u64, out: &mut Output) -> Outcome {
    let parameters: Vec<Vec<Parameter>> =
        checkpoint.trackers().iter().map(|t| t.parameters().unwrap_or_default()).collect();
    let series = checkpoint.series().iter().enumerate().map(|(i, name)| Series {
        name,
        parameters: json::parameters(&parameters[i], false),
        mean: checkpoint.means()[i],
        variance: checkpoint.trackers()[i].variance(),
    });
    out.json(&Json { observations, series: series.collect() })
}
