//! Gives each island that a camera sees its order, within the budget.
//!
//! An island with a final order reuses it. Each other one gets a [`SortRequest`](request), and takes
//! its turn at the time that is left ([`schedule`]). Its [`IslandState`](state) asks
//! [`Method::choose`](crate::method::Method::choose) what to do, by what each method has cost before
//! ([`history`]) and how much a sweep may leave out ([`coarseness`]), and runs that method ([`methods`]).
//! With no time for any, it gets the rough order of its [`floor`]. If the result is not exact and the island
//! and the eye then keep still, one background job makes the exact order.
//!
//! An order is only ever drawn for the very meshes and eye that it was made for, on a screen where it holds.

mod blame;
mod cache;
mod coarseness;
mod context;
mod floor;
mod history;
mod methods;
mod request;
mod result;
mod schedule;
mod scratch;
mod sorter;
mod state;

pub(super) use context::SortContext;
pub(super) use scratch::ScratchPool;
pub(super) use sorter::IslandSorter;
