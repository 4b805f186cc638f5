#' Simulate a model or a fit
#'
#' Draws patterns from the stationary model, as seen through a window. Cluster models are simulated
#' exactly: parents count however far outside the window they are, and the time taken follows the
#' number of points drawn, not the number of parents or the clusters' scale.
#'
#' @param object A model with a value for every parameter, or a fit from [pp_fit()].
#' @param nsim Whole number: how many patterns.
#' @param seed `NULL`, or an integer that fixes the patterns. The state of R's random number
#'   generator is then left as it was.
#' @param window An `owin`. The default is the data's window for a fit, and the unit square for a
#'   model.
#' @param ... Must be empty.
#' @return A `solist` of `nsim` patterns (`ppp`).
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
  points <- nsim * (intensity(model) * spatstat.geom::area(window) + overhead)
  check_limit(points, "max_points", "points")
  request <- list(
    model = model_request(model), window = window_request(window), nsim = nsim,
    seed = draw_seed(seed)
  )
  as_patterns(run_job("simulate", request, "Simulating"), window)
}

#' @rdname simulate.pp_model
#' @export
simulate.pp_fit <- simulate.pp_model
