//! Typed reading of one TOML table. It notes each resolved value and refuses keys left over.

use std::cell::{Cell, RefCell};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::units::{self, Dimension};
use crate::error::{Error, Result, bad_input, refuse};

/// Larger numbers would overflow once squared and summed.
const LARGEST_NUMBER: f64 = 1e30;

/// What all sections of one config share.
#[derive(Default)]
pub struct Context {
    pub folder: PathBuf,
    /// In rad/s/T, once the spin species is known.
    pub gyromagnetic_ratio: Cell<Option<f64>>,
    first_with_units: RefCell<Option<String>>,
    first_without_units: RefCell<Option<(String, Dimension)>>,
}

impl Context {
    pub fn in_folder(folder: &Path) -> Self {
        Self { folder: folder.into(), ..Self::default() }
    }

    /// Notes that `key` puts the whole config into physical units.
    pub fn note_units(&self, key: &str) {
        self.first_with_units.borrow_mut().get_or_insert_with(|| key.into());
    }

    /// Notes that `key` is a bare number, whose meaning units elsewhere would leave open.
    pub fn note_no_units(&self, key: &str, dimension: Dimension) {
        self.first_without_units.borrow_mut().get_or_insert_with(|| (key.into(), dimension));
    }

    /// Whether the config has units. One that mixes them with bare numbers is refused.
    pub fn has_units(&self) -> Result<bool> {
        match (&*self.first_with_units.borrow(), &*self.first_without_units.borrow()) {
            (Some(with), Some((without, dimension))) => refuse!(
                "{with} has units but {without} has none; give {without} with a unit, such as {}",
                dimension.example()
            ),
            (with, _) => Ok(with.is_some()),
        }
    }
}

pub struct Section<'a> {
    name: String,
    unread: Table,
    resolved: Table,
    pub context: &'a Context,
}

impl<'a> Section<'a> {
    /// Refuses any key that is not among the `known` ones, and suggests the nearest.
    pub fn new(name: &str, value: Option<Value>, known: &[&str], context: &'a Context) -> Result<Self> {
        let unread = match value {
            None => Table::new(),
            Some(Value::Table(table)) => table,
            Some(_) => refuse!("{name} must be a table; write [{name}] with its keys below"),
        };
        if let Some(key) = unread.keys().find(|key| !known.contains(&key.as_str())) {
            refuse!("unknown key {name}.{key}; {}", suggest(key, known));
        }
        Ok(Self { name: name.into(), unread, resolved: Table::new(), context })
    }

    /// The resolved table. A key still unread is one that `user`, such as "the ising model", has no use for.
    pub fn finish(self, user: &str) -> Result<Table> {
        match self.unread.keys().next() {
            Some(key) => refuse!("{} is not used by {user}; remove it", self.full_name(key)),
            None => Ok(self.resolved),
        }
    }

    pub fn full_name(&self, key: &str) -> String {
        format!("{}.{key}", self.name)
    }

    pub fn has(&self, key: &str) -> bool {
        self.unread.contains_key(key)
    }

    pub fn peek(&self, key: &str) -> Option<&Value> {
        self.unread.get(key)
    }

    pub fn missing(&self, key: &str, example: &str) -> Error {
        bad_input!("{} is missing; add a line such as {key} = {example}", self.full_name(key))
    }

    /// Enters a value into the resolved config, and hands it back.
    pub fn resolve<T: Into<Value> + Clone>(&mut self, key: &str, value: T) -> T {
        self.resolved.insert(key.into(), value.clone().into());
        value
    }

    /// Reads a key with `convert`, which gives the value and its resolved form, or what is wrong.
    pub fn read<T>(
        &mut self,
        key: &str,
        convert: impl FnOnce(&Value) -> std::result::Result<(T, Value), String>,
    ) -> Result<Option<T>> {
        let Some(value) = self.unread.remove(key) else { return Ok(None) };
        let (typed, resolved) = convert(&value).map_err(|cause| {
            let shown = value.as_float().map_or_else(|| value.to_string(), |float| format!("{float:?}"));
            let shown: String = shown.chars().take(80).collect();
            bad_input!("{} = {shown}: {cause}", self.full_name(key))
        })?;
        self.resolved.insert(key.into(), resolved);
        Ok(Some(typed))
    }

    /// A finite number without a unit.
    pub fn number(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.read(key, |value| match number(value)? {
            number if range.contains(&number) => Ok((number, number.into())),
            _ => Err(format!("it must lie between {:e} and {:e}", range.start(), range.end())),
        })
    }

    /// A whole number, also when written as `1e6`.
    pub fn count(&mut self, key: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        self.read(key, |value| count(value, &range).map(|count| (count, Value::Integer(count as i64))))
    }

    pub fn flag(&mut self, key: &str) -> Result<Option<bool>> {
        self.read(key, |value| {
            let flag = value.as_bool().or_else(|| value.as_str()?.to_lowercase().parse().ok());
            flag.map(|flag| (flag, flag.into())).ok_or_else(|| "write true or false".into())
        })
    }

    /// One of the named `choices`, in any case and with `_` for `-`.
    pub fn choice<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        self.read(key, |value| {
            let word = value.as_str().map(normal_word).unwrap_or_default();
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            let found = choices.iter().find(|(name, _)| *name == word);
            found.map(|&(name, choice)| (choice, name.into())).ok_or_else(|| suggest(&word, &names))
        })
    }

    /// Like [`Section::choice`], with the first choice as the default.
    pub fn choice_or_first<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        self.resolve(key, choices[0].0);
        Ok(self.choice(key, choices)?.unwrap_or(choices[0].1))
    }

    /// A path, relative to the config file.
    pub fn path(&mut self, key: &str) -> Result<Option<PathBuf>> {
        let folder = &self.context.folder;
        self.read(key, |value| {
            let path = folder.join(value.as_str().ok_or("write a path in quotes")?.trim());
            let path = std::path::absolute(&path).unwrap_or(path);
            let shown = path.display().to_string();
            Ok((path, shown.into()))
        })
    }

    /// A bare number, or a string with a unit, in the dimension's base unit.
    pub fn quantity(&mut self, key: &str, dimension: Dimension) -> Result<Option<f64>> {
        let (name, context) = (self.full_name(key), self.context);
        self.read(key, |value| quantity(value, dimension, &name, context))
    }

    /// The size of a unit given by its name alone, such as `"kHz"`.
    pub fn unit(&mut self, key: &str, dimension: Dimension) -> Result<Option<f64>> {
        let (name, context) = (self.full_name(key), self.context);
        self.read(key, |value| {
            context.note_units(&name);
            let unit = value.as_str().ok_or("write the name of a unit in quotes")?;
            let size = units::unit_size(unit, dimension, context.gyromagnetic_ratio.get())?;
            Ok((size, value.clone()))
        })
    }

    /// A unit vector, from `"x"`, `"-z"` or three numbers.
    pub fn direction(&mut self, key: &str) -> Result<Option<[f64; 3]>> {
        self.read(key, |value| {
            let vector = match value.as_str() {
                Some(name) => named_axis(name).ok_or("write \"x\", \"-y\" or three numbers such as [1, 1, 0]")?,
                None => three(value, number)?,
            };
            let length = vector.iter().map(|part| part * part).sum::<f64>().sqrt();
            if length == 0.0 {
                return Err("a direction cannot be zero".into());
            }
            Ok((vector.map(|part| part / length), vector.to_vec().into()))
        })
    }
}

pub fn named_axis(name: &str) -> Option<[f64; 3]> {
    let name = name.trim().to_lowercase();
    let (sign, letter) = match name.strip_prefix('-') {
        Some(letter) => (-1.0, letter),
        None => (1.0, name.trim_start_matches('+')),
    };
    let axis = ["x", "y", "z"].iter().position(|known| *known == letter)?;
    Some(std::array::from_fn(|index| if index == axis { sign } else { 0.0 }))
}

pub fn normal_word(word: &str) -> String {
    word.trim().to_lowercase().replace(['_', ' '], "-")
}

/// Advice for a word that is not among the `known` ones.
pub fn suggest(word: &str, known: &[&str]) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    // One slip in a short word counts as near, too.
    let likeness = |name: &str| match strsim::osa_distance(&word, name) {
        1 if word.len() > 1 => 0.99,
        _ => strsim::jaro_winkler(&word, &name.to_lowercase()),
    };
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(name) if likeness(name) > 0.8 => format!("did you mean \"{name}\"?"),
        _ => format!("use one of {}", known.join(", ")),
    }
}

pub fn number(value: &Value) -> std::result::Result<f64, String> {
    within_range(match value {
        Value::Integer(integer) => *integer as f64,
        Value::Float(float) => *float,
        Value::String(text) => match units::split_number(text.trim())? {
            (number, "") => number,
            _ => return Err("write a number without a unit".into()),
        },
        _ => return Err("write a number".into()),
    })
}

fn within_range(number: f64) -> std::result::Result<f64, String> {
    if number == 0.0 || (LARGEST_NUMBER.recip()..=LARGEST_NUMBER).contains(&number.abs()) {
        // Adding zero turns -0 into 0.
        Ok(number + 0.0)
    } else {
        Err("write a finite number, no larger than 1e30 and no nearer to zero than 1e-30".into())
    }
}

pub fn count(value: &Value, range: &RangeInclusive<u64>) -> std::result::Result<u64, String> {
    let whole = match value {
        Value::Integer(integer) => u64::try_from(*integer).ok(),
        other => Some(number(other)?).filter(|n| n.fract() == 0.0 && *n >= 0.0).map(|n| n as u64),
    };
    whole
        .filter(|whole| range.contains(whole))
        .ok_or_else(|| format!("write a whole number from {} to {}", range.start(), range.end()))
}

/// A list of three entries, each read by `entry`.
pub fn three<T>(
    value: &Value,
    entry: impl Fn(&Value) -> std::result::Result<T, String>,
) -> std::result::Result<[T; 3], String> {
    match value.as_array().map(Vec::as_slice) {
        Some([x, y, z]) => Ok([entry(x)?, entry(y)?, entry(z)?]),
        _ => Err("write a list of three entries, with a point for any decimal comma".into()),
    }
}

/// A quantity and its resolved form. `name` is the key that a complaint about mixed units names.
pub fn quantity(
    value: &Value,
    dimension: Dimension,
    name: &str,
    context: &Context,
) -> std::result::Result<(f64, Value), String> {
    let is_angle = dimension == Dimension::Angle;
    let amount = match (number(value), value.as_str()) {
        (Ok(0.0), _) => 0.0,
        (Ok(_), _) if is_angle => return Err(format!("an angle needs its unit, such as {}", dimension.example())),
        (Ok(bare), _) => {
            context.note_no_units(name, dimension);
            return Ok((bare, bare.into()));
        }
        (Err(_), Some(text)) => within_range(units::parse(text, dimension, context.gyromagnetic_ratio.get())?)?,
        (Err(cause), None) => return Err(cause),
    };
    if amount == 0.0 {
        return Ok((0.0, 0.0.into()));
    }
    if !is_angle {
        context.note_units(name);
    }
    // Fifteen digits make "50 us" and "0.05 ms" the same number.
    let amount: f64 = format!("{amount:.14e}").parse().unwrap_or(amount);
    Ok((amount, format!("{amount:?} {}", dimension.base_unit()).into()))
}

pub fn one_or_many(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}
