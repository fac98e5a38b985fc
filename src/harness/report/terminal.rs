//! A plot as characters. The crates for this draw in Braille dots and tell curves apart by colour,
//! which a pipe or a log loses; here each curve has a character of its own.

use super::plot::{Plot, Series, Style};
use super::shortened;

const COLUMNS: usize = 64;
const ROWS: usize = 15;
const MARGIN: usize = 9;

impl Plot {
    /// Lines of plain text that fit in 80 columns.
    pub fn to_text(&self) -> String {
        draw(self)
    }
}

fn draw(plot: &Plot) -> String {
    let (x_scale, y_scale) = plot.scales();
    let column = |x| x_scale.place(x) * (COLUMNS - 1) as f64;
    let row = |y| (1.0 - y_scale.place(y)) * (ROWS - 1) as f64;

    let mut grid = [[' '; COLUMNS]; ROWS];
    let mut legend = Vec::new();
    for threshold in plot.thresholds_within(x_scale) {
        grid.iter_mut().for_each(|line| line[column(threshold).round() as usize] = '|');
        legend = vec!["| threshold".to_owned()];
    }
    for series in plot.shown() {
        let corners: Vec<_> = series.points.iter().map(|p| (column(p.x), row(p.y))).collect();
        let between = corners.windows(2).filter(|_| series.style <= Style::Line).flat_map(cross);
        for (column, row) in between.chain(corners.iter().copied()) {
            grid[row.round() as usize][column.round() as usize] = glyph(series);
        }
        legend.insert(0, format!("{} {}", glyph(series), shortened(&series.name, COLUMNS)));
    }

    let mut labels = vec![String::new(); ROWS];
    for (tick, label) in plot.y.labels(y_scale, |_| 1.0 / (ROWS - 1) as f64) {
        labels[row(tick).round() as usize] = label;
    }
    let mut lines = vec![shortened(&plot.title, MARGIN + COLUMNS)];
    for (label, cells) in labels.iter().zip(grid) {
        let edge = if label.is_empty() { '│' } else { '┤' };
        lines.push(format!("{label:>0$} {edge}{1}", MARGIN - 2, String::from_iter(cells)));
    }
    let (mut rule, mut under) = (['─'; COLUMNS], String::new());
    for (tick, label) in plot.x.labels(x_scale, |label| (label.len() + 1) as f64 / COLUMNS as f64) {
        let place = column(tick).round() as usize;
        rule[place] = '┬';
        under = format!("{under:0$}{label} ", (MARGIN + place).saturating_sub(label.len() / 2));
    }
    lines.push(format!("{:>MARGIN$}{}", '└', String::from_iter(rule)));
    lines.push(under);
    lines.push(format!("{:MARGIN$}{:^COLUMNS$}", "", plot.x.label));
    lines.extend(in_rows(&legend));
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

/// Where a straight line between two corners crosses each column.
fn cross(ends: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    let ((x0, y0), (x1, y1)) = (ends[0], ends[1]);
    let columns = (x0.ceil() as usize..x1.ceil() as usize).map(|column| column as f64);
    columns.map(move |x| (x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)))
}

fn glyph(series: &Series) -> char {
    let glyphs: &[char] = match series.style {
        Style::Reference => &['-', '.', '~', '"'],
        Style::Line => &['*', '=', '^', ':'],
        Style::Joined => &['+', '%', '&'],
        Style::Points => &['o', 'x', '#', '@'],
    };
    glyphs[series.number % glyphs.len()]
}

fn in_rows(entries: &[String]) -> Vec<String> {
    let mut rows: Vec<String> = Vec::new();
    for entry in entries {
        match rows.last_mut() {
            Some(row) if row.len() + entry.len() < MARGIN + COLUMNS => {
                *row += &format!("   {entry}")
            }
            _ => rows.push(format!("{:MARGIN$}{entry}", "")),
        }
    }
    rows
}
