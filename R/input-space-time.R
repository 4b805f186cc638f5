#' Events in space and time
#'
#' Events that have both a place and a time are held in a point pattern (`ppp`) whose marks are the
#' times, as numbers, dates or date-times. [space_time_test()] asks whether their places and times
#' interact. The models for such events are the [clusters and fields][space-time-clusters]
#' `st_thomas`, `st_hawkes` and `st_lgcp`, the Gibbs hybrids described below, and `"poisson"` with a
#' `period`.
#'
#' @details
#' The argument `period` of [pp_fit()], [pp_summary()] and [simulate()][simulate.pp_model] gives the
#' first and the last time of observation. For dates and date-times the unit of time is the day, so
#' a rate is per unit of area and per day. A period of dates includes its last day, and its days
#' are those of the events' time zone.
#'
#' In a formula, `t` is the time since the start of the period, as in
#' `fires ~ slope + cos(2 * pi * t / 365.25)`. The period is cut into spells, so fine that they lose
#' under 0.1% of each term's variance. A term may depend on both time and place, as
#' `elevation * cos(2 * pi * t / 365)` does. The spells are then grouped into slices, within which
#' the term's shape in space is taken to be steady. There are at most 524,288 spells and 256 slices,
#' and a trend is refused if they would lose over 5% of the variance. A region that moves is held
#' still in each slice, which shrinks its coefficient: by 6% for a disc that travels five diameters.
#'
#' Events may have [types] too, as a second column of the marks. Several patterns are [pooled] as
#' usual. They share one period, unless `period` is a list with two times for each.
#'
#' Tests of a fit use the space-time K function, `"Kst"`, by default, as the other statistics ignore
#' the times. A space-time model has no `Kmodel()`.
#'
#' @section Rounded times:
#' Times are often recorded to a step, such as an hour, a day, a week, a month, a quarter or a year.
#' The step is detected, whichever of its days stands for it, and a fit prints it. If one day of
#' each month has far too many events, as when it stands for unknown days, all the times count as
#' monthly. With `resolution = 0` only whole dates count as rounded, to their day.
#'
#' The fits of clusters and fields use only the step in which each event fell, so they can estimate
#' a delay that is shorter than a step. Summary functions and Gibbs fits spread the times evenly
#' over their steps, so that ties are not mistaken for attraction. A fit's simulations are rounded
#' as the data were, in tests and in the bootstrap too.
#'
#' The default period takes in the whole of the first and the last step. So does a period that ends
#' on a recorded value, such as `range(dates)`, if that value has a whole step's worth of events.
#'
#' @section Gibbs models:
#' In a Gibbs model, nearby events repel or attract each other, and a hybrid combines several such
#' interactions. A hybrid of [interaction_geyer_time()] is the multi-scale Geyer process of Raeisi,
#' Bonneu and Gabriel. A hybrid of [interaction_area_time()] is the multi-scale area interaction of
#' Iftimi, van Lieshout and Montes (2018). A hybrid may have both kinds. Its `beta` is the activity,
#' the rate per unit of area and of time before events interact. A hybrid has no `intensity()`.
#'
#' A hybrid is fitted by pseudolikelihood or its logistic form (see [pp_fit()]), leaving out a
#' border of twice the range in space and twice the duration in time. The border in time
#' is dropped if the formula's terms in `t` would have to be extrapolated into it. `rbord = 0`
#' removes both borders.
#'
#' @references Iftimi, A., van Lieshout, M.-C. and Montes, F. (2018) A multi-scale area-interaction
#'   model for spatio-temporal point patterns. *Spatial Statistics* 26, 38-55.
#'
#'   Raeisi, M., Bonneu, F. and Gabriel, E. On spatial and spatio-temporal multi-structure
#'   point process models.
#' @examples
#' set.seed(1)
#' model <- pp_gibbs(interaction_geyer_time(2, r = 0.05, duration = 0.05, sat = 2), beta = 200)
#' events <- simulate(model, period = c(0, 1))[[1]]
#' fit <- pp_fit(
#'   events, pp_gibbs(interaction_geyer_time(r = 0.05, duration = 0.05, sat = 2)), period = c(0, 1)
#' )
#' fit
#' plot(fit)
#' plot(envelope_test(fit, "Kst", nsim = 39, rmax = 0.1, durations = c(0.05, 0.2)))
#' @name space-time
NULL

#' Times as plain numbers, in days if they are dates
#' @param times Any object.
#' @param name String that names them in an error.
#' @noRd
as_days <- function(times, name) {
  is_time <- (is.numeric(times) && is.null(dim(times))) || inherits(times, c("Date", "POSIXct"))
  if (!is_time || !all(is.finite(times))) {
    abort(name, " must be times, with none missing: numbers, dates or date-times.")
  }
  as.double(times) / if (inherits(times, "POSIXct")) 86400 else 1
}

#' Check a period
#' @param period Any object.
#' @param times `NULL`, or the marks of the events in it.
#' @return A list of its `start` and `length` in days, and an empty vector `like` its times.
#' @noRd
check_period <- function(period, times = NULL) {
  ends <- as_days(period, "`period`")
  if (inherits(period, "Date") && length(ends) == 2) {
    ends <- floor(ends) + 0:1
    zone <- if (inherits(times, "POSIXct")) attr(times, "tzone")[1] %||% ""
    ends <- if (is.null(zone)) ends else as_days(from_clock(ends * 86400, zone), "`period`")
  } else if (inherits(period, "POSIXct") && inherits(times, "Date")) {
    ends <- ends + (as.POSIXlt(period)$gmtoff %||% 0) / 86400
  }
  if (length(ends) != 2 || ends[2] <= ends[1]) {
    abort("`period` must be two times, the first before the second.")
  }
  if (!is.null(times) && is.numeric(times) != is.numeric(period)) {
    abort("`period` and the events' times must both be numbers, or both be dates.")
  }
  list(start = ends[1], length = ends[2] - ends[1], like = (times %||% period)[0])
}

#' Check a data set of events, and its period
#' @param X A `ppp` with any marks, or a list of them.
#' @param period,resolution As in [pp_fit()], unchecked.
#' @return A list of `X`, with any rounded times spread over their steps, and the checked `period`.
#'   Patterns with periods of their own carry them, and that is then the shortest.
#' @noRd
check_events <- function(X, period, resolution = NULL) {
  patterns <- lapply(patterns_of(X), function(pattern) {
    if (is.data.frame(pattern$marks)) with_times_alone(pattern) else pattern
  })
  # A fit's pattern has been spread already.
  times <- lapply(patterns, function(pattern) {
    recorded_times(pattern$marks, attr(pattern, "time_steps"))
  })
  all <- all_times(times, point_counts(patterns))
  is_each <- is.list(period) && !is.object(period)
  periods <- if (is_each) by_pattern(period, X, "`period`") else
    list(period %||% seen_period(times))
  stated <- lapply(periods, check_period, all)
  ends <- range(vapply(stated, period_ends, c(0, 0)))
  whole <- if (is_each) list(start = ends[1], length = diff(ends)) else stated[[1]]
  steps <- find_time_steps(all, whole, resolution)
  used <- Map(stated, if (is_each) times else list(all), f = function(stated, times) {
    if (is.null(steps) || length(times) == 0) stated else
      with_whole_steps(stated, as_days(times, "The marks"), steps, !is.null(period))
  })
  inform_of_period(used[!mapply(identical, used, stated) | is.null(period)], is.null(period))
  patterns <- Map(seq_along(patterns), used, f = function(k, used) {
    within <- function() within_period(patterns[[k]], times[[k]] %||% all[0], used, steps)
    structure(for_pattern(names(patterns)[k], within()), period = if (is_each) used)
  })
  list(X = with_patterns(X, patterns), period = used[[which.min(vapply(used, `[[`, 0, "length"))]])
}

#' The times of all of a data set's events
#' @param times List with each pattern's marks.
#' @param counts Numeric vector: their numbers of events.
#' @noRd
all_times <- function(times, counts) {
  times <- unname(times[counts > 0])
  lapply(times, as_days, "The marks of a space-time pattern")
  kind <- function(values) if (is.numeric(values)) "numeric" else class(values)
  if (length(unique(lapply(times, kind))) != 1) {
    abort("The patterns' times must all be numbers, or all dates, or all date-times.")
  }
  do.call(c, times)
}

#' The first time and the last, unless some pattern seems to have been watched for much less
#' @inheritParams all_times
#' @noRd
seen_period <- function(times) {
  ends <- range(all_times(times, lengths(times)))
  span <- function(values) diff(range(as.double(values)))
  if (any(vapply(times[lengths(times) >= 20], span, 0) < span(ends) / 2)) {
    abort(
      "The patterns' events cover very different times. Give `period`: two times for them all, or ",
      "a list with two for each."
    )
  }
  ends
}

#' Say what the period is taken to be
#' @param changed List of the periods that are not as they were given.
#' @param is_default `TRUE` if none was.
#' @noRd
inform_of_period <- function(changed, is_default) {
  if (length(changed) > 0) {
    inform(
      if (is_default) {
        "No `period` was given, so it is taken to run from the first event to the last: "
      } else {
        "The times are rounded, so `period` is widened to take in whole steps: "
      },
      paste(format(given_period(changed[[1]]), trim = TRUE), collapse = " to "),
      if (length(changed) > 1) paste(", and", length(changed) - 1, "more"), ".", cause = "period"
    )
  }
}

#' A pattern whose events lie in a period, with any rounded times spread over their steps
#' @param X A `ppp`.
#' @param times Its times as they were recorded.
#' @param period List from `check_period()`.
#' @param steps `NULL`, or a list from `find_time_steps()`.
#' @noRd
within_period <- function(X, times, period, steps) {
  days <- as_days(times, "The marks")
  is_inside <- if (is.null(steps)) {
    abs((days - period$start) / period$length - 0.5) <= 0.5 + 1e-12
  } else {
    meets_period(recorded_steps(days, steps), period)
  }
  if (!all(is_inside)) {
    abort(sum(!is_inside), " of the events lie outside `period`. Widen it, or leave them out.")
  }
  recorded <- structure(with_marks(X, times = times), time_steps = NULL, period = NULL)
  if (is.null(steps)) {
    return(recorded)
  }
  if (is_spread_over(X, steps, period)) X else spread_times(recorded, steps, period)
}

#' The times since the start of the period
#' @param X A `ppp` of events.
#' @param period List from `check_period()`.
#' @noRd
event_times <- function(X, period) {
  as_days(times_of(X), "The marks") - period_for(X, period)$start
}

#' The inverse of `event_times()`
#' @param times Numeric vector.
#' @inheritParams event_times
#' @noRd
as_marks <- function(times, period) {
  marks <- (period$start + times) * if (inherits(period$like, "POSIXct")) 86400 else 1
  attributes(marks) <- attributes(
    period$like
  )[intersect(c("class", "tzone"), names(attributes(period$like)))]
  marks
}
