//! Colour maps and the colour bar.

use super::axis::{Frame, Scale};
use super::canvas::{Anchor, Canvas, INK, Label};

/// How a picture turns numbers into colours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColourMap {
    /// From dark violet through green to yellow, in equal steps of lightness. It survives grey print.
    #[default]
    Viridis,
    /// From blue through near white to red, for values of both signs. The range is symmetric unless it is fixed.
    Diverging,
}

/// Each tenth of the map by Stéfan van der Walt, Nathaniel Smith and Eric Firing (CC0).
const VIRIDIS: [u32; 11] =
    [0x440154, 0x482475, 0x414487, 0x355f8d, 0x2a788e, 0x21918c, 0x22a884, 0x44bf70, 0x7ad151, 0xbddf26, 0xfde725];

impl ColourMap {
    fn colour(self, fraction: f64) -> [u8; 3] {
        let fraction = fraction.clamp(0.0, 1.0);
        match self {
            Self::Viridis => {
                let place = fraction * (VIRIDIS.len() - 1) as f64;
                let below = (place as usize).min(VIRIDIS.len() - 2);
                [16, 8, 0].map(|shift| {
                    let [low, high] = [below, below + 1].map(|k| f64::from(VIRIDIS[k] >> shift & 255));
                    (low + (high - low) * (place - below as f64)).round() as u8
                })
            }
            Self::Diverging => {
                // Both arms lose lightness at the same rate, so equal sizes of either sign weigh the same.
                let size = (2.0 * fraction - 1.0).abs();
                let hue = if fraction < 0.5 { 238.0 + 24.0 * size } else { 48.0 - 28.0 * size };
                from_oklch(0.97 - 0.55 * size.powf(1.15), 0.155 * (1.85 * size).sin(), hue.to_radians())
            }
        }
    }

    pub(super) fn opaque(self, fraction: f64) -> [u8; 4] {
        let [red, green, blue] = self.colour(fraction);
        [red, green, blue, 255]
    }

    fn hex(self, fraction: f64) -> String {
        let [red, green, blue] = self.colour(fraction);
        format!("#{red:02x}{green:02x}{blue:02x}")
    }

    /// A colour for lines that shows on all of the map.
    pub(super) fn line_colour(self) -> [u8; 3] {
        match self {
            Self::Viridis => [255; 3],
            Self::Diverging => [31, 35, 40],
        }
    }
}

/// Björn Ottosson's perceptual coordinates to sRGB.
fn from_oklch(lightness: f64, chroma: f64, hue: f64) -> [u8; 3] {
    const TO_CONES: [[f64; 2]; 3] = [[0.396_338, 0.215_804], [-0.105_561, -0.063_854], [-0.089_484, -1.291_486]];
    const TO_LINEAR: [[f64; 3]; 3] =
        [[4.076_742, -3.307_712, 0.230_970], [-1.268_438, 2.609_757, -0.341_319], [-0.004_196, -0.703_419, 1.707_615]];
    let cones = TO_CONES.map(|[a, b]| (lightness + chroma * (a * hue.cos() + b * hue.sin())).powi(3));
    TO_LINEAR.map(|row| {
        let linear = (0..3).map(|k| row[k] * cones[k]).sum::<f64>().clamp(0.0, 1.0);
        let encoded = if linear < 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
        (255.0 * encoded).round() as u8
    })
}

pub(super) struct ColourBar<'a> {
    pub map: ColourMap,
    pub scale: Scale,
    pub label: &'a str,
    /// Whether values lie below and above the scale. Such an end is pointed.
    pub overflows: [bool; 2],
}

impl ColourBar<'_> {
    pub fn ticks(&self, frame: &Frame) -> Vec<(f64, Label)> {
        self.scale.ticks((frame.size[1] / 45.0).max(3.5))
    }

    /// Draws the bar to the right of a frame.
    pub fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        const WIDTH: f64 = 13.0;
        const TIP: f64 = 10.0;
        let (left, right) = (frame.size[0] + 14.0, frame.size[0] + 14.0 + WIDTH);
        let spare = (100.0 - frame.size[1]).max(0.0) / 2.0;
        let [low_tip, high_tip] = self.overflows.map(|overflows| if overflows { TIP } else { 0.0 });
        let (top, bottom) = (high_tip - spare, frame.size[1] + spare - low_tip);

        let id = format!("{:?}-{}", self.map, canvas.index);
        let stop = |at: f64| format!(r#"<stop offset="{at}" stop-color="{}"/>"#, self.map.hex(at));
        let stops: String = (0..=20).map(|k| stop(f64::from(k) / 20.0)).collect();
        let line = format!(r#"gradientUnits="userSpaceOnUse" x1="0" x2="0" y1="{bottom:.1}" y2="{top:.1}""#);
        canvas.add(format_args!(r#"<linearGradient id="{id}" {line}>{stops}</linearGradient>"#));
        let half = WIDTH / 2.0;
        let outline = format!(
            "M{left:.1} {top:.1}l{half} -{high_tip} {half} {high_tip}V{bottom:.1}l-{half} {low_tip}-{half} -{low_tip}z"
        );
        canvas.add(format_args!(r#"<path d="{outline}" fill="url(#{id})" stroke="{INK}" stroke-width=".8"/>"#));
        canvas.cover([right, -spare]);
        canvas.cover([right, frame.size[1] + spare]);

        let (mut marks, mut widest) = (Vec::new(), 0.0);
        for (at, label) in self.ticks(frame) {
            let y = bottom + at * (top - bottom);
            marks.push([[right, y], [right + 4.0, y]]);
            canvas.label([right + 7.0, y], Anchor::Start, &label);
            widest = label.width().max(widest);
        }
        canvas.rules(INK, marks);
        canvas.label([right + widest + 20.0, frame.size[1] / 2.0], Anchor::Upright, &Label::new(self.label));
    }
}
