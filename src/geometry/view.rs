//! Where the scene is seen from.

use glam::{DAffine3, DVec3, Vec3};

use super::Plane;
use crate::Error;

/// All that a depth order depends on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum View {
    /// Rays leave one point. The order holds in every direction from it.
    Perspective {
        /// The camera's position.
        eye: Vec3,
    },
    /// Rays are parallel. The order holds wherever the camera stands.
    Orthographic {
        /// The way the camera looks, of any length but zero.
        direction: Vec3,
    },
}

/// A checked view, as a homogeneous point: an orthographic eye lies at infinity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Eye {
    /// The position, or the unit vector toward an eye at infinity.
    pub point: DVec3,
    /// One, or zero at infinity.
    pub weight: f64,
}

impl TryFrom<View> for Eye {
    type Error = Error;

    fn try_from(view: View) -> Result<Self, Error> {
        let (point, weight) = match view {
            View::Perspective { eye } => (eye.as_dvec3(), 1.0),
            View::Orthographic { direction } => (-direction.as_dvec3(), 0.0),
        };
        Self::new(point, weight)
    }
}

impl Eye {
    pub(crate) fn new(mut point: DVec3, weight: f64) -> Result<Self, Error> {
        if !point.is_finite() {
            return Err(Error::NonFiniteView);
        }
        if weight == 0.0 {
            point = point.try_normalize().ok_or(Error::ZeroDirection)?;
        }
        Ok(Self { point, weight })
    }

    pub(crate) fn is_perspective(&self) -> bool {
        self.weight != 0.0
    }

    /// Positive in front of the plane and negative behind it.
    #[inline]
    pub(crate) fn height_above(&self, plane: &Plane) -> f64 {
        plane.normal.dot(self.point) - plane.offset * self.weight
    }

    /// A vector from `point` toward the eye.
    #[inline]
    pub(crate) fn seen_from(&self, point: DVec3) -> DVec3 {
        self.point - point * self.weight
    }

    /// The same eye in a frame that is known to be invertible.
    pub(crate) fn seen_in(&self, frame: &DAffine3) -> Self {
        self.moved(frame).unwrap_or(*self)
    }

    /// The same eye in another frame. `None` if that flattens its direction away.
    pub(crate) fn moved(&self, frame: &DAffine3) -> Option<Self> {
        let point = frame.matrix3 * self.point + frame.translation * self.weight;
        Self::new(point, self.weight).ok()
    }
}
