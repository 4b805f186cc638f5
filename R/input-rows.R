# Which rows of a sheet are its header, its points and its footer.

count_numbers <- function(cells) {
  rowSums(matrix(looks_numeric(cells), nrow(cells)))
}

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
    any(lengths(coordinate_pairs(names)) > 0) || has_degrees(names)
  }
}

#' The rows of the header, of which TrackMate writes three and a table of bare numbers none
#' @param cells Character matrix.
#' @inheritParams is_header
#' @noRd
header_rows <- function(cells, x, y) {
  top <- utils::head(cells, sample_rows)
  numbers <- count_numbers(top)
  filled <- rowSums(top != "")
  # Rows of numbers that follow each other are past any header.
  end <- c(which(stats::filter(numbers >= 2, rep(1, min(12, nrow(top))), sides = 1) == 12), Inf)[1]
  rows <- integer()
  for (row in which(seq_along(numbers) < end)) {
    if (all(numbers[row] >= 2, length(rows) > 0)) {
      break
    }
    if (numbers[row] < filled[row] - 1 && is_header(top[row, ], x, y)) {
      # A title may mention x and y too, so the header is the last such row above the numbers.
      is_more <- length(rows) > 0 && row == max(rows) + 1 && is_alike(top[c(rows[1], row), ])
      rows <- c(if (is_more) rows, row)
    }
  }
  rows
}

is_alike <- function(headers) {
  pairs <- lapply(1:2, function(row) unique(unname(unlist(coordinate_pairs(headers[row, ])))))
  all((headers[1, ] == "") == (headers[2, ] == "")) && identical(pairs[[1]], pairs[[2]])
}

#' The first row of a table that needs no names, or `NA`
#' @inheritParams header_rows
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
  length(header_rows(cells, x, y)) > 0 || !is.na(first_bare_row(cells, x))
}

#' The rows of a sheet that stand for points
#' @param sheet A sheet, as `R/input-cells.R` describes it.
#' @inheritParams is_header
#' @return A list of those `cells`, their `rows` in the file, the columns' `names`, the coordinates'
#'   `indices` and `unit`, and any `window` that the file gives.
#' @noRd
cut_table <- function(sheet, x, y) {
  if (is.null(sheet$skipped) && length(header_rows(sheet$cells, x, y)) == 0) {
    sheet <- without_limits(sheet, x, y)
  }
  header <- find_header(sheet$cells, x, y)
  rows <- body_rows(sheet, header)
  units <- if (length(rows) > 1 && is_unit_row(sheet$cells[rows[1], ])) sheet$cells[rows[1], ]
  rows <- without_footer(sheet, if (is.null(units)) rows else rows[-1])
  cells <- sheet$cells[rows, , drop = FALSE]
  names <- aligned_names(header$names, sheet, rows, x, y)
  indices <- coordinate_columns(names, x, y) %||% which(colSums(cells != "") > 0)
  if (length(indices) != 2) {
    refuse_columns(names, "The table")
  }
  # A spreadsheet's row of totals is no point, and is counted among those without coordinates.
  cells[grepl(total_labels, cells[, 1], perl = TRUE), indices] <- ""
  # Imaris has a column for the unit.
  units <- c(units[indices], unique(cells[, tolower(names) == "unit"]))
  list(
    cells = cells, rows = rows + max(sheet$skipped, 0), names = composed(names), indices = indices,
    unit = coordinate_unit(header_units(names[indices])) %||% stated_unit(units),
    window = sheet$window, separator = sheet$separator
  )
}

total_labels <- "^(?i)(grand )?(totals?|sum|mean|average):?$"

stated_unit <- function(words) {
  units <- unique(known_units(words))
  if (length(units) == 1) coordinate_unit(units)
}

is_unit_row <- function(cells) {
  sum(!is.na(known_units(cells))) >= 2 && !any(looks_numeric(cells))
}

#' The columns' `names`, and the `last` row above the points
#' @inheritParams header_rows
#' @noRd
find_header <- function(cells, x, y) {
  rows <- header_rows(cells, x, y)
  if (length(rows) > 0) {
    return(list(names = cells[rows[1], ], last = max(rows)))
  }
  last <- first_bare_row(cells, x) - 1
  if (is.na(last)) {
    first <- cells[which(rowSums(cells != "") > 1)[1], ]
    first <- if (anyNA(first)) cells[which(rowSums(cells != "") > 0)[1], ] else first
    coordinate_columns(first[!is.na(first)], x, y)
    refuse_columns(first[!is.na(first)], "The table")
  }
  is_named <- last > 0 && is.numeric(x) && sum(cells[last, ] != "") > 1
  list(names = if (is_named) cells[last, ] else character(ncol(cells)), last = last)
}

#' The rows below the header, without empty ones, remarks and repeats of the header
#' @inheritParams cut_table
#' @param header List from `find_header()`.
#' @noRd
body_rows <- function(sheet, header) {
  cells <- sheet$cells
  rows <- which(rowSums(cells != "") > 0 & seq_len(nrow(cells)) > header$last)
  marked <- rows[startsWith(cells[rows, 1], "#")]
  remarks <- marked[count_numbers(cells[marked, , drop = FALSE]) < 2]
  alike <- rows[cells[rows, 2] == header$names[2]]
  repeats <- alike[colSums(t(cells[alike, , drop = FALSE]) != header$names) == 0]
  rows <- rows[!rows %in% c(remarks, repeats)]
  if (length(rows) == 0) {
    abort("The file has a header, but no rows below it.")
  }
  rows
}

#' Rows without the statistics and the notes that end them
#' @inheritParams cut_table
#' @param rows Numeric vector.
#' @noRd
without_footer <- function(sheet, rows) {
  last <- utils::tail(rows, sample_rows)
  cells <- sheet$cells[last, , drop = FALSE]
  widths <- sheet$widths[last] %||% rep(ncol(cells), length(last))
  is_number <- matrix(looks_numeric(cells), nrow(cells))
  is_text <- !is_number & !is_missing_cell(cells) & !grepl("^[-+.]?\\d", cells, perl = TRUE)
  opening <- cbind(seq_along(last), max.col(cells != "", "first"))
  is_setting <- is_text[opening] & grepl("[:=]$", cells[opening]) | cells[, 2] %in% c(":", "=")
  is_point <- rowSums(is_number) >= 2 & !is_setting
  if (!any(is_point)) {
    return(rows)
  }
  is_numeric <- colMeans(is_number[is_point, , drop = FALSE]) > 0.5
  is_odd <- widths != stats::median(widths[is_point])
  # A note starts with words where the points have numbers, or has another number of cells.
  is_note <- is_setting | is_text[opening] & (is_numeric[opening[, 2]] | is_odd) &
    (!is_point | is_odd & identical(sheet$separator, " "))
  end <- max(which(is_point & !is_note), 1)
  end <- c(which(is_note & seq_along(last) > end), length(last) + 1)[1] - 1
  rows[rows <= last[end - count_statistics(cells[seq_len(end), , drop = FALSE])]]
}

#' The number of last rows that hold the columns' means and ranges, as ImageJ appends them
#' @param cells Character matrix.
#' @noRd
count_statistics <- function(cells) {
  labels <- "^(mean|average|median|sd|std|stdev|min|max|minimum|maximum|sum|total|count)$"
  for (column in 1:2) {
    words <- rev(tolower(cells[, column]))
    count <- sum(cumall(grepl(labels, words) & !duplicated(words)))
    if (count >= 2 && count < nrow(cells) && !any(words[-seq_len(count)] %in% words[1:count])) {
      inform("The last ", count, " rows are statistics, and not points.", cause = "dropped_rows")
      return(count)
    }
  }
  0
}

cumall <- function(x) cumsum(!x) == 0

#' The header's names over the columns that they belong to
#' @param names Character vector.
#' @inheritParams without_footer
#' @inheritParams is_header
#' @noRd
aligned_names <- function(names, sheet, rows, x, y) {
  count <- max(which(nzchar(names)), 0)
  if (is.null(sheet$separator) || count == 0) {
    return(names)
  }
  widths <- max.col(sheet$cells[rows, , drop = FALSE] != "", "last")
  if (all(sheet$widths[rows] == count + 1) && has_row_names(names, sheet, rows, x, y)) {
    return(c("", names[-length(names)]))
  }
  is_blank <- sheet$separator == " "
  odd <- which(widths > count | (is_blank & sheet$widths[rows] < count))
  if (length(odd) > 0) {
    abort(
      "Row ", rows[odd[1]] + max(sheet$skipped, 0), " has ", counted(widths[odd[1]], "value"),
      " but the header has ", counted(count, "name"), ", so its columns are uncertain. ",
      if (is_blank) "Write NA for a missing value, and quote text with spaces." else
        "Name every column, and quote any text or decimal comma that has the separator in it."
    )
  }
  names
}

#' Whether rows with one cell more than the header start with the names of `write.table()`
#' @inheritParams aligned_names
#' @noRd
has_row_names <- function(names, sheet, rows, x, y) {
  count <- max(which(nzchar(names)))
  first <- sheet$cells[rows, 1]
  line <- sheet$lines[rows[1]]
  is_quoted <- all(grepl("^\\s*\"", line), !grepl("^(\"[^\"]*\".?)+$", line))
  numbers <- if (all(looks_whole(first))) as.double(first)
  is_index <- all(!is.null(numbers), !is.unsorted(numbers, strictly = TRUE))
  if (anyDuplicated(first) > 0) {
    return(FALSE)
  }
  if (any(sheet$cells[rows, count + 1] != "")) {
    # Among commas, the extra cell could be the decimals of a number.
    is_index <- is_index && any(sheet$separator != ",", all(numbers == seq_along(first)))
    is_index <- is_index && any(!is_counter_name(names[1]), all(looks_whole(sheet$cells[rows, 2])))
    return(any(is_quoted, is_index, !any(looks_numeric(first))))
  }
  # The extra cell is either an empty last column, or follows a separator that ends each row.
  top <- sheet$cells[utils::head(rows, sample_rows), , drop = FALSE]
  indices <- suppressWarnings(without_messages(coordinate_columns(names, x, y)))
  serves <- function(shift) {
    all(colMeans(matrix(looks_numeric(top[, indices + shift]), ncol = 2)) > 0.5)
  }
  if (any(is.numeric(x), length(indices) == 0) || !serves(1)) {
    return(FALSE)
  }
  is_sure <- any(!serves(0), is_quoted & !is.null(numbers))
  if (is_sure || !is_index) is_sure else is_unheaded(names, indices, sheet, top)
}

#' Whether increasing whole numbers in the first column cannot be what the first name says
#' @param indices Numeric vector: the coordinates' places among the `names`.
#' @param top Character matrix: the first rows.
#' @inheritParams aligned_names
#' @noRd
is_unheaded <- function(names, indices, sheet, top) {
  if (1 %in% indices) {
    return(TRUE)
  }
  has_second <- all(looks_whole(top[, 2]), !2 %in% indices)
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

looks_whole <- function(cells) grepl("^\\d+$", cells, perl = TRUE)
