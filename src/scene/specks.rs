//! Bodies whose triangles have no area, such as billboards that a vertex shader opens.
//!
//! They hide nothing as far as their meshes tell. So each is placed by its centre, like an item that
//! others draw, and its triangles stay in their own order.

use std::sync::Arc;

use glam::Mat3;
use rustc_hash::FxHashMap;

use super::{
    body::{Bodies, Slot},
    drawable::uncut,
    island_order::IslandOrder,
    listing::Listing,
    painting::Stroke,
    request::Item,
};
use crate::geometry::{Shape, Stamp};

#[derive(Default)]
pub(super) struct Specks {
    /// Of those that a camera draws, by ascending body.
    pub slots: Vec<u32>,
    /// By the topologies of their shapes.
    orders: FxHashMap<Stamp, Arc<IslandOrder>>,
}

impl Specks {
    pub(super) fn items(&self, bodies: &Bodies) -> impl Iterator<Item = Item> {
        self.slots.iter().map(|&slot| {
            let Slot { body, extent, .. } = bodies.get(slot);
            let (least, most) = extent.bounds();
            Item {
                centre: least.midpoint(most).as_vec3(),
                half_axes: Mat3::ZERO,
                depth_bias: body.depth_bias,
            }
        })
    }

    /// Takes strokes whose layers count the items of `order`, where the specks are numbered after
    /// the `others`. Adds the specks' strokes, and makes the layers count only those others.
    pub(super) fn weave(
        &mut self,
        (order, others): (&[u32], usize),
        bodies: &Bodies,
        strokes: &mut Vec<Stroke>,
    ) {
        if self.slots.is_empty() {
            return self.orders.clear();
        }
        let mut old_orders = std::mem::take(&mut self.orders);
        let (mut rest, mut layer) = (std::mem::take(strokes).into_iter().peekable(), 0);
        for rank in 0..=order.len() {
            while let Some(stroke) = rest.next_if(|stroke| stroke.layer == rank) {
                strokes.push(Stroke { layer, ..stroke });
            }
            let Some(speck) =
                (order.get(rank)).and_then(|&item| (item as usize).checked_sub(others))
            else {
                layer += 1;
                continue;
            };
            let Slot { body, alone, .. } = bodies.get(self.slots[speck]);
            let key = body.shape.topology();
            let make = || {
                old_orders
                    .remove(&key)
                    .unwrap_or_else(|| as_it_is(&body.shape))
            };
            let order = Arc::clone(self.orders.entry(key).or_insert_with(make));
            strokes.push(Stroke::whole(order, Arc::clone(alone), layer));
        }
    }
}

fn as_it_is(shape: &Shape) -> Arc<IslandOrder> {
    let listing = Listing::of_one(shape.triangles().as_flattened().to_vec());
    Arc::new(IslandOrder::listed(Stamp::fresh(), vec![uncut()], listing))
}
