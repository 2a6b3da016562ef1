//! The inverse of eight positive definite matrices, one per lane, in tiles of four rows and columns.
//!
//! Three passes make the Cholesky factor `L`, its inverse `X`, and `X' X`, each in the place of the one before. A tile
//! stays in registers until it is finished, so nearly all the work is multiply-adds.
//!
//! The matrix `A` is bordered with a vector `x`, whose pivot is taken as 1. The last row of `X` is then `-A^-1 x`.

use pulp::Simd;

use super::lanes::{Pack, Product, Wide, wide};
use crate::numeric::linalg::triangle;

const SIDE: usize = 4;

/// A tile of single registers. Where a pack takes several, each has a plane of tiles to itself, which spares the caches.
type Tile<S> = [[<S as Simd>::f64s; SIDE]; SIDE];

/// A symmetric matrix, by its lower triangle. `part` tells which register of each pack is meant.
pub(super) trait Cells<S: Simd> {
    fn get(&self, simd: S, part: usize, i: usize, j: usize) -> S::f64s;

    /// Takes an element of the result.
    fn put(&mut self, simd: S, part: usize, i: usize, j: usize, value: S::f64s);
}

/// The registers in a pack.
#[inline(always)]
pub(super) const fn parts<S: Simd>() -> usize {
    size_of::<Pack>() / size_of::<S::f64s>()
}

#[inline(always)]
pub(super) fn register<S: Simd>(pack: &Pack, part: usize) -> S::f64s {
    bytemuck::cast_slice(&pack.0)[part]
}

#[inline(always)]
pub(super) fn register_mut<S: Simd>(pack: &mut Pack, part: usize) -> &mut S::f64s {
    &mut bytemuck::cast_slice_mut(&mut pack.0)[part]
}

pub(super) struct Tiles {
    n: usize,
    /// The tiles along a side. Rows after the border are those of the identity.
    count: usize,
    packs: Vec<Pack>,
}

/// Which elements of a tile are not known to be zero, and whether it is read transposed.
type Reading = u8;
const FULL: Reading = 0;
const LOWER: Reading = 1;
const TURNED: Reading = 2;
const LOWER_TURNED: Reading = LOWER | TURNED;

/// `R` rows of a tile in the making, from row `first` on. With `HALF`, only its lower triangle is wanted.
struct Sums<S: Simd, const R: usize, const HALF: bool> {
    simd: S,
    first: usize,
    rows: [[S::f64s; SIDE]; R],
}

/// Spells a loop out, so that every index is a constant and the sums need no memory.
macro_rules! unrolled {
    ($index:ident < $end:expr => $body:expr) => {
        unrolled!($index, $end, $body, 0 1 2 3)
    };
    ($index:ident, $end:expr, $body:expr, $($value:literal)+) => {{
        $({
            let $index: usize = $value;
            if $index < $end {
                $body
            }
        })+
    }};
}

/// Runs `$body` for each group of rows that fits the registers: AVX-512 has room for all four.
macro_rules! by_rows {
    ($sums:ident: $half:literal, $simd:ident => $body:expr) => {
        if parts::<S>() == 1 {
            let mut $sums = Sums::<S, SIDE, $half>::new($simd, 0);
            $body
        } else {
            let mut $sums = Sums::<S, 2, $half>::new($simd, 0);
            $body;
            let mut $sums = Sums::<S, 2, $half>::new($simd, 2);
            $body
        }
    };
}

impl<S: Simd, const R: usize, const HALF: bool> Sums<S, R, HALF> {
    #[inline(always)]
    fn new(simd: S, first: usize) -> Self {
        Self { simd, first, rows: [[simd.splat_f64s(0.0); SIDE]; R] }
    }

    #[inline(always)]
    fn is_wanted(&self, r: usize, c: usize) -> bool {
        !HALF || c <= self.first + r
    }

    #[inline(always)]
    fn add<const P: Reading, const Q: Reading>(&mut self, p: &Tile<S>, q: &Tile<S>) {
        self.take_product::<P, Q, true>(p, q);
    }

    #[inline(always)]
    fn subtract<const P: Reading, const Q: Reading>(&mut self, p: &Tile<S>, q: &Tile<S>) {
        self.take_product::<P, Q, false>(p, q);
    }

    #[inline(always)]
    fn take_product<const P: Reading, const Q: Reading, const ADD: bool>(&mut self, p: &Tile<S>, q: &Tile<S>) {
        let place = |reading: Reading, i: usize, j: usize| if reading & TURNED == 0 { (i, j) } else { (j, i) };
        let is_zero = |reading: Reading, (i, j): (usize, usize)| reading & LOWER != 0 && j > i;
        for k in 0..SIDE {
            for r in 0..R {
                for c in 0..SIDE {
                    let left = place(P, self.first + r, k);
                    let right = place(Q, k, c);
                    if self.is_wanted(r, c) && !is_zero(P, left) && !is_zero(Q, right) {
                        let left = p[left.0][left.1];
                        let right = q[right.0][right.1];
                        let sum = self.rows[r][c];
                        self.rows[r][c] = match ADD {
                            true => self.simd.mul_add_e_f64s(left, right, sum),
                            false => self.simd.negate_mul_add_e_f64s(left, right, sum),
                        };
                    }
                }
            }
        }
    }

    /// Multiplies from the right by a lower triangular tile, or by its transpose.
    #[inline(always)]
    fn times<const TRANSPOSED: bool>(&mut self, x: &Tile<S>) {
        for step in 0..SIDE {
            // This order needs no column that it has overwritten.
            let c = if TRANSPOSED { SIDE - 1 - step } else { step };
            for row in &mut self.rows {
                row[c] = self.simd.mul_f64s(row[c], x[c][c]);
                for k in 0..SIDE {
                    if (TRANSPOSED && k < c) || (!TRANSPOSED && k > c) {
                        row[c] = self.simd.mul_add_e_f64s(row[k], x[k.max(c)][k.min(c)], row[c]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn store(&self, tile: &mut Tile<S>) {
        unrolled!(r < R => unrolled!(c < SIDE => if self.is_wanted(r, c) {
            tile[self.first + r][c] = self.rows[r][c];
        }));
    }

    /// Starts from the bordered matrix, at this row and column of tiles.
    #[inline(always)]
    fn load(&mut self, cells: &impl Cells<S>, x: &[Pack], part: usize, [row, column]: [usize; 2]) {
        unrolled!(r < R => {
            let i = SIDE * row + self.first + r;
            if i < x.len() {
                unrolled!(c < SIDE => if self.is_wanted(r, c) {
                    self.rows[r][c] = cells.get(self.simd, part, i, SIDE * column + c);
                });
            } else if i == x.len() {
                unrolled!(c < SIDE => if let Some(x) = x.get(SIDE * column + c) {
                    self.rows[r][c] = register::<S>(x, part);
                });
            }
        });
    }

    #[inline(always)]
    fn deliver(&self, cells: &mut impl Cells<S>, shifts: &[Pack], part: usize, [row, column]: [usize; 2]) {
        unrolled!(r < R => {
            let i = SIDE * row + self.first + r;
            if let Some(shift) = shifts.get(i) {
                unrolled!(c < SIDE => if self.is_wanted(r, c) {
                    let mut value = self.rows[r][c];
                    if HALF && c == self.first + r {
                        value = self.simd.add_f64s(value, register::<S>(shift, part));
                        value = self.simd.mul_f64s(value, self.simd.splat_f64s(0.5));
                    }
                    cells.put(self.simd, part, i, SIDE * column + c, value);
                });
            }
        });
    }
}

/// Replaces a tile on the diagonal by the inverse of its Cholesky factor. Only `real` of its rows are the matrix's.
/// Returns the pivots.
#[inline(always)]
fn invert_root<S: Simd>(simd: S, tile: &mut Tile<S>, real: usize) -> [S::f64s; SIDE] {
    let one = simd.splat_f64s(1.0);
    let mut m = *tile;
    let mut pivots = [one; SIDE];
    // The roots stay out of the chain from pivot to pivot. Left of column `k`, the rows already hold the inverse.
    unrolled!(k < SIDE => {
        pivots[k] = m[k][k];
        let pivot = if k < real { m[k][k] } else { one };
        let column = m;
        let inverse = simd.div_f64s(one, pivot);
        unrolled!(i < SIDE => if i > k {
            let multiplier = simd.mul_f64s(m[i][k], inverse);
            unrolled!(j < i + 1 => {
                let other = column[j.max(k)][j.min(k)];
                m[i][j] = if j == k { simd.neg_f64s(multiplier) } else { simd.negate_mul_add_e_f64s(multiplier, other, m[i][j]) };
            });
        });
        let root = simd.mul_f64s(simd.sqrt_f64s(pivot), inverse);
        unrolled!(j < k => tile[k][j] = simd.mul_f64s(m[k][j], root));
        tile[k][k] = root;
    });
    pivots
}

impl Tiles {
    pub fn new(n: usize) -> Self {
        let count = (n + 1).div_ceil(SIDE);
        Self { n, count, packs: vec![Pack::ZERO; triangle(count) * SIDE * SIDE] }
    }

    #[inline(always)]
    fn plane<S: Simd>(&mut self, part: usize) -> &mut [Tile<S>] {
        let size = triangle(self.count);
        &mut bytemuck::cast_slice_mut(&mut self.packs)[part * size..][..size]
    }

    /// Factors the matrix, multiplies `determinant` by its determinant, and returns `x' A^-1 x`.
    #[inline(always)]
    pub fn factor<S: Simd>(&mut self, cells: &impl Cells<S>, x: &[Pack], determinant: &mut Product<S>) -> Wide<S> {
        let simd = determinant.simd();
        let n = self.n;
        let count = self.count;
        let x = &x[..n];
        let mut corner = Pack::ZERO;
        for column in 0..count {
            let real = n - SIDE * column;
            let mut pivots = [Pack::ZERO; SIDE];
            for part in 0..parts::<S>() {
                let (head, mut below) = self.plane::<S>(part)[triangle(column)..].split_at_mut(column + 1);
                let Some((diagonal, known)) = head.split_last_mut() else { continue };
                by_rows!(sums: true, simd => {
                    sums.load(cells, x, part, [column, column]);
                    for tile in &*known {
                        sums.subtract::<FULL, TURNED>(tile, tile);
                    }
                    sums.store(diagonal);
                });
                let own = invert_root(simd, diagonal, real);
                unrolled!(k < SIDE => *register_mut::<S>(&mut pivots[k], part) = own[k]);
                for row in column + 1..count {
                    let tiles;
                    (tiles, below) = below.split_at_mut(row + 1);
                    by_rows!(sums: false, simd => {
                        sums.load(cells, x, part, [row, column]);
                        for (left, right) in tiles.iter().zip(&*known) {
                            sums.subtract::<FULL, TURNED>(left, right);
                        }
                        sums.times::<true>(diagonal);
                        sums.store(&mut tiles[column]);
                    });
                }
            }
            let mut product = wide(simd, 1.0);
            unrolled!(k < real => {
                determinant.require_positive(wide(simd, pivots[k]));
                product = product * pivots[k];
            });
            determinant.times(product);
            corner = pivots.get(real).copied().unwrap_or(corner);
        }
        wide(simd, 0.0) - corner
    }

    /// After [`Self::factor`], makes the inverse of the factor, and writes `-A^-1 x`.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S, solution: &mut [Pack]) {
        let n = self.n;
        let count = self.count;
        for part in 0..parts::<S>() {
            let plane = self.plane::<S>(part);
            for column in (0..count - 1).rev() {
                for row in (column + 1..count).rev() {
                    // Every row of the tile is read for each new one, so it is replaced only when all are made.
                    let mut out = [[simd.splat_f64s(0.0); SIDE]; SIDE];
                    by_rows!(sums: false, simd => {
                        let own = &plane[triangle(row)..][..=row];
                        let mut at = triangle(column + 1) + column;
                        for k in column + 1..row {
                            sums.subtract::<FULL, FULL>(&own[k], &plane[at]);
                            at += k + 1;
                        }
                        sums.subtract::<LOWER, FULL>(&own[row], &own[column]);
                        sums.times::<false>(&plane[triangle(column) + column]);
                        sums.store(&mut out);
                    });
                    plane[triangle(row) + column] = out;
                }
            }
            let last = &plane[triangle(count - 1)..];
            for (j, value) in solution[..n].iter_mut().enumerate() {
                *register_mut::<S>(value, part) = last[j / SIDE][n % SIDE][j % SIDE];
            }
        }
    }

    /// After [`Self::solve`], hands over `A^-1 - weight v v'`, where `v = A^-1 x`. Its diagonal is first shifted, and
    /// then halved.
    #[inline(always)]
    pub fn deliver<S: Simd>(&mut self, simd: S, weight: Pack, shifts: &[Pack], cells: &mut impl Cells<S>) {
        let n = self.n;
        let count = self.count;
        for part in 0..parts::<S>() {
            let plane = &*self.plane::<S>(part);
            let last = triangle(count - 1);
            let turn = simd.neg_f64s(register::<S>(&weight, part));
            for row in 0..n.div_ceil(SIDE) {
                // The border's row counts with the weight, and against the others.
                let mut weighted = plane[last + row];
                unrolled!(c < SIDE => weighted[n % SIDE][c] = simd.mul_f64s(weighted[n % SIDE][c], turn));
                let own = &plane[triangle(row)..][..=row];
                let is_last = row + 1 == count;
                let first = if is_last { &weighted } else { &own[row] };
                macro_rules! tile {
                    ($half:literal, $column:expr, $reading:ident) => {
                        by_rows!(sums: $half, simd => {
                            sums.add::<LOWER_TURNED, $reading>(first, &own[$column]);
                            let mut at = triangle(row + 1);
                            for k in row + 1..count {
                                let left = if k + 1 == count { &weighted } else { &plane[at + row] };
                                sums.add::<TURNED, FULL>(left, &plane[at + $column]);
                                at += k + 1;
                            }
                            sums.deliver(cells, &shifts[..n], part, [row, $column]);
                        })
                    };
                }
                for column in 0..row {
                    tile!(false, column, FULL);
                }
                tile!(true, row, LOWER);
            }
        }
    }
}
