# R objects as the plain lists that the files in `src/rust/src/requests/` read.

#' Describe a window to Rust
#' @param window An `owin`.
#' @noRd
window_request <- function(window) {
  list(
    type = window$type, xrange = window$xrange, yrange = window$yrange,
    rings = window$bdry, rows = nrow(window$m), inside = window$m
  )
}

#' Describe a pattern to Rust
#' @param X A `ppp`.
#' @param ... Further named parts of the request.
#' @param period `NULL`, or for events a list from `check_period()`.
#' @noRd
pattern_request <- function(X, ..., period = NULL) {
  points <- list(x = X$x, y = X$y, times = if (!is.null(period)) event_times(X, period))
  list(points = points, window = window_request(X$window), length = period$length, ...)
}

#' Describe a model to Rust
#' @param part A `pp_model` or a `pp_offspring`.
#' @param approx `TRUE` for the published approximate moments.
#' @noRd
model_request <- function(part, approx = FALSE) {
  names <- as.character(names(part$parameters))
  list(
    kind = part$kind, names = names, roles = parameter_roles[[part$kind]][names],
    values = part$parameters, switches = c(part$switches, if (approx) "approx"),
    grids = as.list(part$grids), parts = lapply(part$parts, model_request, approx)
  )
}

#' Describe a model, and any trend that was fitted with it
#' @param object A `pp_fit` or a `pp_model`.
#' @param model The complete `pp_model` behind it.
#' @noRd
process_request <- function(object, model = object$model) {
  list(
    model = model_request(model), trend = object[["estimator"]]$trend,
    coefficients = object[["coefficients"]], season = season_factors(object)
  )
}

#' The request for anything that simulates a fit and refits the simulations
#' @param fit A `pp_fit`.
#' @param ... Further named parts of the request.
#' @param seed Two numbers from `draw_seed()`.
#' @param X The `ppp` to compare with the simulations.
#' @noRd
bootstrap_request <- function(fit, ..., seed = draw_seed(), X = fit$X) {
  fit <- with_resolution(fit)
  request <- pattern_request(
    X, estimator = recorded_estimator(fit, TRUE), resolution = fit$resolution, seed = seed, ...,
    period = fit$estimator$period
  )
  c(request, process_request(fit))
}

#' The request for a test in Rust
#' @param subject List from `test_subject()`.
#' @param settings List from `several_settings()`.
#' @param seed Two numbers from `draw_seed()`.
#' @noRd
test_request <- function(subject, settings, seed) {
  X <- on_grid(subject$X, subject$resolution)
  bootstrap_request(
    subject$fit, summaries = settings, restores = subject[["restores"]], seed = seed, X = X
  )
}
