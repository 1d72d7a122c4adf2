//! Ends for rayon's iterators that share one copy of its scheduler.
//!
//! rayon's own `for_each`, `collect` and `join` are compiled afresh for each closure, and a hundred
//! such copies would be a seventh of a user's first build.

use rayon::iter::IndexedParallelIterator;
use rayon::iter::plumbing::{Producer, ProducerCallback};

/// It is told whether it runs on another thread than the one that made it.
type Task<'a> = &'a mut (dyn FnMut(bool) + Send);

fn fork(first: Task<'_>, second: Task<'_>) {
    rayon::join_context(
        |context| first(context.migrated()),
        |context| second(context.migrated()),
    );
}

/// [`rayon::join`].
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second) = (Some(first), Some(second));
    let (mut a, mut b) = (None, None);
    fork(&mut |_| a = first.take().map(|run| run()), &mut |_| {
        b = second.take().map(|run| run());
    });
    a.zip(b).expect("both tasks have run")
}

/// Consecutive items that one thread takes.
type Run<'a, T> = &'a mut dyn Iterator<Item = T>;

pub trait Parallel: IndexedParallelIterator {
    /// Cuts the items into runs, and merges the results of neighbours, the earlier one first.
    fn par_runs<R: Send>(
        self,
        work: impl Fn(Run<'_, Self::Item>) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let len = self.len();
        self.with_producer(Halving {
            len,
            work: &work,
            merge: &merge,
        })
    }

    fn par_for_each(self, work: impl Fn(Self::Item) + Sync) {
        self.par_runs(|run| run.for_each(&work), |(), ()| ());
    }

    /// Joins what `work` makes of each run.
    fn par_concat<T: Send>(self, work: impl Fn(Run<'_, Self::Item>) -> Vec<T> + Sync) -> Vec<T> {
        self.par_runs(work, concat)
    }

    fn par_collect<C: FromIterator<Self::Item>>(self) -> C {
        self.par_concat(collect).into_iter().collect()
    }

    fn par_reduce(
        self,
        merge: impl Fn(Self::Item, Self::Item) -> Self::Item + Sync,
    ) -> Option<Self::Item> {
        self.par_runs(
            |run| run.reduce(&merge),
            |first, second| match (first, second) {
                (Some(first), Some(second)) => Some(merge(first, second)),
                (first, second) => first.or(second),
            },
        )
    }

    /// Works on all items, and gives the first error.
    fn par_try_for_each<E: Send>(
        self,
        work: impl Fn(Self::Item) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        self.par_runs(|run| run.map(&work).fold(Ok(()), Result::and), Result::and)
    }

    fn par_find_map<T: Send>(self, find: impl Fn(Self::Item) -> Option<T> + Sync) -> Option<T> {
        self.par_runs(|mut run| (&mut run).find_map(&find), Option::or)
    }
}

impl<I: IndexedParallelIterator> Parallel for I {}

fn collect<T>(run: Run<'_, T>) -> Vec<T> {
    run.collect()
}

fn concat<T>(mut first: Vec<T>, mut second: Vec<T>) -> Vec<T> {
    first.reserve_exact(second.len());
    first.append(&mut second);
    first
}

struct Halving<'a, T, R> {
    len: usize,
    work: &'a (dyn Fn(Run<'_, T>) -> R + Sync),
    merge: &'a (dyn Fn(R, R) -> R + Sync),
}

impl<T, R: Send> Halving<'_, T, R> {
    /// There are about as many `shares` as threads, and as many again where an idle thread takes one.
    fn run(&self, items: impl Producer<Item = T>, len: usize, shares: usize) -> R {
        if shares == 0 || len / 2 < items.min_len().max(1) {
            return (self.work)(&mut items.into_iter());
        }
        let (first, second) = items.split_at(len / 2);
        let mut halves = [
            (Some(first), len / 2, None),
            (Some(second), len - len / 2, None),
        ];
        let task = |(items, len, result): &mut (Option<_>, usize, Option<R>), is_stolen| {
            let shares = if is_stolen {
                rayon::current_num_threads()
            } else {
                shares / 2
            };
            *result = items.take().map(|items| self.run(items, *len, shares));
        };
        let [first, second] = &mut halves;
        fork(&mut |is_stolen| task(first, is_stolen), &mut |is_stolen| {
            task(second, is_stolen);
        });
        let results = first.2.take().zip(second.2.take());
        let (first, second) = results.expect("both tasks have run");
        (self.merge)(first, second)
    }
}

impl<T, R: Send> ProducerCallback<T> for Halving<'_, T, R> {
    type Output = R;

    fn callback<P: Producer<Item = T>>(self, items: P) -> R {
        self.run(items, self.len, rayon::current_num_threads())
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn results_keep_the_order_of_the_items() {
        for len in [0, 1, 2, 7, 1000] {
            let items = || (0..len).into_par_iter();
            assert_eq!(items().par_collect::<Vec<_>>(), Vec::from_iter(0..len));
            let text = items().map(|i| i.to_string()).par_reduce(|a, b| a + &b);
            assert_eq!(text, (0..len).map(|i| i.to_string()).reduce(|a, b| a + &b));
            let odd = |i: usize| (i % 2 == 1).then_some(i);
            assert_eq!(items().par_find_map(odd), (0..len).find_map(odd));
            let outcome = items().par_try_for_each(|i| odd(i).map_or(Ok(()), Err));
            assert_eq!(outcome.err(), (0..len).find_map(odd));
        }
    }

    #[test]
    fn runs_are_no_shorter_than_asked() {
        let items = (0..1000).into_par_iter().with_min_len(300);
        assert_eq!(items.par_concat(|run| vec![run.count()]), [500, 500]);
    }
}
