//! Where each part of a record stands in the file.

use super::contents::Contents;
use crate::error::{Result, refuse};
use crate::record::document::{Attribute, Document};
use crate::record::{Batches, Iteration, PHASES, Quantity, Record, Signal, Sites, TwoTime};
use crate::tensor::Tensor;

type Column<T> = (&'static str, fn(&mut Iteration) -> &mut T);

const COUNT_COLUMNS: [Column<u64>; 3] = [
    ("history/samples", |line| &mut line.samples),
    ("history/ranks", |line| &mut line.ranks),
    ("history/threads", |line| &mut line.threads),
];
const NUMBER_COLUMNS: [Column<f64>; 6] = [
    ("history/seconds", |line| &mut line.seconds),
    ("history/change", |line| &mut line.change),
    ("history/error", |line| &mut line.error),
    ("history/modes", |line| &mut line.modes),
    ("history/clipped_weight", |line| &mut line.clipped_weight),
    ("history/dropped_weight", |line| &mut line.dropped_weight),
];
/// Earlier files lack these, and read as 0.
const COST_COLUMNS: [Column<f64>; 5] = [
    ("history/blocks", |line| &mut line.blocks),
    ("history/bases", |line| &mut line.bases),
    ("history/bytes_broadcast", |line| &mut line.broadcast_bytes),
    ("history/bytes_summed", |line| &mut line.summed_bytes),
    ("history/seconds_writing", |line| &mut line.writing),
];

fn take_tensors(document: &mut Document, path: &str) -> Result<Vec<Tensor>> {
    Ok(document.take_numbers(path)?.chunks_exact(9).map(Tensor::from_row_slice).collect())
}

impl Record {
    pub(crate) fn contents(&self) -> Contents<'_> {
        let mut file = Contents::of(&self.extra);
        file.set_text("version", env!("CARGO_PKG_VERSION"));
        file.set_text("created", humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string());
        file.set_text("host", crate::machine::host_name());
        file.set_text("config", &self.config);
        file.set_text("method", &self.method);
        file.set_text("time_unit", if self.has_units { "s" } else { "1" });
        file.set_attribute("converged", Attribute::Integer(self.converged.into()));
        file.set_attribute("iterations", Attribute::Integer(self.history.len() as i64));
        file.set_attribute("larmor_frequency", Attribute::Number(self.larmor_frequency));

        let time = ("time", self.time.len());
        file.set_numbers("time", &[time], &self.time);
        let own = (&self.g[..], &self.g_errors[..], self.batches.as_ref(), self.sites.as_ref());
        write_signal("", &self.time, own, &mut file);
        for (name, Signal { g, g_errors, batches, sites }) in &self.signals {
            write_signal(&format!("{name}/"), &self.time, (g, g_errors, batches.as_ref(), sites.as_ref()), &mut file);
        }
        for (name, Quantity { values, errors }) in &self.quantities {
            let axis = [if values.len() == 3 { ("a", 3) } else { ("single", values.len()) }];
            file.set_numbers(name, &axis, values);
            file.set_numbers(&format!("{name}_errors"), &axis, errors);
        }
        let lists = [
            ("signals", Vec::from_iter(self.signals.keys().cloned())),
            ("quantities", Vec::from_iter(self.quantities.keys().cloned())),
            ("caveats", self.caveats.clone()),
        ];
        for (name, lines) in lists.iter().filter(|(_, lines)| !lines.is_empty()) {
            file.set_text(name, lines.join("\n"));
        }
        if let Some(cycle) = self.cycle {
            file.set_attribute("cycle", Attribute::Number(cycle));
        }
        if self.is_thermal {
            file.set_attribute("imaginary_time", Attribute::Integer(1));
        }
        if let Some(two_time) = &self.two_time {
            let origin = ("two_time/origin", self.time.len());
            file.set_numbers(origin.0, &[origin], &self.time);
            file.set_tensors("two_time/g", &[time, origin], &two_time.g);
            file.set_tensors("two_time/g_errors", &[time, origin], &two_time.errors);
        }
        if !self.pulses.is_empty() {
            let pulse = [("pulses/pulse", self.pulses.len())];
            file.set_numbers("pulses/start", &pulse, self.pulses.iter().map(|pulse| pulse[0]).collect::<Vec<_>>());
            file.set_numbers("pulses/end", &pulse, self.pulses.iter().map(|pulse| pulse[1]).collect::<Vec<_>>());
        }
        if !self.history.is_empty() {
            write_history(self.history.clone(), &mut file);
        }
        file
    }

    pub(super) fn from_document(mut file: Document) -> Result<Self> {
        let time = file.numbers("time")?.to_vec();
        let lines = |file: &Document, name| Vec::from_iter(file.text(name).unwrap_or("").lines().map(String::from));
        let Signal { g, g_errors, batches, sites } = take_signal("", &mut file)?;
        let signals = lines(&file, "signals").into_iter().map(|name| {
            let signal = take_signal(&format!("{name}/"), &mut file)?;
            Ok((name, signal))
        });
        let signals = signals.collect::<Result<_>>()?;
        let two_time = file.has("two_time/g").then(|| take_two_time(&mut file)).transpose()?;
        let edges = |path| file.numbers(path).unwrap_or(&[]);
        let quantity = |name: String| {
            let (values, errors) = (file.numbers(&name)?.into(), file.numbers(&format!("{name}_errors"))?.into());
            Ok((name, Quantity { values, errors }))
        };
        let mut record = Self {
            config: file.text("config")?.into(),
            method: file.text("method")?.into(),
            converged: file.integer("converged")? != 0,
            has_units: file.text("time_unit")? == "s",
            larmor_frequency: file.number("larmor_frequency")?,
            g,
            g_errors,
            batches,
            sites,
            cycle: file.number("cycle").ok(),
            is_thermal: file.integer("imaginary_time").is_ok(),
            signals,
            quantities: lines(&file, "quantities").into_iter().map(quantity).collect::<Result<_>>()?,
            caveats: lines(&file, "caveats"),
            history: read_history(&file)?,
            two_time,
            pulses: edges("pulses/start").iter().zip(edges("pulses/end")).map(|(&start, &end)| [start, end]).collect(),
            time,
            extra: Document::default(),
        };
        if record.time.len() < 2 || record.g.len() != record.time.len() {
            refuse!("its time axis does not fit g");
        }
        let standard = ["time", "g", "g_errors", "batches", "two_time", "pulses", "history", "sites"];
        let is_read = |top: &str| {
            standard.contains(&top)
                || record.signals.contains_key(top)
                || record.quantities.contains_key(top.trim_end_matches("_errors"))
        };
        file.arrays.retain(|path, _| !is_read(path.split('/').next().unwrap_or("")));
        // Reading drops the dimension scales, so an array that is saved again gets axes of its own.
        for (path, array) in &mut file.arrays {
            for (index, axis) in array.axes.iter_mut().enumerate() {
                axis.0 = format!("{path}_axis{index}");
            }
        }
        record.extra = file;
        Ok(record)
    }
}

fn write_history(mut history: Vec<Iteration>, file: &mut Contents) {
    let axis = [("history/iteration", history.len())];
    file.set_integers(axis[0].0, &axis, (1..=history.len() as i64).collect());
    for (path, field) in COUNT_COLUMNS {
        file.set_integers(path, &axis, history.iter_mut().map(|line| *field(line) as i64).collect());
    }
    for (path, field) in NUMBER_COLUMNS.into_iter().chain(COST_COLUMNS) {
        file.set_numbers(path, &axis, history.iter_mut().map(|line| *field(line)).collect::<Vec<_>>());
    }
    for (phase, name) in PHASES.iter().enumerate() {
        file.set_numbers(
            &format!("history/seconds_{name}"),
            &axis,
            history.iter().map(|line| line.phases[phase]).collect::<Vec<_>>(),
        );
    }
}

fn read_history(file: &Document) -> Result<Vec<Iteration>> {
    let Ok(numbers) = file.integers("history/iteration") else { return Ok(Vec::new()) };
    let mut history = vec![Iteration::default(); numbers.len()];
    for (path, field) in COUNT_COLUMNS {
        history.iter_mut().zip(file.integers(path)?).for_each(|(line, &value)| *field(line) = value as u64);
    }
    for (path, field) in NUMBER_COLUMNS.into_iter().chain(COST_COLUMNS.into_iter().filter(|(path, _)| file.has(path))) {
        history.iter_mut().zip(file.numbers(path)?).for_each(|(line, &value)| *field(line) = value);
    }
    for (phase, name) in PHASES.iter().enumerate() {
        let seconds = file.numbers(&format!("history/seconds_{name}"))?;
        history.iter_mut().zip(seconds).for_each(|(line, &value)| line.phases[phase] = value);
    }
    Ok(history)
}

type SignalParts<'a> = (&'a [Tensor], &'a [Tensor], Option<&'a Batches>, Option<&'a Sites>);

/// Writes a correlation below `group`, which is empty or ends in a slash.
fn write_signal<'a>(
    group: &str,
    times: &[f64],
    (g, g_errors, batches, sites): SignalParts<'a>,
    file: &mut Contents<'a>,
) {
    let (time, path) = (("time", times.len()), |name: &str| format!("{group}{name}"));
    file.set_tensors(&path("g"), &[time], g);
    file.set_tensors(&path("g_errors"), &[time], g_errors);

    let Some(batches) = batches else { return };
    let site_count = sites.map_or(1, |sites| sites.multiplicity.len());
    let [site, batch, component] = ["batches/site", "batches/batch", "batches/component"].map(path);
    let component = (component.as_str(), batches.basis.len());
    let axes = [(site.as_str(), site_count), (&batch, batches.count), time, component];
    file.set_numbers(&path("batches/components"), &axes, &batches.components);
    file.set_tensors(&path("batches/basis"), &[component], &batches.basis);
    file.set_tensors(&path("batches/frame"), &[time], &batches.frame);

    let Some(sites) = sites else { return };
    let site = (&*path("sites/site"), site_count);
    let [mut g, mut errors] = [(); 2].map(|()| Vec::with_capacity(site_count * times.len()));
    for site in 0..site_count {
        let curve = batches.curve(times, &[(site, 1.0)]);
        g.extend(curve.g);
        errors.extend(curve.errors);
    }
    file.set_tensors(&path("sites/g"), &[site, time], g);
    file.set_tensors(&path("sites/g_errors"), &[site, time], errors);
    file.set_numbers(&path("sites/multiplicity"), &[site], &sites.multiplicity);
    let names = Vec::from_iter(std::collections::BTreeSet::from_iter(sites.species.iter().map(String::as_str)));
    let index_of = |species: &String| names.partition_point(|name| *name < species.as_str()) as i64;
    file.set_integers(&path("sites/species"), &[site], sites.species.iter().map(index_of).collect());
    file.set_text(&species_attribute(group), names.join(","));
    let integers = |indices: &[usize]| indices.iter().map(|&index| index as i64).collect();
    if !sites.of_spin.is_empty() {
        let spin = [(&*path("sites/spin"), sites.of_spin.len())];
        file.set_integers(&path("sites/of_spin"), &spin, integers(&sites.of_spin));
    }
    if !sites.realisation.is_empty() {
        file.set_integers(&path("sites/realisation"), &[site], integers(&sites.realisation));
    }
}

fn species_attribute(group: &str) -> String {
    format!("{}species", group.replace('/', "_"))
}

fn take_two_time(file: &mut Document) -> Result<TwoTime> {
    Ok(TwoTime { g: take_tensors(file, "two_time/g")?, errors: take_tensors(file, "two_time/g_errors")? })
}

fn take_signal(group: &str, file: &mut Document) -> Result<Signal> {
    let path = |name: &str| format!("{group}{name}");
    let take_batches = |file: &mut Document| {
        let axes = file.arrays.get(&path("batches/components")).map(|array| &array.axes);
        Ok(Batches {
            count: axes.and_then(|axes| axes.get(1)).map_or(0, |axis| axis.1),
            basis: take_tensors(file, &path("batches/basis"))?,
            frame: take_tensors(file, &path("batches/frame"))?,
            components: file.take_numbers(&path("batches/components"))?,
        })
    };
    let take_sites = |file: &mut Document| {
        let mut take_indices = |name| {
            Vec::from_iter(file.take_integers(&path(name)).unwrap_or_default().into_iter().map(|index| index as usize))
        };
        let (of_spin, realisation) = (take_indices("sites/of_spin"), take_indices("sites/realisation"));
        let names: Vec<_> = file.text(&species_attribute(group))?.split(',').collect();
        let name = |&index: &i64| names.get(index as usize).copied().unwrap_or("").to_string();
        let species = file.integers(&path("sites/species"))?.iter().map(name).collect();
        Ok(Sites { multiplicity: file.take_numbers(&path("sites/multiplicity"))?, species, of_spin, realisation })
    };
    Ok(Signal {
        g: take_tensors(file, &path("g"))?,
        g_errors: take_tensors(file, &path("g_errors"))?,
        batches: file.has(&path("batches/basis")).then(|| take_batches(file)).transpose()?,
        sites: file.has(&path("sites/g")).then(|| take_sites(file)).transpose()?,
    })
}
