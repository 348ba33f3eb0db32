//! Dividing steps of capacity among caches so that they hit most.

/// The exact search takes time cubic in the number of caches.
const EXACT_UP_TO: usize = 16;

/// The steps for each cache that give most hits in all, where `hits[cache][n]` is its hits with
/// `n` steps. Exact, by dynamic programming: a greedy choice would stop at the foot of a cliff.
pub(super) fn best(hits: &[Vec<f64>], steps: usize) -> Vec<usize> {
    let Some((first, others)) = hits.split_first() else { return Vec::new() };
    if hits.len() > EXACT_UP_TO {
        return steepest_first(hits, steps);
    }
    // The most hits that the caches so far can have with each number of steps.
    let mut most = first.clone();
    let mut choices = Vec::new();
    for own in others {
        let best_of = |total: usize| {
            let options = (0..=total).map(|n| (own[n] + most[total - n], n));
            options.fold((f64::MIN, 0), |best, next| if next.0 > best.0 { next } else { best })
        };
        let (next, choice): (Vec<f64>, Vec<usize>) = (0..=steps).map(best_of).unzip();
        most = next;
        choices.push(choice);
    }
    let mut split = vec![0; hits.len()];
    split[0] = steps;
    for (index, choice) in choices.iter().enumerate().rev() {
        split[index + 1] = choice[split[0]];
        split[0] -= split[index + 1];
    }
    split
}

/// Hands out steps by the slopes of the caches' hulls. At most one cache is left on a cliff's face.
fn steepest_first(hits: &[Vec<f64>], steps: usize) -> Vec<usize> {
    let mut gains = Vec::new();
    for (cache, own) in hits.iter().enumerate() {
        gains.extend(hull(own).windows(2).map(|pair| (pair[1] - pair[0], cache)));
    }
    gains.select_nth_unstable_by(steps, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut split = vec![0; hits.len()];
    gains[..steps].iter().for_each(|&(_, cache)| split[cache] += 1);
    split
}

/// The least concave curve that is nowhere below `values`.
pub(super) fn hull(values: &[f64]) -> Vec<f64> {
    let slope = |from: usize, to: usize| (values[to] - values[from]) / (to - from) as f64;
    let mut corners = Vec::new();
    for next in 0..values.len() {
        while matches!(corners[..], [.., a, b] if slope(a, b) <= slope(a, next)) {
            corners.pop();
        }
        corners.push(next);
    }
    let mut hull = values.to_vec();
    for (&from, &to) in corners.iter().zip(corners.iter().skip(1)) {
        (from..to).for_each(|n| hull[n] = values[from] + slope(from, to) * (n - from) as f64);
    }
    hull
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cliff_is_climbed_only_if_it_pays() {
        let slope = vec![0.0, 2.0, 3.0, 4.0];
        assert_eq!(best(&[slope.clone(), vec![0.0, 0.0, 9.0, 9.0]], 3), [1, 2]);
        assert_eq!(best(&[slope, vec![0.0, 0.0, 1.0, 1.0]], 3), [3, 0]);
    }

    #[test]
    fn among_many_caches_a_cliff_is_still_climbed() {
        let mut hits = vec![vec![0.0, 1.0, 1.1, 1.2]; EXACT_UP_TO];
        hits.extend([vec![0.0, 0.0, 9.0, 9.0], vec![0.0, 2.0, 2.0, 2.0]]);
        assert_eq!(best(&hits, 3)[EXACT_UP_TO..], [2, 1]);
    }

    #[test]
    fn the_hull_bridges_a_cliff() {
        assert_eq!(hull(&[0.0, 0.0, 0.0, 6.0, 6.0]), [0.0, 2.0, 4.0, 6.0, 6.0]);
    }
}
