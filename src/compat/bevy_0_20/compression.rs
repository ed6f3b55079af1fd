//! Decodes compressed vertex attributes, and changes a pipeline to read the decoded ones.
//!
//! A cut vertex needs more than 16 bits to stay on its triangle, and encoded normals cannot be
//! interpolated. So the plugin draws a compressed mesh from plain floats.

use std::borrow::Cow;

use bevy::{
    mesh::{
        MeshAttributeCompressionFlags as Flags, MeshVertexAttribute, VertexAttributeValues,
        VertexFormat, octahedral_decode_signed, octahedral_decode_tangent,
    },
    prelude::*,
    render::render_resource::RenderPipelineDescriptor,
    shader::ShaderDefVal,
};

use crate::compat::plain_positions;

/// What Bevy's vertex shader reads at locations 0 to 4, and the definition that has it decode each.
const COMPRESSIBLE: [(MeshVertexAttribute, &str); 5] = [
    (Mesh::ATTRIBUTE_POSITION, "VERTEX_POSITIONS_COMPRESSED"),
    (Mesh::ATTRIBUTE_NORMAL, "VERTEX_NORMALS_COMPRESSED"),
    (Mesh::ATTRIBUTE_UV_0, "VERTEX_UVS_A_COMPRESSED"),
    (Mesh::ATTRIBUTE_UV_1, "VERTEX_UVS_B_COMPRESSED"),
    (Mesh::ATTRIBUTE_TANGENT, "VERTEX_TANGENTS_COMPRESSED"),
];
const JOINT_WEIGHT_LOCATION: u32 = 7;

/// `None` if the mesh has no positions that can be read.
pub fn positions(mesh: &Mesh) -> Option<Cow<'_, [Vec3]>> {
    (plain_positions(mesh).map(Cow::Borrowed)).or_else(|| decode_positions(mesh).map(Cow::Owned))
}

/// The mesh with plain attributes. `None` if it has no compressed ones.
pub fn decompressed_mesh(mesh: &Mesh) -> Option<Mesh> {
    let mut plain = None;
    let mut replace = |attribute: MeshVertexAttribute, values: Option<VertexAttributeValues>| {
        if let Some(values) = values {
            (plain.get_or_insert_with(|| mesh.clone())).insert_attribute(attribute, values);
        }
    };
    replace(
        Mesh::ATTRIBUTE_POSITION,
        decode_positions(mesh).map(Into::into),
    );
    let normals = decode(
        mesh,
        Mesh::ATTRIBUTE_NORMAL,
        Flags::COMPRESS_NORMAL,
        |encoded| octahedral_decode_signed(encoded.xy()),
    );
    replace(Mesh::ATTRIBUTE_NORMAL, normals.map(Into::into));
    let tangents = decode(
        mesh,
        Mesh::ATTRIBUTE_TANGENT,
        Flags::COMPRESS_TANGENT,
        |encoded| Vec4::from(octahedral_decode_tangent(encoded.xy())),
    );
    replace(Mesh::ATTRIBUTE_TANGENT, tangents.map(Into::into));
    let channels = [
        (Mesh::ATTRIBUTE_UV_0, Flags::COMPRESS_UV0),
        (Mesh::ATTRIBUTE_UV_1, Flags::COMPRESS_UV1),
    ];
    for ((channel, flag), range) in channels.into_iter().zip(mesh.final_uv_ranges) {
        let (min, max) = range.map_or((Vec2::ZERO, Vec2::ONE), |range| (range.min, range.max));
        let uvs = decode(mesh, channel, flag, |encoded| {
            min + (max - min) * encoded.xy()
        });
        replace(channel, uvs.map(Into::into));
    }
    // The GPU widens quantized weights by itself, but posing on the CPU needs floats.
    if mesh.contains_attribute(Mesh::ATTRIBUTE_JOINT_INDEX) {
        let weights = mesh.attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT).and_then(widen);
        replace(Mesh::ATTRIBUTE_JOINT_WEIGHT, weights.map(Into::into));
    }
    plain
}

/// A pipeline with Bevy's vertex shader, changed to read a [`decompressed_mesh`]. `None` if it is
/// not for a compressed one.
pub fn decompressed_pipeline(
    compressed: &RenderPipelineDescriptor,
) -> Option<RenderPipelineDescriptor> {
    let is = |def: &ShaderDefVal, wanted: &str| matches!(def, ShaderDefVal::Bool(name, true) if name == wanted);
    let plain_format = |location: u32| match COMPRESSIBLE.get(location as usize) {
        Some((attribute, name)) => (compressed.vertex.shader_defs.iter())
            .any(|def| is(def, name))
            .then_some(attribute.format),
        None => (location == JOINT_WEIGHT_LOCATION).then_some(VertexFormat::Float32x4),
    };

    // Attributes are packed without gaps, so each moves by the growth of those before it.
    let mut vertices = compressed.vertex.buffers.first()?.clone();
    vertices
        .attributes
        .sort_by_key(|attribute| attribute.offset);
    let mut growth = 0;
    for attribute in &mut vertices.attributes {
        let format = plain_format(attribute.shader_location).unwrap_or(attribute.format);
        attribute.offset += growth;
        growth += format.size().saturating_sub(attribute.format.size());
        attribute.format = format;
    }
    if growth == 0 {
        return None;
    }
    vertices.array_stride += growth;

    let mut plain = compressed.clone();
    plain.vertex.buffers[0] = vertices;
    let fragment_stage = plain
        .fragment
        .iter_mut()
        .map(|stage| &mut stage.shader_defs);
    for shader_defs in fragment_stage.chain([&mut plain.vertex.shader_defs]) {
        shader_defs.retain(|def| !COMPRESSIBLE.iter().any(|(_, name)| is(def, name)));
    }
    Some(plain)
}

/// Also `None` if the box is gone. Bevy drops it from a `RENDER_WORLD`-only mesh, and draws nothing.
fn decode_positions(mesh: &Mesh) -> Option<Vec<Vec3>> {
    let bounds = mesh.final_aabb?;
    let (centre, half_size) = (
        (bounds.min + bounds.max) / 2.0,
        (bounds.max - bounds.min) / 2.0,
    );
    decode(
        mesh,
        Mesh::ATTRIBUTE_POSITION,
        Flags::COMPRESS_POSITION,
        |encoded| Vec3::from(centre) + Vec3::from(half_size) * encoded.xyz(),
    )
}

/// `None` unless the mesh has the attribute, and has it compressed.
fn decode<T>(
    mesh: &Mesh,
    attribute: MeshVertexAttribute,
    flag: Flags,
    decode_one: impl Fn(Vec4) -> T,
) -> Option<Vec<T>> {
    let encoded = widen(mesh.try_attribute(attribute).ok()?)?;
    let layout = mesh.get_mesh_vertex_buffer_layout(&mut default());
    (layout.0.get_attribute_compression().contains(flag))
        .then(|| encoded.into_iter().map(decode_one).collect())
}

/// The numbers that a shader gets from values of 8 or 16 bits. `None` for any other format.
fn widen(values: &VertexAttributeValues) -> Option<Vec<Vec4>> {
    fn scaled<T: Copy + Into<f32>, const N: usize>(values: &[[T; N]], one: T) -> Vec<Vec4> {
        let fraction = |&value: &T| (value.into() / one.into()).max(-1.0);
        let vector = |value: &[T; N]| std::array::from_fn(|at| value.get(at).map_or(0.0, fraction));
        values.iter().map(vector).map(Vec4::from_array).collect()
    }
    Some(match values {
        VertexAttributeValues::Snorm8x4(values) => scaled(values, i8::MAX),
        VertexAttributeValues::Unorm8x4(values) => scaled(values, u8::MAX),
        VertexAttributeValues::Snorm16x2(values) => scaled(values, i16::MAX),
        VertexAttributeValues::Snorm16x4(values) => scaled(values, i16::MAX),
        VertexAttributeValues::Unorm16x2(values) => scaled(values, u16::MAX),
        VertexAttributeValues::Unorm16x4(values) => scaled(values, u16::MAX),
        VertexAttributeValues::Float16x4(values) => scaled(values, half::f16::ONE),
        _ => return None,
    })
}
