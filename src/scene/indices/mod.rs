//! Turns sorted fragments into indices that a GPU can draw.
//!
//! Each mesh keeps its own vertices, followed by those that cutting adds, so any material works
//! unchanged. A method gives a [`FragmentOrder`], which is written out as an [`IslandOrder`]. If it
//! goes from one batch to another too often, it is regrouped on the way: a fragment joins the
//! earliest run of its batch that is not before anything under it.

mod copy;
mod cuts;
mod fragments;
mod groups;
mod index_list;
mod island_order;
mod regroup;
mod table;
mod whole;
mod writer;

pub use cuts::Cuts;
pub(super) use fragments::{FragmentList, Lifetime};
pub(super) use groups::{groups_of, limit_draws, stamp_of_groups};
pub use index_list::{IndexList, Run};
pub use island_order::IslandOrder;
pub(super) use table::{FragmentTable, MappedList};
pub(super) use writer::{FragmentOrder, RegroupingWriter, SpareBuffers};
