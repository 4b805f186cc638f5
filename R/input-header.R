# Which rows at the top of a sheet are its header, and which columns its names stand over.

count_numbers <- function(cells) rowSums(matrix(looks_numeric(cells), nrow(cells)))

#' Whether a row names the coordinates
#' @param names Character vector.
#' @param x,y As in [read_pattern()], unchecked.
#' @noRd
is_header <- function(names, x, y) {
  if (any(tolower(names) %in% c("and", "are", "of", "the"))) {
    FALSE
  } else if (is.character(x) && is.character(y)) {
    length(matching_columns(x[1], names)) * length(matching_columns(y[1], names)) > 0
  } else {
    any(lengths(coordinate_pairs(names)) > 0)
  }
}

#' The row that names the columns, or `NULL` in a table of bare numbers
#' @param cells Character matrix.
#' @inheritParams is_header
#' @noRd
header_row <- function(cells, x, y) {
  top <- utils::head(cells, sample_rows)
  numbers <- count_numbers(top)
  # Rows of numbers that follow each other are past any header.
  end <- c(which(stats::filter(numbers >= 2, rep(1, min(12, nrow(top))), sides = 1) == 12), Inf)[1]
  header <- NULL
  for (row in which(seq_along(numbers) < end)) {
    if (numbers[row] >= 2 && !is.null(header)) {
      break
    }
    # A title may mention x and y too, so the last such row wins. TrackMate repeats its header.
    is_repeat <- !is.null(header) && all((t(top[header:row, ]) == "") == (top[row, ] == ""))
    if (all(!is_repeat, numbers[row] < sum(top[row, ] != "") - 1) && is_header(top[row, ], x, y)) {
      header <- row
    }
  }
  header
}

#' The first row of a table that needs no names, or `NA`
#' @inheritParams header_row
#' @noRd
first_bare_row <- function(cells, x) {
  top <- utils::head(cells, sample_rows)
  numbers <- count_numbers(top)
  if (is.numeric(x)) {
    return(which(numbers >= 2)[1])
  }
  filled <- rowSums(top != "")
  is_pair <- filled == 2 & numbers == 2
  if (sum(is_pair) <= sum(numbers >= 2) / 2) {
    return(NA)
  }
  first <- which(is_pair)[1]
  # Above the first pair may stand points with a gap or a slip of the finger.
  starts <- grepl("^[-+.]?\\d", top[, 1]) | is_missing_cell(top[, 1])
  is_point <- filled == 2 & starts & (numbers == 1 | grepl("\\d", top[, 1]))
  while (first > 1 && is_point[first - 1]) {
    first <- first - 1
  }
  # Two names that are not known may be in either order.
  above <- utils::tail(which(filled[seq_len(first - 1)] > 0), 1)
  if (any(filled[above] == 2 & numbers[above] == 0 & above == first - 1)) NA else first
}

has_table <- function(cells, x, y) {
  !is.null(header_row(cells, x, y)) || !is.na(first_bare_row(cells, x))
}

#' The columns' `names`, and the `last` row of the header
#' @inheritParams header_row
#' @noRd
find_header <- function(cells, x, y) {
  row <- header_row(cells, x, y)
  last <- row %||% (first_bare_row(cells, x) - 1)
  if (is.na(last)) {
    filled <- rowSums(cells != "")
    first <- cells[c(which(filled > 1), which(filled > 0), 1)[1], ]
    coordinate_columns(first, x, y)
    refuse_columns(first, "The table")
  }
  is_named <- !is.null(row) || last > 0 && is.numeric(x) && sum(cells[last, ] != "") > 1
  list(names = if (is_named) cells[last, ] else character(ncol(cells)), last = last)
}

#' What the top of a sheet shows
#' @param sheet A sheet, as `R/input-cells.R` describes it.
#' @inheritParams is_header
#' @return A list of the columns' `names`, the coordinates' `axes` and `unit`, the `last` row above
#'   the points, and a matrix of the first points' cells as `sample`.
#' @noRd
find_layout <- function(sheet, x, y) {
  header <- find_header(sheet$cells, x, y)
  top <- utils::head(sheet$cells, header$last + sample_rows)
  rows <- which(count_numbers(top) >= 2 & seq_len(nrow(top)) > header$last)
  names <- header$names
  if (has_row_names(names, sheet, rows, x, y)) {
    names <- c("", names[-length(names)])
  }
  axes <- coordinate_columns(names, x, y) %||% which(colSums(top[rows, , drop = FALSE] != "") > 0)
  if (length(axes) != 2 && !any(nzchar(names))) {
    refuse_columns(names, "The table")
  }
  # More rows of words may give the columns' units or types.
  words <- top[seq_len(nrow(top)) > header$last, axes, drop = FALSE]
  is_word <- matrix(!grepl("\\d", words) & !is_missing_cell(words), nrow(words))
  is_empty <- rowSums(top[seq_len(nrow(top)) > header$last, , drop = FALSE] != "") == 0
  count <- sum(cumall(rowSums(is_word) >= 2 | is_empty))
  # Imaris has a column for the unit.
  stated <- unique(known_units(c(words[seq_len(count), ], top[rows, tolower(names) == "unit"])))
  list(
    names = composed(names), axes = axes, last = header$last + count,
    sample = top[rows, , drop = FALSE], unit = coordinate_unit(header_units(names[axes])) %||%
      if (sum(!is.na(stated)) == 1) coordinate_unit(stated)
  )
}

cumall <- function(x) cumsum(!x) == 0

#' Whether rows with one cell more than the header start with the names of `write.table()`
#' @param rows Numeric vector: the first rows of points.
#' @inheritParams find_layout
#' @noRd
has_row_names <- function(names, sheet, rows, x, y) {
  count <- max(which(nzchar(names)), 0)
  top <- sheet$cells[rows, , drop = FALSE]
  first <- top[, 1]
  if (!isTRUE(stats::median(sheet$widths[rows]) == count + 1 & anyDuplicated(first) == 0)) {
    return(FALSE)
  }
  is_quoted <- grepl("^(?!(\"[^\"]*\".?)+$)\\s*\"", sheet$lines[rows[1]], perl = TRUE)
  numbers <- if (are_whole(first)) as.double(first)
  is_index <- all(!is.null(numbers), !is.unsorted(numbers, strictly = TRUE))
  if (any(top[, count + 1] != "")) {
    # Among commas, the extra cell could be the decimals of a number.
    is_index <- is_index & any(sheet$separator != ",", all(numbers == seq_along(first)))
    is_index <- is_index & any(!is_counter_name(names[1]), are_whole(top[, 2]))
    return(any(is_quoted, is_index, !any(looks_numeric(first))))
  }
  # The extra cell is either an empty last column, or follows a separator that ends each row.
  indices <- suppressWarnings(without_messages(coordinate_columns(names, x, y)))
  serves <- function(shift) mean(count_numbers(top[, indices + shift, drop = FALSE]) >= 2) > 0.5
  if (any(is.numeric(x), length(indices) == 0) || !serves(1)) {
    return(FALSE)
  }
  is_sure <- any(!serves(0), is_quoted & !is.null(numbers))
  if (is_sure || !is_index) is_sure else is_unheaded(names, indices, sheet, top)
}

#' Whether increasing whole numbers in the first column cannot be what the first name says
#' @param indices Numeric vector: the coordinates' places among the `names`.
#' @param top Character matrix: the first rows.
#' @inheritParams has_row_names
#' @noRd
is_unheaded <- function(names, indices, sheet, top) {
  if (1 %in% indices) {
    return(TRUE)
  }
  has_second <- all(are_whole(top[, 2]), !2 %in% indices)
  if (sheet$separator != "," && (!is_counter_name(names[1]) || has_second)) {
    abort(
      "Each row has one cell more than the header, so it either starts with a row name or ends ",
      "with a separator. Give `x` and `y` as the numbers of their columns."
    )
  }
  FALSE
}

is_counter_name <- function(name) {
  grepl("id$|tag|index|^no?$|num|^tree$|^stem$|^point$|label", bare_names(name))
}

are_whole <- function(cells) all(grepl("^\\d+$", cells, perl = TRUE))
