//! From an accepted message to the stages: one queue, a dispatcher, and a worker for each stage.

mod role;
mod stage;
mod stage_error;

pub use role::on_behalf;
pub use stage::{Stage, StageType};
pub use stage_error::StageError;
