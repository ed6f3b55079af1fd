import bevy_pbr::render::{
    forward_io::{Vertex, VertexOutput},
    mesh_functions::get_world_from_local,
    skinning::skin_model,
    view_transformations::position_world_to_clip,
};

// Wind, the height of waves, the time, and a lift along the normal.
@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> bend: vec4<f32>;

@vertex
fn vertex(in: Vertex) -> VertexOutput {
    let at = in.position;
    let wave = sin(3.0 * at.x + bend.z) * cos(2.0 * at.z - bend.z);
    let moved = at + vec3(bend.x * at.y * at.y, bend.y * wave, 0.0) + bend.w * in.normal;
    @if(SKINNED) let placing = skin_model(in.joint_indices, in.joint_weights, in.instance_index);
    @else let placing = get_world_from_local(in.instance_index);
    var out: VertexOutput;
    out.world_position = placing * vec4(moved, 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.world_normal = vec3(0.0, 1.0, 0.0);
    out.instance_index = in.instance_index;
    @if(VERTEX_COLORS) out.color = in.color;
    return out;
}
