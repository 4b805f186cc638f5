#' Rounded coordinates
#'
#' Field coordinates are rounded, and pixel coordinates are whole numbers. The distances between
#' such points take only a few values at short range, and a test would reject any model whose
#' simulations had exact coordinates. coppice therefore detects the grid on which the points lie,
#' and rounds every simulation of a fit as the data were rounded. This applies to
#' [simulate()][simulate.pp_model], the tests, the bootstrap and their refits. Fits and tests print
#' the grid. Simulations in another window have exact coordinates, unless `resolution` is given.
#'
#' @section Detection:
#' Each coordinate is searched for even steps of any size, from any origin. Nine tenths of the
#' points must lie within a tenth of a step of a node (a point of the grid). This tolerance allows
#' for pixels that were converted to other units and printed to a few digits. A test moves such
#' points onto their nodes.
#'
#' The grid may be rotated, as it is when a plot has been put into map coordinates. It is then found
#' if there are ten points or more, its two steps are equal or in a simple ratio, and the closest
#' two points are within 48 steps of each other.
#'
#' A grid is not detected if it is finer than 1/5000 of the points' mean spacing, or if distinct
#' points fill over half of its nodes, as in a plantation. For rounded times, see [space-time].
#'
#' @section Duplicates:
#' Duplicates are points that are nearest to the same node. If the pattern has duplicates, its
#' simulations keep their duplicates. If the pattern has none, coppice assumes that they were
#' removed, and removes duplicates from the simulations too. A simulated point whose nearest node is
#' outside the window goes to the nearest node inside.
#'
#' Two points at one place would make a composite or Palm likelihood infinite for tiny clusters. If
#' the pattern has duplicates, and in the tests described next, those methods therefore start at a
#' distance of 0.56 steps, unless `rmin` is above zero.
#'
#' Without its duplicates, a pattern gives a second-order fit with wider clusters and fewer points
#' than the truth. The tests of such a fit therefore estimate the lost duplicates from how often
#' adjacent nodes are occupied, and put the duplicates back before fitting the data and each
#' simulation. The tests print the resulting parameters. Models with a hard core (a least distance
#' allowed between points) are tested as they were fitted. `simulate()` always draws from the fit as
#' it stands.
#'
#' @section Overriding the detection:
#' The argument `resolution` gives the grid's step, or one step for x and another for y. Any
#' rotation is then found from the points, unless a third number gives it, in radians anticlockwise.
#' `resolution = 0` treats the coordinates as exact. A value given to [pp_fit()] holds for
#' everything that is done with the fit. The tests, `confint()`, `vcov()` and `simulate()` take the
#' argument too.
#'
#' @section Coarse grids:
#' A coarse grid biases a second-order fit, above all once duplicates are removed. A contrast then
#' finds clusters wider by a sixth if `sigma` is three steps. An [indirect] fit rounds its own
#' simulations, and has no such bias. It becomes the default in these cases, and a second-order fit
#' warns in them.
#'
#' * A cluster's scale is under one step.
#' * There are no duplicates, and the fit expects them to be over 5% of the points.
#' * There are no duplicates, and a contrast finds a scale under two steps. The limit is four steps
#'   if the fit expects three or more duplicates.
#'
#' A Gibbs model's likelihood also rounds its simulations. Its fit warns if a range is under two
#' steps. A fixed hard core may exceed the pattern's least distance by one step, as rounding can
#' shorten a distance by that much.
#'
#' @inherit pp_model references
#' @examples
#' fit <- pp_fit(spatstat.data::swedishpines, "strauss")
#' fit$resolution
#' head(simulate(fit)[[1]]$x)
#' head(simulate(fit, resolution = 0)[[1]]$x)
#' @name resolution
NULL

#' Settle how a data set was recorded
#' @param X A `ppp`, or a list of them.
#' @param resolution `NULL` to detect it, or the user's steps, unchecked.
#' @return `NULL` for exact coordinates. Otherwise a list of the `step` and `origin` of each axis,
#'   whether `duplicates` are kept, and the `angle` of a grid that is rotated.
#' @noRd
find_resolution <- function(X, resolution = NULL) {
  if (!inherits(X, "ppp")) {
    return(several_resolution(X, resolution))
  }
  angle <- if (is.numeric(resolution) && length(resolution) == 3) {
    is_angle <- function(x) abs(x) <= 2 * pi
    check_number(resolution[3], "resolution[3]", is_angle, "an angle in radians")
  }
  resolution <- if (is.null(angle)) resolution else resolution[1:2]
  step <- if (!is.null(resolution)) check_pair(resolution, "resolution", check_non_negative)
  sides <- frame_sides(X$window)
  if (any(step > sides | (step > 0 & step < 1e-12 * sides))) {
    abort(
      "`resolution` must be 0, or a step from 1e-12 of the window's side to the whole side. ",
      "Check its units."
    )
  }
  found <- ask_core("resolution", pattern_request(X, step = step, angle = angle))
  found <- found[names(found) != "angle" | !identical(found$angle, 0)]
  # Simulated types must stay with their points.
  if (!is.null(types_of(X)) && !is.null(found)) replace(found, "duplicates", TRUE) else found
}

#' A fit with the resolution that its simulations are to have
#' @param fit A `pp_fit`.
#' @param resolution `NULL` for the fit's own, or the user's steps, unchecked.
#' @noRd
with_resolution <- function(fit, resolution = NULL) {
  if (!is.null(resolution)) {
    fit["resolution"] <- list(find_resolution(fit$X, resolution))
  }
  fit
}

#' Patterns as they would be recorded
#' @param patterns List of `ppp` in one window. Any marks need `duplicates` to be kept.
#' @param resolution Result of `find_resolution()`.
#' @noRd
record_patterns <- function(patterns, resolution) {
  if (is.null(resolution)) {
    return(patterns)
  }
  # One pattern is done before a thread could start, but many may need interrupting.
  ask <- if (length(patterns) > 1) run_job else ask_core
  recorded <- ask("record", list(
    domain = domain_request(patterns[[1]]$window), resolution = resolution,
    patterns = lapply(patterns, coordinates)
  ))
  patterns[] <- Map(patterns, recorded, f = function(X, points) {
    if (length(points$x) < X$n) {
      X <- spatstat.geom::unmark(X)
    }
    utils::modifyList(X, list(n = length(points$x), x = points$x, y = points$y))
  })
  patterns
}

#' The data with every point on its node, as those of the simulations are
#' @param X A `ppp`.
#' @inheritParams record_patterns
#' @noRd
on_grid <- function(X, resolution) {
  record_patterns(list(X), if (!is.null(resolution)) replace(resolution, "duplicates", TRUE))[[1]]
}

#' The request for a fit's estimator, told that rounding may put two points within a hard core
#'
#' It seldom shortens a distance by over a step. In data, that is more likely a wrong core.
#' @param fit A `pp_fit`.
#' @param is_replicate `TRUE` if the pattern is known to come from the model.
#' @param restores As for `estimator_request()`.
#' @noRd
recorded_estimator <- function(fit, is_replicate = FALSE, restores = NULL) {
  rounding <- if (is_replicate) cell_diagonal(fit) else max(fit[["resolution"]]$step, 0)
  estimator_request(fit$estimator, rounding, restores)
}

cell_diagonal <- function(fit) {
  sqrt(sum(fit[["resolution"]]$step^2))
}

#' Say how simulations are recorded, unless they are exact
#' @inheritParams record_patterns
#' @noRd
print_resolution <- function(resolution) {
  if (is.null(resolution)) {
    return(invisible())
  }
  step <- rounded(resolution$step)
  steps <- if (step[1] == step[2]) step[1] else paste(step, "in", c("x", "y"))[resolution$step > 0]
  turn <- if (!is.null(resolution$angle)) {
    paste0(", rotated by ", rounded(resolution$angle * 180 / pi, 3), " degrees")
  }
  say(
    "Resolution: coordinates are on a grid of step ", enumerate(steps, ""), turn, ". Simulations ",
    "are rounded to it, and their duplicates are ",
    if (resolution$duplicates) "kept." else "removed."
  )
}

count_duplicates <- function(X) {
  places <- complex(real = X$x, imaginary = X$y)
  groups <- if (is.null(types_of(X))) list(places) else split(places, types_of(X))
  sum(vapply(groups, function(group) sum(duplicated(group)), 0L))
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
      "Duplicates look like very tight clusters, so they shrink any fitted scale, and no model",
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

#' `find_resolution()` for patterns that were all recorded in one way, judged from the largest
#' @param patterns List of `ppp`.
#' @inheritParams find_resolution
#' @noRd
several_resolution <- function(patterns, resolution = NULL) {
  largest <- order(-subject_ranks(patterns, seq_along(patterns)))
  enough <- match(TRUE, cumsum(point_counts(patterns)[largest]) >= 30, length(largest))
  corner <- function(X) c(X$window$xrange[1], X$window$yrange[1])
  # A long gap between windows would hide a fine grid, so it is closed.
  judged <- lapply(unclass(patterns)[largest[seq_len(enough)]], function(X) {
    gap <- corner(patterns[[largest[1]]]) - corner(X)
    is_far <- abs(gap) > 100 * frame_sides(X$window)
    if (any(is_far)) spatstat.geom::shift(X, gap * is_far) else X
  })
  X <- judged[[1]]
  if (enough > 1) {
    span <- function(axis) range(vapply(judged, function(pattern) pattern$window[[axis]], c(0, 0)))
    joined <- joined_coordinates(judged)
    X <- spatstat.geom::ppp(joined$x, joined$y, span("xrange"), span("yrange"), check = FALSE)
  }
  found <- find_resolution(X, resolution)
  has_duplicates <- function(X) {
    X <- on_grid(X, found)
    !is.null(types_of(X)) || count_duplicates(X) > 0
  }
  if (!is.null(found)) replace(found, "duplicates", any(vapply(patterns, has_duplicates, NA)))
}
