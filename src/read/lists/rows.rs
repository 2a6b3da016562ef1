//! The rows of a list that are no securities: cash, totals, and the titles of its parts.

use super::headers::{is_among, words_of};
use crate::read::cells::number::is_currency;

const CASH: &str = "cash liquidity liquidität barmittel kasse bargeld geldkonto liquidités efectivo liquidità";
/// The words that brokers and funds put beside those.
const BESIDE_CASH: &str = "and or amp investments investment equivalents equivalent equiv balance balances fund funds ftx other \
    others sweep sweeps money market collateral margins margin net assets asset liabilities settled unsettled free available \
    account deposit deposits reserve reserves position core total in at bank hand base currency us u s dollar dollars";
/// What is as good as cash, with its words run together.
const LIKE_CASH: &str = "pendingactivity usdollar usdollars netotherassets netotherassetsliabilities otherassetsandliabilities \
    otherassetslessliabilities accruals";
const TOTALS: &str = "total totals subtotal subtotals sum summe gesamt gesamtwert totaal totale celkem nav";
const BESIDE_TOTAL: &str = "account accounts portfolio grand sub net gross value market assets holdings positions investments \
    securities equity equities stock stocks common bonds etfs funds fund long short of all in";

fn consists_of(label: &str, key_words: &str, others: &str) -> bool {
    let words = words_of(label);
    let is_known = |word: &String| is_among(word, key_words) || is_among(word, others) || is_currency(word);
    words.iter().any(|word| is_among(word, key_words)) && words.iter().all(is_known)
}

/// Whether a name, a description or a kind of asset says that a row is cash. `First Cash Holdings` does not.
pub(super) fn says_cash(label: &str) -> bool {
    let joined = words_of(label).concat();
    consists_of(label, CASH, BESIDE_CASH) || is_among(&joined, LIKE_CASH) || joined.contains("moneymarket")
}

/// Whether a name is that of a total. `Total Stock Market ETF` is not.
pub(crate) fn says_total(label: &str) -> bool {
    consists_of(label, TOTALS, BESIDE_TOTAL) && !label.to_lowercase().contains("stock market")
        || is_among(
            &words_of(label).concat(),
            "netassetvalue netassets netliquidationvalue netliquidation portfoliovalue accountvalue",
        )
}

pub(super) fn mentions_total(label: &str) -> bool {
    words_of(label).iter().any(|word| is_among(word, TOTALS) || word == "portfolio")
}

/// Whether a label reads as a remark, and not as the name of a security.
pub(super) fn is_remark(label: &str) -> bool {
    let openings = "source sources note notes generated exported printed page copyright";
    let opens = words_of(label).first().is_some_and(|word| is_among(word, openings));
    opens || label.to_lowercase().starts_with("as of") || label.ends_with(':') || label.starts_with(['*', '©', '#'])
}

/// The name of a fund can be as long, so this tells only of a row without a figure.
pub(super) fn is_sentence(label: &str) -> bool {
    const FEWEST_WORDS: usize = 4;
    label.contains(": ") || words_of(label).len() >= FEWEST_WORDS
}

/// Whether a cell says short, or long. Letters and the words of orders count only under a header that asks for a side.
pub(super) fn is_short(label: &str, is_headed: bool) -> Option<bool> {
    match words_of(label).first()?.as_str() {
        "short" | "shorts" => Some(true),
        "long" | "longs" => Some(false),
        "s" | "sell" | "sold" | "sld" | "sh" if is_headed => Some(true),
        "l" | "b" | "buy" | "bought" | "bot" if is_headed => Some(false),
        _ => None,
    }
}

/// The same for a label that says nothing else, such as `Short` or `Short positions`. `Short term bonds` is no side.
pub(super) fn is_only_short(label: &str) -> Option<bool> {
    let is_plain = words_of(label)
        .iter()
        .skip(1)
        .all(|word| is_among(word, "position positions holdings book sales stock stocks equity equities"));
    is_short(label, false).filter(|_| is_plain)
}
