//! Quadrature rules.

use std::num::NonZeroUsize;
use std::sync::OnceLock;

use gauss_quad::GaussLegendre;

const MAX_NODES: usize = 64;

/// The `(node, weight)` pairs of the Gauss-Legendre rule on `[from, to]`, 64 at most.
pub fn gauss_legendre(count: usize, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    static RULES: [OnceLock<GaussLegendre>; MAX_NODES] = [const { OnceLock::new() }; MAX_NODES];
    let count = NonZeroUsize::new(count.min(MAX_NODES)).unwrap_or(NonZeroUsize::MIN);
    let rule = RULES[count.get() - 1].get_or_init(|| GaussLegendre::new(count));
    let half = 0.5 * (to - from);
    rule.as_node_weight_pairs().iter().map(move |(x, w)| (from + half * (1.0 + x), half * w))
}

/// The trapezoid weights of the increasing `nodes`.
pub fn trapezoid_weights(nodes: &[f64]) -> Vec<f64> {
    let last = nodes.len().saturating_sub(1);
    (0..nodes.len())
        .map(|k| 0.5 * (nodes[(k + 1).min(last)] - nodes[k.saturating_sub(1)]))
        .collect()
}
