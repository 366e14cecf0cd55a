//! Where each part of a record stands in the file.

use super::document::Document;
use super::record::{Batches, Iteration, PHASES, Record, Sites, Tensor, TwoTime, rows};
use crate::error::{Result, refuse};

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

pub fn flat<'a>(tensors: impl IntoIterator<Item = &'a Tensor>) -> Vec<f64> {
    tensors.into_iter().flat_map(rows).flatten().collect()
}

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
        file.set_numbers("g", &[time, A, B], flat(&self.g));
        file.set_numbers("g_errors", &[time, A, B], flat(&self.g_errors));
        if let Some(batches) = &self.batches {
            self.write_batches(batches, &mut file);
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

    fn write_batches(&self, batches: &Batches, file: &mut Document) {
        let time = ("time", self.time.len());
        let site_count = self.sites.as_ref().map_or(1, |sites| sites.multiplicity.len());
        let component = ("batches/component", batches.basis.len());
        let axes = [("batches/site", site_count), ("batches/batch", batches.count), time, component];
        file.set_numbers("batches/components", &axes, batches.components.clone());
        file.set_numbers("batches/basis", &[component, A, B], flat(&batches.basis));
        file.set_numbers("batches/frame", &[time, A, B], flat(&batches.frame));

        let Some(sites) = &self.sites else { return };
        let site = ("sites/site", site_count);
        let (mut g, mut errors) = (Vec::new(), Vec::new());
        for site in 0..site_count {
            let curve = batches.curve(&self.time, &[(site, 1.0)]);
            g.extend(flat(&curve.g));
            errors.extend(flat(&curve.errors));
        }
        file.set_numbers("sites/g", &[site, time, A, B], g);
        file.set_numbers("sites/g_errors", &[site, time, A, B], errors);
        file.set_numbers("sites/multiplicity", &[site], sites.multiplicity.clone());
        let names = Vec::from_iter(std::collections::BTreeSet::from_iter(sites.species.iter().map(String::as_str)));
        let index_of = |species: &String| names.partition_point(|name| *name < species.as_str()) as i64;
        file.set_integers("sites/species", &[site], sites.species.iter().map(index_of).collect());
        file.set_text("species", names.join(","));
        if !sites.of_spin.is_empty() {
            let spin = [("sites/spin", sites.of_spin.len())];
            file.set_integers("sites/of_spin", &spin, sites.of_spin.iter().map(|&site| site as i64).collect());
        }
    }

    pub(super) fn from_document(mut file: Document) -> Result<Self> {
        let time = file.numbers("time")?.to_vec();
        let edges = |path| file.numbers(path).unwrap_or(&[]);
        let two_time =
            || Ok(TwoTime { g: tensors(&file, "two_time/g")?, errors: tensors(&file, "two_time/g_errors")? });
        let mut record = Self {
            config: file.text("config")?.into(),
            method: file.text("method")?.into(),
            converged: file.integer("converged")? != 0,
            has_units: file.text("time_unit")? == "s",
            larmor_frequency: file.number("larmor_frequency")?,
            g: tensors(&file, "g")?,
            g_errors: tensors(&file, "g_errors")?,
            batches: file.has("batches/basis").then(|| read_batches(&file)).transpose()?,
            history: read_history(&file)?,
            sites: file.has("sites/g").then(|| read_sites(&file)).transpose()?,
            two_time: file.has("two_time/g").then(two_time).transpose()?,
            pulses: edges("pulses/start").iter().zip(edges("pulses/end")).map(|(&start, &end)| [start, end]).collect(),
            time,
            extra: Document::default(),
        };
        if record.time.len() < 2 || record.g.len() != record.time.len() {
            refuse!("its time axis does not fit g");
        }
        let standard = ["time", "g", "g_errors", "batches", "two_time", "pulses", "history", "sites"];
        file.arrays.retain(|path, _| !standard.contains(&path.split('/').next().unwrap_or("")));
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

fn read_batches(file: &Document) -> Result<Batches> {
    let components = file.numbers("batches/components")?.to_vec();
    let count = file.arrays["batches/components"].axes.get(1).map_or(0, |axis| axis.1);
    Ok(Batches { count, basis: tensors(file, "batches/basis")?, frame: tensors(file, "batches/frame")?, components })
}

fn read_sites(file: &Document) -> Result<Sites> {
    let names: Vec<_> = file.text("species")?.split(',').collect();
    let name = |&index: &i64| names.get(index as usize).copied().unwrap_or("").to_string();
    Ok(Sites {
        multiplicity: file.numbers("sites/multiplicity")?.to_vec(),
        species: file.integers("sites/species")?.iter().map(name).collect(),
        of_spin: file.integers("sites/of_spin").unwrap_or(&[]).iter().map(|&site| site as usize).collect(),
    })
}
