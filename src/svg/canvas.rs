//! Writes the elements of an SVG document.

use std::fmt::Write;

use glam::{DVec2, DVec3, UVec2};

use super::{
    SvgOptions,
    path::{self, Edge},
};
use crate::{
    SegmentPiece,
    geometry::{Clipped, Plane, clip},
};

/// In pixels: enough to fill every pixel that an edge takes a fair part of.
const BACKING_WIDTH: f32 = 1.5;

/// sRGB and alpha, as the document has them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Colour([u8; 4]);

impl From<[f32; 4]> for Colour {
    fn from(colour: [f32; 4]) -> Self {
        Self(colour.map(|channel| (channel * 255.0).round() as u8))
    }
}

impl Colour {
    pub(super) fn alpha(self) -> u8 {
        self.0[3]
    }

    pub(super) fn is_opaque(self) -> bool {
        self.alpha() == u8::MAX
    }

    fn opaque(self) -> Self {
        let [red, green, blue, _] = self.0;
        Self([red, green, blue, u8::MAX])
    }

    fn opacity(self) -> String {
        format!("opacity=\"{:.3}\"", f32::from(self.alpha()) / 255.0)
    }
}

/// A document that shapes are added to, back to front.
pub(super) struct Canvas<'a> {
    options: &'a SvgOptions,
    sides: [Plane; 4],
    text: String,
    /// The source and colour of the path that is being written. Consecutive parts of one source
    /// share a path, so that no seam shows between them.
    open: Option<(usize, [f32; 4])>,
}

// Writing to a `String` cannot fail, so the results of `write!` are dropped.
impl<'a> Canvas<'a> {
    pub(super) fn new(options: &'a SvgOptions) -> Self {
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

    /// The part of a polygon that is in view, in space and in pixels.
    pub(super) fn project(
        &self,
        corners: impl IntoIterator<Item = DVec3>,
    ) -> Option<(Clipped, Vec<DVec2>)> {
        let inside = clip(corners, &self.sides, 0.0);
        let pixels: Vec<DVec2> = inside
            .iter()
            .map(|&point| self.options.pixel(point))
            .collect();
        (pixels.len() >= 3 && pixels.iter().all(|pixel| pixel.is_finite()))
            .then_some((inside, pixels))
    }

    /// Paints areas of one opacity that lie side by side, each given by the edges of its polygons, over
    /// lines that back their seams.
    pub(super) fn sheet(
        &mut self,
        like: Colour,
        backings: Vec<(Colour, Vec<Edge>)>,
        areas: Vec<(Colour, Vec<Edge>)>,
    ) {
        let is_group = !backings.is_empty();
        if is_group {
            let opacity = match like.is_opaque() {
                true => String::new(),
                false => like.opacity() + " ",
            };
            let _ = writeln!(
                self.text,
                "<g {opacity}fill=\"none\" stroke-width=\"{BACKING_WIDTH}\" stroke-linecap=\"round\">"
            );
        }
        for (colour, edges) in backings {
            self.path(&attribute("stroke", colour.opaque()), &path::lines(edges));
        }
        for (colour, edges) in areas {
            let colour = if is_group { colour.opaque() } else { colour };
            self.path(
                &attribute("fill", colour),
                &path::outline(edges.into_iter()),
            );
        }
        if is_group {
            self.text.push_str("</g>\n");
        }
    }

    fn path(&mut self, attributes: &str, data: &str) {
        if !data.is_empty() {
            let _ = writeln!(self.text, "<path{attributes} d=\"{data}\"/>");
        }
    }

    pub(super) fn fill(
        &mut self,
        source: usize,
        corners: impl IntoIterator<Item = DVec3>,
        colour: [f32; 4],
    ) {
        let Some((_, pixels)) = self.project(corners) else {
            return;
        };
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

    pub(super) fn part_in_view(&self, piece: &SegmentPiece) -> Option<[DVec3; 2]> {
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

    pub(super) fn stroke(&mut self, points: &[DVec3], colour: [f32; 4], width: f32) {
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

    pub(super) fn finish(mut self) -> String {
        self.close_path();
        self.text + "</svg>\n"
    }
}

fn attribute(name: &str, colour: impl Into<Colour>) -> String {
    let colour @ Colour([red, green, blue, _]) = colour.into();
    let paint = format!(" {name}=\"#{red:02x}{green:02x}{blue:02x}\"");
    match colour.is_opaque() {
        true => paint,
        false => format!("{paint} {name}-{}", colour.opacity()),
    }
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
