//! Flat pictures to step through: in a window, or as SVG files where there can be none.

use std::{fmt::Write, path::Path};

use bevy::{math::DVec2, prelude::*};
use bevy_egui::{EguiContexts, EguiPlugin, EguiPrimaryContextPass, egui};

use crate::common::{Failure, launch};

const BACKGROUND: Srgba = Srgba::rgb(0.07, 0.08, 0.11);
const SVG_SIZE: f64 = 900.0;

/// Points run from -1 to 1, with y upward.
#[derive(Clone)]
pub enum Shape {
    /// Triangles that are filled as one, so that no seam shows.
    Fill(Vec<[DVec2; 3]>, Srgba),
    Outline(Vec<DVec2>, Srgba),
    Dot(DVec2, Srgba),
}

pub struct Slide {
    pub caption: String,
    /// Back to front.
    pub shapes: Vec<Shape>,
}

#[derive(Resource)]
struct Show {
    slides: Vec<Slide>,
    current: usize,
}

/// A colour for each index, far from those of its neighbours.
pub fn colour(index: usize, alpha: f32) -> Srgba {
    Hsla::new(index as f32 * 137.5 % 360.0, 0.7, 0.55, alpha).into()
}

/// Opens a window, or with `--svg FOLDER` or no display writes one file for each slide.
pub fn present(name: &'static str, slides: Vec<Slide>) -> Result<(), Failure> {
    let mut arguments = pico_args::Arguments::from_env();
    let folder: Option<String> = arguments.opt_value_from_str("--svg")?;
    if !arguments.finish().is_empty() {
        return Err(format!("usage: {name} [--svg FOLDER]").into());
    }
    let Some(mut app) = folder
        .is_none()
        .then(|| launch::plain_window(name))
        .flatten()
    else {
        return write_files(Path::new(folder.as_deref().unwrap_or(".")), name, &slides);
    };
    app.add_plugins(EguiPlugin::default())
        .insert_resource(ClearColor(BACKGROUND.into()))
        .insert_resource(Show { slides, current: 0 })
        .add_systems(Startup, |mut commands: Commands| {
            _ = commands.spawn(Camera2d)
        })
        .add_systems(EguiPrimaryContextPass, draw)
        .run();
    Ok(())
}

fn draw(mut contexts: EguiContexts, mut show: ResMut<Show>) -> Result {
    let context = contexts.ctx_mut()?;
    let pressed = |key| context.input(|input| input.key_pressed(key));
    egui::Window::new("Steps")
        .default_width(240.0)
        .resizable(false)
        .show(context, |ui| {
            ui.horizontal(|ui| {
                let back = ui.button("Back").clicked() || pressed(egui::Key::ArrowLeft);
                let next = ui.button("Next").clicked() || pressed(egui::Key::ArrowRight);
                show.current = (show.current + usize::from(next))
                    .saturating_sub(back.into())
                    .min(show.slides.len() - 1);
                ui.label(format!("{} of {}", show.current + 1, show.slides.len()));
            });
            ui.label(&show.slides[show.current].caption);
        });
    let (painter, area) = (
        context.layer_painter(egui::LayerId::background()),
        context.content_rect(),
    );
    let place = |point: &DVec2| {
        area.center() + egui::vec2(point.x as f32, -point.y as f32) * area.size().min_elem() / 2.0
    };
    let paint = |colour: &Srgba| {
        let [red, green, blue, alpha] = colour.to_u8_array();
        egui::Color32::from_rgba_unmultiplied(red, green, blue, alpha)
    };
    painter.extend(
        show.slides[show.current]
            .shapes
            .iter()
            .map(|shape| match shape {
                Shape::Fill(triangles, colour) => {
                    let mut mesh = egui::Mesh::default();
                    triangles
                        .as_flattened()
                        .iter()
                        .for_each(|corner| mesh.colored_vertex(place(corner), paint(colour)));
                    mesh.indices.extend(0..mesh.vertices.len() as u32);
                    egui::Shape::mesh(mesh)
                }
                Shape::Outline(points, colour) => {
                    // One line for each edge, since the joins of a sliver would spike.
                    let edges = points.iter().zip(points.iter().cycle().skip(1));
                    egui::Shape::Vec(
                        edges
                            .map(|(from, to)| {
                                egui::Shape::line_segment(
                                    [place(from), place(to)],
                                    (1.0, paint(colour)),
                                )
                            })
                            .collect(),
                    )
                }
                Shape::Dot(point, colour) => {
                    egui::Shape::circle_filled(place(point), 3.5, paint(colour))
                }
            }),
    );
    Ok(())
}

fn write_files(folder: &Path, name: &str, slides: &[Slide]) -> Result<(), Failure> {
    for (number, slide) in (1..).zip(slides) {
        let (path, text) = (folder.join(format!("{name}-{number}.svg")), svg(slide)?);
        std::fs::create_dir_all(folder)
            .and_then(|()| std::fs::write(&path, text))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        println!(
            "{}\n  {}",
            slide.caption,
            std::path::absolute(path)?.display()
        );
    }
    Ok(())
}

fn svg(slide: &Slide) -> Result<String, std::fmt::Error> {
    let place = |point: &DVec2| DVec2::new(1.0 + point.x, 1.0 - point.y) * SVG_SIZE / 2.0;
    let ring = |points: &[DVec2]| {
        let pairs: Vec<String> = points
            .iter()
            .map(place)
            .map(|at| format!("{:.2} {:.2}", at.x, at.y))
            .collect();
        format!("M{}Z", pairs.join("L"))
    };
    let paint = |name: &str, colour: &Srgba| {
        format!(
            r#"{name}="{}" {name}-opacity="{}""#,
            colour.with_alpha(1.0).to_hex(),
            colour.alpha
        )
    };
    let mut text = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{SVG_SIZE}" height="{SVG_SIZE}" stroke-linejoin="round">"#
    );
    writeln!(
        text,
        r#"<rect width="100%" height="100%" {}/>"#,
        paint("fill", &BACKGROUND)
    )?;
    for shape in &slide.shapes {
        match shape {
            Shape::Fill(triangles, colour) => {
                let rings: String = triangles.iter().map(|corners| ring(corners)).collect();
                writeln!(text, r#"<path d="{rings}" {}/>"#, paint("fill", colour))?;
            }
            Shape::Outline(points, colour) => writeln!(
                text,
                r#"<path d="{}" fill="none" {}/>"#,
                ring(points),
                paint("stroke", colour)
            )?,
            Shape::Dot(point, colour) => {
                let DVec2 { x, y } = place(point);
                writeln!(
                    text,
                    r#"<circle cx="{x:.2}" cy="{y:.2}" r="3.5" {}/>"#,
                    paint("fill", colour)
                )?;
            }
        }
    }
    Ok(text + "</svg>\n")
}
