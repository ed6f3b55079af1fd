// Reads the table that gpu/instance_table.rs writes. This follows the entry point in compat/.

@group(2) @binding(15) var instance_table: texture_2d<f32>;

const TEXELS_PER_INSTANCE = 8u;
const INSTANCES_PER_ROW = 128u;
// Instances share these vertices, so each has its table index in the tag of its mesh uniform.
const INDEX_FROM_UNIFORM = 0xffffffffu;

fn texel(entry: u32, offset: u32) -> vec4<f32> {
    let column = entry % INSTANCES_PER_ROW * TEXELS_PER_INSTANCE + offset;
    return textureLoad(instance_table, vec2(column, entry / INSTANCES_PER_ROW), 0);
}

fn entry_of(table_index: u32, instance: u32) -> u32 {
    if table_index == INDEX_FROM_UNIFORM {
        return mesh[instance].tag;
    }
    return table_index;
}

fn world_from_mesh(entry: u32) -> mat4x4<f32> {
    return affine3_to_square(mat3x4(texel(entry, 0u), texel(entry, 1u), texel(entry, 2u)));
}

fn base_color(entry: u32) -> vec4<f32> {
    return texel(entry, 3u);
}

// A direction of zero length stays zero, as in Bevy's shader.
fn normal_to_world(entry: u32, normal: vec3<f32>) -> vec3<f32> {
    if all(normal == vec3(0.0)) {
        return normal;
    }
    let normal_matrix = mat3x3(texel(entry, 4u).xyz, texel(entry, 5u).xyz, texel(entry, 6u).xyz);
    return normalize(normal_matrix * normal) * length_at_cut(normal);
}

fn tangent_to_world(entry: u32, tangent: vec4<f32>) -> vec4<f32> {
    if all(tangent == vec4(0.0)) {
        return tangent;
    }
    let direction = (world_from_mesh(entry) * vec4(tangent.xyz, 0.0)).xyz;
    return vec4(normalize(direction) * length_at_cut(tangent.xyz), tangent.w * texel(entry, 7u).x);
}
