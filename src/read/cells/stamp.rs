//! Dates as they are written.

use jiff::{
    SignedDuration,
    civil::{self, DateTime, Time},
};

use super::{number, vocabulary};
use crate::data::{Date, DateOrder, Decimal, style::Style};
use crate::read::quoted;
use crate::{Error, Result};

/// Two-digit years run from 1950 to 2049.
const CENTURY_PIVOT: i16 = 50;

/// How a column writes its dates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DateFormat {
    Text,
    /// 20080131, perhaps followed by a time.
    Compact,
    /// 200801
    Month,
    Year,
    /// Days as spreadsheets count them.
    Serial,
    /// The same in a workbook that counts from 1904.
    Serial1904,
    /// Seconds or smaller units since 1970.
    Epoch,
}

/// A date as written, before the order of day and month is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    /// Year, month and day, unless `open`.
    pub parts: [i16; 3],
    /// The parts are in the order written, and the column decides what they are.
    pub open: bool,
    pub dotted: bool,
    time: Time,
    /// Minutes east of UTC.
    offset: i16,
    /// An offset or a zone was written.
    is_zoned: bool,
}

impl DateFormat {
    pub const NUMERIC: [Self; 5] = [Self::Compact, Self::Month, Self::Year, Self::Serial, Self::Epoch];

    #[inline]
    pub fn parse(self, cell: &str) -> Option<Stamp> {
        if self == Self::Text {
            return Stamp::parse(cell);
        }
        self.of_number(number::number(cell, Decimal::Point).or_else(|| number::number(cell, Decimal::Comma))?)
    }

    pub fn of_number(self, x: f64) -> Option<Stamp> {
        let whole = (x.fract() == 0.0).then_some(x as i64);
        let plausible = |year: i64| (1600..2200).contains(&year);
        let from_digits = |k: i64| {
            plausible(k / 10_000)
                .then(|| Stamp::fixed((k / 10_000) as i16, (k / 100 % 100) as i16, (k % 100) as i16))?
        };
        let after = |origin: civil::Date, elapsed: SignedDuration| {
            let at = DateTime::from(origin).checked_add(elapsed).ok()?;
            Some(Stamp { time: at.time(), ..Stamp::fixed(at.year(), at.month().into(), at.day().into())? })
        };
        match self {
            Self::Compact => match whole? {
                k @ ..100_000_000 => from_digits(k),
                k => {
                    let k = if k < 1_000_000_000_000 { k * 100 } else { k };
                    let time = Time::new((k / 10_000 % 100) as i8, (k / 100 % 100) as i8, (k % 100) as i8, 0).ok()?;
                    Some(Stamp { time, ..from_digits(k / 1_000_000)? })
                }
            },
            Self::Month => from_digits(whole?.checked_mul(100)?.checked_add(1)?),
            Self::Year => from_digits(whole?.checked_mul(10_000)?.checked_add(101)?),
            // From 1913 to 2119: smaller numbers are more likely to count rows.
            Self::Serial | Self::Serial1904 if (5_000.0..80_000.0).contains(&x) => {
                let origin = if self == Self::Serial { civil::date(1899, 12, 30) } else { civil::date(1904, 1, 1) };
                after(origin, SignedDuration::from_secs((x * 86_400.0).round() as i64))
            }
            Self::Epoch => {
                let per_second = [1.0, 1e3, 1e6, 1e9].into_iter().find(|unit| (1e8..5e9).contains(&(x / unit)))?;
                let elapsed = SignedDuration::from_micros((x * (1e6 / per_second)).round() as i64);
                Some(Stamp { is_zoned: true, ..after(civil::date(1970, 1, 1), elapsed)? })
            }
            _ => None,
        }
    }
}

impl Stamp {
    pub fn fixed(year: i16, month: i16, day: i16) -> Option<Self> {
        let stamp =
            Self { parts: [year, month, day], open: false, dotted: false, time: Time::MIN, offset: 0, is_zoned: false };
        stamp.day(None).map(|_| stamp)
    }

    /// What a clock shows this many microseconds after the start of 1970. It may say how many minutes east of UTC it is.
    pub fn at_microsecond(count: i64, offset: Option<i16>) -> Option<Self> {
        let at = DateTime::from(civil::date(1970, 1, 1)).checked_add(SignedDuration::from_micros(count)).ok()?;
        let day = Self::fixed(at.year(), at.month().into(), at.day().into())?;
        Some(Self { time: at.time(), offset: offset.unwrap_or(0), is_zoned: offset.is_some(), ..day })
    }

    pub fn at_time(self, time: Time) -> Self {
        Self { time, ..self }
    }

    /// Reads a date that is not a bare number.
    #[inline]
    pub fn parse(cell: &str) -> Option<Self> {
        if let &[a, b, c, d, b'-', e, f, b'-', g, h] = cell.as_bytes()
            && [a, b, c, d, e, f, g, h].iter().all(u8::is_ascii_digit)
        {
            let two = |tens: u8, ones: u8| i16::from((tens - b'0') * 10 + ones - b'0');
            return Self::fixed(two(a, b) * 100 + two(c, d), two(e, f), two(g, h));
        }
        Self::parse_any(cell)
    }

    fn parse_any(cell: &str) -> Option<Self> {
        const LONGEST: usize = 64;
        if cell.len() > LONGEST {
            return None;
        }
        let Some(colon) = cell.find(':') else { return Self::parse_day(cell) };
        let day = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        Self::parse_day(day.strip_suffix('T').unwrap_or(day))?.at(&cell[day.len()..])
    }

    fn parse_day(text: &str) -> Option<Self> {
        let mut numbers = [(0_i16, 0_usize); 3];
        let mut count = 0;
        let mut month = None;
        let mut rest = text.trim();
        if rest.len() == 8 && rest.bytes().all(|b| b.is_ascii_digit()) && rest.len() < text.len() {
            return DateFormat::Compact.parse(rest);
        }
        let mut quarterly = false;
        while let Some(first) = rest.chars().next() {
            let run = |is_in: fn(char) -> bool| rest.find(|c| !is_in(c)).unwrap_or(rest.len());
            let mut length = first.len_utf8();
            if first.is_ascii_digit() {
                length = run(|c| c.is_ascii_digit());
                *numbers.get_mut(count)? = (rest[..length].parse().ok()?, length);
                count += 1;
            } else if first.is_alphabetic() {
                length = run(char::is_alphabetic);
                let word = rest[..length].to_lowercase();
                quarterly |= word == "q";
                // The last name wins, since a weekday such as `mar.` can look like a month.
                match vocabulary::month(&word) {
                    Some(named) => month = Some(named),
                    None if vocabulary::is_date_filler(&word) => {}
                    None => return None,
                }
            } else if !"-/., '\u{a0}".contains(first) || (count == 0 && month.is_none() && first == '-') {
                return None;
            }
            rest = &rest[length..];
        }
        let year = |(value, digits): (i16, usize)| (digits == 4 || digits == 2).then(|| full_year(value));
        match (month, &numbers[..count]) {
            (None, &[(y, 4), (q @ 1..=4, 1)] | &[(q @ 1..=4, 1), (y, 4)]) if quarterly => Self::fixed(y, 3 * q - 2, 1),
            (Some(m), &[(y, 4), (d, 1..=2)]) => Self::fixed(y, m, d),
            (Some(m), &[(d, 1..=2), y]) => Self::fixed(year(y)?, m, d),
            (Some(m), &[y]) => Self::fixed(year(y)?, m, 1),
            (None, &[(y, 4), (m, 1..=2), (d, 1..=2)]) => Self::fixed(y, m, d),
            (None, &[(a, 1..=2), (b, 1..=2), (c, 2 | 4)]) => Some(Self {
                parts: [a, b, c],
                open: true,
                dotted: text.contains('.'),
                time: Time::MIN,
                offset: 0,
                is_zoned: false,
            }),
            (None, &[(y, 4), (m, 1..=2)] | &[(m, 1..=2), (y, 4)]) if !text.contains(['.', ',', ' ']) => {
                Self::fixed(y, m, 1)
            }
            _ => None,
        }
    }

    /// Another day of the same year.
    pub fn on(self, month: i16, day: i16) -> Option<Self> {
        Self::fixed(self.parts[0], month, day)
    }

    /// Adds a time of day such as `16:00`, `4:00:00 PM` or `16:00:00.5+01:00`.
    pub fn at(self, text: &str) -> Option<Self> {
        let (clock, zone) =
            text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len()));
        let mut fields = clock.splitn(3, ':');
        let (mut hour, minute): (i8, i8) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
        let seconds: f64 = fields.next().map_or(Some(0.0), |field| field.parse().ok())?;
        let mut zone = zone.trim();
        if let Some(half) = zone.get(..2).and_then(|x| ["am", "pm"].iter().position(|h| h.eq_ignore_ascii_case(x))) {
            (hour, zone) = (hour % 12 + 12 * half as i8, zone[2..].trim());
        }
        let offset = match zone.split_once(['+', '-']) {
            Some((_, digits)) => {
                let digits = digits.split([' ', '[']).next()?;
                let (hours, minutes) = digits.split_once(':').or(digits.split_at_checked(2)).unwrap_or((digits, ""));
                let minutes = if minutes.is_empty() { 0 } else { minutes.parse::<u8>().ok()? };
                let east = i16::from(hours.parse::<u8>().ok()?) * 60 + i16::from(minutes);
                if zone.contains('+') { east } else { -east }
            }
            None if zone.chars().all(|c| c.is_ascii_alphabetic() || "/_".contains(c)) => 0,
            None => return None,
        };
        let time = Time::new(hour, minute, seconds as i8, (seconds.fract() * 1e9).round() as i32).ok()?;
        Some(Self { time, offset, is_zoned: !zone.is_empty(), ..self })
    }

    pub fn has_time(&self) -> bool {
        self.time != Time::MIN
    }

    /// The half hour of the day, from 0, if this may be the next day's midnight somewhere east, written in UTC.
    #[inline]
    pub fn eastern_midnight(&self) -> Option<u32> {
        /// Midnight in New Zealand's summer, the earliest of any market.
        const EARLIEST_HOUR: i8 = 11;
        let hour = self.time.hour();
        let minute = self.time.minute();
        let may_be = hour >= EARLIEST_HOUR && self.offset == 0 && minute % 30 == 0 && self.time.second() == 0;
        may_be.then(|| u32::from((2 * hour + minute / 30).unsigned_abs()))
    }

    /// Whether the time is likely not a local one: it says so, or it is later than markets close.
    pub fn seems_utc(&self) -> bool {
        const LATE_HOUR: i8 = 22;
        self.offset == 0 && (self.is_zoned || self.time.hour() >= LATE_HOUR)
    }

    pub fn is_time(cell: &str) -> bool {
        cell.contains(':') && Self::fixed(2000, 1, 1).and_then(|stamp| stamp.at(cell)).is_some()
    }

    #[inline]
    pub fn day(&self, order: Option<DateOrder>) -> Option<civil::Date> {
        let [a, b, c] = self.parts;
        let (year, month, day) = match order.filter(|_| self.open) {
            None if self.open => return None,
            None => (a, b, c),
            Some(DateOrder::DayFirst) => (full_year(c), b, a),
            Some(DateOrder::MonthFirst) => (full_year(c), a, b),
            Some(DateOrder::YearFirst) => (full_year(a), b, c),
        };
        civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
    }

    /// The local date or, for intraday data, the time, in UTC if an offset was written.
    #[inline]
    pub fn date(&self, style: &Style) -> Result<Date> {
        const NO_SUCH_DAY: &str =
            "there is no such day, in the order of day and month of the other rows. Correct it, or use ‹date_order›.";
        let is_next_day = |midnights: u64| self.eastern_midnight().is_some_and(|half| midnights >> half & 1 == 1);
        let at = self.day(style.date_order).and_then(|day| match style.midnights {
            _ if style.intraday => {
                day.to_datetime(self.time).checked_sub(SignedDuration::from_mins(self.offset.into())).ok()
            }
            Some(midnights) if is_next_day(midnights) => day.tomorrow().ok().map(Into::into),
            _ => Some(day.into()),
        });
        at.map(Date).ok_or_else(|| Error::data(NO_SUCH_DAY))
    }
}

impl std::fmt::Display for Stamp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [a, b, c] = self.parts;
        write!(f, "{a:02}-{b:02}-{c:02}")?;
        if self.has_time() { write!(f, "T{}", self.time) } else { Ok(()) }
    }
}

fn full_year(year: i16) -> i16 {
    match year {
        ..CENTURY_PIVOT => year + 2000,
        CENTURY_PIVOT..100 => year + 1900,
        _ => year,
    }
}

/// Whether it is usual for rows to share a day. One late quote on the last day does not make daily data intraday.
pub(crate) fn is_intraday(stamps: &[Stamp]) -> bool {
    4 * later_quotes(stamps) > stamps.len()
}

/// How many rows are of the same day as the row before them, at another time.
pub(crate) fn later_quotes(stamps: &[Stamp]) -> usize {
    stamps.windows(2).filter(|pair| pair[0].time != pair[1].time && pair[0].parts == pair[1].parts).count()
}

pub(crate) fn not_a_date(cell: impl std::fmt::Display) -> Error {
    Error::data(format!("{} is not a date like those of the other rows. Correct or delete this row.", quoted(cell)))
}
