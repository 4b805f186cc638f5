# Times that were rounded. Each is spread over the step that it stands for, and so are a fit's
# simulations. The pattern's attribute `time_steps` holds the `step`, the `origin` at which one
# starts, and the `place` within a step of the value that was recorded, as a share of it.

#' Spread rounded times evenly over their steps
#' @param X A `ppp` of events.
#' @param steps Named numeric vector, in days if the times are dates.
#' @param period List from `check_period()`.
#' @noRd
spread_times <- function(X, steps, period) {
  start <- event_times(X, period) - steps[["place"]] * steps[["step"]]
  end <- pmin(start + steps[["step"]], period$length)
  start <- pmax(start, 0)
  # Multiples of the golden ratio, in an order that the file's own cannot have set.
  share <- (rank((X$x * 7919 + X$y * 104729) %% 1, ties.method = "first") * 0.618034) %% 1
  X$marks <- as_marks(start + share * (end - start), period)
  structure(X, time_steps = steps)
}

#' Events whose times are spread, if they were rounded and are not spread yet
#' @inheritParams spread_times
#' @param resolution As in [pp_fit()]. With 0, only whole dates count as rounded.
#' @noRd
with_spread_times <- function(X, period, resolution) {
  is_exact <- is.numeric(resolution) && length(resolution) > 0 && isTRUE(all(resolution == 0))
  if (!is.null(attr(X, "time_steps")) || is_exact) {
    return(X)
  }
  times <- pmin(pmax(event_times(X, period), 0), period$length)
  line <- list(x = times, y = times, window = spatstat.geom::square(period$length))
  found <- ask_core("resolution", pattern_request(line))
  step <- max(found$step[1], 0)
  if (step == 0) {
    return(X)
  }
  is_near <- function(a, b) any(abs(a - b) < 1e-3 * step)
  # The period shows whether a value stands for the step after it, before it or round it.
  is_aligned <- is_near(found$origin[1], step * round(found$origin[1] / step))
  place <- c(0, 1, 0.5)[which(c(
    is_aligned & !c(is_near(times, period$length), is_near(times, 0)), TRUE
  ))[1]]
  origin <- period$start + found$origin[1] - place * step
  spread_times(X, c(step = step, origin = origin, place = place), period)
}

#' `check_events()`, with any rounded times spread
#' @inheritParams check_events
#' @noRd
spread_events <- function(X, period) {
  events <- check_events(X, period)
  replace(events, "X", list(with_spread_times(events$X, events$period, NULL)))
}

#' Spread times as they would be recorded
#' @param times Numbers, dates or date-times.
#' @param steps `NULL`, or as in `spread_times()`.
#' @noRd
recorded_times <- function(times, steps) {
  if (is.null(steps)) {
    return(times)
  }
  index <- floor((as_days(times, "The marks") - steps[["origin"]]) / steps[["step"]])
  days <- steps[["origin"]] + (index + steps[["place"]]) * steps[["step"]]
  as_marks(days, list(start = 0, like = times[0]))
}

#' Those steps as Rust reads them
#' @param X `NULL` or a `ppp`.
#' @param period `NULL`, or a list from `check_period()`.
#' @noRd
time_steps_request <- function(X, period) {
  steps <- attr(X, "time_steps")
  if (!is.null(steps) && !is.null(period)) c(steps[["step"]], steps[["origin"]] - period$start)
}

print_time_steps <- function(X) {
  steps <- attr(X, "time_steps")
  if (!is.null(steps)) {
    say("Times are rounded to steps of ", rounded(steps[["step"]]), ", and so are simulations'.")
  }
}
