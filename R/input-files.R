#' Read a pattern from a file
#'
#' Reads CSV, tab-separated and whitespace tables and Excel workbooks as people save them. Where a
#' file could mean two things, it stops and says which argument settles that.
#'
#' @details
#' The encoding, the separator and the decimal mark are detected. A title above the header, empty
#' rows and repeated headers are skipped. A file of two columns of numbers needs no header. Columns
#' are found, and rows are left out, as by [as_pattern()].
#'
#' A text file may be compressed by gzip, bzip2 or xz. Unpacked, it may have 100 bytes for each
#' point of the [limit][coppice-package] on points, which is 2 GB by default.
#'
#' Times may be numbers, or dates with or without a time of day. `03/04/2020` is ambiguous, unless
#' other rows show which number is the day. If such a column was not asked for, the pattern is read
#' without it, with a warning. A time of day without a zone is taken as UTC.
#'
#' @section Several patterns:
#' With `by`, there is one pattern for each value of that column, in their order in the file.
#' `window` is then one for all, or a list. A list with names is matched by name and sets the order,
#' and a name that the file lacks gives an empty pattern. With no window, each is estimated.
#'
#' Columns that have one value in each pattern, such as an animal or a treatment, are kept in the
#' attribute `design`. [pp_fit()] and [group_test()] find them there by name. An image
#' with no points has such values only if it has a row, with its coordinates left blank.
#'
#' @param file String: the file's name.
#' @inheritParams as_pattern
#' @param sheet String or whole number: a workbook's sheet. The default is the only one that has
#'   coordinates.
#' @param decimal String: `"."` or `","`.
#' @param date_format String, as in `"%d/%m/%Y"`: see `readr::parse_datetime()`.
#' @param encoding String, as in `"windows-1250"`. The default is UTF-8 or UTF-16 if the file is
#'   either, and otherwise Windows-1252. That can change only the letters in names and marks.
#' @param by Character vector: the columns that say which image or plot each row is from.
#' @return A `ppp`, or with `by`, a named `solist` of them.
#' @inherit as_pattern references
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Plot 7", "", "Tag;Easting;Northing", "1;2,5;8,25", "2;7,75;3,5", "3;4;1,5"), file)
#' read_pattern(file, window = c(0, 10, 0, 10))
#' unlink(file)
#' @export
read_pattern <- function(file, x = NULL, y = NULL, window = NULL, ..., time = NULL, marks = NULL,
                         sheet = NULL, decimal = NULL, date_format = NULL, encoding = NULL,
                         by = NULL) {
  check_arguments(...)
  file <- check_string(if (!missing(file)) file, "file")
  if (!file.exists(file) || dir.exists(file) || file.access(file, 4) != 0) {
    abort("There is no file ", describe(file), " that can be read.")
  }
  # A full path cannot be taken for an address or for text.
  file <- normalizePath(file)
  sheet <- if (is_workbook(file)) {
    check_unused(list(encoding = encoding), "on a workbook")
    read_workbook(file, sheet, x, y)
  } else {
    check_unused(list(sheet = sheet), "on a text file")
    read_text(file, encoding, x, y)
  }
  table <- cut_table(sheet, x, y)
  coordinates <- parse_numbers(
    table$cells[, table$indices, drop = FALSE], table$rows, decimal, sheet$separator
  )
  columns <- stats::setNames(as.data.frame(table$cells), table$names)
  marks <- table_marks(columns, time, marks, function(cells, is_wanted) {
    read_times(cells, table$rows, date_format, decimal, sheet$separator, is_wanted)
  })
  if (!is.null(by)) {
    text <- plain_numbers(c(table$cells[, table$indices]))
    is_mark <- function(mark) isTRUE(all.equal(numbers_with(text, mark), c(coordinates)))
    decimal <- decimal %||% Filter(is_mark, c(".", ","))
    return(patterns_by(coordinates, marks, columns, table$rows, by, window, decimal))
  }
  new_pattern(coordinates[, 1], coordinates[, 2], marks, window)
}

#' The row of the header, 0 for a table of numbers without one, or `NA`
#' @param cells Character matrix.
#' @param x,y As in [read_pattern()], unchecked.
#' @noRd
header_row <- function(cells, x, y) {
  top <- cells[seq_len(min(nrow(cells), 200)), , drop = FALSE]
  is_header <- function(names) {
    if (is.character(x) && is.character(y)) {
      length(matching_columns(x[1], names)) * length(matching_columns(y[1], names)) > 0
    } else {
      length(usual_pairs(names)) > 0 || has_degrees(names)
    }
  }
  numbers <- rowSums(matrix(looks_numeric(top), nrow(top)))
  rows <- Filter(
    function(row) is_header(top[row, ]),
    which(rowSums(top != "") >= 2 & numbers < rowSums(top != "") - 1)
  )
  # A title may mention x and y too, so the header is the last such row above the first numbers.
  rows <- rows[rows < c(which(numbers >= 2 & seq_along(numbers) > c(rows, Inf)[1]), Inf)[1]]
  if (length(rows) > 0) {
    return(max(rows))
  }
  is_bare <- all(numbers == rowSums(top != "")) && all(numbers %in% c(0, 2)) && any(numbers > 0)
  if (is_bare || (is.numeric(x) && any(numbers >= 2))) which(numbers >= 2)[1] - 1 else NA
}

#' The rows of a sheet that stand for points
#' @param sheet List of a character matrix of `cells`, and the `separator`.
#' @param x,y As in [read_pattern()], unchecked.
#' @return A list of those `cells`, their `rows` in the file, the columns' `names`, and the
#'   coordinates' `indices`.
#' @noRd
cut_table <- function(sheet, x, y) {
  cells <- sheet$cells
  header <- header_row(cells, x, y)
  filled <- which(rowSums(cells != "") > 0)
  if (is.na(header)) {
    coordinate_columns(cells[filled[1], ], x, y)
    refuse_columns(cells[filled[1], ], "The table")
  }
  names <- if (header > 0) cells[header, ] else character(ncol(cells))
  rows <- filled[filled > header]
  is_remark <- startsWith(cells[rows, 1], "#") &
    rowSums(matrix(looks_numeric(cells[rows, ]), length(rows))) < 2
  rows <- rows[!is_remark & colSums(t(cells[rows, , drop = FALSE]) != names) > 0]
  if (length(rows) == 0) {
    abort("The file has a header, but no rows below it.")
  }
  cells <- cells[rows, , drop = FALSE]
  names <- aligned_names(names, cells, rows, sheet$separator)
  indices <- coordinate_columns(names, x, y) %||% which(colSums(cells != "") > 0)
  if (length(indices) != 2) {
    refuse_columns(names, "The table")
  }
  # A spreadsheet's row of totals is no point, and is counted among those without coordinates.
  is_total <- grepl("^(grand )?(totals?|sum|mean|average):?$", cells[, 1], ignore.case = TRUE)
  cells[is_total, indices] <- ""
  list(cells = cells, rows = rows, names = names, indices = indices)
}

#' The header's names over the columns that they belong to
#' @param names Character vector.
#' @param cells Character matrix of the rows below.
#' @param rows Their numbers in the file.
#' @param separator String, or `NULL` for a workbook.
#' @noRd
aligned_names <- function(names, cells, rows, separator) {
  count <- max(which(nzchar(names)), 0)
  if (is.null(separator) || count == 0) {
    return(names)
  }
  widths <- max.col(cells != "", "last")
  # R's write.table() gives the row names no name.
  if (separator != "," && all(widths == count + 1) &&
        identical(cells[, 1], as.character(seq_along(rows)))) {
    return(c("", names[-length(names)]))
  }
  odd <- which(widths > count | (separator == " " & widths < count))
  if (length(odd) > 0) {
    abort(
      "Row ", rows[odd[1]], " has ", counted(widths[odd[1]], "value"), " but the header has ",
      counted(count, "name"),
      ", so its columns are uncertain. ",
      if (separator == " ") "Write NA for a missing value, and quote text with spaces." else
        "Name every column, and quote any text or decimal comma that has the separator in it."
    )
  }
  names
}
