//! Lets one triangle stand in for each mesh that is too small to see, so that cost follows the screen.
//!
//! A method orders the proxies among the other members. Each such mesh is then sorted by depth, and drawn
//! whole where its proxy is.

use std::{slice, sync::Arc};

use super::SortedFragments;
use crate::{
    order::CentroidSort,
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable},
        sort::request::{Proxied, SortRequest},
    },
};

/// Puts the meshes in the places of their proxies. `sorted` has one list, of all members.
pub(super) fn expand(
    sorted: SortedFragments,
    request: &SortRequest,
    Proxied {
        members,
        parts,
        triangles,
    }: &Proxied,
    centroids: &mut CentroidSort,
) -> SortedFragments {
    let FragmentOrder {
        table,
        sequence,
        eye,
    } = sorted.order;
    let (ordered, mut list) = (&table.first.list, FragmentList::empty(parts));
    // For each member: `None` if it has no proxy, or else whether it is still to be drawn.
    let mut is_due = vec![None; parts.len()];
    members
        .iter()
        .for_each(|&member| is_due[member as usize] = Some(true));
    list.fragments.reserve(sequence.len() + triangles);
    for fragment in sequence
        .into_iter()
        .map(|own| ordered.fragments[own as usize])
    {
        let member = fragment.part as usize;
        match is_due[member].as_mut().map(std::mem::take) {
            None => list.fragments.push(fragment),
            Some(true) => list.add_triangles(
                fragment.part,
                &centroids.sort(slice::from_ref(&parts[member]), &request.eye),
            ),
            Some(false) => {}
        }
    }
    for member in (0..parts.len()).filter(|&member| is_due[member].is_none()) {
        list.cuts[member] = Arc::clone(&ordered.cuts[member]);
    }
    SortedFragments {
        order: FragmentOrder {
            sequence: (0..list.fragments.len() as u32).collect(),
            table: FragmentTable::of(Arc::new(list)),
            eye,
        },
        ..sorted
    }
}
