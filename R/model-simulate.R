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
#' need a chain, as do Geyer, area and space-time models.
#'
#' Two pilot runs set the length of the chain. One starts from a sparse pattern and the other from a
#' dense pattern. The chain has *settled* if the pilots come to agree on the numbers of points and
#' of close pairs. Each pattern then comes from the start that settled sooner, after at least
#' `7 + log(n)` times the lifetime of a point in the chain.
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
#'   period of the data, or 0 and 1.
#' @param steps A whole number. If it is given, Gibbs points are drawn by a chain of exactly this
#'   many steps from an empty pattern. It is then for you to judge whether the chain has settled.
#' @param resolution One or two numbers giving the step to which to [round][resolution] the
#'   coordinates, or 0 for no rounding. The default is the resolution of the data when a fit is
#'   simulated in its own window, and otherwise 0. Rounding can bring two points slightly within a
#'   hard core, as it can in the data.
#' @param drop A logical value. If `TRUE`, a single pattern is returned as a `ppp`, not in a list.
#' @return The result is a list (`solist`) of `nsim` patterns (`ppp`). Its attribute `method` says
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
  warn_of_earlier_fit(object)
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
  if (!is.null(request[["time_steps"]])) {
    steps <- attr(object$X, "time_steps")
    patterns[] <- lapply(patterns, function(X) `[[<-`(X, "marks", recorded_times(X$marks, steps)))
  }
  if (drop && nsim == 1) patterns[[1]] else patterns
}

#' Check what is to be simulated
#' @param object A `pp_model` or a `pp_fit`.
#' @param count Number of patterns that are kept at once.
#' @param window,period,resolution As in [simulate.pp_model()], unchecked.
#' @return A list of the `process`, the `window`, any `period` and `resolution`, and the `expected`
#'   count.
#' @noRd
simulation_request <- function(object, count, window = NULL, period = NULL, resolution = NULL) {
  model <- complete_model(object, "Simulating")
  usual <- (object[["X"]] %||% model[["known"]])$window
  window <- check_window(window %||% usual %||% spatstat.geom::square(1), usual)
  check_covered(window, object)
  check_known_parents(model[["known"]], window)
  check_limit(count, "max_simulations", "simulations")
  request <- list(process = process_request(object, model), window = window)
  request$types <- model[["types"]]
  # The data's grid says nothing of how another window would be recorded.
  is_own_window <- identical(window_fields(window), window_fields(object[["X"]]$window))
  request$resolution <- if (inherits(object, "pp_fit") && (is_own_window || !is.null(resolution))) {
    with_resolution(object, resolution)$resolution
  } else if (!is.null(resolution)) {
    find_resolution(spatstat.geom::ppp(numeric(), numeric(), window = window), resolution)
  }
  if (has_time(model)) {
    is_own_period <- is.null(period) && !isTRUE(all(resolution == 0) && length(resolution) > 0)
    period <- simulation_period(object, period)
    request$period <- period
    request$time_steps <- if (is_own_period) time_steps_request(object[["X"]], period)
  } else {
    check_unused(list(period = period), "on a model without time")
    period <- NULL
  }
  request$expected <- rough_intensity(model) * spatstat.geom::area(window) * (period$length %||% 1)
  # An empty `ppp` takes as much memory as 20 points.
  check_limit(count * (request$expected + 20), "max_points", "points")
  request
}

simulation_period <- function(object, period) {
  if (!is.null(object[["estimator"]]$trend)) {
    check_unused(
      list(period = period), "on a fit with a trend, which is known only in its own period"
    )
  }
  if (is.null(period)) {
    object[["estimator"]]$period %||% check_period(c(0, 1))
  } else {
    check_period(period)
  }
}

#' Draw some of the patterns of one seed
#' @param request List from `simulation_request()`.
#' @param indices Consecutive whole numbers.
#' @param seed Two numbers from `draw_seed()`.
#' @noRd
draw_patterns <- function(request, indices, seed) {
  simulation <- list(
    domain = domain_request(request$window, request$period, request$types),
    process = request$process, resolution = request$resolution, seed = seed
  )
  simulation$domain$time_steps <- request[["time_steps"]]
  job <- list(simulation = simulation, indices = index_range(indices), steps = request$steps)
  draws <- run_job("simulate", job, "Simulating")
  structure(
    as_patterns(draws, request$window, request$period, request$types),
    method = vapply(draws, `[[`, "", "method")
  )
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
