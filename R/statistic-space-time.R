# The pair correlation in space and time, as a surface over distance and wait.

pcf_surface_cells <- 16

#' `pp_summary()` for that surface
#' @param X A `ppp` with any marks.
#' @param period,rmax,durations,lambda As in [pp_summary()], unchecked.
#' @noRd
space_time_pcf <- function(X, period, rmax, durations, lambda) {
  if (inherits(lambda, "pp_fit")) {
    period <- period %||% given_period(lambda$estimator$period)
  }
  events <- check_events(X, period)
  period <- events$period
  plain <- summary_settings(X, "Kst", NULL, rmax)
  settings <- space_time_settings(period, durations %||% (period$length / 4), plain)
  ends <- c(max(plain$r), max(vapply(settings, `[[`, 0, "duration")))
  edges <- seq_len(pcf_surface_cells) / pcf_surface_cells
  request <- pattern_request(
    events$X, radii = ends[1] * edges, time_lags = ends[2] * edges, period = period,
    rates = event_rates(events$X, period, lambda)
  )
  values <- run_job("pcf_in_time", request)
  surface <- spatstat.geom::im(
    matrix(replace(values, !is.finite(values), NA), pcf_surface_cells), xrange = c(0, ends[1]),
    yrange = c(0, ends[2])
  )
  labels <- c(with_unit("Distance", X), if (is.numeric(period$like)) "Wait" else "Wait (days)")
  structure(surface, labels = labels, class = c("pp_pcf_surface", class(surface)))
}

#' A checked period as a user would give it
#' @param period `NULL`, or a list from `check_period()`.
#' @noRd
given_period <- function(period) {
  if (!is.null(period)) as_marks(c(0, period$length - inherits(period$like, "Date")), period)
}

#' The intensity at each event
#' @param X A `ppp` of events.
#' @param period List from `check_period()`.
#' @param fit `NULL`, or a fit whose trend gives its shape, unchecked.
#' @noRd
event_rates <- function(X, period, fit) {
  volume <- spatstat.geom::area(X$window) * period$length
  if (is.null(fit)) {
    return(rep(sqrt(X$n * (X$n - 1)) / volume, X$n))
  }
  block <- if (inherits(fit, "pp_fit")) trend_blocks(check_single(fit, "`lambda`"))[[1]]
  is_suited <- !is.null(block$design) && block$type == 0 && identical(block$X$window, X$window) &&
    identical(block$period[1:2], period[1:2])
  if (!is_suited) {
    abort("`lambda` must be a space-time fit with a trend, in the same window and period.")
  }
  total <- sum(pixel_means(block$design, block$coefficients) * block$design$areas) * period$length
  trend_at(block, event_places(X, period)) * X$n / total
}

#' @export
plot.pp_pcf_surface <- function(x, ...) {
  draw_panels(surface_panels(x), list(...))
  invisible(x)
}

#' Settle the space-time K function, which is one curve for each duration
#' @param period `NULL`, or a list from `check_period()`.
#' @param durations As in [pp_summary()], unchecked.
#' @param plain List from `summary_settings()`, for K.
#' @noRd
space_time_settings <- function(period, durations, plain) {
  if (is.null(period)) {
    abort("\"Kst\" is for a space-time model. See `?\"space-time\"`.")
  }
  durations <- durations %||% (period$length / c(64, 16, 4))
  is_short <- function(x) x > 0 && x <= period$length / 2
  if (!is.numeric(durations) || !length(durations) %in% 1:12) {
    abort("`durations` must be 1 to 12 numbers.")
  }
  durations <- unique(
    vapply(durations, check_number, 0, "durations", is_short, "above 0 and at most half the period")
  )
  settings <- lapply(durations, function(duration) {
    changes <- list(statistic = "Kst", duration = duration, length = period$length)
    as_statistic(utils::modifyList(unclass(plain), changes))
  })
  stats::setNames(settings, make.unique(paste("Kst", rounded(durations, 3))))
}

#' `pp_summary()` for the space-time K function
#' @param X A `ppp` with any marks.
#' @param period,durations As in [pp_summary()], unchecked.
#' @param plain List from `summary_settings()`, for K.
#' @noRd
space_time_summary <- function(X, period, durations, plain) {
  events <- check_events(X, period)
  settings <- space_time_settings(events$period, durations, plain)
  durations <- vapply(settings, `[[`, 0, "duration")
  columns <- c(
    estimate_curves(list(events$X), settings, events$period),
    lapply(durations, function(duration) 2 * pi * duration * plain$r^2)
  )
  names(columns) <- paste0(rep(c("t", "theo"), each = length(settings)), seq_along(settings))
  descriptions <- paste(
    rep(c("estimate of %s", "Poisson %s"), each = length(settings)), "within a time of",
    rounded(durations)
  )
  new_curve(X, "Kst", plain$r, columns, descriptions, "t1")
}
