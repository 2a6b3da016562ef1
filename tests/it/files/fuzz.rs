//! Seeded mutations of good files. Set `COMOVE_FUZZ_CASES` for a longer run.

use comove::data::{Input, Sampling};

use super::*;

const PIECES: &str = "\n~\r~,~;~\"~ ~\t~.~-~/~:~0~9~e~é~−~\0~\u{1}~\u{feff}~\n\n~,,,~NA~1e308~1e-320~99999999999999999999~\
    Date~Close~Ticker~Total~9999-12-31~0000-01-01~31/12/99~ 23:59:59.9999999999+99:99~Mar~(~%~-99.99~20210104";

fn mutate(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    let pieces: Vec<&str> = PIECES.split('~').collect();
    for _ in 0..rng.random_range(1..6) {
        // The top of a file decides the most.
        let reach = if rng.random() { bytes.len() } else { bytes.len().min(60) };
        let at = rng.random_range(0..=reach);
        let end = (at + rng.random_range(0..12)).min(bytes.len());
        match rng.random_range(0..8) {
            0 => bytes.truncate(at),
            1 | 2 => drop(bytes.drain(at..end)),
            3 => bytes.insert(at, rng.random()),
            4 => drop(bytes.splice(at..end, pieces[rng.random_range(0..pieces.len())].bytes())),
            _ => drop(bytes.splice(at..at, pieces[rng.random_range(0..pieces.len())].bytes())),
        }
    }
}

fn cases() -> u64 {
    std::env::var("COMOVE_FUZZ_CASES").map_or(4_000, |cases| cases.parse().unwrap())
}

#[test]
fn damaged_files_give_sound_returns_or_an_error() {
    let rows = &quotes()[..12];
    let table =
        |header: &str, row: fn(Date, f64, f64) -> String| format!("{header}\n{}", lines(rows, row)).into_bytes();
    let seeds = [
        csv(rows).into_bytes(),
        table("Ceny\n\nDatum;A;B", |d, a, b| format!("{};{a};{b}", d.strftime("%d.%m.%y")).replace('.', ",")),
        table("date,ticker,open,close", |d, a, b| format!("{d} 16:00,A,1,{a}\n{d} 16:00,B,2,{b}")),
        table("Price,Close,Close\nTicker,A,B\nDate,,", |d, a, b| format!("{},\"{a}\",{b}", d.strftime("%Y%m%d"))),
        table("A,,B,\nDate,Last,Date,Last", |d, a, b| format!("{d},{a},{d},{b}")),
        table("A B", |_, a, b| format!("{a} {b}")),
        table("A", |_, a, _| format!("{a}")),
    ];
    let prices = Reader::new().input(Input::Prices);
    let mut stream = prices.stream_from("x", &seeds[0][..], 1).unwrap();
    stream.next();
    let weekly = Reader::new().input(Input::Returns).sampling(Sampling::Weekly).fill_gaps();
    let readers = [Reader::new().resume(stream.cursor()), Reader::new(), weekly, prices.clone().columns(["A"]), prices];
    let mut read = 0;
    for case in 0..cases() {
        let mut rng = ChaCha8Rng::seed_from_u64(case);
        let mut bytes = seeds[rng.random_range(0..seeds.len())].clone();
        mutate(&mut bytes, &mut rng);
        let reader = &readers[rng.random_range(0..readers.len())];
        let burn_in = rng.random_range(0..8);
        let outcome = std::panic::catch_unwind(|| {
            let streamed = reader.stream_from("x", &bytes[..], burn_in).into_iter().flatten().flatten();
            assert!(streamed.flat_map(|row| row.returns).all(f64::is_finite));
            let Ok(Reading { returns, .. }) = reader.read_bytes("x", &bytes) else { return 0 };
            assert!(rows_are_sound(&returns));
            1
        });
        read += outcome.unwrap_or_else(|_| panic!("case {case}: {:?}", String::from_utf8_lossy(&bytes)));
    }
    assert!(read > cases() / 20, "too few cases got past the first checks");
}

fn rows_are_sound(returns: &Returns) -> bool {
    (0..returns.dimension()).all(|i| returns.column(i).iter().all(|x| x.is_finite()))
        && returns.dates().is_none_or(|dates| dates.len() == returns.observations() && dates.is_sorted_by(|a, b| a < b))
}

/// Padding a row sends it past the shortcut for plain rows, so both paths see the same damage.
#[test]
fn the_shortcut_for_plain_rows_changes_nothing() {
    let reader = Reader::new().input(Input::Levels).delimiter(',').encoding("utf-8");
    for case in 0..cases() / 2 {
        let mut bytes = csv(&quotes()[..12]).into_bytes();
        mutate(&mut bytes, &mut ChaCha8Rng::seed_from_u64(case));
        let text = String::from_utf8_lossy(&bytes).replace(['\r', '"'], "");
        let outcome = |text: &str| {
            let reading = reader.read_bytes("x", text.as_bytes()).map_err(|error| error.to_string());
            reading.map(|r| (r.returns.matrix().to_owned(), r.summary.to_string(), r.warnings))
        };
        assert_eq!(outcome(&text), outcome(&text.replace('\n', " \n")), "{text:?}");
    }
}
