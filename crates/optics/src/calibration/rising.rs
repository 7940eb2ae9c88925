//! Smooth rising curves from noisy points.

/// The rising sequence nearest to these points, in order of `x`.
///
/// Neighbours that repeat an `x` or fail to rise are pooled into their mean, so both axes rise strictly.
pub fn pooled(points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let mut points: Vec<_> = points.into_iter().collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let mut pools: Vec<[f64; 3]> = Vec::new();
    for (mut x, mut y) in points {
        let mut count = 1.0;
        while let Some([last_x, last_y, weight]) = pools.pop_if(|last| last[1] >= y || last[0] + 1e-9 >= x) {
            x = (x * count + last_x * weight) / (count + weight);
            y = (y * count + last_y * weight) / (count + weight);
            count += weight;
        }
        pools.push([x, y, count]);
    }
    pools.into_iter().map(|[x, y, _]| (x, y)).collect()
}

/// A cubic through points in order of `x` that never overshoots them (Fritsch and Butland). Flat beyond its ends.
pub fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let next = points.partition_point(|point| point.0 < x);
    if next == 0 || next == points.len() {
        return points[next.saturating_sub(1)].1;
    }
    let width = |span: usize| points[span + 1].0 - points[span].0;
    let secant = |span: usize| (points[span + 1].1 - points[span].1) / width(span);
    let slope = |index: usize| {
        let (before, after) = (index.saturating_sub(1), index.min(points.len() - 2));
        if secant(before) * secant(after) <= 0.0 {
            return 0.0;
        }
        let (left, right) = (width(before) + 2.0 * width(after), 2.0 * width(before) + width(after));
        (left + right) / (left / secant(before) + right / secant(after))
    };
    let span = next - 1;
    let t = (x - points[span].0) / width(span);
    let bend = (1.0 - t) * (slope(span) - secant(span)) - t * (slope(next) - secant(span));
    points[span].1 + width(span) * t * (secant(span) + (1.0 - t) * bend)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pools_repeats_and_dips() {
        let points = [(3.0, 4.0), (0.0, 1.0), (2.0, 6.0), (0.0, 2.0), (4.0, 9.0)];
        assert_eq!(pooled(points), [(0.0, 1.5), (2.5, 5.0), (4.0, 9.0)]);
    }

    #[test]
    fn passes_through_its_points_without_overshoot() {
        let points = [(0.0, 0.0), (1.0, 0.1), (1.5, 5.0), (4.0, 5.1)];
        assert!(points.iter().all(|&(x, y)| (interpolate(&points, x) - y).abs() < 1e-12));
        assert!((-10..=410).map(|x| interpolate(&points, f64::from(x) / 100.0)).is_sorted());
    }
}
