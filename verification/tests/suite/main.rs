//! The verification suite. `docs/verification.md` maps the paper's claims to these tests.

mod adaptive;
mod boundaries;
mod common;
mod conservation;
mod convergence;
mod determinism;
mod domains;
mod exactness;
mod failures;
mod families;
mod form;
mod general;
mod invariance;
mod iterative;
mod limiter;
mod narrow;
mod networks;
mod paper;
mod precision;
mod reference;
mod scale;
mod solids;
mod stability;
mod stiff;
mod time_order;
mod timing;
