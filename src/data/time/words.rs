//! The words in dates, in the languages in which spreadsheets most often export them.

const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz mrz maerz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre setiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
    montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi \
    dimanche lunes martes miércoles miercoles jueves viernes sábado sabado domingo \
    lunedì lunedi martedì martedi mercoledì mercoledi giovedì giovedi venerdì venerdi sabato domenica \
    maandag dinsdag woensdag donderdag vrijdag zaterdag zondag sonnabend \
    segunda terça terca quarta quinta sexta feira";
/// `m` is the month's letter in `2025M03`.
const FILLERS: &str =
    "m st nd rd th er º ª of de del le il am den at um à às a la las alle ore om 年 月 日 년 월 일";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateWord {
    Month(u8),
    Quarter,
    Week,
    /// It adds nothing to the numbers, as the name of a weekday does.
    Filler,
}

impl DateWord {
    /// Names may be cut short.
    pub fn read(word: &str) -> Option<Self> {
        let word = word.to_lowercase();
        let is_among = |words: &str| words.split(' ').any(|known| known == word);
        let starts = |names: &str, least: usize| {
            word.len() >= least && names.split(' ').any(|name| name.starts_with(&word))
        };
        if is_among("q qtr quarter quartal t trim trimestre kwartaal") {
            Some(Self::Quarter)
        } else if is_among("w wk week cw kw woche sem semaine semana settimana") {
            Some(Self::Week)
        } else if let Some((month, _)) = (1..).zip(MONTHS).find(|(_, names)| starts(names, 3)) {
            Some(Self::Month(month))
        } else {
            (is_among(FILLERS) || starts(WEEKDAYS, 2)).then_some(Self::Filler)
        }
    }

    /// Whether a word that names a month may also be a weekday, as `mar` is in French, Spanish and Italian.
    pub fn may_be_weekday(word: &str) -> bool {
        word.eq_ignore_ascii_case("mar")
    }
}
