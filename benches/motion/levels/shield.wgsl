#import bevy_pbr::{forward_io::VertexOutput, mesh_view_bindings::view}
#ifdef OIT_ENABLED
#import bevy_core_pipeline::oit::oit_draw
#endif

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> tint: vec4<f32>;

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    let to_eye = normalize(view.world_position - in.world_position.xyz);
    let rim = 1.0 - abs(dot(to_eye, normalize(in.world_normal)));
    let colour = vec4(tint.rgb * select(0.5, 1.0, is_front), 0.25 + 0.5 * rim * rim);
#ifdef OIT_ENABLED
    oit_draw(in.position, colour);
    discard;
#endif
    return colour;
}
