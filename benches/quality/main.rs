//! Measures how well the controller decides, and writes the tables and the figure of `docs/quality.md`.

mod auto;
mod figure;
#[allow(dead_code, reason = "the tests use the rest")]
mod optima;
mod peer;
mod radius;
mod textbook;

use std::error::Error;
use std::fs;

type Outcome<T> = Result<T, Box<dyn Error>>;
type Part = fn() -> Outcome<String>;

const PAGE: &str = "docs/quality.md";

fn main() -> Outcome<()> {
    let parts: [(&str, Part); 6] = [
        ("decisions", auto::decisions),
        ("auto", auto::costs),
        ("few", auto::few_observations),
        ("costs", textbook::costs),
        ("speed", textbook::speed),
        ("radius", radius::table),
    ];
    let only = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    for (name, part) in parts.iter().filter(|part| only.as_ref().is_none_or(|word| part.0 == word)) {
        let (table, page) = (part()?, fs::read_to_string(PAGE)?);
        println!("{table}");
        let [start, end] = ["start", "end"].map(|side| format!("<!-- make quality: {name} {side} -->\n"));
        let (head, tail) = page
            .split_once(&start)
            .zip(page.split_once(&end))
            .ok_or(format!("{PAGE} has no place for {name}"))?;
        fs::write(PAGE, format!("{}{start}{table}{end}{}", head.0, tail.1))?;
    }
    Ok(())
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
