//! A fitted parameter against the swept setting, with its law; or against the window, which shows local exponents.

use super::axis::Scale;
use super::curves::{along, parameter_symbol};
use super::figure::{Datum, FIT, Figure, GUIDE, Look, Series, nth_line};
use super::text::Text;
use crate::analysis::fit::{Fit, Form};
use crate::analysis::labels::{Identity, short_key};
use crate::analysis::law::Law;
use crate::analysis::readable;
use crate::error::{Result, refuse};

/// The first parameter of `fits`, which holds as many for each curve. `labels` names the curves.
pub fn figure(identities: &[&Identity], labels: &[String], fits: &[Fit], scale: Scale) -> Result<Figure> {
    let mut figure = if fits.len() > identities.len() {
        against_window(labels, fits)
    } else {
        against_setting(identities, fits, scale)?
    };
    let largest = fits.iter().map(|fit| fit.estimate.values[0].abs()).fold(0.0, f64::max);
    let (size, unit) = readable::unit(largest, fits[0].unit(0));
    let name = Text::plain(["Gaussian width", "decay time", "decay time", "exponent"][fits[0].form as usize]);
    figure.y.label = name.join(" ", parameter_symbol(fits[0].form.parameters()[0])).in_unit(&unit);
    figure.map_y(|value| value / size);
    Ok(figure)
}

fn datum(x: f64, fit: &Fit) -> Datum {
    Datum::new(x, fit.estimate.values[0], fit.estimate.error(0).unwrap_or(0.0))
}

fn against_window(labels: &[String], fits: &[Fit]) -> Figure {
    let centre = |&Fit { form, window: [start, end], .. }: &Fit| {
        if form == Form::PowerLaw { (start * end).sqrt() } else { (start + end) / 2.0 }
    };
    let mut figure = Figure::new(Text::plain("centre of the window"), Text::default());
    for (index, (label, fits)) in labels.iter().zip(fits.chunks(fits.len() / labels.len())).enumerate() {
        let data = fits.iter().map(|fit| datum(centre(fit), fit)).collect();
        figure.series.push(Series { label: Text::plain(label), data, line: nth_line(index), look: Look::JoinedPoints });
    }
    figure.put_x_in_units(readable::time_unit(fits[0].has_units));
    figure
}

fn against_setting(identities: &[&Identity], fits: &[Fit], scale: Scale) -> Result<Figure> {
    let is_number = |key: &&String| identities.iter().all(|identity| identity.quantity(key).is_some());
    let keys = Identity::telling_keys(identities);
    let values = |key: &str| Vec::from_iter(identities.iter().filter_map(|identity| identity.quantity(key)));
    let variety =
        |key: &&String| std::collections::BTreeSet::from_iter(values(key).iter().map(|x| x.0.to_bits())).len();
    let Some(key) = keys.iter().rev().filter(is_number).max_by_key(variety) else {
        refuse!("--kind parameter needs results that differ in a number, such as a sweep, or a list in --fit-window");
    };
    let x = values(key);
    // The curves that agree in all other settings form one series.
    let rest = |identity: &&Identity| Identity {
        path: Default::default(),
        settings: identity.settings.iter().filter(|(name, _)| name != key && keys.contains(name)).cloned().collect(),
    };
    let mut groups: Vec<(Identity, Vec<usize>)> = Vec::new();
    for (index, rest) in identities.iter().map(rest).enumerate() {
        match groups.iter_mut().find(|group| group.0.settings == rest.settings) {
            Some(group) => group.1.push(index),
            None => groups.push((rest, vec![index])),
        }
    }
    let labels = Identity::labels(&Vec::from_iter(groups.iter().map(|group| &group.0)));
    let mut figure = Figure::new(Text::plain(short_key(key)), Text::default());
    for (index, ((_, members), label)) in groups.iter().zip(&labels).enumerate() {
        let mut data: Vec<_> = members.iter().map(|&one| datum(x[one].0, &fits[one])).collect();
        data.sort_by(|a, b| a.x.total_cmp(&b.x));
        let own_fits: Vec<_> = members.iter().map(|&one| fits[one].clone()).collect();
        let law = Law::through(&Vec::from_iter(members.iter().map(|&one| identities[one])), &own_fits);
        if let Some(law) = &law {
            let least = data.iter().map(|datum| datum.x).find(|&x| x > 0.0).unwrap_or(1.0);
            let grid = along(scale, [data[0].x, data[data.len() - 1].x], least, 400);
            let line = if groups.len() > 1 { nth_line(index) } else { FIT };
            figure.series.push(Series::overlay(describe(law, fits[0].form), line, grid.clone(), |x| law.value(x)));
            if fits[0].form == Form::Gaussian && index == 0 {
                let label = Text::marked("noise alone, *σ* = 1/(*J* √*C*)");
                figure.series.push(Series::overlay(label, GUIDE, grid, |variance| variance.powf(-0.5)));
            }
        }
        let look = if law.is_some() { Look::Points } else { Look::JoinedPoints };
        figure.series.push(Series { label: Text::plain(label), data, line: nth_line(index), look });
    }
    figure.x.is_whole =
        scale == Scale::Linear && identities.iter().all(|one| one.get(key).is_some_and(toml::Value::is_integer));
    figure.put_x_in_units(x.iter().map(|x| x.1).max().unwrap_or(""));
    Ok(figure)
}

fn describe(law: &Law, form: Form) -> Text {
    let formula = if form == Form::Gaussian { "*σ* = 1/(*J* √(*C* + *R*))" } else { "*m* = *m*₀ + *k*/*C^r^*" };
    law.parameters().iter().enumerate().fold(Text::marked(formula), |text, (index, name)| {
        let symbol = Text::marked(&format!("*{name}*").replace("0*", "*₀"));
        text.join(", ", symbol.join(" = ", Text::plain(&law.show_parameter(index))))
    })
}
