//! The procedure call standard for the Arm 64-bit architecture: "Homogeneous Aggregates" and "Parameter Passing".

use super::Way;
use super::scalars::{Scalar, Sort};

/// `None` if it may be an aggregate of vectors or of complex numbers.
pub(super) fn way(scalars: &[Scalar], size: u64) -> Option<Way> {
    if scalars.iter().all(|scalar| scalar.sort != Sort::Integer) {
        if scalars.iter().any(|scalar| scalar.sort != Sort::Float) {
            return None;
        }
        if let Some(floats) = homogeneous(scalars, size) {
            return Some(floats);
        }
    }
    Some(if size <= 16 {
        Way::General
    } else {
        Way::Address
    })
}

/// One to four floating-point numbers of one size that leave no padding. The arms of a union lie on each other.
fn homogeneous(floats: &[Scalar], total: u64) -> Option<Way> {
    let size = floats.first()?.size;
    let count = total.checked_div(size)?;
    let is_filled = |index: u64| floats.iter().any(|scalar| scalar.offset == index * size);
    if count > 4 || floats.iter().any(|scalar| scalar.size != size) || !(0..count).all(is_filled) {
        return None;
    }
    Some(Way::Floats { count, size })
}
