//! A file of any kind as rows of cells, for what is not a table of prices: lists and forecasts.

use std::path::Path;

use super::archive::{self, Format};
use super::bytes::{self, Source};
use super::{parquet, sheets::Workbook, text};
use crate::Result;
use crate::read::{cells::grid::Grid, records::Records};

pub(crate) enum Content {
    Text(String),
    Cells(Box<dyn Grid>),
}

/// A text, a sheet or a Parquet table.
pub(crate) struct Document {
    /// That of a sheet, or else of the file.
    pub title: String,
    pub content: Content,
}

impl Document {
    /// The name of a file in messages, and what it holds.
    pub fn open(path: &Path) -> Result<(String, Vec<Self>)> {
        let Source { name, mut input, size } = Source::open(path)?;
        let mut buffer = Vec::new();
        let bytes = bytes::read_all(&name, &mut input, size, &mut buffer)?;
        let mut documents = Vec::new();
        let mut add = |file: &str, bytes: &[u8]| {
            let title = bytes::stem(file).unwrap_or_default();
            match Format::of(bytes) {
                Format::Workbook => {
                    let mut workbook = Workbook::open(bytes)?;
                    for title in workbook.sheets(None)? {
                        documents.push(Self { content: Content::Cells(Box::new(workbook.sheet(&title)?)), title });
                    }
                }
                Format::Parquet => {
                    documents.push(Self { title, content: Content::Cells(Box::new(parquet::columns(file, bytes)?)) });
                }
                _ => documents.push(Self { title, content: Content::Text(text::decode(bytes, None)?.content.into()) }),
            }
            Ok(())
        };
        archive::each_file(&name, bytes, &mut add).map_err(|error| error.in_file(&name))?;
        Ok((name, documents))
    }

    /// Its rows. Only a text needs the delimiter.
    pub fn records(&self, delimiter: u8) -> Records<'_> {
        match &self.content {
            Content::Text(text) => Records::new(text, delimiter),
            Content::Cells(grid) => Records::of_grid(grid.as_ref()),
        }
    }
}
