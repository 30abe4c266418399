//! An XML file as the places of its elements, and changes to some of them that leave every other byte alone.

use ictus_data::{Error, Result};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use std::collections::BTreeMap;
use std::ops::Range;

const BYTE_ORDER_MARK: char = '\u{feff}';

pub struct Document {
    text: String,
    /// In the order of their start tags, so that each is followed by its descendants.
    places: Vec<Place>,
}

struct Place {
    /// From the `<` of its start tag to the `>` of its end tag.
    whole: Range<usize>,
    /// The name and the attributes in its start tag.
    tag: Range<usize>,
    /// Where its end tag starts; `None` for `<NAME/>`.
    end_tag: Option<usize>,
    /// The number of the first element after its descendants.
    next: usize,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    document: &'a Document,
    number: usize,
}

impl Document {
    pub fn parse(text: String) -> Result<Self> {
        let body = text.trim_start_matches(BYTE_ORDER_MARK);
        let offset = text.len() - body.len();
        let mut reader = Reader::from_str(body);
        let mut places: Vec<Place> = Vec::new();
        let mut open = Vec::new();
        loop {
            let start = offset + reader.buffer_position() as usize;
            let at_line = |error: Error| {
                error.at_line(1 + text.as_bytes()[..start].iter().filter(|&&byte| byte == b'\n').count())
            };
            let event = reader.read_event().map_err(|cause| at_line(Error::malformed(cause)))?;
            let end = offset + reader.buffer_position() as usize;
            match &event {
                Event::Start(_) | Event::Empty(_) if open.is_empty() && !places.is_empty() => {
                    return Err(at_line(Error::malformed("it has more than one root")));
                }
                Event::Start(tag) | Event::Empty(tag) => {
                    if matches!(event, Event::Start(_)) {
                        open.push(places.len());
                    }
                    let tag = start + 1..start + 1 + tag.len();
                    places.push(Place { whole: start..end, tag, end_tag: None, next: places.len() + 1 });
                }
                Event::End(_) => {
                    let next = places.len();
                    let place = &mut places[open.pop().expect("the reader refuses an end tag without a start")];
                    (place.whole.end, place.end_tag, place.next) = (end, Some(start), next);
                }
                Event::Eof if places.is_empty() => return Err(Error::malformed("it is not XML")),
                Event::Eof if !open.is_empty() => return Err(Error::malformed("it is cut off")),
                Event::Eof => return Ok(Self { text, places }),
                _ => {}
            }
        }
    }

    pub fn root(&self) -> Element<'_> {
        self.element(0)
    }

    pub fn element(&self, number: usize) -> Element<'_> {
        Element { document: self, number }
    }
}

impl<'a> Element<'a> {
    fn place(self) -> &'a Place {
        &self.document.places[self.number]
    }

    fn tag(self) -> BytesStart<'a> {
        BytesStart::from_content(&self.document.text[self.place().tag.clone()], self.name().len())
    }

    pub fn number(self) -> usize {
        self.number
    }

    pub fn name(self) -> &'a str {
        self.document.text[self.place().tag.clone()].split_ascii_whitespace().next().unwrap_or_default()
    }

    pub fn attribute(self, name: &str) -> Option<String> {
        let tag = self.tag();
        Some(tag.try_get_attribute(name).ok()??.normalized_value(XmlVersion::Explicit1_0).ok()?.into_owned())
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let within = move |number: usize| (number < self.place().next).then_some(Self { number, ..self });
        std::iter::successors(within(self.number + 1), move |child| within(child.place().next))
    }

    pub fn children_named(self, name: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn child(self, name: &str) -> Option<Self> {
        self.children_named(name).next()
    }

    pub fn descendants(self) -> impl Iterator<Item = Self> {
        (self.number + 1..self.place().next).map(move |number| Self { number, ..self })
    }
}

/// Changes to a document. None may lie within an element that another removes.
pub struct Edits<'a> {
    pub document: &'a Document,
    /// The text that takes the place of each range.
    changes: Vec<(Range<usize>, String)>,
    /// By element, the lines to put after its children.
    appended: BTreeMap<usize, String>,
}

impl<'a> Edits<'a> {
    pub fn new(document: &'a Document) -> Self {
        Self { document, changes: Vec::new(), appended: BTreeMap::new() }
    }

    /// `value` needs no escaping.
    pub fn set_attribute(&mut self, element: Element<'_>, name: &str, value: impl std::fmt::Display) {
        let tag = element.tag();
        let change = match tag.try_get_attribute(name) {
            Ok(Some(old)) => {
                // The value is borrowed from the document.
                let start = old.value.as_ptr().addr() - self.document.text.as_ptr().addr();
                (start..start + old.value.len(), value.to_string())
            }
            _ => (element.place().tag.end..element.place().tag.end, format!(" {name}=\"{value}\"")),
        };
        self.changes.push(change);
    }

    /// Takes out `element`, and the space before it.
    pub fn remove(&mut self, element: Element<'_>) {
        let whole = &element.place().whole;
        self.changes.push((self.space_before(whole.start)..whole.end, String::new()));
    }

    /// Each of `lines` starts with a line break.
    pub fn insert_before(&mut self, element: Element<'_>, lines: String) {
        let at = self.space_before(element.place().whole.start);
        self.changes.push((at..at, lines));
    }

    /// The same after the children of `parent`.
    pub fn append(&mut self, parent: Element<'_>, lines: &str) {
        self.appended.entry(parent.number).or_default().push_str(lines);
    }

    fn space_before(&self, at: usize) -> usize {
        self.document.text[..at].trim_ascii_end().len()
    }

    pub fn apply(mut self) -> String {
        for (number, lines) in std::mem::take(&mut self.appended) {
            let parent = self.document.element(number);
            let Place { whole, tag, end_tag, .. } = parent.place();
            self.changes.push(match end_tag.map(|at| self.space_before(at)) {
                Some(at) => (at..at, lines),
                None => (tag.end..whole.end, format!(">{lines}</{}>", parent.name())),
            });
        }
        self.changes.sort_by_key(|(range, _)| (range.start, range.end));
        let text = &self.document.text;
        let line_break = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let mut changed = String::with_capacity(text.len());
        let mut copied = 0;
        for (range, new) in &self.changes {
            changed += &text[copied..range.start];
            changed += &new.replace('\n', line_break);
            copied = range.end;
        }
        changed + &text[copied..]
    }
}

/// Text for an attribute. XML cannot hold most control characters at all, even as references.
pub fn escape(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => format!("&#{};", letter as u32),
        '\0'..'\u{20}' | '\u{fffe}' | '\u{ffff}' => "\u{fffd}".to_owned(),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}
