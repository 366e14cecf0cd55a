//! The spin species.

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
}

/// What a structure file calls the place of an electron spin.
pub const ELECTRON: &str = "e";

/// CODATA 2018, in rad/s/T.
const ELECTRON_RATIO: f64 = -1.760_859_630_23e11;

/// Mass number, element, γ in 10⁷ rad/s/T, and natural abundance, from the IUPAC recommendations of 2001:
/// Harris et al., Pure Appl. Chem. 73, 1795. ¹H is rounded to 1; ³H and ³He, met only enriched, are set to 1.
const SPIN_HALF: &[(u16, &str, f64, f64)] = &[
    (1, "H", 26.7522128, 1.0),
    (3, "H", 28.5349779, 1.0),
    (3, "He", -20.3801587, 1.0),
    (13, "C", 6.728284, 0.0107),
    (15, "N", -2.71261804, 0.00368),
    (19, "F", 25.18148, 1.0),
    (29, "Si", -5.319, 0.046832),
    (31, "P", 10.8394, 1.0),
    (57, "Fe", 0.8680624, 0.02119),
    (77, "Se", 5.1253857, 0.0763),
    (89, "Y", -1.3162791, 1.0),
    (103, "Rh", -0.8468, 1.0),
    (107, "Ag", -1.0889181, 0.51839),
    (109, "Ag", -1.2518634, 0.48161),
    (111, "Cd", -5.6983131, 0.128),
    (113, "Cd", -5.9609155, 0.1222),
    (115, "Sn", -8.8013, 0.0034),
    (117, "Sn", -9.58879, 0.0768),
    (119, "Sn", -10.0317, 0.0859),
    (123, "Te", -7.059098, 0.0089),
    (125, "Te", -8.5108404, 0.0707),
    (129, "Xe", -7.452103, 0.2644),
    (169, "Tm", -2.218, 1.0),
    (171, "Yb", 4.7288, 0.1428),
    (183, "W", 1.1282403, 0.1431),
    (187, "Os", 0.6192895, 0.0196),
    (195, "Pt", 5.8385, 0.33832),
    (199, "Hg", 4.8457916, 0.1687),
    (203, "Tl", 15.5393338, 0.29524),
    (205, "Tl", 15.6921808, 0.70476),
    (207, "Pb", 5.58046, 0.221),
];

const HIGHER_SPINS: &[(&str, &str)] = &[
    ("1", "2H 6Li 14N"),
    ("3/2", "7Li 9Be 11B 21Ne 23Na 33S 35Cl 37Cl 39K 41K 53Cr 61Ni 63Cu 65Cu 69Ga 71Ga 75As 79Br 81Br 87Rb"),
    ("3/2", "131Xe 135Ba 137Ba 155Gd 157Gd 159Tb 189Os 191Ir 193Ir 197Au 201Hg"),
    ("5/2", "17O 25Mg 27Al 47Ti 55Mn 67Zn 85Rb 91Zr 95Mo 97Mo 99Ru 101Ru 105Pd 121Sb 127I 141Pr 151Eu 153Eu"),
    ("5/2", "161Dy 163Dy 173Yb 185Re 187Re"),
    ("3", "10B"),
    ("7/2", "43Ca 45Sc 49Ti 51V 59Co 123Sb 133Cs 139La 143Nd 145Nd 147Sm 149Sm 165Ho 167Er 175Lu 177Hf 181Ta 235U"),
    ("9/2", "73Ge 83Kr 87Sr 93Nb 99Tc 113In 115In 179Hf 209Bi"),
];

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
        Self { name, element: host.unwrap_or(ELECTRON), spin: 0.5, gyromagnetic_ratio: ELECTRON_RATIO, abundance: 1.0 }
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
        let name = format!("{mass}{element}");
        let of_element = || SPIN_HALF.iter().filter(|entry| entry.1 == element);
        if let Some(&(.., ratio, abundance)) = of_element().find(|entry| entry.0.to_string() == mass) {
            return Ok(Self { name, element, spin: 0.5, gyromagnetic_ratio: ratio * 1e7, abundance });
        }
        let others: Vec<_> = of_element().map(|entry| format!("{}{element}", entry.0)).collect();
        let cure = if others.is_empty() { "leave it out".into() } else { format!("use {}", others.join(" or ")) };
        Err(match HIGHER_SPINS.iter().find(|(_, names)| names.split(' ').any(|known| known == name)) {
            Some((spin, _)) => format!("{name} has spin {spin}, and only spin 1/2 is supported; {cure}"),
            None => format!("{name} is not a known isotope of spin 1/2; {cure}"),
        })
    }

    /// Whether atoms with this symbol can be this isotope.
    pub fn sits_on(&self, symbol: &str) -> bool {
        symbol == self.element || (symbol == "T" && self.name == "3H")
    }
}
