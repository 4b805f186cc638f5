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
#' @param steps `NULL`, or a list from `find_time_steps()`.
#' @noRd
domain_request <- function(window, period = NULL, types = NULL, steps = NULL) {
  shape <- if (window$type == "polygonal") {
    lapply(window$bdry, coordinates)
  } else {
    window_fields(window)[c("xrange", "yrange", "rows", "inside")]
  }
  domain <- list(
    window = stats::setNames(list(shape), window$type), period = period$length,
    types = if (!is.null(types)) length(types)
  )
  domain$time_steps <- if (!is.null(steps) && !is.null(period)) {
    edges <- if (!is.null(steps$edges)) steps$edges - period$start
    list(step = steps$step, origin = steps$origin - period$start, edges = edges)
  }
  domain
}

#' Describe a pattern's points to Rust
#' @param X A `ppp`, or a list of `x` and `y`.
#' @inheritParams domain_request
#' @noRd
coordinates <- function(X, period = NULL) {
  list(
    x = X$x, y = X$y, times = if (!is.null(period)) event_times(X, period),
    types = if (!is.null(types_of(X))) as.integer(types_of(X)) - 1
  )
}

#' A request about one pattern in its domain
#' @inheritParams coordinates
#' @param ... Further named parts of the request.
#' @noRd
pattern_request <- function(X, ..., period = NULL) {
  domain <- domain_request(X$window, period, type_names(X))
  list(domain = domain, pattern = coordinates(X, period), ...)
}

#' Describe where, when and how a data set was recorded
#' @param X A `ppp`, or a list of them.
#' @inheritParams domain_request
#' @noRd
data_domain <- function(X, period = NULL, types = type_names(X)) {
  of_one <- function(X) {
    domain_request(X$window, period_for(X, period), types, attr(X, "time_steps"))
  }
  if (inherits(X, "ppp")) {
    return(of_one(X))
  }
  index <- domain_index(X)
  domains <- lapply(unname(unclass(X)[!duplicated(index)]), of_one)
  list(window = list(several = list(domains = domains, of_pattern = index - 1)))
}

#' Describe a data set's points. Several patterns go end to end, with the place at which each
#' `ends`.
#' @inheritParams data_domain
#' @noRd
joined_coordinates <- function(X, period = NULL) {
  if (inherits(X, "ppp")) {
    return(coordinates(X, period))
  }
  each <- lapply(unname(unclass(X)), coordinates, period)
  joined <- lapply(stats::setNames(nm = names(each[[1]])), function(name) {
    if (!is.null(each[[1]][[name]])) as.double(unlist(lapply(each, `[[`, name)))
  })
  c(Filter(Negate(is.null), joined), list(ends = cumsum(lengths(lapply(each, `[[`, "x")))))
}

#' A request about a data set
#' @inheritParams data_domain
#' @param ... Further named parts of the request.
#' @noRd
data_request <- function(X, period = NULL, ...) {
  list(domain = data_domain(X, period), pattern = joined_coordinates(X, period), ...)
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

#' Describe a model, and any trend that was fitted with it
#' @param object A `pp_fit` or a `pp_model`.
#' @param models List of the complete `pp_model` of each group.
#' @noRd
process_request <- function(object, models = group_models(object)) {
  estimator <- object[["estimator"]]
  list(
    models = lapply(unname(models), model_request), groups = estimator[["groups"]],
    trend = estimator$trend, coefficients = if (!is.null(estimator$trend)) object$coefficients,
    varying = if (is_varying(object)) list(designs = estimator$varying, slopes = object$slopes)
  )
}

#' Describe the simulations of a fit, recorded as its data were
#' @param fit A `pp_fit`.
#' @param seed Two numbers from `draw_seed()`.
#' @noRd
replicates_request <- function(fit, seed) {
  list(
    domain = data_domain(fit$X, fit$estimator$period), process = as_offset(process_request(fit)),
    resolution = fit$resolution, counts = fit[["held_counts"]], seed = seed
  )
}

#' A process with its fitted trend as offsets, which are far less to copy than its covariates
#' @param process List from `process_request()`.
#' @noRd
as_offset <- function(process) {
  summed <- function(rows) {
    rows[c("offset", "covariates")] <- list(linear_predictor(rows, process$coefficients), numeric())
    details <- intersect(c("parts", "places", "time"), names(Filter(length, rows)))
    rows[details] <- lapply(rows[details], summed)
    rows$slices <- if (length(rows[["slices"]]) > 0) lapply(rows$slices, summed)
    rows
  }
  if (!is.null(process$trend)) {
    process$trend$designs <- lapply(process$trend$designs, summed)
    process$coefficients <- numeric()
  }
  process
}

#' The same with the estimator that refits them
#' @inheritParams replicates_request
#' @param restores `TRUE` to put back each one's lost duplicates first.
#' @noRd
bootstrap_request <- function(fit, seed, restores = FALSE) {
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
    summaries = lapply(settings, summary_request), pattern = recorded_coordinates(null_model)
  )
}

#' The data's points, on the grid that its simulations have
#' @inheritParams refits_request
#' @noRd
recorded_coordinates <- function(null_model) {
  X <- null_model$X
  recorded <- with_patterns(X, lapply(patterns_of(X), on_grid, null_model$resolution))
  joined_coordinates(recorded, period_of(null_model))
}
