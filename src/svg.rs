//! Writes an order as a vector picture.

use std::fmt::Write;

use glam::{DMat4, DVec2, DVec3, DVec4, Mat4, UVec2, Vec4Swizzles};

use crate::{
    Order, PatchMesh, SegmentOrder, SegmentPiece,
    geometry::{Plane, clip},
};

/// The camera and the look of an SVG picture. Colours are sRGB and alpha, each from 0 to 1.
#[derive(Debug, Clone)]
pub struct SvgOptions {
    clip_from_world: DMat4,
    size: UVec2,
    title: Option<String>,
    background: Option<[f32; 4]>,
    outlines: Option<[f32; 4]>,
}

impl SvgOptions {
    /// A picture of `size` pixels. `clip_from_world` is a projection times a view matrix, and must
    /// describe the view that the order was made for. What lies outside its sides is cut off.
    pub fn new(clip_from_world: Mat4, size: UVec2) -> Self {
        Self {
            clip_from_world: clip_from_world.as_dmat4(),
            size,
            title: None,
            background: None,
            outlines: None,
        }
    }

    /// Gives the picture a title, as plain text.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self {
            title: Some(title.into()),
            ..self
        }
    }

    /// Fills the picture first.
    #[must_use]
    pub fn with_background(self, colour: [f32; 4]) -> Self {
        Self {
            background: Some(colour),
            ..self
        }
    }

    /// Draws the edges of every fragment.
    #[must_use]
    pub fn with_outlines(self, colour: [f32; 4]) -> Self {
        Self {
            outlines: Some(colour),
            ..self
        }
    }

    /// The sides of the view, facing inward. Together they also shut out what is behind the eye.
    fn sides(&self) -> [Plane; 4] {
        let [x, y, w] = [0, 1, 3].map(|row| self.clip_from_world.row(row));
        [w + x, w - x, w + y, w - y].map(|side: DVec4| {
            let side = side / side.xyz().length();
            Plane {
                normal: side.xyz(),
                offset: -side.w,
            }
        })
    }

    fn pixel(&self, point: DVec3) -> DVec2 {
        let on_screen = self.clip_from_world.project_point3(point);
        DVec2::new(1.0 + on_screen.x, 1.0 - on_screen.y) * 0.5 * self.size.as_dvec2()
    }
}

/// Paints the fragments of `order` into an SVG document. `paint` gives the colour of an input
/// triangle, as sRGB and alpha.
pub fn to_svg(
    order: &Order<'_>,
    options: &SvgOptions,
    mut paint: impl FnMut(usize) -> [f32; 4],
) -> String {
    let mut canvas = Canvas::new(options);
    for fragment in order.fragments() {
        canvas.fill(
            fragment.source(),
            fragment.corners(),
            paint(fragment.source()),
        );
    }
    canvas.finish()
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

/// A document that shapes are added to, back to front.
struct Canvas<'a> {
    options: &'a SvgOptions,
    sides: [Plane; 4],
    text: String,
    /// The source and colour of the path that is being written. Consecutive parts of one source
    /// share a path, so that no seam shows between them.
    open: Option<(usize, [f32; 4])>,
}

// Writing to a `String` cannot fail, so the results of `write!` are dropped.
impl<'a> Canvas<'a> {
    fn new(options: &'a SvgOptions) -> Self {
        let UVec2 { x, y } = options.size;
        let mut text = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{x}\" height=\"{y}\" viewBox=\"0 0 {x} {y}\" stroke-linejoin=\"round\">\n"
        );
        if let Some(title) = &options.title {
            let _ = writeln!(text, "<title>{}</title>", escape(title));
        }
        if let Some(colour) = options.background {
            let _ = writeln!(
                text,
                "<rect width=\"{x}\" height=\"{y}\"{}/>",
                attribute("fill", colour)
            );
        }
        Self {
            options,
            sides: options.sides(),
            text,
            open: None,
        }
    }

    fn fill(&mut self, source: usize, corners: impl IntoIterator<Item = DVec3>, colour: [f32; 4]) {
        let inside = clip(corners, &self.sides, 0.0);
        let pixels: Vec<DVec2> = inside
            .iter()
            .map(|&point| self.options.pixel(point))
            .collect();
        if pixels.len() < 3 || !pixels.iter().all(|pixel| pixel.is_finite()) {
            return;
        }
        if self.open != Some((source, colour)) {
            self.close_path();
            self.open = Some((source, colour));
            let outline = self
                .options
                .outlines
                .map(|colour| attribute("stroke", colour));
            let _ = write!(
                self.text,
                "<path{}{} d=\"",
                attribute("fill", colour),
                outline.unwrap_or_default()
            );
        }
        self.trace(&pixels);
        self.text.push('Z');
    }

    fn part_in_view(&self, piece: &SegmentPiece) -> Option<[DVec3; 2]> {
        // A line may run on to its vanishing point, and this is within a pixel of it.
        let (mut from, mut to) = (piece.range.start.max(-1e9), piece.range.end.min(1e9));
        for side in &self.sides {
            let height = side.distance(piece.point(0.0));
            let climb = side.distance(piece.point(1.0)) - height;
            if climb >= 0.0 {
                from = from.max(-height / climb);
            } else {
                to = to.min(-height / climb);
            }
        }
        (from < to).then(|| [piece.point(from), piece.point(to)])
    }

    fn stroke(&mut self, points: &[DVec3], colour: [f32; 4], width: f32) {
        let pixels: Vec<DVec2> = points
            .iter()
            .map(|&point| self.options.pixel(point))
            .collect();
        if pixels.iter().all(|pixel| pixel.is_finite()) {
            self.close_path();
            let _ = write!(
                self.text,
                "<path fill=\"none\"{} stroke-width=\"{width}\" d=\"",
                attribute("stroke", colour)
            );
            self.trace(&pixels);
            self.text.push_str("\"/>\n");
        }
    }

    fn trace(&mut self, pixels: &[DVec2]) {
        for (index, pixel) in pixels.iter().enumerate() {
            let command = if index == 0 { 'M' } else { 'L' };
            let _ = write!(self.text, "{command}{:.3} {:.3}", pixel.x, pixel.y);
        }
    }

    fn close_path(&mut self) {
        if self.open.take().is_some() {
            self.text.push_str("\"/>\n");
        }
    }

    fn finish(mut self) -> String {
        self.close_path();
        self.text + "</svg>\n"
    }
}

fn attribute(name: &str, colour: [f32; 4]) -> String {
    let [red, green, blue, alpha] = colour.map(|channel| (channel * 255.0).round() as u8);
    let opacity = f32::from(alpha) / 255.0;
    format!(" {name}=\"#{red:02x}{green:02x}{blue:02x}\" {name}-opacity=\"{opacity:.3}\"")
}

/// Keeps text from being read as markup, and replaces the characters that XML cannot hold.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '\t' | '\n' | '\r' => escaped.push(character),
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}
