//! Draws a section's medians as bars: a row for each contender, and a panel for each figure.

use maud::html;

use crate::contenders::Contender;
use crate::run::{Figure, Run};
use crate::sample::Sample;
use crate::sections::Section;

const PANELS: [(Figure, &str, &str); 3] = [
    (Figure::SmallP99, "small requests' p99", "ms"),
    (Figure::LargeMedian, "large requests' median", "ms"),
    (Figure::PeakMemory, "peak memory", "MiB"),
];
/// In pixels. The longest bar leaves room in its panel for its figure.
const NAMES_WIDTH: usize = 210;
const PANEL_WIDTH: usize = 210;
const LONGEST_BAR: f64 = 135.0;
const HEADINGS_HEIGHT: usize = 62;
const ROW_HEIGHT: usize = 28;

pub fn svg(section: &Section, runs: &[(Contender, Vec<Run>)]) -> String {
    let width = NAMES_WIDTH + PANELS.len() * PANEL_WIDTH;
    let top_of = |row: usize| HEADINGS_HEIGHT + row * ROW_HEIGHT;
    let medians = |figure| -> Vec<f64> {
        let of_rounds =
            |rounds: &[Run]| Sample(rounds.iter().map(|run| run.figure(figure)).collect());
        runs.iter().map(|(_, rounds)| of_rounds(rounds).median()).collect()
    };
    let picture = html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (width) " " (top_of(runs.len()) + 8) }
            font-family="sans-serif" font-size="14" fill="#222" {
            rect width="100%" height="100%" fill="white" {}
            text x="12" y="22" fill="#555" { "An axum service with " (section) }
            @for (row, (contender, _)) in runs.iter().enumerate() {
                text x="12" y=(top_of(row) + 15) { (contender.title()) }
            }
            @for (panel, (figure, heading, unit)) in PANELS.into_iter().enumerate() {
                @let (left, values) = (NAMES_WIDTH + panel * PANEL_WIDTH, medians(figure));
                @let most = values.iter().copied().fold(0.0, f64::max);
                text x=(left) y=(HEADINGS_HEIGHT - 10) font-weight="bold" { (heading) }
                @for (row, value) in values.into_iter().enumerate() {
                    @let length = (LONGEST_BAR * value / most).ceil() as usize;
                    @let is_peer = matches!(runs[row].0, Contender::Plain | Contender::Pool | Contender::HeavyPool);
                    rect x=(left) y=(top_of(row)) width=(length) height="20"
                        fill=(if is_peer { "#999" } else { "#0072b2" }) {}
                    text x=(left + length + 6) y=(top_of(row) + 15) {
                        (format!("{value:.*} {unit}", usize::from(value < 10.0)))
                    }
                }
            }
        }
    };
    picture.into_string() + "\n"
}
