//! The words of a CIF file, of version 1 or 2.

use crate::error::{Result, refuse};

/// It bounds the memory. A text field, such as a list of reflections, is one word.
const MOST_WORDS: usize = 5_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Word<'a> {
    pub text: &'a str,
    pub line: usize,
    pub is_quoted: bool,
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
    line: usize,
    is_version_2: bool,
}

pub fn words(text: &str) -> Result<Vec<Word<'_>>> {
    let is_version_2 = text.lines().take(5).any(|line| line.trim_start().starts_with("#\\#CIF_2"));
    let mut scanner = Scanner { text, at: 0, line: 1, is_version_2 };
    let mut words = Vec::new();
    while scanner.skip_to_word() {
        if words.len() == MOST_WORDS {
            refuse!(
                "line {}: the file has more than the limit of {MOST_WORDS} values; keep only the structure",
                scanner.line
            );
        }
        let (line, is_list) = (scanner.line, is_version_2 && scanner.rest().starts_with(['[', '{']));
        let quoted = if is_list { Some(scanner.list()?) } else { scanner.quoted(false)? };
        let text = quoted.unwrap_or_else(|| scanner.take_until(char::is_whitespace));
        words.push(Word { text, line, is_quoted: quoted.is_some() });
    }
    Ok(words)
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.at += length;
        self.line += taken.matches('\n').count();
        taken
    }

    fn take_until(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest().find(ends).unwrap_or(self.rest().len()))
    }

    /// Passes white space and comments, and tells whether a word follows.
    fn skip_to_word(&mut self) -> bool {
        loop {
            self.take_until(|character| !character.is_whitespace());
            if !self.rest().starts_with('#') {
                return !self.rest().is_empty();
            }
            self.take_until(|character| character == '\n');
        }
    }

    /// The value in quotes or in a text field, if one starts here.
    fn quoted(&mut self, is_in_list: bool) -> Result<Option<&'a str>> {
        let (rest, line) = (self.rest(), self.line);
        if rest.starts_with(';') && (self.at == 0 || self.text[..self.at].ends_with('\n')) {
            let Some(end) = rest.find("\n;") else {
                refuse!("line {line}: the text that starts with ; never ends; close it with a line holding ;");
            };
            return Ok(Some(self.take(end + 2)[1..end].trim()));
        }
        if let Some(quotes) = ["\"\"\"", "'''"].into_iter().find(|quotes| self.is_version_2 && rest.starts_with(quotes))
        {
            let Some(length) = rest[3..].find(quotes) else {
                refuse!("line {line}: a quote is not closed; add the missing {quotes}");
            };
            return Ok(Some(self.take(length + 6)[3..length + 3].trim()));
        }
        let pairs = [('\'', '\''), ('"', '"'), ('‘', '’'), ('“', '”')];
        let Some((opening, closing)) = pairs.into_iter().find(|pair| rest.starts_with(pair.0)) else { return Ok(None) };
        let inner = &rest[opening.len_utf8()..];
        // Outside a list, a quote closes a value only before white space.
        let closes =
            |end: usize| is_in_list || inner[end + closing.len_utf8()..].chars().next().is_none_or(char::is_whitespace);
        match inner.match_indices([closing, '\n']).find(|&(end, mark)| mark == "\n" || closes(end)) {
            Some((end, mark)) if mark != "\n" => {
                self.take(opening.len_utf8() + end + closing.len_utf8());
                Ok(Some(&inner[..end]))
            }
            _ => refuse!("line {line}: a quote is not closed; add the missing {closing}"),
        }
    }

    /// A list or table with all that is nested in it.
    fn list(&mut self) -> Result<&'a str> {
        let (start, line, mut depth) = (self.at, self.line, 0_usize);
        while self.skip_to_word() {
            if self.rest().starts_with(['[', '{', ']', '}', ':']) {
                match self.take(1) {
                    "[" | "{" => depth += 1,
                    ":" => {}
                    _ if depth == 1 => return Ok(&self.text[start..self.at]),
                    _ => depth -= 1,
                }
            } else if self.quoted(true)?.is_none() {
                self.take_until(|character| character.is_whitespace() || "[]{}".contains(character));
            }
        }
        refuse!("line {line}: a list is not closed; add the missing bracket")
    }
}
