//! Meshes, the objects that place them and a camera, advanced a frame at a time.
//!
//! A smooth orbit flatters whatever depends on earlier frames, so there is also played motion:
//! frames last 13 to 21 ms at random, things move in Bevy's fixed steps of 1/64 s, and the camera
//! takes a new velocity every 0.1 to 0.4 s. It is seeded, so every run sees the same frames.

use std::time::Duration;

use fastrand::Rng;
use glam::{Affine3A, Mat4, Quat, Vec3};

use super::{
    camera::{FIELD_OF_VIEW, NEAR, Orbit, OrbitCamera},
    mesh::MeshData,
    path::between,
};

/// Seconds in a frame of smooth motion.
pub const STEP: f32 = 1.0 / 60.0;
/// Seconds in a step of played motion.
const FIXED_STEP: f64 = 1.0 / 64.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Playback {
    /// Even frames, in each of which things move and the camera circles by half a degree.
    Smooth,
    Played,
}

#[derive(Clone, Copy)]
pub struct Object {
    pub mesh: usize,
    pub transform: Affine3A,
    pub culls_back_faces: bool,
    /// It has `NoDepthCut`.
    pub is_left_to_bevy: bool,
    /// Grows when the object is despawned, and a new one with a new mesh asset takes its place.
    pub generation: u32,
}

impl Object {
    pub fn of(mesh: usize) -> Self {
        Self::placed(mesh, Affine3A::IDENTITY)
    }

    pub fn placed(mesh: usize, transform: Affine3A) -> Self {
        Self {
            mesh,
            transform,
            culls_back_faces: false,
            is_left_to_bevy: false,
            generation: 0,
        }
    }
}

/// What a script is given to bring up to date.
pub struct Frame<'a> {
    pub meshes: &'a mut [MeshData],
    pub objects: &'a mut [Object],
    /// The time of the last step.
    pub seconds: f32,
    /// How much `seconds` has grown since the last frame.
    pub delta: f32,
    pub camera_rotation: Quat,
}

/// Moves a range of the objects, and edits a range of the meshes.
struct Script {
    update: Box<dyn FnMut(Frame) + Send + Sync>,
    meshes: std::ops::Range<usize>,
    objects: std::ops::Range<usize>,
    /// If so it also runs in frames without a step, since the camera may have turned.
    faces_camera: bool,
}

/// The number of meshes and objects never changes, nor which mesh an object places.
pub struct Motion {
    pub meshes: Vec<MeshData>,
    pub objects: Vec<Object>,
    scripts: Vec<Script>,
    camera: OrbitCamera,
    playback: Playback,
    /// For the lengths of played frames, and the camera's velocities.
    random: Rng,
    elapsed: f64,
    frame_seconds: f32,
    opaque_until: f32,
}

impl Motion {
    /// Plays smoothly. Runs the script once, for the first frame.
    pub fn new(
        meshes: Vec<MeshData>,
        objects: Vec<Object>,
        orbit: Orbit,
        script: impl FnMut(Frame) + Send + Sync + 'static,
    ) -> Self {
        Self::empty(orbit).with(meshes, objects, script)
    }

    /// Only the camera moves.
    pub fn still(meshes: Vec<MeshData>, objects: Vec<Object>, orbit: Orbit) -> Self {
        Self::new(meshes, objects, orbit, |_| {})
    }

    pub fn empty(orbit: Orbit) -> Self {
        Self {
            meshes: Vec::new(),
            objects: Vec::new(),
            scripts: Vec::new(),
            camera: OrbitCamera::new(orbit),
            playback: Playback::Smooth,
            random: Rng::with_seed(17),
            elapsed: 0.0,
            frame_seconds: STEP,
            opaque_until: 0.0,
        }
    }

    /// Adds objects that place the added meshes. Their script sees no others.
    pub fn with(
        mut self,
        meshes: Vec<MeshData>,
        objects: Vec<Object>,
        script: impl FnMut(Frame) + Send + Sync + 'static,
    ) -> Self {
        let (first_mesh, first_object) = (self.meshes.len(), self.objects.len());
        self.meshes.extend(meshes);
        self.objects.extend(objects.iter().map(|&object| Object {
            mesh: first_mesh + object.mesh,
            ..object
        }));
        self.scripts.push(Script {
            update: Box::new(script),
            meshes: first_mesh..self.meshes.len(),
            objects: first_object..self.objects.len(),
            faces_camera: false,
        });
        self.run_script(self.scripts.len() - 1, STEP, self.camera_rotation());
        self
    }

    /// Says that the last script turns things to the camera.
    pub fn facing_camera(mut self) -> Self {
        self.scripts.last_mut().expect("a script").faces_camera = true;
        self
    }

    pub fn culled(mut self) -> Self {
        for object in &mut self.objects {
            object.culls_back_faces = true;
        }
        self
    }

    pub fn opaque_until(self, seconds: f32) -> Self {
        Self {
            opaque_until: seconds,
            ..self
        }
    }

    pub fn with_playback(self, playback: Playback) -> Self {
        Self { playback, ..self }
    }

    pub fn advance(&mut self) {
        let delta = self.advance_time();
        self.run_scripts(delta, self.camera_rotation());
    }

    /// Advances with the sprites turned to some other camera.
    pub fn advance_facing(&mut self, camera_rotation: Quat) {
        let delta = self.advance_time();
        self.run_scripts(delta, camera_rotation);
    }

    /// The time that things have moved to.
    pub fn seconds(&self) -> f32 {
        match self.playback {
            Playback::Smooth => self.elapsed as f32,
            Playback::Played => ((self.elapsed / FIXED_STEP).floor() * FIXED_STEP) as f32,
        }
    }

    /// From the first frame to this one.
    pub fn elapsed(&self) -> Duration {
        Duration::from_secs_f64(self.elapsed)
    }

    /// From the last frame to this one.
    pub fn frame_time(&self) -> Duration {
        Duration::from_secs_f32(self.frame_seconds)
    }

    /// Whether all materials are still `Opaque`, so that there is nothing to order.
    pub fn is_opaque(&self) -> bool {
        self.seconds() < self.opaque_until
    }

    pub fn eye(&self) -> Vec3 {
        self.camera.eye()
    }

    pub fn target(&self) -> Vec3 {
        Vec3::ZERO
    }

    pub fn camera_rotation(&self) -> Quat {
        self.camera.rotation()
    }

    pub fn view_from_world(&self) -> Mat4 {
        Mat4::from_rotation_translation(self.camera_rotation(), self.eye()).inverse()
    }

    /// For a square picture.
    #[allow(deprecated, reason = "glam 0.32 lacks the new projections")]
    pub fn clip_from_world(&self) -> Mat4 {
        Mat4::perspective_infinite_reverse_rh(FIELD_OF_VIEW, 1.0, NEAR) * self.view_from_world()
    }

    /// In world space, object after object, whichever way they face.
    pub fn triangles(&self) -> Vec<[Vec3; 3]> {
        let placed = |object: &Object| {
            let transform = object.transform;
            (self.meshes[object.mesh].corners())
                .map(move |corners| corners.map(|corner| transform.transform_point3(corner)))
        };
        self.objects.iter().flat_map(placed).collect()
    }

    /// Moves the camera too. Returns how much [`Self::seconds`] has grown.
    fn advance_time(&mut self) -> f32 {
        if self.playback == Playback::Played {
            self.frame_seconds = between(&mut self.random, 0.013, 0.021);
            self.camera.steer(&mut self.random);
        }
        self.camera.advance(self.frame_seconds);
        let before = self.seconds();
        self.elapsed += f64::from(self.frame_seconds);
        self.seconds() - before
    }

    fn run_scripts(&mut self, delta: f32, camera_rotation: Quat) {
        for index in 0..self.scripts.len() {
            if delta > 0.0 || self.scripts[index].faces_camera {
                self.run_script(index, delta, camera_rotation);
            }
        }
    }

    fn run_script(&mut self, index: usize, delta: f32, camera_rotation: Quat) {
        let seconds = self.seconds();
        let script = &mut self.scripts[index];
        (script.update)(Frame {
            meshes: &mut self.meshes[script.meshes.clone()],
            objects: &mut self.objects[script.objects.clone()],
            seconds,
            delta,
            camera_rotation,
        });
    }
}
