#' The one door for point patterns
#' @param X Any object.
#' @param least Number of points that the caller needs.
#' @param purpose String that completes "needs at least two points".
#' @return An unmarked `ppp`.
#' @noRd
check_pattern <- function(X, least, purpose) {
  if (missing(X) || !inherits(X, "ppp")) {
    abort("`X` must be a point pattern. Make one with spatstat's `ppp()`.")
  }
  if (!is.null(X$marks)) {
    inform(
      "The marks are ignored. To analyse one type of point, use `split()` first.",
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
  if (!inherits(window, "owin")) {
    abort("`window` must be a window, not ", describe(window), ". Make one with `owin()`.")
  }
  window
}

count_duplicates <- function(X) {
  sum(duplicated(complex(real = X$x, imaginary = X$y)))
}

#' Warn of points that repeat others
#' @param count Number of them.
#' @noRd
warn_of_duplicates <- function(count) {
  if (count > 0) {
    warn(
      "`X` has ", counted(count, "duplicated point"), ". Duplicates look like very tight ",
      "clusters, so they shrink the fitted scale, and no model simulates them. Remove them with ",
      "`unique()`, or spread rounded coordinates with `rjitter()`.",
      cause = "duplicates"
    )
  }
}

#' Wrap simulated coordinates as patterns
#' @param coordinates List of lists with `x` and `y`.
#' @param window An `owin` that holds them.
#' @noRd
as_patterns <- function(coordinates, window) {
  # Filling in a template is many times faster than calling `ppp()` for each.
  template <- unclass(spatstat.geom::ppp(numeric(), numeric(), window = window))
  patterns <- lapply(coordinates, function(points) {
    filled <- replace(template, c("n", "x", "y"), list(length(points$x), points$x, points$y))
    structure(filled, class = "ppp")
  })
  names(patterns) <- paste("Simulation", seq_along(patterns))
  spatstat.geom::as.solist(patterns)
}
