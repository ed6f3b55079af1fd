// The start of Bevy's own. With no import, this file suits every version of Bevy.
struct View {
    clip_from_world: mat4x4<f32>,
}

@group(0) @binding(0) var<uniform> view: View;

struct VertexOutput {
    @builtin(position) clip_position: vec4<f32>,
    @location(0) rank: f32,
    @location(1) culled_side: f32,
}

@vertex
fn vertex(
    @location(0) world_position: vec3<f32>,
    @location(1) rank: f32,
    @location(2) culled_side: f32,
) -> VertexOutput {
    return VertexOutput(view.clip_from_world * vec4(world_position, 1.0), rank, culled_side);
}

@fragment
fn color_by_rank(in: VertexOutput, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    // One draw holds meshes of every cull mode.
    if in.culled_side * select(-1.0, 1.0, is_front) > 0.5 {
        discard;
    }
    // Red, green and blue peak at ranks 1, 1/2 and 0. Squaring makes the steps look even.
    let ramp = saturate(2.0 - 4.0 * abs(vec3(in.rank) - vec3(1.0, 0.5, 0.0)));
    return vec4(ramp * ramp, 1.0);
}

// White is not among the rank colours, and stands out from tinted glass.
@fragment
fn outline() -> @location(0) vec4<f32> {
    return vec4(1.0);
}
