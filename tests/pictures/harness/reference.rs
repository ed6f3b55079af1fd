//! The picture that a camera should draw, found by casting a ray through every pixel.
//!
//! It sorts the hits of each ray on their own, and shares no code with the crate.

use std::f64::consts::TAU;

use bevy::math::{DMat4, DVec2, DVec3, DVec4};
use bevy::prelude::*;
use bevy::render::render_resource::Face;
use image::Rgb;

use super::picture::{BACKGROUND, alike};
use super::surfaces::{self, Surface};
use super::{Comparison, Picture};

/// The side, in pixels, of the squares in which surfaces are listed.
const TILE: u32 = 4;

/// Surfaces this close, relative to their coordinates, are at the same depth.
const TIE: f64 = 4.0 * f32::EPSILON as f64;

/// A pixel may also have the colour of a ray that passes this many pixels from its centre.
const EDGE_SLACK: f64 = 0.02;

/// The scene as one camera sees it.
pub struct Reference {
    surfaces: Vec<Surface>,
    /// The corners of each surface as the rasteriser has them. They decide only which rays hit.
    outlines: Vec<[DVec3; 3]>,
    clip_from_world: DMat4,
    world_from_clip: DMat4,
    viewport: URect,
    /// For each tile of the viewport, row by row, the surfaces that may reach into it.
    tiles: Vec<Vec<usize>>,
}

struct Hit {
    surface: usize,
    distance: f64,
    /// How far along the ray another hit can be and still tie with this one.
    tie_reach: f64,
    faces_eye: bool,
    colour: DVec4,
}

impl Reference {
    /// Takes the scene as the last frame left it.
    pub fn new(world: &mut World, camera: Entity) -> Self {
        let surfaces = surfaces::seen_by(camera, world);
        let pose = world.get::<GlobalTransform>(camera).expect("a camera");
        let lens = world.get::<Camera>(camera).expect("a camera");
        let clip_from_world =
            lens.clip_from_view().as_dmat4() * pose.to_matrix().as_dmat4().inverse();
        let mut reference = Self {
            outlines: surfaces.iter().map(|surface| surface.corners).collect(),
            surfaces,
            clip_from_world,
            world_from_clip: clip_from_world.inverse(),
            viewport: lens
                .physical_viewport_rect()
                .expect("a camera that has drawn"),
            tiles: Vec::new(),
        };
        reference.tiles = reference.list_surfaces_by_tile();
        reference
    }

    /// Compares the camera's viewport in `drawn` with the rays.
    pub fn judge(&self, drawn: &Picture) -> Comparison {
        let (corner, size) = (self.viewport.min, self.viewport.size());
        let drawn = Picture::from_fn(size.x, size.y, |x, y| drawn[(corner.x + x, corner.y + y)]);
        let expected = Picture::from_fn(size.x, size.y, |x, y| self.colour_at(centre(x, y)));
        Comparison::new(&drawn, &expected).excuse(|x, y, colour| self.allows(x, y, colour))
    }

    /// Whether a ray through or just beside the centre of a pixel of the viewport has `colour`.
    pub fn allows(&self, x: u32, y: u32, colour: Rgb<u8>) -> bool {
        let ring = (0..12).map(|step| DVec2::from_angle(TAU * f64::from(step) / 12.0) * EDGE_SLACK);
        let mut offsets = std::iter::once(DVec2::ZERO).chain(ring);
        offsets.any(|offset| alike(colour, self.colour_at(centre(x, y) + offset)))
    }

    /// Moves the outlines to a grid on the screen, as a rasteriser does.
    pub fn snap_outlines(&mut self, steps_per_pixel: f64) {
        let steps = self.viewport.size().as_dvec2() / 2.0 * steps_per_pixel;
        for corner in self.outlines.as_flattened_mut() {
            let clip = self.clip_from_world * corner.extend(1.0);
            if clip.w > 0.0 {
                let shift = (clip.xy() / clip.w * steps).round() / steps * clip.w - clip.xy();
                *corner += (self.world_from_clip * shift.extend(0.0).extend(0.0)).xyz();
            }
        }
        self.tiles = self.list_surfaces_by_tile();
    }

    fn tile_counts(&self) -> UVec2 {
        self.viewport.size().map(|pixels| pixels.div_ceil(TILE))
    }

    fn tile_at(&self, point: DVec2) -> UVec2 {
        (point.as_uvec2() / TILE).min(self.tile_counts() - 1)
    }

    fn list_surfaces_by_tile(&self) -> Vec<Vec<usize>> {
        let counts = self.tile_counts();
        let mut tiles = vec![Vec::new(); counts.element_product() as usize];
        for (index, outline) in self.outlines.iter().enumerate() {
            let Some(bounds) = self.screen_bounds(outline) else {
                continue;
            };
            let [first, last] = bounds.map(|point| self.tile_at(point));
            for y in first.y..=last.y {
                for x in first.x..=last.x {
                    tiles[(y * counts.x + x) as usize].push(index);
                }
            }
        }
        tiles
    }

    /// `None` for what lies wholly behind the eye or beside the viewport.
    fn screen_bounds(&self, outline: &[DVec3; 3]) -> Option<[DVec2; 2]> {
        let size = self.viewport.size().as_dvec2();
        let clip = outline.map(|p| self.clip_from_world * p.extend(1.0));
        if clip.iter().any(|corner| corner.w <= 0.0) {
            // What reaches behind the eye has no bounded projection.
            return (clip.iter().any(|corner| corner.w > 0.0)).then_some([DVec2::ZERO, size]);
        }
        let [a, b, c] = clip.map(|p| (DVec2::new(p.x, -p.y) / p.w + 1.0) * size / 2.0);
        let (least, most) = (a.min(b).min(c), a.max(b).max(c));
        (least.cmple(size).all() && most.cmpge(DVec2::ZERO).all()).then_some([least, most])
    }

    fn colour_at(&self, point: DVec2) -> Rgb<u8> {
        let hits = self.hits_back_to_front(point);
        if hits.is_empty() {
            return BACKGROUND;
        }
        let [red, green, blue] = BACKGROUND.0;
        let background = Color::srgb_u8(red, green, blue).to_linear().to_vec3();
        let light = hits.iter().fold(background.as_dvec3(), |behind, hit| {
            blend(self.surfaces[hit.surface].alpha_mode, hit.colour, behind)
        });
        Rgb(Srgba::from(LinearRgba::from_vec3(light.as_vec3())).to_u8_array_no_alpha())
    }

    fn hits_back_to_front(&self, point: DVec2) -> Vec<Hit> {
        let ndc = (2.0 * point / self.viewport.size().as_dvec2() - 1.0) * DVec2::new(1.0, -1.0);
        // Bevy's depth is 1 on the near plane and falls with distance.
        let origin = self.world_from_clip.project_point3(ndc.extend(1.0));
        let direction = (self.world_from_clip.project_point3(ndc.extend(0.5)) - origin).normalize();
        let tile = self.tile_at(point);
        let mut hits: Vec<Hit> = self.tiles[(tile.y * self.tile_counts().x + tile.x) as usize]
            .iter()
            .filter_map(|&surface| self.intersect(surface, origin, direction))
            .collect();
        hits.sort_by(|a, b| b.distance.total_cmp(&a.distance));

        // Two sheets that meet at a rim come as close beside it, but they have a true order there.
        let tied = |a: &Hit, b: &Hit| {
            let [first, second] = [a, b].map(|hit| &self.surfaces[hit.surface]);
            a.distance - b.distance <= a.tie_reach.min(b.tie_reach)
                && (lies_in(first, second) || lies_in(second, first))
        };
        let bias = |hit: &Hit| self.surfaces[hit.surface].depth_bias;
        for tie in hits.chunk_by_mut(tied) {
            tie.sort_by(|a, b| {
                (bias(a).total_cmp(&bias(b)))
                    .then(b.faces_eye.cmp(&a.faces_eye))
                    .then(a.surface.cmp(&b.surface))
            });
        }
        // An infinite bias outweighs any distance.
        hits.sort_by_key(|hit| match bias(hit) {
            f32::NEG_INFINITY => -1,
            f32::INFINITY => 1,
            _ => 0,
        });
        hits
    }

    fn intersect(&self, index: usize, origin: DVec3, direction: DVec3) -> Option<Hit> {
        let surface = &self.surfaces[index];
        let [a, b, c] = self.outlines[index].map(|corner| corner - origin);
        // The volume that the ray spans with an edge is the weight of the opposite corner.
        let volumes = [b.cross(c), c.cross(a), a.cross(b)].map(|n| n.dot(direction));
        let total: f64 = volumes.iter().sum();
        let weights = volumes.map(|volume| volume / total);
        if !weights.iter().all(|weight| (0.0..=1.0).contains(weight)) {
            return None;
        }
        let faces_eye = total < 0.0;
        let side = if faces_eye { Face::Front } else { Face::Back };

        let [a, b, c] = surface.corners.map(|corner| corner - origin);
        let normal = (b - a).cross(c - a).try_normalize()?;
        let cosine = normal.dot(direction);
        // A ray that hits only the outline can meet the plane far from the triangle.
        let depths = DVec3::from([a, b, c].map(|corner| corner.dot(direction)));
        let distance = (normal.dot(a) / cosine)
            .max(depths.min_element())
            .min(depths.max_element());
        let past_far_plane = self
            .clip_from_world
            .project_point3(origin + distance * direction)
            .z
            < 0.0;
        if surface.cull_mode == Some(side) || distance < 0.0 || past_far_plane {
            return None;
        }
        let [p, q, r] = surface.corners.map(DVec3::abs);
        Some(Hit {
            surface: index,
            distance,
            tie_reach: TIE * p.max(q).max(r).max_element() / cosine.abs(),
            faces_eye,
            colour: surface.colour_at(weights),
        })
    }
}

/// Whether all of a triangle is in the plane of another, but for rounding.
fn lies_in(triangle: &Surface, other: &Surface) -> bool {
    let [a, b, c] = other.corners;
    let normal = (b - a).cross(c - a).normalize();
    let corners = triangle.corners.iter().chain(&other.corners);
    let reach = 4.0 * TIE * corners.fold(0.0, |most, at| at.abs().max_element().max(most));
    (triangle.corners.iter()).all(|&corner| normal.dot(corner - a).abs() <= reach)
}

/// Where a pixel is sampled. A rasteriser gives a centre that is exactly on an edge to the
/// triangle on its right, or else to the one below.
fn centre(x: u32, y: u32) -> DVec2 {
    UVec2::new(x, y).as_dvec2() + DVec2::new(0.5 + 1e-6, 0.5 + 1e-8)
}

fn blend(mode: AlphaMode, colour: DVec4, behind: DVec3) -> DVec3 {
    let (light, alpha) = (colour.truncate(), colour.w);
    let masked = |cutoff: f64| if alpha < cutoff { behind } else { light };
    let mixed = match mode {
        AlphaMode::Opaque => light,
        AlphaMode::Mask(cutoff) => masked(cutoff.into()),
        AlphaMode::AlphaToCoverage => masked(0.5),
        AlphaMode::Blend => behind.lerp(light, alpha),
        AlphaMode::Premultiplied => light + behind * (1.0 - alpha),
        AlphaMode::Add => behind + light * alpha,
        AlphaMode::Multiply => behind.lerp(behind * light, alpha),
    };
    mixed.min(DVec3::ONE)
}
