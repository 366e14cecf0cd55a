//! The chemical formula that a file states.

use std::collections::BTreeMap;

use crate::config::isotopes::element;

/// How many atoms there are of each element. Deuterium and tritium count as hydrogen.
pub type Census = BTreeMap<&'static str, f64>;

/// Formulas round their occupancies.
const TOLERANCE: f64 = 0.03;

#[derive(Debug, Default)]
pub struct Formula {
    /// All that the file says it holds, whether or not it says how many.
    pub elements: Vec<&'static str>,
    counts: Census,
    /// Z, the number of formula units in the cell.
    pub units: Option<f64>,
}

pub fn counted_as(element: &'static str) -> &'static str {
    if matches!(element, "D" | "T") { "H" } else { element }
}

impl Formula {
    /// Reads `Ca F2`, `CaF2` and `CA F2`. Of anything else, such as `Ca (O H)2`, it takes only the elements.
    pub fn parse(text: &str, units: Option<f64>) -> Self {
        let words: Vec<_> = text.split_whitespace().take(200).collect();
        let spaced = words.iter().map(|word| term(word)).collect::<Option<Vec<_>>>().filter(|_| words.len() > 1);
        let mut formula = Self { units: units.filter(|units| *units > 0.0), ..Self::default() };
        let Some(terms) = spaced.or_else(|| run_together(&words.concat())) else {
            let symbols = text.split(|character: char| !character.is_alphabetic());
            formula.elements = symbols.take(200).filter_map(element).collect();
            return formula;
        };
        for (element, count) in terms.into_iter().filter(|(_, count)| *count > 0.0) {
            formula.elements.push(element);
            *formula.counts.entry(counted_as(element)).or_default() += count;
        }
        formula
    }

    /// How many atoms of `element` the cell should hold, if `found` has another number.
    /// Without Z the other elements set the scale.
    pub fn disagreement(&self, element: &str, found: &Census) -> Option<f64> {
        let others = self.counts.iter().filter(|(other, _)| ![element, "H"].contains(other));
        let scale = || others.filter_map(|(other, count)| Some(found.get(other)? / count)).reduce(f64::max);
        let expected = self.counts.get(element)? * self.units.or_else(scale)?;
        ((found.get(element)? - expected).abs() > TOLERANCE * expected).then_some(expected)
    }

    /// Whether the formula bears out `found`. Hydrogen is left aside, since it often is not located.
    pub fn confirms(&self, found: &Census) -> bool {
        let heavy: Vec<_> =
            self.counts.keys().filter(|element| **element != "H" && found.contains_key(*element)).collect();
        heavy.len() > usize::from(self.units.is_none())
            && heavy.iter().all(|element| self.disagreement(element, found).is_none())
    }
}

fn term(word: &str) -> Option<(&'static str, f64)> {
    let (symbol, count) = word.split_at(word.find(|next: char| !next.is_ascii_alphabetic()).unwrap_or(word.len()));
    let count = if count.is_empty() { 1.0 } else { count.parse().ok().filter(|count| (0.0..1e9).contains(count))? };
    Some((element(symbol)?, count))
}

fn run_together(text: &str) -> Option<Vec<(&'static str, f64)>> {
    let mut starts: Vec<_> = text.match_indices(char::is_uppercase).take(200).map(|(index, _)| index).collect();
    starts.push(text.len());
    starts.windows(2).map(|ends| term(&text[ends[0]..ends[1]])).collect::<Option<_>>().filter(|_| starts[0] == 0)
}
