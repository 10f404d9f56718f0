//! A grid of numbers over a frame, embedded as a PNG image of bounded size.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::Xy;

/// A pixel that lets the page through.
pub(super) const CLEAR: f64 = f64::NAN;
/// A pixel whose value is not a number. It is grey.
pub(super) const INVALID: f64 = f64::INFINITY;

pub(super) struct Raster {
    /// The frame's size.
    size: Xy,
    pub shape: [usize; 2],
    /// Row by row from the top.
    pub values: Vec<f64>,
}

impl Raster {
    pub fn new(size: Xy, value: f64) -> Self {
        // At least two samples to a pixel of the page, for dense screens and print.
        let density = (800.0 / size[0].max(size[1])).clamp(2.0, 3.0);
        let shape = size.map(|length| (length * density).ceil() as usize);
        Self { size, shape, values: vec![value; shape[0] * shape[1]] }
    }

    /// From the frame's pixels to columns and rows, which are whole at the samples.
    pub fn place(&self, pixel: Xy) -> Xy {
        [0, 1].map(|axis| pixel[axis] * self.shape[axis] as f64 / self.size[axis] - 0.5)
    }

    pub fn pixel(&self, place: Xy) -> Xy {
        [0, 1].map(|axis| (place[axis] + 0.5) * self.size[axis] / self.shape[axis] as f64)
    }

    /// Sets the samples inside a triangle of places, by linear interpolation.
    pub fn fill(&mut self, [a, b, c]: [Xy; 3], values: [f64; 3]) {
        // The slack leaves no sample on a shared edge to neither triangle.
        const SLACK: f64 = 1e-7;
        let [columns, rows] = [0, 1].map(|axis| {
            let (low, high) = (a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis]));
            (low - SLACK).ceil() as usize..((high + SLACK + 1.0) as usize).min(self.shape[axis])
        });
        let cross = |p: Xy, q: Xy| (p[0] - a[0]) * (q[1] - a[1]) - (p[1] - a[1]) * (q[0] - a[0]);
        let area = cross(b, c);
        for row in rows {
            for column in columns.clone() {
                let here = [column as f64, row as f64];
                let (s, t) = (cross(here, c) / area, cross(b, here) / area);
                if s >= -SLACK && t >= -SLACK && s + t <= 1.0 + SLACK {
                    let value = values[0] + s * (values[1] - values[0]) + t * (values[2] - values[0]);
                    self.values[row * self.shape[0] + column] = if value.is_finite() { value } else { INVALID };
                }
            }
        }
    }

    /// Gives each clear sample between two painted ones the value of one of them.
    pub fn close_cracks(&mut self) {
        let [columns, rows] = self.shape;
        for (stride, count) in [(1, columns), (columns, rows)] {
            for k in (0..self.values.len()).filter(|k| (1..count - 1).contains(&(k / stride % count))) {
                if self.values[k].is_nan() && !self.values[k + stride].is_nan() {
                    self.values[k] = self.values[k - stride];
                }
            }
        }
    }

    /// The image element for values from 0 to 1. It gives up colours, then resolution, until it fits the budget.
    pub fn to_svg(&self, most_colours: usize, colour: &dyn Fn(f64) -> [u8; 4], budget: usize) -> String {
        const ATTEMPTS: [(usize, f64); 10] = [
            (253, 1.0),
            (127, 1.0),
            (63, 1.0),
            (63, 1.4),
            (63, 2.0),
            (31, 2.8),
            (31, 4.0),
            (31, 6.0),
            (31, 9.0),
            (31, 14.0),
        ];
        let mut attempts = ATTEMPTS.map(|(colours, shrink)| (colours.min(most_colours), shrink)).to_vec();
        attempts.dedup();
        let mut image = Vec::new();
        for (colours, shrink) in attempts {
            image = self.to_png(colours, colour, shrink).expect("a valid image is written to memory");
            if image.len() * 4 / 3 <= budget {
                break;
            }
        }
        let ([width, height], data) = (self.size, STANDARD.encode(image));
        let shape = format!(r#"width="{width:.1}" height="{height:.1}" preserveAspectRatio="none""#);
        format!(r#"<image {shape} xlink:href="data:image/png;base64,{data}"/>"#)
    }

    fn to_png(
        &self,
        colours: usize,
        colour: &dyn Fn(f64) -> [u8; 4],
        shrink: f64,
    ) -> Result<Vec<u8>, png::EncodingError> {
        let top = (colours - 1) as f64;
        let shades = (0..colours).map(|k| colour(k as f64 / top));
        let palette: Vec<_> = [[255, 255, 255, 0], [160, 160, 160, 255]].into_iter().chain(shades).collect();
        let shape = self.shape.map(|count| (count as f64 / shrink).ceil() as usize);
        let block =
            |axis: usize, k: usize| k * self.shape[axis] / shape[axis]..(k + 1) * self.shape[axis] / shape[axis];
        let mut indices = Vec::with_capacity(shape[0] * shape[1]);
        for row in 0..shape[1] {
            for column in 0..shape[0] {
                let samples = block(1, row).flat_map(|row| &self.values[row * self.shape[0]..][block(0, column)]);
                let (sum, count) = samples.filter(|x| !x.is_nan()).fold((0.0, 0.0), |(sum, n), x| (sum + x, n + 1.0));
                indices.push(match sum / count {
                    mean if mean.is_nan() => 0,
                    INVALID => 1,
                    mean => 2 + (mean.clamp(0.0, 1.0) * top + 0.5) as u8,
                });
            }
        }
        let mut image = Vec::new();
        let mut encoder = png::Encoder::new(&mut image, shape[0] as u32, shape[1] as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect::<Vec<_>>());
        encoder.set_trns(palette.iter().map(|shade| shade[3]).collect::<Vec<_>>());
        encoder.set_filter(png::Filter::NoFilter);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&indices)?;
        writer.finish()?;
        Ok(image)
    }
}
