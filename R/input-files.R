#' Read a pattern from a file
#'
#' Reads text tables, Excel workbooks and GIS layers as people and instruments save them. Where a
#' file could mean two things, it says which argument settles that.
#'
#' @details
#' The exports of ImageJ and Fiji, TrackMate, CellProfiler, QuPath, HALO, inForm, Imaris, napari,
#' scikit-image, Xenium, MERSCOPE, CosMx, ThunderSTORM, rapidSTORM, Elyra and Nanoimager need no
#' argument but their window. Nor do ForestGEO censuses that have coordinates in the plot, or tables
#' in [longitude and latitude][projections]. Columns are found, and rows are left out, as by
#' [as_pattern()].
#'
#' The encoding, the separator and the decimal mark are detected. Titles, empty rows, repeated
#' headers, rows of units or types, totals, notes below the table, and comments that start with `#`,
#' `%` or `//` are passed over. A comment that names each column is the header. A file of two
#' columns of numbers needs no header. The header must be in the first 200 rows. For any other
#' layout, give `skip`, `x` and `y`.
#'
#' If a file starts with the limits of its plot, as those of Programita and `spatial::ppinit()` do,
#' they are the default window.
#'
#' A file may be alone in a zip archive, and text may be compressed by gzip, bzip2 or xz. Unpacked,
#' it may have 100 bytes for each point of the [limit][coppice-package] on points, which is 2 GB by
#' default. A large file is read several times more slowly if it has remarks or a footer.
#'
#' @section Marks:
#' A mark becomes numbers, dates or a factor, according to its cells. An empty cell or `NA` is a
#' missing value, and `12 %` is 12. Whole numbers could be amounts or codes, so their column's name
#' decides: `dbh` and `area` are amounts, and `species` and `plot` are codes. Under any other name,
#' up to 30 values that repeat are codes. `mark_types` overrides these rules. `split()` works on
#' whole numbers of either kind, and `subset` sees both as numbers.
#'
#' @section GIS files:
#' Shapefiles, also in a zip archive, GeoPackage and GeoJSON are read through the sf package. Their
#' attributes keep their own types. GeoJSON is in degrees unless it names a system or its
#' coordinates are too large.
#'
#' @inheritSection as_pattern Times
#' @inheritSection as_pattern Several patterns
#' @inheritSection as_pattern Images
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
#' @param skip A whole number giving how many rows to pass over at the top of the file.
#' @param mark_types A character vector of `"number"`, `"date"` and `"factor"`. It has one type for
#'   each of `marks`, or names some of them.
#' @inherit as_pattern return references
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Plot 7", "", "Tag;x (m);y (m);DBH", "1;2,5;8,25;31", "2;7,75;3,5;12,5"), file)
#' read_pattern(file, window = c(0, 10, 0, 10), marks = "DBH")
#' read_pattern(file, window = c(0, 10, 0, 10), subset = DBH > 20)
#' unlink(file)
#' @export
read_pattern <- function(file, x = NULL, y = NULL, window = NULL, ..., time = NULL, marks = NULL,
                         subset = NULL, by = NULL, crs = NULL, tz = NULL, flip = FALSE,
                         sheet = NULL, layer = NULL, skip = NULL, decimal = NULL,
                         date_format = NULL, encoding = NULL, mark_types = NULL) {
  check_arguments(...)
  options <- table_options(environment(), rlang::enquo(subset))
  table_patterns(file_table(check_file(if (!missing(file)) file, "file"), options), options)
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

#' A file's table, as `R/input-tables.R` describes it
#' @inheritParams workbook_sheet
#' @noRd
file_table <- function(file, options) {
  source <- layer_source(file)
  if (!is.null(source)) {
    unused <- c("x", "y", "sheet", "decimal", "encoding", "skip", "mark_types")
    check_unused(options[unused], "on a GIS file")
    return(points_table(read_layer(source, "POINT", options$layer, "Choose one with `layer`.")))
  }
  contents <- zip_contents(file)
  if (any(grepl("^xl/", contents), identical(readBin(file, "raw", 2), as.raw(c(0xd0, 0xcf))))) {
    check_unused(options[c("encoding", "layer")], "on a workbook")
    return(sheet_table(workbook_sheet(file, options), options))
  }
  if (is.null(contents)) {
    check_unused(options[c("sheet", "layer")], "on a text file")
    return(sheet_table(text_sheet(file, options), options))
  }
  folder <- tempfile()
  on.exit(unlink(folder, recursive = TRUE))
  unpacked <- if (length(contents) == 1) {
    tryCatch(utils::unzip(file, contents, exdir = folder, junkpaths = TRUE), warning = identity)
  }
  if (!is.character(unpacked) || !is.null(zip_contents(unpacked)) && !endsWith(unpacked, "xlsx")) {
    abort(
      "The archive must hold one table, with no password, but it has ",
      toString(quoted(contents), 200), ". Unpack the one that has the points, or save it as CSV."
    )
  }
  file_table(unpacked, options)
}
