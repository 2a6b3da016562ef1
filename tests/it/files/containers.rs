//! Archives, Parquet, and workbooks that are not as their format prescribes.

use std::io::Write;

use comove::export::{self, Quantity};
use flate2::{Compression, write::GzEncoder};

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn zip(members: &[(&str, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn gzip_and_zip_are_read_as_the_files_inside() {
    let packed = gzip(clean().as_bytes());
    assert_clean(&packed);
    assert_eq!(Reader::new().stream_from("feed", &packed[..], 30).unwrap().count(), 89);
    assert_clean(zip(&[
        ("README.txt", "Daily closes".into()),
        ("closes/ACME.csv", file("Date,Close", |d, a, _| format!("{d},{a}"))),
        ("closes/BOLT.csv", file("Date,Close", |d, _, b| format!("{d},{b}"))),
        ("__MACOSX/._ACME.csv", "\0".into()),
    ]));
    assert_refused(&Reader::new(), &packed[..packed.len() / 2], &["cannot be unpacked"]);
    assert_refused(&Reader::new(), gzip(&gzip(&packed)), &["archives of archives"]);
    assert_refused(&Reader::new(), zip(&[("a.csv", with_line(9, "2021-01-13,1,x"))]), &["prices.csv/a.csv, row 9"]);
}

#[test]
fn parquet_holds_what_csv_does_and_damage_to_it_is_an_error() {
    let fit = comove::models::Ewma::new().fit(&read(clean()).returns).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let [text, bytes] = ["v.csv", "v.parquet"].map(|name| {
        let path = folder.path().join(name);
        export::predictions(&path, Quantity::Volatilities, &fit.initial_filter(), fit.returns()).unwrap();
        std::fs::read(path).unwrap()
    });
    let reader = Reader::new().input(Input::Returns);
    let [plain, typed] = [&text, &bytes].map(|bytes| read_with(&reader, bytes).returns);
    assert!(bytes.starts_with(b"PAR1"));
    assert_eq!((typed.series(), typed.dates(), typed.matrix()), (plain.series(), plain.dates(), plain.matrix()));
    assert_refused(&reader, &bytes[..bytes.len() - 20], &["not a readable Parquet file"]);
}

#[test]
fn an_xls_whose_directory_is_out_of_order_is_read() {
    let sound = std::fs::read(format!("{}/tests/it/files/yields.xls", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let directory = 512 * (1 + u32::from_le_bytes(sound[48..52].try_into().unwrap()) as usize);
    // An empty stream with a longer name goes to the left of the workbook's, where only shorter ones belong.
    let mut bytes = sound.clone();
    let [workbook, other] = [1, 3].map(|entry| directory + 128 * entry);
    bytes.copy_within(workbook..workbook + 128, other);
    bytes[other + 16] = b's';
    bytes[other + 64] += 2;
    bytes[other + 68..other + 80].fill(0xff);
    bytes[other + 116..other + 124].copy_from_slice(&[0xfe, 0xff, 0xff, 0xff, 0, 0, 0, 0]);
    bytes[workbook + 68..workbook + 72].copy_from_slice(&3_u32.to_le_bytes());
    assert!(calamine::open_workbook_auto_from_rs(std::io::Cursor::new(&bytes)).is_err());
    let reader = Reader::new().input(Input::Levels);
    assert_eq!(read_with(&reader, bytes).returns.matrix(), read_with(&reader, sound).returns.matrix());
}
