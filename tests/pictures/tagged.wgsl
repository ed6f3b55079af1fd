#import bevy_pbr::{mesh_functions, view_transformations::position_world_to_clip}

struct Corner { @builtin(position) clip: vec4<f32>, @location(0) colour: vec4<f32> }

@vertex
fn vertex(
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    @location(1) paint: vec4<f32>,
) -> Corner {
    let world = mesh_functions::get_world_from_local(instance) * vec4(position, 1.0);
    let alpha = f32(mesh_functions::get_tag(instance)) / 10.0;
    return Corner(position_world_to_clip(world.xyz), vec4(paint.rgb, alpha));
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4<f32> { return corner.colour; }
