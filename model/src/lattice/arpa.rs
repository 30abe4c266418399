//! Language models as ARPA text, the format of SRILM and KenLM. Its figures are base-10 logarithms.
//!
//! ```text
//! \data\
//! ngram 1=2
//! ngram 2=1
//!
//! \1-grams:
//! -0.2  beat25  -0.25
//! -0.6  downbeat25
//!
//! \2-grams:
//! -0.1  beat25 downbeat25
//!
//! \end\
//! ```

use super::{Entry, Key, LanguageModel, MAX_ORDER, Word};
use ictus_data::{Error, Result, text};
use std::f32::consts::LN_10;
use std::path::Path;

const LIMIT_MB: u64 = 256;
/// By the format's custom, -99 stands for the logarithm of zero. No figure is larger in size.
const LARGEST_FIGURE: f32 = 99.0;

pub fn to_text(model: &LanguageModel) -> String {
    let mut text = String::from("\\data\\\n");
    for (length, entries) in (1..).zip(model.orders()) {
        text += &format!("ngram {length}={}\n", entries.len());
    }
    for (length, entries) in (1..).zip(model.orders()) {
        text += &format!("\n\\{length}-grams:\n");
        for entry in entries {
            text += &format!("{:.6}\t{}", entry.probability / LN_10, entry.text());
            if entry.backoff != 0.0 {
                text += &format!("\t{:.6}", entry.backoff / LN_10);
            }
            text.push('\n');
        }
    }
    text + "\n\\end\\\n"
}

pub fn read(path: &Path) -> Result<LanguageModel> {
    parse(&text::read(path, LIMIT_MB)?).map_err(|error| error.in_file(path))
}

/// N-grams with `<unk>`, which some toolkits add, are skipped.
pub fn parse(text: &str) -> Result<LanguageModel> {
    let numbered = (1..).zip(text.lines().map(str::trim));
    let mut lines = numbered.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));

    // Whatever comes before `\data\` is a comment.
    if !lines.any(|(_, line)| line.eq_ignore_ascii_case("\\data\\")) {
        return Err(Error::malformed("not an ARPA file: there is no \\data\\ line"));
    }

    let mut reader = Reader::default();
    for (number, line) in lines {
        let line = line.to_lowercase();
        if line == "\\end\\" {
            reader.check_counts().map_err(|error| error.at_line(number))?;
            return LanguageModel::new(reader.sections.into_iter().map(|section| section.entries).collect());
        }
        reader.take(&line).map_err(|error| error.at_line(number))?;
    }
    Err(Error::malformed("cut off: there is no \\end\\ line"))
}

/// What has been read since `\data\`.
#[derive(Default)]
struct Reader {
    /// The header's count for each length of n-gram.
    promised: Vec<usize>,
    sections: Vec<Section>,
}

/// The n-grams of one length.
#[derive(Default)]
struct Section {
    entries: Vec<Entry>,
    /// Skipped n-grams count here too, as they do in the header.
    listed: usize,
}

impl Reader {
    /// Takes a line in lower case: a section's title, a count of the header, or an n-gram.
    fn take(&mut self, line: &str) -> Result<()> {
        let length = self.sections.len();
        if length < MAX_ORDER && line == format!("\\{}-grams:", length + 1) {
            self.sections.push(Section::default());
        } else if let Some(section) = self.sections.last_mut() {
            section.entries.extend(parse_entry(line, length)?);
            section.listed += 1;
        } else {
            let count =
                parse_count(line).ok_or_else(|| Error::malformed("expected `ngram N=COUNT` or `\\1-grams:`"))?;
            self.promised.push(count);
        }
        Ok(())
    }

    fn check_counts(&self) -> Result<()> {
        let promised = &self.promised;
        let listed: Vec<usize> = self.sections.iter().map(|section| section.listed).collect();
        if *promised != listed {
            return Err(Error::malformed(format!(
                "the header promises {promised:?} n-grams, but {listed:?} are listed"
            )));
        }
        Ok(())
    }
}

/// The count in `ngram N=COUNT`.
fn parse_count(line: &str) -> Option<usize> {
    let (_, count) = line.strip_prefix("ngram")?.split_once('=')?;
    count.trim().parse().ok()
}

/// A probability, `length` words and perhaps a back-off. `None` for an n-gram that is skipped.
fn parse_entry(line: &str, length: usize) -> Result<Option<Entry>> {
    let fields: Vec<&str> = line.split_whitespace().collect();
    if !(length + 1..=length + 2).contains(&fields.len()) {
        return Err(Error::malformed(format!("expected a probability, {length} words and perhaps a back-off")));
    }
    if fields.contains(&"<unk>") {
        return Ok(None);
    }

    let mut key = Key::EMPTY;
    for field in &fields[1..=length] {
        let word = Word::parse(field)
            .ok_or_else(|| Error::malformed(format!("`{field}` is not a word such as beat25 or downbeat25")))?;
        key = key.then(word);
    }
    let backoff = fields.get(length + 1).map_or(Ok(0.0), |field| parse_logarithm(field))?;
    let probability = parse_logarithm(fields[0])?;
    Ok(Some(Entry { key, probability, backoff }))
}

/// The natural logarithm for a base-10 one.
fn parse_logarithm(field: &str) -> Result<f32> {
    match field.parse::<f32>() {
        Ok(value) if value < LARGEST_FIGURE => Ok(value.max(-LARGEST_FIGURE) * LN_10),
        _ => Err(Error::malformed(format!("`{field}` is not a logarithm"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::key;
    use ictus_data::Random;

    const SAMPLE: &str = "\\data\\\nngram 1=4\nngram 2=3\nngram 3=1\n\n\
        \\1-grams:\n-99 <s> -0.3\n-2 <unk>\n-0.2 beat25 -0.25\n-0.6 downbeat25 -0.1\n\n\
        \\2-grams:\n-0.4 <s> downbeat25 -0.2\n-0.1 beat25 downbeat25\n-0.3 downbeat25 beat25\n\n\
        \\3-grams:\n-0.05 <s> downbeat25 beat25\n\n\\end\\\n";

    /// Pieces of the format, and values at and beyond its limits.
    const PIECES: &[&str] = &[
        "",
        "\n",
        "\t",
        "#",
        "=",
        "\\data\\",
        "\\end\\",
        "\\1-grams:",
        "\\4-grams:",
        "\\9-grams:",
        "ngram",
        "1=0",
        "2=99999999999999999999",
        "0",
        "-0",
        "98.9",
        "99",
        "1e39",
        "-inf",
        "nan",
        "-0,5",
        "<s>",
        "</s>",
        "<unk>",
        "beat9",
        "beat10",
        "downbeat100",
        "beat101",
        "beat18446744073709551616",
        "İ",
        "\u{a0}",
    ];

    /// The sample after a few edits, each of a line, a field or a byte.
    fn damaged(random: &mut Random) -> String {
        let mut lines: Vec<String> = SAMPLE.lines().map(str::to_owned).collect();
        for _ in 0..=random.below(3) {
            let line = random.below(lines.len());
            let other = random.below(lines.len());
            match random.below(6) {
                0 => lines[line].clear(),
                1 => lines.insert(other, lines[line].clone()),
                2 => lines.swap(line, other),
                3 => {
                    let mut bytes = lines[line].clone().into_bytes();
                    bytes.insert(random.below(bytes.len() + 1), random.below(256) as u8);
                    lines[line] = String::from_utf8_lossy(&bytes).into_owned();
                }
                _ => {
                    let mut fields: Vec<&str> = lines[line].split(' ').collect();
                    let field = random.below(fields.len());
                    fields[field] = random.pick(PIECES);
                    lines[line] = fields.join(" ");
                }
            }
        }
        lines.join("\n")
    }

    #[test]
    fn damaged_text_is_refused_or_gives_a_model_that_works() {
        const ROUNDS: u64 = 5000;
        let history = key(&[Word::START, Word::new(25, true).unwrap()]);
        let keys =
            |model: &LanguageModel| -> Vec<Key> { model.orders().iter().flatten().map(|entry| entry.key).collect() };
        let mut accepted = 0;
        for seed in 0..ROUNDS {
            let text = damaged(&mut Random::new(&[seed]));
            let Ok(model) = parse(&text) else { continue };
            accepted += 1;
            assert!(Word::all().all(|word| model.log_probability(history, word).is_finite()), "{text}");
            assert_eq!(keys(&parse(&to_text(&model)).unwrap()), keys(&model), "{text}");
        }
        assert!((ROUNDS / 100..ROUNDS / 2).contains(&accepted), "{accepted} were accepted");
    }

    #[test]
    fn text_that_is_cut_off_anywhere_is_refused() {
        let whole = SAMPLE.trim_end();
        assert_eq!(parse(whole).unwrap().order(), 3);
        for length in 0..whole.len() {
            assert!(parse(&whole[..length]).is_err(), "{length}");
        }
    }
}
