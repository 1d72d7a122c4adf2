//! Cells with compartments, with default settings, beside spatial-model-editor's pixel solver.
//!
//! The two models are that program's examples (MIT licence), and it supplies their images. It has
//! one thread.

use swip_core::prelude::*;

use crate::check::agree;
use crate::{Outcome, best_of_three, on_one_thread, process};

const BOUND: f64 = 5e-3;
/// A species is judged against this share of the largest one, if its own mean is less.
const TRACE: f64 = 1e-4;

reaction_system! {
    /// A enters a cell and its nucleus, and leaves as B. Outside, A is held at one.
    #[outside_theory]
    struct Simple {
        species { b_outside, a_cell, b_cell, a_nucleus, b_nucleus }
        d(b_outside)/dt = 0;
        d(a_cell)/dt = 0;
        d(b_cell)/dt = 0;
        d(a_nucleus)/dt = -0.3 * a_nucleus;
        d(b_nucleus)/dt = 0.3 * a_nucleus;
    }
}

reaction_system! {
    /// NF-κB in a liver cell: eight species in the cytoplasm, and six in the nucleus.
    #[outside_theory]
    struct Liver {
        species { p65, ikb_p, ikk, ikk_p, tnf, bound, rna, ikb, rna_2, p65_n, ikb_n, bound_n, rna_n, rna_1 }
        parameters {
            binding = 8.18761033778361,
            decay = 0.036018623190168,
            kinase = 7342.46743032994,
            elongation = 5.00900035911484,
            rna_decay = 4.97223415385606,
        }
        let freed = kinase * ikk_p * bound / (3.13820291340728 + bound);
        let marked = 0.9 * kinase * ikk_p * ikb / (0.112460269242964 + ikb);
        let stimulated = 3.65474756811715 * ikk * tnf / ((1.47829 + ikk) * (99.9998605315951 + tnf));
        let activated = stimulated + 0.1238783595 * ikk - 27.7868307830501 * ikk_p;
        let joined = binding * (p65 * ikb - 0.003 * bound);
        let joined_n = binding * (p65_n * ikb_n - 0.003 * bound_n);
        d(p65)/dt = freed - joined + decay * bound;
        d(ikb_p)/dt = freed + marked - 35.9999481926134 * ikb_p;
        d(ikk)/dt = -activated;
        d(ikk_p)/dt = activated;
        d(tnf)/dt = -0.9 * tnf;
        d(bound)/dt = joined - freed - decay * bound;
        d(rna)/dt = -rna_decay * rna;
        d(ikb)/dt = 18.7354723520005 * rna / (0.238680093564444 + rna) - decay * ikb - marked - joined;
        d(rna_2)/dt = elongation * (rna_1 - rna_2);
        d(p65_n)/dt = decay * bound_n - joined_n;
        d(ikb_n)/dt = -decay * ikb_n - joined_n;
        d(bound_n)/dt = joined_n - decay * bound_n;
        d(rna_n)/dt = elongation * rna_2 - 0.1 * rna_decay * rna_n;
        d(rna_1)/dt = 0.0036897759857015 + 309.229298924907 * p65_n - elongation * rna_1;
    }
}

/// One species becomes another as it crosses a membrane, at the rates `[there, back]`.
fn channel<M: Model>(
    problem: Problem<'static, M>,
    species: [M::Species; 2],
    regions: [i32; 2],
    [there, back]: [f64; 2],
) -> Problem<'static, M> {
    let [from, to]: [usize; 2] = species.map(Into::into);
    let law = move |_, _, a: &[f64], b: &[f64]| there * a[from] - back * b[to];
    (problem.membrane_flux(species[0], regions, law)).membrane_flux(species[1], regions, law)
}

/// Each species with its compartment and its diffusion.
type Places<M> = Vec<(<M as Model>::Species, i32, f64)>;

fn simple(mesh: &Mesh) -> (Problem<'static, Simple>, Places<Simple>) {
    use Simple as S;
    let problem = Problem::new(mesh, Simple).membrane_flux(S::a_cell, [1, 2], |_, _, _, _| 1e-4);
    let problem = channel(problem, [S::a_cell, S::a_nucleus], [2, 3], [1e-4; 2]);
    let problem = channel(problem, [S::b_nucleus, S::b_cell], [3, 2], [1e-4, 0.0]);
    let problem = channel(problem, [S::b_cell, S::b_outside], [2, 1], [2e-4, 0.0]);
    let places = vec![
        (S::b_outside, 1, 5.0),
        (S::a_cell, 2, 6.0),
        (S::b_cell, 2, 6.0),
        (S::a_nucleus, 3, 2.0),
        (S::b_nucleus, 3, 5.0),
    ];
    (problem, places)
}

fn liver(mesh: &Mesh) -> (Problem<'static, Liver>, Places<Liver>) {
    use Liver as L;
    let species = [
        (L::p65, 1, 0.00166609211362662),
        (L::ikb_p, 1, 0.234611149989364),
        (L::ikk, 1, 0.298668485719705),
        (L::ikk_p, 1, 0.0013315142822216),
        (L::tnf, 1, 0.0),
        (L::bound, 1, 0.0411268931173907),
        (L::rna, 1, 0.199202256546773),
        (L::ikb, 1, 1.95156454691187),
        (L::rna_2, 2, 5.14124279961231),
        (L::p65_n, 2, 0.0832676507145002),
        (L::ikb_n, 2, 3.90312833927649),
        (L::bound_n, 2, 0.00411472927905411),
        (L::rna_n, 2, 0.000133494965981196),
        (L::rna_1, 2, 5.14124279961231),
    ];
    let start = species.map(|(.., start)| start);
    let mut problem = Problem::new(mesh, Liver::default()).initial(move |_| start);
    for (pair, regions, rate, back) in [
        ([L::p65, L::p65_n], [1, 2], 1.80000128637887e-3, 0.02),
        ([L::ikb, L::ikb_n], [1, 2], 3.7128132073999e-3, 0.5),
        ([L::bound_n, L::bound], [2, 1], 6.52157388428865e-4, 0.1),
        ([L::rna_n, L::rna], [2, 1], 0.35998479924311, 0.0),
    ] {
        problem = channel(problem, pair, regions, [rate, back * rate]);
    }
    let places = species.map(|(species, region, _)| (species, region, 100.0));
    (problem, places.to_vec())
}

/// Each species' mean over its compartment.
fn means<M: Model>(
    mesh: &Mesh,
    (mut problem, places): (Problem<'static, M>, Places<M>),
    end: f64,
) -> Outcome<Vec<f64>> {
    for &(species, region, diffusion) in &places {
        problem = problem.diffusion(species, diffusion);
        problem = problem.confine(species, [region]);
    }
    let mut run = problem.solver().build()?;
    run.advance_to(end)?;
    let mean = |&(species, region, _): &(M::Species, i32, f64)| {
        let cells = mesh.cells().filter(|cell| cell.region() == region);
        run.solution().integral(species) / cells.map(|cell| cell.area()).sum::<f64>()
    };
    Ok(places.iter().map(mean).collect())
}

fn row<M: Model>(
    (name, end): (&str, f64),
    (pixel, cells): (f64, usize),
    model: fn(&Mesh) -> (Problem<'static, M>, Places<M>),
) -> Outcome {
    let peer = || process::run(&mut process::peer("pixels.py", &format!("{name} {end}"))?);
    let [first, second] = [peer()?, peer()?];
    agree(
        "the peer",
        &second.numbers("means")?,
        &first.numbers("means")?,
        0.0,
    )?;
    let theirs = first.numbers("seconds")?[0].min(second.numbers("seconds")?[0]);
    let labels = Vec::from_iter(first.numbers("labels")?.iter().map(|&label| label as i32));
    let (width, expected) = (first.numbers("width")?[0] as usize, first.numbers("means")?);
    let error = |means: &[f64]| {
        let least = TRACE * expected.iter().copied().fold(0.0, f64::max);
        let pairs = means.iter().zip(&expected);
        let errors = Vec::from_iter(pairs.map(|(own, peer)| (own - peer) / peer.max(least)));
        agree("a mean", &errors, &vec![0.0; errors.len()], BOUND)
    };
    let solve = || {
        let mesh = Mesh::from_labels(&labels, width, pixel)?.agglomerate(cells)?;
        means(&mesh, model(&mesh), end)
    };
    let check = |means: &Vec<f64>| error(means).map(drop);
    let (means, alone) = best_of_three(|| on_one_thread(solve), check)?;
    let (_, threaded) = best_of_three(solve, check)?;
    println!(
        "{name:<18} {cells:5} {theirs:10.2} {alone:8.2} {:6.1} {threaded:14.2} {:6.1} {:11.1e}",
        theirs / alone,
        theirs / threaded,
        error(&means)?
    );
    Ok(())
}

pub fn compare() -> Outcome {
    println!(
        "model              cells  pixels, s  swip, s  ratio  on threads, s  ratio  difference"
    );
    row(("very-simple-model", 100.0), (1.0, 200), simple)?;
    row(("liver-simplified", 10.0), (0.3, 100), liver)
}
