// The vertex stage of merged pipelines. It takes each vertex's transform and base colour from its
// entity's entry in the instance table, which gpu/instance_table.rs writes.

#import bevy_pbr::{
    forward_io::VertexOutput,
    mesh_bindings::mesh,
    view_transformations::position_world_to_clip,
}
#import bevy_render::maths::affine3_to_square

@group(2) @binding(15) var instance_table: texture_2d<f32>;

const TEXELS_PER_INSTANCE = 8u;
const INSTANCES_PER_ROW = 128u;
// Instances share these vertices, so each has its table index in the tag of its mesh uniform.
const INDEX_FROM_UNIFORM = 0xffffffffu;

struct MergedVertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
#ifdef VERTEX_NORMALS
    @location(1) normal: vec3<f32>,
#endif
#ifdef VERTEX_UVS_A
    @location(2) first_uv: vec2<f32>,
#endif
#ifdef VERTEX_UVS_B
    @location(3) second_uv: vec2<f32>,
#endif
#ifdef VERTEX_TANGENTS
    @location(4) tangent: vec4<f32>,
#endif
#ifdef MESH_HAS_COLORS
    @location(5) color: vec4<f32>,
#endif
    @location(8) table_index: u32,
}

fn texel(table_index: u32, offset: u32) -> vec4<f32> {
    let column = table_index % INSTANCES_PER_ROW * TEXELS_PER_INSTANCE + offset;
    return textureLoad(instance_table, vec2(column, table_index / INSTANCES_PER_ROW), 0);
}

@vertex
fn vertex(in: MergedVertex) -> VertexOutput {
    var table_index = in.table_index;
    if table_index == INDEX_FROM_UNIFORM {
        table_index = mesh[in.instance].tag;
    }
    let rows = mat3x4(texel(table_index, 0u), texel(table_index, 1u), texel(table_index, 2u));
    let world_from_mesh = affine3_to_square(rows);

    var out: VertexOutput;
    out.instance_index = in.instance;
    out.world_position = world_from_mesh * vec4(in.position, 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.color = texel(table_index, 3u);
#ifdef MESH_HAS_COLORS
    out.color *= in.color;
#endif
#ifdef VERTEX_UVS_A
    out.uv = in.first_uv;
#endif
#ifdef VERTEX_UVS_B
    out.uv_b = in.second_uv;
#endif

    // A direction of zero length stays zero, as in Bevy's shader.
#ifdef VERTEX_NORMALS
    if any(in.normal != vec3(0.0)) {
        let normal_matrix = mat3x3(
            texel(table_index, 4u).xyz,
            texel(table_index, 5u).xyz,
            texel(table_index, 6u).xyz,
        );
        out.world_normal = normalize(normal_matrix * in.normal);
    }
#endif
#ifdef VERTEX_TANGENTS
    if any(in.tangent != vec4(0.0)) {
        let world_tangent = (world_from_mesh * vec4(in.tangent.xyz, 0.0)).xyz;
        out.world_tangent = vec4(normalize(world_tangent), in.tangent.w * texel(table_index, 7u).x);
    }
#endif
    return out;
}
