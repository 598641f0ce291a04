//! Compresses values that are each decoded on their own: pages, cache entries, rows, queue items and datagrams.
//!
//! A record has no frame header, and depends on no other record. It does not hold its own length, so whatever stores it must. A
//! [`Dictionary`](crate::Dictionary) is optional, but short values hardly shrink without one. Records are dense, unless
//! the options or their dictionary name the [light](crate::Coding::Light) coding, which decodes about as fast as zstd.
//!
//! ```
//! use mlz::record::{RecordDecoder, RecordEncoder};
//!
//! let row = |id: u32| format!(r#"{{"id":{id},"state":"shipped","warehouse":"Rotterdam","items":{}}}"#, id % 7);
//! let samples: Vec<_> = (0..500).map(row).collect();
//! let options = mlz::Options::messages().with_dictionary(mlz::Dictionary::train(&samples, 4096)?);
//!
//! let (mut record, mut value) = (Vec::new(), Vec::new());
//! RecordEncoder::with_options(&options).encode(row(731).as_bytes(), &mut record)?;
//! assert!(record.len() < 16);
//! RecordDecoder::with_options(&options).decode(&record, &mut value)?;
//! assert_eq!(value, row(731).as_bytes());
//! # Ok::<(), mlz::Error>(())
//! ```
//!
//! Both sides must agree on the dictionary and on [`Options::with_checksums`](crate::Options::with_checksums): a
//! decoder without checksums may take a record's checksum for data. Only the encoder needs the level and the
//! coding, and the preset and the window make no difference.

pub use crate::decode::{RecordDecoder, dictionary_id};
pub use crate::encode::RecordEncoder;
