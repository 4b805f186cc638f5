#' Points from tables and GIS layers
#'
#' Every function that takes a pattern takes these forms too, with a `window` argument. Call
#' `as_pattern()` yourself to name the columns, or to convert once.
#'
#' @details
#' Columns are found by their usual names, in any letter case and with any unit in brackets: `x` and
#' `y`, `easting` and `northing`, `gx` and `gy`, and the like. A table of just two columns needs no
#' names.
#'
#' Rows with a missing coordinate, or outside the window, are left out and counted in a warning.
#' Longitude and latitude are refused, as degrees east and north differ in length: project them
#' first.
#'
#' With no window, one is estimated, with a message: the convex hull, enlarged as by Ripley and
#' Rasson (1977). A hull hides the empty parts of a plot and makes clustering look weaker, so give
#' the real outline if you have it.
#'
#' @param X A `ppp`; a data frame, a matrix or a list of coordinates; or `sf` points in a projected
#'   system.
#' @param window An `owin`; `sf` polygons; or the numbers `c(xmin, xmax, ymin, ymax)`.
#' @param ... Must be empty.
#' @param x,y Strings or whole numbers: the columns of the coordinates.
#' @param time String or whole number: the column of the times of [space-time] events, which become
#'   the marks. By default it is any called `date`, `time` or `datetime`; `FALSE` takes none.
#' @param marks Character vector: other columns to keep as the marks, such as the species.
#' @return A `ppp`.
#' @references Ripley, B. D. and Rasson, J.-P. (1977) Finding the edge of a Poisson forest. *Journal
#'   of Applied Probability* 14, 483-491.
#' @seealso [read_pattern()] for files.
#' @examples
#' stems <- data.frame(Easting = c(2, 7, 4, 9), Northing = c(1, 3, 8, 6), species = c("ash", "oak"))
#' as_pattern(stems, c(0, 10, 0, 10), marks = "species")
#' @export
as_pattern <- function(X, window = NULL, ..., x = NULL, y = NULL, time = NULL, marks = NULL) {
  check_arguments(...)
  if (missing(X) || !is_pattern_like(X)) {
    abort(
      "`X` must be a point pattern: a `ppp`, a data frame or matrix of coordinates, or `sf` points."
    )
  }
  if (inherits(X, "ppp")) {
    check_unused(list(x = x, y = y, time = time, marks = marks), "on a `ppp`")
    return(if (is.null(window)) X else new_pattern(X$x, X$y, X$marks, window, X$window$units))
  }
  if (inherits(X, c("sf", "sfc"))) {
    check_unused(list(x = x, y = y), "on `sf` points")
    return(sf_pattern(X, window, time, marks))
  }
  table <- as.data.frame(X)
  indices <- coordinate_columns(names(table), x, y) %||% if (ncol(table) == 2) 1:2
  if (is.null(indices)) {
    refuse_columns(names(table))
  }
  values <- lapply(indices, function(index) numeric_column(table, index))
  new_pattern(values[[1]], values[[2]], table_marks(table, time, marks), window)
}

is_pattern_like <- function(X) {
  is_pair <- is.list(X) && !is.object(X) && all(c("x", "y") %in% names(X)) &&
    all(vapply(X, is.atomic, NA)) && length(unique(lengths(X))) == 1
  inherits(X, c("ppp", "data.frame", "matrix", "sfc")) || is_pair
}

numeric_column <- function(table, index) {
  values <- table[[index]]
  if (!is.numeric(values) || !is.null(dim(values))) {
    abort(
      "The column ", describe(names(table)[index]), " must hold numbers, not ", describe(values),
      ". `read_pattern()` reads numbers with decimal commas."
    )
  }
  as.double(values)
}

#' The columns of a table that become marks
#' @param table A data frame.
#' @param time,marks As in [as_pattern()], unchecked.
#' @param read_time Function from the time's column, and whether it was asked for, to times.
#' @noRd
table_marks <- function(table, time, marks, read_time = function(values, is_wanted) values) {
  if (length(marks) > 0) {
    check_unused(list(time = if (!isFALSE(time)) time), "together with `marks`")
    kept <- table[vapply(marks, find_column, 0, names(table), "marks")]
    kept[] <- lapply(kept, function(values) if (is.character(values)) factor(values) else values)
    return(if (ncol(kept) == 1) kept[[1]] else kept)
  }
  index <- time_column(names(table), time)
  times <- if (!is.null(index)) read_time(table[[index]], !is.null(time))
  if (is.numeric(times) && grepl("date", names(table)[index], ignore.case = TRUE)) {
    warn(
      "The column ", describe(names(table)[index]), " holds numbers, not dates, and they are ",
      "kept as numbers. If a spreadsheet lost their format, format them as dates and save again.",
      cause = "times"
    )
  }
  times
}

#' Make a pattern from the rows that can be placed
#' @param x,y Numeric vectors.
#' @param marks `NULL`, a vector or a data frame.
#' @param window As in [as_pattern()], unchecked.
#' @param unitname The unit, if the window has none.
#' @noRd
new_pattern <- function(x, y, marks, window, unitname = NULL) {
  check_limit(length(x), "max_points", "points")
  is_known <- is.finite(x) & is.finite(y)
  warn_of_degrees(x[is_known], y[is_known])
  window <- if (is.null(window)) estimate_window(x[is_known], y[is_known]) else check_window(window)
  if (!is.null(unitname) && spatstat.geom::is.vanilla(window$units)) {
    spatstat.geom::unitname(window) <- unitname
  }
  is_kept <- replace(
    is_known, is_known, spatstat.geom::inside.owin(x[is_known], y[is_known], window)
  )
  if (any(is_known) && !any(is_kept)) {
    abort("None of the points is inside the window. Check that both have the same units and axes.")
  }
  lost <- c(
    "a missing coordinate" = sum(!is_known), "a place outside the window" = sum(is_known & !is_kept)
  )
  if (any(lost > 0)) {
    counts <- paste(vapply(lost, counted, "", "row"), "with", names(lost))[lost > 0]
    warn("Left out ", enumerate(counts, ""), ", of ", length(x), ".", cause = "dropped_rows")
  }
  X <- spatstat.geom::ppp(x[is_kept], y[is_kept], window = window, check = FALSE)
  if (is.null(marks)) {
    return(X)
  }
  X$marks <- if (is.data.frame(marks)) marks[is_kept, , drop = FALSE] else marks[is_kept]
  X$markformat <- if (is.data.frame(marks)) "dataframe" else "vector"
  X
}

estimate_window <- function(x, y) {
  is_flat <- length(x) < 3 || qr(cbind(x - x[1], y - y[1]), tol = 1e-9)$rank < 2
  if (is_flat) {
    abort(
      "A window cannot be estimated from under three points, or from points on a line. Give ",
      "`window`."
    )
  }
  window <- spatstat.geom::ripras(x, y)
  # With few points the formula's enlargement can be nil or undefined.
  if (is.null(window) || !all(spatstat.geom::inside.owin(x, y, window))) {
    window <- spatstat.geom::ripras(x, y, f = 1.5)
  }
  inform(
    "No window was given, so it is estimated from the points: their convex hull, a little ",
    "enlarged, ",
    "with area ", rounded(spatstat.geom::area(window)),
    ". Give `window` if you know the plot's outline.",
    cause = "window"
  )
  window
}

refuse_degrees <- function(what) {
  abort(
    what,
    " in longitude and latitude, in which distances are distorted. Project them first, as with ",
    "`sf::st_transform()` to the UTM zone or the national grid.",
    cause = "degrees"
  )
}

#' Warn of unnamed coordinates that fill a tiny patch far from the origin, within a map of the world
#' @param x,y Numeric vectors.
#' @noRd
warn_of_degrees <- function(x, y) {
  if (length(x) < 3 || max(abs(c(x, y))) > 180 || min(max(abs(x)), max(abs(y))) > 90) {
    return(invisible())
  }
  extent <- max(diff(range(x)), diff(range(y)))
  if (extent > 0 && extent < 2 && max(abs(c(x, y))) > max(20 * extent, 3)) {
    warn(
      "The coordinates look like longitude and latitude. If they are, project them first, as with ",
      "`sf::st_transform()`: distances in degrees are distorted.",
      cause = "degrees"
    )
  }
}
