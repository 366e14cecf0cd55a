//! The spin species.

/// A species of spin ½.
#[derive(Debug, Clone, PartialEq)]
pub struct Isotope {
    /// Such as `19F`, `e` or `e@N`.
    pub name: String,
    /// The atoms of a structure that carry it.
    pub element: &'static str,
    /// γ in rad/s/T, with its sign.
    pub gyromagnetic_ratio: f64,
    /// The share of those atoms that carry it.
    pub abundance: f64,
}

/// What a structure file calls the place of an electron spin.
pub const ELECTRON: &str = "e";

/// CODATA 2018, in rad/s/T.
const ELECTRON_RATIO: f64 = -1.760_859_630_23e11;

/// Mass number, element, γ in 10⁷ rad/s/T, and natural abundance.
const SPIN_HALF: &[(u16, &str, f64, f64)] = &[(19, "F", 25.18148, 1.0)];

impl Isotope {
    pub fn electron(host: Option<&'static str>) -> Self {
        let name = host.map_or(ELECTRON.into(), |host| format!("{ELECTRON}@{host}"));
        Self { name, element: host.unwrap_or(ELECTRON), gyromagnetic_ratio: ELECTRON_RATIO, abundance: 1.0 }
    }

    pub fn named(name: &str) -> Result<Self, String> {
        let found = SPIN_HALF.iter().find(|(mass, element, ..)| format!("{mass}{element}") == name);
        let &(_, element, ratio, abundance) = found.ok_or("this isotope is unknown")?;
        Ok(Self { name: name.into(), element, gyromagnetic_ratio: ratio * 1e7, abundance })
    }
}
