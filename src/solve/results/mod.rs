//! What a simulation tells its observers: the rows of the history, the frames, and the figures of the whole run.

mod frame;
mod history;
mod overlaps;
mod overview;

pub use frame::Frame;
pub(crate) use frame::von_mises;
pub(crate) use history::STAGE_COLUMN;
pub(super) use history::{Balance, History};
pub(super) use overlaps::OverlapRecord;
pub use overlaps::{ContactSummary, WorstOverlap};
pub use overview::Progress;
pub(crate) use overview::{InitialGap, Overview};
