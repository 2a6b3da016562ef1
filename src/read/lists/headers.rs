//! What the header of a list says about a column.

use crate::read::cells::number::is_currency;

/// What a column holds. Where there is a rank, the lowest is taken first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Name(usize),
    Money(usize),
    /// Money or weights, as the user says.
    Size(usize),
    Weight(usize),
    /// Shares or contracts.
    Count,
    Price,
    Multiplier,
    /// Turns the row's currency into that of the account.
    ExchangeRate,
    Side,
    Currency,
    /// Tells apart several rows of one security.
    Account,
    Group(usize),
    Lowest,
    Highest,
    Members,
    Remark,
    Date,
    /// A figure that is not what is held, such as a cost or a gain.
    Other,
    Unknown,
}

/// Each list is written in lower case without spaces, and in the order of its ranks.
const NAMES: &str = "series ticker symbol tickersymbol symbolisin ric issuerticker holdingticker stockticker name asset instrument \
    financialinstrument security stock securityname investmentname holdingname investment company issuer product produkt \
    produit producto description securitydescription bezeichnung titel wertpapier code id securityid identifier isin cusip \
    sedol wkn permno tickers symbols";
const GROUPS: &str = "group sector gicssector industry country region assetclass category assetcategory assettype securitytype \
    sectype type location branche sektor land";
const COUNTS: &str = "quantity qty shares share units contracts lots nominal par face anzahl stück stueck stücke menge \
    aantal quantité cantidad quantità antal počet ilość liczba количество 数量 股数 株数 수량";
const OTHERS: &str = "change chg gain loss pnl profit cost basis unrealized unrealised realized realised yield income \
    dividend dividends accrued average avg purchase entry open coupon cap fee fees commission previous prior duration";
const VALUES: &str = "value val wert waarde valeur valor valore värde";
const MARKET_VALUES: &str =
    "market mkt current total position fair net gross long short holding holdings portfolio ending closing aktueller";
const WHOLES: &str = "account acct portfolio assets nav fund funds total net value mv holdings index allocation exposure position current";

/// The ranks of money and sizes.
const IN_BASE_CURRENCY: usize = 0;
const MARKET_VALUE: usize = 1;
const PLAIN_VALUE: usize = 2;
const IN_LOCAL_CURRENCY: usize = 3;
const VAGUE: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Header {
    pub text: String,
    pub role: Role,
    /// Its words run together, without units.
    pub key: String,
    /// What its figures are divided by to give shares: 100 for percent.
    pub parts: Option<f64>,
    /// What its amounts are multiplied by: 1,000 for thousands.
    pub factor: f64,
    pub currency: Option<String>,
}

/// The words of a label, in lower case. A capital after a small letter starts one.
pub(super) fn words_of(label: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut last = ' ';
    for c in label.chars() {
        if !c.is_alphanumeric() || (c.is_uppercase() && last.is_lowercase()) {
            spaced.push(' ');
        }
        spaced.extend(c.is_alphanumeric().then(|| c.to_lowercase()).into_iter().flatten());
        last = c;
    }
    spaced.split_whitespace().map(String::from).collect()
}

pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

impl Header {
    pub fn new(text: &str) -> Self {
        let all = words_of(text);
        let has = |list: &str| all.iter().any(|word| is_among(word, list));
        let units = [("percent pct perc percentage prozent", 100.0), ("bp bps", 10_000.0)];
        let parts = text.contains('%').then_some(100.0).or(units.iter().find(|unit| has(unit.0)).map(|unit| unit.1));
        let scales = [("000 000s thousands k tsd", 1e3), ("m mm mn mio mln millions", 1e6), ("bn billions", 1e9)];
        let factor = scales.iter().find(|scale| all.len() > 1 && has(scale.0)).map_or(1.0, |scale| scale.1);
        let code = all.iter().find(|word| is_currency(word)).map(|word| word.to_uppercase());
        let currency = code.or_else(|| text.chars().map(String::from).find(|sign| is_currency(sign)));
        let is_unit = |word: &str| {
            is_currency(word)
                || is_among(word, "in of en the")
                || units.iter().chain(&scales).any(|unit| is_among(word, unit.0))
        };
        let words: Vec<&str> = all.iter().map(String::as_str).filter(|word| !is_unit(word)).collect();
        let mut header = Self { text: text.into(), role: Role::Unknown, key: words.concat(), parts, factor, currency };
        header.role = header.role_of(&words);
        header
    }

    fn role_of(&self, words: &[&str]) -> Role {
        let has = |list: &str| words.iter().any(|word| is_among(word, list));
        let is = |list: &str| is_among(&self.key, list);
        let only = |lists: &[&str]| words.iter().all(|word| lists.iter().any(|list| is_among(word, list)));
        let rank = |list: &str| list.split_whitespace().position(|known| known == self.key);
        let in_base = self.currency.is_some() || has("base");
        let money = |rank| {
            if has("local lokale locale") {
                IN_LOCAL_CURRENCY
            } else if in_base {
                IN_BASE_CURRENCY
            } else {
                rank
            }
        };
        if let Some(role) = rank(NAMES).map(Role::Name).or(rank(GROUPS).map(Role::Group)) {
            return role;
        }
        match () {
            () if has("min minimum lower lowest floor") || is("minweight lb") => Role::Lowest,
            () if has("max maximum upper highest") || is("maxweight ub cap limit ceiling weightcap weightlimit") => {
                Role::Highest
            }
            () if is("members constituents") => Role::Members,
            () if is("note notes comment comments remark remarks") => Role::Remark,
            () if has("date datum") => Role::Date,
            () if is("side direction longshort longorshort ls buysell positiontype positionside") => Role::Side,
            () if is("currency ccy curr currencyprimary währung devise valuta") => Role::Currency,
            () if is("fxratetobase") => Role::ExchangeRate,
            () if is("mult multiplier contractsize") => Role::Multiplier,
            () if has(OTHERS) || words.ends_with(&["p", "l"]) || words.ends_with(&["pn", "l"]) => Role::Other,
            () if has("weight weights weighting wt wgt gewicht gewichtung poids peso anteil") => {
                Role::Weight(usize::from(!is("weight")))
            }
            () if self.parts.is_some() => {
                if words.is_empty() || has(WHOLES) {
                    Role::Weight(1)
                } else {
                    Role::Unknown
                }
            }
            () if has("price px last close closing mark kurs schlusskurs koers slotkoers cours precio")
                && !has(VALUES) =>
            {
                Role::Price
            }
            () if has("share") && has(WHOLES) && !has(VALUES) => Role::Weight(1),
            () if has(VALUES) && has("shares units") => Role::Money(money(MARKET_VALUE)),
            () if has(COUNTS) || is("number count volume pieces numberheld") => Role::Count,
            () if has("mv marketvalue mktval mktvalue marktwert kurswert valuation notional") => {
                Role::Money(money(MARKET_VALUE))
            }
            () if has(VALUES) && only(&[VALUES, MARKET_VALUES, "base local lokale locale currency ccy"]) => {
                if words.len() > 1 || in_base { Role::Money(money(MARKET_VALUE)) } else { Role::Size(PLAIN_VALUE) }
            }
            () if has("exposure") => Role::Size(MARKET_VALUE),
            () if is("amount betrag montant position holding holdings balance") && in_base => Role::Money(PLAIN_VALUE),
            () if is("amount betrag montant") => Role::Size(PLAIN_VALUE),
            () if is("position pos holding holdings current balance allocation size") => Role::Size(VAGUE),
            () if has("account acct portfolio book strategy lot depot") => Role::Account,
            () => Role::Unknown,
        }
    }

    /// Whether it says nothing but a unit, such as `USD` or `%`.
    pub(super) fn is_only_unit(&self) -> bool {
        self.key.is_empty() && (self.parts.is_some() || self.currency.is_some() || is_currency(&self.text))
    }

    /// Beside a price, brokers use these words for a count of shares.
    pub(super) fn may_count(&self) -> bool {
        matches!(self.role, Role::Size(_)) && is_among(&self.key, "amount position pos holding holdings balance size")
    }

    pub(super) fn is_in_base_currency(&self) -> bool {
        self.role == Role::Money(IN_BASE_CURRENCY)
    }
}

impl Role {
    /// Whether it says how much is held.
    pub(super) fn is_amount(self) -> bool {
        matches!(self, Self::Money(_) | Self::Size(_) | Self::Weight(_) | Self::Count)
    }

    pub fn name_rank(self) -> Option<usize> {
        if let Self::Name(rank) = self { Some(rank) } else { None }
    }

    pub fn group_rank(self) -> Option<usize> {
        if let Self::Group(rank) = self { Some(rank) } else { None }
    }
}
