//! Numbers and missing values, as people spell them.

use crate::data::Decimal;

/// Up to this many digits, both they and their power of ten are exact, so one division rounds correctly.
const EXACT_DIGITS: usize = 15;
const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

const MISSING: &str = "na n/a n.a. n.a nan -nan null none nil nd n.d. n/d nc missing <na> nat \\n k.a. n.v. н/д";
const CURRENCY_SIGNS: &str = "$€£¥₹₩₽₺₪₫฿¢￥円元원";
const CURRENCY_WORDS: &str = "USD EUR GBP GBp GBX JPY CHF CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK PLN CZK HUF RON \
    RUB TRY BRL MXN ZAR US$ R$ C$ A$ HK$ Kč zł kr kr. Ft Fr. lei руб.";
/// What databases write among returns for "not known".
const SENTINELS: [f64; 5] = [-99.99, -999.0, -999.99, -9999.0, -99999.0];
/// The same among returns that are written as fractions, which cannot be below -1.
const FRACTION_SENTINELS: [f64; 6] = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0];

/// The value of a cell, NaN if it is marked as missing, or `None` if it is neither.
#[inline]
pub(crate) fn value(cell: &str, mark: Decimal) -> Option<f64> {
    number(cell, mark).or_else(|| is_missing(cell).then_some(f64::NAN))
}

#[inline]
pub(crate) fn number(cell: &str, mark: Decimal) -> Option<f64> {
    match leading(cell.as_bytes(), mark) {
        Some((x, length)) if length == cell.len() => Some(x),
        _ => spelled(cell, mark),
    }
}

pub(crate) fn is_number(cell: &str) -> bool {
    number(cell, Decimal::Point).or_else(|| number(cell, Decimal::Comma)).is_some()
}

pub(crate) fn is_missing(cell: &str) -> bool {
    cell.chars().all(|c| matches!(c, '.' | '-' | '–' | '—' | '?' | ':'))
        // Spreadsheet errors: #N/A, #DIV/0!, #NV.
        || cell.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_uppercase))
        || (cell.len() < 8 && !cell.ends_with(|c: char| c.is_ascii_digit()) && MISSING.split(' ').any(|mark| mark.eq_ignore_ascii_case(cell)))
}

/// Whether a word, in any case, is the code or the sign of a currency.
pub(crate) fn is_currency(word: &str) -> bool {
    let is_sign = !word.is_empty() && word.chars().all(|c| CURRENCY_SIGNS.contains(c));
    is_sign || (word.len() == 3 && CURRENCY_WORDS.split(' ').any(|known| known.eq_ignore_ascii_case(word)))
}

/// Whether a cell is a letter such as `C` or `.B`, by which research databases say why a return is missing.
pub(crate) fn is_letter_code(cell: &str) -> bool {
    matches!(cell.as_bytes(), [letter] | [b'.', letter] if letter.is_ascii_alphabetic())
}

/// Whether `x` is a code for a missing value, given the lowest ordinary value of its series. Among returns in basis
/// points, -99.99 is only a number.
pub(crate) fn is_sentinel(x: f64, lowest: f64) -> bool {
    x <= FRACTION_SENTINELS[0]
        && ((SENTINELS.contains(&x) && lowest > 0.9 * x) || (FRACTION_SENTINELS.contains(&x) && lowest >= -1.0))
}

/// The lowest of zero and the values that cannot be codes.
pub(crate) fn lowest(values: &[f64]) -> f64 {
    let is_code = |x: &f64| SENTINELS.contains(x) || FRACTION_SENTINELS.contains(x);
    values.iter().fold(0.0, |low, &x| if x < low && !is_code(&x) { x } else { low })
}

/// What a cell shows about the decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    Nothing,
    Only(Decimal),
    /// Such as 1.234, which is a different number under each mark.
    Either,
}

pub(crate) fn evidence(cell: &str) -> Evidence {
    match (number(cell, Decimal::Point), number(cell, Decimal::Comma)) {
        (Some(_), None) => Evidence::Only(Decimal::Point),
        (None, Some(_)) => Evidence::Only(Decimal::Comma),
        (Some(a), Some(b)) if a != b => Evidence::Either,
        _ => Evidence::Nothing,
    }
}

/// A price such as `1628.75`, of at most eight bytes, read as one word with no branch per digit.
#[inline(always)]
fn short_price(bytes: &[u8; 9], mark: u8) -> Option<(f64, usize)> {
    const EACH_BYTE: u64 = u64::MAX / 255;
    // Digits become 0 to 9, and every other byte gets its top bit set in `others`.
    let word = u64::from_le_bytes(*bytes.first_chunk()?) ^ (EACH_BYTE * u64::from(b'0'));
    let others = (word.wrapping_add(EACH_BYTE * (128 - 10)) | word) & (EACH_BYTE * 128);
    let [whole, end] = [others, others & others.wrapping_sub(1)].map(|bits| bits.trailing_zeros() as usize / 8);
    if !(1..8).contains(&whole) || bytes[whole] != mark || bytes[end].is_ascii_digit() {
        return None;
    }
    // Close the gap of the mark, and push out what follows the number.
    let before_mark = (1 << (8 * whole)) - 1;
    let digits = (((word & before_mark) << 8) | (word & (!before_mark << 8))) << (64 - 8 * end);
    let pairs = (digits.wrapping_mul((10 << 8) + 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul((100 << 16) + 1) >> 16) & 0x0000_ffff_0000_ffff;
    let all = (fours.wrapping_mul((10_000 << 32) + 1) >> 32) as u32;
    Some((f64::from(all) / POWERS[end - whole - 1], end))
}

/// The usual number, a few digits with at most one mark, at the start of `bytes`, and its length.
#[inline(always)]
pub(crate) fn leading(bytes: &[u8], mark: Decimal) -> Option<(f64, usize)> {
    let mark = if mark == Decimal::Point { b'.' } else { b',' };
    if let Some(price) = bytes.first_chunk().and_then(|start| short_price(start, mark)) {
        return Some(price);
    }
    let start = usize::from(bytes.first() == Some(&b'-'));
    let mut digits = 0_i64;
    let mut skip_digits = |mut at: usize| {
        while let Some(digit @ 0..10) = bytes.get(at).map(|byte| byte.wrapping_sub(b'0')) {
            digits = digits.wrapping_mul(10).wrapping_add(digit.into());
            at += 1;
        }
        at
    };
    let whole = skip_digits(start);
    let has_mark = bytes.get(whole) == Some(&mark);
    let end = if has_mark { skip_digits(whole + 1) } else { whole };
    let places = end - whole - usize::from(has_mark);
    match whole - start + places {
        0 => None,
        1..=EXACT_DIGITS => Some(([1.0, -1.0][start] * digits as f64 / POWERS[places], end)),
        _ => str::from_utf8(&bytes[..end]).ok()?.parse().ok().filter(|x: &f64| x.is_finite()).map(|x| (x, end)),
    }
}

fn spelled(cell: &str, mark: Decimal) -> Option<f64> {
    let finite = |text: &str| text.parse().ok().filter(|x: &f64| x.is_finite());
    if let (Decimal::Point, Some(x)) = (mark, finite(cell)) {
        return Some(x);
    }
    if cell.contains(|c| ('０'..='９').contains(&c)) {
        return spelled(&cell.chars().map(narrow).collect::<String>(), mark);
    }
    let (point, group) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (before, rest) = cell.split_at(cell.find(|c: char| c.is_ascii_digit())?);
    let (body, after) = rest.split_at(rest.rfind(|c: char| c.is_ascii_digit())? + 1);
    let mut text = String::with_capacity(cell.len() + 1);
    let bare_fraction = before.strip_suffix(point).filter(|rest| !rest.ends_with(char::is_alphabetic));
    let (before, whole, fraction) = match bare_fraction {
        Some(before) => (before, "0", body),
        None => body.split_once(point).map_or((before, body, ""), |(whole, fraction)| (before, whole, fraction)),
    };
    if is_negative(before, after.strip_prefix(point).unwrap_or(after))? {
        text.push('-');
    }
    let groups = || whole.split([group, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']);
    let last = groups().count() - 1;
    for (k, digits) in groups().enumerate() {
        let fits = match k {
            0 => last == 0 || ((1..=3).contains(&digits.len()) && !digits.starts_with('0')),
            // India groups all but the last three digits in twos.
            _ => digits.len() == 3 || (digits.len() == 2 && k < last && mark == Decimal::Point),
        };
        if !fits {
            return None;
        }
        text.push_str(digits);
    }
    if !fraction.is_empty() {
        text.extend([".", fraction]);
    }
    finite(&text)
}

/// The ASCII form of a full-width character, as East Asian keyboards type them.
fn narrow(c: char) -> char {
    if ('！'..='～').contains(&c) { char::from((c as u32 - '！' as u32) as u8 + b'!') } else { c }
}

/// The sign given by what surrounds the digits, or `None` unless that is only signs, brackets and a currency.
fn is_negative(before: &str, after: &str) -> Option<bool> {
    let is_minus = |c: char| matches!(c, '-' | '−' | '–' | '－');
    let is_known = |side: &str| {
        let word = side.trim_matches(|c: char| c.is_whitespace() || is_minus(c) || "+()%'".contains(c));
        word.chars().all(|c| CURRENCY_SIGNS.contains(c)) || CURRENCY_WORDS.split(' ').any(|known| known == word)
    };
    let bracketed = before.contains('(');
    let signs = before.matches(is_minus).count() + after.matches(is_minus).count() + usize::from(bracketed);
    (signs <= 1 && bracketed == after.contains(')') && is_known(before) && is_known(after)).then_some(signs == 1)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_fast_path_rounds_as_the_standard_library_does() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..50_000 {
            let x = rng.random_range(-1.0..1.0) * 10_f64.powi(rng.random_range(-3..9));
            let text = format!("{x:.*}", rng.random_range(0..18));
            assert_eq!(number(&text, Decimal::Point), text.parse().ok());
            assert_eq!(number(&text.replace('.', ","), Decimal::Comma), text.parse().ok());
        }
    }

    #[test]
    fn a_short_price_is_what_the_standard_library_reads_whatever_follows_it() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        let mut found = 0;
        for _ in 0..200_000 {
            let bytes: [u8; 9] = std::array::from_fn(|_| match rng.random_range(0..8) {
                0 => b'.',
                1 => rng.random(),
                _ => rng.random_range(b'0'..=b'9'),
            });
            let digits = |from: usize| from + bytes.iter().skip(from).take_while(|b| b.is_ascii_digit()).count();
            let whole = digits(0);
            let end = digits(digits(0) + 1);
            let is_price = whole > 0 && end <= 8 && bytes[whole] == b'.';
            let plain = is_price.then(|| (str::from_utf8(&bytes[..end]).unwrap().parse().unwrap(), end));
            assert_eq!(short_price(&bytes, b'.'), plain, "{bytes:?}");
            found += usize::from(is_price);
        }
        assert!(found > 20_000);
    }

    #[test]
    fn decorated_numbers_keep_their_value_and_damaged_ones_have_none() {
        for cell in [
            "-1,234.5",
            "($1,234.50)",
            "−1'234.5",
            "1 234.5-",
            "-1.2345E3",
            "USD -1234.5",
            "-1234.5 %",
            "－１２３４．５",
        ] {
            assert_eq!(number(cell, Decimal::Point), Some(-1234.5), "{cell}");
        }
        assert_eq!(number("1.234,5 Kč", Decimal::Comma), Some(1234.5));
        assert_eq!(number("$.5", Decimal::Point), Some(0.5));
        for cell in ["1,23", "0,123", "1.2.3", "1.25M", "inf", "1e999", "--1", "(1", "12a", "SP500", "1-2", "<5"] {
            assert_eq!(value(cell, Decimal::Point), None, "{cell}");
        }
    }
}
