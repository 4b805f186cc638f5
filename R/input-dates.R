# From text to dates and instants. readr parses them, and this file only lists the forms to try.

day_formats <- c(
  "%Y-%m-%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y",
  "%d%b%Y", "%Y-%b-%d", "%Y-%B-%d"
)

# All the cells of a column must fit one of these sets: days first, months first, or months alone.
date_formats <- list(
  c(day_formats, "%d-%m-%Y"), c(day_formats, "%m-%d-%Y"),
  c("%Y-%m", "%m-%Y", "%b-%Y", "%B-%Y", "%Y-%b", "%Y-%B")
)

clock_formats <- paste("%Y-%m-%d", c("%H:%M:%OS", "%H:%M", "%I:%M:%OS%p", "%I:%M%p"))

#' Read dates, with or without a time of day and a zone
#' @param cells Character vector.
#' @inheritParams column_numbers
#' @noRd
parse_dates <- function(cells, rows, dialect) {
  need_package("readr", "Reading dates")
  cells[is_missing_cell(cells)] <- NA
  refuse <- function(index, ...) {
    abort(describe(cells[index]), if (!is.null(rows)) paste(" in row", rows[index]), " ", ...)
  }
  format <- dialect$date_format
  clock <- "^(.+?)(?:[ T,]+(\\d+:[\\d:.]+(?i: ?[ap]m)?) ?(.+)?)?$"
  parts <- stringi::stri_match_first_regex(cells, clock)
  parts <- if (is.null(format)) parts else cbind(cells, cells, NA, NA)
  days <- by_distinct(parts[, 2], seq_along(cells), function(days, places) {
    parse_days(days, format, function(index, ...) refuse(places[index], ...))
  })
  clocks <- seconds_with(paste("1970-01-01", sub(" ", "", parts[, 3])), clock_formats, parts[, 3])
  for (index in utils::head(which(is.na(clocks) & !is.na(parts[, 3])), 1)) {
    refuse(index, "has a time of day that does not exist.")
  }
  seconds <- days + replace(clocks, is.na(clocks), 0)
  if (all(seconds %% 86400 == 0, parts[, 4] %in% c(NA, "Z", "UTC"), na.rm = TRUE)) {
    return(.Date(seconds / 86400))
  }
  zones <- if (any(grepl("%[zZ]", format))) rep("Z", length(cells)) else parts[, 4]
  in_zone(seconds, zones, dialect$tz %||% "UTC", refuse)
}

#' The starts of some days, in seconds
#' @param days Character vector, with `NA` for those missing.
#' @param format `NULL`, or as `date_format` in [read_pattern()].
#' @param refuse Function of a cell's index and its fault.
#' @noRd
parse_days <- function(days, format, refuse) {
  if (is.null(format)) {
    spare <- "(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\\W+|(?<=\\d)(st|nd|rd|th)\\b|(?<=[a-z])[.]"
    days <- gsub("[.]?[-/, ]+", "-", gsub(spare, "", days, perl = TRUE))
  }
  sets <- if (is.null(format)) date_formats else list(format)
  advice <- "Give `date_format`, as in \"%d/%m/%Y\"."
  readings <- lapply(sets, seconds_with, cells = days)
  readings <- sound_readings(readings, is.na(days), function(index) {
    earlier <- sub("(?<!\\d)(29|3[01])(?!\\d)", "28", days[index], perl = TRUE)
    if (identical(is.na(seconds_with(c(days[index], earlier), unlist(sets))), c(TRUE, FALSE))) {
      refuse(index, "is a day that does not exist, as its month is shorter. Correct it.")
    }
    year <- if (!grepl("\\d{4}", days[index])) ", with a year of four digits"
    refuse(index, "is not a date like the others", year, ". ", advice)
  })
  for (index in utils::head(disagreements(readings), 1)) {
    refuse(index, "is ambiguous: the day or the month could come first. ", advice)
  }
  readings[[1]]
}

#' Seconds since 1970 by the first format that fits each cell, or `NA`
#' @param cells,formats Character vectors.
#' @param wanted Vector with `NA` for the cells to pass over.
#' @noRd
seconds_with <- function(cells, formats, wanted = cells) {
  seconds <- rep(NA_real_, length(cells))
  for (format in formats) {
    open <- is.na(seconds) & !is.na(wanted)
    seconds[open] <- tryCatch(
      if (any(open)) suppressWarnings(readr::parse_datetime(cells[open], format)) else NA,
      error = function(error) abort("`date_format` is not valid: ", conditionMessage(error))
    )
  }
  seconds
}

#' The instants that clocks show
#' @param seconds Numeric vector: the clocks' readings, as if they were in UTC.
#' @param zones Character vector: the offset or abbreviation after each, or `NA` for `tz`.
#' @param tz String: a time zone.
#' @inheritParams parse_days
#' @noRd
in_zone <- function(seconds, zones, tz, refuse) {
  offsets <- by_distinct(zones, NULL, function(zones, ...) {
    stated <- sub("^(UTC|GMT)$", "Z", sub("^(UTC|GMT)(?=[-+])", "", zones, perl = TRUE))
    offsets <- -seconds_with(paste0("1970-01-01 00:00", stated), "%Y-%m-%d %H:%M%z", zones)
    # An abbreviation means different things in different countries, so only those of `tz` count.
    seasons <- as.POSIXlt(.POSIXct(min(seconds, na.rm = TRUE) + 86400 * 91 * 0:3, tz))
    ifelse(is.na(offsets), seasons$gmtoff[match(zones, seasons$zone)] %||% NA, offsets)
  })
  for (index in utils::head(which(is.na(offsets) & !is.na(zones)), 1)) {
    refuse(
      index, "ends in ", describe(zones[index]), ", which does not say which time zone it is. ",
      "Name the zone with `tz`, as in \"America/New_York\"."
    )
  }
  .POSIXct(ifelse(is.na(zones), as.double(from_clock(seconds, tz)), seconds - offsets), tz)
}

from_clock <- function(seconds, tz) {
  clock <- as.POSIXlt(.POSIXct(seconds, "UTC"))
  clock$isdst[] <- -1L
  clock$gmtoff <- NULL
  as.POSIXct(clock, tz)
}

check_zone <- function(tz, name) {
  if (!check_string(tz, name) %in% OlsonNames()) {
    abort("`", name, "` must be one of `OlsonNames()`, such as \"Europe/Paris\".")
  }
  tz
}
