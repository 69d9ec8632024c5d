//! What a spreadsheet puts round a number's digits: a sign, brackets, a percent sign or a currency.

/// A backslash is the yen and won signs of code pages 932 and 949.
const CURRENCIES: &str = "$ € £ ¥ ₹ ₩ ₽ ₺ ₪ ₫ ฿ ₴ ₦ ₱ ₡ ₸ ₲ ₵ ₼ ₾ ৳ ¤ ￥ ￦ ￡ \\ 元 円 원 \
    US$ A$ AU$ C$ CA$ HK$ MX$ NT$ NZ$ R$ S$ CN¥ JP¥ $US $CA \
    kr kr. Kr Kr. zł Kč Ft lei лв. руб. р. грн грн. Fr. SFr. Rs Rs. Rp RM TL S/ \
    AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW MXN \
    MYR NGN NOK NZD PEN PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR";
const DASHES: [char; 4] = ['-', '−', '–', '—'];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnitSign {
    Percent,
    PerMille,
    Currency(&'static str),
}

impl UnitSign {
    fn all() -> impl Iterator<Item = Self> {
        [Self::Percent, Self::PerMille].into_iter().chain(CURRENCIES.split(' ').map(Self::Currency))
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Percent => "%",
            Self::PerMille => "‰",
            Self::Currency(symbol) => symbol,
        }
    }

    /// The power of ten by which it scales the digits.
    pub fn exponent(self) -> i32 {
        match self {
            Self::Percent => -2,
            Self::PerMille => -3,
            Self::Currency(_) => 0,
        }
    }
}

/// A cell with at most one sign and one unit taken off. What is left need not be digits.
#[derive(Debug, Clone, Copy)]
pub struct Affixed<'a> {
    pub digits: &'a str,
    pub is_negative: bool,
    pub unit: Option<UnitSign>,
}

impl<'a> Affixed<'a> {
    pub fn new(cell: &'a str) -> Self {
        let is_digit = |letter: char| letter.is_ascii_digit();
        // An apostrophe in front keeps a spreadsheet from reformatting the cell.
        let mut rest = cell.strip_prefix('\'').unwrap_or(cell);
        if let Some(currency) = accounting_zero(rest) {
            return Self { digits: "0", is_negative: false, unit: Some(currency) };
        }
        let (mut sign, mut unit) = (None, None);
        while !(rest.starts_with(is_digit) && rest.ends_with(is_digit)) && rest.contains(is_digit) {
            if let Some(whole) = without_dash_for_cents(rest) {
                rest = whole;
            } else if let Some((found, inner)) = split_sign(rest).filter(|_| sign.is_none()) {
                (sign, rest) = (Some(found), inner.trim());
            } else if let Some((found, inner)) = split_unit(rest).filter(|_| unit.is_none()) {
                (unit, rest) = (Some(found), inner.trim());
            } else {
                break;
            }
        }
        Self { digits: rest, is_negative: sign == Some('-'), unit }
    }
}

/// The currency of `$ -` or `- €`, which is how the accounting format shows 0.
fn accounting_zero(text: &str) -> Option<UnitSign> {
    let rest = text.strip_prefix(DASHES).or_else(|| text.strip_suffix(DASHES))?.trim();
    CURRENCIES.split(' ').find(|symbol| *symbol == rest).map(UnitSign::Currency)
}

/// In `12,-` and `12.–` the dash stands for no cents, and is not a minus.
fn without_dash_for_cents(text: &str) -> Option<&str> {
    let whole = text.trim_end_matches(DASHES);
    let digits = whole.strip_suffix([',', '.'])?;
    (whole.len() < text.len() && digits.ends_with(|letter: char| letter.is_ascii_digit())).then_some(whole)
}

fn split_sign(text: &str) -> Option<(char, &str)> {
    let negative = (text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')))
        .or_else(|| text.strip_prefix(DASHES))
        .or_else(|| text.strip_suffix(DASHES));
    negative.map(|rest| ('-', rest)).or_else(|| Some(('+', text.strip_prefix('+')?)))
}

fn split_unit(text: &str) -> Option<(UnitSign, &str)> {
    let split = |unit: UnitSign| {
        Some((unit, text.strip_prefix(unit.symbol()).or_else(|| text.strip_suffix(unit.symbol()))?))
    };
    UnitSign::all().filter_map(split).min_by_key(|(_, rest)| rest.len())
}
