//! Tells from the text of the app's shaders which are Bevy's own, and which built-in values others use.

use bevy::{
    prelude::*,
    render::Extract,
    shader::{ShaderImport, Source},
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::render::shaders::source_in_bevy;

/// The built-in values that are the same for a fragment as for its triangle, in any order.
const HARMLESS_BUILTINS: [&str; 6] = [
    "position",
    "front_facing",
    "instance_index",
    "sample_index",
    "sample_mask",
    "view_index",
];
/// What GLSL calls those that are not, apart from the index of a vertex.
const OTHER_GLSL_BUILTINS: [&str; 3] = ["gl_PrimitiveID", "gl_FragDepth", "gl_BaryCoord"];

/// What a shader and all that it imports may do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShaderTraits {
    /// Some of it is not Bevy's own, unchanged.
    pub is_custom: bool,
    pub uses_vertex_index: bool,
    /// Any other that is not known to be harmless, such as `primitive_index` or `frag_depth`.
    pub uses_other_builtin: bool,
}

impl ShaderTraits {
    fn of_custom(source: &Source) -> Self {
        if matches!(source, Source::SpirV(_)) {
            return Self {
                is_custom: true,
                uses_vertex_index: true,
                uses_other_builtin: true,
            };
        }
        let lines = source.as_str().lines();
        let code: String = (lines.flat_map(|line| line.split("//").take(1)))
            .flat_map(str::split_whitespace)
            .collect();
        let builtins =
            || (code.split("@builtin(").skip(1)).flat_map(|rest| rest.split([')', ',']).take(1));
        let is_vertex_index = |name| name == "vertex_index";
        Self {
            is_custom: true,
            uses_vertex_index: builtins().any(is_vertex_index) || code.contains("gl_VertexI"),
            uses_other_builtin: builtins()
                .any(|name| !is_vertex_index(name) && !HARMLESS_BUILTINS.contains(&name))
                || OTHER_GLSL_BUILTINS.iter().any(|name| code.contains(name)),
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            is_custom: self.is_custom || other.is_custom,
            uses_vertex_index: self.uses_vertex_index || other.uses_vertex_index,
            uses_other_builtin: self.uses_other_builtin || other.uses_other_builtin,
        }
    }
}

struct Module {
    /// Of its own text alone.
    traits: ShaderTraits,
    name: ShaderImport,
    imports: Vec<ShaderImport>,
}

#[derive(Resource, Default)]
pub struct ShaderModules {
    modules: FxHashMap<AssetId<Shader>, Module>,
    /// A shader was added, edited or removed in this frame.
    pub has_changed: bool,
}

impl ShaderModules {
    /// A shader that has not loaded yet has no traits. Nothing is drawn with it.
    pub fn traits_of(&self, shader: AssetId<Shader>) -> ShaderTraits {
        let mut waiting: Vec<&Module> = self.modules.get(&shader).into_iter().collect();
        let (mut traits, mut imported) = (ShaderTraits::default(), FxHashSet::default());
        while let Some(module) = waiting.pop() {
            traits = traits.union(module.traits);
            for name in module.imports.iter().filter(|&name| imported.insert(name)) {
                // A game can override a module of Bevy's by giving its own the same name.
                waiting.extend(self.modules.values().filter(|other| other.name == *name));
            }
        }
        traits
    }
}

pub fn extract_shader_modules(
    mut known: ResMut<ShaderModules>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
    shaders: Extract<Res<Assets<Shader>>>,
    server: Extract<Res<AssetServer>>,
) {
    known.has_changed = false;
    for event in events.read() {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Removed { id }) =
            *event
        else {
            continue;
        };
        known.has_changed = true;
        let Some(shader) = shaders.get(id) else {
            known.modules.remove(&id);
            continue;
        };
        let is_bevys = !matches!(shader.source, Source::SpirV(_))
            && source_in_bevy(&server, &shader.path)
                .is_some_and(|text| text == shader.source.as_str());
        let module = Module {
            traits: match is_bevys {
                true => ShaderTraits::default(),
                false => ShaderTraits::of_custom(&shader.source),
            },
            name: shader.import_path.clone(),
            imports: shader.imports.clone(),
        };
        known.modules.insert(id, module);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_builtins_are_harmless_and_comments_do_not_count() {
        let uses = |text: &'static str| {
            let traits = ShaderTraits::of_custom(&Source::Wgsl(text.into()));
            (traits.uses_vertex_index, traits.uses_other_builtin)
        };
        assert_eq!(
            uses("fn f(@builtin(position) p: vec4f, @builtin( front_facing, ) f: bool)"),
            (false, false)
        );
        assert_eq!(
            uses("@builtin(position) p: vec4f, // @builtin(primitive_index)"),
            (false, false)
        );
        assert_eq!(uses("@ builtin (\n vertex_index ) i: u32"), (true, false));
        assert_eq!(uses("@builtin(frag_depth) d: f32"), (false, true));
        assert_eq!(uses("@builtin(not_invented_yet) d: f32"), (false, true));
        assert_eq!(uses("int face = gl_PrimitiveID;"), (false, true));
    }
}
