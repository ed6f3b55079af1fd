//! Writes an order as a vector picture.

mod canvas;
mod options;
mod path;
mod sheets;

use crate::{Order, PatchMesh, SegmentOrder};
use canvas::{Canvas, Colour};
pub use options::SvgOptions;
use path::Edge;
use sheets::{Facet, Seam};

/// Paints the fragments of `order` into an SVG document. `paint` gives the colour of an input
/// triangle, as sRGB and alpha.
///
/// Neighbours of one colour become one outline wherever the order allows, so that antialiasing leaves
/// no hairline between them. Where colours differ and opacities do not, a line behind the seam keeps
/// the background from showing. With [outlines](SvgOptions::with_outlines), every fragment stays a
/// shape of its own.
pub fn to_svg(
    order: &Order<'_>,
    options: &SvgOptions,
    mut paint: impl FnMut(usize) -> [f32; 4],
) -> String {
    let mut canvas = Canvas::new(options);
    let mut facets = Vec::new();
    for fragment in order.fragments() {
        let (source, colour) = (fragment.source(), paint(fragment.source()));
        if options.outlines.is_some() {
            canvas.fill(source, fragment.corners(), colour);
        } else if let Some((inside, pixels)) = canvas.project(fragment.corners()) {
            facets.push(Facet::new(pixels.into_iter().zip(inside), colour.into()));
        }
    }
    paint_sheets(&facets, &mut canvas);
    canvas.finish()
}

fn paint_sheets(facets: &[Facet], canvas: &mut Canvas) {
    let seams = sheets::seams(facets);
    let sheets = sheets::sheets(facets, &seams);
    let place = |facet: u32| (sheets[facet as usize], facets[facet as usize].colour);
    // What is opaque, or made so within its sheet, can be backed with no change of colour.
    let backing = |&Seam { facets: pair, edge }: &Seam| {
        let [a, b] = pair.map(place);
        let can_back = a != b && (a.0 == b.0 || a.1.is_opaque() && b.1.is_opaque());
        can_back.then(|| (a.min(b), if a < b { edge } else { [edge[1], edge[0]] }))
    };
    let mut backings: Vec<((u32, Colour), Edge)> = seams.iter().filter_map(backing).collect();
    backings.sort_unstable();
    let (mut members, mut backings) = (Vec::from_iter(0..facets.len() as u32), &backings[..]);
    members.sort_by_key(|&facet| place(facet));
    for sheet in members.chunk_by(|&a, &b| place(a).0 == place(b).0) {
        let (number, colour) = place(sheet[0]);
        let own;
        (own, backings) =
            backings.split_at(backings.partition_point(|((sheet, _), _)| *sheet <= number));
        let lines = own
            .chunk_by(|a, b| a.0 == b.0)
            .map(|alike| (alike[0].0.1, alike.iter().map(|own| own.1).collect()));
        let areas = sheet.chunk_by(|&a, &b| place(a) == place(b)).map(|alike| {
            let edges = alike
                .iter()
                .flat_map(|&facet| facets[facet as usize].edges());
            (place(alike[0]).1, edges.map(|(edge, _)| edge).collect())
        });
        canvas.sheet(colour, lines.collect(), areas.collect());
    }
}

/// Paints the pieces of `order` into an SVG document, as strokes `width` pixels wide. `paint` gives
/// the colour of an input segment. The options' outlines become a halo on both sides of each stroke,
/// which shows what passes over what.
pub fn segments_to_svg(
    order: &SegmentOrder,
    options: &SvgOptions,
    width: f32,
    mut paint: impl FnMut(usize) -> [f32; 4],
) -> String {
    let mut canvas = Canvas::new(options);
    for piece in order.pieces() {
        let Some(ends) = canvas.part_in_view(piece) else {
            continue;
        };
        if let Some(halo) = options.outlines {
            canvas.stroke(&ends, halo, 3.0 * width);
        }
        canvas.stroke(&ends, paint(piece.source), width);
    }
    canvas.finish()
}

/// Paints [tessellated](crate::PatchOrder::tessellate) patches into an SVG document, one outline for
/// each curved fragment. The options must look down along z. `paint` gives the colour of a patch.
pub fn patches_to_svg(
    meshes: &[PatchMesh],
    options: &SvgOptions,
    mut paint: impl FnMut(usize) -> [f32; 4],
) -> String {
    let mut canvas = Canvas::new(options);
    for mesh in meshes {
        canvas.fill(
            mesh.source,
            mesh.outline.iter().copied(),
            paint(mesh.source),
        );
    }
    canvas.finish()
}
