//! Converts a Bevy camera to the view and the matrices that sorting needs.

use bevy::{math::DVec4, prelude::*, render::view::ExtractedView};

use crate::View;

/// The eye is the one point that a projection sends to (0, 0, z, 0), which makes this right for
/// oblique and custom projections too.
pub fn view_of(camera: &ExtractedView) -> View {
    // Staying in view space for as long as possible makes the result exactly the same for every
    // rotation of a perspective camera, and every pan and zoom of an orthographic one.
    let (clip_from_local, world_from_local) = match camera.clip_from_world {
        Some(clip_from_world) => (clip_from_world, Mat4::IDENTITY),
        None => (camera.clip_from_view, camera.world_from_view.to_matrix()),
    };
    let world_from_local = world_from_local.as_dmat4();
    let eye = clip_from_local.as_dmat4().inverse() * DVec4::Z;
    if eye.w == 0.0 {
        // Bevy's depth grows toward the camera.
        let direction = world_from_local.transform_vector3(-eye.xyz() / eye.length());
        View::Orthographic {
            direction: direction.as_vec3(),
        }
    } else {
        let eye = world_from_local.transform_point3(eye.xyz() / eye.w);
        View::Perspective { eye: eye.as_vec3() }
    }
}

pub fn clip_from_world(camera: &ExtractedView) -> Mat4 {
    let view_from_world = || Mat4::from(camera.world_from_view.affine().inverse());
    (camera.clip_from_world).unwrap_or_else(|| camera.clip_from_view * view_from_world())
}

/// Whether what runs anticlockwise as seen from the eye runs clockwise on screen.
pub fn is_mirrored(clip_from_world: &Mat4, view: View) -> bool {
    let [right, up, _, ahead] = [0, 1, 2, 3].map(|row| clip_from_world.row(row).xyz().as_dvec3());
    let ahead = match view {
        View::Orthographic { direction } => direction.as_dvec3(),
        View::Perspective { .. } => ahead,
    };
    right.cross(up).dot(ahead) > 0.0
}

/// The plane that measures depth as Bevy's transparent phase does.
pub fn depth_plane(camera: &ExtractedView) -> Vec4 {
    Mat4::from(camera.world_from_view.affine().inverse()).row(2)
}

pub fn pixels_of(camera: &ExtractedView) -> u64 {
    u64::from(camera.viewport.z) * u64::from(camera.viewport.w)
}
