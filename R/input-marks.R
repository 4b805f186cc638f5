# The columns of a table that become marks, and their types.

#' The marks of a table's rows: `NULL`, a vector or a data frame
#' @inheritParams table_patterns
#' @noRd
table_marks <- function(table, options) {
  names <- names(table$columns)
  is_wanted <- !is.null(options$time)
  time <- if (is_wanted || length(options$marks) == 0) time_columns(table$columns, options$time)
  marks <- find_columns(options$marks, names, "marks")
  marks <- marks[!marks %in% time[length(time) == 1]]
  types <- check_mark_types(options$mark_types, names, marks)
  kept <- lapply(marks, function(index) column_marks(table, index, types[index]))
  times <- if (length(time) > 0) table_times(table, time, is_wanted)
  kept <- c(kept, list(times)[!is.null(times)])
  if (length(kept) < 2) {
    return(kept[1][[1]])
  }
  names <- c(names[marks], if (length(time) > 1) "time" else names[time])
  list2DF(stats::setNames(kept, make.unique(names)[seq_along(kept)]))
}

#' A space-time pattern whose data frame of marks is cut down to the times
#' @param X A `ppp`.
#' @noRd
with_times_alone <- function(X) {
  is_dated <- vapply(X$marks, inherits, NA, c("Date", "POSIXct"))
  index <- if (sum(is_dated) == 1) which(is_dated) else time_columns(X$marks, NULL)
  if (length(index) != 1) {
    abort(
      "It is not clear which of the marks are the times: ", enumerate(names(X$marks), "\"", "or"),
      ". Call that column `time`, or keep it alone."
    )
  }
  with_marks(X, times = X$marks[[index]])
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
  indices <- if (is.null(names(types))) kept else find_columns(names(types), names, "mark_types")
  if (length(indices) != length(types) || !all(indices %in% kept)) {
    abort("`mark_types` must have a type for each of `marks`, or name some of them.")
  }
  choices <- c("number", "date", "factor")
  replace(checked, indices, vapply(types, check_choice, "", "mark_types", choices))
}

#' A column as marks. Only a file's text can become numbers or dates.
#' @inheritParams without_remarks
#' @param index Number: the column's place.
#' @param type String: one of `mark_types` in [read_pattern()], or `NA` to go by the cells.
#' @noRd
column_marks <- function(table, index, type = NA) {
  column <- table$columns[[index]]
  name <- names(table$columns)[index]
  if (!needs_reading(column, table)) {
    return(column)
  }
  by_distinct(column, table$rows, function(cells, rows) {
    if (!is_file(table)) {
      return(factor(composed(cells)))
    }
    cells <- c(cells_at(list(cells)))
    is_infinite <- grepl("^[-+]?inf(inity)?$", cells, ignore.case = TRUE)
    read <- function(type) {
      switch(type,
        number = replace(
          column_numbers(replace(cells, is_infinite, ""), rows, table$dialect), is_infinite,
          as.double(cells[is_infinite])
        ),
        date = parse_dates(cells, rows, table$dialect),
        # "None" and "-" may be categories.
        factor = factor(composed(replace(cells, grepl(missing_text, cells, perl = TRUE), NA)))
      )
    }
    known <- cells[!is_missing_cell(cells) & !is_infinite]
    as_text <- function(error) {
      if (!is.na(type)) stop(error)
      warn("The column ", describe(name), " is kept as text. ", error$message, cause = "marks")
      read("factor")
    }
    found <- if (is.na(type)) mark_type(known, name, length(column), table$dialect) else type
    tryCatch(read(found), coppice_error = as_text)
  })
}

# A file's whole numbers may yet be codes or dates.
needs_reading <- function(column, table) {
  is.character(column) || is_file(table) && is.integer(column) && !is.object(column)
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

# Tags are codes even if they look like decimals.
tag_names <- "^id$|tag$"

#' The type that suits a column
#' @param known Character vector: its distinct cells, without the missing ones.
#' @param count Number of rows.
#' @param name String: the column's name.
#' @inheritParams column_numbers
#' @noRd
mark_type <- function(known, name, count, dialect) {
  if (are_dates(known, name, dialect$date_format)) {
    return("date")
  }
  is_number <- looks_numeric(utils::head(known, 1000))
  is_whole <- grepl("^[-+]?\\d+$", known, perl = TRUE)
  is_amount <- grepl(amount_names, bare_names(name)) || !is.na(header_units(name))
  # A stray word among measurements is worth a warning, which reading them as numbers gives.
  if (length(known) == 0 || any(mean(is_number) <= 0.5, !all(is_number) & !is_amount)) {
    "factor"
  } else {
    could_be_codes <- all(!is_amount, all(is_whole) | grepl(tag_names, bare_names(name)))
    if (could_be_codes && are_codes(known, name, count)) "factor" else "number"
  }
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
