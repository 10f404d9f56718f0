//! Unknowns per second for each job, degree and dimension, on one thread.
//!
//! `cargo bench --bench degrees`, with `-- plane::downwind_solve` or the like to choose. To time a form of your own,
//! add a function like those below and put its name in `jobs!`.

mod own_term;
mod problems;

use divan::Bencher;
use divan::counter::ItemsCount;
use windward::prelude::*;

use crate::problems::{Generator, continuous, discontinuous, heat, sipg, sipg_and_upwind, supg, transport};

/// Times a job, which starts from a space.
fn time<const D: usize, T>(bencher: Bencher, space: &Space<D>, job: impl Fn() -> Result<T>) {
    bencher.counter(ItemsCount::new(space.size())).bench_local(|| job().unwrap_or_else(|error| panic!("{error}")));
}

fn discontinuous_assembly<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = discontinuous::<D, R>(mesh, 100_000);
    time(bencher, &space, || sipg_and_upwind().matrix(&space));
}

fn continuous_assembly<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = continuous::<D, R>(mesh, 100_000);
    time(bencher, &space, || Ok((supg().matrix(&space)?, supg().load(&space)?)));
}

fn built_in_sipg_assembly<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = discontinuous::<D, R>(mesh, 100_000);
    time(bencher, &space, || sipg().matrix(&space));
}

fn own_sipg_assembly<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = discontinuous::<D, R>(mesh, 100_000);
    time(bencher, &space, || own_term::sipg().matrix(&space));
}

fn downwind_solve<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = discontinuous::<D, R>(mesh, 100_000);
    time(bencher, &space, || transport().solve(&space));
}

/// A first step, which assembles and factors.
fn euler_step<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = discontinuous::<D, R>(mesh, 100_000);
    time(bencher, &space, || Euler.march(&transport(), space.zero(), [0.0, 0.01]).finish());
}

fn time_dg_slab<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = continuous::<D, R>(mesh, 10_000);
    time(bencher, &space, || TimeDg::<1>.march(&heat(), space.zero(), [0.0, 0.01]).finish());
}

fn eigenvalues<const D: usize, const R: usize>(bencher: Bencher, mesh: Generator<D>) {
    let space = continuous::<D, R>(mesh, 10_000);
    time(bencher, &space, || eigen(&heat(), &mass(), &space).nearest(0.0, 6));
}

macro_rules! jobs {
    ($($job:ident),*) => {
        jobs!(plane: 2, unit_square, [1, 2, 3, 4, 5, 6], $($job),*);
        jobs!(solid: 3, unit_cube, [1, 2, 3, 4], $($job),*);
    };
    ($group:ident: $dimension:literal, $mesh:ident, $degrees:tt, $($job:ident),*) => {
        mod $group {$(
            #[divan::bench(consts = $degrees, sample_size = 1, sample_count = 20, max_time = 1)]
            fn $job<const R: usize>(bencher: divan::Bencher) {
                super::$job::<$dimension, R>(bencher, windward::Mesh::$mesh);
            }
        )*}
    };
}

jobs!(
    discontinuous_assembly,
    continuous_assembly,
    built_in_sipg_assembly,
    own_sipg_assembly,
    downwind_solve,
    euler_step,
    time_dg_slab,
    eigenvalues
);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    own_term::check()?;
    divan::main();
    Ok(())
}
