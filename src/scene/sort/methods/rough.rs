//! The order when there is no time for a better one: each triangle whole, as the island's [`Floor`] has it.

use std::sync::Arc;

use glam::{DVec3, Vec2};

use super::{SortedFragments, Workspace, parts_to_cut};
use crate::{
    Counts,
    geometry::{CutPolicy, Eye, Part},
    method::Freedom,
    order::{CentroidSort, Hit, RaySample, TiedPairs, hold_back_layers},
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, limit_draws},
        input::DefaultOrder,
        sort::{
            floor::{Floor, RoughOrder},
            request::{FEWEST_TO_SHARE, Members, SortRequest},
        },
    },
};

pub(super) fn sort(request: &SortRequest, workspace: &mut Workspace<'_>) -> SortedFragments {
    let (members, eye) = (&request.members, request.eye);
    let (scratch, default_order) = (&mut *workspace.scratch, workspace.default_order);
    // An author who asks for a sort gets one.
    let mut floor = (members.freedom != Freedom::SortOnly).then_some(&mut *workspace.floor);

    let (mut sequence, mut ties) = (Vec::new(), TiedPairs::default());
    let mut list = FragmentList::empty(&members.parts);
    let mut list_all = || list = FragmentList::uncut(&members.parts);
    let mut sort = || {
        let mut sorts = Sorts {
            request,
            default_order,
            centroids: scratch.centroids.get(),
            by_centres: None,
        };
        if let Some(floor) = &mut floor
            && let Some(jitter) = floor.next_sample()
        {
            floor.follow(sorts.judge(scratch.rays.get(), jitter));
        }
        sequence =
            sorts.make((floor.as_ref()).map_or(RoughOrder::AcrossMeshes, |floor| floor.order));
        hold_back_layers(&members.parts, &mut sequence);
    };
    // The search for ties costs more than the sort, so what should be cheap must give cause for it.
    let may_tie = |part: &Part| part.cut_policy != CutPolicy::SortOnly || part.is_sorted_layer();
    let mut find_ties = || {
        if members.parts.iter().any(may_tie) {
            ties = scratch.ties.get().find(&members.parts, &eye);
        }
    };
    // The shortest comes first, which gives a second thread the time to wake.
    let mut tasks: [&mut (dyn FnMut() + Send); 3] = [&mut list_all, &mut sort, &mut find_ties];
    let parallelism = workspace.budget.parallelism;
    (parallelism.only_if(members.triangles >= FEWEST_TO_SHARE)).all(&mut tasks, |task| task());
    ties.restore(&mut sequence, Some);
    let table = FragmentTable::of(Arc::new(list));
    let wants_more = |part: &&Part| part.cut_policy != CutPolicy::SortOnly;
    SortedFragments {
        inexact: members
            .parts
            .iter()
            .filter(wants_more)
            .map(Part::triangle_count)
            .sum(),
        wrong_pixels: floor.as_deref().map(Floor::wrong_pixels),
        ..SortedFragments::exact(
            FragmentOrder {
                table,
                sequence,
                eye,
            },
            Counts::default(),
        )
    }
}

/// Makes the kinds of rough order. Each is a sequence of triangles, which are numbered through all members.
struct Sorts<'a> {
    request: &'a SortRequest,
    default_order: DefaultOrder<'a>,
    centroids: &'a mut CentroidSort,
    by_centres: Option<Vec<u32>>,
}

impl Sorts<'_> {
    fn make(mut self, order: RoughOrder) -> Vec<u32> {
        let members = &self.request.members;
        match order {
            RoughOrder::AsAuthored => self.mesh_by_mesh(0..members.triangles as u32),
            RoughOrder::WithinMeshes => {
                let by_centres = self.take_by_centres();
                self.mesh_by_mesh(by_centres.into_iter())
            }
            RoughOrder::AcrossMeshes => with_few_draws(self.take_by_centres(), self.request),
        }
    }

    /// The wrong pixels of each of [`RoughOrder::ALL`].
    fn judge(&mut self, rays: &mut RaySample, jitter: Vec2) -> [f32; 3] {
        let (parts, by_centres) = (parts_to_cut(self.request), self.take_by_centres());
        rays.cast(&parts, &self.request.viewport, jitter);
        let member_turns = turns_of(&self.members_in_default_order());
        let within = turns_of(&by_centres);
        let across = turns_of(&with_few_draws(by_centres.clone(), self.request));
        self.by_centres = Some(by_centres);
        RoughOrder::ALL.map(|order| {
            rays.wrong_pixels(&parts, |&Hit { part, triangle, .. }| match order {
                RoughOrder::AsAuthored => (member_turns[part as usize], triangle),
                RoughOrder::WithinMeshes => {
                    (member_turns[part as usize], within[triangle as usize])
                }
                RoughOrder::AcrossMeshes => (0, across[triangle as usize]),
            })
        })
    }

    fn take_by_centres(&mut self) -> Vec<u32> {
        self.by_centres.take().unwrap_or_else(|| {
            // Sorting along the camera's direction is exact for sprites that face it.
            let (parts, forward) = (
                &self.request.members.parts,
                self.request.forward.normalize_or_zero(),
            );
            let eye = match mostly_face(parts, forward) {
                true => Eye {
                    point: -forward,
                    weight: 0.0,
                },
                false => self.request.eye,
            };
            self.centroids.sort(parts, &eye)
        })
    }

    fn members_in_default_order(&self) -> Vec<u32> {
        let ids = &self.request.members.ids;
        let mut members: Vec<u32> = (0..ids.len() as u32).collect();
        members.sort_by_cached_key(|&member| (self.default_order)(ids[member as usize]));
        members
    }

    /// Deals all triangles out to their meshes, which come in the default order.
    fn mesh_by_mesh(&self, triangles: impl Iterator<Item = u32>) -> Vec<u32> {
        let members = &self.request.members;
        if members.parts.len() == 1 {
            return triangles.collect();
        }
        let (mut places, mut total) = (vec![0; members.parts.len()], 0);
        for member in self.members_in_default_order() {
            places[member as usize] = total;
            total += members.parts[member as usize].triangle_count();
        }
        let (member_of, mut sequence) = (for_each_triangle(members, 0..), vec![0; total]);
        for triangle in triangles {
            let place = &mut places[member_of[triangle as usize] as usize];
            sequence[*place] = triangle;
            *place += 1;
        }
        sequence
    }
}

fn with_few_draws(mut sequence: Vec<u32>, request: &SortRequest) -> Vec<u32> {
    if request.regrouping.is_some() {
        let groups = for_each_triangle(&request.members, request.members.groups.iter().copied());
        limit_draws(&mut sequence, |triangle| groups[triangle as usize]);
    }
    sequence
}

/// Repeats each member's value for each of its triangles.
fn for_each_triangle(members: &Members, values: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut repeated = Vec::with_capacity(members.triangles);
    for (part, value) in members.parts.iter().zip(values) {
        repeated.resize(repeated.len() + part.triangle_count(), value);
    }
    repeated
}

/// The place of each number in a sequence.
fn turns_of(sequence: &[u32]) -> Vec<u32> {
    let mut turns = vec![0; sequence.len()];
    (0..)
        .zip(sequence)
        .for_each(|(turn, &number)| turns[number as usize] = turn);
    turns
}

/// Whether most of a sample of triangles lie across a direction of unit length.
fn mostly_face(parts: &[Part], direction: DVec3) -> bool {
    const SAMPLES: usize = 4;
    let (mut facing, mut all) = (0, 0);
    for part in parts.iter().step_by(parts.len() / SAMPLES + 1) {
        for triangle in part
            .shape
            .triangles()
            .iter()
            .step_by(part.triangle_count() / SAMPLES + 1)
        {
            let [a, b, c] = triangle.map(|vertex| part.point(vertex));
            let normal = (b - a).cross(c - a);
            all += usize::from(normal != DVec3::ZERO);
            facing += usize::from(normal.dot(direction).powi(2) > 0.9999 * normal.length_squared());
        }
    }
    2 * facing > all
}
