#' Simulate a model or a fit
#'
#' Draws patterns from the stationary model, as seen through a window. Clusters with Poisson parents
#' are simulated exactly: parents count however far outside the window they are, and the time taken
#' follows the number of points drawn, not the number of parents or the clusters' scale.
#'
#' A fit with a trend is simulated at its peak intensity and thinned, or for a Gibbs model with an
#' uneven activity.
#'
#' @section Points that interact:
#' Determinantal and Gibbs points are drawn on a torus that is larger than the window's frame, or on
#' one for each piece of a window whose pieces are far apart.
#'
#' The determinantal method is spectral. Cutting off the spectrum changes the intensity by a
#' relative `1e-6` at most (`1e-4` for a large jinc process), and wrapping round changes the pair
#' correlation by about `1e-3` at most. The time is cubic in the number of points on the torus, and
#' 5000 is the default limit.
#'
#' Gibbs pairs that only repel are drawn perfectly, by coupling from the past. Where the repulsion
#' is too strong for that to finish, a birth-death-move Metropolis-Hastings chain draws them.
#' Hybrids in which points attract, and Geyer, area and space-time models, always need a chain.
#'
#' Two pilot runs set the chain's length, one from a sparse pattern and one from a dense one. The
#' chain has settled if they come to agree on the numbers of points and of close pairs. Each pattern
#' then comes from the start that arrived sooner, after at least `7 + log(n)` of a point's
#' lifetimes. If the pilots still disagree after 1200 steps for each point, the method is
#' `"unsettled"`. That happens near a phase transition or near jamming, and the patterns may then
#' not be typical of the model. Check them with a large number of `steps`. Where the dense pattern
#' would have over 20,000 points and a thousand times the activity, a small drop of it is tried
#' first. If the drop lasts and the pattern would have over 200,000, the method is `"unsettled"`
#' too.
#'
#' @section Parents that are not Poisson:
#' They are drawn on the window's frame with a margin for the clusters, and are Poisson beyond it.
#' Parents with no offspring are never drawn. If very many parents are still needed, and the best
#' second-order test could not tell the model from one with Poisson parents (a shift of under 0.05
#' standard errors in the pair correlation), that one stands in. Fits to patterns without clusters
#' end up there.
#'
#' Hawkes generations wrap round a larger torus, which changes the pair correlation by about `1e-3`.
#'
#' @section Random fields:
#' A field is drawn on pixels, by circulant embedding. A pixel is at most a fifth of the scale, over
#' the standard deviation if that is above 1. The intensity is exact, and the pair correlation is
#' the model's, interpolated linearly between whole pixels.
#'
#' A pattern gets at most 500 pixels for each expected point, and at least 260,000 are allowed. If
#' that is far too few, the method is `"coarse"`: single points and independent pairs with the
#' model's pair correlation stand in where they can, and otherwise the pixels are larger.
#'
#' @param object A model with a value for every parameter, or a fit from [pp_fit()].
#' @param nsim Whole number: how many patterns.
#' @param seed `NULL`, or an integer that fixes the patterns. The state of R's random number
#'   generator is then left as it was.
#' @param window A [window][as_pattern]. The default is the data's for a fit, and the unit square
#'   for a model.
#' @param ... Must be empty.
#' @param period Two times, for a [space-time] model. The default is the data's, or 0 and 1.
#' @param steps Whole number: draw Gibbs points by a chain of exactly this many steps from an empty
#'   pattern. It is then for you to judge whether the chain has settled.
#' @param resolution One or two numbers: the step to which to [round][resolution] the coordinates,
#'   or 0 for none. The default is that of a fit's data in their own window, and otherwise 0.
#' @return A `solist` of `nsim` patterns (`ppp`). Its attribute `method` says how each was drawn:
#'   `"exact"`, `"grid"`, `"chain"`, `"stand_in"`, `"coarse"` or `"unsettled"`. A message reports
#'   the last four.
#' @references Møller, J. and Waagepetersen, R. P. (2004) *Statistical Inference and Simulation for
#'   Spatial Point Processes*. Chapman and Hall/CRC.
#' @examples
#' model <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.03)
#' plot(simulate(model, nsim = 2, seed = 1, window = spatstat.data::letterR))
#' @export
simulate.pp_model <- function(object, nsim = 1, seed = NULL, window = NULL, ..., period = NULL,
                              steps = NULL, resolution = NULL) {
  check_arguments(...)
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
  patterns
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
  window <- check_window(window %||% usual %||% spatstat.geom::square(1))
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
    period <- simulation_period(object, period)
    request$period <- period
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
  own <- object[["X"]]$window
  has_trend <- !is.null(object[["estimator"]]$trend)
  if (has_trend && !identical(window, own) && !spatstat.geom::is.subset.owin(window, own)) {
    abort("The fit's trend is known only in the data's window. Use that window, or part of it.")
  }
}

#' @rdname simulate.pp_model
#' @export
simulate.pp_fit <- simulate.pp_model
