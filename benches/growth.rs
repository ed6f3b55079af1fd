//! How the number of fragments grows with the input, for every strategy: prints a table with fitted
//! exponents, and plots it in the SVG file that `--plot` names.

#[path = "core/bsp.rs"]
mod bsp;
#[path = "../tests/support/mod.rs"]
mod support;

use std::fmt::Write;

use bevy_depth_cut::{DepthSorter, Strategy, View, order_segments};
use fastrand::Rng;
use glam::Vec3;
use support::scenes::{self, GRID_DIRECTION, Triangles};

/// A name, and sizes of input and output.
type Series = (String, Vec<(usize, usize)>);

const ALONG_GRID: View = View::Orthographic {
    direction: GRID_DIRECTION,
};
const FROM_ABOVE: View = View::Orthographic {
    direction: Vec3::NEG_Z,
};
const COLOURS: [&str; 6] = [
    "#1f77b4", "#2ca02c", "#d62728", "#ff7f0e", "#7f7f7f", "#9467bd",
];

fn fragments(triangles: &[[Vec3; 3]], strategy: Strategy, view: View) -> usize {
    let mut sorter = DepthSorter::new(triangles, strategy).unwrap();
    if strategy == Strategy::Auto {
        // It partitions once the view has moved.
        sorter
            .order(View::Orthographic {
                direction: Vec3::ONE,
            })
            .unwrap();
    }
    let order = sorter.order(view).unwrap();
    let verdict = support::judge(triangles, &support::painted(&order), strategy, view, 1000);
    assert!(verdict.is_right(), "{strategy}: {verdict:?}");
    order.counts().fragments
}

fn measure(inputs: &[Triangles], view: View) -> Vec<Series> {
    let series = |count: &dyn Fn(&[[Vec3; 3]]) -> usize| {
        inputs
            .iter()
            .map(|input| (input.len(), count(input)))
            .collect()
    };
    let strategies = Strategy::ALL.iter().map(|&strategy| {
        (
            strategy.to_string(),
            series(&|input| fragments(input, strategy, view)),
        )
    });
    strategies
        .chain([("plain BSP".into(), series(&bsp::fragment_count))])
        .collect()
}

/// The slope of the least-squares line through the logarithms.
fn exponent(points: &[(usize, usize)]) -> f64 {
    let logs = || {
        points
            .iter()
            .map(|&(x, y)| ((x as f64).ln(), (y as f64).ln()))
    };
    let mean = logs().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    logs().map(|(x, y)| (x - mean) * y).sum::<f64>()
        / logs().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
}

fn plot(panels: &[(&str, Vec<Series>)]) -> Result<String, std::fmt::Error> {
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="400" font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>"##,
        380 * panels.len()
    );
    let x = |n: usize| 60.0 + 150.0 * (n as f64 / 30.0).log10();
    let y = |count: usize| 360.0 - 70.0 * (count as f64 / 30.0).log10();
    for (panel, (title, series)) in panels.iter().enumerate() {
        writeln!(
            svg,
            r#"<g transform="translate({} 0)"><text x="60" y="20" font-weight="bold">{title}: fragments against n</text>"#,
            380 * panel
        )?;
        for count in (2..=6).map(|power| 10_usize.pow(power)) {
            writeln!(
                svg,
                r##"<path d="M60 {0:.0}H350" stroke="#ddd"/><text x="56" y="{0:.0}" text-anchor="end">{count}</text>"##,
                y(count)
            )?;
        }
        for n in [100, 300, 1000] {
            writeln!(
                svg,
                r##"<path d="M{0:.0} 30V360" stroke="#ddd"/><text x="{0:.0}" y="378" text-anchor="middle">{n}</text>"##,
                x(n)
            )?;
        }
        for ((row, (name, points)), colour) in (0..).zip(series).zip(COLOURS) {
            let line: Vec<String> = points
                .iter()
                .map(|&(n, count)| format!("{:.1},{:.1}", x(n), y(count)))
                .collect();
            writeln!(
                svg,
                r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2"/>"#,
                line.join(" ")
            )?;
            writeln!(
                svg,
                r#"<text x="64" y="{}" fill="{colour}">{name}: {:.2}</text>"#,
                56 + 14 * row,
                exponent(points)
            )?;
        }
        svg.push_str("</g>\n");
    }
    Ok(svg + "</svg>\n")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = pico_args::Arguments::from_env();
    let plot_path: Option<String> = arguments.opt_value_from_str("--plot")?;
    let random = &mut Rng::with_seed(1);
    let sides = [6, 8, 11, 14, 18];
    let mut grid = measure(&sides.map(scenes::cycle_grid), ALONG_GRID);
    let cuts = |k: usize| {
        (
            3 * k * k,
            order_segments(&scenes::cycle_grid_segments(k), ALONG_GRID)
                .unwrap()
                .cut_points()
                .count(),
        )
    };
    grid.push(("cuts on its lines".into(), sides.map(cuts).into()));
    let weaves = [16, 32, 64, 128].map(|strips| scenes::weave(random, strips));
    // Triangles shrink as they multiply, so that each crosses a few others whatever their number.
    let sparse = [125, 250, 500, 1000, 2000]
        .map(|count| scenes::soup(random, count, 1.5 / (count as f32).sqrt()));
    let panels = [
        ("Grid of cycles", grid),
        ("Weave", measure(&weaves, FROM_ABOVE)),
        ("K grows as n", measure(&sparse, FROM_ABOVE)),
    ];

    println!("| Input | Method | Largest n | Fragments there | Exponent |\n|---|---|---|---|---|");
    for (title, series) in &panels {
        for (name, points) in series {
            let (n, count) = points[points.len() - 1];
            println!(
                "| {title} | {name} | {n} | {count} | {:.2} |",
                exponent(points)
            );
        }
    }
    if let Some(path) = plot_path {
        std::fs::write(path, plot(&panels)?)?;
    }
    Ok(())
}
