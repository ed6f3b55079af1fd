import bevy_pbr::render::{mesh_functions::get_world_from_local, view_transformations::position_world_to_clip};

@group(constants::MATERIAL_BIND_GROUP) @binding(0) var<uniform> colour: vec4<f32>;

@vertex
fn vertex(
    @builtin(instance_index) instance: u32,
    @builtin(vertex_index) index: u32,
    @location(0) position: vec3<f32>,
) -> @builtin(position) vec4<f32> {
    let corner = index % 4u;
    let offset = vec2(f32(corner == 0u || corner == 3u), f32(corner < 2u)) - 0.5;
    return position_world_to_clip((get_world_from_local(instance) * vec4(position + vec3(offset, 0.0), 1.0)).xyz);
}

@fragment
fn fragment() -> @location(0) vec4<f32> {
    return colour;
}
