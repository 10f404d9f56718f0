//! Requests that cannot be met.

use windward::eigen::SpectrumError;
use windward::prelude::*;

use crate::common::*;

fn line(cells: usize) -> Result<Space<1>> {
    Space::new(&Mesh::unit_interval(cells)?, Lagrange::<1>)
}

#[test]
fn more_eigenvalues_than_exist_are_refused() -> Outcome {
    let problem = conforming([1.0], &line(10)?);
    assert_eq!(problem.nearest(0.0, 9)?.len(), 9);
    for count in [10, usize::MAX] {
        let error = problem.nearest(0.0, count).unwrap_err();
        assert!(matches!(error, Error::Spectrum(SpectrumError::TooMany { available: 9, .. })), "{error}");
        assert!(problem.salvage(error).is_err());
    }
    let empty = conforming([1.0], &line(1)?);
    assert!(matches!(empty.nearest(0.0, 1), Err(Error::Spectrum(SpectrumError::TooMany { available: 0, .. }))));
    assert!(empty.all()?.is_empty());
    Ok(())
}

#[test]
fn a_dense_solve_beyond_the_memory_is_refused() -> Outcome {
    let problem = conforming([1.0], &line(300_000)?);
    assert!(matches!(problem.all(), Err(Error::Spectrum(SpectrumError::TooLarge { .. }))));
    assert!(matches!(problem.nearest(0.0, 140_000), Err(Error::Spectrum(SpectrumError::TooLarge { .. }))));
    Ok(())
}

#[test]
fn a_shift_may_hit_an_eigenvalue() -> Outcome {
    let space = Space::new(&Mesh::unit_square(4)?, Discontinuous::<2>)?;
    let problem = eigen(&dg(Symmetry::Symmetric, Flux::Upwind, rotating, |_| 0.0), &mass(), &space);
    let values = problem.nearest(0.0, 3)?.values();
    for &shift in &values {
        assert_same(&problem.nearest(shift, 1)?.values(), &[shift], 1e-9);
        assert_same(&problem.nearest(shift, 3)?.values(), &values, 1e-8);
    }
    Ok(())
}

#[test]
fn an_unfinished_search_keeps_what_converged() -> Outcome {
    let space = Space::new(&Mesh::unit_square(12)?, Lagrange::<2>)?;
    let problem = conforming([1.0, 0.0], &space);
    let all = problem.nearest(0.0, 20)?.values();
    let error = problem.clone().max_restarts(0).nearest(0.0, 20).unwrap_err();
    let Error::Spectrum(SpectrumError::NotConverged { requested: 20, converged, .. }) = error else {
        panic!("{error}")
    };
    let modes = problem.salvage(error)?;
    assert!(modes.len() == converged && (1..20).contains(&converged));
    for mode in modes {
        assert!(all.iter().any(|value| (value - mode.value()).norm() < 1e-8));
        assert!((mode.function().l2_norm()? - 1.0).abs() < 1e-12);
    }
    Ok(())
}

#[test]
fn options_are_checked() -> Outcome {
    let problem = conforming([1.0], &line(10)?);
    let loose = problem.clone().tolerance(0.5);
    for result in [problem.nearest(f64::NAN, 1), problem.nearest(0.0, 0), loose.nearest(0.0, 1)] {
        assert!(matches!(result, Err(Error::Spectrum(SpectrumError::InvalidOption { .. }))));
    }
    for (end, points) in [(1.0, [1, 5]), (1.0, [usize::MAX, 2]), (-1.0, [2, 2]), (f64::NAN, [2, 2])] {
        assert!(matches!(problem.pseudospectrum(0.0..=end, 0.0..=1.0, points), Err(Error::InvalidArgument { .. })));
    }
    Ok(())
}

#[test]
fn unsuitable_forms_are_refused() -> Outcome {
    let (space, varying) = (line(10)?, reaction(|_: Point<1>, t: f64| 1.0 + t));
    assert!(matches!(eigen(&varying, &mass(), &space).nearest(0.0, 1), Err(Error::NeedsTime { .. })));
    assert!(matches!(eigen(&mass(), &varying, &space).all(), Err(Error::NeedsTime { .. })));
    assert!(eigen(&mass(), &time_derivative(), &space).all().unwrap_err().to_string().contains("time_part"));
    let singular = eigen(&diffusion(1.0), &diffusion(1.0), &space).nearest(0.0, 1);
    assert!(matches!(singular, Err(Error::Spectrum(SpectrumError::SingularPencil { .. }))));
    Ok(())
}
