# A data set is one pattern, or a `solist` of several. A fit's points may have types, times or both.
# Their marks are then a factor, the times, or a data frame of `type` and `time`.

#' A data set as a plain list of patterns, which have names only if it is a list
#' @param X A `ppp`, or a list of them.
#' @noRd
patterns_of <- function(X) if (inherits(X, "ppp")) list(X) else unclass(X)

#' A data set with other patterns in place of those that it has
#' @inheritParams patterns_of
#' @param patterns List of `ppp`.
#' @noRd
with_patterns <- function(X, patterns) {
  if (inherits(X, "ppp")) patterns[[1]] else `attributes<-`(patterns, attributes(X))
}

is_pooled <- function(fit) inherits(fit, "pp_fit") && !inherits(fit$X, "ppp")

#' Whether a data set is one pattern without types or times
#' @inheritParams patterns_of
#' @noRd
is_plain <- function(X) inherits(X, "ppp") && is.null(X$marks)

#' A fit in today's format, unless it is to several patterns
#' @param fit A `pp_fit` or a `pp_model`.
#' @param purpose String that starts the error's sentence.
#' @noRd
check_single <- function(fit, purpose) {
  if (is_pooled(fit)) {
    abort(purpose, " needs a fit to one pattern. `?pooled` lists what a fit to several can do.")
  }
  upgrade(fit)
}

point_counts <- function(X) vapply(patterns_of(X), `[[`, 0, "n")

pattern_areas <- function(X) {
  vapply(patterns_of(X), function(pattern) spatstat.geom::area(pattern$window), 0)
}

#' Each pattern's area, times the length of any period
#' @inheritParams patterns_of
#' @param period `NULL`, or a list from `check_period()`.
#' @noRd
pattern_volumes <- function(X, period) {
  length_of <- function(pattern) period_for(pattern, period)$length %||% 1
  pattern_areas(X) * vapply(patterns_of(X), length_of, 0)
}

#' The period of a pattern, which carries it if the others of its data set have different ones
#' @param X A `ppp`.
#' @param period `NULL` without times, or the data set's.
#' @noRd
period_for <- function(X, period) if (!is.null(period)) attr(X, "period") %||% period

#' The points' types, or `NULL`
#' @param X A checked `ppp`.
#' @noRd
types_of <- function(X) {
  marks <- if (is.data.frame(X[["marks"]])) X$marks[["type"]] else X[["marks"]]
  if (is.factor(marks)) marks
}

#' The points' times
#' @param X A checked `ppp` of events.
#' @noRd
times_of <- function(X) if (is.data.frame(X$marks)) X$marks$time else X$marks

#' A pattern with other marks. It keeps its attributes, which spatstat's setter would drop.
#' @param X A `ppp`.
#' @param types `NULL` or a factor.
#' @param times `NULL`, or a vector of times.
#' @noRd
with_marks <- function(X, types = NULL, times = NULL) {
  has_both <- !is.null(types) && !is.null(times)
  X$marks <- if (has_both) list2DF(list(type = types, time = times)) else types %||% times
  X$markformat <- if (has_both) "dataframe" else if (is.null(X$marks)) "none" else "vector"
  X
}

#' Some of a pattern's points, with all that is known of how they were recorded
#' @param X A `ppp`.
#' @param kept An `owin` or a logical vector.
#' @noRd
some_points <- function(X, kept) {
  part <- with_system(X[kept], system_of(X))
  structure(part, time_steps = attr(X, "time_steps"), period = attr(X, "period"))
}

#' Each pattern's place among the distinct pairs of a window and a period
#' @inheritParams patterns_of
#' @noRd
domain_index <- function(X) {
  distinct_index(lapply(patterns_of(X), function(pattern) {
    list(window_fields(pattern$window), attr(pattern, "period"))
  }))
}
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

#' What sets the default distances: the narrowest window, with the patterns' overall intensity
#' @param patterns A `ppp`, which stands for itself, or a list of them.
#' @param counts Numeric vector: the points that matter in each.
#' @return A list of `window` and `n`, which stands for a pattern where only those are read. If most
#'   windows are over twice as wide, it has the name of that `odd_one`.
#' @noRd
typical_pattern <- function(patterns, counts = point_counts(patterns)) {
  if (inherits(patterns, "ppp")) {
    return(patterns)
  }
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
