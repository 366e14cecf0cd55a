//! The magnetisation and its like against the swept setting, a panel for each.

use super::abscissa::Abscissa;
use super::axis::Scale;
use super::figure::{Datum, Figure, Look, Series, line_in_family};
use super::text::Text;
use crate::analysis::inputs::Inputs;
use crate::analysis::quantities::{Swept, gather};
use crate::analysis::readable;
use crate::error::{Result, refuse};

pub fn figures(inputs: &Inputs, wanted: &[String], scale: Scale) -> Result<Vec<Figure>> {
    let quantities = gather(inputs, wanted)?;
    let Some(abscissa) = Abscissa::of(&Vec::from_iter(inputs.runs().map(|run| &run.identity))) else {
        refuse!(
            "a plot of quantities needs a sweep, such as over thermal.beta; for one result, use `export --quantities`"
        );
    };
    Ok(quantities.iter().map(|quantity| figure(quantity, &abscissa, scale)).collect())
}

fn figure(quantity: &Swept, abscissa: &Abscissa, scale: Scale) -> Figure {
    // A component that symmetry makes zero, or equal to another, adds nothing.
    let mut parts: Vec<(String, &Vec<[f64; 2]>)> = Vec::new();
    let largest = quantity.parts.iter().flat_map(|part| &part.1).map(|point| point[0].abs()).fold(0.0, f64::max);
    for (name, points) in
        quantity.parts.iter().filter(|part| largest == 0.0 || part.1.iter().any(|point| point[0] != 0.0))
    {
        match parts.iter_mut().find(|(_, known)| *known == points) {
            Some((names, _)) => *names += &format!(", {name}"),
            None => parts.push((name.clone(), points)),
        }
    }
    let (size, unit) = readable::unit(largest, quantity.unit);
    let named = |name: &str| if name.len() == 1 || name.contains(',') { format!("along {name}") } else { name.into() };
    let only = if let [(name, _)] = parts.as_slice() { named(name) } else { String::new() };
    let label = Text::plain(&quantity.name.replace('_', " ")).join(" ", Text::plain(&only)).in_unit(&unit);
    let mut figure = Figure::new(Text::default(), label);
    for (group, (label, members)) in abscissa.groups.iter().enumerate() {
        for (part, (name, points)) in parts.iter().enumerate() {
            let datum = |&one: &usize| Datum::new(abscissa.x[one], points[one][0] / size, points[one][1] / size);
            figure.series.push(Series {
                label: Text::plain(&if parts.len() > 1 { named(name) } else { String::new() })
                    .join(", ", Text::plain(label)),
                data: members.iter().map(datum).collect(),
                line: line_in_family([group, part], [abscissa.groups.len(), parts.len()]),
                look: Look::JoinedPoints,
            });
        }
    }
    abscissa.label(&mut figure, scale);
    figure
}
