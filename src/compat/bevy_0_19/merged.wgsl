// The vertex stage of merged pipelines. render/shaders/instance_table.wgsl is appended to it.

#import bevy_pbr::{
    forward_io::VertexOutput,
    mesh_bindings::mesh,
    view_transformations::position_world_to_clip,
}
#import bevy_render::maths::affine3_to_square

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

@vertex
fn vertex(in: MergedVertex) -> VertexOutput {
    let entry = entry_of(in.table_index, in.instance);
    var out: VertexOutput;
    out.instance_index = in.instance;
    out.world_position = world_from_mesh(entry) * vec4(in.position, 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.color = base_color(entry);
#ifdef MESH_HAS_COLORS
    out.color *= in.color;
#endif
#ifdef VERTEX_UVS_A
    out.uv = in.first_uv;
#endif
#ifdef VERTEX_UVS_B
    out.uv_b = in.second_uv;
#endif
#ifdef VERTEX_NORMALS
    out.world_normal = normal_to_world(entry, in.normal);
#endif
#ifdef VERTEX_TANGENTS
    out.world_tangent = tangent_to_world(entry, in.tangent);
#endif
    return out;
}
