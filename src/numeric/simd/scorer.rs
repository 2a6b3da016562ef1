//! The loss of eight dates and its derivative in their matrices, for more series than fit the registers.

use pulp::Simd;

use super::{
    density::{Density, Loss, MatrixKind},
    lane_by_lane::LaneByLane,
    lanes::{Pack, Product, wide},
    tiles::{Cells, Tiles, parts, register_mut},
};

/// From this size, eight triangles outgrow the caches, and `faer` on one date at a time is faster.
pub(super) const FAER_FROM: usize = 384;

enum Solver {
    Tiles(Tiles),
    LaneByLane(LaneByLane),
}

/// The scratch memory for matrices of one size.
pub(super) struct Scorer {
    solver: Solver,
    /// The vector, which the correlation form multiplies by the root of the diagonal.
    vector: Vec<Pack>,
    solution: Vec<Pack>,
    /// For the correlation form: first the inverse diagonal, and then what the rescaling adds to the slopes there.
    shifts: Vec<Pack>,
}

impl Scorer {
    pub fn new(n: usize) -> Self {
        let zeros = vec![Pack::ZERO; n];
        let solver = if n < FAER_FROM { Solver::Tiles(Tiles::new(n)) } else { Solver::LaneByLane(LaneByLane::new(n)) };
        Self { solver, vector: zeros.clone(), solution: zeros.clone(), shifts: zeros }
    }

    /// Minus the log density of each lane, which is NaN where the matrix is not positive definite. With `gradient`,
    /// `cells` is given the derivative of that loss in each packed element.
    #[inline(always)]
    pub fn score<S: Simd>(
        &mut self,
        simd: S,
        cells: &mut impl Cells<S>,
        x: &[Pack],
        (density, form): (&Density, MatrixKind),
        gradient: bool,
    ) -> Loss<Pack> {
        let mut determinant = Product::new(simd);
        match form {
            MatrixKind::Covariance => self.vector.copy_from_slice(x),
            MatrixKind::Correlation => self.rescale(cells, x, &mut determinant),
        }
        let loss = match &mut self.solver {
            Solver::Tiles(tiles) => {
                let distance = tiles.factor(cells, &self.vector, &mut determinant);
                if gradient {
                    tiles.solve(simd, &mut self.solution);
                }
                density.lanes(simd, determinant.ln(), distance)
            }
            Solver::LaneByLane(lanes) => {
                lanes.load(simd, x.len(), cells);
                let [log_determinant, distance] = lanes.solve(&self.vector, &mut self.solution, gradient);
                density.lanes(simd, determinant.ln() + log_determinant, wide(simd, distance))
            }
        };
        if gradient {
            for i in 0..x.len() {
                self.shifts[i] = match form {
                    MatrixKind::Covariance => Pack::ZERO,
                    MatrixKind::Correlation => {
                        ((loss.weight * self.solution[i]).mul_sub_from(self.vector[i], -1.0) * self.shifts[i]).1
                    }
                };
            }
            match &mut self.solver {
                Solver::Tiles(tiles) => tiles.deliver(simd, loss.weight.1, &self.shifts, cells),
                Solver::LaneByLane(lanes) => lanes.deliver(simd, loss.weight.1, &self.solution, &self.shifts, cells),
            }
        }
        Loss { value: loss.value.1, weight: loss.weight.1, tail: loss.tail.1 }
    }

    /// Scoring a rescaled vector on the matrix as it is equals scoring the vector on the matrix with a unit diagonal.
    #[inline(always)]
    fn rescale<S: Simd>(&mut self, cells: &impl Cells<S>, x: &[Pack], determinant: &mut Product<S>) {
        /// So few factors cannot overflow.
        const AT_ONCE: usize = 4;
        let simd = determinant.simd();
        let mut factor = wide(simd, 1.0);
        for i in 0..x.len() {
            let mut diagonal = wide(simd, 0.0);
            for part in 0..parts::<S>() {
                *register_mut::<S>(&mut diagonal.1, part) = cells.get(simd, part, i, i);
            }
            (self.vector[i], self.shifts[i]) = ((diagonal.sqrt() * x[i]).1, diagonal.recip().1);
            factor = factor * self.shifts[i];
            if (i + 1) % AT_ONCE == 0 || i + 1 == x.len() {
                determinant.times(std::mem::replace(&mut factor, wide(simd, 1.0)));
            }
        }
    }
}
