# Dates that stand for a month, or for some months such as a quarter or a year.

#' Each month that has events, with its commonest time
#' @param times Numbers, dates or date-times.
#' @return `NULL` for numbers, or a data frame. It has the `month`, counted from 1900; that `time`,
#'   with its `day` of the month and its `count`; the count of the `second` commonest; and the
#'   month's `total`. A month `is_usual` if that day is within three of the median one.
#' @noRd
month_tally <- function(times) {
  if (is.numeric(times)) {
    return(NULL)
  }
  distinct <- unique(times)
  count <- tabulate(match(as.double(times), as.double(distinct)))
  clock <- as.POSIXlt(distinct)
  if (!all(clock$year %in% -1800:8000)) {
    return(NULL)
  }
  month <- 12 * clock$year + clock$mon
  sorted <- order(month, -count, distinct)
  is_first <- !duplicated(month[sorted])
  second <- c(count[sorted] * !is_first, 0)[which(is_first) + 1]
  first <- sorted[is_first]
  day <- clock$mday[first]
  data.frame(
    month = month[first], time = distinct[first], day = day, count = count[first], second = second,
    total = c(rowsum(count, month)), is_usual = abs(day - middle_one(day)) <= 3
  )
}

middle_one <- function(values) sort(values)[ceiling(length(values) / 2)]

#' Whether nine tenths of the events have their month's one time, and that is no accident
#' @param months Result of `month_tally()`.
#' @noRd
is_rounded_to_months <- function(months) {
  usual <- months[months$is_usual, ]
  if (NROW(usual) < 2 || sum(usual$count) < 0.9 * sum(months$total)) {
    return(FALSE)
  }
  chance <- ((diff(range(usual$day)) + 1) / 30)^(nrow(usual) - 1)
  chance < 1e-4 || sum(usual$count) >= 5 * nrow(usual)
}

#' Whether one day of each month has far too many events, as it does if it stands for unknown days
#' @inheritParams is_rounded_to_months
#' @noRd
is_heaped_in_months <- function(months) {
  heaps <- months[months$is_usual & months$count > months$second & months$count > 1, ]
  NROW(heaps) >= 2 && sum(heaps$count) >= 0.1 * sum(months$total) &&
    stats::pbinom(
      nrow(heaps) - 1, nrow(months), (diff(range(heaps$day)) + 1) / 30, lower.tail = FALSE
    ) < 1e-6
}

#' Steps of whole months
#' @inheritParams is_rounded_to_months
#' @param period List from `check_period()`.
#' @return As for `find_time_steps()`, with the number of `months` in a step.
#' @noRd
calendar_steps <- function(months, period) {
  zone <- if (inherits(months$time, "Date")) "UTC" else attr(months$time, "tzone")[1] %||% ""
  start_of <- function(month) {
    as.double(ISOdatetime(1900 + month %/% 12, month %% 12 + 1, 1, 0, 0, 0, zone)) / 86400
  }
  usual <- months[months$is_usual, ]
  divisor <- function(a, b) if (b == 0) a else divisor(b, a %% b)
  size <- Reduce(divisor, diff(usual$month))
  # The mean month since the start of 1900 places the period's ends to within a day or two.
  ends <- round((period_ends(period) + 25567) / 30.436875)
  is_in_months <- isTRUE(all(abs(start_of(ends) - period_ends(period)) < 0.6))
  first <- first_month(usual, size, if (is_in_months) ends)
  reach <- (range(ends, months$month) - first) %/% size + c(-1, 2)
  starts <- first + size * (reach[1]:reach[2])
  edges <- start_of(starts)
  if (anyNA(edges)) {
    return(NULL)
  }
  # A step without events is recorded as the others are. Late days count back from the month's end.
  is_late <- middle_one(usual$day) >= 28
  days <- as_days(usual$time, "The marks")
  recorded <- starts + (usual$month[1] - first) %% size
  values <- start_of(recorded + is_late) + middle_one(days - start_of(usual$month + is_late))
  values[match(usual$month, recorded)] <- days
  list(
    step = size * 30.436875, origin = edges[1], place = 0, edges = edges, values = values,
    months = size, is_whole = inherits(months$time, "Date") && all(days == round(days))
  )
}

#' A month in which a step starts
#' @param usual The usual rows of `month_tally()`.
#' @param size Number of months in a step.
#' @param ends `NULL`, or the months at whose starts the period starts and ends.
#' @noRd
first_month <- function(usual, size, ends) {
  if (!is.null(ends) && diff(ends) %% size == 0 && max(usual$month) < ends[2]) {
    return(ends[1])
  }
  # A month's first or last day starts or ends its step, unless it is the middle of the calendar's.
  day <- middle_one(usual$day)
  edge <- usual$month[1] + (day >= 28)
  if ((day <= 4 || day >= 28) && edge %% size != size %/% 2) edge else 0
}
