//! Paints triangles in their order and by depth at each pixel, and compares the two pictures.

use glam::{DVec2, Vec3, Vec4, Vec4Swizzles};

const PIXELS: usize = 320;
/// As in the picture tests: in steps of sRGB, and over a grey background.
const CHANNEL_TOLERANCE: f32 = 4.5;
const BACKGROUND: Vec3 = Vec3::splat(0.021);
/// Depths that differ by less than this share count as equal.
const TIE: f64 = 1e-5;

#[derive(Clone, Copy)]
pub struct Corner {
    pub clip: Vec4,
    pub colour: Vec3,
}

/// Half-transparent triangles, as they are painted.
pub struct Frame {
    pub triangles: Vec<[Corner; 3]>,
    pub culls_back_faces: bool,
}

#[derive(Clone, Copy)]
struct Layer {
    rank: usize,
    nearness: f64,
    colour: Vec3,
}

/// Of the covered pixels.
pub fn wrong_share(frame: &Frame) -> f64 {
    let mut pixels = layers_by_pixel(frame);
    pixels.retain(|layers| !layers.is_empty());
    let covered = pixels.len();
    let wrong = pixels.into_iter().map(|mut layers| {
        let drawn = blend(&layers);
        layers.sort_by(|a, b| a.nearness.total_cmp(&b.nearness));
        let ties = layers.chunk_by_mut(|a, b| b.nearness < a.nearness * (1.0 + TIE));
        ties.for_each(|tie| tie.sort_by_key(|layer| layer.rank));
        usize::from((drawn - blend(&layers)).abs().max_element() > CHANNEL_TOLERANCE)
    });
    wrong.sum::<usize>() as f64 / covered.max(1) as f64
}

fn blend(layers: &[Layer]) -> Vec3 {
    let light = layers
        .iter()
        .fold(BACKGROUND, |behind, layer| behind.midpoint(layer.colour));
    255.0 * (1.055 * light.powf(1.0 / 2.4) - 0.055)
}

fn layers_by_pixel(frame: &Frame) -> Vec<Vec<Layer>> {
    let mut pixels = vec![Vec::new(); PIXELS * PIXELS];
    let is_ahead = |corners: &&[Corner; 3]| corners.iter().all(|corner| corner.clip.w > 0.1);
    for (rank, corners) in frame.triangles.iter().filter(is_ahead).enumerate() {
        let clip = corners.map(|corner| corner.clip.as_dvec4());
        let [a, b, c] = clip.map(|at| (at.xy() / at.w + 1.0) * PIXELS as f64 / 2.0);
        let area = (b - a).perp_dot(c - a);
        if area == 0.0 || frame.culls_back_faces && area < 0.0 {
            continue;
        }
        let (least, most) = (
            a.min(b).min(c),
            a.max(b).max(c).ceil().min(DVec2::splat(PIXELS as f64)),
        );
        for y in least.y as usize..most.y as usize {
            for x in least.x as usize..most.x as usize {
                let centre = DVec2::new(x as f64, y as f64) + 0.5;
                let weights = [(b, c), (c, a), (a, b)]
                    .map(|(from, to)| (to - from).perp_dot(centre - from) / area);
                if weights.iter().all(|&weight| weight > 0.0) {
                    pixels[y * PIXELS + x].push(Layer {
                        rank,
                        nearness: (0..3).map(|at| weights[at] / clip[at].w).sum(),
                        colour: (0..3)
                            .map(|at| weights[at] as f32 * corners[at].colour)
                            .sum(),
                    });
                }
            }
        }
    }
    pixels
}
