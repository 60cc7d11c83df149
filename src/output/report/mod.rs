//! `report.html`: one page with the verdict, the plots and pictures of a run.

mod chart;
mod curves;
mod obstacles;
mod page;
mod png;
mod raster;
mod snapshots;
mod text;
mod timeline;

pub(super) use curves::Curves;
pub(super) use obstacles::ObstacleDrawing;
pub(super) use page::write;
pub(super) use snapshots::SnapshotStore;
pub(super) use timeline::Timeline;
