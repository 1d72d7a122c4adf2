//! Finds the points that are one point.

use super::box_index::BoxIndex;
use super::lists::Sets;
use super::vector::{distance, lift, lower, widen};

/// Joins the given vertices where each is within the other's reach.
pub(super) fn close_points<const D: usize>(
    points: &[[f64; D]],
    reaches: impl Iterator<Item = (usize, f64)>,
) -> Sets {
    let mut sets = Sets::new(points.len());
    // Exact copies go first: however many there are, they then cost one search.
    let mut sorted: Vec<_> = reaches
        .map(|(v, reach)| (lift(points[v]), v, reach))
        .collect();
    sorted.sort_unstable_by(|a, b| a.0.partial_cmp(&b.0).expect("coordinates are finite"));
    sorted.dedup_by(|copy, first| {
        let same = copy.0 == first.0;
        if same {
            sets.join(copy.1, first.1);
            first.2 = first.2.min(copy.2);
        }
        same
    });
    let index = BoxIndex::new(sorted.iter().map(|&(point, ..)| [lower::<D>(point); 2]));
    for &(point, vertex, reach) in &sorted {
        let near = index.meeting(widen([point; 2], reach).map(lower));
        for (other_point, other, other_reach) in near.map(|i| sorted[i]) {
            if distance(point, other_point) <= reach.min(other_reach) {
                sets.join(vertex, other);
            }
        }
    }
    sets
}
