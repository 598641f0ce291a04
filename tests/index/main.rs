//! `mlz::index` as a user sees it. The comparisons with brute force live beside its source.

mod builds;
#[path = "../support/data.rs"]
mod data;
#[path = "../support/heap.rs"]
mod heap;
mod ladders;
mod memory;
mod paper;
