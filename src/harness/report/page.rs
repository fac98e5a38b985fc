//! The HTML page.

use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{Plot, printable, svg};

/// The page can load nothing and run nothing.
const CONTENT_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// One HTML page of text and [`Plot`]s, which needs no network. All text is escaped.
///
/// ```
/// let mut report = timeshare::harness::Report::new("Results");
/// report.heading("Class <api>").paragraph("No job finished.");
/// assert!(report.to_html().contains("Class &lt;api&gt;"));
/// ```
#[derive(Debug, Clone)]
pub struct Report {
    title: String,
    body: Vec<Markup>,
    plots: usize,
}

impl Report {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        Self { title: printable(title), body: Vec::new(), plots: 0 }
    }

    /// Adds the main finding, set off from the rest.
    pub fn lead(&mut self, text: &str) -> &mut Self {
        self.add(html! { p.lead { (printable(text)) } })
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.add(html! { h2 { (printable(text)) } })
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.add(html! { p { (printable(text)) } })
    }

    /// Adds lines whose spacing matters, such as a command or a table.
    pub fn preformatted(&mut self, text: &str) -> &mut Self {
        self.add(html! { pre { @for line in text.lines() { (printable(line)) "\n" } } })
    }

    /// Adds plots, side by side where there is room. Each has a link that saves it as SVG.
    pub fn plots(&mut self, plots: impl IntoIterator<Item = Plot>) -> &mut Self {
        let mut figure = |plot: Plot| {
            self.plots += 1;
            let picture = svg::draw(&plot);
            let link = format!("data:image/svg+xml;base64,{}", BASE64_STANDARD.encode(&picture.0));
            let file = format!("plot-{}.svg", self.plots);
            html! { figure { (picture) figcaption { a href=(link) download=(file) { "Save as SVG" } } } }
        };
        let figures = html! { .plots { @for plot in plots { (figure(plot)) } } };
        self.add(figures)
    }

    /// The whole page.
    pub fn to_html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(CONTENT_POLICY);
                    title { (self.title) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body { h1 { (self.title) } @for part in &self.body { (part) } }
            }
        };
        page.into_string()
    }

    fn add(&mut self, part: Markup) -> &mut Self {
        self.body.push(part);
        self
    }
}
