//! Charts as SVG.
//!
//! Labels are placed by percentages and lines are stretched, so a chart fills any width while its text keeps its size.

use faer::MatRef;

use super::{axis::Axis, escape::escape};
use crate::Returns;

/// Okabe and Ito's colours, which stay apart for colour-blind readers, and three more.
const COLOURS: [&str; 9] =
    ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#333333", "#8c6d31", "#7b3fb5"];
pub const MOST_LAYERS: usize = COLOURS.len();
/// The side of the grid that points are rounded to, which is finer than the pixels of any chart.
const GRID: f64 = 1000.0;
/// A line keeps the lowest and highest point of this many stretches, so no spike is lost and files stay small.
const STRETCHES: usize = 300;

#[derive(Clone, Copy)]
pub enum Mark {
    Line,
    Dots,
    /// Bars from zero.
    Stems,
}

type Point = (f64, f64);

pub struct Chart {
    x: Axis,
    layers: Vec<(Mark, Vec<Point>)>,
    guides: Vec<[Point; 2]>,
}

impl Chart {
    pub fn new(x: Axis) -> Self {
        Self { x, layers: Vec::new(), guides: Vec::new() }
    }

    /// Adds points in the next colour. Earlier layers lie on top, and a line breaks where it has NaN.
    pub fn layer(mut self, mark: Mark, points: impl IntoIterator<Item = Point>) -> Self {
        self.layers
            .push((mark, points.into_iter().filter(|(_, y)| y.is_finite() || matches!(mark, Mark::Line)).collect()));
        self
    }

    /// Adds a dashed line, which the vertical axis always includes.
    pub fn guide(mut self, from: Point, to: Point) -> Self {
        self.guides.push([from, to]);
        self
    }

    /// The chart for a page, whose style sheet leaves room around it for the labels.
    pub fn inline(&self, title: &str) -> String {
        format!(r#"<svg class="chart" role="img" aria-label="{}">{}</svg>"#, escape(title), self.body())
    }

    /// The chart as a file of its own.
    pub fn standalone(&self, title: &str, names: &[String]) -> String {
        let mut legend = String::new();
        let mut x = 50;
        let mut y = 52;
        for (name, colour) in names.iter().zip(COLOURS) {
            // No font is at hand to measure, and few letters are wider than this.
            let width = 36 + 8 * name.chars().count();
            if x > 50 && x + width > 800 {
                (x, y) = (50, y + 18);
            }
            legend += &format!(r#"<rect x="{x}" y="{}" width="14" height="4" fill="{colour}"/>"#, y - 6);
            legend += &format!(r#"<text x="{}" y="{y}">{}</text>"#, x + 19, escape(name));
            x += width;
        }
        let title = escape(title);
        let body = self.body();
        let top = y + 14;
        let height = y + 314;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 800 {height}\" width=\"800\" height=\"{height}\" \
             font-family=\"system-ui, sans-serif\" font-size=\"13\" fill=\"#333\">\n<title>{title}</title>\n\
             <rect width=\"800\" height=\"{height}\" fill=\"#fff\"/>\n\
             <text x=\"50\" y=\"28\" font-size=\"16\" font-weight=\"600\">{title}</text>\n{legend}\n\
             <svg x=\"50\" y=\"{top}\" width=\"730\" height=\"270\" overflow=\"visible\">{body}</svg>\n</svg>\n"
        )
    }

    fn body(&self) -> String {
        let points = self.layers.iter().flat_map(|(_, points)| points).chain(self.guides.iter().flatten());
        let y = Axis::around(points.map(|point| point.1));
        let place =
            |&(a, b): &Point| ((GRID * self.x.share(a)).round() as i64, (GRID * (1.0 - y.share(b))).round() as i64);
        let mut svg = String::new();
        for (value, label) in &y.ticks {
            let at = format!("{:.1}%", 100.0 * (1.0 - y.share(*value)));
            svg += &format!(r##"<line x2="100%" y1="{at}" y2="{at}" stroke="#e4e4e4"/>"##);
            svg += &format!(r#"<text x="-6" y="{at}" dy="4" text-anchor="end">{label}</text>"#);
        }
        for (value, label) in &self.x.ticks {
            let at = format!("{:.1}%", 100.0 * self.x.share(*value));
            svg += &format!(r##"<line x1="{at}" x2="{at}" y2="100%" stroke="#efefef"/>"##);
            svg += &format!(r#"<text x="{at}" y="100%" dy="16" text-anchor="middle">{label}</text>"#);
        }
        svg += r##"<line x2="100%" y1="100%" y2="100%" stroke="#999"/>"##;
        svg += &format!(
            r#"<svg viewBox="0 0 {GRID} {GRID}" preserveAspectRatio="none" fill="none" stroke-linejoin="round">"#
        );
        let path =
            |data: &str, style: &str| format!(r#"<path d="{data}" {style} vector-effect="non-scaling-stroke"/>"#);
        let segment = |(a, b): (i64, i64), (c, d): (i64, i64)| format!("M{a} {b} {c} {d}");
        for [from, to] in &self.guides {
            svg += &path(&segment(place(from), place(to)), r##"stroke="#777" stroke-dasharray="4 3""##);
        }
        for ((mark, points), colour) in
            self.layers.iter().zip(COLOURS).rev().filter(|((_, points), _)| !points.is_empty())
        {
            let (data, style): (String, _) = match mark {
                Mark::Line => {
                    let stretch = points.len().div_ceil(STRETCHES);
                    let stroke = |piece: &[Point]| {
                        let pairs: Vec<String> =
                            extremes(piece, stretch).map(place).map(|(a, b)| format!("{a} {b}")).collect();
                        format!("M{}", pairs.join(" "))
                    };
                    let pieces = points.split(|point| !point.1.is_finite()).filter(|piece| !piece.is_empty());
                    (pieces.map(stroke).collect(), r#"stroke-width="1.2""#)
                }
                Mark::Dots => {
                    let mut places: Vec<_> = points.iter().map(place).collect();
                    // Dots this close cover each other.
                    places.dedup_by(|a, b| (a.0 - b.0).abs() + (a.1 - b.1).abs() < 6);
                    (
                        places.iter().map(|(a, b)| format!("M{a} {b}h.1")).collect(),
                        r#"stroke-width="4" stroke-linecap="round""#,
                    )
                }
                Mark::Stems => {
                    (points.iter().map(|p| segment(place(&(p.0, 0.0)), place(p))).collect(), r#"stroke-width="3.5""#)
                }
            };
            svg += &path(&data, &format!(r#"stroke="{colour}" {style}"#));
        }
        svg + "</svg>"
    }
}

/// Paths that start at row `first` of the returns, overlaid.
pub fn lines<'a>(returns: &Returns, first: usize, paths: impl Iterator<Item = &'a [f64]>) -> Chart {
    paths.fold(Chart::new(Axis::of_rows(returns, first)), |chart, path| {
        chart.layer(Mark::Line, path.iter().enumerate().map(|(t, &y)| ((first + t + 1) as f64, y)))
    })
}

/// The lowest and highest point of each stretch, in their order.
fn extremes(points: &[Point], stretch: usize) -> impl Iterator<Item = &Point> {
    points.chunks(stretch).flat_map(|stretch| {
        let by_height = |&i: &usize, &j: &usize| stretch[i].1.total_cmp(&stretch[j].1);
        let [low, high] =
            [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)].map(|i| i.unwrap_or(0));
        [&stretch[low.min(high)], &stretch[low.max(high)]].into_iter().take(stretch.len())
    })
}

/// The names of the layers, beside their colours.
pub fn legend(names: &[String]) -> String {
    let entry = |(name, colour): (&String, &str)| {
        format!(r#"<span><i style="background:{colour}"></i>{}</span>"#, escape(name))
    };
    format!(r#"<p class="legend">{}</p>"#, names.iter().zip(COLOURS).map(entry).collect::<String>())
}

/// A matrix of correlations: blue for positive, red for negative.
pub fn heat_map(names: &[String], values: MatRef<'_, f64>) -> String {
    /// With more series, the numbers do not fit in their cells on a phone.
    const MOST_NUMBERED: usize = 10;
    /// Longer names are cut. Each cell's tooltip has them in full.
    const LONGEST: usize = 12;
    let n = names.len();
    let cell = if names.len() <= MOST_NUMBERED { 52 } else { 20 };
    let margin = 10 + 9 * names.iter().map(|name| name.chars().count().min(LONGEST)).max().unwrap_or(0);
    let side = margin + n * cell;
    let mut svg = format!(
        r#"<svg class="heat" role="img" aria-label="Correlations" viewBox="0 0 {side} {side}" width="{side}">"#
    );
    for (i, name) in names.iter().enumerate() {
        let short = if name.chars().count() > LONGEST {
            name.chars().take(LONGEST - 1).chain(['…']).collect()
        } else {
            name.clone()
        };
        let short = escape(&short);
        let middle = margin + i * cell + cell / 2 + 4;
        let edge = margin - 5;
        svg += &format!(r#"<text x="{edge}" y="{middle}" text-anchor="end">{short}</text>"#);
        svg += &format!(r#"<text transform="translate({middle} {edge}) rotate(-90)">{short}</text>"#);
        for (j, other) in names.iter().enumerate() {
            let r = values[(i, j)];
            let x = margin + j * cell;
            let y = margin + i * cell;
            let size = cell - 1;
            let full: [f64; 3] = if r < 0.0 { [178.0, 24.0, 43.0] } else { [8.0, 81.0, 156.0] };
            let [red, green, blue] = full.map(|end| (247.0 + r.abs() * (end - 247.0)) as u8);
            svg += &format!(
                r##"<rect x="{x}" y="{y}" width="{size}" height="{size}" fill="#{red:02x}{green:02x}{blue:02x}">"##
            );
            svg += &format!("<title>{}, {}: {r:.2}</title></rect>", escape(name), escape(other));
            if n <= MOST_NUMBERED {
                let ink = if r.abs() > 0.65 { "#fff" } else { "#111" };
                svg += &format!(
                    r#"<text x="{}" y="{middle}" text-anchor="middle" fill="{ink}">{r:.2}</text>"#,
                    x + cell / 2
                );
            }
        }
    }
    svg + "</svg>"
}
