//! What `benches/peers.py` cannot get from the command line.
//!
//! `prices SERIES DATES` writes simulated prices, `read FILE` and `track FILE` time the reader and a recursive pass,
//! `MODEL FILE` times a fit, and `peak` sets the likelihood kernel beside the most that this processor can do.

mod simulated;

use std::{hint::black_box, time::Instant};

use comove::{Filter, FitOptions, Result, Spec, data::Reader, volatility::recursive::Recursive};
use pulp::{Arch, Simd, WithSimd};

/// The seconds that the fastest of some calls took.
fn fastest<T>(repeats: usize, call: impl Fn() -> T) -> f64 {
    let once = |_| {
        let clock = Instant::now();
        black_box(call());
        clock.elapsed().as_secs_f64()
    };
    (0..repeats).map(once).fold(f64::INFINITY, f64::min)
}

fn prices(series: usize, dates: usize) -> Result<()> {
    let returns = simulated::dcc(series)?.simulate(dates, 1)?;
    let mut prices = vec![100.0; series];
    println!("{}", returns.series().join(","));
    for t in 0..=dates {
        println!("{}", prices.iter().map(|price| format!("{price:.4}")).collect::<Vec<_>>().join(","));
        for (i, price) in prices.iter_mut().enumerate().filter(|_| t < dates) {
            *price *= (returns.column(i)[t] / 100.0).exp();
        }
    }
    Ok(())
}

/// Independent chains of multiply-adds in registers. It returns how many operations it did.
struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const ROUNDS: usize = 1_000_000;
        let factor = simd.splat_f64s(black_box(0.5));
        let mut chains = black_box([simd.splat_f64s(1.0); 12]);
        for _ in 0..ROUNDS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, factor, factor);
            }
        }
        2 * ROUNDS * size_of_val(&black_box(chains)) / size_of::<f64>()
    }
}

fn peak() -> Result<()> {
    const DATES: usize = 2500;
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().expect("no pool has started");
    let peak = Arch::new().dispatch(MultiplyAdds) as f64 / fastest(20, || Arch::new().dispatch(MultiplyAdds));
    println!("Multiply-adds in registers: {:.1} GFLOP/s on one thread.", peak / 1e9);
    for n in [30, 100] {
        let returns = simulated::dcc(n)?.simulate(DATES, 1)?;
        let spec: Spec = "dcc".parse()?;
        let fit = spec.fit(&returns)?;
        // Two refits start with the margins at their optimum, and differ only in how far `a` has to go.
        let refit = |share: f64| -> Result<(f64, usize)> {
            let moved = fit
                .parameters()
                .into_iter()
                .map(|p| (p.name.clone(), p.value * if p.name == "a" { share } else { 1.0 }));
            let start =
                Filter::from_parameters(spec.clone(), returns.series(), moved, fit.filter().covariance().as_ref())?;
            let call = || spec.fit_with(&returns, &FitOptions::new().warm_start(&start));
            Ok((fastest(10, call), call()?.convergence().evaluations))
        };
        let near = refit(1.0)?;
        let far = refit(0.1)?;
        let seconds = (far.0 - near.0) / (far.1 - near.1) as f64;
        // Inverting a symmetric matrix takes n^3 operations.
        let rate = (DATES * n.pow(3)) as f64 / seconds;
        println!(
            "DCC value and gradient, {n} x {DATES}: {:.2} ms, {:.0}% of that.",
            seconds * 1e3,
            100.0 * rate / peak
        );
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["prices", series, dates] => prices(series.parse()?, dates.parse()?)?,
        ["track", path] => {
            let returns = Reader::new().read([path])?.returns;
            Recursive::new().track(returns.column(0))?;
            println!("{}", fastest(1000, || Recursive::new().track(returns.column(0))));
        }
        ["read", path] => {
            Reader::new().read([path])?;
            println!("{}", fastest(10, || Reader::new().read([path])));
        }
        [model, path] => {
            let spec = model.parse::<Spec>()?;
            let returns = Reader::new().read([path])?.returns;
            spec.fit(&returns)?;
            println!("{}", fastest(100, || spec.fit(&returns)));
        }
        ["peak"] => peak()?,
        _ => return Err("use `prices SERIES DATES`, `read FILE`, `track FILE`, `MODEL FILE` or `peak`".into()),
    }
    Ok(())
}
