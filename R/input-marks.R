# The columns of a table that become marks, and their types.

#' The columns of a table that become marks
#' @param table A data frame, or a named list of columns.
#' @param time,marks As in [as_pattern()], unchecked.
#' @param read_time Function from the time's column, and whether it was asked for, to times.
#' @param read_mark Function from a column and its index to its marks.
#' @noRd
table_marks <- function(table, time, marks, read_time = function(values, is_wanted) values,
                        read_mark = function(values, index) as_levels(values)) {
  indices <- kept_columns(names(table), time, marks)
  kept <- lapply(indices$marks, function(index) read_mark(table[[index]], index))
  times <- if (!is.null(indices$time)) read_time(table[[indices$time]], !is.null(time))
  if (is.numeric(times) && grepl("date", names(table)[indices$time], ignore.case = TRUE)) {
    warn(
      "The column ", describe(names(table)[indices$time]), " holds numbers, not dates, and they ",
      "are kept as numbers. If a spreadsheet lost their format, format them as dates and save ",
      "again. If another column has the dates, name it with `time`.",
      cause = "times"
    )
  }
  kept <- c(kept, if (!is.null(times)) list(times))
  if (length(kept) < 2) {
    return(if (length(kept) == 1) kept[[1]])
  }
  list2DF(stats::setNames(kept, make.unique(names(table)[unlist(indices)])))
}

#' The indices of the `marks` and of the `time`
#' @param names Character vector.
#' @inheritParams table_marks
#' @noRd
kept_columns <- function(names, time, marks) {
  time <- if (length(marks) == 0 || !is.null(time)) time_column(names, time)
  marks <- vapply(marks, find_column, 0, names, "marks", USE.NAMES = FALSE)
  list(marks = marks[!marks %in% time], time = time)
}

as_levels <- function(values) {
  if (!is.character(values)) {
    return(values)
  }
  by_distinct(values, NULL, function(own, ...) factor(composed(own)))
}

#' A space-time pattern whose data frame of marks is cut down to the times
#' @param X A `ppp`.
#' @noRd
with_times_alone <- function(X) {
  is_dated <- vapply(X$marks, inherits, NA, c("Date", "POSIXct"))
  index <- if (sum(is_dated) == 1) which(is_dated) else time_column(names(X$marks), NULL)
  if (is.null(index)) {
    abort(
      "It is not clear which of the marks are the times: ", enumerate(names(X$marks), "\"", "or"),
      ". Call that column `time`, or keep it alone."
    )
  }
  spatstat.geom::setmarks(X, X$marks[[index]])
}

#' Check the types that a user gave to marks
#' @param types As `mark_types` in [read_pattern()], unchecked.
#' @param names Character vector: the columns.
#' @param kept Numeric vector: the indices of the marks.
#' @return A character vector with a type or `NA` for each column.
#' @noRd
check_mark_types <- function(types, names, kept) {
  checked <- rep(NA_character_, length(names))
  if (length(types) == 0) {
    return(checked)
  }
  indices <- if (is.null(names(types))) {
    kept
  } else {
    vapply(names(types), find_column, 0, names, "mark_types")
  }
  if (length(indices) != length(types) || !all(indices %in% kept)) {
    abort("`mark_types` must have a type for each of `marks`, or name some of them.")
  }
  replace(checked, indices, vapply(types, check_choice, "", "mark_types", mark_type_names))
}

mark_type_names <- c("number", "date", "factor")

#' Read a column of a file as marks
#' @param cells Character vector, or the numbers that were read from it.
#' @param name String: the column's name.
#' @param type String: one of `mark_type_names`, or `NA` to go by the cells.
#' @inheritParams column_numbers
#' @noRd
read_marks <- function(cells, rows, dialect, name, type) {
  if (is.numeric(cells)) {
    return(cells)
  }
  by_distinct(cells, rows, function(own, rows) {
    read <- function(type) {
      switch(type,
        number = with_infinities(own, column_numbers, rows, dialect),
        date = parse_dates(replace(own, is_missing_cell(own), NA), rows, dialect$date_format),
        # "None" and "-" may be categories.
        factor = factor(composed(replace(own, grepl(missing_text, own, perl = TRUE), NA)))
      )
    }
    if (!is.na(type)) {
      return(read(type))
    }
    known <- own[!is_missing_cell(own) & !is_infinite_cell(own)]
    type <- mark_type(known, name, length(cells), dialect)
    tryCatch(read(type), coppice_error = function(error) {
      warn("The column ", describe(name), " is kept as text. ", error$message, cause = "marks")
      read("factor")
    })
  })
}

is_infinite_cell <- function(cells) grepl("^[-+]?inf(inity)?$", cells, ignore.case = TRUE)

with_infinities <- function(cells, read, ...) {
  is_infinite <- is_infinite_cell(cells)
  values <- read(replace(cells, is_infinite, ""), ...)
  replace(values, is_infinite, ifelse(startsWith(cells[is_infinite], "-"), -Inf, Inf))
}

missing_text <- "^(|NA|(?i)#?n/a|nan|null)$"

# Whole numbers are amounts under the first of these names, and codes under the second.
amount_names <- paste0(
  "dbh|diam|girth|height|length|width|depth|area|volume|radius|perimeter|size|mass|weight|count|",
  "photon|intensity|magnitude|elev|^(age|n|z|mean|value)$|^n(um|umber)?of"
)
# A name's last word says what it holds: `cell_type` is a code, and `cluster_density` is not.
code_names <- paste0(
  "(^spp?|species|type|class|code|group|cluster|channel|status|treat(ment)?|plot|quad(rat)?|",
  "(?<!compo|para)site|block|image|label|sex|census|year|^id|tag)(id|no|nr|num|number|name)?$|",
  "[a-z]{4}(?<!o)id$"
)

#' The type that suits a column
#' @param known Character vector: its distinct cells, without the missing ones.
#' @param count Number of rows.
#' @inheritParams read_marks
#' @noRd
mark_type <- function(known, name, count, dialect) {
  if (are_dates(known, name, dialect$date_format)) {
    return("date")
  }
  is_number <- looks_numeric(utils::head(known, 1000))
  is_whole <- grepl("^[-+]?\\d+$", known, perl = TRUE)
  is_amount <- is_amount_name(name)
  # A stray word among measurements is worth a warning, which reading them as numbers gives.
  if (length(known) == 0 || any(mean(is_number) <= 0.5, !all(is_number) & !is_amount)) {
    "factor"
  } else if (any(is_amount, !all(is_whole) & !grepl("^id$|tag$", bare_names(name)))) {
    "number"
  } else if (are_codes(known, name, count)) {
    "factor"
  } else {
    "number"
  }
}

is_amount_name <- function(name) {
  grepl(amount_names, bare_names(name)) || !is.na(header_units(name))
}

are_dates <- function(known, name, format) {
  shape <- paste0(
    "^(\\d{4}[-/.]\\w+[-/.]\\d+|\\w+[-/. ]\\w+,?[-/. ]\\d{4}|\\d\\d\\p{L}{3}\\d{4})",
    "([ T]\\d.*)?$"
  )
  is_named <- grepl("date", name, ignore.case = TRUE)
  first <- utils::head(known, 1000)
  length(known) > 0 && (
    all(grepl(shape, first, perl = TRUE) & grepl("^\\d|^\\p{L}{3,9} \\d", first, perl = TRUE)) ||
      is_named && (!is.null(format) || are_digit_dates(first))
  )
}

#' Whether whole numbers stand for categories
#' @inheritParams mark_type
#' @noRd
are_codes <- function(known, name, count) {
  is_named <- grepl(code_names, bare_names(name), perl = TRUE) ||
    grepl("^(?i:id|tag)[^a-z]|[^[:alpha:]](?i:id)$|[a-z]I[Dd]$", name, perl = TRUE)
  if (is_named || any(grepl("^0\\d|\\d{16}", known, perl = TRUE))) {
    return(TRUE)
  }
  is_few <- length(known) <= 30 && (2 * length(known) <= count || all(nchar(known) == 1))
  if (is_few) {
    inform(
      "The column ", describe(name), " has few whole numbers, so they are read as the codes of a ",
      "factor. If they are amounts, say so in `mark_types`.",
      cause = "marks"
    )
  }
  is_few
}

#' A pattern that `split()` can divide by its whole numbers and dates, as spatstat's cannot
#' @param X A `ppp`.
#' @noRd
with_splitting <- function(X) {
  is_whole <- function(values) !is.factor(values) && all(unclass(values) %% 1 == 0, na.rm = TRUE)
  columns <- if (is.data.frame(X$marks)) X$marks else list(X$marks)
  if (any(vapply(columns, is_whole, NA))) `class<-`(X, c("pp_whole_marks", "ppp")) else X
}

#' @export
split.pp_whole_marks <- function(x, f, drop = FALSE, ...) {
  as_factor <- function(values) {
    if (is.numeric(values) || inherits(values, c("Date", "POSIXct"))) {
      values <- factor(replace(format(values, scientific = FALSE, trim = TRUE), is.na(values), NA))
    }
    values
  }
  class(x) <- "ppp"
  if (!is.data.frame(x$marks)) {
    x$marks <- if (missing(f) || identical(f, x$marks)) as_factor(x$marks) else x$marks
  } else if (missing(f) || is.character(f)) {
    column <- if (!missing(f)) f[1] else if (!any(vapply(x$marks, is.factor, NA))) names(x$marks)[1]
    is_chosen <- names(x$marks) %in% column
    x$marks[is_chosen] <- lapply(x$marks[is_chosen], as_factor)
  }
  if (missing(f)) split(x, drop = drop, ...) else split(x, as_factor(f), drop = drop, ...)
}

#' @export
`[.pp_whole_marks` <- function(x, ...) {
  kept <- NextMethod()
  if (is.null(kept$marks)) kept else with_splitting(kept)
}
