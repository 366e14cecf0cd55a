//! The private module `spindmft._core`. Each call releases the GIL, and reports to a `Watch`.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use spindmft::{Error, bridge};

pyo3::create_exception!(spindmft, InputError, PyValueError, "The input was refused, and nothing was changed.");
pyo3::create_exception!(spindmft, RunError, PyRuntimeError, "Something failed during the work, such as a write.");

#[pyclass(frozen)]
struct Watch(bridge::Watch);

impl Watch {
    fn over<T: Send>(&self, py: Python, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
        py.detach(|| self.0.over(work)).map_err(|error| match error {
            Error::Input(message) => InputError::new_err(message),
            other => RunError::new_err(other.to_string()),
        })
    }
}

#[pymethods]
impl Watch {
    #[new]
    fn new() -> Self {
        Self(bridge::Watch::default())
    }

    fn stop(&self) {
        self.0.stop();
    }

    fn progress(&self) -> (f64, f64, String) {
        self.0.progress()
    }

    fn take_warnings(&self) -> Vec<String> {
        self.0.take_warnings()
    }
}

#[pyclass(frozen)]
struct Order(bridge::Order);

#[pymethods]
impl Order {
    #[new]
    #[pyo3(signature = (method, out, threads, fresh, copy))]
    fn new(
        method: Option<String>,
        out: Option<PathBuf>,
        threads: Option<usize>,
        fresh: bool,
        copy: Option<PathBuf>,
    ) -> Self {
        Self(bridge::Order { method, out, threads, fresh, copy })
    }
}

#[pyclass(frozen)]
struct Setup(bridge::Setup);

#[pymethods]
impl Setup {
    #[staticmethod]
    fn from_file(py: Python, watch: &Watch, path: PathBuf, assignments: Vec<String>) -> PyResult<Self> {
        watch.over(py, || bridge::Setup::from_file(&path, &assignments)).map(Self)
    }

    #[staticmethod]
    fn from_text(py: Python, watch: &Watch, toml: String, assignments: Vec<String>) -> PyResult<Self> {
        watch.over(py, || bridge::Setup::from_text(&toml, &assignments)).map(Self)
    }

    fn check(&self, py: Python, watch: &Watch) -> PyResult<String> {
        watch.over(py, || self.0.check())
    }

    fn geometry(&self, py: Python, watch: &Watch) -> PyResult<String> {
        watch.over(py, || self.0.geometry())
    }

    fn compute(&self, py: Python, watch: &Watch, order: &Order) -> PyResult<Option<Results>> {
        Ok(watch.over(py, || self.0.compute(&order.0, &watch.0))?.map(Results))
    }
}

/// A dataset's path, its axes, its NumPy type and its values.
type Array = (String, Vec<(String, usize)>, &'static str, Py<PyByteArray>);

#[pyclass(frozen)]
struct Results(bridge::Results);

#[pymethods]
impl Results {
    #[staticmethod]
    fn open(py: Python, watch: &Watch, path: PathBuf) -> PyResult<Self> {
        watch.over(py, || bridge::Results::open(&path)).map(Self)
    }

    #[staticmethod]
    fn joined(all: Vec<Py<Self>>) -> Self {
        Self(bridge::Results::joined(&Vec::from_iter(all.iter().map(|one| &one.get().0))))
    }

    fn settings(&self) -> Option<String> {
        self.0.settings()
    }

    fn point(&self, py: Python, watch: &Watch, index: usize) -> PyResult<Self> {
        watch.over(py, || self.0.point(index)).map(Self)
    }

    fn contents(&self, py: Python, watch: &Watch, index: usize) -> PyResult<(String, Vec<Array>)> {
        let (attributes, arrays) = watch.over(py, || self.0.contents(index))?;
        let convert = |bridge::Array { path, axes, is_integer, bytes }| {
            (path, axes, if is_integer { "<i8" } else { "<f8" }, PyByteArray::new(py, &bytes).unbind())
        };
        Ok((attributes, arrays.into_iter().map(convert).collect()))
    }

    fn save(&self, py: Python, watch: &Watch, path: PathBuf) -> PyResult<()> {
        watch.over(py, || self.0.save(&path))
    }

    fn export(&self, py: Python, watch: &Watch, flags: Vec<String>) -> PyResult<String> {
        watch.over(py, || self.0.export(&flags))
    }

    fn fit(&self, py: Python, watch: &Watch, flags: Vec<String>) -> PyResult<String> {
        watch.over(py, || self.0.fit(&flags))
    }

    fn plot(&self, py: Python, watch: &Watch, flags: Vec<String>, is_saved: bool) -> PyResult<Vec<u8>> {
        watch.over(py, || self.0.plot(&flags, is_saved))
    }

    #[pyo3(signature = (watch, species))]
    fn diffusion(&self, py: Python, watch: &Watch, species: Option<String>) -> PyResult<String> {
        watch.over(py, || self.0.diffusion(species.as_deref()))
    }
}

/// The command line. It takes over the process's signals and its log, so it is called once, by the script.
#[pyfunction]
fn command(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| bridge::command(words))
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add("RunError", module.py().get_type::<RunError>())?;
    module.add_class::<Watch>()?;
    module.add_class::<Order>()?;
    module.add_class::<Setup>()?;
    module.add_class::<Results>()?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
