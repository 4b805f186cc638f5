# Which of a table's rows belong in its pattern.

#' The rows that `subset` chooses. A condition on a table's `design` drops whole patterns.
#' @inheritParams table_patterns
#' @return The table, with the indices of the columns that were `consulted`.
#' @noRd
chosen_rows <- function(table, options) {
  conditions <- function(code) {
    is_joint <- is.call(code) && deparse1(code[[1]]) %in% c("&", "(")
    if (is_joint) do.call(c, lapply(as.list(code)[-1], conditions)) else list(code)
  }
  is_chosen <- is_in_design <- TRUE
  for (condition in if (!is.null(options$subset)) conditions(options$subset)) {
    # A name that is neither a column nor the user's may be a column in another letter case.
    is_column <- function(name) {
      name %in% names(table$columns) || is.null(users_variable(name, options$home))
    }
    used <- Filter(is_column, all.vars(condition))
    used <- stats::setNames(find_columns(used, names(table$columns), "subset"), used)
    values <- c(lapply(used, subset_values, table = table), comparisons())
    is_met <- tryCatch(eval(condition, values, options$home), error = function(error) {
      abort("`subset` failed: ", conditionMessage(error))
    }) %||% rep(TRUE, length(table$rows))
    if (any(!is.logical(is_met), length(is_met) != length(table$rows))) {
      abort("`subset` must give TRUE or FALSE for each row, not ", describe(is_met), ".")
    }
    is_chosen <- is_chosen & is_met %in% TRUE
    if (all(length(used) > 0, names(table$columns)[used] %in% names(table$design))) {
      is_in_design <- is_in_design & is_met %in% TRUE
    }
    table$consulted <- c(table$consulted, used)
  }
  if (!any(is_chosen)) {
    abort("`subset` chooses no row. Check the spelling and the letter case of its values.")
  }
  table$key <- if (!is.null(table$key)) factor(table$key, unique(table$key[is_in_design]))
  without_rows(table, which(!is_chosen))
}

#' R's comparisons, made to read dates in the times' zone, and never to order numbers as text
#' @noRd
comparisons <- function() {
  sapply(c("<", "<=", ">", ">=", "==", "!="), simplify = FALSE, function(operator) {
    function(...) {
      sides <- list(...)
      times <- Filter(function(side) inherits(side, c("Date", "POSIXct")), sides)
      tz <- c(unlist(lapply(times, attr, "tzone")), "UTC")[1]
      is_text <- vapply(sides, is.character, NA)
      if (length(times) > 0) {
        sides[is_text] <- lapply(sides[is_text], parse_dates, NULL, list(tz = tz))
        is_day <- vapply(sides, inherits, NA, "Date")
        sides[is_day] <- lapply(sides[is_day], function(day) from_clock(86400 * unclass(day), tz))
      } else if (sum(is_text) == 1 && grepl("<|>", operator)) {
        stop("it orders text and numbers. Some cell of that column is no number.")
      }
      do.call(operator, sides)
    }
  })
}

#' A column as a condition sees it: as numbers or dates if it can be, and otherwise as text
#' @inheritParams column_marks
#' @noRd
subset_values <- function(index, table) {
  cells <- table$columns[[index]]
  if (!is.character(cells) || !is_file(table)) {
    return(cells)
  }
  known <- Filter(Negate(is_missing_cell), unique(cells))
  is_number <- all(looks_numeric(known), !grepl("^0\\d", known), !are_digit_dates(known))
  values <- without_messages(column_marks(table, index, if (is_number) "number" else NA))
  if (is.factor(values)) as.character(values) else values
}

#' A table without the rows whose far place only stands for an unknown one
#' @param table Result of `with_places()`.
#' @noRd
without_placeholders <- function(table) {
  codes <- c(0, -1, outer(c(10^(2:8) - 1, 999.9, 9999.9), c(1, -1)))
  is_code <- table$x %in% codes | table$y %in% codes
  # The distance from the frame that holds most other points, in its longer side.
  remoteness <- function(share) {
    axes <- list(table$x[!is_code], table$y[!is_code])
    ends <- vapply(axes, stats::quantile, c(0, 0), c(share, 1 - share), na.rm = TRUE)
    gaps <- pmax(ends[1] - table$x, table$x - ends[2], ends[3] - table$y, table$y - ends[4])
    if (sum(!is_code) > 2) gaps / max(diff(ends)) else 0
  }
  caution <- function(rows, verdict) {
    shown <- enumerate(first_few(table$rows[rows], 9), "")
    warn(
      if (length(rows) > 1) "Rows " else "Row ", shown, ", far from the other points, as at (",
      toString(rounded(c(table$x[rows[1]], table$y[rows[1]]), 7)), "), ", verdict,
      cause = "dropped_rows"
    )
  }
  unknown <- which(is_code & remoteness(0) > 1)
  strays <- setdiff(which(remoteness(0.05) > 20), unknown)
  if (length(unknown) > 0) caution(unknown, "had to be left out as placeholders.")
  if (length(strays) > 0) caution(strays, "will stretch the window. Check that, or give `window`.")
  without_rows(table, unknown)
}
