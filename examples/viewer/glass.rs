//! Makes the model's materials see-through.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;

#[derive(Resource, Clone, Copy, PartialEq)]
pub struct Glass {
    /// Multiplies the alpha of every material.
    pub opacity: f32,
    /// Whether to draw the back faces of one-sided materials too.
    pub back_faces: bool,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Update, apply);
}

fn apply(
    glass: Res<Glass>,
    new_parts: Query<&MeshMaterial3d<StandardMaterial>, Added<Mesh3d>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut authored: Local<HashMap<AssetId<StandardMaterial>, StandardMaterial>>,
) {
    if !glass.is_changed() && new_parts.is_empty() {
        return;
    }
    for part in &new_parts {
        if let Some(material) = materials.get(part) {
            authored
                .entry(part.id())
                .or_insert_with(|| material.clone());
        }
    }
    for (&id, original) in &authored {
        if let Some(mut material) = materials.get_mut(id) {
            *material = glass.applied_to(original.clone());
        }
    }
}

impl Glass {
    fn applied_to(self, mut material: StandardMaterial) -> StandardMaterial {
        if self.opacity < 1.0 {
            // An opaque material's alpha has no meaning, and is sometimes zero.
            let alpha = match material.alpha_mode {
                AlphaMode::Opaque => 1.0,
                _ => material.base_color.alpha(),
            };
            material.base_color.set_alpha(alpha * self.opacity);
            material.alpha_mode = AlphaMode::Blend;
        }
        if self.back_faces {
            material.double_sided = true;
            material.cull_mode = None;
        }
        material
    }
}
