enable primitive_index;

@fragment
fn fragment(@builtin(primitive_index) index: u32) -> @location(0) vec4<f32> {
    return vec4(fract(f32(index + 1u) * vec3(0.31, 0.57, 0.83)), 0.5);
}
