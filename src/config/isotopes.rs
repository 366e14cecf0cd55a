//! The spin species.

use super::isotope_table::{Entry, NUCLEI};

/// A species of spins.
#[derive(Debug, Clone, PartialEq)]
pub struct Isotope {
    /// Such as `19F`, `e` or `e@N`.
    pub name: String,
    /// The atoms of a structure that carry it.
    pub element: &'static str,
    /// S: ½, 1, 3/2, …
    pub spin: f64,
    /// γ in rad/s/T, with its sign.
    pub gyromagnetic_ratio: f64,
    /// The share of those atoms that carry it.
    pub abundance: f64,
    /// Q in millibarn.
    pub quadrupole_moment: f64,
}

/// What a structure file calls the place of an electron spin.
pub const ELECTRON: &str = "e";

/// CODATA 2018, in rad/s/T.
const ELECTRON_RATIO: f64 = -1.760_859_630_23e11;

pub const LARGEST_SPIN: f64 = 4.5;

/// These are met only in enriched samples, so their abundance defaults to 1.
const ENRICHED: [&str; 4] = ["2H", "3H", "3He", "99Tc"];

/// In the order of atomic number; then deuterium and tritium, which structure files name apart, and the electron.
const ELEMENTS: &str = "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se \
    Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf \
    Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr D T e";
const HEAVIEST: usize = 103;

/// The element with this symbol, in any case.
pub fn element(symbol: &str) -> Option<&'static str> {
    ELEMENTS.split(' ').find(|known| known.eq_ignore_ascii_case(symbol))
}

pub fn element_with_number(number: usize) -> Option<&'static str> {
    ELEMENTS.split(' ').take(HEAVIEST).nth(number.checked_sub(1)?)
}

impl Isotope {
    pub fn electron(host: Option<&'static str>) -> Self {
        let name = host.map_or(ELECTRON.into(), |host| format!("{ELECTRON}@{host}"));
        let element = host.unwrap_or(ELECTRON);
        Self { name, element, spin: 0.5, gyromagnetic_ratio: ELECTRON_RATIO, abundance: 1.0, quadrupole_moment: 0.0 }
    }

    /// The magnetic isotopes of an element, with their natural abundances.
    pub fn natural(element: &str) -> impl Iterator<Item = Self> {
        let isotope = |&(mass, element, spin, ratio, abundance, quadrupole_moment): &Entry| {
            let name = format!("{mass}{element}");
            Self { name, element, spin, gyromagnetic_ratio: ratio * 1e7, abundance, quadrupole_moment }
        };
        NUCLEI.iter().filter(move |entry| entry.1 == element).map(isotope)
    }

    /// Reads `19F`, `F19`, `F-19` or `¹⁹F`; `e` for the electron; `e@N` for an electron on each nitrogen atom.
    pub fn named(name: &str) -> Result<Self, String> {
        let plain = |character| match "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|raised| raised == character) {
            Some(digit) => char::from(b'0' + digit as u8),
            None => character,
        };
        let name: String = name.chars().take(20).filter(|character| !" -^".contains(*character)).map(plain).collect();
        let (particle, host) = name.split_once('@').map_or((&*name, None), |(particle, host)| (particle, Some(host)));
        if ["e", "electron"].contains(&&*particle.to_lowercase()) {
            let known = |host| element(host).ok_or(format!("\"{host}\" is not an element; write e@N, for instance"));
            return Ok(Self::electron(host.map(known).transpose()?.filter(|host| *host != ELECTRON)));
        }
        let (mass, symbol): (String, String) = name.chars().partition(char::is_ascii_digit);
        let element = element(&symbol).ok_or(format!("\"{name}\" is not an isotope; write 19F, 13C or e"))?;
        let name = match (&*mass, element) {
            ("" | "2", "D") => return Self::named("2H"),
            _ => format!("{mass}{element}"),
        };
        let usable = Self::natural(element).filter(|isotope| isotope.spin <= LARGEST_SPIN);
        let others: Vec<_> = usable.map(|isotope| isotope.name).collect();
        let cure = if others.is_empty() { "leave it out".into() } else { format!("use {}", others.join(" or ")) };
        match Self::natural(element).find(|isotope| isotope.name == name) {
            Some(Self { spin, .. }) if spin > LARGEST_SPIN => {
                Err(format!("{name} has spin {spin}, past the limit of 9/2; {cure}"))
            }
            Some(isotope) if ENRICHED.contains(&&*name) => Ok(Self { abundance: 1.0, ..isotope }),
            Some(isotope) => Ok(isotope),
            None => Err(format!("{name} is not a known magnetic isotope; {cure}")),
        }
    }

    /// Whether atoms with this symbol can be this isotope.
    pub fn sits_on(&self, symbol: &str) -> bool {
        symbol == self.element || matches!((symbol, &*self.name), ("D", "2H") | ("T", "3H"))
    }

    pub fn is_electron(&self) -> bool {
        self.gyromagnetic_ratio == ELECTRON_RATIO
    }
}
