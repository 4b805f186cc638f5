#' The one door for point patterns
#' @param X Any object.
#' @param least Number of points that the caller needs.
#' @param purpose String that completes "needs at least two points".
#' @param window `NULL`, or its window, unchecked.
#' @param keeps_marks `TRUE` or `FALSE`.
#' @return A `ppp`.
#' @noRd
check_pattern <- function(X, least, purpose, window = NULL, keeps_marks = FALSE) {
  X <- if (!missing(X)) X
  if (is_several(X)) {
    abort(purpose, " needs one pattern, not several. For a list of them, see `?pooled`.")
  }
  if (!inherits(X, "ppp") || !is.null(window)) {
    X <- as_pattern(X, window, time = if (!keeps_marks && !inherits(X, "ppp")) FALSE)
  }
  check_limit(X$n, "max_points", "points")
  if (!is.null(X$marks) && !keeps_marks) {
    inform(
      "The marks are ignored. To analyse one type of point, use `split()`; for several, `?types`.",
      cause = "marks"
    )
    X <- spatstat.geom::unmark(X)
  }
  if (X$n < least) {
    abort(purpose, " needs at least ", counted(least, "point"), ", but `X` has ", X$n, ".")
  }
  X
}

#' Make a pattern from the rows that can be placed
#' @param x,y Numeric vectors.
#' @param marks `NULL`, a vector or a data frame.
#' @param window An `owin`, or `NULL` to estimate it.
#' @param unit `NULL`, or the unit if the window has none.
#' @noRd
new_pattern <- function(x, y, marks, window, unit) {
  check_limit(length(x), "max_points", "points")
  # Sums and extremes copy nothing, which matters for millions of rows.
  is_known <- if (is.finite(sum(x, y))) TRUE else is.finite(x + y)
  known <- if (all(is_known)) list(x = x, y = y) else list(x = x[is_known], y = y[is_known])
  window <- window %||% announced_window(known$x, known$y)
  window$units <- spatstat.geom::as.unitname(if (is_unit(unit)) unit else window$units)
  is_kept <- if (isTRUE(is_known) && is_enclosed(x, y, window)) {
    TRUE
  } else {
    kept_rows(rep_len(is_known, length(x)), known, window)
  }
  kept <- function(values) if (all(is_kept)) values else marks_at(values, is_kept)
  X <- as_patterns(list(list(x = kept(x), y = kept(y))), window)[[1]]
  if (!is.null(marks)) {
    X$marks <- kept(marks)
    X$markformat <- if (is.data.frame(marks)) "dataframe" else "vector"
  }
  X
}

marks_at <- function(marks, rows) {
  if (is.data.frame(marks)) marks[rows, , drop = FALSE] else marks[rows]
}

#' Whether a window is a rectangle that holds all of one or more points
#' @inheritParams new_pattern
#' @noRd
is_enclosed <- function(x, y, window) {
  window$type == "rectangle" && length(x) > 0 &&
    all(spatstat.geom::inside.owin(c(min(x), max(x)), c(min(y), max(y)), window))
}

#' Which rows make points, with a warning of the others
#' @param is_known Logical vector: whether each row has both coordinates.
#' @param known List of the `x` and `y` of those that have.
#' @param window An `owin`.
#' @noRd
kept_rows <- function(is_known, known, window) {
  is_kept <- replace(is_known, is_known, spatstat.geom::inside.owin(known$x, known$y, window))
  if (any(is_known) && !any(is_kept)) {
    ends <- function(values) paste(vapply(range(values), format, "", digits = 7), collapse = " to ")
    abort(
      "None of the points is inside the window. Their x is from ", ends(known$x), " and their y ",
      "from ", ends(known$y), ", but the window's are from ", ends(window$xrange), " and from ",
      ends(window$yrange), ". Check that both have the same units and axes, and ",
      "that the coordinates are the right columns, which `x` and `y` choose."
    )
  }
  lost <- -diff(c(length(is_known), sum(is_known), sum(is_kept)))
  names(lost) <- c("a missing coordinate", "a place outside the window")
  if (any(lost > 0)) {
    counts <- paste(vapply(lost, counted, "", "row"), "with", names(lost))[lost > 0]
    warn(
      "Left out ", enumerate(counts, ""), ", of ", length(is_known), ".", cause = "dropped_rows"
    )
  }
  is_kept
}
