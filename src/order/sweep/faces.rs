//! The few triangles that are looked at in `f64`.

use super::triangles::Triangles;
use crate::{
    geometry::{Face, Part},
    work::bytes_of,
};

const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Faces {
    pub list: Vec<Face>,
    /// For each triangle, its place in the list.
    places: Vec<u32>,
}

impl Faces {
    pub(super) fn clear(&mut self, triangles: usize) {
        self.list.clear();
        self.places.clear();
        self.places.resize(triangles, NONE);
    }

    /// The place of a triangle's face, which is added if it is new.
    #[inline]
    pub(super) fn add(&mut self, triangles: &Triangles, parts: &[Part], triangle: u32) -> u32 {
        let place = &mut self.places[triangle as usize];
        if *place == NONE {
            *place = self.list.len() as u32;
            self.list.push(triangles.face(parts, triangle));
        }
        *place
    }

    #[inline]
    pub(super) fn find(&self, triangle: u32) -> Option<u32> {
        Some(self.places[triangle as usize]).filter(|&place| place != NONE)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.list) + bytes_of(&self.places)
    }
}
