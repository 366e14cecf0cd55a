//! Where each part of a record stands in the file.

use crate::error::{Result, refuse};
use crate::record::document::Document;
use crate::record::{Batches, Iteration, PHASES, Quantity, Record, Signal, Sites, TwoTime};
use crate::tensor::{Tensor, flat};

const A: (&str, usize) = ("a", 3);
const B: (&str, usize) = ("b", 3);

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

fn tensors(document: &Document, path: &str) -> Result<Vec<Tensor>> {
    Ok(document.numbers(path)?.chunks_exact(9).map(Tensor::from_row_slice).collect())
}

impl Record {
    pub(super) fn to_document(&self) -> Document {
        let mut file = self.extra.clone();
        file.set_text("version", env!("CARGO_PKG_VERSION"));
        file.set_text("created", humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string());
        file.set_text("host", crate::machine::host_name());
        file.set_text("config", &self.config);
        file.set_text("method", &self.method);
        file.set_text("time_unit", if self.has_units { "s" } else { "1" });
        file.set_integer("converged", self.converged.into());
        file.set_integer("iterations", self.history.len() as i64);
        file.set_number("larmor_frequency", self.larmor_frequency);

        let time = ("time", self.time.len());
        file.set_numbers("time", &[time], self.time.clone());
        let own = (&self.g[..], &self.g_errors[..], self.batches.as_ref(), self.sites.as_ref());
        write_signal("", &self.time, own, &mut file);
        for (name, Signal { g, g_errors, batches, sites }) in &self.signals {
            write_signal(&format!("{name}/"), &self.time, (g, g_errors, batches.as_ref(), sites.as_ref()), &mut file);
        }
        for (name, Quantity { values, errors }) in &self.quantities {
            let axis = [if values.len() == 3 { A } else { ("single", values.len()) }];
            file.set_numbers(name, &axis, values.clone());
            file.set_numbers(&format!("{name}_errors"), &axis, errors.clone());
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
            file.set_number("cycle", cycle);
        }
        if self.is_thermal {
            file.set_integer("imaginary_time", 1);
        }
        if let Some(two_time) = &self.two_time {
            let origin = ("two_time/origin", self.time.len());
            file.set_numbers(origin.0, &[origin], self.time.clone());
            file.set_numbers("two_time/g", &[time, origin, A, B], flat(&two_time.g));
            file.set_numbers("two_time/g_errors", &[time, origin, A, B], flat(&two_time.errors));
        }
        if !self.pulses.is_empty() {
            let pulse = [("pulses/pulse", self.pulses.len())];
            file.set_numbers("pulses/start", &pulse, self.pulses.iter().map(|pulse| pulse[0]).collect());
            file.set_numbers("pulses/end", &pulse, self.pulses.iter().map(|pulse| pulse[1]).collect());
        }
        if !self.history.is_empty() {
            write_history(self.history.clone(), &mut file);
        }
        file
    }

    pub(super) fn from_document(mut file: Document) -> Result<Self> {
        let time = file.numbers("time")?.to_vec();
        let edges = |path| file.numbers(path).unwrap_or(&[]);
        let two_time =
            || Ok(TwoTime { g: tensors(&file, "two_time/g")?, errors: tensors(&file, "two_time/g_errors")? });
        let lines = |name| file.text(name).unwrap_or("").lines().map(String::from);
        let signal = |name: String| Ok((name.clone(), read_signal(&format!("{name}/"), &file)?));
        let quantity = |name: String| {
            let (values, errors) = (file.numbers(&name)?.into(), file.numbers(&format!("{name}_errors"))?.into());
            Ok((name, Quantity { values, errors }))
        };
        let Signal { g, g_errors, batches, sites } = read_signal("", &file)?;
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
            signals: lines("signals").map(signal).collect::<Result<_>>()?,
            quantities: lines("quantities").map(quantity).collect::<Result<_>>()?,
            caveats: lines("caveats").collect(),
            history: read_history(&file)?,
            two_time: file.has("two_time/g").then(two_time).transpose()?,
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

fn write_history(mut history: Vec<Iteration>, file: &mut Document) {
    let axis = [("history/iteration", history.len())];
    file.set_integers(axis[0].0, &axis, (1..=history.len() as i64).collect());
    for (path, field) in COUNT_COLUMNS {
        file.set_integers(path, &axis, history.iter_mut().map(|line| *field(line) as i64).collect());
    }
    for (path, field) in NUMBER_COLUMNS {
        file.set_numbers(path, &axis, history.iter_mut().map(|line| *field(line)).collect());
    }
    for (phase, name) in PHASES.iter().enumerate() {
        file.set_numbers(
            &format!("history/seconds_{name}"),
            &axis,
            history.iter().map(|line| line.phases[phase]).collect(),
        );
    }
}

fn read_history(file: &Document) -> Result<Vec<Iteration>> {
    let Ok(numbers) = file.integers("history/iteration") else { return Ok(Vec::new()) };
    let mut history = vec![Iteration::default(); numbers.len()];
    for (path, field) in COUNT_COLUMNS {
        history.iter_mut().zip(file.integers(path)?).for_each(|(line, &value)| *field(line) = value as u64);
    }
    for (path, field) in NUMBER_COLUMNS {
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
fn write_signal(group: &str, times: &[f64], (g, g_errors, batches, sites): SignalParts, file: &mut Document) {
    let (time, path) = (("time", times.len()), |name: &str| format!("{group}{name}"));
    file.set_numbers(&path("g"), &[time, A, B], flat(g));
    file.set_numbers(&path("g_errors"), &[time, A, B], flat(g_errors));

    let Some(batches) = batches else { return };
    let site_count = sites.map_or(1, |sites| sites.multiplicity.len());
    let [site, batch, component] = ["batches/site", "batches/batch", "batches/component"].map(path);
    let component = (component.as_str(), batches.basis.len());
    let axes = [(site.as_str(), site_count), (&batch, batches.count), time, component];
    file.set_numbers(&path("batches/components"), &axes, batches.components.clone());
    file.set_numbers(&path("batches/basis"), &[component, A, B], flat(&batches.basis));
    file.set_numbers(&path("batches/frame"), &[time, A, B], flat(&batches.frame));

    let Some(sites) = sites else { return };
    let site = (&*path("sites/site"), site_count);
    let (mut g, mut errors) = (Vec::new(), Vec::new());
    for site in 0..site_count {
        let curve = batches.curve(times, &[(site, 1.0)]);
        g.extend(flat(&curve.g));
        errors.extend(flat(&curve.errors));
    }
    file.set_numbers(&path("sites/g"), &[site, time, A, B], g);
    file.set_numbers(&path("sites/g_errors"), &[site, time, A, B], errors);
    file.set_numbers(&path("sites/multiplicity"), &[site], sites.multiplicity.clone());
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

fn read_signal(group: &str, file: &Document) -> Result<Signal> {
    let path = |name: &str| format!("{group}{name}");
    let batches = || {
        let components = file.numbers(&path("batches/components"))?.to_vec();
        let count = file.arrays[&path("batches/components")].axes.get(1).map_or(0, |axis| axis.1);
        let (basis, frame) = (tensors(file, &path("batches/basis"))?, tensors(file, &path("batches/frame"))?);
        Ok(Batches { count, basis, frame, components })
    };
    let sites = || {
        let names: Vec<_> = file.text(&species_attribute(group))?.split(',').collect();
        let name = |&index: &i64| names.get(index as usize).copied().unwrap_or("").to_string();
        let indices = |name| file.integers(&path(name)).unwrap_or(&[]).iter().map(|&index| index as usize).collect();
        Ok(Sites {
            multiplicity: file.numbers(&path("sites/multiplicity"))?.to_vec(),
            species: file.integers(&path("sites/species"))?.iter().map(name).collect(),
            of_spin: indices("sites/of_spin"),
            realisation: indices("sites/realisation"),
        })
    };
    Ok(Signal {
        g: tensors(file, &path("g"))?,
        g_errors: tensors(file, &path("g_errors"))?,
        batches: file.has(&path("batches/basis")).then(batches).transpose()?,
        sites: file.has(&path("sites/g")).then(sites).transpose()?,
    })
}
