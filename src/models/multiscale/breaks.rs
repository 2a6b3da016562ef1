//! Structural breaks in a variance, told apart from single jumps and wrong prices.

use serde::{Deserialize, Serialize};

/// A square of this many variances, or five standard deviations, is a jump.
const JUMP: f64 = 25.0;
/// The rows for which a jump is remembered.
const WINDOW: f64 = 7.0;
/// Jumps are the largest moves of the new regime, so its variance starts at this share of the least of them.
const NEW_SHARE: f64 = 0.5;

/// The last two jumps, the earlier first: each one's square, and the rows for which it still counts.
///
/// A wrong price makes two jumps, one there and one back. So it takes a third to make a break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Jumps([f64; 4]);

impl Jumps {
    /// Takes a square and its predicted value. At a break it returns the variance to start again from.
    #[inline]
    pub fn observe(&mut self, square: f64, variance: f64) -> Option<f64> {
        let [earlier, earlier_rows, later, later_rows] = self.0;
        let is_jump = square > JUMP * variance;
        if is_jump && earlier_rows > 0.0 {
            *self = Self::default();
            return Some(NEW_SHARE * square.min(earlier).min(later));
        }
        let aged = |rows: f64| (rows - 1.0).max(0.0);
        self.0 = match is_jump {
            true => [later, aged(later_rows), square, WINDOW],
            false if later_rows > 1.0 => [earlier, aged(earlier_rows), later, aged(later_rows)],
            false => [0.0; 4],
        };
        None
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_sound(&self) -> bool {
        let [earlier, earlier_rows, later, later_rows] = self.0;
        let is_sound = |square: f64, rows: f64| (0.0..=WINDOW).contains(&rows) && (rows == 0.0 || square > 0.0);
        is_sound(earlier, earlier_rows) && is_sound(later, later_rows) && earlier_rows <= later_rows
    }
}
