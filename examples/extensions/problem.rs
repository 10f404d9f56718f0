//! −εΔu + β·∇u + u = f on the unit square, with a known solution that vanishes on the boundary.

use std::f64::consts::PI;

use windward::prelude::*;

pub const WIND: Vector<2> = Vector::<2>::new(1.0, 0.4);

pub fn exact(x: Point<2>) -> f64 {
    (PI * x.x).sin() * (PI * x.y).sin()
}

pub fn gradient(x: Point<2>) -> Vector<2> {
    PI * Vector::from([(PI * x.x).cos() * (PI * x.y).sin(), (PI * x.x).sin() * (PI * x.y).cos()])
}

pub fn density(epsilon: f64) -> impl Fn(Point<2>) -> f64 + Copy {
    move |x| (2.0 * PI * PI * epsilon + 1.0) * exact(x) + gradient(x).dot(&WIND)
}
