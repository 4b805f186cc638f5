# From a file's text to numbers and times.

missing_words <- c(
  "", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", ".", "?", "\u2013", "\u2014",
  "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"
)

#' Numbers without their decoration: signs from word processors, and spaces between thousands
#' @param cells Character vector.
#' @noRd
plain_numbers <- function(cells) {
  cells <- sub("^[\u2212\u2013]", "-", sub("^'|^=\"(.*)\"$", "\\1", cells))
  gsub("(?<=\\d)[\\h'\u2019](?=\\d{3}(\\D|$))", "", cells, perl = TRUE)
}

looks_numeric <- function(cells) {
  grepl("^[-+]?[0-9.,]*[0-9][0-9.,]*([eE][-+]?[0-9]+)?$", plain_numbers(cells))
}

#' Read numbers with one decimal mark, and the other mark between thousands
#' @param cells Character vector.
#' @param decimal String.
#' @return A numeric vector, `NA` where a cell is no such number.
#' @noRd
numbers_with <- function(cells, decimal) {
  group <- setdiff(c(".", ","), decimal)
  form <- paste0(
    "^[-+]?(?=[.,]?\\d)(\\d*|[1-9]\\d{0,2}([", group, "]\\d{3})+)([", decimal,
    "]\\d*)?([eE][-+]?\\d+)?$"
  )
  cells[!grepl(form, cells, perl = TRUE)] <- NA
  as.double(chartr(",", ".", gsub(group, "", cells, fixed = TRUE)))
}

#' The readings of some cells that leave out none but the missing ones
#' @param readings List of numeric vectors, with `NA` for a cell that was not read.
#' @param is_missing Logical vector.
#' @param refuse Function that fails with the first fault of the best reading, if none is sound.
#' @noRd
sound_readings <- function(readings, is_missing, refuse) {
  faults <- lapply(readings, function(values) which(is.na(values) & !is_missing))
  if (all(lengths(faults) > 0)) {
    refuse(faults[[which.min(lengths(faults))]][1])
  }
  readings[lengths(faults) == 0]
}

disagreements <- function(readings) {
  which(readings[[1]] != readings[[length(readings)]])
}

#' Read columns of numbers that share one decimal mark
#' @param cells Character matrix.
#' @param rows Their numbers in the file.
#' @param decimal As in [read_pattern()], unchecked.
#' @param separator String, or `NULL` for a workbook.
#' @return A numeric matrix, with the marks that give it as its attribute `decimal`.
#' @noRd
parse_numbers <- function(cells, rows, decimal, separator) {
  marks <- if (is.null(decimal)) c(".", ",") else check_choice(decimal, "decimal", c(".", ","))
  text <- plain_numbers(c(cells))
  readings <- lapply(stats::setNames(nm = marks), numbers_with, cells = text)
  where <- function(index) {
    paste0(describe(cells[[index]]), " in row ", rows[(index - 1) %% length(rows) + 1])
  }
  readings <- sound_readings(readings, tolower(text) %in% missing_words, function(index) {
    abort(where(index), " is not a number like the others. Correct it, or leave the cell empty.")
  })
  differing <- disagreements(readings)
  # Semicolons go with decimal commas, and everything else with decimal points.
  usual <- if (identical(separator, ";")) "," else "."
  if (length(differing) > 0 && !grepl(usual, text[differing[1]], fixed = TRUE)) {
    abort(
      where(differing[1]),
      " is ambiguous: its mark could be a decimal one, or separate thousands. ",
      "Give `decimal = \".\"` or `decimal = \",\"`."
    )
  }
  sound <- union(intersect(usual, names(readings)), names(readings))
  decimal <- if (length(differing) > 0) sound[1] else sound
  structure(matrix(readings[[sound[1]]], ncol = ncol(cells)), decimal = decimal)
}

#' Read a column of numbers, with the coordinates' decimal mark if that serves
#' @param cells Character vector.
#' @param rows Their numbers in the file.
#' @param dialect List of the `separator`, the coordinates' `decimal` marks and the `date_format`.
#' @noRd
column_numbers <- function(cells, rows, dialect) {
  read <- function(decimal) c(parse_numbers(matrix(cells), rows, decimal, dialect$separator))
  if (length(dialect$decimal) > 1) {
    return(read(NULL))
  }
  tryCatch(read(dialect$decimal), coppice_error = function(error) read(NULL))
}

#' Read a column's distinct cells, and give each row its own
#' @param cells Character vector.
#' @param rows Their numbers in the file.
#' @param read Function of such cells and rows.
#' @noRd
by_distinct <- function(cells, rows, read) {
  is_first <- !duplicated(cells)
  read(cells[is_first], rows[is_first])[match(cells, cells[is_first])]
}

is_missing_cell <- function(cells) {
  is_short <- nchar(cells, "bytes") < 8
  replace(is_short, is_short, tolower(cells[is_short]) %in% missing_words)
}

#' Whether cells that could be numbers are dates, as 20200304 and 4.3.2020 are
#' @param cells Character vector.
#' @noRd
are_digit_dates <- function(cells) {
  all(grepl("^(19|20)\\d\\d(0[1-9]|1[0-2])[0-3]\\d$|^\\d+[.]\\d{1,2}[.]\\d+$", cells, perl = TRUE))
}

are_numbers <- function(cells) {
  all(looks_numeric(utils::head(cells, 20))) && all(looks_numeric(cells))
}

#' Read a column of times. One that was not asked for is left out if it cannot be read.
#' @inheritParams column_numbers
#' @param is_wanted `TRUE` or `FALSE`.
#' @noRd
read_times <- function(cells, rows, dialect, is_wanted) {
  if (is.numeric(cells)) {
    return(cells)
  }
  read <- function(cells, rows) {
    known <- cells[!is_missing_cell(cells)]
    if (all(length(known) == 0, !is_wanted)) {
      NULL
    } else if (is.null(dialect$date_format) && are_numbers(known) && !are_digit_dates(known)) {
      column_numbers(cells, rows, dialect)
    } else {
      parse_dates(replace(cells, is_missing_cell(cells), NA), rows, dialect$date_format)
    }
  }
  if (any(is_wanted, !is.null(dialect$date_format))) {
    return(by_distinct(cells, rows, read))
  }
  tryCatch(by_distinct(cells, rows, read), coppice_error = function(error) {
    warn(
      "The times are left out. ", conditionMessage(error), " `time = FALSE` ignores them.",
      cause = "times"
    )
    NULL
  })
}

date_formats <- list(
  c(
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d %b %Y", "%d-%b-%Y", "%d %B %Y",
    "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y", "%d-%B-%Y", "%d/%b/%Y", "%d%b%Y", "%Y-%b-%d"
  ),
  day_first = c("%d/%m/%Y", "%d-%m-%Y"), month_first = c("%m/%d/%Y", "%m-%d-%Y")
)

#' Read dates, with or without a time of day
#' @param cells Character vector, with `NA` for those missing.
#' @param rows Their numbers in the file.
#' @param format As `date_format` in [read_pattern()], unchecked.
#' @noRd
parse_dates <- function(cells, rows, format) {
  need_package("readr", "Reading dates")
  clocks <- c(
    "", " %H:%M:%OS", " %H:%M", " %I:%M:%OS %p", " %I:%M %p", "T%H:%M:%OS", "T%H:%M",
    "T%H:%M:%OS%z", " %H:%M:%OS%z"
  )
  read <- function(days) {
    seconds <- rep(NA_real_, length(cells))
    has_clock <- grepl(":", cells, fixed = TRUE)
    for (own in outer(days, if (any(has_clock)) clocks else "", paste0)) {
      open <- is.na(seconds) & !is.na(cells)
      if (any(open)) seconds[open] <- seconds_with(cells[open], own)
    }
    seconds
  }
  readings <- if (is.null(format)) {
    lapply(date_formats[-1], function(own) read(c(date_formats[[1]], own)))
  } else {
    list(read(check_string(format, "date_format")))
  }
  where <- function(index) paste0(describe(cells[index]), " in row ", rows[index])
  advice <- "Give `date_format`, as in \"%d/%m/%Y\"."
  readings <- sound_readings(readings, is.na(cells), function(index) {
    abort(where(index), " is not a date like the others, with a year of four digits. ", advice)
  })
  differing <- disagreements(readings)
  if (length(differing) > 0) {
    abort(where(differing[1]), " is ambiguous: the day or the month could come first. ", advice)
  }
  seconds <- readings[[1]]
  if (all(seconds %% 86400 == 0, na.rm = TRUE)) .Date(seconds / 86400) else .POSIXct(seconds, "UTC")
}

seconds_with <- function(cells, format) {
  tryCatch(
    as.double(suppressWarnings(readr::parse_datetime(cells, format))),
    error = function(error) abort("`date_format` is not valid: ", conditionMessage(error))
  )
}
