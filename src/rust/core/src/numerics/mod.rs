//! Numerical building blocks that know nothing of point patterns.

pub mod lanes;
pub mod minimise;

/// The trapezoid weights of the increasing `nodes`.
pub fn trapezoid_weights(nodes: &[f64]) -> Vec<f64> {
    let last = nodes.len().saturating_sub(1);
    (0..nodes.len())
        .map(|k| 0.5 * (nodes[(k + 1).min(last)] - nodes[k.saturating_sub(1)]))
        .collect()
}
