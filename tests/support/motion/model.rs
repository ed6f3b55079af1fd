//! A public model's parts, posed on the CPU by its longest clip.

use glam::{Affine3A, Mat4, Quat, Vec3, Vec4};
use gltf::{
    animation::{Property, util::ReadOutputs},
    material::AlphaMode,
};

use super::{super::models, procedural::mesh::MeshData};

#[derive(Clone, Copy)]
struct Node {
    parent: Option<usize>,
    translation: Vec3,
    rotation: Quat,
    scale: Vec3,
}

/// Keys of one property of one node, between which it changes linearly.
struct Channel {
    node: usize,
    property: Property,
    times: Vec<f32>,
    values: Vec<Vec4>,
}

/// Each node's place in the model, at one moment.
pub struct Pose(Vec<Mat4>);

/// A placed primitive.
pub struct Part {
    pub rest: MeshData,
    pub is_blended: bool,
    pub is_double_sided: bool,
    node: usize,
    skin: Option<Skin>,
}

struct Skin {
    /// Each joint's node and inverse bind matrix.
    joints: Vec<(usize, Mat4)>,
    /// Each vertex's joints and their weights.
    influences: Vec<([u16; 4], [f32; 4])>,
}

pub struct Model {
    nodes: Vec<Node>,
    pub parts: Vec<Part>,
    channels: Vec<Channel>,
    /// The longest clip's place in the file.
    pub clip: usize,
    /// In seconds.
    pub duration: f32,
}

impl Model {
    pub fn open(name: &str) -> Self {
        let file = models::open(name);
        let blob = file.blob.as_deref();
        let read_clip = |clip: gltf::Animation| -> Vec<_> {
            (clip
                .channels()
                .filter_map(|channel| Channel::read(&channel, blob)))
            .collect()
        };
        let duration = |channels: &[Channel]| {
            let ends = channels.iter().filter_map(|channel| channel.times.last());
            ends.copied().fold(0.0, f32::max)
        };
        let (clip, channels) = (file.animations().map(read_clip).enumerate())
            .max_by(|a, b| duration(&a.1).total_cmp(&duration(&b.1)))
            .unwrap_or_default();
        let mut parts = Vec::new();
        for node in file.nodes() {
            for primitive in node.mesh().iter().flat_map(gltf::Mesh::primitives) {
                parts.push(Part::read(&node, &primitive, blob));
            }
        }
        Self {
            nodes: read_nodes(&file),
            parts,
            duration: duration(&channels),
            channels,
            clip,
        }
    }

    /// The clip repeats.
    pub fn pose_at(&self, seconds: f32) -> Pose {
        let mut nodes = self.nodes.clone();
        for channel in &self.channels {
            channel.apply(seconds % self.duration, &mut nodes[channel.node]);
        }
        Pose(
            (0..nodes.len())
                .map(|at| world_from_node(&nodes, at))
                .collect(),
        )
    }

    /// A mesh for each part in the model's space, at this moment of the clip.
    pub fn posed(&self, seconds: f32) -> Vec<MeshData> {
        let pose = self.pose_at(seconds);
        let posed = |part: &Part| {
            let mut mesh = part.rest.clone();
            let transform = part.apply(&pose, &mut mesh);
            for (position, normal) in mesh.positions.iter_mut().zip(&mut mesh.normals) {
                *position = transform.transform_point3(*position);
                *normal = transform.transform_vector3(*normal).normalize_or_zero();
            }
            mesh
        };
        self.parts.iter().map(posed).collect()
    }

    /// Centres the model, and scales it to stay about within this radius throughout its clip.
    pub fn fitted(&self, radius: f32) -> Affine3A {
        let poses = (0..8).flat_map(|step| self.posed(self.duration * step as f32 / 8.0));
        let points: Vec<Vec3> = poses.flat_map(|mesh| mesh.positions).collect();
        let centre = centre_of(&points);
        let reach = (points.iter().map(|point| point.distance(centre))).fold(0.0, f32::max);
        Affine3A::from_scale(Vec3::splat(radius / reach)) * Affine3A::from_translation(-centre)
    }
}

/// The middle of the points' bounds.
pub fn centre_of(points: &[Vec3]) -> Vec3 {
    let least = points.iter().copied().fold(Vec3::MAX, Vec3::min);
    least.midpoint(points.iter().copied().fold(Vec3::MIN, Vec3::max))
}

fn read_nodes(file: &gltf::Gltf) -> Vec<Node> {
    let read = |node: gltf::Node| {
        let (translation, rotation, scale) = node.transform().decomposed();
        Node {
            parent: None,
            translation: translation.into(),
            rotation: Quat::from_array(rotation),
            scale: scale.into(),
        }
    };
    let mut nodes: Vec<_> = file.nodes().map(read).collect();
    for parent in file.nodes() {
        for child in parent.children() {
            nodes[child.index()].parent = Some(parent.index());
        }
    }
    nodes
}

fn world_from_node(nodes: &[Node], at: usize) -> Mat4 {
    let node = nodes[at];
    let own = Mat4::from_scale_rotation_translation(node.scale, node.rotation, node.translation);
    (node.parent).map_or(own, |parent| world_from_node(nodes, parent) * own)
}

impl Channel {
    fn read(channel: &gltf::animation::Channel, blob: Option<&[u8]>) -> Option<Self> {
        let reader = channel.reader(|_| blob);
        let values = match reader.read_outputs()? {
            ReadOutputs::Translations(values) | ReadOutputs::Scales(values) => {
                values.map(|value| Vec3::from(value).extend(0.0)).collect()
            }
            ReadOutputs::Rotations(values) => values.into_f32().map(Vec4::from).collect(),
            ReadOutputs::MorphTargetWeights(_) => return None,
        };
        Some(Self {
            node: channel.target().node().index(),
            property: channel.target().property(),
            times: reader.read_inputs()?.collect(),
            values,
        })
    }

    fn apply(&self, seconds: f32, node: &mut Node) {
        let passed = self.times.partition_point(|&time| time <= seconds);
        let (before, after) = (passed.saturating_sub(1), passed.min(self.times.len() - 1));
        let share = if before == after {
            0.0
        } else {
            (seconds - self.times[before]) / (self.times[after] - self.times[before])
        };
        let (from, to) = (self.values[before], self.values[after]);
        match self.property {
            Property::Translation => node.translation = from.lerp(to, share).truncate(),
            Property::Scale => node.scale = from.lerp(to, share).truncate(),
            Property::Rotation => {
                node.rotation = Quat::from_vec4(from).slerp(Quat::from_vec4(to), share);
            }
            Property::MorphTargetWeights => {}
        }
    }
}

impl Part {
    fn read(node: &gltf::Node, primitive: &gltf::Primitive, blob: Option<&[u8]>) -> Self {
        let reader = primitive.reader(|_| blob);
        let positions = reader.read_positions().expect("a primitive has positions");
        let count = positions.len();
        let indices: Vec<u32> = match reader.read_indices() {
            Some(indices) => indices.into_u32().collect(),
            None => (0..count as u32).collect(),
        };
        let mut rest = MeshData {
            positions: positions.map(Vec3::from).collect(),
            triangles: indices.as_chunks().0.to_vec(),
            is_skinned: node.skin().is_some(),
            ..MeshData::default()
        };
        match reader.read_normals() {
            Some(normals) => rest.normals = normals.map(Vec3::from).collect(),
            None => rest.compute_normals(),
        }
        let read_skin = |skin: gltf::Skin| {
            let binds = skin.reader(|_| blob).read_inverse_bind_matrices();
            let joints = skin.joints().zip(binds.expect("a skin has bind matrices"));
            let chosen = reader.read_joints(0).expect("a skinned part has joints");
            let weights = reader.read_weights(0).expect("a skinned part has weights");
            Skin {
                joints: joints
                    .map(|(joint, bind)| (joint.index(), Mat4::from_cols_array_2d(&bind)))
                    .collect(),
                influences: chosen.into_u16().zip(weights.into_f32()).collect(),
            }
        };
        Self {
            rest,
            is_blended: primitive.material().alpha_mode() == AlphaMode::Blend,
            is_double_sided: primitive.material().double_sided(),
            node: node.index(),
            skin: node.skin().map(read_skin),
        }
    }

    /// Skins a copy of [`Self::rest`], if there is a skin. Returns what places it in the model.
    pub fn apply(&self, Pose(nodes): &Pose, mesh: &mut MeshData) -> Affine3A {
        let Some(skin) = &self.skin else {
            return Affine3A::from_mat4(nodes[self.node]);
        };
        let joints: Vec<Mat4> = (skin.joints.iter())
            .map(|&(node, bind)| nodes[node] * bind)
            .collect();
        for (at, (chosen, weights)) in skin.influences.iter().enumerate() {
            let blend: Mat4 = (chosen.iter().zip(weights))
                .map(|(&joint, &weight)| joints[usize::from(joint)] * weight)
                .sum();
            mesh.positions[at] = blend.transform_point3(self.rest.positions[at]);
            mesh.normals[at] = (blend.transform_vector3(self.rest.normals[at])).normalize_or_zero();
        }
        mesh.version += 1;
        Affine3A::IDENTITY
    }
}
