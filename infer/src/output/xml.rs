//! What the XML formats share.

/// Text for an attribute. XML cannot hold most control characters at all, even as references.
pub fn escape(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => format!("&#{};", letter as u32),
        '\0'..'\u{20}' | '\u{fffe}' | '\u{ffff}' => "\u{fffd}".to_owned(),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}
