//! The curve at one moment.

use std::sync::Arc;

/// A capacity and the hit rate there.
type Point = (u64, f64);

/// The hit rate that an LRU cache would have had at each capacity. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct HitCurve {
    /// From `(0, 0.0)`, rising in capacity and never falling in hit rate.
    points: Arc<[Point]>,
    requests: f64,
}

impl HitCurve {
    pub(super) fn new(points: Vec<Point>, requests: f64) -> Self {
        Self { points: points.into(), requests }
    }

    /// The number of gets behind the curve, the older ones counting for less.
    pub fn requests(&self) -> f64 {
        self.requests
    }

    /// The hit rate at `capacity`, from 0 to 1.
    pub fn hit_rate_at(&self, capacity: u64) -> f64 {
        let next = self.points.partition_point(|point| point.0 <= capacity);
        let (left, low) = self.points[next - 1];
        self.points.get(next).map_or(low, |&(right, high)| {
            low + (high - low) * (capacity - left) as f64 / (right - left) as f64
        })
    }

    /// The least capacity that gives `hit_rate`, or `None` if none does.
    pub fn capacity_for(&self, hit_rate: f64) -> Option<u64> {
        let next = self.points.iter().position(|point| point.1 >= hit_rate)?;
        let Some(&(left, low)) = self.points[..next].last() else { return Some(0) };
        let (right, high) = self.points[next];
        let more = ((right - left) as f64 * (hit_rate - low) / (high - low)).ceil() as u64;
        Some(left.saturating_add(more).min(right))
    }

    /// The highest hit rate at any capacity.
    pub fn best_hit_rate(&self) -> f64 {
        self.hit_rate_at(u64::MAX)
    }

    /// Where returns diminish: the capacity at which the curve is furthest above a straight line
    /// from the origin to 99% of its best hit rate. `None` if nothing would hit.
    pub fn knee(&self) -> Option<u64> {
        let top = self.best_hit_rate() * 0.99;
        let end = self.capacity_for(top).filter(|&end| end > 0)?;
        let lead = |point: &Point| point.1 - top * point.0 as f64 / end as f64;
        let before_end = self.points[1..].iter().copied().take_while(|point| point.0 < end);
        let knee = before_end.chain([(end, top)]).max_by(|a, b| lead(a).total_cmp(&lead(b)));
        knee.map(|point| point.0)
    }

    /// The concave hull up to `limit`: the curve with its cliffs bridged, as a policy that resists
    /// loops bridges them.
    pub(crate) fn hull(&self, limit: u64) -> Self {
        let slope = |a: Point, b: Point| (b.1 - a.1) / (b.0 - a.0) as f64;
        let mut hull: Vec<Point> = Vec::new();
        for &point in self.points.iter() {
            while let [.., a, b] = hull[..]
                && slope(a, b) <= slope(b, point)
            {
                hull.pop();
            }
            hull.push(point);
            if point.0 >= limit {
                break;
            }
        }
        Self::new(hull, self.requests)
    }
}
