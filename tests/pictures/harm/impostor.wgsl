struct Shaded { @location(0) colour: vec4<f32>, @builtin(frag_depth) depth: f32 }

@fragment
fn fragment(@builtin(position) position: vec4<f32>) -> Shaded {
    return Shaded(vec4(0.9, 0.5, 0.1, 0.6), position.z * 1.5);
}
