# From a file's text to numbers.

missing_words <- c(
  "", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", ".", "?", "\u2013", "\u2014",
  "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"
)

#' Numbers without typeset signs, spaces between thousands or percent signs
#' @param cells Character vector.
#' @noRd
plain_numbers <- function(cells) {
  cells <- sub("^[\u2212\u2013]", "-", sub("^'|^=\"(.*)\"$|[ \u00a0\u202f]?%$", "\\1", cells))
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

disagreements <- function(readings) which(readings[[1]] != readings[[length(readings)]])

# Semicolons go with decimal commas, and everything else with decimal points.
usual_decimal <- function(separator) if (identical(separator, ";")) "," else "."

#' The usual decimal mark, unless some cells are numbers only with the other
#' @param cells Character vector.
#' @inheritParams parse_numbers
#' @noRd
likely_decimal <- function(cells, separator) {
  marks <- union(usual_decimal(separator), setdiff(c(".", ","), separator))
  marks[which.min(vapply(marks, function(mark) sum(is.na(numbers_with(cells, mark))), 0))]
}

#' Read columns of numbers that share one decimal mark
#' @param cells Character matrix.
#' @param rows Their numbers in the file.
#' @param decimal `NULL` or a string.
#' @param separator String, or `NULL` for a workbook.
#' @return A numeric matrix, with the marks that give it as its attribute `decimal`.
#' @noRd
parse_numbers <- function(cells, rows, decimal, separator) {
  marks <- decimal %||% c(".", ",")
  text <- c(cells)
  is_odd <- grepl("[^0-9.,-]", text, perl = TRUE, useBytes = TRUE)
  text[is_odd] <- plain_numbers(text[is_odd])
  readings <- lapply(stats::setNames(nm = marks), numbers_with, cells = text)
  where <- function(index) {
    paste0(describe(cells[[index]]), " in row ", rows[(index - 1) %% length(rows) + 1])
  }
  readings <- sound_readings(readings, is_missing_cell(text), function(index) {
    abort(where(index), " is not a number like the others. Correct it, or leave the cell empty.")
  })
  differing <- disagreements(readings)
  usual <- usual_decimal(separator)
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
#' @param dialect A table's, as `R/input-tables.R` describes it.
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
  distinct <- unique(cells)
  values <- read(distinct, rows[match(distinct, cells)])
  if (identical(values, distinct)) cells else values[match(cells, distinct)]
}

is_missing_cell <- function(cells) {
  is_short <- nchar(cells, "bytes") < 8
  replace(is_short, is_short, tolower(cells[is_short]) %in% missing_words)
}
