//! The order of cells, corners and nodes, chosen so that a step reads memory in the order in which it lies.
//!
//! It takes a mesh's cells in blocks of one formulation. It gives them back sorted by place and split into chunks,
//! with hexahedra oriented into columns, and with the nodes numbered as the chunks read them.

mod block;
mod corner_order;
mod hex_columns;
mod ordering;

pub(crate) use block::ElementBlock;
pub(super) use corner_order::find_renumbering;
#[cfg(test)]
pub(super) use corner_order::proper_renumberings;
pub(crate) use hex_columns::orient_columns;
pub(super) use hex_columns::{ColumnLink, FACE_BUFFERS, column_links, lane_schedule};
pub(super) use ordering::chunk_ranges;
pub(crate) use ordering::{renumber_by_gather_order, sort_by_bisection};
