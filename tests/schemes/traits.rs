//! What the public types promise through their traits, which a private field could take away unnoticed.

use std::fmt::Debug;

use windward::adapt::Adapted;
use windward::linalg::Report;
use windward::prelude::*;
use windward::time::March;

const fn shared<T: Send + Sync + Clone + Debug + 'static>() {}
const fn movable<T: Send + Debug>() {}
const fn error<T: std::error::Error + Send + Sync + 'static>() {}

const _: () = {
    shared::<(Mesh<3>, Space<2, Vector<2>>, Field<1, Complex64>, Definition<2>, SparseMatrix, Report, Gmres)>();
    shared::<(Step<2>, Eigenproblem<'static, 2>, Modes<2>, Estimate, Adapted<2, Field<2>>)>();
    shared::<(Vtu, Picture, Plot, Figure, Table, ConvergenceTable)>();
    movable::<(Stepper<2, f64, Euler>, March<'static, 2, f64, TimeDg<1>, std::vec::IntoIter<f64>>, TimeSeries)>();
    error::<Error>();
};

#[test]
fn a_scheme_prints_although_it_holds_closures() {
    let text = format!("{:?}", reaction(2.5) - source(|x: Point<2>| x.x));
    assert!(text.contains("Reaction(Constant(2.5))") && text.contains("Source(OfPosition(..))"), "{text}");
}
