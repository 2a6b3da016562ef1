//! The likelihood of any [`Recursion`], with its gradient by a backward pass.
//!
//! Dates are taken in blocks that stay in cache. A first pass keeps only the state at the head of each block; the
//! backward pass runs each block again, scores it, and carries the derivative in the state to the block before.

use std::{cell::Cell, ops::Range, sync::Arc};

use faer::{MatMut, MatRef};

use super::{
    batch::Batch,
    density::{Density, MatrixKind},
    lanes::{LANES, Pack, dispatch},
    rows::{Feedback, add_products, columns, flat, flat_mut, gather, padded},
};
use crate::numeric::{
    linalg::{self, packed, triangle},
    recursion::{Operator, Recursion, local_correlation, outer, outer_of_falls},
    search::objective::finite,
};

/// The packs in one buffer of a block: 256 KiB, so that the three or four buffers fit a second-level cache.
const BLOCK_PACKS: usize = 4096;

/// What feeds the `news` operators.
#[derive(Clone)]
pub(crate) enum News {
    /// The products of the scored returns.
    Products,
    /// The products of other returns, one date after another.
    ProductsOf(Vec<f64>),
    /// The correlation over this many dates.
    Correlations(usize),
}

/// Data to score recursions on.
#[derive(Clone)]
pub(crate) struct Path {
    n: usize,
    /// One date after another.
    x: Vec<f64>,
    pub news: News,
    /// The state at the first date, and the state and the news before it.
    pub start: Vec<f64>,
    /// The falls before the first date.
    pub start_falls: Vec<f64>,
    form: MatrixKind,
    /// A barrier keeps every eigenvalue of every state above this.
    pub floor: Option<f64>,
    inputs: Option<Arc<[Vec<Pack>; 2]>>,
}

type DateVisitor<'a> = dyn FnMut(usize, &[f64], &[f64]) + 'a;

/// A loss and its derivatives.
pub(crate) struct Slopes {
    pub value: f64,
    pub recursion: Recursion,
    /// In 1 / degrees of freedom.
    pub tail: f64,
}

pub(crate) fn by_rows(x: MatRef<'_, f64>) -> Vec<f64> {
    let mut rows = vec![0.0; x.nrows() * x.ncols()];
    MatMut::from_row_major_slice_mut(&mut rows, x.nrows(), x.ncols()).copy_from(x);
    rows
}

impl Path {
    pub fn new(x: MatRef<'_, f64>, start: Vec<f64>, start_falls: Vec<f64>, form: MatrixKind) -> Self {
        Self { n: x.ncols(), x: by_rows(x), news: News::Products, start, start_falls, form, floor: None, inputs: None }
    }

    pub fn dates(&self) -> usize {
        self.x.len() / self.n
    }

    /// The scored returns, one row per date.
    pub fn returns(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.x, self.dates(), self.n)
    }

    pub fn cost(&self) -> usize {
        self.dates() * (self.n.pow(3) / 4 + 30 * self.n * self.n)
    }

    /// The returns of a date, as the recursion sees them.
    pub fn driver(&self, t: usize) -> &[f64] {
        let rows = if let News::ProductsOf(rows) = &self.news { rows } else { &self.x };
        &rows[t * self.n..][..self.n]
    }

    /// Writes the news and the falls of a block, and of the `lags` dates before it.
    fn write_inputs(&self, block: Range<usize>, lags: usize, news: &mut [Pack], falls: &mut [Pack]) {
        let n = self.n;
        let m = triangle(self.n);
        let width = triangle(self.n).div_ceil(LANES);
        for (r, row) in news.chunks_exact_mut(width).take(block.len() + lags).enumerate() {
            let row = &mut flat_mut(row)[..m];
            match ((block.start + r).checked_sub(lags), &self.news) {
                (Some(t), &News::Correlations(window)) if t + 1 >= window => {
                    local_correlation((t + 1 - window..=t).rev().map(|t| self.driver(t)), n, row);
                }
                (None, _) | (_, News::Correlations(_)) => row.copy_from_slice(&self.start),
                (Some(t), _) => outer(self.driver(t), row),
            }
        }
        for (r, row) in falls.chunks_exact_mut(width).take(block.len() + lags).enumerate() {
            match (block.start + r).checked_sub(lags) {
                Some(t) => outer_of_falls(self.driver(t), flat_mut(row)),
                None => flat_mut(row)[..m].copy_from_slice(&self.start_falls),
            }
        }
    }

    /// The same data with the inputs of all dates worked out once, if they fit one block. Its other fields must then
    /// stay as they are, and its recursions have these lags.
    pub fn prepared(mut self, lags: usize, asymmetric: bool) -> Self {
        let width = triangle(self.n).div_ceil(LANES);
        self.inputs = (self.dates() <= BLOCK_PACKS / width).then(|| {
            let size = (self.dates() + lags) * width;
            let mut news = vec![Pack::ZERO; size];
            let mut falls = vec![Pack::ZERO; if asymmetric { size } else { 0 }];
            self.write_inputs(0..self.dates(), lags, &mut news, &mut falls);
            Arc::new([news, falls])
        });
        self
    }

    /// The share of each date in minus the log-likelihood.
    pub fn terms(&self, recursion: &Recursion, degrees: Option<f64>) -> Option<Vec<f64>> {
        let mut pass = Pass::new(self, recursion, degrees);
        let mut terms = Vec::with_capacity(self.dates());
        for block in pass.blocks() {
            pass.forward(block.clone());
            pass.score(block.clone(), Some(&mut terms))?;
            pass.carry(block.len());
        }
        finite(terms)
    }

    /// Shows each date in turn: its state, and the derivative of its own loss in that.
    pub fn each_date(&self, recursion: &Recursion, degrees: Option<f64>, visit: &mut DateVisitor) -> Option<()> {
        let mut pass = Pass::new(self, recursion, degrees);
        let m = triangle(self.n);
        for block in pass.blocks() {
            pass.forward(block.clone());
            pass.score(block.clone(), None)?;
            let stride = pass.width * LANES;
            let lags = pass.lags;
            let (states, pulls, ..) = pass.parts();
            for (r, t) in block.clone().enumerate() {
                visit(t, &flat(states)[(lags + r) * stride..][..m], &flat(pulls)[r * stride..][..m]);
            }
            pass.carry(block.len());
        }
        Some(())
    }

    pub fn slopes(&self, recursion: &Recursion, degrees: Option<f64>) -> Option<Slopes> {
        let mut pass = Pass::new(self, recursion, degrees);
        let blocks = pass.blocks();
        let mut heads = vec![pass.head().to_vec()];
        for block in &blocks[..blocks.len() - 1] {
            pass.forward(block.clone());
            pass.carry(block.len());
            heads.push(pass.head().to_vec());
        }
        let back: Vec<Feedback> =
            recursion.memory.iter().map(|op| Feedback::new(&op.transposed(), pass.width)).collect();
        let mut slopes = Slopes { value: 0.0, recursion: recursion.zeroed(), tail: 0.0 };
        for (block, head) in blocks.into_iter().zip(heads).rev() {
            pass.head().copy_from_slice(&head);
            pass.forward(block.clone());
            // The first pulls of the block just done follow the last of this one.
            let pulls = pass.lags * pass.width;
            let width = pass.width;
            pass.buffers()[PULLS].copy_within(..pulls, block.len() * width);
            let (value, tail) = pass.score(block.clone(), None)?;
            (slopes.value, slopes.tail) = (slopes.value + value, slopes.tail + tail);
            pass.backward(block, &back, &mut slopes.recursion);
        }
        Some(slopes)
    }
}

const PULLS: usize = 1;

/// The scratch memory of one evaluation. Each buffer has a row of `width` packs per date of a block. The states, news
/// and falls have `lags` rows before them, and the pulls (the derivatives in the states) `lags` rows after.
struct Pass<'a> {
    path: &'a Path,
    recursion: &'a Recursion,
    density: Density,
    width: usize,
    lags: usize,
    block: usize,
    memory: Vec<Feedback>,
    scratch: Vec<Pack>,
    /// The news and falls of the whole sample, if the path has them. The scratch memory then has none.
    whole: Option<&'a [Vec<Pack>; 2]>,
    batch: Batch,
}

thread_local! {
    /// The scratch memory of the last pass. The allocator would give it back to the system after each.
    static SCRATCH: Cell<Vec<Pack>> = const { Cell::new(Vec::new()) };
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        // That of a large model is not worth holding on to.
        if self.scratch.capacity() <= 8 * BLOCK_PACKS {
            SCRATCH.set(std::mem::take(&mut self.scratch));
        }
    }
}

impl<'a> Pass<'a> {
    fn new(path: &'a Path, recursion: &'a Recursion, degrees: Option<f64>) -> Self {
        let width = triangle(path.n).div_ceil(LANES);
        let lags = recursion.lags();
        let block = (BLOCK_PACKS / width).max(32).min(path.dates()).max(lags).next_multiple_of(LANES);
        let whole = path.inputs.as_deref();
        let buffers = if whole.is_some() { 2 } else { 3 + usize::from(!recursion.falls.is_empty()) };
        let mut scratch = SCRATCH.take();
        scratch.clear();
        scratch.resize((block + lags) * width * buffers, Pack::ZERO);
        let memory = recursion.memory.iter().map(|operator| Feedback::new(operator, width)).collect();
        let density = Density::new(path.n, degrees);
        let batch = Batch::new(path.n);
        let mut pass = Self { path, recursion, density, width, lags, block, memory, scratch, whole, batch };
        pass.head().copy_from_slice(&padded(&path.start, width).repeat(lags));
        pass
    }

    fn blocks(&self) -> Vec<Range<usize>> {
        (0..self.path.dates()).step_by(self.block).map(|t| t..self.path.dates().min(t + self.block)).collect()
    }

    /// The states, pulls, news and falls.
    fn buffers(&mut self) -> [&mut [Pack]; 4] {
        let mut buffers = self.scratch.chunks_mut((self.block + self.lags) * self.width);
        std::array::from_fn(|_| buffers.next().unwrap_or_default())
    }

    /// The same, with the news and falls from wherever they are.
    fn parts(&mut self) -> (&mut [Pack], &mut [Pack], &[Pack], &[Pack]) {
        let whole = self.whole;
        let [states, pulls, news, falls] = self.buffers();
        let (news, falls) = whole.map_or((&*news, &*falls), |[news, falls]| (news, falls));
        (states, pulls, news, falls)
    }

    /// The states before the block.
    fn head(&mut self) -> &mut [Pack] {
        &mut self.scratch[..self.lags * self.width]
    }

    fn carry(&mut self, dates: usize) {
        self.scratch.copy_within(dates * self.width..(dates + self.lags) * self.width, 0);
    }

    fn forward(&mut self, block: Range<usize>) {
        let Self { path, recursion, width, lags, .. } = *self;
        let m = triangle(path.n);
        let memory = std::mem::take(&mut self.memory);
        if self.whole.is_none() {
            let [_, _, news, falls] = self.buffers();
            path.write_inputs(block.clone(), lags, news, falls);
        }
        let (states, _, news, falls) = self.parts();
        let rows = &mut states[lags * width..][..block.len() * width];
        let intercept = padded(&recursion.intercept, width);
        rows.chunks_exact_mut(width).for_each(|row| row.copy_from_slice(&intercept));
        for (operators, inputs) in [(&recursion.news, news), (&recursion.falls, falls)] {
            for (lag, operator) in operators.iter().enumerate() {
                let inputs = &inputs[(lags - lag - 1) * width..][..rows.len()];
                if let Operator::Dense(matrix) = operator {
                    let out = MatMut::from_column_major_slice_mut(flat_mut(rows), width * LANES, block.len());
                    linalg::add_product(out.subrows_mut(0, m), matrix.as_ref(), columns(inputs, m));
                } else {
                    let feedback = Feedback::new(operator, width);
                    dispatch!(simd => for (row, x) in rows.chunks_exact_mut(width).zip(inputs.chunks_exact(width)) {
                        feedback.add_to(simd, row, x);
                    });
                }
            }
        }
        if block.start == 0 {
            rows[..width].copy_from_slice(&padded(&path.start, width));
        }
        dispatch!(simd => for r in lags + usize::from(block.start == 0)..lags + block.len() {
            let (before, row) = states.split_at_mut(r * width);
            for (lag, feedback) in memory.iter().enumerate() {
                feedback.add_to(simd, &mut row[..width], &before[(r - lag - 1) * width..][..width]);
            }
        });
        self.memory = memory;
    }

    /// The loss of a block and its derivative in the tail. It fills in `terms`, or else the pulls.
    fn score(&mut self, block: Range<usize>, mut terms: Option<&mut Vec<f64>>) -> Option<(f64, f64)> {
        let Self { path, width, lags, density, .. } = *self;
        let n = path.n;
        let stride = width * LANES;
        let gradient = terms.is_none();
        let (states, pulls) = self.scratch.split_at_mut((self.block + lags) * width);
        let states = flat(&states[lags * width..]);
        let pulls = flat_mut(pulls);
        let mut value = 0.0;
        let mut tail = 0.0;
        for first in (0..block.len()).step_by(LANES) {
            let lanes = LANES.min(block.len() - first);
            let mut losses = Pack::ZERO;
            // The likelihood, and then the barrier of a floor f: -ln det (I - f^2 H^-2) / 2. It is as steep as the
            // likelihood's pull towards a singular matrix, and fades with the square of the distance.
            let barrier = path.floor.map(|floor| [(0.0, 2.0), (floor, -1.0), (-floor, -1.0)]);
            for (part, (shift, weight)) in [(0.0, 1.0)].into_iter().chain(barrier.into_iter().flatten()).enumerate() {
                let (matrix, vector) = self.batch.parts();
                let date = |lane: usize| first + lane.min(lanes - 1);
                gather(matrix, std::array::from_fn(|lane| &states[date(lane) * stride..]));
                gather(vector, std::array::from_fn(|lane| &path.x[(block.start + date(lane)) * n..]));
                if part > 0 {
                    vector.fill(Pack::ZERO);
                    (0..n).for_each(|i| matrix[packed(i, i)].0.iter_mut().for_each(|h| *h -= shift));
                }
                let loss = self.batch.score(&density, path.form, gradient);
                for lane in 0..lanes {
                    losses.0[lane] += weight * loss.value.0[lane];
                    tail += weight * loss.tail.0[lane];
                    if gradient {
                        let row = pulls[(first + lane) * stride..].iter_mut().zip(&*self.batch.parts().0);
                        match part {
                            0 => row.for_each(|(pull, slope)| *pull = slope.0[lane]),
                            _ => row.for_each(|(pull, slope)| *pull += weight * slope.0[lane]),
                        }
                    }
                }
            }
            value += losses.sum();
            if !value.is_finite() {
                return None;
            }
            terms.iter_mut().for_each(|terms| terms.extend(&losses.0[..lanes]));
        }
        Some((value, tail))
    }

    fn backward(&mut self, block: Range<usize>, back: &[Feedback], slopes: &mut Recursion) {
        let width = self.width;
        let lags = self.lags;
        let m = triangle(self.path.n);
        let (states, pulls, news, falls) = self.parts();
        dispatch!(simd => for r in (0..block.len()).rev() {
            let (row, after) = pulls[r * width..].split_at_mut(width);
            for (lag, feedback) in back.iter().enumerate() {
                feedback.add_to(simd, row, &after[lag * width..][..width]);
            }
        });
        if block.start == 0 {
            // The first state is given.
            pulls[..width].fill(Pack::ZERO);
        }
        let pulls = &pulls[..block.len() * width];
        add_products(&mut slopes.intercept, pulls, std::iter::repeat(&vec![Pack::from(1.0); width][..]));
        for (sums, inputs) in [(&mut slopes.news, news), (&mut slopes.falls, falls), (&mut slopes.memory, &*states)] {
            for (lag, sum) in sums.iter_mut().enumerate() {
                let inputs = &inputs[(lags - lag - 1) * width..][..pulls.len()];
                match sum {
                    Operator::Elementwise(sum) => add_products(sum, pulls, inputs.chunks_exact(width)),
                    Operator::Dense(sum) => {
                        linalg::add_product(sum.as_mut(), columns(pulls, m), columns(inputs, m).transpose());
                    }
                }
            }
        }
    }
}
