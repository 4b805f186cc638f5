#' Simulate a model or a fit
#'
#' Draws patterns from the stationary model, as seen through a window. Clusters with Poisson parents
#' are simulated exactly: parents count however far outside the window they are, and the time taken
#' follows the number of points drawn, not the number of parents or the clusters' scale.
#'
#' A fit with a trend is simulated at its peak intensity and thinned, or for a Gibbs model with an
#' uneven activity.
#'
#' @section Points that repel:
#' Determinantal and Gibbs points are drawn on a torus that is larger than the window's frame.
#'
#' The determinantal method is spectral. Cutting off the spectrum changes the intensity by a
#' relative `1e-6` at most (`1e-4` for a large jinc process), and wrapping round changes the pair
#' correlation by about `1e-3` at most. The time is cubic in the number of points on the torus, and
#' 5000 is the default limit.
#'
#' Gibbs points are drawn perfectly, by dominated coupling from the past. Where the repulsion is
#' too strong for that to finish, a birth-death-move Metropolis-Hastings chain draws them. It runs
#' from an empty pattern for `7 + log(n)` of a point's lifetimes, as a pilot run measures them.
#' Close to jamming, that may not be enough.
#'
#' As parents, such points repel on a torus with a margin for the clusters, and are Poisson beyond
#' it. Parents with no offspring are never drawn. If very many parents are still needed, and the
#' best test could not tell the model from one with Poisson parents (a shift of under 0.05 standard
#' errors in the pair correlation), that one stands in. Fits to patterns without clusters end up
#' there.
#'
#' @param object A model with a value for every parameter, or a fit from [pp_fit()].
#' @param nsim Whole number: how many patterns.
#' @param seed `NULL`, or an integer that fixes the patterns. The state of R's random number
#'   generator is then left as it was.
#' @param window An `owin`. The default is the data's window for a fit, and the unit square for a
#'   model.
#' @param ... Must be empty.
#' @return A `solist` of `nsim` patterns (`ppp`). Its attribute `method` says how each was drawn:
#'   `"exact"`, `"chain"` or `"stand_in"`. A message reports the last two.
#' @examples
#' model <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.03)
#' plot(simulate(model, nsim = 2, seed = 1, window = spatstat.data::letterR))
#' @export
simulate.pp_model <- function(object, nsim = 1, seed = NULL, window = NULL, ...) {
  check_arguments(...)
  model <- complete_model(object, "Simulating")
  nsim <- check_count(nsim, "nsim")
  window <- check_window(window %||% object[["X"]]$window %||% spatstat.geom::square(1))
  check_limit(nsim, "max_simulations", "simulations")
  # An empty `ppp` takes as much memory as this many points.
  overhead <- 20
  points <- nsim * (intensity(model, approx = TRUE) * spatstat.geom::area(window) + overhead)
  check_limit(points, "max_points", "points")
  check_covered(window, object)
  request <- c(
    process_request(object, model),
    list(window = window_request(window), nsim = nsim, seed = draw_seed(seed))
  )
  draws <- run_job("simulate", request, "Simulating")
  method <- vapply(draws, `[[`, "", "method")
  inform_of_incidents(c(chain = sum(method == "chain"), stand_in = sum(method == "stand_in")))
  structure(as_patterns(draws, window), method = method)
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
