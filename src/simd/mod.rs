//! The kernels that use vector instructions, each with a plain twin.

mod bytes;

pub(crate) use bytes::{chunk_at, common_prefix, prefetch};
