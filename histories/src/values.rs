//! The table that holds each string, list, map and large number once.

use std::cmp::Ordering;
use std::fmt;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::decimal::Decimal;
use crate::value::Value;

/// One level of a [`Value`], as [`Values::get`] shows it.
#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub enum Json<'a> {
    /// `null`.
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A whole number that fits, however it was written.
    Int(i64),
    /// The canonical text of any other number.
    Number(&'a str),
    /// A string.
    String(&'a str),
    /// An array.
    List(&'a [Value]),
    /// An object. Its keys are strings, in ascending order.
    Map(&'a [(Value, Value)]),
}

/// Where JSON and EDN differ, for the values that both have.
struct Syntax {
    null: &'static str,
    comma: &'static str,
    colon: &'static str,
}

const JSON: Syntax = Syntax {
    null: "null",
    comma: ",",
    colon: ":",
};
const EDN: Syntax = Syntax {
    null: "nil",
    comma: " ",
    colon: " ",
};

#[derive(Clone, Debug)]
enum Entry {
    Int(i64),
    Number(Range<usize>),
    String(Range<usize>),
    List(Range<usize>),
    Map(Range<usize>),
}

#[derive(Clone, Debug, Default)]
struct Storage {
    entries: Vec<Entry>,
    text: String,
    items: Vec<Value>,
    pairs: Vec<(Value, Value)>,
}

impl Storage {
    #[inline]
    fn get(&self, index: usize) -> Json<'_> {
        match self.entries[index].clone() {
            Entry::Int(int) => Json::Int(int),
            Entry::Number(range) => Json::Number(&self.text[range]),
            Entry::String(range) => Json::String(&self.text[range]),
            Entry::List(range) => Json::List(&self.items[range]),
            Entry::Map(range) => Json::Map(&self.pairs[range]),
        }
    }

    fn push(&mut self, json: Json<'_>) -> usize {
        let mut text = |new: &str| {
            self.text.push_str(new);
            self.text.len() - new.len()..self.text.len()
        };
        let entry = match json {
            Json::Null | Json::Bool(_) => unreachable!("these are held in the handle"),
            Json::Int(int) => Entry::Int(int),
            Json::Number(number) => Entry::Number(text(number)),
            Json::String(string) => Entry::String(text(string)),
            Json::List(items) => Entry::List(append(&mut self.items, items)),
            Json::Map(pairs) => Entry::Map(append(&mut self.pairs, pairs)),
        };
        self.entries.push(entry);
        self.entries.len() - 1
    }
}

fn append<T: Copy>(all: &mut Vec<T>, new: &[T]) -> Range<usize> {
    all.extend_from_slice(new);
    all.len() - new.len()..all.len()
}

/// The table behind [`Value`] handles.
///
/// A handle means something only in the table that made it, and in later clones of that table.
#[derive(Clone, Debug, Default)]
pub struct Values {
    storage: Storage,
    index: HashTable<usize>,
    hasher: RandomState,
    /// Whether its strings are the `Debug` text of values that are no strings.
    pub(crate) has_debug_text: bool,
}

impl Values {
    /// An empty table.
    pub fn new() -> Values {
        Values::default()
    }

    /// What a handle stands for.
    ///
    /// # Panics
    ///
    /// It may panic if the handle comes from another table.
    #[inline]
    pub fn get(&self, value: Value) -> Json<'_> {
        if let Some(int) = value.as_int() {
            Json::Int(int)
        } else if let Some(index) = value.table_index() {
            self.storage.get(index)
        } else {
            value.as_bool().map_or(Json::Null, Json::Bool)
        }
    }

    /// The value as compact JSON, with every control character escaped.
    pub fn display(&self, value: Value) -> impl fmt::Display + '_ {
        fmt::from_fn(move |f| match self.get(value) {
            Json::String(text) if self.has_debug_text && !text.contains(char::is_control) => {
                f.write_str(text)
            }
            _ => self.write(value, &JSON, f),
        })
    }

    /// The value as JSON, even if it is `Debug` text.
    pub(crate) fn json(&self, value: Value) -> impl fmt::Display + '_ {
        fmt::from_fn(move |f| self.write(value, &JSON, f))
    }

    /// The value as EDN.
    pub(crate) fn edn(&self, value: Value) -> impl fmt::Display + '_ {
        fmt::from_fn(move |f| self.write(value, &EDN, f))
    }

    /// The value as a tree. Numbers that `serde_json` cannot hold are rounded.
    pub fn to_json(&self, value: Value) -> serde_json::Value {
        self.tree(value, &rounded)
    }

    /// The value as a tree that [`Values::intern`] turns back into it, if there is one.
    pub(crate) fn exact_tree(&mut self, value: Value) -> Option<serde_json::Value> {
        let json = self.tree(value, &|text| match is_too_long(text) {
            true => serde_json::json!({ LONG_NUMBER: text }),
            false => rounded(text),
        });
        Some(json).filter(|json| self.intern(json) == value)
    }

    fn tree(&self, value: Value, number: &dyn Fn(&str) -> serde_json::Value) -> serde_json::Value {
        match self.get(value) {
            Json::Null => serde_json::Value::Null,
            Json::Bool(boolean) => boolean.into(),
            Json::Int(int) => int.into(),
            Json::Number(text) => number(text),
            Json::String(string) => string.into(),
            Json::List(items) => items.iter().map(|&item| self.tree(item, number)).collect(),
            Json::Map(pairs) => pairs
                .iter()
                .map(|&(key, value)| (self.text(key), self.tree(value, number)))
                .collect(),
        }
    }

    /// Orders two numbers exactly, or two strings by code point. Other pairs have no order.
    pub fn compare(&self, a: Value, b: Value) -> Option<Ordering> {
        let decimal = |json| match json {
            Json::Int(int) => Decimal::parse(&int.to_string()),
            Json::Number(text) => Decimal::parse(text),
            _ => None,
        };
        match (self.get(a), self.get(b)) {
            (Json::Int(a), Json::Int(b)) => Some(a.cmp(&b)),
            (Json::String(a), Json::String(b)) => Some(a.cmp(b)),
            (a, b) => Some(decimal(a)?.cmp(&decimal(b)?)),
        }
    }

    /// The handle of a JSON tree. In it, `{"$number": "DIGITS"}` stands for a number that
    /// `serde_json` cannot hold.
    pub fn intern(&mut self, json: &serde_json::Value) -> Value {
        match json {
            serde_json::Value::Null => Value::NULL,
            serde_json::Value::Bool(boolean) => Value::from(*boolean),
            serde_json::Value::Number(number) => match number.as_i64() {
                Some(int) => self.int(int),
                None => {
                    let text = number.to_string();
                    self.number(&text).unwrap_or_else(|| self.string(&text))
                }
            },
            serde_json::Value::String(string) => self.string(string),
            serde_json::Value::Array(items) => {
                let items: Vec<_> = items.iter().map(|item| self.intern(item)).collect();
                self.list(&items)
            }
            serde_json::Value::Object(map) => {
                let long = map.get(LONG_NUMBER).and_then(serde_json::Value::as_str);
                let long = long.filter(|text| map.len() == 1 && is_too_long(text));
                if let Some(number) = long.and_then(|text| self.number(text)) {
                    return number;
                }
                let pairs = map
                    .iter()
                    .map(|(key, value)| (self.string(key), self.intern(value)))
                    .collect();
                self.map(pairs)
            }
        }
    }

    /// The handle of an integer.
    #[inline]
    pub fn int(&mut self, int: i64) -> Value {
        Value::small_int(int).unwrap_or_else(|| self.insert(Json::Int(int)))
    }

    /// The handle of the decimal number that `text` spells, if it spells one.
    pub fn number(&mut self, text: &str) -> Option<Value> {
        if let Ok(int) = text.parse() {
            return Some(self.int(int));
        }
        let decimal = Decimal::parse(text)?;
        Some(match decimal.whole().map(i64::try_from) {
            Some(Ok(int)) => self.int(int),
            _ => self.insert(Json::Number(&decimal.to_string())),
        })
    }

    /// The handle of a string.
    pub fn string(&mut self, string: &str) -> Value {
        self.insert(Json::String(string))
    }

    /// The handle of an array.
    pub fn list(&mut self, items: &[Value]) -> Value {
        self.insert(Json::List(items))
    }

    /// The handle of an object. A key that is not a string becomes its JSON text, and of equal
    /// keys the last is kept.
    pub fn map(&mut self, mut pairs: Vec<(Value, Value)>) -> Value {
        for (key, _) in &mut pairs {
            if !matches!(self.get(*key), Json::String(_)) {
                let text = self.display(*key).to_string();
                *key = self.string(&text);
            }
        }
        pairs.reverse();
        pairs.sort_by(|a, b| self.text(a.0).cmp(self.text(b.0)));
        pairs.dedup_by_key(|pair| pair.0);
        self.insert(Json::Map(&pairs))
    }

    /// The string behind a handle, or nothing if it is not a string.
    pub(crate) fn text(&self, value: Value) -> &str {
        match self.get(value) {
            Json::String(string) => string,
            _ => "",
        }
    }

    /// Copies every entry of `other`, and gives its new handle by its old index.
    pub(crate) fn import(&mut self, other: &Values) -> Vec<Value> {
        let mut moved = Vec::with_capacity(other.storage.entries.len());
        let mut items = Vec::new();
        for index in 0..other.storage.entries.len() {
            // The parts of a list or a map were made before it, so they have been copied.
            let new = |old: Value| old.table_index().map_or(old, |index| moved[index]);
            let copy = match other.storage.get(index) {
                Json::List(old) => {
                    items.clear();
                    items.extend(old.iter().map(|&item| new(item)));
                    self.list(&items)
                }
                Json::Map(old) => {
                    let pairs: Vec<_> = old.iter().map(|&(k, v)| (new(k), new(v))).collect();
                    self.insert(Json::Map(&pairs))
                }
                flat => self.insert(flat),
            };
            moved.push(copy);
        }
        moved
    }

    /// The start of a value's JSON, for a message.
    pub(crate) fn excerpt(&self, value: Value) -> String {
        crate::excerpt::shorten(&self.display(value).to_string())
    }

    fn insert(&mut self, json: Json<'_>) -> Value {
        let Values {
            storage,
            index,
            hasher,
            ..
        } = self;
        let hash = hasher.hash_one(json);
        if let Some(&found) = index.find(hash, |&at| storage.get(at) == json) {
            return Value::in_table(found);
        }
        let new = storage.push(json);
        index.insert_unique(hash, new, |&at| hasher.hash_one(storage.get(at)));
        Value::in_table(new)
    }

    fn write(&self, value: Value, syntax: &Syntax, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.get(value) {
            Json::Null => f.write_str(syntax.null),
            Json::Bool(boolean) => write!(f, "{boolean}"),
            Json::Int(int) => write!(f, "{int}"),
            Json::Number(text) => f.write_str(text),
            Json::String(string) => write!(f, "{}", quoted(string)),
            Json::List(items) => {
                f.write_str("[")?;
                for (at, &item) in items.iter().enumerate() {
                    f.write_str(if at == 0 { "" } else { syntax.comma })?;
                    self.write(item, syntax, f)?;
                }
                f.write_str("]")
            }
            Json::Map(pairs) => {
                f.write_str("{")?;
                for (at, &(key, value)) in pairs.iter().enumerate() {
                    f.write_str(if at == 0 { "" } else { syntax.comma })?;
                    write!(f, "{}{}", quoted(self.text(key)), syntax.colon)?;
                    self.write(value, syntax, f)?;
                }
                f.write_str("}")
            }
        }
    }
}

/// The one key of an object that stands for a number, in a tree that could not hold it.
const LONG_NUMBER: &str = "$number";

fn rounded(number: &str) -> serde_json::Value {
    serde_json::from_str(number).unwrap_or_else(|_| number.into())
}

/// Whether text is a number that a tree would round.
fn is_too_long(text: &str) -> bool {
    let exact = |text: &str| Decimal::parse(text).map(|it| it.to_string());
    exact(text).is_some() && exact(text) != exact(&rounded(text).to_string())
}

/// A string as JSON, and as EDN, with nothing in it that a terminal would act on.
pub(crate) fn quoted(string: &str) -> impl fmt::Display + '_ {
    fmt::from_fn(move |f| {
        f.write_str("\"")?;
        let special = |c: char| c == '"' || c == '\\' || c.is_control();
        for piece in string.split_inclusive(special) {
            let Some(last) = piece.chars().next_back().filter(|&c| special(c)) else {
                f.write_str(piece)?;
                continue;
            };
            f.write_str(&piece[..piece.len() - last.len_utf8()])?;
            match last {
                '"' | '\\' => write!(f, "\\{last}")?,
                '\n' => f.write_str("\\n")?,
                '\t' => f.write_str("\\t")?,
                _ => write!(f, "\\u{:04x}", u32::from(last))?,
            }
        }
        f.write_str("\"")
    })
}
