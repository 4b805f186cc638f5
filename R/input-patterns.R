#' The one door for point patterns
#' @param X Any object.
#' @param least Number of points that the caller needs.
#' @param purpose String that completes "needs at least two points".
#' @param window `NULL`, or its window, unchecked.
#' @param has_time `TRUE` to keep the marks, which should be times.
#' @return A `ppp`.
#' @noRd
check_pattern <- function(X, least, purpose, window = NULL, has_time = FALSE) {
  X <- if (!missing(X)) X
  if (is_several(X)) {
    abort(purpose, " needs one pattern, not several. For a list of them, see `?pooled`.")
  }
  if (!inherits(X, "ppp")) {
    X <- as_pattern(X, window, time = if (!has_time) FALSE)
  } else if (!is.null(window)) {
    X <- as_pattern(X, window)
  }
  check_limit(X$n, "max_points", "points")
  if (!is.null(X$marks) && !has_time) {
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

#' Check a window
#' @param window Any object.
#' @noRd
check_window <- function(window) {
  if (is.character(window) && length(window) == 1 && file.exists(window)) {
    return(sf_window(read_outline(window)))
  }
  if (inherits(window, c("sf", "sfc", "sfg"))) {
    return(sf_window(window))
  }
  if (is.numeric(window) && length(window) == 4) {
    return(rectangle_window(window))
  }
  if (!inherits(window, "owin")) {
    abort(
      "`window` must be a window, not ", describe(window),
      ". Give an `owin`, `sf` polygons, a GIS file that exists, or `c(xmin, xmax, ymin, ymax)`."
    )
  }
  window
}

#' @param limits Four numbers, named or in the order `c(xmin, xmax, ymin, ymax)`.
#' @noRd
rectangle_window <- function(limits) {
  # An sf bounding box has them in another order.
  order <- c("xmin", "xmax", "ymin", "ymax")
  limits <- as.double(if (all(order %in% names(limits))) unclass(limits)[order] else limits)
  if (!all(is.finite(limits)) || limits[1] >= limits[2] || limits[3] >= limits[4]) {
    abort("As numbers, `window` must be `c(xmin, xmax, ymin, ymax)`, with each pair increasing.")
  }
  spatstat.geom::owin(limits[1:2], limits[3:4])
}

count_duplicates <- function(X) {
  places <- complex(real = X$x, imaginary = X$y)
  groups <- if (is.factor(X$marks)) split(places, X$marks) else list(places)
  sum(vapply(groups, function(own) sum(duplicated(own)), 0L))
}

#' Warn of points that repeat others
#' @param fit A `pp_fit`.
#' @noRd
warn_of_duplicates <- function(fit) {
  if (fit$duplicates == 0) {
    return(invisible())
  }
  advice <- if (is.null(fit$resolution)) {
    paste(
      "Duplicates look like very tight clusters, so they shrink the fitted scale, and no model",
      "simulates them. Remove them with `unique()`, or give the `resolution` that made them."
    )
  } else {
    paste(
      "Rounding can make duplicates, so simulations keep theirs. If they are one point recorded",
      "twice, remove them with `unique()`: they look like very tight clusters."
    )
  }
  warn("`X` has ", counted(fit$duplicates, "duplicated point"), ". ", advice, cause = "duplicates")
}

#' Wrap simulated coordinates as patterns
#' @param coordinates List of lists with `x` and `y`.
#' @param window An `owin` that holds them.
#' @param period `NULL`, or a list from `check_period()` if they have `times`.
#' @param types `NULL`, or the names of their `types`.
#' @noRd
as_patterns <- function(coordinates, window, period = NULL, types = NULL) {
  # Filling in a template is many times faster than calling `ppp()` for each.
  template <- unclass(spatstat.geom::ppp(numeric(), numeric(), window = window))
  patterns <- lapply(coordinates, function(points) {
    filled <- replace(template, c("n", "x", "y"), list(length(points$x), points$x, points$y))
    if (!is.null(period)) {
      filled[c("markformat", "marks")] <- list("vector", as_marks(points$times, period))
    } else if (!is.null(types)) {
      marks <- structure(as.integer(points$types), levels = types, class = "factor")
      filled[c("markformat", "marks")] <- list("vector", marks)
    }
    structure(filled, class = "ppp")
  })
  as_solist(patterns, paste("Simulation", seq_along(patterns)))
}
