#' A count with its noun
#' @param n Number.
#' @param noun String in the singular.
#' @noRd
counted <- function(n, noun) {
  paste0(format(n, big.mark = ",", scientific = FALSE), " ", noun, if (n != 1) "s")
}

#' Numbers to a few significant digits, each formatted on its own
#' @param x Numeric vector.
#' @param digits Number.
#' @noRd
rounded <- function(x, digits = 4) {
  vapply(x, format, "", digits = digits)
}

#' Print a paragraph, wrapped to the console
#' @param ... Strings and numbers to paste together.
#' @noRd
say <- function(...) {
  writeLines(strwrap(paste0(...), width = min(getOption("width"), 90)))
}

#' A label followed by the unit of length, if there is one
#' @param label String.
#' @param X A spatstat object.
#' @noRd
with_unit <- function(label, X) {
  paste(c(label, summary(units_of(X))$axis), collapse = " ")
}

describe_range <- function(r) {
  ends <- rounded(range(r), 3)
  if (length(r) == 1) paste("r =", ends[1]) else paste("r from", ends[1], "to", ends[2])
}

capitalised <- function(words) paste0(toupper(substring(words, 1, 1)), substring(words, 2))

without_nan <- function(values) replace(values, is.nan(values), NA)
