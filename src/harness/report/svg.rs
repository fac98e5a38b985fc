//! A plot as SVG. Colours come from a style sheet, so that one picture serves light and dark;
//! plotting crates write them into each shape.

use std::cmp::Reverse;

use maud::{Markup, PreEscaped, html};

use super::axis::Scale;
use super::plot::{Plot, Point, Series, Style};
use super::shortened;

/// Narrow enough that the text is still legible when a phone scales it down.
const WIDTH: f64 = 440.0;
const LEFT: f64 = 66.0;
const RIGHT: f64 = WIDTH - 18.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = 284.0;
const LEGEND_TOP: f64 = BOTTOM + 58.0;
const LEGEND_LEFT: f64 = 12.0;
const LEGEND_ROW: f64 = 20.0;
const SWATCH: f64 = 26.0;
/// On the wide side, since the font is the reader's.
const LETTER_WIDTH: f64 = 7.4;
const LONGEST_TEXT: usize = 48;

/// As many as plot.css defines.
const COLOURS: usize = 6;
const LINE_DASHES: [&str; 5] = ["none", "10 3", "4 3", "12 3 2 3", "2 2"];
const REFERENCE_DASHES: [&str; 4] = ["7 4", "1.5 3.5", "11 3 2 3", "8 3 2 3 2 3"];
/// A circle, a square, a triangle, a diamond, a saltire, a cross and a triangle on its tip.
const MARKERS: [&str; 7] = [
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-4.5l4.5 8h-9z",
    "m0-5l5 5l-5 5l-5-5z",
    "m-4-4l8 8m0-8l-8 8",
    "m-5 0h10m-5-5v10",
    "m0 4.5l4.5-8h-9z",
];

#[derive(Clone, Copy)]
struct Frame(Scale, Scale);

impl Frame {
    fn x(self, value: f64) -> f64 {
        tenths(LEFT + self.0.place(value) * (RIGHT - LEFT))
    }

    fn y(self, value: f64) -> f64 {
        tenths(BOTTOM - self.1.place(value) * (BOTTOM - TOP))
    }
}

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

impl Plot {
    /// An SVG document, which follows the reader's light or dark theme.
    pub fn to_svg(&self) -> String {
        draw(self).into_string()
    }
}

pub(super) fn draw(plot: &Plot) -> Markup {
    let (x_scale, y_scale) = plot.scales();
    let (frame, thresholds) = (Frame(x_scale, y_scale), plot.thresholds_within(x_scale));
    // The first set of points matters most, and goes on top.
    let mut back_to_front = plot.shown();
    back_to_front.sort_by_key(|series| (series.style, Reverse(series.number)));
    let (legend, height) = legend(plot, !thresholds.is_empty());
    html! {
        svg.plot xmlns="http://www.w3.org/2000/svg" role="img" width=(WIDTH) height=(height)
            viewBox={ "0 0 " (WIDTH) " " (height) }
        {
            title { (plot.title) }
            style { (PreEscaped(include_str!("plot.css"))) }
            rect.paper width="100%" height="100%" {}
            text.heading x=(LEGEND_LEFT) y="20" { (shortened(&plot.title, LONGEST_TEXT)) }
            (axes(plot, frame))
            @for threshold in thresholds {
                path.threshold d={ "M" (frame.x(threshold)) " " (TOP) "V" (BOTTOM) } {
                    title { "threshold " (plot.x.spell(threshold)) }
                }
            }
            @for series in back_to_front { (curve(plot, series, frame)) }
            (legend)
        }
    }
}

fn axes(plot: &Plot, frame: Frame) -> Markup {
    let width = |label: &str| LETTER_WIDTH * (label.len() + 1) as f64 / (RIGHT - LEFT);
    html! {
        @for (tick, label) in plot.x.labels(frame.0, width) {
            path.grid d={ "M" (frame.x(tick)) " " (TOP) "V" (BOTTOM) } {}
            text x=(frame.x(tick)) y=(BOTTOM + 17.0) text-anchor="middle" { (label) }
        }
        @for (tick, label) in plot.y.labels(frame.1, |_| LEGEND_ROW / (BOTTOM - TOP)) {
            path.grid d={ "M" (LEFT) " " (frame.y(tick)) "H" (RIGHT) } {}
            text x=(LEFT - 5.0) y=(frame.y(tick)) dy="4" text-anchor="end" { (label) }
        }
        rect.frame x=(LEFT) y=(TOP) width=(RIGHT - LEFT) height=(BOTTOM - TOP) {}
        text x=((LEFT + RIGHT) / 2.0) y=(BOTTOM + 36.0) text-anchor="middle" { (plot.x.label) }
        text transform={ "translate(13 " ((TOP + BOTTOM) / 2.0) ") rotate(-90)" }
            text-anchor="middle" { (plot.y.label) }
    }
}

fn curve(plot: &Plot, series: &Series, frame: Frame) -> Markup {
    let corners = series.points.iter().map(|p| format!("{} {}", frame.x(p.x), frame.y(p.y)));
    let path = format!("M{}", corners.collect::<Vec<_>>().join(" "));
    let has_markers = series.style >= Style::Joined || series.points.len() == 1;
    html! {
        g.series.(class_of(series)) {
            title { (series.name) }
            (stroke(series, &path))
            @for &Point { x, y, margin } in series.points.iter().filter(|_| has_markers) {
                g {
                    title { (series.name) ": " (plot.y.spell(y)) " at " (plot.x.spell(x)) }
                    @if let Some(half) = margin {
                        @let (left, top) = (tenths(frame.x(x) - 2.0), frame.y(y + half));
                        path.interval d={
                            "M" (left) " " (top) "h4h-2V" (frame.y(y - half)) "h-2h4"
                        } {}
                    }
                    (marker(series, frame.x(x), frame.y(y)))
                }
            }
        }
    }
}

fn class_of(series: &Series) -> String {
    match series.style {
        Style::Reference => "reference".to_owned(),
        _ => format!("colour{}", series.number % COLOURS),
    }
}

fn stroke(series: &Series, path: &str) -> Markup {
    let (width, dashes): (f64, &[&str]) = match series.style {
        Style::Reference => (1.6, &REFERENCE_DASHES),
        Style::Line => (2.0, &LINE_DASHES),
        Style::Joined => (1.0, &LINE_DASHES[..1]),
        Style::Points => return html! {},
    };
    let dash = dashes[series.number % dashes.len()];
    html! { path d=(path) stroke-width=(width) stroke-dasharray=(dash) {} }
}

fn marker(series: &Series, x: f64, y: f64) -> Markup {
    html! { path.marker d={ "M" (x) " " (y) (MARKERS[series.number % MARKERS.len()]) } {} }
}

/// Entries flow in rows under the plot. Also gives the height of the whole picture.
fn legend(plot: &Plot, has_thresholds: bool) -> (Markup, f64) {
    let (mut x, mut y) = (LEGEND_LEFT, LEGEND_TOP);
    let mut entry = |name: &str, swatch: Markup| {
        let name = shortened(name, LONGEST_TEXT);
        let width = SWATCH + 5.0 + LETTER_WIDTH * name.chars().count() as f64;
        if x > LEGEND_LEFT && x + width > WIDTH {
            (x, y) = (LEGEND_LEFT, y + LEGEND_ROW);
        }
        let place = format!("translate({} {y})", tenths(x));
        x += width + 16.0;
        html! { g transform=(place) { (swatch) text x=(SWATCH + 5.0) y="4" { (name) } } }
    };
    let swatch = |series: &Series| {
        html! {
            g.series.(class_of(series)) {
                (stroke(series, &format!("M0 0h{SWATCH}")))
                @if series.style >= Style::Joined { (marker(series, SWATCH / 2.0, 0.0)) }
            }
        }
    };
    let mut shown = plot.shown();
    shown.sort_by_key(|series| series.style == Style::Reference);
    let entries = html! {
        @for series in shown { (entry(&series.name, swatch(series))) }
        @if has_thresholds {
            (entry("threshold", html! { path.threshold d={ "M" (SWATCH / 2.0) " -7v14" } {} }))
        }
    };
    (entries, y + LEGEND_ROW)
}
