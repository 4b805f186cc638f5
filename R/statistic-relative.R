# Curves between types, over their expectation when the types are shuffled among the same places.

relative_statistics <- c("K", "L", "pcf")

#' Whether curves are relative. By default they are if they can be, and no correction is asked for.
#' @param relative,correction As in [group_test()], unchecked.
#' @param statistic String.
#' @param pairs `NULL`, or a list from `check_pairs()`.
#' @noRd
check_relative <- function(relative, statistic, pairs, correction) {
  is_possible <- !is.null(pairs) && statistic %in% relative_statistics
  relative <- check_flag(relative %||% (is_possible && is.null(correction)), "relative")
  if (relative && !is_possible) {
    abort("A relative curve needs types, and the statistic \"K\", \"L\" or \"pcf\".")
  }
  relative
}

# A relative curve reaches so many neighbours of any type, in so many steps.
relative_neighbours <- 128
relative_steps <- 16

#' Settle a relative curve
#' @param X A `ppp`, or a list from `middle_pattern()`.
#' @param statistic String.
#' @param options Named list of the summary's settings, unchecked.
#' @noRd
relative_settings <- function(X, statistic, options) {
  check_unused(options[!names(options) %in% c("r", "rmin", "rmax", "bw")], "on a relative curve")
  is_smoothed <- statistic == "pcf"
  r <- options[["r"]]
  if (is.null(r)) {
    usual <- min(default_rmax(X, "K"), poisson_reach(X, relative_neighbours))
    end <- check_positive(options$rmax %||% usual, "rmax")
    steps <- seq_len(relative_steps)
    # K at one distance says much the same as at a fixed multiple of it, whatever the distance.
    first <- min(max(X$spacing / end, 0.005), 0.075)
    r <- end * if (is_smoothed) steps / relative_steps else first^(rev(steps - 1) / max(steps - 1))
  } else {
    check_unused(options["rmax"], "when `r` is given")
    r <- check_distances(r)
  }
  # The kernels of neighbouring distances must meet, or some pairs would not count.
  bw <- options$bw %||% if (is_smoothed) max(r) / relative_steps / sqrt(5)
  settings <- summary_settings(
    X, statistic, if (length(r) == 1) c(0, r) else r, correction = "none", bw = bw
  )
  settings$r <- r[r >= check_rmin(options$rmin, max(r))]
  structure(settings, class = c("pp_relative", class(settings)))
}

#' What sets the distances of a relative curve. Edges cancel, so a narrow window need not.
#' @param patterns List of `ppp`.
#' @return A list of the middle `window` by area, its `n` at the overall intensity, and the usual
#'   `spacing` of nearest neighbours in a few of the patterns.
#' @noRd
middle_pattern <- function(patterns) {
  areas <- pattern_areas(patterns)
  sorted <- order(subject_ranks(patterns, seq_along(areas)))
  middle <- sorted[order(signif(areas[sorted], 7))][ceiling(length(areas) / 2)]
  few <- unclass(patterns)[unique(sorted[ceiling(length(areas) * 1:4 / 4)])]
  list(
    window = patterns[[middle]]$window,
    n = sum(point_counts(patterns)) / sum(areas) * areas[[middle]],
    spacing = stats::median(unlist(lapply(few, spatstat.geom::nndist)))
  )
}

is_relative <- function(settings) inherits(settings, "pp_relative")

#' The `fv` of one pattern's relative curve
#' @param X A `ppp` with types.
#' @param pairs List from `check_type_pair()`.
#' @inheritParams relative_settings
#' @noRd
relative_summary <- function(X, statistic, pairs, options) {
  options$r <- distance_grid(options[["r"]], options$rmax, default_rmax(X, "K"))
  settings <- relative_settings(X, statistic, options[names(options) != "rmax"])
  settings$pairs <- pairs
  ratios <- pooled_values(pattern_curves(X, settings), settings)
  descriptions <- c("shuffled labels' relative %s", "%s over its mean with shuffled labels")
  columns <- list(theo = rep(1, length(ratios)), rel = c(ratios))
  new_curve(X, statistic, settings$r, columns, descriptions, "rel", pairs)
}
