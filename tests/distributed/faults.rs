//! What goes wrong on one rank reaches all, and none hangs.

use windward::RankError;
use windward::linalg::SolveError;
use windward::prelude::*;

use crate::launch::{launch, on_ranks};
use crate::schemes::supg;
use crate::{BALL, assert_fails, assert_same, distorted_square};

fn space(world: &World) -> Result<Space<2>> {
    Space::new(&world.distribute(&distorted_square(8)?)?, Lagrange::<2>)
}

fn nan_in_a_corner(x: Point<2>) -> f64 {
    if x.x + x.y < 0.1 { f64::NAN } else { 1.0 }
}

#[test]
fn a_file_that_one_rank_cannot_read_ends_all() {
    let program = |world: &World| {
        let mesh = Mesh::<3>::read(if world.rank() == 1 { "missing.msh" } else { BALL })?;
        world.distribute(&mesh).map(drop)
    };
    let Some(run) = launch(3, "", &program) else { return };
    assert_eq!(run.output.matches("ended with: on rank 1: cannot read missing.msh").count(), 2, "{}", run.output);
    assert_eq!(run.output.matches("ended with: cannot read missing.msh").count(), 1, "{}", run.output);
}

#[test]
fn a_rank_can_fail_while_it_holds_a_factorisation() {
    let program = |world: &World| {
        let scheme = supg(&|_| 1.0);
        for step in Euler.march(&scheme, space(world)?.zero(), [0.0, 0.1, 0.2]).with_solver(Direct) {
            if step?.number() == world.rank() + 1 {
                Mesh::<2>::unit_square(0)?;
            }
        }
        Ok(())
    };
    let Some(run) = launch(3, "", &program) else { return };
    assert_eq!(run.output.matches("cannot generate the mesh").count(), 3, "{}", run.output);
}

#[test]
fn a_failure_after_the_last_call_fails_all() {
    let program = |world: &World| Ok(Mesh::<2>::unit_square(world.rank()).map(drop)?);
    let Some(run) = launch(2, "", &program) else { return };
    assert!(run.output.contains("ended with: on rank 0: cannot generate the mesh"), "{}", run.output);
}

#[test]
fn a_panic_on_one_rank_ends_all() {
    let program = |world: &World| {
        let f = |x: Point<2>| if x.x + x.y < 0.1 { panic!("a broken coefficient") } else { 1.0 };
        supg(&f).solve(&space(world)?).map(drop)
    };
    let Some(run) = launch(3, "", &program) else { return };
    assert!(!run.succeeded && run.output.contains("a broken coefficient"), "{}", run.output);
    assert!(!run.output.contains("ended well"), "{}", run.output);
}

#[test]
fn a_failure_inside_petsc_on_one_rank_ends_all() {
    let program = |world: &World| {
        let solver = Petsc::new().option("pc_type", if world.rank() == 1 { "unheard_of" } else { "asm" });
        supg(&|_| 1.0).solve_with(&space(world)?, solver).map(drop)
    };
    let Some(run) = launch(2, "", &program) else { return };
    assert!(run.output.contains("on rank 1: PETSc failed") && run.output.contains("unheard_of"), "{}", run.output);
    assert!(!run.output.contains("ended well"), "{}", run.output);
}

#[test]
fn a_nan_on_one_rank_is_an_error_on_all_and_work_can_go_on() {
    on_ranks(&[4], |world| {
        let space = space(world)?;
        let failure = supg(&nan_in_a_corner).solve(&space).unwrap_err();
        assert!(matches!(failure, Error::Rank(RankError::Failed { .. })), "{failure}");
        assert!(failure.to_string().contains("is not finite at"), "{failure}");
        assert_fails(space.interpolate(nan_in_a_corner), "is not finite at");
        assert_fails(space.zero().l2_error(nan_in_a_corner), "is not finite at");

        // Some ranks fail before they give up their factors, and the others after.
        let step_twice = |space: &Space<2>| {
            let form = |c: fn(Point<2>) -> f64| supg(&|_| 1.0) + reaction(c);
            let mut stepper = Stepper::new(Euler, space.zero(), 0.0);
            stepper.step(&form(|_| 1.0), 0.1)?;
            assert_fails(stepper.step(&form(nan_in_a_corner), 0.2), "is not finite at");
            stepper.step(&form(|_| 2.0), 0.2).map(|step| step.solution().clone())
        };
        assert_same(&step_twice(&space)?, &step_twice(&Space::new(&distorted_square(8)?, Lagrange::<2>)?)?)
    });
}

#[test]
fn a_solver_that_fails_says_why() {
    on_ranks(&[3], |world| {
        let (scheme, space) = (supg(&|_| 1.0), space(world)?);
        let with = |name, value| scheme.solve_with(&space, Petsc::new().option(name, value));
        assert!(matches!(with("ksp_max_it", "2"), Err(Error::Solve(SolveError::Stalled { iterations: 2, .. }))));
        assert!(matches!(with("ksp_type", "preonly"), Err(Error::Solve(SolveError::Inaccurate { .. }))));
        assert_fails(with("pc_type", "unheard_of"), "unheard_of");
        assert_fails(with("pc_type lu", ""), "is not the name of one option");
        assert_fails((reaction(0.0) - source(1.0)).solve(&space), "singular");
        // This load has the mean zero, so there are many solutions.
        let floating = (diffusion(1.0) - source(|x: Point<2>| x.x - 0.5)).solve_with(&space, Direct);
        assert!(matches!(floating, Err(Error::Solve(SolveError::Singular { .. }))));
        assert_fails(supg(&|_| 1.0).solve_with(&space, Downwind), "takes the solvers");
        let whole = Space::new(&distorted_square(2)?, Lagrange::<2>)?;
        assert_fails(supg(&|_| 1.0).solve_with(&whole, Petsc::new()), "needs a mesh from `World::distribute`");
        Ok(())
    });
}

#[test]
fn calls_that_are_not_made_together_are_errors() {
    on_ranks(&[2], |world| {
        let u = space(world)?.zero();
        assert_fails(u.value_at([0.5, 0.1 * world.rank() as f64]), "out of step");
        std::thread::scope(|scope| scope.spawn(|| assert_fails(u.l2_norm(), "on the thread that called")).join())
            .unwrap();
        assert_fails(windward::distributed::run(|_| Ok::<_, Error>(())), "only once");
        if world.rank() == 0 {
            assert_fails(u.l2_norm(), "rank 1 has finished");
        }
        Ok(())
    });
}

#[test]
fn what_needs_the_whole_mesh_is_refused() {
    on_ranks(&[2], |world| {
        let space = space(world)?;
        let (mesh, u) = (space.mesh(), space.zero());
        let refused = |what: &str| format!("{what} is not available on a distributed mesh");
        assert_fails(space.project(Complex64::I), &refused("solving in complex numbers"));
        assert_fails(eigen(&mass(), &mass(), &space).nearest(0.0, 1), &refused("finding eigenvalues"));
        assert_fails(mass().estimate(&u), &refused("estimating the error"));
        assert_fails(Adaptivity::new(0.1).run(mesh, |_| Ok(((), mass().estimate(&u)?))), &refused("adaptivity"));
        assert_fails(u.transfer(&Space::new(mesh, Lagrange::<1>)?), &refused("transferring a field"));
        assert_fails(mesh.refine([0], Bisection::Once), &refused("adaptive refinement"));
        assert_fails(mesh.mapped(|x| x), &refused("moving vertices"));
        assert_fails(mesh.periodic("left", "right"), &refused("joining periodic sides"));
        assert_fails(mesh.clone().with_region("all", |_| true), &refused("naming a region"));
        assert_fails(mesh.clone().with_boundary("all", |_| true), &refused("naming faces"));
        assert_fails(
            mesh.write_msh(concat!(env!("CARGO_TARGET_TMPDIR"), "/part.msh")),
            &refused("writing a Gmsh file"),
        );
        assert_fails(Figure::row([Picture::field(&u)]).to_svg(), &refused("a picture"));
        let line = Space::new(&world.distribute(&Mesh::unit_interval(8)?)?, Lagrange::<1>)?.zero();
        assert_fails(Figure::row([Plot::new().profile("u", &line)]).to_svg(), &refused("a picture"));
        Ok(())
    });
}
