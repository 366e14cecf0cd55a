//! A fitted parameter against the swept setting, with its law; or against the window, which shows local exponents.

use super::abscissa::Abscissa;
use super::axis::Scale;
use super::curves::{along, parameter_symbol};
use super::figure::{Datum, FIT, Figure, GUIDE, Look, Series, nth_line};
use super::text::Text;
use crate::analysis::fit::Fit;
use crate::analysis::form::Form;
use crate::analysis::labels::Identity;
use crate::analysis::law::{Law, NOISE};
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
    let Some(abscissa) = Abscissa::of(identities) else {
        refuse!("--kind parameter needs results that differ in a setting, such as a sweep, or a list in --fit-window");
    };
    let groups = &abscissa.groups;
    let mut figure = Figure::new(Text::default(), Text::default());
    for (index, (label, members)) in groups.iter().enumerate() {
        let data: Vec<_> = members.iter().map(|&one| datum(abscissa.x[one], &fits[one])).collect();
        let own_fits: Vec<_> = members.iter().map(|&one| fits[one].clone()).collect();
        let law = Law::through(&Vec::from_iter(members.iter().map(|&one| identities[one])), &own_fits);
        let is_noise = |&one: &usize| identities[one].quantity(NOISE).is_some_and(|noise| noise.0 == abscissa.x[one]);
        let law = law.filter(|_| members.iter().all(is_noise));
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
    abscissa.label(&mut figure, scale);
    Ok(figure)
}

fn describe(law: &Law, form: Form) -> Text {
    let formula = if form == Form::Gaussian { "*σ* = 1/(*J* √(*C* + *R*))" } else { "*m* = *m*₀ + *k*/*C^r^*" };
    law.parameters().iter().enumerate().fold(Text::marked(formula), |text, (index, name)| {
        let symbol = Text::marked(&format!("*{name}*").replace("0*", "*₀"));
        text.join(", ", symbol.join(" = ", Text::plain(&law.show_parameter(index))))
    })
}
