//! Cost classes, and the layer sizes that they give.

use alloc::vec::Vec;

use crate::error::{Error, Result};
use crate::text::MAX_WINDOW_BYTES;

const MAX_SIZE: u64 = MAX_WINDOW_BYTES as u64;

/// A standard code for distances. Its cost is the length of the codeword in bits.
///
/// All three change their length at each power of two, so they price distances differently but give the same [`Ladder`].
///
/// ```
/// use mlz::index::Cost;
///
/// assert_eq!([4, 7, 8].map(|distance| Cost::Gamma.bits(distance)), [5, 5, 7]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cost {
    /// The plain binary form: ⌊log₂ d⌋ + 1.
    Binary,
    /// Elias gamma: 2⌊log₂ d⌋ + 1.
    Gamma,
    /// Elias delta: ⌊log₂ d⌋ + 2⌊log₂(⌊log₂ d⌋ + 1)⌋ + 1.
    Delta,
}

impl Cost {
    /// The cost of `distance`. None of the codes has a codeword for 0, so this returns 0 for it.
    pub fn bits(self, distance: u32) -> u32 {
        let Some(log) = distance.checked_ilog2() else {
            return 0;
        };
        match self {
            Self::Binary => log + 1,
            Self::Gamma => 2 * log + 1,
            Self::Delta => log + Self::Gamma.bits(log + 1),
        }
    }
}

/// The sizes of a tree's layers, ascending. The last is the window.
///
/// ```
/// use mlz::index::{Cost, Ladder};
///
/// assert_eq!(Ladder::new(Cost::Gamma, 18)?.sizes(), [1, 3, 7, 15, 18]);
/// // One byte for a distance up to 128, and two beyond.
/// assert_eq!(Ladder::from_cost(|distance| 1 + u32::from(distance > 128), 4096)?.sizes(), [128, 4096]);
/// # Ok::<(), mlz::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ladder(Vec<u32>);

impl Ladder {
    /// The most layers that a ladder may have. Each costs a tree, and the standard codes need at most 31.
    pub const MAX_LAYERS: usize = 64;

    /// One layer for each cost class of a standard code, up to `window` bytes.
    ///
    /// # Errors
    /// A window outside 1 byte to 1 GiB is refused.
    pub fn new(cost: Cost, window: u64) -> Result<Self> {
        let window = check_window(window)?;
        // These codes change their length only at powers of two.
        let ends = (1..31).map(|log| (1 << log) - 1).filter(|&end| end < window);
        Ok(Self(ends.filter(|&end| cost.bits(end) < cost.bits(end + 1)).chain([window]).collect()))
    }

    /// One layer for each run of distances that `cost` prices alike. It is called once for every distance up to `window`.
    ///
    /// # Errors
    /// Refuses a cost that ever decreases or has more than [`MAX_LAYERS`](Self::MAX_LAYERS) classes, and a window outside
    /// 1 byte to 1 GiB.
    pub fn from_cost<C: Ord>(mut cost: impl FnMut(u32) -> C, window: u64) -> Result<Self> {
        let window = check_window(window)?;
        let (mut sizes, mut last) = (Vec::new(), cost(1));
        for distance in 2..=window {
            let next = cost(distance);
            if next < last {
                return Err(Error::ladder("a cost function must never decrease, but this one does", distance.into()));
            } else if next > last {
                sizes.push(distance - 1);
                if sizes.len() == Self::MAX_LAYERS {
                    let fault = "the cost function has too many classes: 64 are allowed, and the 65th starts";
                    return Err(Error::ladder(fault, distance.into()));
                }
            }
            last = next;
        }
        sizes.push(window);
        Ok(Self(sizes))
    }

    /// Layers of exactly these sizes, so that one may serve several cost classes.
    ///
    /// A tree then treats all the distances that a layer adds as one class.
    ///
    /// # Errors
    /// Refuses sizes that do not ascend from at least 1 byte to at most 1 GiB, none at all, and more than
    /// [`MAX_LAYERS`](Self::MAX_LAYERS).
    pub fn from_sizes(sizes: &[u32]) -> Result<Self> {
        Error::check_range("the count of layers", sizes.len() as u64, 1, Self::MAX_LAYERS as u64)?;
        for &size in sizes {
            Error::check_range("a layer's size in bytes", size.into(), 1, MAX_SIZE)?;
        }
        match sizes.windows(2).find(|pair| pair[0] >= pair[1]) {
            Some(pair) => Err(Error::ladder("layer sizes must ascend, but these stop doing so", pair[1].into())),
            None => Ok(Self(sizes.to_vec())),
        }
    }

    /// The greatest distance of each layer.
    pub fn sizes(&self) -> &[u32] {
        &self.0
    }

    /// The window in bytes: the size of the outermost layer.
    pub fn window(&self) -> u64 {
        self.max_distance().into()
    }

    pub(crate) fn max_distance(&self) -> u32 {
        self.0[self.0.len() - 1]
    }
}

fn check_window(window: u64) -> Result<u32> {
    Error::check_range("the window in bytes", window, 1, MAX_SIZE).map(|()| window as u32)
}
