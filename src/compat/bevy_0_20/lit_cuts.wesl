
// Follows Bevy's mesh shader, whose entry point it calls.
@vertex
fn vertex_with_cuts(in: Vertex) -> VertexOutput {
    var out = vertex(in);
    out.world_normal *= length_at_cut(in.normal);
    @if(VERTEX_TANGENTS) out.world_tangent *= vec4(vec3(length_at_cut(in.tangent.xyz)), 1.0);
    return out;
}
