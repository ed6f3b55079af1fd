// Places and colours each vertex by its entity's seat. gpu/roster.rs writes the table.

#import bevy_pbr::{
    forward_io::VertexOutput,
    mesh_bindings::mesh,
    view_transformations::position_world_to_clip,
}
#import bevy_render::maths::affine3_to_square

@group(2) @binding(15) var roster: texture_2d<f32>;

const TEXELS_IN_A_SEAT = 8u;
const SEATS_IN_A_ROW = 128u;
// Instances share these vertices, and each has its seat in its tag.
const SEAT_OF_INSTANCE = 0xffffffffu;

struct SeatedVertex {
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
    @location(8) seat: u32,
}

fn texel(seat: u32, offset: u32) -> vec4<f32> {
    let column = seat % SEATS_IN_A_ROW * TEXELS_IN_A_SEAT + offset;
    return textureLoad(roster, vec2(column, seat / SEATS_IN_A_ROW), 0);
}

@vertex
fn vertex(in: SeatedVertex) -> VertexOutput {
    var seat = in.seat;
    if seat == SEAT_OF_INSTANCE {
        seat = mesh[in.instance].tag;
    }
    let placement = affine3_to_square(mat3x4(texel(seat, 0u), texel(seat, 1u), texel(seat, 2u)));

    var out: VertexOutput;
    out.instance_index = in.instance;
    out.world_position = placement * vec4(in.position, 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.color = texel(seat, 3u);
#ifdef MESH_HAS_COLORS
    out.color *= in.color;
#endif
#ifdef VERTEX_UVS_A
    out.uv = in.first_uv;
#endif
#ifdef VERTEX_UVS_B
    out.uv_b = in.second_uv;
#endif

    // A direction of no length stays so, as in Bevy's shader.
#ifdef VERTEX_NORMALS
    if any(in.normal != vec3(0.0)) {
        let for_normals = mat3x3(texel(seat, 4u).xyz, texel(seat, 5u).xyz, texel(seat, 6u).xyz);
        out.world_normal = normalize(for_normals * in.normal);
    }
#endif
#ifdef VERTEX_TANGENTS
    if any(in.tangent != vec4(0.0)) {
        let along = (placement * vec4(in.tangent.xyz, 0.0)).xyz;
        out.world_tangent = vec4(normalize(along), in.tangent.w * texel(seat, 7u).x);
    }
#endif
    return out;
}
