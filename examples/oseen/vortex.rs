//! A vortex in the unit square with a known solution: u = a(t) (sin²πx sin 2πy, −sin 2πx sin²πy), p = a(t) cos πx cos πy.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::{Flow, Parameters};

pub fn wind(x: Point<2>) -> Vector<2> {
    [2.0 - x.y, 1.0 + x.x].into()
}

/// The solution and its derivatives at a point, for a = 1.
pub struct Shape {
    pub u: Vector<2>,
    pub jacobian: Matrix<2>,
    laplacian: Vector<2>,
    pub p: f64,
    pressure_gradient: Vector<2>,
}

impl Shape {
    pub fn at(x: Point<2>) -> Self {
        let ((sin_x, cos_x), (sin_y, cos_y)) = ((PI * x.x).sin_cos(), (PI * x.y).sin_cos());
        // sin²πs and its derivatives over powers of π. The stream function is the product of two.
        let factor = |sin: f64, cos: f64| [sin * sin, 2.0 * sin * cos, 2.0 - 4.0 * sin * sin, -8.0 * sin * cos];
        let (f, g) = (factor(sin_x, cos_x), factor(sin_y, cos_y));
        Self {
            u: [f[0] * g[1], -f[1] * g[0]].into(),
            jacobian: PI * Matrix::<2>::new(f[1] * g[1], f[0] * g[2], -f[2] * g[0], -f[1] * g[1]),
            laplacian: PI * PI * Vector::from([f[2] * g[1] + f[0] * g[3], -f[3] * g[0] - f[1] * g[2]]),
            p: cos_x * cos_y,
            pressure_gradient: -PI * Vector::from([sin_x * cos_y, cos_x * sin_y]),
        }
    }
}

/// The f for an amplitude a and its derivative.
pub fn force(x: Point<2>, epsilon: f64, a: f64, rate: f64) -> Vector<2> {
    let shape = Shape::at(x);
    rate * shape.u + a * (shape.jacobian * wind(x) - epsilon * shape.laplacian + shape.pressure_gradient)
}

pub fn initial(space: &Space<2, Flow>) -> Result<Field<2, Flow>> {
    space.interpolate(|x: Point<2>| (Shape::at(x).u, 0.0))
}

/// Squared norms of z = u − U and of p − P.
pub struct Errors {
    pub velocity: f64,
    pub gradient: f64,
    /// Σ δ‖b·∇z‖².
    pub streamline: f64,
    /// Σ σ‖\[z\]‖², the boundary included.
    pub jumps: f64,
    pub pressure: f64,
}

impl Errors {
    /// Against the solution of amplitude `a`. With a = 0 they are the norms of `flow` itself.
    pub fn new(flow: &Field<2, Flow>, a: f64, parameters: Parameters) -> Result<Self> {
        let (space, velocity) = (flow.space(), flow.field::<0>());
        let in_cells = space.integrate(|p| {
            let (exact, (u, pressure)) = (Shape::at(p.x()), flow.jet(p).split());
            let slope = a * exact.jacobian - u.jacobian();
            let streamline = parameters.delta.at(p) * (slope * wind(p.x())).norm_squared();
            let (z, pressure) = (a * exact.u - u.value(), a * exact.p - pressure.value());
            Vector::from([z.norm_squared(), slope.norm_squared(), streamline, pressure * pressure])
        })?;
        let jump = |p: FacePoint<2>| velocity.traces(p).jump().value().norm_squared() / p.diameter();
        let jumps = parameters.sigma * (space.integrate_faces(jump)? + space.integrate_boundary(jump)?);
        let [velocity, gradient, streamline, pressure] = in_cells.into();
        Ok(Self { velocity, gradient, streamline, jumps, pressure })
    }
}
