
// The GPU interpolates unit normals and tangents across a triangle, which leaves them shorter inside it. A cut
// vertex needs that shorter length, so mesh/directions.rs stores it, times this factor.
const CUT_DIRECTION_SCALE = 1099511627776.0f;

// One for a vertex of the mesh itself, whose direction is nowhere near as long.
fn length_at_cut(stored: vec3<f32>) -> f32 {
    let scaled_back = length(stored / CUT_DIRECTION_SCALE);
    return select(1.0, scaled_back, scaled_back > 1.0 / 4096.0);
}
