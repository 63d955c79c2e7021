//! Just enough of Rust's lexer to find paths.

/// The words and punctuation of `source`, without comments and string or character literals. `::`
/// and `..` are one token each.
pub(crate) fn tokens(source: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while !rest.is_empty() {
        let length = comment(rest).or_else(|| literal(rest)).unwrap_or_else(|| {
            let token = token(rest);
            tokens.push(token);
            token.len()
        });
        rest = rest[length..].trim_start();
    }
    tokens
}

pub(crate) fn is_word(token: &str) -> bool {
    token.starts_with(is_in_word)
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn token(text: &str) -> &str {
    let length = if is_word(text) {
        text.find(|c| !is_in_word(c)).unwrap_or(text.len())
    } else if text.starts_with("::") || text.starts_with("..") {
        2
    } else {
        text.chars().next().map_or(0, char::len_utf8)
    };
    &text[..length]
}

/// The length of the comment that `text` starts with.
fn comment(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    let mut rest = text.strip_prefix("/*")?;
    while !rest.starts_with("*/") {
        let nested = rest.starts_with("/*").then(|| comment(rest)).flatten();
        rest = &rest[nested.unwrap_or(rest.chars().next()?.len_utf8())..];
    }
    Some(text.len() - rest.len() + 2)
}

/// The length of the string or character literal that `text` starts with.
fn literal(text: &str) -> Option<usize> {
    let unprefixed = text.strip_prefix(['b', 'c']).unwrap_or(text);
    if let Some(raw) = unprefixed.strip_prefix('r') {
        let hashes = raw.len() - raw.trim_start_matches('#').len();
        let body = raw[hashes..].strip_prefix('"')?;
        let (_, after) = body.split_once(&format!("\"{}", &raw[..hashes]))?;
        return Some(text.len() - after.len());
    }
    let mut chars = unprefixed.chars();
    let quote = chars.next().filter(|c| matches!(c, '"' | '\''))?;
    // A lifetime has no closing quote.
    if quote == '\'' && !chars.as_str().starts_with('\\') && chars.clone().nth(1) != Some('\'') {
        return None;
    }
    loop {
        match chars.next()? {
            '\\' => _ = chars.next(),
            c if c == quote => return Some(text.len() - chars.as_str().len()),
            _ => {}
        }
    }
}
