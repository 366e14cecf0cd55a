//! The swept setting as an x axis, and the results that form one series along it.

use toml::Value;

use super::axis::Scale;
use super::figure::Figure;
use super::text::Text;
use crate::analysis::captions::{self, captions, is_direction};
use crate::analysis::labels::{Identity, quantity};

pub struct Abscissa {
    /// Of each result, in the base unit.
    pub x: Vec<f64>,
    /// The name and the members of each series, whose results agree in all other settings.
    pub groups: Vec<(String, Vec<usize>)>,
    label: String,
    unit: String,
    /// Values that are no numbers stand at 0, 1, 2, … under these names.
    names: Vec<String>,
    is_whole: bool,
}

/// The values as numbers with their unit, if they are such. Lists are, where one number stands for each.
fn numbers(key: &str, values: &[&Value]) -> Option<(Vec<f64>, String)> {
    let single = |value: &Value| match value.as_str() {
        Some("magic") if key == "model.tilt" => Some(((2.0_f64 / 3.0).sqrt().asin(), "rad".to_string())),
        Some("magic") => Some(((1.0_f64 / 3.0).sqrt().acos(), "rad".to_string())),
        _ => quantity(value).map(|(number, unit)| (number, unit.to_string())),
    };
    let entries =
        |value: &&Value| value.as_array().map_or(vec![single(value)], |list| list.iter().map(single).collect());
    let lists: Vec<Vec<_>> = values.iter().map(|value| entries(value).into_iter().collect()).collect::<Option<_>>()?;
    if is_direction(key) || key == "species" || key.ends_with("file") || lists.iter().any(Vec::is_empty) {
        return None;
    }
    let column = |index: usize| Vec::from_iter(lists.iter().map(|list| list[index.min(list.len() - 1)].0));
    let columns = (0..lists.iter().map(Vec::len).max()?).map(column);
    let mut varying: Vec<_> = columns.filter(|column| column.iter().any(|x| *x != column[0])).collect();
    varying.dedup();
    let unit = lists.iter().flatten().map(|entry| entry.1.clone()).max()?;
    (varying.len() == 1).then(|| (varying.remove(0), unit))
}

impl Abscissa {
    /// Takes the setting with the most values, and of those rather a number. `None` if the results differ in none.
    pub fn of(identities: &[&Identity]) -> Option<Self> {
        let keys = Identity::telling_keys(identities);
        let values = |key: &str| identities.iter().map(|identity| identity.get(key)).collect::<Option<Vec<_>>>();
        let distinct =
            |values: &[&Value]| Vec::from_iter((0..values.len()).filter(|&i| !values[..i].contains(&values[i])));
        let candidates = keys.iter().rev().filter_map(|key| Some((key, values(key)?)));
        let (key, values) =
            candidates.max_by_key(|(key, values)| (distinct(values).len(), numbers(key, values).is_some()))?;
        let firsts = distinct(&values);
        let (x, unit, names) = match numbers(key, &values) {
            Some((x, unit)) => (x, unit, Vec::new()),
            None => {
                let place =
                    |value: &&Value| firsts.iter().position(|&first| values[first] == *value).unwrap_or(0) as f64;
                let names = firsts.iter().map(|&first| captions::value(key, values[first])).collect();
                (values.iter().map(place).collect(), String::new(), names)
            }
        };
        // Where no value comes twice, the other settings only go along with this one.
        let is_other =
            |name: &String| name != key && keys.contains(name) && (firsts.len() < values.len() || name == "method");
        let mut groups: Vec<(Identity, Vec<usize>)> = Vec::new();
        for (index, identity) in identities.iter().enumerate() {
            let settings: Vec<_> = identity.settings.iter().filter(|(name, _)| is_other(name)).cloned().collect();
            match groups.iter_mut().find(|group| group.0.settings == settings) {
                Some(group) => group.1.push(index),
                None => groups.push((Identity { path: Default::default(), settings }, vec![index])),
            }
        }
        groups.iter_mut().for_each(|group| group.1.sort_by(|&a, &b| x[a].total_cmp(&x[b])));
        let labels = captions(&Vec::from_iter(groups.iter().map(|group| &group.0)));
        Some(Self {
            groups: labels.into_iter().zip(groups.into_iter().map(|group| group.1)).collect(),
            label: captions::name(key, identities),
            is_whole: values.iter().all(|value| value.is_integer()),
            x,
            unit,
            names,
        })
    }

    /// Names the x axis of a figure that holds its series, and puts it in fitting units.
    pub fn label(&self, figure: &mut Figure, scale: Scale) {
        figure.x.label = Text::plain(&self.label);
        figure.x.names = self.names.iter().map(|name| Text::plain(name)).collect();
        figure.x.is_whole = scale == Scale::Linear && self.is_whole;
        figure.put_x_in_units(&self.unit);
    }
}
