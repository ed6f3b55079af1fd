//! Regroups a valid order into long runs of one group.
//!
//! A grid of screen tiles remembers the last run that touched each. A fragment joins the earliest
//! run of its group that is not before any of its tiles' runs, so fragments that share a tile
//! keep their order.

use std::ops::Range;

use glam::{DVec3, Mat3A, Vec2, Vec3A, Vec3Swizzles, Vec4, Vec4Swizzles};

use crate::geometry::{Eye, Screen, box_corners};

/// Tiles are sized so that a fragment covers about this many.
const TILES_PER_FRAGMENT: f32 = 4.0;
const MOST_TILES_ACROSS: f32 = 512.0;

/// A ball around a fragment: its centre, relative to the centre of the scene, and its radius.
pub(crate) type Ball = Vec4;

/// Runs are drawn by ascending layer, and within a layer in the order in which they were opened.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RunId(u32);

impl RunId {
    const LAYER_SHIFT: u32 = 24;
    pub(crate) const MOST_LAYERS: usize = 1 << (32 - Self::LAYER_SHIFT);

    fn first_of(layer: usize) -> Self {
        Self((layer as u32) << Self::LAYER_SHIFT)
    }

    pub(crate) fn layer(self) -> usize {
        (self.0 >> Self::LAYER_SHIFT) as usize
    }

    pub(crate) fn within_layer(self) -> usize {
        (self.0 & ((1 << Self::LAYER_SHIFT) - 1)) as usize
    }
}

/// A run: whose fragments it draws, and how many.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OpenRun {
    pub group: u32,
    pub fragments: u32,
}

/// The tiles of one screen.
struct Tiling {
    basis: Mat3A,
    /// The centre of the scene, in the screen's basis.
    shift: Vec3A,
    perspective: bool,
    least: Vec2,
    /// The reciprocal of the screen's size.
    scale: Vec2,
}

impl Tiling {
    fn new(screen: &Screen, least: DVec3, most: DVec3) -> Self {
        let whole = screen
            .sides
            .is_none()
            .then(|| screen.rectangle(box_corners(least, most).into_iter()));
        let (low, high) = whole
            .flatten()
            .map_or((Vec2::NEG_ONE, Vec2::ONE), |(low, high)| {
                (low.as_vec2(), high.as_vec2())
            });
        Self {
            basis: screen.basis.as_mat3().into(),
            shift: screen.local(least.midpoint(most)).as_vec3a(),
            perspective: screen.perspective,
            least: low,
            scale: (high - low).max(Vec2::splat(1e-30)).recip(),
        }
    }

    /// The least x and y and the greatest x and y that a ball covers, from 0 to 1.
    #[inline]
    fn rectangle(&self, ball: Ball) -> Option<Vec4> {
        let centre = self.basis * Vec3A::from_vec4(ball) + self.shift;
        let mut edges = centre.xyxy() + Vec4::new(-1.0, -1.0, 1.0, 1.0) * ball.w;
        if self.perspective {
            let (near, far) = ((centre.z - ball.w).max(1e-30), centre.z + ball.w);
            if far <= 0.0 {
                return None;
            }
            let outward = (edges * Vec4::new(-1.0, -1.0, 1.0, 1.0)).cmpgt(Vec4::ZERO);
            edges /= Vec4::select(outward, Vec4::splat(near), Vec4::splat(far));
        }
        let spread = |pair: Vec2| Vec4::new(pair.x, pair.y, pair.x, pair.y);
        let edges = (edges - spread(self.least)) * spread(self.scale);
        let is_off = edges.xy().cmpgt(Vec2::splat(1.001)).any()
            || edges.zw().cmplt(Vec2::splat(-0.001)).any();
        (!is_off).then(|| edges.clamp(Vec4::ZERO, Vec4::ONE))
    }
}

/// Holds the tiles and the runs, and reuses their memory from one view to the next.
#[derive(Default)]
pub(crate) struct Regrouper {
    tilings: Vec<Tiling>,
    across: usize,
    tiles: Vec<RunId>,
    /// The runs of each layer.
    pub layers: Vec<Vec<OpenRun>>,
    /// The runs of each group, ascending.
    by_group: Vec<Vec<RunId>>,
}

impl Regrouper {
    /// Starts on a view of fragments that lie between `least` and `most`, of which `samples` are
    /// typical.
    pub(crate) fn begin(
        &mut self,
        eye: &Eye,
        (least, most): (DVec3, DVec3),
        samples: impl Iterator<Item = Ball>,
        groups: usize,
        layers: usize,
    ) {
        self.tilings.clear();
        self.tilings.extend(
            Screen::covering(eye, least, most)
                .iter()
                .map(|screen| Tiling::new(screen, least, most)),
        );
        let (mut area, mut count) = (0.0, 0.0);
        for ball in samples {
            let rectangles = self
                .tilings
                .iter()
                .filter_map(|tiling| tiling.rectangle(ball));
            area += rectangles
                .map(|edges| (edges.zw() - edges.xy()).element_product())
                .sum::<f32>();
            count += 1.0;
        }
        let most_across = MOST_TILES_ACROSS / (self.tilings.len() as f32).sqrt();
        self.across = ((TILES_PER_FRAGMENT * count / area).sqrt().min(most_across) as usize).max(4);
        self.tiles.clear();
        self.tiles.resize(
            self.tilings.len() * self.across * self.across,
            RunId::default(),
        );
        self.layers.resize_with(layers, Vec::new);
        self.layers.iter_mut().for_each(Vec::clear);
        self.by_group.resize_with(groups, Vec::new);
        self.by_group.iter_mut().for_each(Vec::clear);
    }

    /// Gives the next fragment of the order a run, in `layer` unless something behind it is in a
    /// later one.
    #[inline]
    pub(crate) fn place(&mut self, ball: Ball, group: u32, layer: usize) -> RunId {
        let mut earliest = RunId::first_of(layer);
        for row in rows(&self.tilings, self.across, ball) {
            earliest = self.tiles[row].iter().copied().fold(earliest, RunId::max);
        }
        let own = &mut self.by_group[group as usize];
        let place = own.partition_point(|&run| run < earliest);
        let runs = &mut self.layers[earliest.layer()];
        let run = own
            .get(place)
            .copied()
            .filter(|run| run.layer() == earliest.layer())
            .unwrap_or_else(|| {
                let run = RunId(RunId::first_of(earliest.layer()).0 + runs.len() as u32);
                runs.push(OpenRun {
                    group,
                    fragments: 0,
                });
                own.insert(place, run);
                run
            });
        runs[run.within_layer()].fragments += 1;
        for row in rows(&self.tilings, self.across, ball) {
            self.tiles[row].fill(run);
        }
        run
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
    }
}

#[inline]
fn rows(tilings: &[Tiling], across: usize, ball: Ball) -> impl Iterator<Item = Range<usize>> {
    let rectangles = tilings
        .iter()
        .enumerate()
        .filter_map(move |(screen, tiling)| Some((screen, tiling.rectangle(ball)?)));
    rectangles.flat_map(move |(screen, edges)| {
        let [left, low, right, high] = (edges * (across as f32 - 0.001))
            .to_array()
            .map(|edge| edge as usize);
        (low..high + 1).map(move |row| {
            let start = (screen * across + row) * across;
            start + left..start + right + 1
        })
    })
}
