//! Brings the render world's figures to the main world, and warns about what needs fixing.

use std::{
    mem::{Discriminant, discriminant},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use bevy::prelude::*;
use rustc_hash::FxHashSet;

use super::{CameraStats, DepthCutStats, LeftToBevy, Reason};
use crate::Error;

/// Each rendered frame's figures. With pipelined rendering two can arrive between updates.
#[derive(Resource, Clone, Default)]
pub(crate) struct Mailbox(Arc<Mutex<Vec<Vec<CameraStats>>>>);

impl Mailbox {
    pub fn post(&self, frame: Vec<CameraStats>) {
        self.frames().push(frame);
    }

    fn frames(&self) -> MutexGuard<'_, Vec<Vec<CameraStats>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The kinds of trouble that each get one warning for each entity.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Trouble {
    Left(Discriminant<Reason>),
    Refusal(Discriminant<Error>),
}

#[derive(Default)]
pub(super) struct Warned(FxHashSet<(Entity, Trouble)>);

pub(super) fn receive_stats(
    mailbox: Res<Mailbox>,
    mut stats: ResMut<DepthCutStats>,
    names: Query<NameOrEntity>,
    mut warned: Local<Warned>,
) {
    for cameras in mailbox.frames().drain(..) {
        for camera in &cameras {
            warned.review(camera, &names);
        }
        stats.cameras = cameras;
    }
    warned.0.retain(|&(entity, _)| names.contains(entity));
}

impl Warned {
    fn review(&mut self, stats: &CameraStats, names: &Query<NameOrEntity>) {
        let describe = |entity| match names.get(entity).ok().and_then(|found| found.name) {
            Some(name) => format!("{entity} ({name})"),
            None => format!("{entity}"),
        };

        for LeftToBevy { entity, reason } in &stats.left_to_bevy {
            let (culprit, what) = match reason {
                Reason::BadMesh(_)
                | Reason::BadTransform
                | Reason::BadDepthBias
                | Reason::BadPose
                | Reason::BadDisplacement
                | Reason::DisplacementMismatch { .. }
                | Reason::UnposableVertices
                | Reason::NoPositions
                | Reason::UnalignedVertices => (*entity, "entity"),
                Reason::BadView(_) | Reason::BufferLimit => (stats.camera, "all meshes of camera"),
                _ => continue,
            };
            if (self.0).insert((culprit, Trouble::Left(discriminant(reason)))) {
                warn!("Leaving {what} {} to Bevy: {reason}", describe(culprit));
            }
        }

        if let Some(refusal) = &stats.refusal
            && (self.0).insert((stats.camera, Trouble::Refusal(discriminant(refusal))))
        {
            let camera = describe(stats.camera);
            warn!("Camera {camera} falls back to another order: {refusal}");
        }
    }
}
