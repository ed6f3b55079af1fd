//! `DepthSorted` has the painter draw opaque and masked meshes too.

use bevy::mesh::MeshVertexBufferLayoutRef;
use bevy::pbr::{
    ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
};
use bevy::prelude::*;
use bevy::render::render_resource::{
    AsBindGroup, CompareFunction, RenderPipelineDescriptor, SpecializedMeshPipelineError,
};
use bevy_depth_cut::DepthSorted;

use crate::harness::Comparison;
use crate::harness::scenery::{colour, glass, tinted};
use crate::meshes::{fanned, small_stage};
use crate::tracking::{edit_material, judge_change, stats_of_last_frame};

#[derive(Asset, AsBindGroup, TypePath, Clone, Default)]
pub struct NoDepthTest {
    #[uniform(100)]
    unused: Vec4,
}

impl MaterialExtension for NoDepthTest {
    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        if let Some(depth) = &mut descriptor.depth_stencil {
            depth.depth_compare = Some(CompareFunction::Always);
        }
        Ok(())
    }
}

pub type Untested = ExtendedMaterial<StandardMaterial, NoDepthTest>;

pub fn solid(number: usize) -> StandardMaterial {
    let alpha_mode = [AlphaMode::Opaque, AlphaMode::Mask(0.5)][number % 2];
    StandardMaterial {
        alpha_mode,
        ..tinted(colour(number))
    }
}

#[test]
fn solid_meshes_are_right_without_the_depth_test() {
    let mut stage = small_stage(|app| {
        app.add_plugins(MaterialPlugin::<Untested>::default());
    });
    let pane = Rectangle::new(3.0, 1.6);
    let root = stage
        .world()
        .spawn((Transform::IDENTITY, Visibility::Visible, DepthSorted))
        .id();
    let solids = [0, 1, 2].map(|n| stage.spawn(pane, solid(n), (fanned(n), ChildOf(root))));
    stage.spawn(pane, glass(3), fanned(3));
    let expected = stage.settle();
    assert_eq!(judge_change(&mut stage, "marked from above").meshes, 1);

    for entity in solids {
        stage.insert(entity, DepthSorted);
    }
    assert_eq!(judge_change(&mut stage, "marked").meshes, 4);
    stage.insert(solids[2], Visibility::Hidden);
    assert_eq!(judge_change(&mut stage, "one hidden").meshes, 3);
    stage.insert(solids[2], Visibility::Inherited);
    for material in [glass(0), solid(0)] {
        edit_material(&mut stage, solids[0], |old| *old = material);
        stage.judge().assert_right("blended and back");
        assert_eq!(stats_of_last_frame(&mut stage).meshes, 4);
    }

    for (number, entity) in solids.into_iter().enumerate() {
        stage.world().despawn(entity);
        let material = Untested {
            base: solid(number),
            extension: default(),
        };
        stage.spawn(pane, material, (fanned(number), ChildOf(root)));
    }
    Comparison::new(&stage.settle(), &expected).assert_right("no depth test");
    stage.world().entity_mut(root).remove::<DepthSorted>();
    Comparison::new(&stage.frame(), &expected).assert_wrong("no depth test and no mark");
}
