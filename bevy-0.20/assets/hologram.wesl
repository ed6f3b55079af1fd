import bevy_pbr::render::{forward_io::VertexOutput, mesh_view_bindings::{globals, view}};

@group(constants::MATERIAL_BIND_GROUP) @binding(0) var<uniform> tint: vec4<f32>;

// Rising bands, and a rim that is denser than the middle.
@fragment
fn fragment(surface: VertexOutput) -> @location(0) vec4<f32> {
    let to_eye = normalize(view.world_position - surface.world_position.xyz);
    let rim = 1.0 - abs(dot(to_eye, normalize(surface.world_normal)));
    let band = 0.5 + 0.5 * sin(30.0 * surface.world_position.y - 3.0 * globals.time);
    return vec4(tint.rgb, saturate(0.3 + 0.3 * band + 0.5 * rim * rim));
}
