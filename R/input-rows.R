# Which rows below a header are points, and which are remarks, totals or a footer.

#' The table of a sheet, as `R/input-tables.R` describes it
#' @inheritParams find_layout
#' @inheritParams workbook_sheet
#' @noRd
sheet_table <- function(sheet, options) {
  if (is.null(sheet$skipped) && is.null(header_row(sheet$cells, options$x, options$y))) {
    sheet <- without_limits(sheet, options$x, options$y)
  }
  layout <- find_layout(sheet, options$x, options$y)
  decimal <- options$decimal %||% likely_decimal(layout$sample[, layout$axes], sheet$separator)
  # Decimal commas among commas are quoted, and so are read as text.
  is_quoted <- identical(decimal, sheet$separator)
  typed <- if (!is_quoted) typed_columns(layout, options)
  body <- sheet_body(sheet, layout, typed, if (is_quoted) "." else decimal)
  table <- list(
    columns = stats::setNames(body$columns, layout$names[seq_along(body$columns)]),
    rows = seq_along(body$columns[[1]]) + layout$last + max(sheet$skipped, 0),
    widths = body$widths, axes = layout$axes, unit = layout$unit, window = sheet$window,
    dialect = list(separator = sheet$separator, decimal = options$decimal, typed = decimal)
  )
  names(table$columns)[is.na(names(table$columns))] <- ""
  check_widths(without_totals(without_footer(without_remarks(table))))
}

#' A table without empty rows, remarks and repeats of its header
#' @param table A table, as `R/input-tables.R` describes it.
#' @noRd
without_remarks <- function(table) {
  x <- table$columns[[table$axes[1]]]
  odd <- which(if (is.character(x)) !grepl("^[-+.\\d]", x, perl = TRUE) else is.na(x))
  cells <- cells_at(table$columns, odd)
  is_remark <- rowSums(cells != "" & cells != "-") == 0 |
    startsWith(cells[, 1], "#") & count_numbers(cells) < 2 |
    colSums(t(composed(cells)) != names(table$columns)) == 0
  if (sum(is_remark) == length(x)) {
    abort("The file has a header, but no rows below it.")
  }
  without_rows(table, odd[is_remark])
}

#' A table without the statistics and the notes that end it
#' @inheritParams without_remarks
#' @noRd
without_footer <- function(table) {
  last <- utils::tail(seq_along(table$rows), sample_rows)
  cells <- cells_at(table$columns, last)
  widths <- table$widths[last] %||% rep(ncol(cells), length(last))
  is_number <- matrix(looks_numeric(cells), nrow(cells))
  is_text <- !is_number & !is_missing_cell(cells) & !grepl("^[-+.]?\\d", cells, perl = TRUE)
  opening <- cbind(seq_along(last), max.col(cells != "", "first"))
  is_setting <- is_text[opening] & grepl("[:=]$", cells[opening]) | cells[, 2] %in% c(":", "=")
  is_point <- rowSums(is_number) >= 2 & !is_setting
  if (!any(is_point)) {
    return(table)
  }
  is_numeric <- colMeans(is_number[is_point, , drop = FALSE]) > 0.5
  # A spreadsheet pads a note to the table's width, but it has more words than the labels above it.
  words <- stringi::stri_count_regex(cells[opening], "[^ :]+|:")
  is_odd <- widths != stats::median(widths[is_point]) |
    words > max(words[is_point]) + 1 & rowSums(cells != "") == 1
  # A note starts with words where the points have numbers, or has another number of cells.
  is_note <- is_setting | is_text[opening] & (is_numeric[opening[, 2]] | is_odd) &
    (!is_point | is_odd & identical(table$dialect$separator, " "))
  end <- max(which(is_point & !is_note), 1)
  end <- c(which(is_note & seq_along(last) > end), length(last) + 1)[1] - 1
  end <- end - count_statistics(cells[seq_len(end), , drop = FALSE])
  without_rows(table, last[seq_along(last) > end])
}

# The labels of a spreadsheet's totals, and of the other statistics that a program may append.
total_labels <- "(?i)^(.+ total|totals?|sum|mean|average|summe|mittelwert|moyenne):?$"
statistic_labels <- "(?i)^(median|sd|std|stdev|sem?|min(imum)?|max(imum)?|count):?$"

#' The number of last rows that hold the columns' means and ranges, as ImageJ appends them
#' @param cells Character matrix.
#' @noRd
count_statistics <- function(cells) {
  for (column in 1:2) {
    words <- rev(cells[, column])
    is_total <- grepl(total_labels, words, perl = TRUE)
    is_label <- is_total | grepl(statistic_labels, words, perl = TRUE)
    count <- sum(cumall(is_label & !duplicated(words)))
    is_new <- count < nrow(cells) && !any(words[-seq_len(count)] %in% words[seq_len(count)])
    if (is_new && count > all(is_total[1], column == 1)) {
      rows <- if (count == 1) "row holds a statistic" else paste(count, "rows are statistics")
      inform("The last ", rows, ", and not points.", cause = "dropped_rows")
      return(count)
    }
  }
  0
}

#' A table whose rows of totals are blank, so that they count as rows without coordinates
#'
#' Such a label is the first cell, or the second in the last row of an image or a plot.
#' @inheritParams without_remarks
#' @noRd
without_totals <- function(table) {
  labelled <- function(cells) {
    labels <- if (is.character(cells)) grep(total_labels, unique(cells), value = TRUE, perl = TRUE)
    if (length(labels) > 0) which(cells %in% labels)
  }
  first <- table$columns[[1]]
  second <- labelled(table$columns[[2]])
  continues <- function(step) (first[second] == first[pmax(second + step, 1)]) %in% TRUE
  totals <- c(labelled(first), if (all(continues(-1), !continues(1))) second)
  blank <- function(cells) replace(cells, totals, if (is.character(cells)) "" else NA)
  if (length(totals) > 0) replace(table, "columns", list(lapply(table$columns, blank))) else table
}

#' Refuse a row of a text file whose cells do not match the header's names
#' @inheritParams without_remarks
#' @noRd
check_widths <- function(table) {
  count <- max(which(nzchar(names(table$columns))), 0)
  if (is.null(table$widths) || count == 0) {
    return(table)
  }
  is_blank <- table$dialect$separator == " "
  long <- which(table$widths > count)
  long <- long[rowSums(cells_at(table$columns[-seq_len(count)], long) != "") > 0]
  row <- min(long, if (is_blank) which(table$widths < count), Inf)
  if (is.finite(row)) {
    abort(
      "Row ", table$rows[row], " has ", counted(table$widths[row], "value"),
      " but the header has ", counted(count, "name"), ", so its columns are uncertain. ",
      if (is_blank) "Write NA for a missing value, and quote text with spaces." else
        "Name every column, and quote any text or decimal comma that has the separator in it."
    )
  }
  table
}
