#[path = "../tests/it/common.rs"]
#[allow(dead_code)]
mod common;
fn main() {
    let args: Vec<String> = std::env::args().collect();
    for data in args[1].split('+') {
        let mut r = common::dataset(match data {
            "two" | "eu" => "eu_stock_markets",
            "us" => "us_indices_and_oil",
            "fx" => "ecb_exchange_rates",
            _ => "dow_jones_30",
        });
        if data == "two" {
            r = r.select(&["DAX", "FTSE"]).unwrap();
        }
        for m in args[2..].iter().filter(|a| !a.starts_with('-')) {
            let t = std::time::Instant::now();
            match m.parse::<comove::Spec>().and_then(|s| s.fit(&r)) {
                Ok(f) => {
                    let e = t.elapsed();
                    println!(
                        "{data:4}{m:38}{:12.3} {:9.1}ms {} w{}",
                        f.log_likelihood().unwrap(),
                        e.as_secs_f64() * 1e3,
                        f.convergence(),
                        f.warnings().len()
                    );
                    if args.iter().any(|a| a == "-v") {
                        println!("{}\n{:?} {:?}", f.summary_with_standard_errors().unwrap(), f.warnings(), t.elapsed());
                    }
                }
                Err(e) => println!("{data} {m}: {e}"),
            }
        }
    }
}
