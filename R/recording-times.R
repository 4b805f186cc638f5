# Times that were rounded. Each is spread over the step that it stands for, and so are a fit's
# simulations. The pattern's attribute `time_steps` lets the likelihoods recover each one's step.
# It holds the mean `step`, the `origin` at which one starts, and the `place` within a step of the
# value that was recorded, as a share of it. Unequal steps also have `edges` and recorded `values`.
# All are in days if the times are dates.

#' The steps to which times were rounded, or `NULL`
#' @param times Numbers, dates or date-times.
#' @param period List from `check_period()`.
#' @param resolution As in [pp_fit()], unchecked. With 0, only whole dates count as rounded.
#' @noRd
find_time_steps <- function(times, period, resolution) {
  days <- as_days(times, "The marks")
  is_whole <- inherits(times, "Date") && all(days == round(days))
  daily <- if (is_whole) list(step = 1, origin = 0, place = 0)
  if (is.numeric(resolution) && length(resolution) > 0 && isTRUE(all(resolution == 0))) {
    return(daily)
  }
  months <- month_tally(times)
  monthly <- if (is_rounded_to_months(months)) calendar_steps(months, period)
  if (!is.null(monthly)) {
    return(monthly)
  }
  even <- even_steps(days, period, is_whole) %||% daily
  steps <- nearly_even_steps(days, period, is_whole, even$step %||% 0) %||% even
  (if (!isTRUE(steps$step > 1.5)) heaped_steps(months, period)) %||% steps
}

#' Steps of a month, with a message, if the dates are heaped on one day of each
#' @inheritParams calendar_steps
#' @noRd
heaped_steps <- function(months, period) {
  heaped <- if (is_heaped_in_months(months)) calendar_steps(months, period)
  if (!is.null(heaped)) {
    inform(
      "Month after month, far too many events fall on or near day ", middle_one(months$day),
      ", as if their days were unknown. So every date is taken to show only its month. ",
      "`resolution = 0` takes the dates as they are.",
      cause = "times"
    )
  }
  heaped
}

#' Steps of one length, and for whole dates longer than a day
#' @param days Numeric vector of times.
#' @param is_whole `TRUE` for whole dates, each of which takes up a day.
#' @inheritParams find_time_steps
#' @noRd
even_steps <- function(days, period, is_whole) {
  # A finer step than this changes no result.
  finest <- if (is_whole) 1.5 else 2e-4 * period$length / sqrt(length(days))
  found <- ask_core("even_steps", list(values = days, finest = finest))
  if (is.null(found)) {
    return(NULL)
  }
  # A few whole dates may have a common divisor by chance.
  count <- length(unique(days))
  if (is_whole && found$step^(count - 2) < 1e4 && length(days) < 5 * count) {
    return(NULL)
  }
  best_placed(days, period, is_whole, function(before) {
    lead <- before(found$step)
    list(step = found$step, origin = found$node - lead, place = lead / found$step)
  })
}

#' Steps of about one length, such as thirds of a month, or weeks that begin afresh each year
#' @inheritParams even_steps
#' @param finest Number: a step of which all the times are multiples, or 0.
#' @noRd
nearly_even_steps <- function(days, period, is_whole, finest) {
  values <- sort(unique(days))
  gaps <- diff(values)
  step <- stats::median(gaps)
  is_regular <- length(values) >= 16 && length(days) >= 2 * length(values) &&
    step > 2.5 * finest && mean(abs(gaps / step - 1) < 0.24) >= 0.8
  if (!is_regular || period$length > 1e5 * step) {
    return(NULL)
  }
  # The steps without events are filled in, to beyond both ends of the period.
  beyond <- ceiling(pmax(c(1, -1) * (range(days) - period_ends(period)), 0) / step) + 2
  values <- c(values[1] - beyond[1] * step, values, max(values) + beyond[2] * step)
  places <- cumsum(c(0, pmax(round(diff(values) / step), 1)))
  values <- stats::approx(places, values, 0:max(places))$y
  values <- if (is_whole) round(values) else values
  best_placed(days, period, is_whole, function(before) {
    edges <- values[-1] - before(diff(values))
    list(
      step = mean(diff(edges)), origin = edges[1], place = before(step) / step, edges = edges,
      values = values[-1]
    )
  })
}

#' Let the period show whether a value stands for the step after it, before it or round it
#' @inheritParams even_steps
#' @param make Function that builds the steps. It takes a function from a step's length to how much
#'   of the step comes before its value.
#' @noRd
best_placed <- function(days, period, is_whole, make) {
  choices <- lapply(c(0, 1, 0.5), function(share) {
    before <- function(step) if (is_whole) floor(share * (step - 1)) else share * step
    c(make(before), is_whole = is_whole)
  })
  ends <- period_ends(period)
  merit <- vapply(choices, function(steps) {
    slack <- 1e-3 * steps$step
    is_aligned <- abs(diag(step_about(ends + c(slack, -slack), steps)) - ends) < slack
    4 * all(meets_period(recorded_steps(range(days), steps), period)) + sum(2:1 * is_aligned)
  }, 0)
  # If it does not, a date is taken to start its step, and a number to be the nearest.
  choices[[which.max(merit + 0.5 * c(is_whole, 0, !is_whole))]]
}

#' The start and the end of the step in which each time falls, as two columns
#' @inheritParams even_steps
#' @param steps List from `find_time_steps()`.
#' @noRd
step_about <- function(days, steps) {
  if (is.null(steps$edges)) {
    index <- floor((days - steps$origin) / steps$step)
    return(steps$origin + cbind(index, index + 1, deparse.level = 0) * steps$step)
  }
  index <- findInterval(days, steps$edges, all.inside = TRUE)
  cbind(steps$edges[index], steps$edges[index + 1])
}

#' The same for recorded values, which may be on an edge, or slightly off their node
#' @inheritParams step_about
#' @noRd
recorded_steps <- function(days, steps) {
  inwards <- (0.5 - steps$place) * steps$step
  step_about(days + inwards * if (is.null(steps$edges)) 1 else 1e-6, steps)
}

period_ends <- function(period) period$start + c(0, period$length)

#' The length of each step that lies in the period, and whether that is more than a rounding error
#' @param spans Matrix from `step_about()`.
#' @inheritParams find_time_steps
#' @noRd
length_in_period <- function(spans, period) {
  pmax(pmin(spans[, 2], period_ends(period)[2]) - pmax(spans[, 1], period$start), 0)
}

meets_period <- function(spans, period) {
  length_in_period(spans, period) > 1e-3 * (spans[, 2] - spans[, 1])
}

#' The period, widened to the whole of the steps of the first and the last events
#'
#' An end that the user gave moves only if it is a recorded value, as in `range(times)`, and its
#' step has more nearly the events of a whole step than of its part in the period.
#' @inheritParams step_about
#' @inheritParams find_time_steps
#' @param is_given `TRUE` if the user gave the period.
#' @noRd
with_whole_steps <- function(period, days, steps, is_given) {
  starts <- recorded_steps(days, steps)[, 1]
  outer <- recorded_steps(range(days), steps)
  ends <- period_ends(period)
  is_cut <- c(1, -1) * (ends - diag(outer)) > 1e-3 * steps$step
  if (is_given) {
    is_value <- abs(range(days) + c(0, isTRUE(steps$is_whole)) - ends) < 0.1 * steps$step
    shares <- length_in_period(outer, period) / (outer[, 2] - outer[, 1])
    is_full <- vapply(1:2, function(side) {
      away <- round(abs(starts - outer[side, 1]) / steps$step)
      sum(away == 0) * min(max(away), 3) > sqrt(shares[side]) * sum(away %in% 1:3)
    }, NA)
    is_cut <- is_cut & is_value & is_full
  }
  ends[is_cut] <- diag(outer)[is_cut]
  if (any(is_cut)) replace(period, c("start", "length"), list(ends[1], diff(ends))) else period
}

#' Spread rounded times evenly over their steps
#' @param X A `ppp` of events.
#' @inheritParams with_whole_steps
#' @noRd
spread_times <- function(X, steps, period) {
  spans <- recorded_steps(as_days(X$marks, "The marks"), steps)
  times <- pmax(spans[, 1] - period$start, 0) + length_in_period(spans, period) / 2
  X <- structure(X, time_steps = steps)
  domain <- domain_request(spatstat.geom::square(1), period, steps = steps)
  # No choice of units or origins changes this order, and nor does the order of the rows.
  sorted <- order(times, X$x, X$y)
  times[sorted] <- ask_core("spread_times", list(domain = domain, times = times[sorted]))
  X$marks <- as_marks(times, period)
  X
}

#' Whether times that were spread over some steps still suit the steps that are found now
#' @param X A `ppp` of events.
#' @inheritParams with_whole_steps
#' @noRd
is_spread_over <- function(X, steps, period) {
  earlier <- attr(X, "time_steps")
  if (length(earlier) == 0) {
    return(FALSE)
  }
  days <- as_days(X$marks, "The marks")
  gaps <- step_about(days, earlier) - step_about(days, steps)
  all(abs(gaps) < 1e-6 * steps$step, abs(event_times(X, period) / period$length - 0.5) <= 0.5)
}

#' Spread times as they would be recorded
#' @param times Numbers, dates or date-times.
#' @param steps `NULL`, or as in `step_about()`.
#' @noRd
recorded_times <- function(times, steps) {
  if (is.null(steps)) {
    return(times)
  }
  days <- as_days(times, "The marks")
  days <- if (is.null(steps$edges)) {
    step_about(days, steps)[, 1] + steps$place * steps$step
  } else {
    steps$values[findInterval(days, steps$edges, all.inside = TRUE)]
  }
  days <- if (isTRUE(steps$is_whole)) round(days) else days
  times <- as_marks(days, list(start = 0, like = times[0]))
  # A rounding error must not take midnight into the day before.
  if (inherits(times, "POSIXct") && steps$step >= 1) {
    times <- .POSIXct(round(as.double(times)), attr(times, "tzone"))
  }
  times
}

describe_time_step <- function(X) {
  steps <- attr(X, "time_steps")
  if (!is.null(steps$months)) {
    counted(steps$months, "month")
  } else if (is.numeric(times_of(X))) {
    rounded(steps$step)
  } else {
    paste(rounded(steps$step), if (steps$step == 1) "day" else "days")
  }
}

print_time_steps <- function(X) {
  if (!is.null(attr(X, "time_steps"))) {
    say("Times are rounded to steps of ", describe_time_step(X), ", in simulations too.")
  }
}
