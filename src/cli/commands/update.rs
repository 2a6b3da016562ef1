//! `comove update`

use std::path::PathBuf;

use clap::Args;
use faer::MatRef;

use super::{Data, Matrix, Object, Outcome, Output, Paths, output, source};
use crate::text::Table;

#[derive(Args)]
pub struct Arguments {
    /// The saved model
    #[arg(long, value_name = "MODEL")]
    from: PathBuf,
    /// Save the updated model. This may be the file of --from
    #[arg(long, value_name = "MODEL")]
    save: Option<PathBuf>,
    #[command(flatten)]
    paths: Paths,
    #[command(flatten)]
    data: Data,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[&[("--save", &self.save)], &self.paths.targets()[..]].concat())?;
        output::check_targets(&[&self.from], &self.paths.targets())?;
        let start = source::load(&self.from, out)?;
        let reading = self.data.read_with(&self.data.layout.resume(start.series(), start.cursor())?)?;
        let mut filter = start.clone();
        let observations = filter.extend(&reading.returns)?;
        // The model is saved last, so that a run that fails can be repeated.
        self.paths.write(&start, &reading.returns)?;
        self.save.iter().try_for_each(|path| filter.save(path))?;
        let covariance = filter.covariance();
        if out.wants_json {
            let json = Object::about(&filter)
                .with("observations", observations)
                .with("warnings", &reading.warnings)
                .with("mean", filter.mean())
                .with("covariance", Matrix::from(&covariance));
            return out.json(json);
        }
        source::heading(&filter, out)?;
        out.line("New dates", observations)?;
        let volatilities = filter.volatilities();
        let column = MatRef::from_column_major_slice(&volatilities, volatilities.len(), 1);
        out.table(&Table::of_numbers("next date", filter.series(), &["volatility"], column))?;
        out.square("next correlation", filter.series(), filter.correlation().as_ref())?;
        out.square("next covariance", filter.series(), covariance.as_ref())
    }
}
