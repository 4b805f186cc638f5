#' Simulate a model or a fit
#'
#' Draws random patterns from a model or a fit, to show what it could produce. Each pattern is the
#' part of the stationary model that is seen through a window.
#'
#' In a cluster model, the points are *offspring* of unseen *parents*. Clusters with Poisson parents
#' are simulated exactly, however far outside the window the parents are. The time taken depends on
#' the number of points drawn, not on the number of parents or the scale of the clusters.
#'
#' A fit with a trend is simulated at its peak intensity and then thinned. A Gibbs model with a
#' trend is instead simulated with an uneven *activity*, which is the rate of points before they
#' interact.
#'
#' @section Points that interact:
#' Determinantal models (a family whose points repel) and Gibbs models are drawn on a *torus*, a
#' rectangle whose opposite edges are joined. The torus is larger than the window's frame. If the
#' pieces of a window are far apart, each piece has its own torus. The coordinates of Gibbs points
#' have about nine significant digits, as each side of their torus is cut into \eqn{2^{32}} steps.
#'
#' Determinantal points are drawn by a spectral method. Cutting off the spectrum changes the
#' intensity by a relative `1e-6` at most (`1e-4` for a large jinc process), and wrapping round
#' changes the pair correlation by about `1e-3` at most. The time grows as the cube of the number of
#' points on the torus, which is limited to 5000 by default.
#'
#' Gibbs models whose pairs only repel are drawn perfectly, that is, from their exact distribution.
#' The method is partial rejection where points seldom meet, and otherwise coupling from the past.
#' Where the repulsion is too strong for coupling to finish, a birth-death-move Metropolis-Hastings
#' chain draws the points. Hybrids (models with several interactions) in which points attract always
#' need a chain, as do Geyer, area and space-time models. Within a fit by simulation, and for the
#' refits of a test, a stationary model uses a chain wherever that is quicker than coupling.
#'
#' Two pilot runs set the length of the chain. One starts from a sparse pattern and the other from a
#' dense pattern. The chain has *settled* if the pilots come to agree on the numbers of points and
#' of close pairs. With a trend or times, or with thousands of points, each pattern then comes from
#' the start that settled sooner, after at least `7 + log(n)` times the lifetime of a point in the
#' chain. Otherwise each chain starts from a typical pattern of a pilot, moved by a random shift. It
#' runs for three lifetimes, or for twice the pilots' autocorrelation time if that is longer.
#'
#' If the pilots still disagree after 1200 steps for each point, the method is reported as
#' `"unsettled"`. This happens near a phase transition or near jamming, and the patterns may then
#' not be typical of the model. Check them with a large number of `steps`. Where the dense pattern
#' would have over 20,000 points and an intensity over a thousand times the activity, a small patch
#' of it is tried first. If the patch persists and the pattern would have over 200,000 points, the
#' method is also `"unsettled"`.
#'
#' @section Parents that are not Poisson:
#' Such parents are drawn on the window's frame with a margin for the clusters, and are Poisson
#' beyond the margin. Parents with no offspring are never drawn. If very many parents are still
#' needed, a model with Poisson parents stands in, provided that the best second-order test could
#' not tell the two models apart (a shift of under 0.05 standard errors in the pair correlation).
#' Fits to patterns without clusters end up in this case.
#'
#' The generations of a Hawkes model wrap round a larger torus, which changes the pair correlation
#' by about `1e-3`.
#'
#' @section Random fields:
#' A field (a random surface) is drawn on pixels, by circulant embedding. The side of a pixel is at
#' most a fifth of the field's scale, divided by the field's standard deviation if this is above 1.
#' The intensity is exact, and the pair correlation is that of the model, interpolated linearly
#' between whole pixels.
#'
#' A pattern gets at most 500 pixels for each expected point, but 260,000 pixels are always allowed.
#' If this allowance is far too small, the method is `"coarse"`. Single points and independent pairs
#' with the model's pair correlation then stand in where they can, and otherwise the pixels are
#' larger.
#'
#' @param object A model with a value for every parameter, or a fit from [pp_fit()].
#' @param nsim A whole number giving how many patterns to simulate.
#' @param seed Either `NULL`, or an integer that makes the patterns reproducible. With an integer,
#'   the state of R's random number generator is left as it was.
#' @param window The [window][as_pattern] in which to simulate. The default is the window of the
#'   data for a fit, and the unit square for a model.
#' @param ... This must be empty.
#' @param period Two times giving the start and end for a [space-time] model. The default is the
#'   period of the data, or 0 and 1. It gives a Poisson model's points times.
#' @param steps A whole number. If it is given, Gibbs points are drawn by a chain of exactly this
#'   many steps from an empty pattern. It is then for you to judge whether the chain has settled.
#' @param resolution One or two numbers giving the step to which to [round][resolution] the
#'   coordinates, or 0 for no rounding. The default is the resolution of the data when a fit is
#'   simulated in its own window, and otherwise 0. Rounding can bring two points slightly within a
#'   hard core, as it can in the data.
#' @param drop A logical value. If `TRUE`, a single pattern is returned as a `ppp`, not in a list.
#' @return The result is a list (`solist`) of `nsim` patterns (`ppp`), or for a [pooled] fit a list
#'   of such lists. Its attribute `method` says
#'   how each pattern was drawn: `"exact"`, `"grid"`, `"chain"`, `"stand_in"`, `"coarse"` or
#'   `"unsettled"`. A message reports the last four methods.
#' @references Møller, J. and Waagepetersen, R. P. (2004) *Statistical Inference and Simulation for
#'   Spatial Point Processes*. Chapman and Hall/CRC.
#' @examples
#' model <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.03)
#' plot(simulate(model, nsim = 2, seed = 1, window = spatstat.data::letterR))
#' @export
simulate.pp_model <- function(object, nsim = 1, seed = NULL, window = NULL, ..., period = NULL,
                              steps = NULL, resolution = NULL, drop = FALSE) {
  check_arguments(...)
  drop <- check_flag(drop, "drop")
  object <- determined_fit(upgrade(object))
  request <- simulation_request(object, check_count(nsim, "nsim"), window, period, resolution)
  if (!is.null(steps)) {
    if (!any(vapply(all_parts(object[["model"]] %||% object), is_gibbs, NA))) {
      check_unused(list(steps = steps), "on a model with no Gibbs part")
    }
    request$steps <- check_count(steps, "steps")
    check_limit(request$steps / 1e4, "max_simulations", "simulations' worth of steps")
  }
  patterns <- draw_patterns(request, seq_len(nsim), draw_seed(seed))
  inform_of_incidents(route_counts(attr(patterns, "method")))
  steps <- attr(patterns_of(request$X)[[1]], "time_steps")
  if (!is.null(steps)) {
    recorded <- function(X) with_marks(X, types_of(X), recorded_times(times_of(X), steps))
    patterns[] <- lapply(patterns, function(X) with_patterns(X, lapply(patterns_of(X), recorded)))
  }
  if (drop && nsim == 1) patterns[[1]] else patterns
}

#' Check what is to be simulated
#' @param object A `pp_model` or a `pp_fit`.
#' @param count Number of data sets that are kept at once.
#' @param window,period,resolution As in [simulate.pp_model()], unchecked.
#' @return A list of the `process`; a data set `X` in the same windows; any `period`, `types` and
#'   `resolution`; and the `expected` count.
#' @noRd
simulation_request <- function(object, count, window = NULL, period = NULL, resolution = NULL) {
  models <- lapply(group_models(object), complete_model, "Simulating")
  X <- simulated_data(object, window)
  is_as_recorded <- is.null(window) ||
    identical(window_fields(X$window), window_fields(object[["X"]]$window))
  request <- list(process = process_request(object, models), types = models[[1]][["types"]])
  # The data's grid says nothing of how another window would be recorded.
  request$resolution <- if (!is.null(resolution)) {
    find_resolution(object[["X"]] %||% X, resolution)
  } else if (is_as_recorded) {
    object[["resolution"]]
  }
  request$period <- simulation_period(object, period)
  if (!is.null(period) || length(resolution) > 0 && all(resolution == 0)) {
    X <- with_patterns(X, lapply(patterns_of(X), structure, time_steps = NULL))
  }
  volumes <- pattern_volumes(X, request$period)
  groups <- if (length(models) > 1) group_index(object) else 1
  request$expected <- sum(vapply(models, rough_intensity, 0)[groups] * volumes)
  check_limit(count * length(volumes), "max_simulations", "simulations")
  # An empty `ppp` takes as much memory as 20 points.
  check_limit(count * (request$expected + 20 * length(volumes)), "max_points", "points")
  c(request, list(X = X, counts = object[["held_counts"]]))
}

#' A data set with the windows in which to simulate, and the steps of any times
#' @inheritParams simulation_request
#' @noRd
simulated_data <- function(object, window) {
  if (is_pooled(object)) {
    check_unused(list(window = window), "on a pooled fit")
    return(object$X)
  }
  known <- group_models(object)[[1]][["known"]]
  usual <- (object[["X"]] %||% known)$window
  window <- check_window(window %||% usual %||% spatstat.geom::square(1), usual)
  check_covered(window, object)
  check_known_parents(known, window)
  X <- spatstat.geom::ppp(numeric(), numeric(), window = window)
  structure(X, time_steps = attr(object[["X"]], "time_steps"))
}

#' The period of a simulation, or `NULL` if its points have no times
#' @inheritParams simulation_request
#' @noRd
simulation_period <- function(object, period) {
  estimator <- object[["estimator"]]
  model <- group_models(object)[[1]]
  if (is.null(period)) {
    return(estimator$period %||% if (has_time(model)) check_period(c(0, 1)))
  }
  is_timed <- if (is.null(estimator)) has_time(model) || is_poisson(model) else
    !is.null(estimator$period)
  check_unused(list(period = if (!is_timed) period), "on a model without time")
  if (!is.null(c(estimator$trend, estimator[["groups"]]))) {
    check_unused(list(period = period), "on a pooled fit or a trend, known only in its own period")
  }
  check_period(period)
}

#' Draw some of the data sets of one seed
#' @param request List from `simulation_request()`.
#' @param indices Consecutive whole numbers.
#' @param seed Two numbers from `draw_seed()`.
#' @noRd
draw_patterns <- function(request, indices, seed) {
  X <- request$X
  simulation <- list(
    domain = data_domain(X, request$period, request$types), process = as_offset(request$process),
    resolution = request$resolution, counts = request[["counts"]], seed = seed
  )
  job <- list(simulation = simulation, indices = index_range(indices), steps = request$steps)
  draws <- run_job("simulate", job, "Simulating")
  patterns <- patterns_of(X)
  each <- lapply(seq_along(patterns), function(k) {
    parts <- if (inherits(X, "ppp")) draws else lapply(draws, joined_part, k)
    period <- period_for(patterns[[k]], request$period)
    drawn <- as_patterns(parts, patterns[[k]]$window, period, request$types)
    if (is.null(attr(patterns[[k]], "period"))) drawn else lapply(drawn, structure, period = period)
  })
  sets <- if (inherits(X, "ppp")) each[[1]] else
    sapply(
      names(each[[1]]), simplify = FALSE,
      function(name) as_solist(lapply(each, `[[`, name), names(X))
    )
  structure(sets, method = vapply(draws, `[[`, "", "method"))
}

#' The coordinates and marks of one of some joined patterns
#' @param joined List of `x`, `y`, `times`, `types` and `ends`.
#' @param index Number.
#' @noRd
joined_part <- function(joined, index) {
  start <- if (index > 1) joined$ends[index - 1] else 0
  lapply(joined[c("x", "y", "times", "types")], `[`, start + seq_len(joined$ends[index] - start))
}

#' Refuse a window in which a fit's covariates are not known
#' @param window An `owin`.
#' @param object A `pp_fit` or a `pp_model`.
#' @noRd
check_covered <- function(window, object) {
  known <- object[["X"]]$window
  has_trend <- !is.null(object[["estimator"]]$trend) || is_varying(object)
  if (has_trend && !identical(window, known) && !spatstat.geom::is.subset.owin(window, known)) {
    abort("The fit's trend is known only in the data's window. Use that window, or part of it.")
  }
}

#' @rdname simulate.pp_model
#' @export
simulate.pp_fit <- simulate.pp_model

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
    if (length(c(types, period)) > 0) {
      codes <- as.integer(points$types)
      labels <- if (!is.null(types)) structure(codes, levels = types, class = "factor")
      filled <- with_marks(filled, labels, if (!is.null(period)) as_marks(points$times, period))
    }
    structure(filled, class = "ppp")
  })
  as_solist(patterns, paste("Simulation", seq_along(patterns)))
}
