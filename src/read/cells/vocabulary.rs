//! The words of headers and dates, in the languages of the main free vendors.

/// What a header says that its column holds. Of the first four, the earlier is the better price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Adjusted,
    Close,
    /// The last trade, which may differ from the official close.
    Last,
    Price,
    /// A part of a quote that is not its price, such as the high. Some of these words are also tickers.
    Detail,
    Volume,
    /// A word that does not say which series this is.
    Value,
    Date,
    Ticker,
    /// A weaker way to tell series apart than a ticker.
    Name,
    Index,
    /// A row that sums up those above it.
    Total,
}

impl Role {
    pub fn is_price(self) -> bool {
        self <= Self::Price
    }

    pub fn is_quote(self) -> bool {
        self <= Self::Volume
    }
}

/// Written in lower case without spaces or punctuation, as `role` looks them up.
const HEADERS: [(Role, &str); 12] = [
    (
        Role::Adjusted,
        "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjclosingprice \
      adjustedclosingprice adjschluss adjschlusskurs berschluss bereinigterschlusskurs clôtureajustée clôtajustée \
      coursdeclôtureajusté cierreajustado cierreajus chiusuraaggiustata chiusurarettificata fechamentoajustado \
      adjprcwd adjprcnd totalreturnindex totreturnindexgrossdvds 复权价 后复权 前复权 复权收盘价 調整後終値 调整后收盘价 經調整收市價 수정종가",
    ),
    (
        Role::Close,
        "close closing closeprice closingprice closelast clsprc settle settlement schluss schlusskurs clôture cloture \
      fermeture cierre chiusura fechamento slot slotkoers stängning slutkurs zamkniecie zamknięcie závěr \
      závěrečnýkurz záró kapanış закрытие цена 終値 收盘 收盘价 收盤 收盤價 收市 종가",
    ),
    (Role::Last, "last lastprice pxlast zuletzt letzter dernier último ultimo laatste senaste ostatnio şimdi terakhir"),
    (Role::Price, "price prc dlyprc mthprc nav kurs kurz cena preis prix cours precio prezzo preço koers 价格"),
    (
        Role::Detail,
        "open high low opnprc hiprc loprc \
      openprice highprice lowprice adjopen adjhigh adjlow pxopen pxhigh pxlow \
      bid ask offer bidprice askprice offerprice pxbid pxask bidsize asksize mid midprice midpoint midquote pxmid \
      change chg pctchange changepercent percentchange vol vwap prevclose previousclose dividends dividend \
      dividendamount divcash stocksplits splitfactor splitcoefficient capitalgains openint openinterest marketcap \
      trades eröffnung eröffn erster hoch tief tageshoch tagestief ouverture ouv plushaut plusbas haut bas variation \
      apertura máximo mínimo var massimo minimo abertura máxima mínima otwarcie najwyzszy najnizszy najwyższy \
      najniższy max min maks zmiana hoog laag açılış yüksek düşük fark откр макс мин изм 始値 高値 安値 开盘 开盘价 \
      最高 最高价 最低 最低价 高 低 涨跌幅 시가 고가 저가",
    ),
    (
        Role::Volume,
        "volume adjvolume totalvolume pxvolume sharestraded turnover volumen volumi umsatz stücke wolumen \
      obrót objem volym hacim объём объем 出来高 成交量 交易量 거래량",
    ),
    (Role::Value, "value values obsvalue rate level return returns ret wert valeur valor valore hodnota wartość"),
    (
        Role::Date,
        "date dates datetime timestamp time day month year quarter week period timeperiod observationdate \
      tradedate tradingdate tradingday pricedate asofdate datadate caldt opentime unix yyyymm yyyymmdd datum zeit tag \
      yr yyyy année año anno rok 年 \
      monat jahr fecha data dato dátum päivä tarih tanggal дата 日付 日付け 日期 날짜 일자",
    ),
    (Role::Ticker, "ticker tickers symbol symbols tic ric permno seriesid tscode symbole símbolo тикер 代码"),
    (Role::Name, "name series asset stock security instrument isin code id variable company fund název"),
    (Role::Index, "unnamed index idx row rows rownames rowid obs no nr n t x"),
    (Role::Total, "total totals sum average mean summe gesamt celkem"),
];

/// The role of a header, whatever its case, punctuation, numbering (`4. close`) or unit (`Close (USD)`).
pub(crate) fn role(label: &str) -> Option<Role> {
    let key = key(label);
    // Most labels are tickers, which the quick search for a substring rules out.
    let listed = HEADERS.iter().rfind(|(_, words)| words.contains(&key) && words.split(' ').any(|word| word == key));
    // A table copied from a web page can have an explanation run into its header.
    let explained = [("adjcloseadjusted", Role::Adjusted), ("closeclose", Role::Close)];
    let found =
        listed.map(|(role, _)| *role).or_else(|| Some(explained.iter().find(|(start, _)| key.starts_with(start))?.1));
    match found {
        Some(role) if role.is_price() && is_adjusted(label) => Some(Role::Adjusted),
        Some(role) if role.is_price() && label.to_lowercase().contains("unadj") => Some(Role::Price),
        None if key.contains("adj") || key.contains("raw") => qualified_price(&key),
        _ => found,
    }
}

/// The role of a price with a word before or after it that says whether it is adjusted, as in `adj_nav` or `close_raw`.
fn qualified_price(key: &str) -> Option<Role> {
    let words = [
        ("unadjusted unadj raw", Role::Price),
        ("splitadjusted splitadj dividendadjusted divadj adjusted adj", Role::Adjusted),
    ];
    let is_price = |rest: &str| {
        rest == "px" || HEADERS.iter().any(|(role, words)| role.is_price() && words.split(' ').any(|word| word == rest))
    };
    let qualifies = |word: &str| key.strip_prefix(word).or(key.strip_suffix(word)).is_some_and(is_price);
    words.into_iter().find(|(words, _)| words.split(' ').any(qualifies)).map(|(_, role)| role)
}

/// Whether a header speaks of an adjustment for splits or dividends.
pub(crate) fn is_adjusted(label: &str) -> bool {
    let label = label.to_lowercase();
    let is_denied = ["unadj", "not adj", "non-adj", "no adj"].iter().any(|word| label.contains(word));
    ["adj", "cfacpr", "复权"].iter().any(|word| label.contains(word)) && !is_denied
}

pub(crate) fn is_mid(label: &str) -> bool {
    is_among(label, "mid midprice midpoint midquote pxmid")
}

pub(crate) fn is_ask(label: &str) -> bool {
    is_among(label, "ask offer askprice offerprice pxask")
}

pub(crate) fn is_bid(label: &str) -> bool {
    is_among(label, "bid bidprice pxbid")
}

/// Whether a header is that of a count of weeks, days or months.
pub(crate) fn counts_periods(label: &str) -> bool {
    let key = key(label);
    let starts = ["week", "isoweek", "fiscal", "calendar", "dayof", "month", "quarter", "year"];
    starts.iter().any(|start| key.starts_with(start))
        || is_among(label, "wk wkno kw woche semaine semana woy doy qtr fy")
}

fn is_among(label: &str, words: &str) -> bool {
    let key = key(label);
    words.split(' ').any(|word| word == key)
}

/// Whether a header is that of a holder's returns, which allow for splits and dividends.
pub(crate) fn is_return(label: &str) -> bool {
    is_among(label, "ret return returns totalreturn totret dlyret mthret dretwd mretwd")
}

/// Whether a header is that of prices whose minus sign only says that they lie between the bid and the ask.
pub(crate) fn is_signed_price(label: &str) -> bool {
    is_among(label, "prc")
}

/// Whether a header is that of a code which a security keeps when its ticker changes.
pub(crate) fn is_identifier(label: &str) -> bool {
    is_among(label, "id permno gvkey secid securityid stockid companyid assetid instrumentid isin cusip sedol figi")
}

/// A column that says where in its year a row is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DatePart {
    Quarter,
    Month,
    Day,
    /// The hour or the minute.
    Clock,
}

pub(crate) fn date_part(label: &str) -> Option<DatePart> {
    let parts = [
        (DatePart::Quarter, "quarter qtr q quartal trimestre"),
        (DatePart::Month, "month mo mon mth mnth mm m monat mois mes mese mês maand měsíc 月"),
        (DatePart::Day, "day dy dd d tag jour día dia giorno dag den 日"),
        (DatePart::Clock, "hour hr hh he minute stunde heure hora"),
    ];
    parts.into_iter().find(|(_, words)| is_among(label, words)).map(|(part, _)| part)
}

/// Whether a header is that of a column for remarks, which may be empty for a long way down.
pub(crate) fn is_remark(label: &str) -> bool {
    let key = key(label);
    ["note", "notes"].contains(&key.as_str())
        || ["flag", "flags", "comment", "comments", "remark", "remarks", "status"]
            .iter()
            .any(|word| key.ends_with(word))
}

/// A header reduced to its words.
pub(crate) fn key(label: &str) -> String {
    let label = label.split(['(', '[', '（']).next().unwrap_or(label);
    // Digits in a ticker belong to it (T1), unlike those that number a column (`Date.1`, `Unnamed: 0`).
    let words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.bytes().all(|b| b.is_ascii_digit()));
    words.flat_map(str::chars).flat_map(char::to_lowercase).collect()
}

/// Splits `AAPL.Close`, `Adj Close_AAPL` or `('Close', 'AAPL')` into the series and the part of its quote.
pub(crate) fn split_quote(label: &str) -> Option<(&str, &str)> {
    const LONGEST: usize = 100;
    let is_joint = |c: char| " ._-:,'()/".contains(c);
    let label = label.trim_matches(is_joint);
    let cuts = label.match_indices(is_joint).take_while(|_| label.len() < LONGEST).map(|(at, _)| label.split_at(at));
    cuts.map(|(a, b)| (a.trim_matches(is_joint), b.trim_matches(is_joint)))
        .flat_map(|(a, b)| [(a, b), (b, a)])
        .filter(|(_, part)| role(part).is_some_and(Role::is_quote))
        .max_by_key(|(name, part)| (part.len() * usize::from(!part.contains(char::is_numeric)), name.len()))
}

/// The names of each month. The first is the English one, which may be cut to three letters.
const MONTHS: [&str; 12] = [
    "january janv januar janvier jän jänner ene enero gen gennaio janeiro januari sty led leden ledna янв",
    "february februar févr fév février febrero febbraio fev fevereiro februari lut úno únor února фев",
    "march mär märz mrz mars marzo março mrt maart bře březen března мар",
    "april avr avril abr abril aprile kwi dub duben dubna апр",
    "may mai mayo mag maggio maio mei maj kvě květen května май мая",
    "june juni juin junio giu giugno junho cze čvn červen června июн",
    "july juli juil juillet julio lug luglio julho lip čvc červenec července июл",
    "august août aoû ago agosto augustus sie srp srpen srpna авг",
    "september sept septembre septiembre set settembre setembro wrz zář září сен",
    "october okt oktober octobre octubre ott ottobre out outubro paź říj říjen října окт",
    "november novembre noviembre novembro lis listopad listopadu ноя",
    "december dez dezember déc décembre dic diciembre dicembre dezembro gru pro prosinec prosince дек",
];

/// The month with this name, in lower case.
pub(crate) fn month(word: &str) -> Option<i16> {
    let english = || MONTHS.iter().position(|names| word.len() == 3 && names.starts_with(word));
    let any = || MONTHS.iter().position(|names| names.split(' ').any(|name| name == word));
    (word.len() > 2).then(|| english().or_else(any))?.map(|k| k as i16 + 1)
}

/// Words that may stand in a date without changing it.
pub(crate) fn is_date_filler(word: &str) -> bool {
    const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
    ["st", "nd", "rd", "th", "of", "de", "m", "q", "年", "月", "日", "년", "월", "일"].contains(&word)
        || (word.len() > 2 && WEEKDAYS.iter().any(|day| day.starts_with(word)))
}
