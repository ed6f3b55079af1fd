#import bevy_pbr::{
    forward_io::{Vertex, VertexOutput},
    mesh_functions::get_world_from_local,
    mesh_view_bindings::view,
    view_transformations::position_world_to_clip,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> colour: vec4<f32>;

@vertex
fn vertex(in: Vertex) -> VertexOutput {
    let centre = get_world_from_local(in.instance_index)[3];
    let corner = view.world_from_view * vec4(in.uv.x - 0.5, 0.5 - in.uv.y, 0.0, 0.0);
    var out: VertexOutput;
    out.world_position = centre + corner;
    out.position = position_world_to_clip(out.world_position.xyz);
    return out;
}

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4<f32> {
    return colour;
}
