//! Products of Pauli matrices on the infinite lattice, and the Liouvillian between them.
//!
//! The products are orthonormal under Tr(A†B)/dimension, and i[H, ·] is a real antisymmetric matrix among them.

use std::collections::HashMap;

use nalgebra::{Matrix3, Vector3};

use crate::geometry::InfiniteLattice;
use crate::sums::{Cancel, proceed};

/// One factor is 4 × site + axis. A product lists its factors in rising order.
type Product = Box<[u32]>;

/// i[H, `from`] holds `value` × `to`, and i[H, `to`] holds −`value` × `from`.
pub struct Element {
    pub from: u32,
    pub to: u32,
    pub value: f64,
}

/// The operators that a spin component turns into within `order` commutators with the couplings.
///
/// A coupling adds or removes one factor, so it connects each loop order only with the next and the last.
/// The field turns factors, and counts as no loop.
pub struct Basis<'a> {
    lattice: &'a InfiniteLattice,
    field: f64,
    /// The cell and basis site of each site met so far.
    sites: Vec<([i32; 3], usize)>,
    site_numbers: HashMap<([i32; 3], usize), u32>,
    /// The products of the highest order, which have the highest numbers.
    newest: Vec<Product>,
    pub size: usize,
    pub elements: Vec<Element>,
    /// The factor and number of each product that is a single factor.
    pub singles: Vec<(usize, usize)>,
    /// The numbers of the products of the two highest orders. Lower ones live on in `elements` alone.
    earlier: HashMap<Product, u32>,
    current: HashMap<Product, u32>,
}

/// The third axis r and the factor c in i[σ_p/2, σ_s] = c σ_r, for p ≠ s.
fn commutator(p: usize, s: usize) -> (u32, f64) {
    ((3 - p - s) as u32, if (p + 1) % 3 == s { -1.0 } else { 1.0 })
}

impl<'a> Basis<'a> {
    /// Order 0, for the component `axis` of the spin at a basis `site`.
    pub fn new(lattice: &'a InfiniteLattice, field: &Vector3<f64>, site: usize, axis: usize) -> Self {
        let origin = ([0; 3], site);
        let mut basis = Self {
            lattice,
            field: field.z,
            sites: vec![origin],
            site_numbers: HashMap::from([(origin, 0)]),
            newest: Vec::new(),
            size: 0,
            elements: Vec::new(),
            singles: Vec::new(),
            earlier: HashMap::new(),
            current: HashMap::new(),
        };
        basis.number(&[axis as u32]);
        basis.close_under_field(usize::MAX, &|| false);
        basis
    }

    /// Adds one loop order. It gives up, and spoils the basis, when cancelled or past `most` elements.
    pub fn grow(&mut self, most: usize, cancel: Cancel) -> Option<()> {
        let parents = std::mem::take(&mut self.newest);
        let first = self.size - parents.len();
        let grandparents = std::mem::replace(&mut self.earlier, std::mem::take(&mut self.current));
        let (mut child, mut neighbours) = (Vec::new(), HashMap::new());
        for (from, parent) in (first as u32..).zip(&parents) {
            proceed(&|| self.elements.len() > most || cancel())?;
            for (place, &factor) in parent.iter().enumerate() {
                let (site, axis) = (factor / 4, factor as usize % 4);
                let bonds = neighbours.entry(site).or_insert_with(|| self.bonds_of(site));
                for &(other, p, q, strength) in bonds.iter().filter(|bond| bond.1 != axis) {
                    let (turned, sign) = commutator(p, axis);
                    child.clear();
                    child.extend_from_slice(parent);
                    child[place] = 4 * site + turned;
                    match parent.binary_search_by_key(&other, |factor| factor / 4) {
                        Err(gap) => child.insert(gap, 4 * other + q),
                        Ok(same) if parent[same] % 4 == q => drop(child.remove(same)),
                        // Two pairs of factors anticommute, so the products commute.
                        Ok(_) => continue,
                    }
                    if !grandparents.contains_key(&child[..]) {
                        let to = self.number(&child);
                        self.elements.push(Element { from, to, value: sign * strength / 2.0 });
                    }
                }
            }
        }
        self.close_under_field(most, cancel)
    }

    fn close_under_field(&mut self, most: usize, cancel: Cancel) -> Option<()> {
        let first = self.size - self.newest.len();
        let mut from = first;
        while self.field != 0.0 && from < self.size {
            proceed(&|| self.elements.len() > most || cancel())?;
            let mut product = self.newest[from - first].clone();
            for place in 0..product.len() {
                let axis = product[place] as usize % 4;
                if axis != 2 {
                    product[place] ^= 1;
                    let to = self.number(&product);
                    product[place] ^= 1;
                    if to > from as u32 {
                        self.elements.push(Element {
                            from: from as u32,
                            to,
                            value: commutator(2, axis).1 * self.field,
                        });
                    }
                }
            }
            from += 1;
        }
        Some(())
    }

    /// The number of a product of the highest order, which joins the basis if it is new.
    fn number(&mut self, product: &[u32]) -> u32 {
        if let Some(&number) = self.current.get(product) {
            return number;
        }
        if let &[factor] = product {
            self.singles.push((factor as usize, self.size));
        }
        self.current.insert(product.into(), self.size as u32);
        self.newest.push(product.into());
        self.size += 1;
        self.size as u32 - 1
    }

    /// The terms D_pq S^p S^q_other of a site, as (other, p, q, D_pq).
    fn bonds_of(&mut self, site: u32) -> Vec<(u32, usize, u32, f64)> {
        let (cell, basis) = self.sites[site as usize];
        let mut terms = Vec::new();
        for bond in &self.lattice.bonds[basis] {
            let place = ([0, 1, 2].map(|axis| cell[axis] + bond.cell[axis]), bond.basis);
            let other = *self.site_numbers.entry(place).or_insert_with(|| {
                self.sites.push(place);
                self.sites.len() as u32 - 1
            });
            terms.extend(entries(&bond.tensor).map(|(p, q)| (other, p, q as u32, bond.tensor[(p, q)])));
        }
        terms
    }
}

/// The entries of a tensor that are more than rounding errors, each of which would add operators.
fn entries(tensor: &Matrix3<f64>) -> impl Iterator<Item = (usize, usize)> {
    (0..9).map(|index| (index / 3, index % 3)).filter(|&entry| tensor[entry].abs() > 1e-13 * tensor.amax())
}
