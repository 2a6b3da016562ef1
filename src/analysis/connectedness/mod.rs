//! How much of each series' forecast error variance comes from shocks to the others (Diebold and Yilmaz, 2012).

mod outcome;
mod request;
mod time_varying;
mod var;
mod volatility;

pub use outcome::{Connectedness, ConnectednessPath};
pub use request::ConnectednessRequest;
