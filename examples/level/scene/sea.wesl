import bevy_pbr::render::{
    forward_io::{Vertex, VertexOutput},
    mesh_functions::get_world_from_local,
    mesh_view_bindings::globals,
    view_transformations::position_world_to_clip,
};

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> waves: array<vec4<f32>, 3>;

@vertex
fn vertex(in: Vertex) -> VertexOutput {
    var height = 0.0;
    var slope = vec2(0.0);
    for (var index = 0; index < 3; index++) {
        let wave = waves[index];
        let phase = dot(wave.xyz, vec3(in.position.xz, globals.time));
        height += wave.w * sin(phase);
        slope += wave.w * cos(phase) * wave.xy;
    }
    var out: VertexOutput;
    out.world_position = get_world_from_local(in.instance_index) * vec4(in.position + vec3(0.0, height, 0.0), 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.world_normal = normalize(vec3(-slope.x, 1.0, -slope.y));
    out.uv = in.uv;
    // Crests are lighter than troughs.
    out.color = vec4(in.color.rgb * (1.0 + 2.6 * height) + smoothstep(0.15, 0.25, height) * vec3(14.0, 0.8, 0.3), in.color.a);
    out.instance_index = in.instance_index;
    return out;
}
