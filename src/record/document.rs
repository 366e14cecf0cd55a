//! The contents of an HDF5 file as plain data: root attributes and named arrays.

use std::collections::BTreeMap;

use crate::error::{Result, bad_input};

#[derive(Debug, Clone, PartialEq)]
pub enum Attribute {
    Integer(i64),
    Number(f64),
    Text(String),
}

impl Attribute {
    pub fn text(text: &str) -> Self {
        // HDF5 strings end at the first NUL.
        Self::Text(text.replace('\0', " "))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Values {
    Numbers(Vec<f64>),
    Integers(Vec<i64>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Array {
    /// For each axis, the path of its dimension scale and its length.
    /// A scale that the document lacks is written as 0, 1, 2, … Reading leaves the paths empty.
    pub axes: Vec<(String, usize)>,
    pub values: Values,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Document {
    pub attributes: BTreeMap<String, Attribute>,
    pub arrays: BTreeMap<String, Array>,
}

impl Document {
    pub fn set_integer(&mut self, name: &str, value: i64) {
        self.attributes.insert(name.into(), Attribute::Integer(value));
    }

    pub fn set_number(&mut self, name: &str, value: f64) {
        self.attributes.insert(name.into(), Attribute::Number(value));
    }

    pub fn set_text(&mut self, name: &str, value: impl Into<String>) {
        self.attributes.insert(name.into(), Attribute::text(&value.into()));
    }

    pub fn set_numbers(&mut self, path: &str, axes: &[(&str, usize)], values: Vec<f64>) {
        self.set_array(path, axes, values.len(), Values::Numbers(values));
    }

    pub fn set_integers(&mut self, path: &str, axes: &[(&str, usize)], values: Vec<i64>) {
        self.set_array(path, axes, values.len(), Values::Integers(values));
    }

    fn set_array(&mut self, path: &str, axes: &[(&str, usize)], length: usize, values: Values) {
        assert_eq!(axes.iter().map(|axis| axis.1).product::<usize>(), length, "the shape of {path}");
        let axes = axes.iter().map(|&(scale, length)| (scale.into(), length)).collect();
        self.arrays.insert(path.into(), Array { axes, values });
    }

    pub fn integer(&self, name: &str) -> Result<i64> {
        match self.attributes.get(name) {
            Some(Attribute::Integer(value)) => Ok(*value),
            _ => Err(lacks(name)),
        }
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        match self.attributes.get(name) {
            Some(Attribute::Number(value)) => Ok(*value),
            _ => Err(lacks(name)),
        }
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        match self.attributes.get(name) {
            Some(Attribute::Text(value)) => Ok(value),
            _ => Err(lacks(name)),
        }
    }

    pub fn has(&self, path: &str) -> bool {
        self.arrays.contains_key(path)
    }

    pub fn numbers(&self, path: &str) -> Result<&[f64]> {
        match self.arrays.get(path).map(|array| &array.values) {
            Some(Values::Numbers(values)) => Ok(values),
            _ => Err(lacks(path)),
        }
    }

    /// Moves the numbers out of the document.
    pub fn take_numbers(&mut self, path: &str) -> Result<Vec<f64>> {
        match self.arrays.remove(path).map(|array| array.values) {
            Some(Values::Numbers(values)) => Ok(values),
            _ => Err(lacks(path)),
        }
    }

    /// Moves the integers out of the document.
    pub fn take_integers(&mut self, path: &str) -> Result<Vec<i64>> {
        match self.arrays.remove(path).map(|array| array.values) {
            Some(Values::Integers(values)) => Ok(values),
            _ => Err(lacks(path)),
        }
    }

    pub fn integers(&self, path: &str) -> Result<&[i64]> {
        match self.arrays.get(path).map(|array| &array.values) {
            Some(Values::Integers(values)) => Ok(values),
            _ => Err(lacks(path)),
        }
    }
}

fn lacks(name: &str) -> crate::error::Error {
    bad_input!("the file lacks {name}, which spindmft writes")
}
