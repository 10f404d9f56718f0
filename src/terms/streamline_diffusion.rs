use super::parameter::Delta;
use crate::form::{Coefficient, Combinator, Integrand, IntoCoefficient, Role, Setup, Wrapped};
use crate::{CellPoint, Jet, Result, Term, Unknown, Value, Vector};

/// See [`Term::streamline_diffusion`].
#[derive(Clone, Copy, Debug)]
pub struct StreamlineDiffusion<B, T> {
    wind: B,
    delta: T,
    degree: f64,
}

impl<F> Term<F> {
    /// Adds Σ_K (R(u), δ β·∇v)_K, where R is the strong residual of all that this form holds: time derivative, source,
    /// diffusion and pressure gradient included. The exact solution therefore still satisfies the scheme.
    ///
    /// δ is any coefficient, or [`Auto`](super::Auto) for δ⁻² = (2k|β| / h_β)² + (3k²(k + 1)² ε / h²)². There k is the
    /// degree, h_β the cell's length along β, h its smallest height and ε the form's diffusivity. That is free of
    /// units, and the term vanishes with the wind.
    ///
    /// Every equation of a tuple that the form holds is tested so. Add the divergence afterwards to leave it alone.
    ///
    /// ```
    /// use windward::prelude::*;
    ///
    /// let space = Space::new(&Mesh::unit_interval(10)?, Lagrange::<1>)?;
    /// let equation = diffusion(1e-9) + advection([1.0]) - source(1.0);
    /// let u = (equation.streamline_diffusion([1.0], Auto) + dirichlet(0.0)).solve(&space)?;
    /// assert!((u.value_at([0.9])? - 0.9).abs() < 1e-6);
    /// # Ok::<(), windward::Error>(())
    /// ```
    #[allow(clippy::type_complexity)]
    pub fn streamline_diffusion<M, N, B: IntoCoefficient<M>, T: IntoCoefficient<N>>(
        self,
        wind: B,
        delta: T,
    ) -> Term<Wrapped<F, StreamlineDiffusion<B::Coefficient, T::Coefficient>>> {
        let (wind, delta) = (wind.into_coefficient(), delta.into_coefficient());
        self.wrapped_in(StreamlineDiffusion { wind, delta, degree: f64::NAN })
    }
}

impl<const D: usize, U, B, T> Combinator<D, U> for StreamlineDiffusion<B, T>
where
    U: Unknown,
    B: Coefficient<D, Value = Vector<D>>,
    T: Coefficient<D, Value: Delta>,
{
    /// An automatic δ reads ε.
    const READS_OPERATOR: bool = T::Value::IS_AUTO;

    fn prepare(&mut self, setup: &mut Setup<D>) -> Result<()> {
        self.degree = setup.degree().max(1) as f64;
        setup.coefficient(&mut self.wind, Role::INTEGRALS)?;
        setup.coefficient(&mut self.delta, Role::INTEGRALS)
    }

    #[inline(always)]
    fn cell(&self, p: CellPoint<D>, form: impl Integrand<Jet<D, U>>) -> impl Integrand<Jet<D, U>> {
        let (wind, k) = (self.wind.at(p), self.degree);
        let delta = match self.delta.at(p).given() {
            Some(delta) => delta,
            None => {
                let (advective, scale) = (2.0 * k * p.crossing_rate(wind), k * (k + 1.0) / p.thickness());
                let diffusive = 3.0 * scale * scale * form.diffusivity();
                1.0 / (advective * advective + diffusive * diffusive + f64::MIN_POSITIVE).sqrt()
            }
        };
        let step = wind.scaled(delta);
        form.plus(form.strong_form().tested_with::<1>(move |v: &Jet<D, U>| v.along(step)))
    }
}
