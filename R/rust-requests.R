# R objects as the plain lists that the files in `src/rust/src/requests/` read.

#' What makes a window the one that it is
#' @param window An `owin`.
#' @noRd
window_fields <- function(window) {
  list(
    type = window$type, xrange = window$xrange, yrange = window$yrange,
    rings = window$bdry, rows = nrow(window$m), inside = window$m
  )
}

#' Describe a window, and any period, to Rust
#' @param window An `owin`.
#' @param period `NULL`, or for events a list from `check_period()`.
#' @param types `NULL`, or a character vector: the types that points can have.
#' @noRd
domain_request <- function(window, period = NULL, types = NULL) {
  shape <- if (window$type == "polygonal") {
    lapply(window$bdry, coordinates)
  } else {
    window_fields(window)[c("xrange", "yrange", "rows", "inside")]
  }
  list(
    window = stats::setNames(list(shape), window$type), period = period$length,
    types = if (!is.null(types)) length(types)
  )
}

#' Describe a pattern's points to Rust
#' @param X A `ppp`, or a list of `x` and `y`.
#' @inheritParams domain_request
#' @noRd
coordinates <- function(X, period = NULL) {
  list(
    x = X$x, y = X$y, times = if (!is.null(period)) event_times(X, period),
    types = if (is.factor(X[["marks"]])) as.integer(X$marks) - 1
  )
}

#' A request about one pattern in its domain
#' @inheritParams coordinates
#' @param ... Further named parts of the request.
#' @noRd
pattern_request <- function(X, ..., period = NULL) {
  domain <- domain_request(X$window, period, levels(X$marks))
  list(domain = domain, pattern = coordinates(X, period), ...)
}

#' Describe the windows of several patterns
#' @param patterns List of `ppp`.
#' @inheritParams domain_request
#' @noRd
several_domain <- function(patterns, types = NULL) {
  index <- window_index(patterns)
  distinct <- unname(unclass(patterns)[!duplicated(index)])
  domains <- lapply(distinct, function(X) domain_request(X$window, NULL, types))
  list(window = list(several = list(domains = domains, of_pattern = index - 1)))
}

#' Describe their points as one pattern, with the place at which each `ends`
#' @param patterns List of `ppp`, or of lists of `x` and `y`.
#' @noRd
joined_coordinates <- function(patterns) {
  axes <- lapply(c(x = "x", y = "y"), function(axis) lapply(unclass(patterns), `[[`, axis))
  joined <- lapply(axes, function(coordinates) as.double(unlist(coordinates, use.names = FALSE)))
  c(joined, list(ends = cumsum(lengths(axes$x, use.names = FALSE))))
}

joined_request <- function(patterns) {
  list(domain = several_domain(patterns), pattern = joined_coordinates(patterns))
}

#' Describe a model to Rust
#' @param part A `pp_model` or a `pp_offspring`.
#' @param approx `TRUE` for the published approximate moments.
#' @noRd
model_request <- function(part, approx = FALSE) {
  request <- list(
    kind = part$kind, names = as.character(names(part$parameters)), values = part$parameters,
    switches = c(part$switches, if (approx) "approx"), grids = as.list(part$grids),
    parts = lapply(part$parts, model_request, approx)
  )
  known <- part[["known"]]
  request$parents <- if (!is.null(known)) {
    list(points = coordinates(known), area = spatstat.geom::area(known$window))
  }
  request
}

#' Describe a trend, which may be one by type or by pattern
#' @param trend `NULL`, or a list from `new_trend()`, `build_typed_trend()` or `pooled_trend()`.
#' @noRd
trend_request <- function(trend) {
  if (is_pooled_trend(trend)) {
    return(list(strata = trend))
  }
  if (is_typed_trend(trend)) list(typed_trend = trend$by_type) else list(trend = trend)
}

#' Describe a model, and any trend that was fitted with it
#' @param object A `pp_fit` or a `pp_model`.
#' @param model The complete `pp_model` behind it.
#' @noRd
process_request <- function(object, model = object$model) {
  design <- object[["estimator"]]$trend
  if (is_pooled_trend(design)) {
    pooled <- list(strata = design, values = object$values)
    return(list(model = model_request(object$arguments$model), pooled = pooled))
  }
  if (is_typed_trend(design)) {
    trend <- list(designs = design$by_type, coefficients = object$coefficients)
    return(list(model = model_request(model), typed_trend = trend))
  }
  trend <- if (!is.null(design)) {
    list(design = design, coefficients = object$coefficients, season = season_factors(object))
  }
  request <- list(model = model_request(model), trend = trend)
  request$varying <- if (is_varying(object)) {
    list(designs = object$estimator$varying, slopes = object$slopes)
  }
  request
}

#' Describe the simulations of a fit, recorded as its data were
#' @param fit A `pp_fit`.
#' @param seed Two numbers from `draw_seed()`.
#' @noRd
replicates_request <- function(fit, seed) {
  domain <- if (is_pooled(fit)) {
    several_domain(fit$X)
  } else {
    domain_request(fit$X$window, fit$estimator$period, fit$model[["types"]])
  }
  domain$time_steps <- time_steps_request(fit$X, fit$estimator$period)
  process <- process_request(fit)
  process$trend <- as_offset(process[["trend"]])
  resolution <- with_resolution(fit)$resolution
  list(domain = domain, process = process, resolution = resolution, seed = seed)
}

#' A fitted trend as one offset, which is far less to copy than its covariates
#' @param trend `NULL`, or the `trend` of `process_request()`.
#' @noRd
as_offset <- function(trend) {
  if (is.null(trend)) {
    return(NULL)
  }
  summed <- function(rows) {
    rows$offset <- linear_predictor(rows, trend$coefficients)
    replace(rows, "covariates", list(numeric()))
  }
  design <- summed(trend$design)
  details <- intersect(c("parts", "places"), names(Filter(length, design)))
  design[details] <- lapply(design[details], summed)
  list(design = design, coefficients = numeric(), season = trend$season)
}

#' The same with the estimator that refits them
#' @inheritParams replicates_request
#' @param restores `TRUE` to put back each one's lost duplicates first.
#' @noRd
bootstrap_request <- function(fit, seed, restores = FALSE) {
  fit <- with_resolution(fit)
  list(
    simulation = replicates_request(fit, seed),
    estimator = recorded_estimator(fit, TRUE, if (restores) fit$resolution)
  )
}

#' What the requests for a test's refits share
#' @param null_model List from `as_null_model()`.
#' @param settings List from `several_settings()`.
#' @inheritParams replicates_request
#' @noRd
refits_request <- function(null_model, settings, seed) {
  list(
    bootstrap = bootstrap_request(null_model$fit, seed, isTRUE(null_model[["restores"]])),
    summaries = lapply(settings, summary_request)
  )
}

#' What the requests that rank the data among simulations share
#' @inheritParams refits_request
#' @noRd
ranking_request <- function(null_model, settings, seed) {
  list(
    simulation = replicates_request(null_model$fit, seed),
    summaries = lapply(settings, summary_request),
    pattern = if (is_pooled(null_model$fit)) {
      joined_coordinates(null_model$X)
    } else {
      coordinates(on_grid(null_model$X, null_model$resolution), period_of(null_model))
    }
  )
}
