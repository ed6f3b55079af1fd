//! Meshes, the objects that place them and a camera, stepped a frame at a time.

use glam::{Affine3A, Mat3, Quat, Vec3};

use super::mesh::MeshData;

/// Seconds of game time in a frame.
pub const STEP: f32 = 1.0 / 60.0;
/// Vertical, in radians.
pub const FIELD_OF_VIEW: f32 = 0.8;

#[derive(Clone, Copy)]
pub struct Object {
    pub mesh: usize,
    pub transform: Affine3A,
}

impl Object {
    pub fn of(mesh: usize) -> Self {
        Self {
            mesh,
            transform: Affine3A::IDENTITY,
        }
    }
}

/// A camera that circles the origin by half a degree a frame, and looks at it.
#[derive(Clone, Copy)]
pub struct Orbit {
    pub radius: f32,
    pub height: f32,
}

impl Orbit {
    /// From somewhat above the horizon, with a ball of radius `scale` filling the view.
    pub fn around(scale: f32) -> Self {
        Self {
            radius: 2.5 * scale * 0.35_f32.cos(),
            height: 2.5 * scale * 0.35_f32.sin(),
        }
    }

    fn eye(self, frame: u32) -> Vec3 {
        let degrees = (frame % 720) as f32 / 2.0;
        Quat::from_rotation_y(0.3 + degrees.to_radians()) * Vec3::new(0.0, self.height, self.radius)
    }

    fn rotation(self, frame: u32) -> Quat {
        let back = self.eye(frame).normalize();
        let right = Vec3::Y.cross(back).normalize();
        Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back))
    }
}

/// What a script is given to bring up to date.
pub struct Frame<'a> {
    pub meshes: &'a mut [MeshData],
    pub objects: &'a mut [Object],
    pub number: u32,
    pub seconds: f32,
    pub camera_rotation: Quat,
}

type Script = Box<dyn FnMut(Frame) + Send + Sync>;

/// The number of meshes and objects never changes, nor which mesh an object places.
pub struct Motion {
    pub meshes: Vec<MeshData>,
    pub objects: Vec<Object>,
    pub culls_back_faces: bool,
    orbit: Orbit,
    frame: u32,
    script: Script,
}

impl Motion {
    /// Runs the script once, for the first frame.
    pub fn new(
        meshes: Vec<MeshData>,
        objects: Vec<Object>,
        orbit: Orbit,
        script: impl FnMut(Frame) + Send + Sync + 'static,
    ) -> Self {
        let mut motion = Self {
            meshes,
            objects,
            culls_back_faces: false,
            orbit,
            frame: 0,
            script: Box::new(script),
        };
        motion.run_script(motion.camera_rotation());
        motion
    }

    pub fn culled(self) -> Self {
        Self {
            culls_back_faces: true,
            ..self
        }
    }

    pub fn advance(&mut self) {
        self.advance_facing(self.orbit.rotation(self.frame + 1));
    }

    /// Advances with the sprites turned to some other camera.
    pub fn advance_facing(&mut self, camera_rotation: Quat) {
        self.frame += 1;
        self.run_script(camera_rotation);
    }

    pub fn seconds(&self) -> f32 {
        self.frame as f32 * STEP
    }

    pub fn eye(&self) -> Vec3 {
        self.orbit.eye(self.frame)
    }

    pub fn target(&self) -> Vec3 {
        Vec3::ZERO
    }

    /// The camera looks along its own -z, with y up.
    pub fn camera_rotation(&self) -> Quat {
        self.orbit.rotation(self.frame)
    }

    /// In world space, object after object, whichever way they face.
    pub fn triangles(&self) -> Vec<[Vec3; 3]> {
        let placed = |&Object { mesh, transform }: &Object| {
            (self.meshes[mesh].corners())
                .map(move |corners| corners.map(|corner| transform.transform_point3(corner)))
        };
        self.objects.iter().flat_map(placed).collect()
    }

    fn run_script(&mut self, camera_rotation: Quat) {
        let seconds = self.seconds();
        (self.script)(Frame {
            meshes: &mut self.meshes,
            objects: &mut self.objects,
            number: self.frame,
            seconds,
            camera_rotation,
        });
    }
}
