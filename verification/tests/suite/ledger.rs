//! A record of the work that each test's runs take, and of their results.
//!
//! The tests judge whether a run is right. But a broken heuristic mostly leaves it right, and only
//! slower or a little less accurate. That shows as a difference from `ledger.txt`.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hint::black_box;
use std::sync::{LazyLock, Mutex};

use swip_core::prelude::*;
use swip_core::{Error, Simulation};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/ledger.txt");
const HEADING: &str =
    "(test, runs): steps, implicit ones, rejections, factorisations, iterations, Σ ln(norm)";

pub trait Recorded {
    /// Enters the run as it is now, which must agree with the ledger.
    fn record(&self);

    fn advance_recorded(&mut self, target: f64) -> Result<(), Error>;
}

impl<M: Model, const D: usize> Recorded for Simulation<'_, M, D> {
    fn advance_recorded(&mut self, target: f64) -> Result<(), Error> {
        let outcome = self.advance_to(target);
        self.record();
        outcome
    }

    fn record(&self) {
        let work = self.statistics();
        let counts = [
            work.steps,
            work.implicit_steps,
            work.rejections,
            work.factorisations,
            work.linear_iterations,
        ];
        TOTALS.with_borrow_mut(|totals| totals.add(counts, self.solution().l2_norm()));
    }
}

#[derive(Default)]
struct Totals {
    runs: u32,
    counts: [u64; 5],
    log_norm: f64,
}

thread_local! {
    static TOTALS: RefCell<Totals> = RefCell::default();
}

impl Totals {
    fn add(&mut self, counts: [u64; 5], norm: f64) {
        self.runs += 1;
        for (total, count) in self.counts.iter_mut().zip(counts) {
            *total += count;
        }
        self.log_norm += if norm.is_normal() { norm.ln() } else { 0.0 };
        // A test's end cannot be seen from here, so there are lines after 1, 2, 3, 4, 6, 8, 12, …
        let is_due = self.runs.trailing_zeros() + 1 >= self.runs.ilog2();
        // Tests have threads of their own names, unless they run one by one.
        let thread = std::thread::current();
        if let Some(test) = thread.name().filter(|name| is_due && name.contains("::")) {
            let counts = self.counts.map(|count| count.to_string()).join(" ");
            enter(
                format!("{test} {:03}", self.runs),
                format!("{counts} {:.7}", self.log_norm),
            );
        }
    }
}

/// Steps are chosen alike only with the same kernels, and the same last bits of the platform's functions.
static ARITHMETIC: LazyLock<String> = LazyLock::new(|| {
    let mut digest = 0_u64;
    for x in (1..20_000).map(|k| black_box(f64::from(k) / 1700.0)) {
        let powers = [x.exp(), x.exp2(), x.powf(0.3), x.cbrt(), x.hypot(1.0)];
        let logarithms = [x.ln(), x.log2(), x.log10()];
        let angles = [x.sin(), x.cos(), x.atan2(1.0), x.cosh(), x.tanh()];
        for value in powers.into_iter().chain(logarithms).chain(angles) {
            digest = digest.wrapping_mul(31).wrapping_add(value.to_bits());
        }
    }
    format!("{digest:x}, {} kernels", kernels())
});

fn kernels() -> &'static str {
    #[cfg(all(target_arch = "x86_64", not(swip_portable)))]
    if is_x86_feature_detected!("avx512f") {
        return "AVX-512";
    } else if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return "AVX2";
    }
    "portable"
}

fn read() -> BTreeMap<String, String> {
    let text = std::fs::read_to_string(PATH).unwrap_or_default();
    let lines = text.lines().filter_map(|line| line.split_once(": "));
    lines
        .map(|(key, entry)| (key.to_owned(), entry.to_owned()))
        .collect()
}

fn enter(key: String, entry: String) {
    static RECORDED: LazyLock<BTreeMap<String, String>> = LazyLock::new(read);
    static WRITING: Mutex<()> = Mutex::new(());
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        let _alone = WRITING.lock().unwrap();
        let mut lines = read();
        lines.extend([(key, entry), ("(arithmetic)".into(), ARITHMETIC.clone())]);
        let line = |(key, entry)| format!("{key}: {entry}\n");
        std::fs::write(PATH, String::from_iter(lines.into_iter().map(line))).unwrap();
    } else if RECORDED.get("(arithmetic)") == Some(&ARITHMETIC) {
        let recorded = RECORDED.get(&key);
        assert_eq!(Some(&entry), recorded, "not as in the ledger: {HEADING}");
    }
}
