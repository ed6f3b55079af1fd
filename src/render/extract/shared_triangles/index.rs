//! Finds the still meshes that could have a triangle in common with another, without visiting the rest.

use std::{collections::BTreeSet, hash::BuildHasher};

use bevy::{ecs::entity::EntityHashMap, math::Affine3A, prelude::*};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::compat::{Aabb3d, BoundingVolume};

/// The GPU gives two meshes the very same vertices only if it rounds alike for both. So they must be
/// turned and scaled alike, and be apart by nothing or by a round number, as on a grid of voxels.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Alignment(u64);

impl Alignment {
    /// Round numbers are the multiples of one over this.
    const STEPS_PER_UNIT: f32 = 16.0;

    /// A skinned mesh is placed by its first joint, and no offset keeps its vertices round.
    pub fn of(placement: &Affine3A, is_skinned: bool) -> Self {
        let mut rest = *placement;
        if !is_skinned {
            rest.translation = (rest.translation * Self::STEPS_PER_UNIT).fract_gl();
        }
        // Adding zero turns -0.0 into 0.0.
        let bits = rest.to_cols_array().map(|number| (number + 0.0).to_bits());
        Self(FxBuildHasher.hash_one((bits, is_skinned)))
    }
}

/// A cube of a grid. A mesh is in the cell that holds its centre, in the finest grid whose cells are at
/// least as large as it is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell {
    alignment: Alignment,
    /// The side is two to the power of this. The last level has one cell, for meshes of unknown size.
    level: i8,
    at: [i32; 3],
}

/// The coordinates of the first and the last cell of a level that may hold a mesh which meets `bounds`.
fn cells_near(bounds: Option<Aabb3d>, level: i8) -> [[i32; 3]; 2] {
    match bounds.filter(|_| level < i8::MAX) {
        Some(Aabb3d { min, max }) => {
            let side = f32::from(level).exp2();
            [min / side - 0.51, max / side + 0.51].map(|at| at.floor().as_ivec3().to_array())
        }
        None => [[i32::MIN; 3], [i32::MAX; 3]],
    }
}

#[derive(Default)]
pub struct MeshIndex {
    by_cell: BTreeSet<(Cell, u64)>,
    cells: EntityHashMap<Cell>,
}

impl MeshIndex {
    /// The entity must not be in the index. `bounds` are in world space.
    pub fn insert(&mut self, entity: Entity, alignment: Alignment, bounds: Option<Aabb3d>) {
        let (level, at) = bounds.map_or((i8::MAX, [0; 3]), |bounds| {
            let level = ((bounds.max - bounds.min).max_element().log2().ceil() as i8).max(-20);
            (
                level,
                (bounds.center() / f32::from(level).exp2())
                    .floor()
                    .as_ivec3()
                    .to_array(),
            )
        });
        let cell = Cell {
            alignment,
            level,
            at,
        };
        self.by_cell.insert((cell, entity.to_bits()));
        self.cells.insert(entity, cell);
    }

    pub fn remove(&mut self, entity: Entity) {
        if let Some(cell) = self.cells.remove(&entity) {
            self.by_cell.remove(&(cell, entity.to_bits()));
        }
    }

    /// The first cell that has a mesh, from this one on.
    fn next_cell(&self, from: Cell) -> Option<Cell> {
        let &(cell, _) = self.by_cell.range((from, 0)..).next()?;
        (cell.alignment == from.alignment).then_some(cell)
    }

    fn first_cell(&self, alignment: Alignment) -> Option<Cell> {
        self.next_cell(Cell {
            alignment,
            level: i8::MIN,
            at: [i32::MIN; 3],
        })
    }

    pub fn has_any(&self, alignment: Alignment) -> bool {
        self.first_cell(alignment).is_some()
    }

    /// Adds the meshes of the cells near `bounds` that are not `visited` yet, so that many searches in
    /// one place find each mesh once.
    pub fn find(
        &self,
        alignment: Alignment,
        bounds: Option<Aabb3d>,
        visited: &mut FxHashSet<Cell>,
        found: &mut Vec<Entity>,
    ) {
        let mut next = self.first_cell(alignment);
        while let Some(cell) = next {
            let [first, last] = cells_near(bounds, cell.level);
            let outside = (0..3).find(|&axis| !(first[axis]..=last[axis]).contains(&cell.at[axis]));
            if outside.is_none() && visited.insert(cell) {
                let meshes = self.by_cell.range((cell, 0)..=(cell, u64::MAX));
                found.extend(meshes.map(|&(_, bits)| Entity::from_bits(bits)));
            }
            // Skips to the next cell of the range, as an odometer does.
            let step = match outside {
                Some(axis) if cell.at[axis] < first[axis] => Some((axis, first[axis])),
                _ => (0..outside.unwrap_or(3))
                    .rfind(|&axis| cell.at[axis] < last[axis])
                    .map(|axis| (axis, cell.at[axis] + 1)),
            };
            let from = match step {
                Some((axis, value)) => {
                    let mut at = first;
                    at[..axis].copy_from_slice(&cell.at[..axis]);
                    at[axis] = value;
                    Some(Cell { at, ..cell })
                }
                None => (cell.level.checked_add(1)).map(|level| Cell {
                    level,
                    at: [i32::MIN; 3],
                    ..cell
                }),
            };
            next = from.and_then(|from| self.next_cell(from));
        }
    }

    pub fn bytes(&self) -> usize {
        (self.cells.capacity() + self.by_cell.len()) * size_of::<(Cell, Entity)>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compat::IntersectsVolume;

    #[test]
    fn a_search_finds_all_boxes_that_meet_it_and_few_others() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut new_box = || {
            let centre = Vec3::new(random.f32(), random.f32(), random.f32()) * 100.0 - 50.0;
            Aabb3d::new(centre, Vec3::splat(4.0 * random.f32().powi(3)))
        };
        let (mut index, alignment) = (MeshIndex::default(), Alignment::of(&default(), false));
        let entities = (0..5000).filter_map(Entity::from_raw_u32);
        let all: Vec<_> = entities.map(|entity| (entity, new_box())).collect();
        (all.iter()).for_each(|&(entity, bounds)| index.insert(entity, alignment, Some(bounds)));
        let unbounded = Entity::from_raw_u32(9000).unwrap();
        index.insert(unbounded, alignment, None);

        let (mut meeting, mut visits) = (0, 0);
        for search in [(); 200].map(|()| new_box()) {
            let (mut visited, mut found) = default();
            index.find(alignment, Some(search), &mut visited, &mut found);
            for (entity, _) in all.iter().filter(|(_, bounds)| bounds.intersects(&search)) {
                assert!(found.contains(entity));
                meeting += 1;
            }
            assert!(found.contains(&unbounded));
            visits += found.len();
            found.clear();
            index.find(alignment, Some(search), &mut visited, &mut found);
            assert!(found.is_empty());
        }
        assert!(meeting > 100 && visits < 200 * 20, "{meeting} of {visits}");
        assert!(!index.has_any(Alignment::of(
            &Affine3A::from_translation(Vec3::X * 0.3),
            false
        )));
        assert!(index.has_any(Alignment::of(
            &Affine3A::from_translation(Vec3::X * -7.5),
            false
        )));
    }
}
