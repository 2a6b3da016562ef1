//! What kind a file is, and the files inside gzip and zip.

use std::{
    fmt::Display,
    io::{self, Cursor, Read},
    path::Path,
};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::bytes::check_size;
use crate::{Error, Result};

/// An archive may hold compressed files, but those may not hold more.
const DEEPEST: usize = 2;
/// The endings of files that describe the data in an archive.
const DESCRIPTIONS: [&str; 8] = ["pdf", "md", "html", "htm", "json", "xml", "doc", "docx"];

/// The kind of a file, as its first bytes show it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Text,
    Workbook,
    Parquet,
    Gzip,
    Zip,
}

impl Format {
    pub fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::Workbook,
            // A header can start with these letters too.
            [b'P', b'A', b'R', b'1', next, ..] if next.is_ascii_control() && !next.is_ascii_whitespace() => {
                Self::Parquet
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] if is_plain_archive(bytes) => Self::Zip,
            [b'P', b'K', 3, 4, ..] => Self::Workbook,
            _ => Self::Text,
        }
    }
}

/// xlsx and ods are zip files too.
fn is_plain_archive(bytes: &[u8]) -> bool {
    let parts = ["[Content_Types].xml", "xl/workbook.xml", "content.xml"];
    ZipArchive::new(Cursor::new(bytes)).is_ok_and(|zip| parts.iter().all(|part| zip.index_for_name(part).is_none()))
}

/// Takes the name and the bytes of a file.
type Visit<'a> = dyn FnMut(&str, &[u8]) -> Result<()> + 'a;

/// Shows `visit` the file itself or, if it is packed, each file inside. The limit on size holds for all together.
pub(crate) fn each_file(name: &str, bytes: &[u8], visit: &mut Visit) -> Result<()> {
    Unpacker { name, unpacked: 0 }.open(name, bytes, 0, visit)
}

struct Unpacker<'a> {
    name: &'a str,
    unpacked: u64,
}

impl Unpacker<'_> {
    fn open(&mut self, name: &str, bytes: &[u8], depth: usize, visit: &mut Visit) -> Result<()> {
        match Format::of(bytes) {
            Format::Gzip | Format::Zip if depth == DEEPEST => Err(damaged("it holds archives of archives")),
            Format::Gzip => {
                let inner = self.unpack(&mut MultiGzDecoder::new(bytes))?;
                self.open(name, &inner, depth + 1, visit)
            }
            Format::Zip => {
                let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
                let names = zip.file_names().map(|member| member.map(String::from));
                let mut members: Vec<String> = names.collect::<Result<_, _>>().map_err(damaged)?;
                members.retain(|member| holds_data(member));
                if members.is_empty() {
                    return Err(Error::data("this archive has no table. Give CSV files, workbooks or Parquet."));
                }
                for member in members {
                    let inner = self.unpack(&mut zip.by_name(&member).map_err(damaged)?)?;
                    let place = format!("{name}/{member}");
                    self.open(&place, &inner, depth + 1, visit).map_err(|error| error.in_file(&place))?;
                }
                Ok(())
            }
            _ => visit(name, bytes),
        }
    }

    /// The size that an archive declares may be false, so the bytes are counted as they come.
    fn unpack(&mut self, input: &mut dyn Read) -> Result<Vec<u8>> {
        const PIECE: usize = 1 << 16;
        let name = format!("{}, once unpacked,", self.name);
        let mut bytes = Vec::with_capacity(PIECE);
        let mut piece = vec![0; PIECE];
        loop {
            let count = match input.read(&mut piece) {
                Ok(0) => return Ok(bytes),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                count => count.map_err(damaged)?,
            };
            self.unpacked += count as u64;
            check_size(&name, self.unpacked)?;
            bytes.try_reserve(count).map_err(|_| Error::Limit(format!("{name} does not fit in memory.")))?;
            bytes.extend_from_slice(&piece[..count]);
        }
    }
}

/// Whether a member is neither a folder, nor what an operating system leaves behind, nor a description.
fn holds_data(member: &str) -> bool {
    let member = member.to_lowercase();
    let file = member.rsplit('/').next().unwrap_or_default();
    let is_description =
        ["readme", "license", "licence", "notes", "terms", "metadata"].iter().any(|word| file.starts_with(word))
            || Path::new(file).extension().is_some_and(|ending| DESCRIPTIONS.iter().any(|known| ending == *known));
    !(file.is_empty() || file.starts_with(['.', '_']) || member.starts_with("__macosx") || is_description)
}

fn damaged(cause: impl Display) -> Error {
    Error::data(format!("this compressed file cannot be unpacked ({cause}). Download it again, or unpack it yourself."))
}
