//! mlz with real HTTP and TLS, on loopback.

#![cfg(not(mlz_cross))]

#[path = "../support/data.rs"]
mod data;
mod http;
mod tls;
