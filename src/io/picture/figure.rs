//! Panels in a grid, as one SVG file.

use std::path::Path;

use super::canvas::{Canvas, FONT_SIZE, INK};
use super::{Picture, Plot};
use crate::io::file::replace;
use crate::io::xml::Escaped;
use crate::{Error, Result};

/// A [`Picture`] or a [`Plot`], as part of a [`Figure`]. Both convert into it, so that one figure can mix them.
#[derive(Clone, Debug)]
pub struct Panel(Content);

#[derive(Clone, Debug)]
enum Content {
    Picture(Picture),
    Plot(Plot),
}

impl From<Picture> for Panel {
    fn from(picture: Picture) -> Self {
        Self(Content::Picture(picture))
    }
}

impl From<Plot> for Panel {
    fn from(plot: Plot) -> Self {
        Self(Content::Plot(plot))
    }
}

/// Pictures and plots side by side or in a grid, as one SVG file.
///
/// ```
/// use windward::prelude::*;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("both.svg");
/// let mesh = Mesh::l_shape(4)?;
/// let u = Space::new(&mesh, Lagrange::<2>)?.interpolate(|x: Point<2>| x.x * x.y)?;
/// Figure::row([Picture::mesh(&mesh), Picture::field(&u)]).title("xy on the L-shape").write(&path)?;
/// assert!(std::fs::read_to_string(path).unwrap().contains("L-shape"));
/// # Ok::<(), windward::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is written until `write` is called"]
pub struct Figure {
    columns: usize,
    panels: Vec<Panel>,
    title: String,
}

/// The bytes for the data of all panels. Axes and text come on top.
const BUDGET: usize = 130_000;
const MARGIN: f64 = 12.0;
const GAP: f64 = 20.0;

impl Figure {
    /// Panels side by side.
    pub fn row(panels: impl IntoIterator<Item = impl Into<Panel>>) -> Self {
        Self::grid(usize::MAX, panels)
    }

    /// Panels row by row, with this many in each.
    pub fn grid(columns: usize, panels: impl IntoIterator<Item = impl Into<Panel>>) -> Self {
        Self { columns, panels: panels.into_iter().map(Into::into).collect(), title: String::new() }
    }

    /// Adds a panel of either kind after the others.
    pub fn with(mut self, panel: impl Into<Panel>) -> Self {
        self.panels.push(panel.into());
        self
    }

    /// Sets the text above all panels.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Writes the figure, and any folder that is missing. A failure leaves an older file whole.
    ///
    /// A path with an extension other than `svg` is an error.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write_to(path.as_ref())
    }

    #[inline(never)]
    fn write_to(&self, path: &Path) -> Result<()> {
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
            return Err(Error::argument("the path", format!("{path:?} must end in .svg, as pictures are SVG files")));
        }
        let svg = self.to_svg()?;
        Ok(replace(path, |out| out.write_all(svg.as_bytes()))?)
    }

    /// The text of the SVG file, as for a notebook or a web page.
    #[inline(never)]
    pub fn to_svg(&self) -> Result<String> {
        let columns = self.columns.min(self.panels.len());
        if columns == 0 {
            return Err(Error::argument("a figure", "needs at least one panel and one column"));
        }
        let (side, budget) = ([360.0, 270.0, 210.0][columns.min(3) - 1], (BUDGET / self.panels.len()).max(12_000));
        let blank = |index| Canvas { svg: String::new(), bounds: [[0.0; 2]; 2], side, budget, index };
        let mut panels = Vec::new();
        for (index, Panel(content)) in self.panels.iter().enumerate() {
            let mut canvas = blank(index);
            match content {
                Content::Picture(picture) => picture.draw(&mut canvas)?,
                Content::Plot(plot) => plot.draw(&mut canvas)?,
            }
            panels.push(canvas);
        }

        let (lefts, width) = line_up(&panels, 0, |index| index % columns);
        let (tops, height) = line_up(&panels, 1, |index| index / columns);
        let mut page = blank(0);
        for Canvas { svg, index, .. } in &panels {
            let (x, y) = (lefts[index % columns], tops[index / columns]);
            page.add(format_args!("<g transform=\"translate({x} {y})\">\n{svg}</g>"));
        }
        page.cover([width, height]);
        page.title([width / 2.0, -GAP], &self.title);

        // A white sheet, so that the figure reads the same on a dark page.
        let [left, top] = page.bounds[0].map(|low| (low - MARGIN).floor());
        let (width, height) = ((page.bounds[1][0] + MARGIN - left).ceil(), (page.bounds[1][1] + MARGIN - top).ceil());
        let title =
            if self.title.is_empty() { String::new() } else { format!("<title>{}</title>\n", Escaped(&self.title)) };
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"{left} {top} {width} {height}\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\" font-size=\"{FONT_SIZE}\" fill=\"{INK}\" \
             stroke-linejoin=\"round\">\n{title}\
             <rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" rx=\"6\" fill=\"#fff\"/>\n{}</svg>\n",
            page.svg
        ))
    }
}

/// Where the frames of each column or row start, so that they line up, and where the last panel ends.
fn line_up(panels: &[Canvas], axis: usize, line_of: impl Fn(usize) -> usize) -> (Vec<f64>, f64) {
    let (mut starts, mut end) = (Vec::new(), -GAP);
    for line in 0..=panels.iter().map(|panel| line_of(panel.index)).max().unwrap_or(0) {
        let members = || panels.iter().filter(|panel| line_of(panel.index) == line);
        let start = (end + GAP + members().map(|panel| -panel.bounds[0][axis]).fold(0.0, f64::max)).ceil();
        end = start + members().map(|panel| panel.bounds[1][axis]).fold(0.0, f64::max);
        starts.push(start);
    }
    (starts, end)
}
