//! Walks the BSP of an island's static members, and cuts the dynamic ones into that order.

use std::sync::Arc;

use super::{SortedFragments, Workspace};
use crate::{
    Counts, Error,
    geometry::{CutPolicy, Facing, Part, Piece, TieRank, faces_in_steps, weld},
    order::{BspOrder, DynamicPiece, ScreenInput, Thresholds, hold_back_layers},
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, Lifetime, MappedList},
        sort::{
            request::{BspInput, SortRequest},
            scratch::Scratch,
        },
    },
    work::Budget,
};

pub(super) async fn walk(
    input: &BspInput,
    request: &SortRequest,
    workspace: &mut Workspace<'_>,
) -> Result<SortedFragments, Error> {
    let mesh = &*input.mesh;
    workspace
        .bsp_order
        .take_if(|(stamp, _)| *stamp != mesh.stamp);
    let (_, order) = workspace
        .bsp_order
        .get_or_insert_with(|| (mesh.stamp, mesh.new_order()));
    order.update(&mesh.bsp, input.viewport.eye);
    workspace.budget.checkpoint().await;

    let first = MappedList {
        list: Arc::clone(&mesh.fragments),
        members: Arc::clone(&input.static_members),
    };
    let (mut table, mut counts) = (
        FragmentTable {
            first,
            second: None,
        },
        mesh.bsp.counts,
    );
    let mut sequence = workspace.spare.take_sequence();
    let inexact = if input.dynamic_parts.is_empty() {
        order.sequence().clone_into(&mut sequence);
        0
    } else {
        let merged = merge_dynamic(
            input,
            order,
            &request.members.parts,
            &mut sequence,
            workspace.scratch,
            workspace.budget,
        )
        .await?;
        table.second = Some(MappedList {
            list: Arc::new(merged.list),
            members: Arc::clone(&input.dynamic_members),
        });
        counts += merged.counts;
        merged.inexact
    };
    Ok(SortedFragments {
        inexact,
        coverage: (!input.dynamic_parts.is_empty()).then(|| request.pixel_coverage()),
        ..SortedFragments::exact(
            FragmentOrder {
                table,
                sequence,
                eye: input.viewport.eye,
            },
            counts,
        )
    })
}

struct Merged {
    /// The fragments of the dynamic members. They are numbered after those of the BSP.
    list: FragmentList,
    counts: Counts,
    inexact: usize,
}

/// Fills `sequence` with the fragments of the BSP and of the dynamic members. `members` gives the depth
/// biases, since the BSP of one shape has none of its own.
async fn merge_dynamic(
    input: &BspInput,
    order: &BspOrder,
    members: &[Part],
    sequence: &mut Vec<u32>,
    scratch: &mut Scratch,
    budget: &Budget,
) -> Result<Merged, Error> {
    let (parts, eye) = (&input.dynamic_parts, &input.viewport.eye);
    let (static_ends, dynamic_ends) = (ends_of(&input.mesh.fragments.parts), ends_of(parts));
    let part_of = |ends: &[u32], triangle: u32| ends.partition_point(|&end| end <= triangle);

    // First they are put in order among themselves: by a sweep, or if that is late by a sort.
    let sweep = scratch.screen_sweep.get();
    let sweep_input = ScreenInput {
        parts,
        viewport: &input.viewport,
        presorted: &[],
        convex_parts: &[],
        thresholds: Thresholds::EXACT,
    };
    let outcome = match budget.is_spent() {
        true => None,
        false => sweep.run(&sweep_input, budget).await?,
    };
    let faces = faces_in_steps(parts, budget).await;
    let pieces = if outcome.is_some() {
        sweep.pieces(&faces, &input.viewport)
    } else {
        let mut sequence = scratch.centroids.get().sort(parts, eye);
        hold_back_layers(parts, &mut sequence);
        let whole = |face: u32| Piece::whole(face, &faces[face as usize]);
        sequence.into_iter().map(whole).collect()
    };

    let to_insert = pieces.into_iter().map(|piece| {
        let face = &faces[piece.face as usize];
        let shown = Facing::Front.flipped_if(eye.height_above(&face.plane) < 0.0);
        let part = &parts[part_of(&dynamic_ends, face.index)];
        let is_drawn = face.has_area() && part.culled != Some(shown);
        DynamicPiece {
            piece,
            is_cut_in: is_drawn && outcome.is_some() && part.cut_policy != CutPolicy::SortOnly,
        }
    });
    // A part that is not drawn takes the place of the one before it, so that the ranks still ascend.
    let mut last = 0;
    let static_ranks: Vec<(f32, u32)> = (input
        .static_members
        .iter()
        .zip(input.mesh.fragments.parts.iter()))
    .map(|(&member, part)| {
        last = member.map_or(last, |member| member + 1);
        (
            member
                .map_or(part, |member| &members[member as usize])
                .depth_bias,
            last,
        )
    })
    .collect();
    let is_drawn_first = |dynamic: TieRank, in_bsp: TieRank| {
        let member =
            input.dynamic_members[part_of(&dynamic_ends, dynamic.index)].unwrap_or_default();
        let (depth_bias, index) = static_ranks[part_of(&static_ends, in_bsp.index)];
        TieRank {
            index: member + 1,
            ..dynamic
        }
        .compare(&TieRank {
            depth_bias,
            index,
            // A stack orders only its own meshes, and none of those is in the BSP.
            stack_position: dynamic.stack_position,
            ..in_bsp
        })
        .is_lt()
    };
    let inserted = order.insert_pieces(
        &input.mesh.bsp,
        &faces,
        to_insert.collect(),
        is_drawn_first,
        budget,
    )?;

    let cut_pieces: Vec<&Piece> = inserted.pieces().collect();
    let fragments = weld(&faces, &cut_pieces, budget).await;
    let mut list = FragmentList::empty(parts);
    list.add_fragments(&fragments, Lifetime::OneView, budget)
        .await;
    let (in_bsp, first_dynamic) = (order.sequence(), order.sequence().len() as u32);
    sequence.reserve(in_bsp.len() + list.fragments.len());
    let mut done = 0;
    for (piece, position) in inserted.positions().enumerate() {
        sequence.extend(&in_bsp[std::mem::replace(&mut done, position)..position]);
        sequence.extend(
            fragments
                .of_pieces(piece..piece + 1)
                .map(|own| first_dynamic + own),
        );
    }
    sequence.extend(&in_bsp[done..]);

    let triangles = dynamic_ends.last().map_or(0, |&end| end as usize);
    let inexact = outcome.map_or(triangles, |own| {
        (own.inexact + own.left_whole + inserted.left_uncut).min(triangles)
    });
    if outcome.is_none() || inserted.left_uncut > 0 || parts.iter().any(Part::is_sorted_layer) {
        let triangle_of = |number| fragments.face_of(number, first_dynamic);
        scratch
            .ties
            .get()
            .find(parts, eye)
            .restore(sequence, triangle_of);
    }
    let counts = Counts {
        cuts: cut_pieces.len() - triangles,
        ..outcome.unwrap_or_default().counts
    };
    Ok(Merged {
        list,
        counts,
        inexact,
    })
}

/// Where the triangles of each part end, among those of all.
fn ends_of(parts: &[Part]) -> Vec<u32> {
    let next = |end: &mut u32, part: &Part| {
        *end += part.triangle_count() as u32;
        Some(*end)
    };
    parts.iter().scan(0, next).collect()
}
