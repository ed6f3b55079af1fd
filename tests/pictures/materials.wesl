import bevy_pbr::render::{
    forward_io::{Vertex, VertexOutput},
    mesh_functions::get_world_from_local,
    view_transformations::position_world_to_clip,
};

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> colour: vec4<f32>;
@group(constants::MATERIAL_BIND_GROUP) @binding(101) var<uniform> lift: vec4<f32>;

@vertex
fn vertex(in: Vertex) -> VertexOutput {
    var out: VertexOutput;
    out.world_position = get_world_from_local(in.instance_index) * vec4(in.position + lift.xyz, 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    return out;
}

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4<f32> {
    return colour;
}
