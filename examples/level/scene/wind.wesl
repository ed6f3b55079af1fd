import bevy_pbr::render::{
    forward_io::{Vertex, VertexOutput},
    mesh_functions::get_world_from_local,
    mesh_view_bindings::globals,
    view_transformations::position_world_to_clip,
};

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> wind: vec4<f32>;

// A card bends by the square of its height, in gusts that travel with the wind.
@vertex
fn vertex(in: Vertex) -> VertexOutput {
    let rest = get_world_from_local(in.instance_index) * vec4(in.position, 1.0);
    let gust = 0.4 + sin(2.4 * globals.time - 2.0 * dot(rest.xyz, wind.xyz));
    var out: VertexOutput;
    out.world_position = rest + wind * gust * in.position.y * in.position.y;
    out.position = position_world_to_clip(out.world_position.xyz);
    out.world_normal = vec3(0.0, 1.0, 0.0);
    out.uv = in.uv;
    out.instance_index = in.instance_index;
    return out;
}
