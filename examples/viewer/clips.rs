//! Plays one of the model's animations.

use bevy::animation::{AnimationTargetId, animate_targets};
use bevy::mesh::morph::MorphWeights;
use bevy::prelude::*;
use bevy_egui::egui;

pub struct Clip {
    pub name: String,
    node: AnimationNodeIndex,
    pub seconds: f32,
}

#[derive(Resource)]
pub struct Clips {
    all: Vec<Clip>,
    graph: Handle<AnimationGraph>,
    /// What the panel asks for.
    pub chosen: usize,
    pub is_paused: bool,
    playing: Option<usize>,
}

/// Where a node is before any clip moves it. A clip need not move all that the last one did.
#[derive(Component)]
struct RestPose(Transform, Vec<f32>);

impl Clips {
    pub fn of(
        gltf: &Gltf,
        clips: &Assets<AnimationClip>,
        graphs: &mut Assets<AnimationGraph>,
    ) -> Self {
        let (graph, nodes) = AnimationGraph::from_clips(gltf.animations.iter().cloned());
        let clip = |(index, (handle, node)): (usize, (&Handle<AnimationClip>, _))| {
            let name = gltf.named_animations.iter().find(|named| named.1 == handle);
            Clip {
                name: name
                    .map(|named| named.0.trim())
                    .filter(|name| !name.is_empty())
                    .map_or(format!("Clip {}", index + 1), String::from),
                node,
                seconds: clips.get(handle).map_or(0.0, AnimationClip::duration),
            }
        };
        Self {
            all: gltf
                .animations
                .iter()
                .zip(nodes)
                .enumerate()
                .map(clip)
                .collect(),
            graph: graphs.add(graph),
            chosen: 0,
            is_paused: false,
            playing: None,
        }
    }

    pub fn current(&self) -> Option<&Clip> {
        self.all.get(self.chosen)
    }

    /// Starts the chosen clip, and returns whether that is news.
    pub fn start(&mut self, world: &mut World) -> bool {
        if self.playing.replace(self.chosen) == Some(self.chosen) {
            return false;
        }
        return_to_rest(world);
        let mut players = world.query_filtered::<Entity, With<AnimationPlayer>>();
        for entity in players.iter(world).collect::<Vec<_>>() {
            let mut player = AnimationPlayer::default();
            self.current()
                .inspect(|clip| _ = player.play(clip.node).repeat());
            (world.entity_mut(entity)).insert((player, AnimationGraphHandle(self.graph.clone())));
        }
        true
    }

    pub fn show_controls(&mut self, ui: &mut egui::Ui) {
        let Some(name) = self.current().map(|clip| clip.name.clone()) else {
            return;
        };
        let picker = egui::ComboBox::from_label("Animation")
            .width(140.0)
            .truncate();
        picker.selected_text(name).show_ui(ui, |ui| {
            for (index, clip) in self.all.iter().enumerate() {
                ui.selectable_value(&mut self.chosen, index, &clip.name);
            }
        });
        ui.checkbox(&mut self.is_paused, "Pause");
    }
}

fn return_to_rest(world: &mut World) {
    let mut nodes = world.query_filtered::<(
        Entity,
        &mut Transform,
        Option<&mut MorphWeights>,
        Option<&RestPose>,
    ), With<AnimationTargetId>>();
    let mut noted = Vec::new();
    for (entity, mut transform, mut morph, rest) in nodes.iter_mut(world) {
        let weights = morph
            .as_mut()
            .map(|own| own.weights_mut())
            .unwrap_or_default();
        match rest {
            Some(rest) => {
                *transform = rest.0;
                weights.copy_from_slice(&rest.1);
            }
            None => noted.push((entity, RestPose(*transform, weights.to_vec()))),
        }
    }
    world.insert_batch(noted);
}

/// Puts the model at once into its pose at this time of the clip.
pub fn pose_at(world: &mut World, seconds: f32) -> Result {
    for mut player in world.query::<&mut AnimationPlayer>().iter_mut(world) {
        player
            .playing_animations_mut()
            .for_each(|(_, playing)| _ = playing.set_seek_time(seconds));
    }
    world.run_system_cached(animate_targets)?;
    Ok(world.run_system_cached(place_nodes)?)
}

fn place_nodes(helper: TransformHelper, mut nodes: Query<(Entity, &mut GlobalTransform)>) {
    for (entity, mut placed) in &mut nodes {
        *placed = helper.compute_global_transform(entity).unwrap_or(*placed);
    }
}

/// A file shows the first pose, however long it takes to draw.
pub fn pause_or_resume(
    clips: Res<Clips>,
    windows: Query<(), With<Window>>,
    mut players: Query<&mut AnimationPlayer>,
) {
    for mut player in &mut players {
        match clips.is_paused || windows.is_empty() {
            true => player.pause_all(),
            false => player.resume_all(),
        };
    }
}
