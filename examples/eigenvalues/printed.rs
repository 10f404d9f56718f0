//! The paper's experiment: λ₁ of the Laplacian on three domains.

use std::f64::consts::PI;

use windward::prelude::*;

use crate::common::{Options, Outcome};
use crate::scheme::{AS_PRINTED, Coefficients, SIPG, order, space};

struct Domain {
    name: &'static str,
    mesh: fn(usize) -> Result<Mesh<2>>,
    exact: f64,
    /// The paper's λ₁ for degrees 1 and 2, in its rows for h = 1/8, 1/16 and 1/32.
    printed: [[f64; 3]; 2],
}

const DOMAINS: [Domain; 3] = [
    Domain {
        name: "L-shape",
        mesh: |n| Ok(Mesh::l_shape(n)?),
        exact: 9.639_723_844_0,
        printed: [[9.681832, 9.670429, 9.657985], [9.634850, 9.636444, 9.637874]],
    },
    Domain {
        name: "diamond",
        mesh: |n| Ok(Mesh::unit_square(n)?.mapped(|x| [x.x - x.y, x.x + x.y - 1.0])?),
        exact: PI * PI,
        printed: [[9.913290, 9.882688, 9.877210], [9.868176, 9.868308, 9.868845]],
    },
    Domain {
        name: "slit",
        mesh: |n| Ok(Mesh::slit(n)?),
        exact: 8.371_329_711_2,
        printed: [[8.474173, 8.452585, 8.419761], [8.363236, 8.365575, 8.367825]],
    },
];

pub fn first_eigenvalues(options: &Options) -> Outcome {
    let mut pictures = Vec::new();
    for domain in DOMAINS {
        let columns = ["printed", "SIPG", "NIPG"].into_iter().flat_map(|source| [source, "error", "order"]);
        let mut table = Table::new(["p", "h"].into_iter().chain(columns));
        for degree in [1, 2] {
            let mut coarser = [None; 3];
            for (&n, printed) in options.sizes(&[8, 16, 32]).iter().zip(domain.printed[degree - 1]) {
                let space = space(&(domain.mesh)(n)?, degree)?;
                let sipg = SIPG.problem(Coefficients::default(), &space).nearest(0.0, 1)?;
                let nipg = AS_PRINTED.problem(Coefficients::default(), &space).nearest(0.0, 1)?;
                let mut row = vec![degree.to_string(), format!("1/{n}")];
                let values = [printed, sipg[0].value().re, nipg[0].value().re];
                for (value, coarser) in values.into_iter().zip(&mut coarser) {
                    let error = (value - domain.exact).abs();
                    row.extend([format!("{value:.6}"), format!("{error:.2e}"), order(coarser.replace(error), error)]);
                }
                table.push(row)?;
                if (degree, n) == (2, 16) {
                    pictures.push(Picture::field(&sipg[0].function().re()).title(domain.name).contours(8));
                }
            }
        }
        let caption = format!(
            "λ₁ = {:.10} of the {}, with σ = 40. The paper's values, for its h = 1/n, do not reproduce; it does not \
             describe its meshes. All errors are true ones.",
            domain.exact, domain.name
        );
        options.show(&domain.name.to_lowercase().replace('-', "_"), &caption, &table)?;
    }
    Ok(Figure::row(pictures).title("First eigenfunctions").write(options.path("first_eigenfunctions.svg"))?)
}
