// For Bevy's `compute_mesh` example, whose assets are not in the crate. It writes a tetrahedron.

// The first and last word of the mesh's vertices, and then of its indices.
@group(0) @binding(0) var<uniform> ranges: vec4<u32>;
@group(0) @binding(1) var<storage, read_write> vertices: array<f32>;
@group(0) @binding(2) var<storage, read_write> indices: array<u32>;

@compute @workgroup_size(1)
fn main() {
    var corners = array(vec3(1.0, 1.0, 1.0), vec3(1.0, -1.0, -1.0), vec3(-1.0, 1.0, -1.0), vec3(-1.0, -1.0, 1.0));
    var faces = array(0u, 1u, 2u, 0u, 3u, 1u, 0u, 2u, 3u, 1u, 3u, 2u);
    for (var word = 0u; word < 12u; word++) {
        // A vertex is a position, a normal and texture coordinates.
        let at = ranges.x + 8u * (word / 3u) + word % 3u;
        vertices[at] = 0.7 * corners[word / 3u][word % 3u];
        vertices[at + 3u] = vertices[at];
        indices[ranges.z + word] = faces[word];
    }
}
