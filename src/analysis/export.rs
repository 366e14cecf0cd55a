//! The work of `spindmft export`: one curve, its spectrum, or a sweep's quantities, as a table.

use std::f64::consts::TAU;

use tracing::warn;

use super::component::Component;
use super::inputs::Inputs;
use super::quantities;
use super::signal::{Signal, evenly};
use super::spectrometer::Spectrometer;
use super::spectrum::Spectrum;
use super::table::Table;
use super::view::View;
use super::warnings::warn_once;
use crate::error::{Result, refuse};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Export {
    pub view: View,
    /// Interpolates onto this many even steps.
    pub steps: Option<usize>,
    /// One component to write in place of the nine, or to transform.
    pub component: Option<Component>,
    /// Writes the spectrum in place of the curve; that of xx by default.
    pub spectrum: Option<Spectrometer>,
    /// Writes the magnetisation and its like, as a sweep at finite temperature does by default.
    pub quantities: bool,
}

type Columns = Vec<(String, Vec<f64>)>;

impl Export {
    pub fn table(&self, inputs: &Inputs) -> Result<Table> {
        if let Some((path, _)) = inputs.tables.first() {
            refuse!("{} is not a spindmft file, but a table already; give a result", path.display());
        }
        let asks_for_a_curve = *self != Self { quantities: self.quantities, ..Self::default() };
        if self.quantities && asks_for_a_curve {
            refuse!("--quantities takes no flag that chooses or changes a curve; remove one or the other");
        }
        if self.quantities || (inputs.is_thermal_sweep() && !asks_for_a_curve) {
            return quantities::table(inputs);
        }
        let signals = self.view.signals(inputs)?;
        let [signal] = signals.as_slice() else {
            refuse!(
                "export writes one curve, and these are {}; give one run, such as {}, and at most one site or species",
                signals.len(),
                signals.first().map_or(std::path::Path::new("runs/NAME"), |first| &first.identity.path).display()
            );
        };
        Ok(Table::from_columns(&match &self.spectrum {
            Some(spectrometer) => spectrum_columns(signal, self.component.unwrap_or(Component::XX), spectrometer)?,
            None => self.curve_columns(signal)?,
        }))
    }

    fn curve_columns(&self, signal: &Signal) -> Result<Columns> {
        let curve = match self.steps {
            Some(steps) => signal.at(evenly(signal.span(), steps))?,
            None => signal.curve(),
        };
        let components = match self.component {
            Some(component) => signal.check_has(component).map(|()| vec![component])?,
            None => Component::all().filter(|&one| signal.has(one)).collect(),
        };
        let aliased = components.iter().filter(|_| self.steps.is_some()).find_map(|&one| signal.aliasing(one));
        warn_once(
            aliased.or_else(|| signal.doubt_at(&curve.time)).map(|doubt| (signal.identity.path.as_path(), doubt)),
        );
        let is_imaginary = |one: &Component| !one.is_diagonal() && curve.g.iter().any(|g| one.of(g) != 0.0);
        if signal.is_thermal && components.iter().any(is_imaginary) {
            warn!("in imaginary time g_xy and g_yx are imaginary, and their columns hold the imaginary part");
        }
        let time =
            format!("{}{}", if signal.is_thermal { "tau" } else { "t" }, if signal.has_units { "_s" } else { "" });
        let mut columns = vec![(time, curve.time.clone())];
        columns.extend(components.iter().map(|one| (format!("g_{one}"), one.values(&curve.g))));
        columns.extend(components.iter().map(|one| (format!("g_{one}_error"), one.errors(&curve))));
        Ok(columns)
    }
}

fn spectrum_columns(signal: &Signal, component: Component, spectrometer: &Spectrometer) -> Result<Columns> {
    let shifts = spectrometer.shift_scale(signal)?;
    let Spectrum { omega, values, errors } =
        Spectrum::all(std::slice::from_ref(signal), &[component], spectrometer)?.remove(0);
    let mut columns =
        Columns::from_iter(shifts.map(|scale| ("ppm".into(), omega.iter().map(|&one| scale.ppm(one)).collect())));
    if signal.has_units {
        let cycles = omega.iter().map(|omega| omega / TAU).collect();
        columns.extend([("omega_rad_per_s".into(), omega), ("frequency_hz".into(), cycles)]);
    } else {
        columns.push(("omega".into(), omega));
    }
    for (suffix, numbers) in [("", values), ("_error", errors)] {
        columns.push((format!("real{suffix}"), numbers.iter().map(|number| number.re).collect()));
        columns.push((format!("imaginary{suffix}"), numbers.iter().map(|number| number.im).collect()));
    }
    Ok(columns)
}
