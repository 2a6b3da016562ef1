//! The text of a file, whatever its encoding.

use std::borrow::Cow;

use encoding_rs::{EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs::{WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use crate::read::{cells::vocabulary, quoted};
use crate::{Error, Result};

/// The start of a file, which is enough to tell its kind.
const TOP_BYTES: usize = 2_000;
/// How PDF, bzip2, xz, zstd, 7z, rar and Arrow files start.
const OTHER_FORMATS: [&[u8]; 7] =
    [b"%PDF", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!", b"ARROW1\0"];

pub(crate) struct Text<'a> {
    /// Without a byte-order mark.
    pub content: Cow<'a, str>,
    pub encoding: &'static Encoding,
    pub is_guess: bool,
}

pub(crate) fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<Text<'a>> {
    let evident = evident_encoding(bytes, label)?;
    // Nearly every file is UTF-8, and one pass shows it.
    if evident.is_none_or(|encoding| encoding == UTF_8)
        && let Ok(text) = str::from_utf8(bytes)
    {
        let content = text.strip_prefix('\u{feff}').unwrap_or(text).into();
        return Ok(Text { content, encoding: UTF_8, is_guess: false });
    }
    let encoding = evident.unwrap_or_else(|| likely_encoding(bytes));
    Ok(Text { content: encoding.decode(bytes).0, encoding, is_guess: evident.is_none() })
}

/// The encoding that a byte-order mark, the user or the zeros of UTF-16 show.
fn evident_encoding(bytes: &[u8], label: Option<&str>) -> Result<Option<&'static Encoding>> {
    let named = label.map(|label| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Error::Argument(format!("{} is not an encoding. Use a name such as windows-1250.", quoted(label)))
        })
    });
    if let Some(known) = Encoding::for_bom(bytes).map(|(marked, _)| marked).or(named.transpose()?) {
        return Ok(Some(known));
    }
    let top = &bytes[..bytes.len().min(TOP_BYTES)];
    for (parity, wide) in [(1, UTF_16LE), (0, UTF_16BE)] {
        let zeros = top.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        if 3 * zeros > top.len() {
            return Ok(Some(wide));
        }
    }
    if OTHER_FORMATS.iter().any(|start| top.starts_with(start)) || top.get(257..262) == Some(b"ustar") {
        return Err(Error::data(
            "this kind of compressed or binary file is not read. Give CSV, xlsx, xls, ods or Parquet, plain or in gzip or zip.",
        ));
    }
    Ok(None)
}

/// Damaged UTF-8, or a code page.
fn likely_encoding(bytes: &[u8]) -> &'static Encoding {
    let top = &bytes[..bytes.len().min(TOP_BYTES)];
    let balance = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64 - chunk.invalid().len() as i64
    };
    if bytes.utf8_chunks().map(balance).sum::<i64>() >= 0 {
        return UTF_8;
    }
    // The code page in which most headers are known words. The last one wins a tie.
    let known_words = |page: &&'static Encoding| {
        page.decode(top)
            .0
            .split([',', ';', '\t', '\n'])
            .filter(|w| !w.is_ascii() && vocabulary::role(w).is_some())
            .count()
    };
    let pages = [EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1250, WINDOWS_1252];
    pages.into_iter().max_by_key(known_words).unwrap_or(WINDOWS_1252)
}
