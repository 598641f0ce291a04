//! For instruction sets with 128-bit vectors, which hold 256 bits as two halves, the lower lanes first.

/// Defines operations that treat both halves alike, each by what it does to one.
macro_rules! halfwise {
    ($($name:ident($vector:ident) = $half:expr;)*) => {
        operations! {$(
            $name(a: Self::$vector, b: Self::$vector) -> Self::$vector = [$half(a[0], b[0]), $half(a[1], b[1])];
        )*}
    };
}

pub(super) use halfwise;
