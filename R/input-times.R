# From a table's columns to the times of its rows.

time_names <- c("datetime", "timestamp", "date", "time")
calendar_names <- c("year", "month", "day", "hour", "minute", "second")

#' The indices of the columns that give the times, from the largest part to the smallest
#' @param columns Named list.
#' @param time As in [as_pattern()], unchecked.
#' @noRd
time_columns <- function(columns, time) {
  names <- bare_names(names(columns))
  if (!is.null(time)) {
    given <- if (!isFALSE(time)) find_columns(time, names(columns), "time")
    ranks <- match(names[given], c("date", calendar_names, "time"))
    return(with_clock(if (anyNA(ranks)) given else given[order(ranks)], columns))
  }
  whole <- stats::na.omit(match(time_names, names))
  parts <- match(calendar_names, names)
  parts <- parts[cumall(!is.na(parts))]
  if (length(parts) >= 3 && all(names[whole] == "time")) {
    return(c(parts, if (length(parts) == 3) whole))
  }
  months <- which(names %in% c("month", "yearmonth"))
  months <- Filter(function(index) grepl("\\d{4}\\D\\d|\\D\\d{4}", columns[[index]][1]), months)
  with_clock(utils::head(c(whole, months), 1), columns)
}

#' A column of dates, followed by any that gives their times of day
#' @param indices Numeric vector.
#' @inheritParams time_columns
#' @noRd
with_clock <- function(indices, columns) {
  names <- bare_names(names(columns))
  twin <- setdiff(which(names == sub("date", "time", names[indices[1]])), indices)[1]
  known <- function(index) {
    cells <- as.character(utils::head(columns[[index]], 1000))
    cells[!is.na(cells) & !is_missing_cell(cells)]
  }
  if (length(indices) != 1 || is.na(twin) || any(grepl(":", without_midnight(known(indices))))) {
    return(indices)
  }
  is_clock <- grepl("^\\d\\d?:\\d\\d", known(twin))
  if (!any(is_clock) && length(is_clock) > 0) {
    both <- enumerate(names(columns)[c(indices, twin)], "\"")
    warn("Of ", both, ", the first is read. To join them, name both in `time`.", cause = "times")
  }
  c(indices, if (any(is_clock)) twin)
}

without_midnight <- function(cells) sub("[ T](0?0:00[0:.]*|12:00[0:]* ?AM)Z?$", "", cells)

#' One text for each row, from a date and a time of day or from a year, a month and so on
#' @param columns Named list of two or more.
#' @noRd
joined_times <- function(columns) {
  cells <- sub("^1899-12-3. ", "", cells_at(columns))
  names <- bare_names(names(columns))
  count <- max(sum(cumall(names[1:3] == calendar_names[1:3]), na.rm = TRUE), 1)
  parts <- function(k, mark) do.call(paste, c(asplit(cells[, k, drop = FALSE], 2), sep = mark))
  text <- without_midnight(parts(seq_len(count), "-"))
  if (ncol(cells) > count) {
    clock <- sub("^(\\d\\d?)[h.](\\d\\d)$", "\\1:\\2", parts(-seq_len(count), ":"))
    clock <- gsub("(?<=:)(\\d)(?!\\d)", "0\\1", clock, perl = TRUE)
    # Without colons, the longest number shows if 14 is 14:00, 00:14 or 00:00:14.
    is_bare <- grepl("^\\d+$", clock)
    width <- 2 * ceiling(max(nchar(clock[is_bare]), 0) / 2)
    digits <- stringi::stri_pad_right(stringi::stri_pad_left(clock[is_bare], width, "0"), 4, "0")
    text <- paste(text, replace(clock, is_bare, gsub("(..)(?=.)", "\\1:", digits, perl = TRUE)))
  }
  replace(text, rowSums(matrix(is_missing_cell(cells), nrow(cells))) > 0, "")
}

#' Read a table's times. Those that were not asked for are left out if they cannot be read.
#' @inheritParams without_remarks
#' @param indices Numeric vector from `time_columns()`.
#' @param is_wanted `TRUE` or `FALSE`.
#' @noRd
table_times <- function(table, indices, is_wanted) {
  times <- table$columns[[indices[1]]]
  times <- if (length(indices) > 1) joined_times(table$columns[indices]) else times
  read <- function(cells, rows) {
    cells <- c(cells_at(list(cells)))
    known <- cells[!is_missing_cell(cells)]
    is_number <- all(looks_numeric(utils::head(known, 20))) && all(looks_numeric(known))
    is_number <- is_number && is.null(table$dialect$date_format) && !are_digit_dates(known)
    parse <- if (is_number) column_numbers else parse_dates
    if (length(known) > 0 || is_wanted) parse(cells, rows, table$dialect)
  }
  leave_out <- function(error) {
    if (any(is_wanted, !is.null(table$dialect$date_format))) stop(error)
    warn("The times are left out. ", error$message, " `time = FALSE` drops them.", cause = "times")
    NULL
  }
  if (needs_reading(times, table)) {
    times <- tryCatch(by_distinct(times, table$rows, read), coppice_error = leave_out)
  }
  if (inherits(times, "POSIXct")) {
    attr(times, "tzone") <- table$dialect$tz %||% attr(times, "tzone")
  }
  is_undated <- is.numeric(times) && grepl("date", bare_names(names(table$columns)[indices[1]]))
  if (is_undated) numbered_dates(times, names(table$columns), indices[1]) else times
}

#' Numbers in a column of dates. A ForestGEO census counts days from 1960, and Excel from 1900.
#' @param days Numeric vector.
#' @param names Character vector: the table's columns.
#' @param index Number: the place of this one.
#' @noRd
numbered_dates <- function(days, names, index) {
  column <- paste("The column", describe(names[index]))
  if (all(c("gx", "gy") %in% bare_names(names), days > 3000 & days < 30000, na.rm = TRUE)) {
    inform(column, " is read as days since 1960, as in a ForestGEO census.", cause = "times")
    return(as.Date("1960-01-01") + days)
  }
  warn(
    column, " holds numbers, not dates, and they are kept as numbers. If a spreadsheet lost ",
    "their format, format them as dates and save again. If another column has the dates, name ",
    "it with `time`.",
    cause = "times"
  )
  days
}

#' Whether cells that could be numbers are dates, as 20200304 and 4.3.2020 are
#' @param cells Character vector.
#' @noRd
are_digit_dates <- function(cells) {
  all(grepl("^(19|20)\\d\\d(0[1-9]|1[0-2])[0-3]\\d$|^\\d+[.]\\d{1,2}[.]\\d+$", cells, perl = TRUE))
}
