//! What a scene is made of.

use std::sync::Arc;

use glam::{Affine3A, DAffine3};
use rustc_hash::FxHashMap;

use super::{
    assembly::{Assembly, Prepared},
    extent::Extent,
    painting::BodyId,
};
use crate::geometry::{Part, Shape};

/// What keeps changing must rest for this many frames before it is partitioned.
pub(super) const SETTLING_FRAMES: u64 = 30;
/// A transform that flattens space more than this is not inverted.
const FLATTEST: f64 = 1e-6;

#[derive(Debug, Clone)]
pub struct Body {
    pub shape: Arc<Shape>,
    /// Finite, but perhaps singular or mirrored.
    pub transform: Affine3A,
    pub depth_bias: f32,
}

impl PartialEq for Body {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shape, &other.shape)
            && (self.transform, self.depth_bias) == (other.transform, other.depth_bias)
    }
}

impl Body {
    pub(super) fn placement(&self) -> DAffine3 {
        self.transform.as_daffine3()
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.shape.triangles().len()
    }

    fn extent(&self) -> Extent {
        Extent::new(&self.shape, &self.placement(), self.depth_bias)
    }

    pub(super) fn in_world(&self) -> Part {
        Part::new(Arc::clone(&self.shape), self.placement(), self.depth_bias)
    }
}

pub(super) fn invert(transform: &DAffine3) -> Option<DAffine3> {
    let largest = |matrix: glam::DMat3| {
        let matrix = matrix.abs();
        matrix
            .x_axis
            .max(matrix.y_axis)
            .max(matrix.z_axis)
            .max_element()
    };
    let inverse = (transform.matrix3.determinant() != 0.0).then(|| transform.inverse())?;
    (inverse.is_finite() && largest(inverse.matrix3) * largest(transform.matrix3) * FLATTEST < 1.0)
        .then_some(inverse)
}

/// What takes `now` to where `parts` have their largest. `members` tells which of `now` each is.
pub(super) fn frame_of(parts: &[Part], members: &[Option<u32>], now: &[Part]) -> Option<DAffine3> {
    let pairs = (parts.iter().zip(members)).filter_map(|(part, member)| Some((part, (*member)?)));
    let (part, member) = pairs.max_by_key(|(part, _)| part.triangle_count())?;
    Some(part.transform * invert(&now[member as usize].transform)?)
}

/// A body, and what the scene has learnt about it.
pub(super) struct Slot {
    pub id: BodyId,
    /// The same, for a stroke that draws nothing else.
    pub alone: Arc<[BodyId]>,
    pub body: Body,
    pub extent: Extent,
    /// The revision of its last change.
    pub version: u64,
    pub added_at: u64,
    /// The frames in which it last changed at all, and last got another shape.
    pub changed_at: Option<u64>,
    pub reshaped_at: Option<u64>,
    /// Its last shape did not last, so this one is not likely to.
    pub is_restless: bool,
    /// Of its shape alone, shared with the other instances.
    pub assembly: Option<Arc<Assembly>>,
    pub prepared: Option<Prepared>,
}

#[derive(Default)]
pub(super) struct Bodies {
    pub slots: Vec<Slot>,
    slot_of: FxHashMap<BodyId, u32>,
    pub frame: u64,
    /// Grows with every change.
    pub revision: u64,
    /// Grows when bodies come, go, collapse, open or change their slots.
    pub layout: u64,
}

impl Bodies {
    pub(super) fn set(&mut self, id: BodyId, body: Body) {
        let index = *self.slot_of.entry(id).or_insert(self.slots.len() as u32);
        let Some(slot) = self.slots.get_mut(index as usize) else {
            (self.revision, self.layout) = (self.revision + 1, self.layout + 1);
            return self.slots.push(Slot {
                id,
                alone: [id].into(),
                extent: body.extent(),
                body,
                version: self.revision,
                added_at: self.frame,
                changed_at: None,
                reshaped_at: None,
                is_restless: false,
                assembly: None,
                prepared: None,
            });
        };
        if slot.body == body {
            return;
        }
        if !Arc::ptr_eq(&slot.body.shape, &body.shape) {
            self.layout += u64::from(slot.body.shape.is_collapsed() != body.shape.is_collapsed());
            slot.is_restless =
                self.frame < slot.reshaped_at.unwrap_or(slot.added_at) + SETTLING_FRAMES;
            (slot.reshaped_at, slot.assembly, slot.prepared) = (Some(self.frame), None, None);
        }
        self.revision += 1;
        (slot.version, slot.changed_at) = (self.revision, Some(self.frame));
        (slot.extent, slot.body) = (body.extent(), body);
    }

    pub(super) fn remove(&mut self, id: BodyId) {
        let Some(index) = self.slot_of.remove(&id) else {
            return;
        };
        self.slots.swap_remove(index as usize);
        if let Some(moved) = self.slots.get(index as usize) {
            self.slot_of.insert(moved.id, index);
        }
        (self.revision, self.layout) = (self.revision + 1, self.layout + 1);
    }

    pub(super) fn slot_of(&self, id: BodyId) -> Option<u32> {
        self.slot_of.get(&id).copied()
    }

    #[inline]
    pub(super) fn get(&self, slot: u32) -> &Slot {
        &self.slots[slot as usize]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        crate::work::bytes_of(&self.slots) + self.slot_of.capacity() * size_of::<(BodyId, u32)>()
    }
}
