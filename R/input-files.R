#' Read a pattern from a file
#'
#' Reads text tables, Excel workbooks and GIS layers as people and instruments save them. Where a
#' file could mean two things, it says which argument settles that.
#'
#' @details
#' The exports of ImageJ and Fiji, TrackMate, CellProfiler, QuPath, Imaris, Xenium, ThunderSTORM,
#' rapidSTORM, Elyra, Nanoimager, NumPy's `savetxt()` and R's `write.table()` need no argument but
#' their window. Nor do ForestGEO censuses that have coordinates in the plot. Columns are found, and
#' rows are left out, as by [as_pattern()].
#'
#' The encoding, the separator and the decimal mark are detected. Titles, empty rows, repeated
#' headers, notes below the table, and comments that start with `#`, `%` or `//` are passed over. A
#' comment that names each column is the header. A file of two columns of numbers needs no header.
#' The header must be in the first 200 rows. For any other layout, give `skip`, `x` and `y`.
#'
#' If a file starts with the limits of its plot, as those of Programita and `spatial::ppinit()` do,
#' they are the default window.
#'
#' A text file may be compressed by gzip, bzip2 or xz. Unpacked, it may have 100 bytes for each
#' point of the [limit][coppice-package] on points, which is 2 GB by default. A large file is read
#' many times more slowly if it has remarks among its points, or is padded with spaces.
#'
#' @section Marks and times:
#' A mark becomes numbers, dates or a factor, according to its cells. An empty cell or `NA` is a
#' missing value. Whole numbers could be amounts or codes, so their column's name decides: `dbh`
#' and `area` are amounts, and `species` and `plot` are codes. Under any other name, up to 30 values
#' that repeat are codes. `mark_types` overrides these rules. `split()` works on whole numbers of
#' either kind.
#'
#' Times may be numbers, or dates with or without a time of day. `03/04/2020` is ambiguous, unless
#' other rows show which number is the day. If such a column was not asked for, the pattern is read
#' without it, with a warning. A time of day without a zone is taken as UTC.
#'
#' @section GIS files:
#' Shapefiles, also in a zip archive, GeoPackage and GeoJSON are read through the sf package. Their
#' attributes keep their own types. A `window` in another reference system is transformed to that of
#' the points. GeoJSON is in degrees unless it names a system or its coordinates are too large.
#'
#' @section Several patterns:
#' With `by`, there is one pattern for each value of that column, in their order in the file.
#' `window` is then one for all, or a list. A list with names is matched by name and sets the order,
#' and a name that the file lacks gives an empty pattern. With no window, each is estimated. Without
#' `by`, a warning says if a column such as `ImageNumber` shows patterns on top of each other.
#'
#' Columns that have one value in each pattern, such as an animal or a treatment, are kept in the
#' attribute `design`. [pp_fit()] and [group_test()] find them there by name. Each pattern keeps its
#' values in any list and under any name, and when it is subset, moved, rescaled or given other
#' marks. An image with no points has such values only if it has a row, with blank coordinates.
#'
#' @param file A string giving the name of the file.
#' @inheritParams as_pattern
#' @param sheet,layer Strings naming a workbook's sheet and a GIS file's layer. A sheet may also be
#'   given by its number. The default is the only one that has points.
#' @param decimal A string giving the decimal mark, `"."` or `","`.
#' @param date_format A string giving the form of the dates, such as `"%d/%m/%Y"`. The codes are
#'   those of `readr::parse_datetime()`.
#' @param encoding A string naming the text's encoding, such as `"windows-1250"`. The default is
#'   UTF-8 or UTF-16 if the file is either, and otherwise Windows-1252. A wrong encoding can change
#'   only the letters in names and marks.
#' @param by A character vector naming the columns that say which image or plot each row is from.
#' @param skip A whole number giving how many rows to pass over at the top of the file.
#' @param mark_types A character vector of `"number"`, `"date"` and `"factor"`. It has one type for
#'   each of `marks`, or names some of them.
#' @return The result is a point pattern of class `ppp`. With `by`, it is a named list of patterns,
#'   of class `solist`.
#' @inherit as_pattern references
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Plot 7", "", "Tag;x (m);y (m);DBH", "1;2,5;8,25;31", "2;7,75;3,5;12,5"), file)
#' read_pattern(file, window = c(0, 10, 0, 10), marks = "DBH")
#' unlink(file)
#' @export
read_pattern <- function(file, x = NULL, y = NULL, window = NULL, ..., time = NULL, marks = NULL,
                         sheet = NULL, decimal = NULL, date_format = NULL, encoding = NULL,
                         by = NULL, skip = NULL, mark_types = NULL, layer = NULL) {
  check_arguments(...)
  file <- check_file(if (!missing(file)) file, "file")
  options <- list(
    x = x, y = y, sheet = sheet, decimal = decimal, date_format = date_format, encoding = encoding,
    skip = if (!is.null(skip)) check_count(skip, "skip", 0), mark_types = mark_types
  )
  source <- layer_source(file)
  if (!is.null(source)) {
    check_unused(options, "on a GIS file")
    points <- read_layer(source, "POINT", layer, "Choose one with `layer`.")
    return(sf_pattern(points, window, time, marks, by))
  }
  check_unused(list(layer = layer), "on a table")
  table <- read_table(file, c(options, list(time = time, marks = marks, by = by)))
  kept <- kept_columns(names(table$columns), time, marks)$marks
  values <- file_marks(table, time, marks, check_mark_types(mark_types, names(table$columns), kept))
  finish <- if (length(kept) > 0) with_splitting else identity
  if (!is.null(by)) {
    return(patterns_by(table, values, by, window %||% table$window, finish))
  }
  warn_of_overlay(table, kept)
  places <- table$coordinates
  finish(new_pattern(places[, 1], places[, 2], values, window %||% table$window, table$unit))
}

#' The full path of a file that can be read, which cannot be taken for an address or for text
#' @param file Any object.
#' @param name String: the argument's name.
#' @noRd
check_file <- function(file, name) {
  file <- check_string(file, name)
  if (!file.exists(file) || dir.exists(file) || file.access(file, 4) != 0) {
    abort("There is no file ", describe(file), " that can be read.")
  }
  normalizePath(file)
}

#' The points of a text file or a workbook
#' @param file String.
#' @param options Named list of the arguments of [read_pattern()].
#' @return A list of the two columns of `coordinates` and their `unit`, the named `columns`, their
#'   `rows` in the file, its `dialect`, and any `window` that it gives.
#' @noRd
read_table <- function(file, options) {
  if (is_workbook(file)) {
    check_unused(options["encoding"], "on a workbook")
    sheet <- read_workbook(file, options$sheet, options$x, options$y, options$skip)
    return(typed_table(cut_table(sheet, options$x, options$y), options))
  }
  check_unused(options["sheet"], "on a text file")
  need_package("readr", "A text file")
  bytes <- file_bytes(file)
  read_large(file, bytes, options) %||% read_cells(bytes, options)
}

#' The same for any text, cell by cell
#' @param bytes Raw vector.
#' @inheritParams read_table
#' @noRd
read_cells <- function(bytes, options) {
  sheet <- read_text(text_lines(bytes, options$encoding), options$x, options$y, options$skip)
  typed_table(cut_table(sheet, options$x, options$y), options)
}

#' @param table List from `cut_table()`.
#' @inheritParams read_table
#' @noRd
typed_table <- function(table, options) {
  coordinates <- parse_numbers(
    table$cells[, table$indices, drop = FALSE], table$rows, options$decimal, table$separator
  )
  dialect <- list(
    separator = table$separator, decimal = attr(coordinates, "decimal"),
    date_format = options$date_format
  )
  columns <- lapply(seq_along(table$names), function(index) table$cells[, index])
  list(
    coordinates = coordinates, unit = table$unit, columns = stats::setNames(columns, table$names),
    rows = table$rows, dialect = dialect, window = table$window
  )
}

#' The marks of a file's table
#' @param table List from `read_table()`.
#' @param time,marks As in [read_pattern()], unchecked.
#' @param types Result of `check_mark_types()`.
#' @noRd
file_marks <- function(table, time, marks, types) {
  table_marks(
    table$columns, time, marks,
    function(cells, is_wanted) read_times(cells, table$rows, table$dialect, is_wanted),
    function(cells, index) {
      read_marks(cells, table$rows, table$dialect, names(table$columns)[index], types[index])
    }
  )
}
