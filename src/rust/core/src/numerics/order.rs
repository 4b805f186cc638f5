//! Sorting by a number. Each comparison that is given to a slice's `sort_by` compiles a sort of
//! its own, of about 9 kB, so all but the hottest sorts share the one here.

/// An integer whose order is the total order of the values.
pub fn ordered_bits(value: f64) -> u64 {
    let bits = value.to_bits();
    bits ^ (((bits as i64 >> 63) as u64) | 1 << 63)
}

/// The positions of the values from the least to the greatest. Ties keep their order.
pub fn ascending(values: &[f64]) -> Vec<usize> {
    let mut keyed: Vec<(u64, usize)> = values.iter().copied().map(ordered_bits).zip(0..).collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, position)| position).collect()
}

/// Sorts the items from the least value to the greatest. Ties keep their order.
pub fn sort_by_value<T>(items: &mut [T], value: impl Fn(&T) -> f64) {
    let mut sources = ascending(&items.iter().map(value).collect::<Vec<_>>());
    // Each cycle of the permutation is followed once, and marks its places as done.
    for start in 0..items.len() {
        let mut place = start;
        while sources[place] != start {
            let source = std::mem::replace(&mut sources[place], place);
            items.swap(place, source);
            place = source;
        }
        sources[place] = place;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_as_the_stable_sort_does() {
        let values = [0.0, -0.0, 2.5, -1.0, f64::INFINITY, f64::NEG_INFINITY, 1e-300];
        for count in 0..40 {
            let mut items: Vec<_> =
                (0..count).map(|k| (values[k * k * count % 11 % 7], k)).collect();
            let mut expected = items.clone();
            expected.sort_by(|a, b| a.0.total_cmp(&b.0));
            sort_by_value(&mut items, |item| item.0);
            assert_eq!(items, expected);
        }
    }
}
