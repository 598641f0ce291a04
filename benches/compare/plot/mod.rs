//! Scatter plots of size against speed, as SVG.

mod labels;

use std::fs;
use std::ops::Range;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::codec::{Codec, LIGHT, PLAIN, Preset, XZ_9E_X86};
use crate::error::Result;
use crate::results::{Metric, Outcome};
use crate::table;
use labels::{Mark, Pixel};

const CANVAS: (u32, u32) = (900, 600);
const FONT: &str = "sans-serif";
const INK: RGBColor = RGBColor(0x33, 0x33, 0x33);
const MLZ: RGBColor = RGBColor(0xd5, 0x5e, 0x00);
const GRID: RGBColor = RGBColor(0xe8, 0xe8, 0xe8);

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
fn colour(codec: Codec) -> RGBColor {
    match codec {
        Codec::Mlz(mlz) if mlz.variant == LIGHT => INK,
        Codec::Mlz(_) => MLZ,
        Codec::Xz(_) => RGBColor(0x00, 0x72, 0xb2),
        Codec::Zstd(_) | Codec::Ruzstd => RGBColor(0x00, 0x9e, 0x73),
        Codec::Brotli(_) => RGBColor(0xcc, 0x79, 0xa7),
        Codec::Bzip3 => RGBColor(0xe6, 0x9f, 0x00),
        Codec::Deflate(_) => RGBColor(0x66, 0x66, 0x66),
    }
}

/// Whether it differs from its family by more than the level. It is drawn hollow.
fn is_variant(codec: Codec) -> bool {
    [XZ_9E_X86, Codec::Ruzstd].contains(&codec)
        || codec.mlz().is_some_and(|mlz| {
            mlz.threads > 1 || ![PLAIN, LIGHT].contains(&mlz.variant) || mlz.preset == Preset::Compact
        })
}

/// Draws the size of each total against its `speed`. The levels of mlz are joined in the order given.
pub fn draw<'a>(path: &Path, title: &str, speed: Metric, totals: impl Iterator<Item = (Codec, &'a Outcome)>) -> Result {
    let points: Vec<_> = totals.map(|(codec, total)| (codec, speed.of(total), Metric::Size.of(total))).collect();
    if points.is_empty() {
        return Ok(());
    }
    let speeds = span(points.iter().map(|&(_, speed, _)| speed));
    let speeds = speeds.start / 1.6..speeds.end * 1.6;
    let sizes = span(points.iter().map(|&(.., size)| size));
    let margin = (0.1 * (sizes.end - sizes.start)).max(0.01 * sizes.end);
    let (unit, unit_bytes) = if sizes.start < 1e6 { ("kB", 1e3) } else { ("MB", 1e6) };

    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let canvas = SVGBackend::new(path, CANVAS).into_drawing_area();
    canvas.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&canvas)
        .caption(format!("{title}: size against {}", speed.name()), (FONT, 22, &INK))
        .margin(18)
        .x_label_area_size(50)
        .y_label_area_size(66)
        .build_cartesian_2d(
            speeds.clone().log_scale().with_key_points(ticks(&speeds)),
            (sizes.start - margin) / unit_bytes..(sizes.end + margin) / unit_bytes,
        )?;
    chart
        .configure_mesh()
        .bold_line_style(GRID)
        .max_light_lines(0)
        .axis_style(INK)
        .label_style((FONT, 16, &INK))
        .axis_desc_style((FONT, 18, &INK))
        .x_label_formatter(&|&speed| if speed < 1.0 { speed.to_string() } else { table::count(speed as usize) })
        .y_label_formatter(&|&size| ((size * 1e3).round() / 1e3).to_string())
        .x_desc(format!("{}, log scale (right is faster)", speed.heading()))
        .y_desc(format!("compressed {unit} (lower is smaller)"))
        .draw()?;

    let locate = |&(codec, speed, size): &(Codec, f64, f64)| (codec, chart.backend_coord(&(speed, size / unit_bytes)));
    let points: Vec<_> = points.iter().map(locate).collect();
    draw_points(&canvas, &points, chart.plotting_area().get_pixel_range())?;
    Ok(canvas.present()?)
}

fn draw_points(
    canvas: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
    points: &[(Codec, Pixel)],
    area: (Range<i32>, Range<i32>),
) -> Result {
    // The peers run at too few levels for a line to describe the levels in between.
    let mut lines = Vec::new();
    for (variant, colour) in [(PLAIN, MLZ), (LIGHT, INK)] {
        let is_level = |codec: Codec| codec.mlz().is_some_and(|mlz| mlz.variant == variant) && !is_variant(codec);
        let line: Vec<_> = points.iter().filter(|point| is_level(point.0)).map(|&(_, at)| at).collect();
        lines.extend(line.windows(2).map(|ends| [ends[0], ends[1]]));
        canvas.draw(&PathElement::new(line, colour.mix(0.35).stroke_width(2)))?;
    }

    let marks: Vec<_> = points.iter().map(|&(codec, at)| Mark { at, text: codec.to_string() }).collect();
    for ((&(codec, _), mark), label) in points.iter().zip(&marks).zip(labels::place(&marks, &lines, &area)) {
        if let Some(leader) = label.leader {
            canvas.draw(&PathElement::new(leader, colour(codec).mix(0.7)))?;
        }
        let style = (FONT, labels::FONT_SIZE).into_font().color(&colour(codec));
        canvas.draw_text(&mark.text, &style.pos(Pos::new(HPos::Center, VPos::Center)), label.centre)?;
    }
    for &(codec, at) in points {
        let fill = if is_variant(codec) { WHITE } else { colour(codec) };
        canvas.draw(&Circle::new(at, labels::MARK_RADIUS, fill.filled()))?;
        canvas.draw(&Circle::new(at, labels::MARK_RADIUS, colour(codec).stroke_width(2)))?;
    }
    Ok(())
}

fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    values.fold(f64::INFINITY..0.0, |span, value| span.start.min(value)..span.end.max(value))
}

/// 1, 2 and 5 times the powers of ten.
fn ticks(range: &Range<f64>) -> Vec<f64> {
    let all = (0..9).flat_map(|power| [1, 2, 5].map(|digit| f64::from(digit * 10_i32.pow(power)) / 1000.0));
    all.filter(|tick| range.contains(tick)).collect()
}
