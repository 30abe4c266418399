//! Language models as ARPA text, the format of SRILM and KenLM. Its figures are base-10 logarithms.

use super::{Entry, LanguageModel, MAX_ORDER, Word, key};
use ictus_data::{Error, Result, text};
use std::f32::consts::LN_10;
use std::path::Path;

const LIMIT_MB: u64 = 256;

pub fn to_text(model: &LanguageModel) -> String {
    let mut text = String::from("\\data\\\n");
    text.extend((1..).zip(model.orders()).map(|(length, entries)| format!("ngram {length}={}\n", entries.len())));
    for (length, entries) in (1..).zip(model.orders()) {
        text += &format!("\n\\{length}-grams:\n");
        for entry in entries {
            let backoff = if entry.backoff == 0.0 { String::new() } else { format!("\t{:.6}", entry.backoff / LN_10) };
            text += &format!("{:.6}\t{}{backoff}\n", entry.probability / LN_10, entry.text());
        }
    }
    text + "\n\\end\\\n"
}

pub fn read(path: &Path) -> Result<LanguageModel> {
    parse(&text::read(path, LIMIT_MB)?).map_err(|error| error.in_file(path))
}

/// N-grams with `<unk>`, which some toolkits add, are skipped.
pub fn parse(text: &str) -> Result<LanguageModel> {
    let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let mut lines = lines.skip_while(|(_, line)| !line.eq_ignore_ascii_case("\\data\\"));
    lines.next().ok_or_else(|| Error::malformed("not an ARPA file: there is no \\data\\ line"))?;
    let (mut promised, mut listed) = (Vec::new(), Vec::<usize>::new());
    let mut orders: Vec<Vec<Entry>> = Vec::new();
    for (number, line) in lines {
        let fail = |cause: String| Error::malformed(cause).at_line(number);
        let (line, length) = (line.to_lowercase(), orders.len());
        if line == "\\end\\" {
            if promised != listed {
                return Err(fail(format!("the header promises {promised:?} n-grams, but {listed:?} are listed")));
            }
            return LanguageModel::new(orders);
        } else if line == format!("\\{}-grams:", length + 1) && length < MAX_ORDER {
            orders.push(Vec::new());
            listed.push(0);
        } else if length == 0 {
            let count =
                line.strip_prefix("ngram").and_then(|rest| rest.split_once('=')?.1.trim().parse::<usize>().ok());
            promised.push(count.ok_or_else(|| fail("expected `ngram N=COUNT` or `\\1-grams:`".into()))?);
        } else {
            let fields: Vec<&str> = line.split_whitespace().collect();
            if !(length + 1..=length + 2).contains(&fields.len()) {
                return Err(fail(format!("expected a probability, {length} words and perhaps a back-off")));
            }
            listed[length - 1] += 1;
            if fields.contains(&"<unk>") {
                continue;
            }
            let figure = |field: &&str| match field.parse::<f32>() {
                Ok(value) if value < 99.0 => Ok(value.max(-99.0) * LN_10),
                _ => Err(fail(format!("`{field}` is not a logarithm"))),
            };
            let word = |field: &&str| {
                Word::parse(field).ok_or_else(|| fail(format!("`{field}` is not a word such as beat25 or downbeat25")))
            };
            let words: Vec<Word> = fields[1..=length].iter().map(word).collect::<Result<_>>()?;
            let backoff = fields.get(length + 1).map_or(Ok(0.0), figure)?;
            orders[length - 1].push(Entry { key: key(&words), probability: figure(&fields[0])?, backoff });
        }
    }
    Err(Error::malformed("cut off: there is no \\end\\ line"))
}
