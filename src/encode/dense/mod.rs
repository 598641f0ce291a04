//! The encoder's side of the dense coding.

mod ordinals;
mod prices;
mod site;
mod survey;
mod toll;
mod write;

pub use ordinals::Ordinals;
pub use prices::{DensePrices, length_tables};
pub use site::Sites;
pub use survey::opening;
pub use toll::literal_toll;
pub use write::WriteDense;
