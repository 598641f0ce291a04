//! The fallback against whatever this processor runs.

mod operations;

use super::FALLBACK_ONLY;
use crate::index::tests::data;
use crate::{Options, compress_with, decompress};

#[test]
fn fallback_and_vector_kernels_write_and_read_the_same_bytes() {
    let long = [data::prose(40_000), data::samples(40_000), data::x86_code(40_000), data::zeros(999)].concat();
    for (input, level) in [(&long[..], 1), (&long, 2), (&long, 6), (&long, 7), (&long, 9), (&long[..9000], 9)] {
        for dense in [false, true] {
            let options = Options::new().with_level(level).unwrap().with_dense(dense);
            let packed = compress_with(input, &options).unwrap();
            FALLBACK_ONLY.set(true);
            assert!(compress_with(input, &options).unwrap() == packed, "level {level}");
            assert!(decompress(&packed).unwrap() == input, "level {level}");
            FALLBACK_ONLY.set(false);
        }
    }
}
