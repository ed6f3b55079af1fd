//! Works out all that splitting needs to know about each triangle, in one pass on all threads.

use glam::DVec4;

use super::{
    coinciding::{PlaneRange, Reference},
    layer::Layer,
    quick_choice::SHEET_RATIO,
    split_input::SplitInput,
};
use crate::{
    geometry::{Face, Facing, HeightField, bounds_of},
    order::ConvexPart,
    work::{Budget, bytes_of},
};

const FACES_IN_A_TASK: usize = 512;

/// Each list has an entry for each triangle.
#[derive(Default)]
pub(super) struct FaceTable {
    pub faces: Vec<Face>,
    pub plane_ranges: Vec<PlaneRange>,
    /// False if it is off screen, without area, or culled and not of a height field.
    pub needs_order: Vec<bool>,
    pub layers: Vec<Layer>,
    /// Twice its area. Empty if no face is far larger than most.
    pub areas: Vec<f32>,
}

/// Some consecutive entries of each list.
struct Rows<'a> {
    first: usize,
    faces: &'a mut [Face],
    plane_ranges: &'a mut [PlaneRange],
    needs_order: &'a mut [bool],
    layers: &'a mut [Layer],
    areas: &'a mut [f32],
}

struct PartInfo {
    first_face: usize,
    convex: Option<ConvexPart>,
    height_field: Option<HeightField>,
}

impl FaceTable {
    pub(super) async fn fill(&mut self, input: &SplitInput<'_>, budget: &Budget) {
        let (mut convex, mut count) = (input.convex_parts.iter().peekable(), 0);
        let mut parts = Vec::with_capacity(input.parts.len());
        for (index, part) in (0..).zip(input.parts) {
            let convex = convex.next_if(|own| own.part == index).copied();
            let convex = convex.filter(|own| !own.is_thin(part));
            let height_field = convex.is_none().then(|| part.height_field()).flatten();
            parts.push(PartInfo {
                first_face: count,
                convex,
                height_field,
            });
            count += part.triangle_count();
        }
        self.faces.resize(count, Face::new(0, Default::default()));
        self.plane_ranges.resize(count, PlaneRange::NONE);
        self.needs_order.resize(count, false);
        self.layers.resize(count, Layer::NONE);
        self.areas.resize(count, 0.0);
        let mut rest = Rows {
            first: 0,
            faces: &mut self.faces,
            plane_ranges: &mut self.plane_ranges,
            needs_order: &mut self.needs_order,
            layers: &mut self.layers,
            areas: &mut self.areas,
        };
        let mut tasks: Vec<_> = std::iter::from_fn(|| rest.take(FACES_IN_A_TASK)).collect();
        let reference = Reference::new(bounds_of(input.parts));
        budget
            .all(&mut tasks, |rows| rows.fill(input, &parts, &reference))
            .await;

        // The bits of a positive number sort as it does.
        let largest = self
            .areas
            .iter()
            .map(|area| area.to_bits())
            .max()
            .map_or(0.0, f32::from_bits);
        let small = self
            .areas
            .iter()
            .filter(|&&area| SHEET_RATIO * area < largest);
        if 2 * small.count() < count {
            self.areas.clear();
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.faces)
            + bytes_of(&self.plane_ranges)
            + bytes_of(&self.needs_order)
            + bytes_of(&self.layers)
            + bytes_of(&self.areas)
    }
}

impl Rows<'_> {
    /// Splits off at most `count`, and at least one.
    fn take(&mut self, count: usize) -> Option<Self> {
        let count = Some(count.min(self.faces.len())).filter(|&count| count > 0)?;
        self.first += count;
        Some(Self {
            first: self.first - count,
            faces: self.faces.split_off_mut(..count)?,
            plane_ranges: self.plane_ranges.split_off_mut(..count)?,
            needs_order: self.needs_order.split_off_mut(..count)?,
            layers: self.layers.split_off_mut(..count)?,
            areas: self.areas.split_off_mut(..count)?,
        })
    }

    fn fill(&mut self, input: &SplitInput, parts: &[PartInfo], reference: &Reference) {
        let mut number = parts.partition_point(|own| own.first_face <= self.first) - 1;
        for (at, index) in (self.first..).take(self.faces.len()).enumerate() {
            while parts
                .get(number + 1)
                .is_some_and(|next| next.first_face <= index)
            {
                number += 1;
            }
            let (part, info) = (&input.parts[number], &parts[number]);
            let triangle = index - info.first_face;
            self.faces[at] = part.face(triangle, index as u32);
            let face = &self.faces[at];
            let faces_eye = input.eye.height_above(&face.plane) > 0.0;
            self.layers[at] = match (info.convex, &info.height_field) {
                (Some(own), _) => {
                    Layer::of_convex(number, faces_eye == (own.is_inside_out == face.mirrored))
                }
                (_, Some(field)) if field.contains(part.shape.corners(triangle)) => {
                    Layer::of_height_field(number, faces_eye)
                }
                _ => Layer::NONE,
            };
            // The culled faces of a height field show where its others may hide each other.
            let is_culled = part.culled == Some(Facing::Front.flipped_if(!faces_eye))
                && info.height_field.is_none();
            let is_outside = |plane: &DVec4| {
                face.corners
                    .iter()
                    .all(|corner| plane.dot(corner.extend(1.0)) < 0.0)
            };
            let is_on_screen = input
                .frustum
                .is_none_or(|planes| !planes.iter().any(is_outside));
            let double_area = face.area_vector().dot(face.plane.normal).abs();
            self.areas[at] = double_area as f32;
            self.needs_order[at] = face.has_area() && !is_culled && is_on_screen;
            // Faces that tie must be flattened together, even within one layer.
            let has_ties = info.convex.is_some_and(|own| own.has_ties);
            let layer = if has_ties {
                Layer::NONE
            } else {
                self.layers[at]
            };
            self.plane_ranges[at] = match self.needs_order[at] {
                true => PlaneRange::new(face, double_area, layer, reference),
                false => PlaneRange::NONE,
            };
        }
    }
}
