//! Line charts as SVG.

use std::fmt::{Result, Write};

/// The palette of Okabe and Ito, which color-blind readers can tell apart.
const COLORS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000", "#56b4e9",
];
const DASHES: [&str; 3] = ["none", "7 3", "2 2"];

/// The margins around a chart's frame, in pixels.
const LEFT: f64 = 70.0;
const RIGHT: f64 = 20.0;
const TOP: f64 = 32.0;
const BOTTOM: f64 = 48.0;

/// The height of a chart's frame, and of a row of the legend.
const HEIGHT: f64 = 280.0;
const ROW: f64 = 22.0;

/// A curve with at most this many points has them marked.
const MOST_MARKED: usize = 40;

/// One chart. Its axes span the points; those that an axis cannot show are left out.
pub struct Chart {
    /// The line above it.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The name and the points (x, y) of each curve.
    pub curves: Vec<(String, Vec<(f64, f64)>)>,
}

/// How an axis is labeled and scaled.
#[derive(Clone, Copy)]
pub struct Axis {
    /// What it measures.
    pub label: &'static str,
    /// Whether equal distances are equal ratios.
    pub is_logarithmic: bool,
}

/// The charts side by side, above one legend. Curves of the same name look the same.
pub fn svg(charts: &[Chart]) -> String {
    let mut out = String::new();
    draw(&mut out, charts).expect("writing to a string cannot fail");
    out
}

fn draw(out: &mut String, charts: &[Chart]) -> Result {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in charts.iter().flat_map(|chart| &chart.curves) {
        if !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    let panel = if charts.len() == 1 { 640.0 } else { 350.0 };
    let width = panel * charts.len() as f64;
    let longest = names.iter().map(|name| name.chars().count()).max();
    let entry = 55.0 + 7.0 * longest.unwrap_or(0) as f64;
    let columns = (((width - LEFT) / entry) as usize).max(1);
    let height = TOP + HEIGHT + BOTTOM + ROW * names.len().div_ceil(columns) as f64 + 6.0;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>"#
    )?;
    for (i, chart) in charts.iter().enumerate() {
        writeln!(
            out,
            r#"<g transform="translate({} {TOP})">"#,
            panel * i as f64 + LEFT
        )?;
        chart.draw(out, panel - LEFT - RIGHT, &names)?;
        writeln!(out, "</g>")?;
    }
    for (style, name) in names.iter().enumerate() {
        let x = LEFT + entry * (style % columns) as f64;
        let y = TOP + HEIGHT + BOTTOM + ROW * ((style / columns) as f64 + 0.5);
        curve(out, style, &[(x, y), (x + 28.0, y)])?;
        text(out, (x + 34.0, y + 4.0), "start", name)?;
    }
    writeln!(out, "</svg>")
}

impl Chart {
    fn draw(&self, out: &mut String, width: f64, names: &[&str]) -> Result {
        let shown = |points: &[(f64, f64)]| -> Vec<(f64, f64)> {
            let scaled = points
                .iter()
                .map(|&(x, y)| (self.x.scale(x), self.y.scale(y)));
            scaled
                .filter(|(x, y)| x.is_finite() && y.is_finite())
                .collect()
        };
        let all: Vec<_> = self
            .curves
            .iter()
            .flat_map(|curve| shown(&curve.1))
            .collect();
        let across = Ticks::new(self.x, all.iter().map(|point| point.0));
        let up = Ticks::new(self.y, all.iter().map(|point| point.1));
        for (share, label) in across.labels() {
            let x = width * share;
            writeln!(out, r##"<path d="M{x:.1} 0V{HEIGHT}" stroke="#e4e4e4"/>"##)?;
            text(out, (x, HEIGHT + 18.0), "middle", &label)?;
        }
        for (share, label) in up.labels() {
            let y = HEIGHT * (1.0 - share);
            writeln!(out, r##"<path d="M0 {y:.1}H{width}" stroke="#e4e4e4"/>"##)?;
            text(out, (-6.0, y + 4.0), "end", &label)?;
        }
        writeln!(
            out,
            r#"<rect width="{width}" height="{HEIGHT}" fill="none" stroke="gray"/>"#
        )?;
        text(out, (width / 2.0, -12.0), "middle", &self.title)?;
        text(out, (width / 2.0, HEIGHT + 38.0), "middle", self.x.label)?;
        writeln!(out, r#"<g transform="rotate(-90)">"#)?;
        text(out, (-HEIGHT / 2.0, 18.0 - LEFT), "middle", self.y.label)?;
        writeln!(out, "</g>")?;

        for (name, points) in &self.curves {
            let style = names.iter().position(|known| known == name).unwrap_or(0);
            let place = |(x, y)| (width * across.share(x), HEIGHT * (1.0 - up.share(y)));
            let mut pixels: Vec<_> = shown(points).into_iter().map(place).collect();
            pixels.dedup_by(|a, b| (a.0 - b.0).hypot(a.1 - b.1) < 1.0);
            curve(out, style, &pixels)?;
            if points.len() <= MOST_MARKED {
                let color = COLORS[style % COLORS.len()];
                for (x, y) in pixels {
                    writeln!(
                        out,
                        r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.5" fill="{color}"/>"#
                    )?;
                }
            }
        }
        Ok(())
    }
}

impl Axis {
    fn scale(self, value: f64) -> f64 {
        if self.is_logarithmic {
            value.log10()
        } else {
            value
        }
    }
}

/// Round values that enclose the data: the multiples of `step` from `first` to `last`.
struct Ticks {
    is_logarithmic: bool,
    step: f64,
    first: f64,
    last: f64,
}

impl Ticks {
    fn new(axis: Axis, values: impl Iterator<Item = f64> + Clone) -> Self {
        let low = values.clone().reduce(f64::min).unwrap_or(0.0);
        let high = values.fold(low, f64::max);
        let least = if high > low { (high - low) / 7.0 } else { 1.0 };
        let step = if axis.is_logarithmic {
            least.ceil()
        } else {
            let unit = 10.0_f64.powf(least.log10().floor());
            let mut round = [unit, 2.0 * unit, 5.0 * unit].into_iter();
            round.find(|&step| step >= least).unwrap_or(10.0 * unit)
        };
        let first = (low / step).floor();
        Self {
            is_logarithmic: axis.is_logarithmic,
            step,
            first,
            last: (high / step).ceil().max(first + 1.0),
        }
    }

    /// Where a scaled value lies, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        (value / self.step - self.first) / (self.last - self.first)
    }

    fn labels(&self) -> impl Iterator<Item = (f64, String)> {
        let decimals = -self.step.log10().floor() as usize;
        (self.first as i64..=self.last as i64).map(move |tick| {
            let value = tick as f64 * self.step;
            let label = match self.is_logarithmic {
                true if (-2.0..=3.0).contains(&value) => 10.0_f64.powi(value as i32).to_string(),
                true => format!("1e{value}"),
                false => format!("{value:.decimals$}"),
            };
            (self.share(value), label)
        })
    }
}

fn curve(out: &mut String, style: usize, pixels: &[(f64, f64)]) -> Result {
    let (color, dashes) = (COLORS[style % COLORS.len()], DASHES[style % DASHES.len()]);
    write!(
        out,
        r#"<polyline fill="none" stroke="{color}" stroke-width="1.8" stroke-dasharray="{dashes}" points=""#
    )?;
    for (x, y) in pixels {
        write!(out, "{x:.1},{y:.1} ")?;
    }
    writeln!(out, r#""/>"#)
}

fn text(out: &mut String, (x, y): (f64, f64), anchor: &str, content: &str) -> Result {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    writeln!(
        out,
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{content}</text>"#
    )
}
