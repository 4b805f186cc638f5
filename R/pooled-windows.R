# What several patterns' points and windows settle: their order, and the default distances.

#' Each subject's rank by its points, which no name, order or unit changes
#' @param patterns List of `ppp`.
#' @param subjects Integer vector: each pattern's.
#' @param ties Numeric vector with a value for each pattern, which ranks those that are alike.
#' @noRd
subject_ranks <- function(patterns, subjects, ties = 0) {
  offsets <- vapply(unclass(patterns), FUN.VALUE = 0, function(X) {
    sum(X$x - X$window$xrange[1], pi * (X$y - X$window$yrange[1]))
  })
  keys <- rowsum(cbind(point_counts(patterns), offsets, pattern_areas(patterns), ties), subjects)
  order(do.call(order, unname(asplit(signif(keys, 7), 2))))
}

window_index <- function(patterns) {
  distinct_index(lapply(unclass(patterns), function(X) window_fields(X$window)))
}

#' What sets the default distances: the narrowest window, with the patterns' overall intensity
#' @param patterns List of `ppp`.
#' @param counts Numeric vector: the points that matter in each.
#' @return A list of `window` and `n`, which stands for a pattern where only those are read. If most
#'   windows are over twice as wide, it has the name of that `odd_one`.
#' @noRd
typical_pattern <- function(patterns, counts = point_counts(patterns)) {
  areas <- pattern_areas(patterns)
  sides <- vapply(unclass(patterns), function(X) min(frame_sides(X$window)), 0)
  widths <- pmin(sides / 2, sqrt(areas))
  narrowest <- order(counts < 2, signif(widths, 7), areas)[1]
  list(
    window = patterns[[narrowest]]$window, n = sum(counts) / sum(areas) * areas[[narrowest]],
    odd_one = if (widths[[narrowest]] < stats::median(widths) / 2) names(patterns)[narrowest]
  )
}

#' Say if one window, far narrower than most, has set the distances for all
#' @param typical List from `typical_pattern()`.
#' @param rmax Number.
#' @noRd
inform_of_narrow_window <- function(typical, rmax) {
  if (!is.null(typical$odd_one)) {
    inform(
      "The distances end at ", rounded(rmax, 3), ", to suit the narrow window of ",
      describe_patterns(typical$odd_one), ". To look farther, leave it out or give `rmax`.",
      cause = "short_range"
    )
  }
}
