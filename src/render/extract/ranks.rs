//! Ranks meshes by their places in the hierarchy, which settles their ties.
//!
//! Entity ids are reused in no useful order, but a level that is loaded again has the same hierarchy.
//! A rank is the path from the root, packed so that it compares as a depth-first walk would. A mesh
//! whose rank changes is new to the scene, so a child keeps its number when its siblings come and go.

use std::iter::from_fn;

use bevy::{
    ecs::{entity::EntityHashMap, system::SystemParam},
    prelude::*,
    render::Extract,
};

use super::{meshes::Candidates, timer::TrackingTimer, tracked::TrackedMeshes};

/// Children are numbered afresh at this number, which keeps a code within [`LONGEST_CODE`] bits.
const MOST_NUMBERS: u32 = (1 << 21) - 2;
const LONGEST_CODE: u32 = 41;

/// The root's entity index, and then a code for each child on the way down.
#[derive(Clone, Copy)]
struct Path {
    bits: u128,
    length: u32,
}

impl Path {
    fn of_root(entity: Entity) -> Self {
        Self {
            bits: u128::from(entity.index_u32()) << 96,
            length: 32,
        }
    }

    /// The code is the number's length in unary and then its digits, so no code starts another.
    fn of_child(self, parent: Entity, number: u32) -> Self {
        let has_room = self.length + LONGEST_CODE <= u128::BITS;
        let base = if has_room {
            self
        } else {
            Self::of_root(parent)
        };
        let value = u128::from(number.min(MOST_NUMBERS - 1) + 2);
        let digits = value.ilog2();
        let code = ((1 << digits) - 1) << (digits + 1) | (value - (1 << digits));
        let length = base.length + 2 * digits + 1;
        Self {
            bits: base.bits | code << (u128::BITS - length),
            length,
        }
    }
}

/// Numbers that ascend along one entity's children.
#[derive(Default)]
struct Numbers {
    in_order: Vec<(Entity, u32)>,
    by_child: EntityHashMap<u32>,
}

impl Numbers {
    /// Returns whether a child has got another number. A level's root may have very many children, so
    /// only those beside a change are looked up.
    fn update(&mut self, children: &[Entity]) -> bool {
        let mut has_changed = (self.in_order.last()).is_some_and(|own| own.1 >= MOST_NUMBERS);
        if has_changed {
            *self = Self::default();
        }
        let old = std::mem::replace(&mut self.in_order, Vec::with_capacity(children.len()));
        let (mut rest, mut passed, mut next) = (old.into_iter().peekable(), Vec::new(), 0);
        for &child in children {
            let known = match rest.next_if(|own| own.0 == child) {
                Some((_, number)) => Some(number),
                None => self.by_child.get(&child).copied().inspect(|&number| {
                    passed.extend(from_fn(|| rest.next_if(|own| own.1 < number)));
                    rest.next_if(|own| own.0 == child);
                }),
            };
            let number = known.map_or(next, |own| own.max(next));
            if known != Some(number) {
                has_changed |= known.is_some();
                self.by_child.insert(child, number);
            }
            self.in_order.push((child, number));
            next = number + 1;
        }
        // One that was passed and came later has a new number. The others are gone.
        for (child, number) in passed.into_iter().chain(rest) {
            if self.by_child.get(&child) == Some(&number) {
                self.by_child.remove(&child);
            }
        }
        has_changed
    }
}

/// The ranks of the meshes that may be managed, and what they were found from.
#[derive(Resource, Default)]
pub struct TieRanks {
    /// Of those meshes and their ancestors, each with its parent.
    paths: EntityHashMap<(Path, Option<Entity>)>,
    /// By parent.
    numbers: EntityHashMap<Numbers>,
    /// Entries are dropped once there are twice as many as this.
    needed: usize,
    /// A tracked mesh may have another rank than in the last frame.
    pub has_changed: bool,
}

impl TieRanks {
    /// A mesh that extraction has not seen yet counts as a root, for one frame.
    pub fn of(&self, entity: Entity) -> u128 {
        (self.paths.get(&entity)).map_or(Path::of_root(entity).bits, |(path, _)| path.bits)
    }

    /// Returns whether the rank was unknown.
    fn find(&mut self, entity: Entity, hierarchy: &Hierarchy) -> bool {
        let mut unknown = Vec::new();
        let mut next = Some(entity);
        // Bevy allows parents to form a cycle.
        while let Some(own) = next.filter(|own| !self.paths.contains_key(own)) {
            next = hierarchy.parent_of(own).flatten();
            self.paths.insert(own, (Path::of_root(own), next));
            unknown.push((own, next));
        }
        for &(child, parent) in unknown.iter().rev() {
            if let Some(parent) = parent {
                let number = self.number_of(child, parent, hierarchy);
                let path = self.paths[&parent].0.of_child(parent, number);
                self.paths.insert(child, (path, Some(parent)));
            }
        }
        !unknown.is_empty()
    }

    fn number_of(&mut self, child: Entity, parent: Entity, hierarchy: &Hierarchy) -> u32 {
        let numbers = self.numbers.entry(parent).or_insert_with(|| {
            let mut numbers = Numbers::default();
            numbers.update(hierarchy.children.get(parent).map_or(&[], |all| all));
            numbers
        });
        numbers.by_child.get(&child).copied().unwrap_or(0)
    }

    /// Follows the children that have changed. Returns whether a path is outdated.
    fn update(&mut self, hierarchy: &Hierarchy) -> bool {
        let mut is_outdated = self.paths.iter().any(|(&entity, &(_, parent))| {
            (hierarchy.parent_of(entity)).is_some_and(|now| now != parent)
        });
        for (&parent, numbers) in &mut self.numbers {
            if let Ok(children) = hierarchy.changed_children.get(parent) {
                is_outdated |= numbers.update(children);
            }
        }
        is_outdated
    }

    pub fn bytes(&self) -> usize {
        let numbers = self
            .numbers
            .values()
            .map(|own| own.in_order.capacity() + own.by_child.capacity());
        self.paths.capacity() * size_of::<(Entity, (Path, Option<Entity>))>()
            + numbers.sum::<usize>() * size_of::<(Entity, u32)>()
    }
}

#[derive(SystemParam)]
pub struct Hierarchy<'w, 's> {
    parents: Query<'w, 's, Option<&'static ChildOf>>,
    children: Query<'w, 's, &'static Children>,
    changed_children: Query<'w, 's, &'static Children, Changed<Children>>,
}

impl Hierarchy<'_, '_> {
    /// `None` if the entity is gone.
    fn parent_of(&self, entity: Entity) -> Option<Option<Entity>> {
        Some(self.parents.get(entity).ok()?.map(ChildOf::parent))
    }
}

pub fn extract_tie_ranks(
    mut ranks: ResMut<TieRanks>,
    tracked: Res<TrackedMeshes>,
    candidates: Res<Candidates>,
    hierarchy: Extract<Hierarchy>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    let ranks = &mut *ranks;
    if tracked.count() == 0 && candidates.0.is_empty() {
        return *ranks = TieRanks::default();
    }
    let starts_afresh = ranks.update(&hierarchy) || ranks.paths.len() > 2 * ranks.needed + 64;
    if starts_afresh {
        ranks.paths.clear();
    }
    ranks.has_changed = false;
    for entity in tracked.entities() {
        ranks.has_changed |= ranks.find(entity, &hierarchy);
    }
    for &entity in &candidates.0 {
        ranks.find(entity, &hierarchy);
    }
    if starts_afresh {
        (ranks.numbers).retain(|parent, _| ranks.paths.contains_key(parent));
        ranks.needed = ranks.paths.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entity(index: u32) -> Entity {
        Entity::from_raw_u32(index).unwrap()
    }

    #[test]
    fn ranks_ascend_as_a_depth_first_walk_does() {
        let rank = |numbers: &[u32]| {
            let root = Path::of_root(entity(7));
            (numbers.iter())
                .fold(root, |path, &number| path.of_child(entity(7), number))
                .bits
        };
        let walk: [&[u32]; 9] = [
            &[],
            &[0],
            &[0, 0],
            &[0, 900_000],
            &[1],
            &[1, 5, 2],
            &[2],
            &[6, 0],
            &[MOST_NUMBERS],
        ];
        assert!(walk.map(rank).is_sorted_by(|a, b| a < b));
        assert!(rank(&[MOST_NUMBERS]) < Path::of_root(entity(8)).bits);

        let deep = (0..100).fold(Path::of_root(entity(1)), |path, at| {
            path.of_child(entity(at), at)
        });
        let siblings = [0, 1, 70_000, 70_001].map(|number| deep.of_child(entity(3), number).bits);
        assert!(siblings.is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn children_keep_their_numbers_until_their_order_changes() {
        let mut numbers = Numbers::default();
        let mut update = |children: &[u32]| {
            let children: Vec<_> = children.iter().copied().map(entity).collect();
            let has_changed = numbers.update(&children);
            assert!(
                children
                    .iter()
                    .map(|own| numbers.by_child[own])
                    .is_sorted_by(|a, b| a < b)
            );
            assert_eq!(numbers.by_child.len(), children.len());
            has_changed
        };
        assert!(!update(&[5, 3, 9, 1]));
        assert!(!update(&[3, 1]));
        assert!(!update(&[3, 1, 2]));
        assert!(update(&[1, 3, 2]));
        let (mut random, mut children) = (fastrand::Rng::with_seed(1), vec![1, 3, 2]);
        for new in 10..300 {
            children.retain(|_| random.u8(..20) > 0);
            children.insert(random.usize(..=children.len()), new);
            let last = children.len() - 1;
            children.swap(random.usize(..=last), last);
            update(&children);
            assert!(!update(&children));
        }
    }
}
