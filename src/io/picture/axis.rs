//! Scales, their ticks, and the frame that two of them make.

use super::Xy;
use super::canvas::{Anchor, Canvas, INK, Label};
use crate::{Error, Result};

/// Whether a number has a place on a scale. Sums and differences of such numbers do not overflow.
pub(super) fn is_drawable(number: f64, is_log: bool) -> bool {
    number.abs() < 1e300 && (!is_log || number > 1e-300)
}

/// The least and the greatest of some numbers.
#[derive(Clone, Copy)]
pub(super) struct Extent(pub [f64; 2]);

impl Extent {
    pub const EMPTY: Self = Self([f64::INFINITY, f64::NEG_INFINITY]);

    pub fn include(&mut self, number: f64) {
        self.0 = [self.0[0].min(number), self.0[1].max(number)];
    }

    pub fn is_empty(self) -> bool {
        self.0[0] > self.0[1]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The ends, as logarithms on a logarithmic scale.
    ends: [f64; 2],
    pub is_log: bool,
}

impl Scale {
    /// A scale over drawable numbers with a relative margin at each end, widened if they differ only by rounding.
    pub fn around(extent: Extent, is_log: bool, margin: f64) -> Self {
        let [low, high] = if extent.is_empty() { [1.0; 2] } else { extent.0 };
        let size = low.abs().max(high.abs());
        let is_constant = high - low <= 1e-12 * size || size < 1e-280;
        let [low, high] = if is_log { [low.log10(), high.log10()] } else { [low, high] };
        let margin = match is_constant {
            true if is_log || size < 1e-280 => 1.0,
            true => 0.1 * size,
            false => margin * (high - low),
        };
        let limit = if is_log { 305.0 } else { f64::MAX };
        Self { ends: [(low - margin).max(-limit), (high + margin).min(limit)], is_log }
    }

    /// A scale whose ends the user chose.
    pub fn fixed(name: &'static str, [low, high]: [f64; 2], is_log: bool) -> Result<Self> {
        if !(low < high && is_drawable(low, is_log) && is_drawable(high, is_log)) {
            let kind = if is_log { "positive" } else { "finite" };
            return Err(Error::argument(name, format!("is {low:?} to {high:?}, but must be {kind} and increasing")));
        }
        Ok(Self::around(Extent([low, high]), is_log, 0.0))
    }

    /// 0 at the lower end and 1 at the upper. What a logarithmic scale cannot hold lies far below.
    pub fn fraction(&self, number: f64) -> f64 {
        let number = if self.is_log { number.max(f64::MIN_POSITIVE).log10() } else { number };
        ((number - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(-1e12, 1e12)
    }

    pub fn at(&self, fraction: f64) -> f64 {
        let number = self.ends[0] + fraction * (self.ends[1] - self.ends[0]);
        if self.is_log { 10f64.powf(number) } else { number }
    }

    /// Round numbers for about `count` labels, each as a fraction of the scale.
    pub fn ticks(&self, count: f64) -> Vec<(f64, Label)> {
        let inside = |ticks: &mut dyn Iterator<Item = (f64, Label)>| -> Vec<_> {
            let placed = ticks.map(|(number, label)| (self.fraction(number), label));
            placed.filter(|(fraction, _)| (-1e-6..=1.0 + 1e-6).contains(fraction)).collect()
        };
        if self.is_log {
            let stride = ((self.ends[1] - self.ends[0]) / (1.3 * count)).ceil().max(1.0) as i32;
            let label = |power| Label { text: "10".to_owned(), exponent: signed(format!("{power}")) };
            let powers = self.decades().filter(|power| power % stride == 0);
            let ticks = inside(&mut powers.map(|power| (10f64.powi(power), label(power))));
            if ticks.len() >= 2 || stride > 1 {
                return ticks;
            }
            let numbers = self.decades().flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
            let ticks = inside(&mut numbers.map(|number| (number, rounded(number, 1))));
            if ticks.len() >= 3 {
                return ticks;
            }
        }
        let (low, high) = (self.at(0.0), self.at(1.0));
        let rough = (high - low) / count.max(2.0);
        let power = rough.log10().floor() as i32;
        let (digit, power) = match rough / 10f64.powi(power) {
            ..1.3 => (1.0, power),
            ..2.9 => (2.0, power),
            ..6.5 => (5.0, power),
            _ => (1.0, power + 1),
        };
        let (step, size) = (digit * 10f64.powi(power), low.abs().max(high.abs()));
        let label = |number: f64| match size {
            1e-3..1e5 => Label::new(signed(format!("{number:.*}", (-power).max(0) as usize))),
            _ if number == 0.0 => Label::new("0"),
            _ => scientific(number, ((number.abs().log10() + 1e-9).floor() as i32 - power).max(0) as usize),
        };
        let multiples = (low / step).floor() as i64..=(high / step).ceil() as i64;
        inside(&mut multiples.map(|k| k as f64 * step).map(|number| (number, label(number))))
    }

    /// The unlabelled ticks of a logarithmic scale.
    fn minor_ticks(&self, length: f64) -> Vec<f64> {
        if !self.is_log {
            return Vec::new();
        }
        let digits = if length / (self.ends[1] - self.ends[0]) > 35.0 { 9 } else { 1 };
        let numbers = self.decades().flat_map(|power| (1..=digits).map(move |k| f64::from(k) * 10f64.powi(power)));
        numbers.map(|number| self.fraction(number)).filter(|fraction| (0.0..=1.0).contains(fraction)).collect()
    }

    fn decades(&self) -> impl Iterator<Item = i32> {
        self.ends[0].floor() as i32..=self.ends[1].ceil() as i32
    }
}

fn signed(number: String) -> String {
    number.replace('-', "−")
}

fn scientific(number: f64, decimals: usize) -> Label {
    let text = signed(format!("{number:.decimals$e}"));
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    Label { text: format!("{digits}×10"), exponent: exponent.to_owned() }
}

/// A number with at most this many significant digits.
pub(super) fn short(number: f64, digits: usize) -> String {
    let number: f64 = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    signed(if number == 0.0 || (1e-3..1e5).contains(&number.abs()) {
        format!("{number}")
    } else {
        format!("{number:e}")
    })
}

fn rounded(number: f64, digits: usize) -> Label {
    if (1e-3..1e5).contains(&number) { Label::new(short(number, digits)) } else { scientific(number, digits - 1) }
}

/// The rectangle that holds a panel's data.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub scales: [Scale; 2],
    pub size: Xy,
}

impl Frame {
    pub fn pixel(&self, [x, y]: Xy) -> Xy {
        [self.scales[0].fraction(x) * self.size[0], (1.0 - self.scales[1].fraction(y)) * self.size[1]]
    }

    pub fn contains(&self, pixel: Xy) -> bool {
        (0..2).all(|axis| (-1e-6..=self.size[axis] + 1e-6).contains(&pixel[axis]))
    }

    fn ticks(&self, axis: usize) -> Vec<(f64, Label)> {
        let length = self.size[axis];
        let mut count = (length / [70.0, 55.0][axis]).max(3.0);
        loop {
            let ticks = self.scales[axis].ticks(count);
            let room = |a: &Label, b: &Label| if axis == 0 { (a.width() + b.width()) / 2.0 + 8.0 } else { 14.0 };
            let fits = ticks.windows(2).all(|pair| (pair[1].0 - pair[0].0) * length > room(&pair[0].1, &pair[1].1));
            if fits {
                return ticks;
            }
            if count <= 2.0 {
                return ticks.into_iter().step_by(2).collect();
            }
            count -= 1.0;
        }
    }

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let [width, height] = self.size;
        let upright = self.ticks(0).into_iter().map(|(at, _)| [[at * width, 0.0], [at * width, height]]);
        let level = self.ticks(1).into_iter().map(|(at, _)| [0.0, width].map(|x| [x, (1.0 - at) * height]));
        canvas.rules("#e4e6ea", upright.chain(level));
    }

    /// The border, with ticks and labels outside.
    pub fn draw(&self, canvas: &mut Canvas, title: &str, [x_label, y_label]: [&str; 2]) {
        let [width, height] = self.size;
        canvas.rectangle([0.0; 2], self.size, "none", INK);
        let mut marks = Vec::new();
        for axis in 0..2 {
            let outside = |at: f64, gap: f64| [[at * width, height + gap], [-gap, (1.0 - at) * height]][axis];
            for (at, label) in self.ticks(axis) {
                marks.push([outside(at, 0.0), outside(at, 4.5)]);
                canvas.label(outside(at, [16.0, 8.0][axis]), [Anchor::Middle, Anchor::End][axis], &label);
            }
            let minor = self.scales[axis].minor_ticks(self.size[axis]);
            marks.extend(minor.into_iter().map(|at| [outside(at, 0.0), outside(at, 2.5)]));
        }
        canvas.rules(INK, marks);
        canvas.label([canvas.bounds[0][0] - 12.0, height / 2.0], Anchor::Upright, &Label::new(y_label));
        canvas.label([width / 2.0, height + 36.0], Anchor::Middle, &Label::new(x_label));
        canvas.title([width / 2.0, -17.0], title);
    }
}
