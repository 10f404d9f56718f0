use std::f64::consts::PI;
use std::sync::Arc;

use faer::Mat;

use super::transform::product;
use super::*;
use crate::Scalar;
use crate::linalg::lu::Number;
use crate::linalg::lu::test_matrices::*;

fn pencil<S: Scalar>(size: usize, a: &Triplets<S>, m: &Triplets<S>) -> Arc<dyn Pencil> {
    Arc::new(MatrixPencil::new(assemble(size, 1, a), assemble(size, 1, m), None))
}

fn diagonal<S: Scalar>(size: usize, value: S) -> Triplets<S> {
    (0..size).map(|i| (i, i, value)).collect()
}

/// The pencil of [`dirichlet`] with M = I/2, and its eigenvalues in closed form.
fn grid(sides: &[usize], drift: f64) -> (Arc<dyn Pencil>, Vec<Complex64>) {
    let coupling = Complex64::from(1.0 - drift * drift).sqrt();
    let mut values = vec![Complex64::ZERO];
    for &side in sides {
        let own = (1..=side).map(|k| 4.0 - 4.0 * coupling * (PI * k as f64 / (side + 1) as f64).cos());
        values = own.flat_map(|own| values.iter().map(move |sum| sum + own)).collect();
    }
    (pencil(values.len(), &dirichlet(sides, drift), &diagonal(values.len(), 0.5)), values)
}

fn assert_same(found: &[Complex64], expected: &[Complex64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    let mut rest = expected.to_vec();
    for value in found {
        let at =
            (0..rest.len()).min_by(|&a, &b| (rest[a] - value).norm().total_cmp(&(rest[b] - value).norm())).unwrap();
        let closest = rest.swap_remove(at);
        assert!((closest - value).norm() <= tolerance * closest.norm().max(1e-3), "{value} for {closest}");
    }
}

/// Checks a search against the whole spectrum, and its left vectors against its right ones.
fn check(pencil: &Arc<dyn Pencil>, spectrum: &[Complex64], shift: impl Into<Complex64>, count: usize) -> Eigenpairs {
    let shift = shift.into();
    let found = nearest(pencil.clone(), Request::new(shift, count)).unwrap();
    found.check_complete().unwrap();
    let mut expected = spectrum.to_vec();
    expected.sort_by(|a, b| (a - shift).norm().total_cmp(&(b - shift).norm()));
    let radius = (expected[count - 1] - shift).norm();
    expected.retain(|value| (value - shift).norm() <= radius * (1.0 + 1e-11) + 1e-12);
    assert_same(&found.pairs.iter().map(|pair| pair.value).collect::<Vec<_>>(), &expected, 1e-8);
    let left = found.left_vectors().unwrap();
    for (j, pair) in found.pairs.iter().enumerate() {
        assert!(pair.residual < 1e-9 && left[j].residual < 1e-8, "{:e} {:e}", pair.residual, left[j].residual);
        assert!(left[j].is_reliable);
        let mass = product(&**pencil, Operator::M, &pair.vector);
        for (i, left) in left.iter().enumerate() {
            assert!((dot(&left.vector, &mass) - f64::from(i == j)).norm() < 1e-9);
        }
    }
    found
}

fn schur_is_a_sorted_similarity<S: Number>() {
    let mut random = fastrand::Rng::with_seed(4);
    for size in 1..40 {
        let entries = random_vector::<S>(size * size, &mut random);
        let matrix = Mat::from_fn(size, size, |i, j| match size % 4 {
            0 => S::one() * f64::from((i + 1) % size == j),
            1 if i % 3 != j % 3 => S::zero(),
            1 => entries[i / 3 * size + j / 3],
            _ => entries[i * size + j],
        });
        let mut schur = schur::Schur::new(matrix.clone()).unwrap();
        schur.sort(size, |value| value.re);
        assert!((&matrix * &schur.q - &schur.q * &schur.t).norm_max() < 1e-13, "{size}");
        assert!((schur.q.adjoint() * &schur.q - Mat::<S>::identity(size, size)).norm_max() < 1e-13);
        for at in 1..size {
            assert!(schur.eigenvalue(at - 1).re <= schur.eigenvalue(at).re + 1e-12);
            assert!(schur.block(at).len() <= 2 && (at + 1..size).all(|row| schur.t[(row, at - 1)].is_zero()));
        }
    }
}

#[test]
fn schur_forms() {
    schur_is_a_sorted_similarity::<f64>();
    schur_is_a_sorted_similarity::<Complex64>();
}

#[test]
fn every_copy_is_found_also_from_afar() {
    let (square, spectrum) = grid(&[24, 24], 0.0);
    for (shift, count) in [(0.0, 1), (0.0, 2), (0.0, 41), (-30.0, 5), (3.3, 7)] {
        check(&square, &spectrum, shift, count);
    }
    // A cube has eigenvalues with three and six copies.
    let (cube, spectrum) = grid(&[9, 9, 9], 0.0);
    check(&cube, &spectrum, -100.0, 2);
    let found = check(&cube, &spectrum, 0.0, 12);
    assert_eq!(found.pairs.len(), 17);
    for (i, pair) in found.pairs.iter().enumerate() {
        assert!(pair.value.im == 0.0 && pair.vector.iter().all(|x| x.im == 0.0));
        for (j, other) in found.pairs.iter().enumerate() {
            assert!((0.5 * dot(&pair.vector, &other.vector) - f64::from(i == j)).norm() < 1e-7);
        }
    }
}

#[test]
fn conjugate_pairs_stay_together() {
    // Two copies of a rotation with decay: every eigenvalue is complex and double.
    let mut a = Triplets::new();
    for (i, j, value) in dirichlet(&[80], 0.02) {
        a.extend((0..4).map(|part| (4 * i + part, 4 * j + part, value)));
    }
    (0..160).for_each(|pair| a.extend([(2 * pair, 2 * pair + 1, 0.01), (2 * pair + 1, 2 * pair, -0.01)]));
    let turns = [0.02, 0.02, -0.02, -0.02];
    let spectrum: Vec<_> =
        grid(&[80], 0.02).1.iter().flat_map(|value| turns.map(|im| value + Complex64::I * im)).collect();
    let rotation = pencil(320, &a, &diagonal(320, 0.5));
    assert_eq!(check(&rotation, &spectrum, 0.0, 5).pairs.len(), 8);
    check(&rotation, &spectrum, Complex64::new(0.1, 0.03), 3);
    assert_same(&all_eigenvalues(&*rotation).unwrap(), &spectrum, 1e-9);
}

#[test]
fn complex_pencils_of_any_size_agree_with_the_dense_solver() {
    let mut random = fastrand::Rng::with_seed(8);
    for size in [1, 2, 7, 36, 45, 150] {
        let [a, m] = [0.5, 0.1].map(|drift| {
            let entries = dirichlet(&[size], drift).into_iter().zip(random_vector::<Complex64>(3 * size, &mut random));
            entries.map(|((i, j, x), noise)| (i, j, x + noise + f64::from(i == j))).collect()
        });
        let pencil = pencil(size, &a, &m);
        let spectrum = all_eigenvalues(&*pencil).unwrap();
        assert_same(&dense::by_inversion::<Complex64>(&*pencil).unwrap(), &spectrum, 1e-9);
        check(&pencil, &spectrum, Complex64::new(0.6, 0.4), size.min(5));
    }
}

#[test]
fn a_shift_may_hit_an_eigenvalue() {
    let (square, spectrum) = grid(&[20, 20], 0.05);
    for offset in [0.0, 1e-13, 1e-9] {
        check(&square, &spectrum, spectrum[0] + offset, 6);
        check(&square, &spectrum, spectrum[1] + offset, 1);
    }
    let free = pencil(200, &neumann(&grid_edges(&[200]), 0.0, |_| 1.0), &diagonal(200, 1.0));
    let spectrum: Vec<_> = (0..200).map(|k| Complex64::from(2.0 - 2.0 * (PI * f64::from(k) / 200.0).cos())).collect();
    check(&free, &spectrum, 0.0, 4);
    assert_same(&all_eigenvalues(&*free).unwrap(), &spectrum, 1e-9);
}

#[test]
fn stokes_has_one_eigenvalue_for_each_stream_function() {
    for side in [4, 12] {
        let (a, size, velocities) = stokes(side, 1.0, true);
        let stokes = pencil(size, &a, &diagonal(velocities, 1.0));
        let (spectrum, finite) = (all_eigenvalues(&*stokes).unwrap(), (side - 1) * (side - 1));
        assert_eq!(spectrum.len(), finite);
        assert_same(&dense::by_inversion::<f64>(&*stokes).unwrap(), &spectrum, 1e-9);
        check(&stokes, &spectrum, 0.0, 6);
        check(&stokes, &spectrum, Complex64::new(1.0, 0.5), 3);
        check(&stokes, &spectrum, 0.0, finite);
        let error = nearest(stokes, Request::new(Complex64::ZERO, finite + 1)).err();
        assert!(matches!(error, Some(SpectrumError::TooMany { available, .. }) if available == finite));
    }
    let (a, size, velocities) = stokes(5, 1.0, false);
    let unfixed = pencil(size, &a, &diagonal(velocities, 1.0));
    assert!(matches!(all_eigenvalues(&*unfixed), Err(SpectrumError::SingularPencil)));
    assert!(matches!(nearest(unfixed, Request::new(Complex64::ZERO, 2)), Err(SpectrumError::SingularPencil)));
}

#[test]
fn condition_numbers_match_their_closed_form() {
    // The eigenvectors are rʲ sin(jkπ/101) on the right and r⁻ʲ sin(jkπ/101) on the left.
    let (line, spectrum) = grid(&[100], 0.06);
    let ratio = (1.06f64 / 0.94).sqrt();
    for (k, left) in (1..).zip(check(&line, &spectrum, 0.0, 3).left_vectors().unwrap()) {
        let sum = |r: f64| (1..=100).map(|j| (r.powi(j) * (PI * f64::from(j * k) / 101.0).sin()).powi(2)).sum::<f64>();
        assert!((left.condition * sum(1.0) / (sum(ratio) * sum(1.0 / ratio)).sqrt() - 1.0).abs() < 1e-7);
    }
    let hopeless = nearest(grid(&[200], 0.6).0, Request::new(Complex64::ZERO, 3)).unwrap();
    assert!(hopeless.left_vectors().unwrap().iter().all(|left| !left.is_reliable));
}

#[test]
fn the_first_search_bounds_the_left_vectors() {
    let mut evident = 0;
    for (sides, drift) in (0..24).flat_map(|k| [(&[150][..], 0.01 * f64::from(k)), (&[31, 24], 0.03 * f64::from(k))]) {
        let (pencil, spectrum) = grid(sides, drift + 0.005);
        let shift = Complex64::new(0.0, if sides.len() == 2 && drift > 0.2 { 0.1 } else { 0.0 });
        let found = nearest(pencil, Request::new(shift, 4)).unwrap();
        if !found.is_evidently_reliable {
            assert!(drift > 0.05, "{sides:?} {drift}");
            continue;
        }
        evident += 1;
        assert!(found.left_vectors().unwrap().iter().all(|left| left.is_reliable), "{sides:?} {drift}");
        for pair in &found.pairs {
            let error = spectrum.iter().map(|exact| (exact - pair.value).norm()).fold(f64::INFINITY, f64::min);
            assert!(error < 1e-6 * pair.value.norm(), "{sides:?} {drift}");
        }
    }
    assert!(evident < 48, "the strongest drifts are ill-conditioned");
}

#[test]
fn the_resolvent_norm_is_the_largest_singular_value() {
    let (size, a) = (60, dirichlet(&[60], 0.3));
    let weights: Vec<f64> = (0..size).map(|i| 1.0 + (i % 5) as f64).collect();
    let weighted = pencil(size, &a, &weights.iter().enumerate().map(|(i, &w)| (i, i, w)).collect());
    let points = [(0.5, 0.1), (-1.0, 0.0), (1.0, -2.0), (0.05, 0.02)].map(|(re, im)| Complex64::new(re, im));
    for (point, found) in points.iter().zip(resolvent_norms(&*weighted, &points).unwrap()) {
        let mut dense = Mat::from_fn(size, size, |i, j| -point * f64::from(i == j));
        a.iter().for_each(|&(i, j, value)| dense[(i, j)] += value / (weights[i] * weights[j]).sqrt());
        let smallest = dense.singular_values().unwrap()[size - 1];
        assert!((found * smallest - 1.0).abs() < 1e-4, "{point}: {found} for {}", 1.0 / smallest);
    }
    let scalar = pencil(3, &diagonal(3, 2.0), &diagonal(3, 1.0));
    let norms = resolvent_norms(&*scalar, &[2.0.into(), 6.0.into()]).unwrap();
    assert!(norms[0] == f64::INFINITY && (norms[1] - 0.25).abs() < 1e-12);
}

#[test]
fn an_unfinished_search_keeps_what_converged() {
    let (square, mut spectrum) = grid(&[30, 23], 0.0);
    let found = nearest(square, Request { max_restarts: 0, ..Request::new(Complex64::ZERO, 20) }).unwrap();
    assert!(matches!(found.check_complete(), Err(SpectrumError::NotConverged { requested: 20, converged: 1..20, .. })));
    spectrum.sort_by(|a, b| a.re.total_cmp(&b.re));
    assert_same(&found.pairs.iter().map(|pair| pair.value).collect::<Vec<_>>(), &spectrum[..found.pairs.len()], 1e-9);
}

#[test]
fn a_single_eigenvalue_may_fill_the_space() {
    check(&pencil(70, &diagonal(70, 3.0), &diagonal(70, 1.0)), &[3.0.into(); 70], 0.0, 2);
}

#[test]
fn bad_requests_are_refused() {
    let (line, _) = grid(&[10], 0.0);
    let error = |request| nearest(line.clone(), request).err().unwrap();
    assert!(matches!(error(Request::new(Complex64::ZERO, 11)), SpectrumError::TooMany { available: 10, .. }));
    assert!(matches!(error(Request::new(f64::NAN.into(), 1)), SpectrumError::InvalidOption { .. }));
    assert!(matches!(error(Request::new(Complex64::ZERO, 0)), SpectrumError::InvalidOption { .. }));
    let huge = pencil(1_000_000, &diagonal(1_000_000, 1.0), &diagonal(1_000_000, 1.0));
    assert!(matches!(all_eigenvalues(&*huge), Err(SpectrumError::TooLarge { .. })));
}
