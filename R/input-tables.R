# A file, a data frame and a GIS layer each become a table, and a table becomes patterns. It is a
# list of named `columns`, the `rows` that they had in their source, the coordinates' `axes` among
# the columns, and any `unit`, reference `system` and `window` that the source gives. Its `dialect`
# says how text is read: by a `separator`, `decimal` marks, a `date_format` and a `tz`. A file's
# also has the decimal mark of the columns that were `typed` as they were read.

#' Points from tables and GIS layers
#'
#' Every function that takes a pattern takes these forms too, with a `window` argument. Call
#' `as_pattern()` yourself to name the columns, to choose rows, or to convert once.
#'
#' @details
#' Columns are found by their usual names, in any letter case: `x` and `y`, `easting` and
#' `northing`, `gx` and `gy`, `Centroid X` and `Centroid Y`, `longitude` and `latitude`, and the
#' like. A table that has only boxes, as in `XMin` to `YMax`, gives their centres. A unit at the end
#' of the names, as in `x [nm]` or `x_um`, becomes the pattern's unit. A table of just two columns
#' needs no names. If two pairs of columns could be the coordinates, the message names both.
#'
#' Rows with a missing coordinate, or outside the window, are left out and counted in a warning.
#' With no window, so are rows far from the others at a placeholder such as (0, 0) or -9999. A
#' warning also says if a column such as `status` shows dead stems among the living. `subset` then
#' chooses the rows.
#'
#' With no window, one is estimated, with a message: the convex hull, enlarged as by Ripley and
#' Rasson (1977). Give the real outline if you have it, as a hull can mislead in both directions. It
#' leaves out the empty edges of a plot, which makes clustering look weaker. It takes in any holes,
#' such as the air spaces of a lung, which makes the points look clustered.
#'
#' `window = "occupied"` follows the points instead, and leaves out every gap that is too wide to be
#' chance. Use it only if the gaps are holes, where no point could be. If they are the space between
#' clusters, it removes the clustering. For a `ppp`, it cuts the gaps out of its own window.
#'
#' @section Cells:
#' A `SingleCellExperiment` is read as the table of its `colData()`, and a `SpatialExperiment` with
#' its `spatialCoords()` too. Name the image as `by`, and the cell type as `marks`.
#'
#' Marks that hold only 0 and 1, or `TRUE` and `FALSE`, can serve as [types]. One such marker gives
#' the types `"0"` and `"1"`. Several give a type for each combination, such as `"cd8+"`,
#' `"cd8+ cd14+"` and `"none"`.
#'
#' @section Times:
#' Times may be numbers, or dates with or without a time of day. A column of dates is joined to its
#' column of times of day, and `year`, `month` and `day` are joined too. A month such as `2021-05`
#' is read as its first day. `03/04/2020` is ambiguous, unless other rows show which number is the
#' day. If such a column was not asked for, the pattern is read without it, with a warning.
#'
#' @section Several patterns:
#' With `by`, there is one pattern for each value of that column, in their order in the table.
#' `window` is then one for all, or a list. A list with names is matched by name and sets the order,
#' and a name that the table lacks gives an empty pattern. With no window, each is estimated.
#' Without `by`, a warning says if a column such as `image`, `fov` or `frame` shows patterns on top
#' of each other.
#'
#' Columns that have one value in each pattern, such as an animal or a treatment, are kept in the
#' attribute `design`. [pp_fit()] and [group_test()] find them there by name. Each pattern keeps its
#' values in any list and under any name, and when it is subset, moved, rescaled or given other
#' marks. An image with no points has such values only if it has a row, with blank coordinates.
#'
#' A condition in `subset` on such columns chooses whole patterns. Any other condition chooses
#' points, and may leave a pattern empty. Join the two kinds with `&`.
#'
#' @section Images:
#' coppice and spatstat draw y upwards, and measure angles anticlockwise from the x axis. Imaging
#' programs count y downwards from the top row. Their points are therefore drawn upside down, and a
#' fitted angle turns clockwise in the image. Distances and p-values do not depend on this. With
#' `flip = TRUE`, plots and angles match the image.
#'
#' @param X The points. They may be a `ppp`, a data frame, a matrix or a list of coordinates,
#'   `sf` points, a `SpatialExperiment` or a `SingleCellExperiment`.
#' @param window The region that was searched for points. It may be an `owin`, the four numbers
#'   `c(xmin, xmax, ymin, ymax)`, `sf` polygons, or a table of vertices. An image, a
#'   raster or a table on a grid gives its pixels that have a value, or those that are not zero
#'   if it has only two values. A string names a file of polygons, a GeoTIFF or a table, or is
#'   `"occupied"`.
#' @param ... This must be empty.
#' @param x,y Strings or whole numbers giving the columns of the coordinates. Two columns for each
#'   give the centres of boxes.
#' @param time A vector of names or numbers of the columns that give the times of [space-time]
#'   events, which become the marks. Without `marks`, the default is any columns with the usual
#'   names, such as `date` and `time`. `FALSE` takes none.
#' @param marks A character vector naming other columns to keep with the points, such as the
#'   species. Several columns, or one with `time`, make a data frame of marks.
#' @param subset A logical expression in the columns that chooses rows, such as
#'   `status == "A" & dbh >= 10`. Rows in which it is `NA` are left out. Write a date as
#'   `"2021-06-01"`, which is midnight in the times' zone.
#' @param by A character vector naming the columns that say which image or plot each row is from.
#' @param crs A reference system, as a number or a string that `sf::st_crs()` takes. Longitudes and
#'   latitudes, and layers that have another system, are projected to it. Other coordinates are
#'   taken to be in it. See [units and projections][projections].
#' @param tz A string naming the time zone of times of day, such as `"Europe/Paris"`. The default is
#'   UTC.
#' @param flip `TRUE` to turn the points and the window upside down, within the window's frame. If
#'   no window is given, y changes its sign.
#' @return The result is a point pattern of class `ppp`. With `by`, it is a named list of patterns,
#'   of class `solist`.
#' @references Ripley, B. D. and Rasson, J.-P. (1977) Finding the edge of a Poisson forest. *Journal
#'   of Applied Probability* 14, 483-491.
#' @seealso [read_pattern()] for files.
#' @examples
#' stems <- data.frame(
#'   Easting = c(2, 7, 4, 9), Northing = c(1, 3, 8, 6), species = c("ash", "oak"),
#'   status = c("alive", "alive", "dead", "alive")
#' )
#' as_pattern(stems, c(0, 10, 0, 10), marks = "species", subset = status == "alive")
#' @export
as_pattern <- function(X, window = NULL, ..., x = NULL, y = NULL, time = NULL, marks = NULL,
                       subset = NULL, by = NULL, crs = NULL, tz = NULL, flip = FALSE) {
  check_arguments(...)
  if (missing(X) || !is_pattern_like(X)) {
    abort(
      "`X` must be a point pattern: a `ppp`, a data frame or matrix of coordinates, or `sf` points."
    )
  }
  options <- table_options(environment(), rlang::enquo(subset))
  if (!inherits(X, "ppp")) {
    to_table <- if (inherits(X, c("sf", "sfc"))) points_table else frame_table
    return(table_patterns(to_table(X, options), options))
  }
  check_unused(options[c("x", "y", "time", "marks", "subset", "by", "tz")], "on a `ppp`")
  if (is_occupied(window)) {
    return(in_occupied_windows(as_pattern(X, crs = crs, flip = flip)))
  }
  options$window <- window %||% X$window
  table <- list(marks = X$marks, unit = unitname(X), system = system_of(X))
  is_changed <- any(!is.null(window), !is.null(crs), flip)
  if (is_changed) table_patterns(c(table, frame_table(cbind(X$x, X$y))), options) else X
}

is_pattern_like <- function(X) {
  is_pair <- is.list(X) && !is.object(X) && all(c("x", "y") %in% names(X)) &&
    all(vapply(X, is.atomic, NA)) && length(unique(lengths(X))) == 1
  inherits(X, c("ppp", "data.frame", "matrix", "sfc", "SingleCellExperiment")) || is_pair
}

#' The arguments of [as_pattern()] or [read_pattern()] as a list, with the simple ones checked
#' @param frame Environment of the call.
#' @param subset A quosure, which knows where it was written even if `lapply()` passed it on.
#' @noRd
table_options <- function(frame, subset) {
  options <- mget(setdiff(ls(frame), c("X", "file", "subset")), frame)
  checks <- list(
    flip = check_flag, encoding = check_string, date_format = check_string, crs = check_system,
    skip = function(...) check_count(..., 0), tz = check_zone,
    decimal = function(...) check_choice(..., c(".", ","))
  )
  for (name in intersect(names(checks), c("flip", names(Filter(Negate(is.null), options))))) {
    options[[name]] <- checks[[name]](options[[name]], name)
  }
  c(options, list(subset = rlang::quo_get_expr(subset), home = rlang::quo_get_env(subset)))
}

#' The table of a data frame, a matrix, a list or an experiment
#' @param X Such an object.
#' @param options List from `table_options()`.
#' @noRd
frame_table <- function(X, options = NULL) {
  columns <- if (inherits(X, "SingleCellExperiment")) cell_columns(X) else as.list(as.data.frame(X))
  axes <- if (is.null(c(options$x, options$y))) attr(columns, "axes")
  axes <- axes %||% coordinate_columns(names(columns), options$x, options$y) %||%
    if (length(columns) == 2) 1:2 else refuse_columns(names(columns))
  unit <- coordinate_unit(header_units(names(columns)[axes]))
  list(columns = columns, rows = seq_len(NROW(columns[[1]])), axes = axes, unit = unit)
}

#' The columns that describe the cells of a Bioconductor experiment
#' @param X A `SingleCellExperiment`, which a `SpatialExperiment` is too.
#' @return A named list. Any spatial coordinates come first, and its attribute `axes` says so.
#' @noRd
cell_columns <- function(X) {
  columns <- Filter(is.atomic, as.list(SummarizedExperiment::colData(X)))
  places <- SingleCellExperiment::int_colData(X)[["spatialCoords"]]
  if (NCOL(places) < 2) {
    return(columns)
  }
  places <- stats::setNames(list(places[, 1], places[, 2]), colnames(places)[1:2] %||% c("x", "y"))
  structure(c(lapply(places, unname), columns[!names(columns) %in% names(places)]), axes = 1:2)
}

is_file <- function(table) !is.null(table$dialect$typed)

#' A table's pattern, or its patterns
#' @inheritParams without_remarks
#' @inheritParams frame_table
#' @noRd
table_patterns <- function(table, options) {
  if (is_occupied(options$window)) {
    in_occupied_windows(placed_patterns(table, replace(options, "window", list(NULL))))
  } else {
    placed_patterns(table, options)
  }
}

#' The same, in windows that are given or are hulls
#' @inheritParams table_patterns
#' @noRd
placed_patterns <- function(table, options) {
  table$dialect[c("date_format", "tz")] <- list(options$date_format, options$tz)
  window <- options$window %||% table[["window"]]
  table <- with_places(chosen_rows(with_keys(table, options$by), options))
  table <- if (is.null(window)) without_placeholders(table) else table
  marks <- table[["marks"]] %||% table_marks(table, options)
  warn_of_mixture(table, options)
  is_list <- is_plain_list(window) && !is_pattern_like(window) && !is.null(options$by)
  windows <- if (is_list) window else list(window)[!is.null(window)]
  table <- on_plane(table, lapply(windows, read_window), options$crs)
  windows <- if (is_list) table$windows else table$windows[1][[1]]
  finish <- function(X) {
    top <- if (is.null(window)) 0 else sum(X$window$yrange)
    X <- if (options$flip) spatstat.geom::affine(X, diag(c(1, -1)), c(0, top)) else X
    X <- with_system(X, table[["system"]])
    if (is_file(table) && length(options$marks) > 0) with_splitting(X) else X
  }
  if (is.null(options$by)) {
    return(finish(new_pattern(table$x, table$y, marks, windows, table$unit)))
  }
  patterns <- lapply(patterns_by(table, marks, windows), finish)
  with_design(as_solist(patterns, names(patterns)), design_table(table, names(patterns)))
}

#' A table with the `x` and `y` of its rows, and the decimal marks that they show
#' @inheritParams without_remarks
#' @noRd
with_places <- function(table) {
  axes <- table$columns[table$axes]
  is_numeric <- vapply(axes, function(cells) is.numeric(cells) && is.null(dim(cells)), NA)
  if (is_file(table) && !all(is_numeric)) {
    cells <- cells_at(axes)
    cells[, is_numeric] <- chartr(".", table$dialect$typed, cells[, is_numeric])
    numbers <- parse_numbers(cells, table$rows, table$dialect$decimal, table$dialect$separator)
    table$dialect$decimal <- attr(numbers, "decimal")
    axes <- asplit(numbers, 2)
  } else if (!all(is_numeric)) {
    abort(
      "The column ", describe(names(axes)[!is_numeric][1]), " must hold numbers, not ",
      describe(axes[!is_numeric][[1]]), ". `read_pattern()` reads numbers with decimal commas."
    )
  } else if (is_file(table) && is.double(axes[[1]])) {
    table$dialect$decimal <- table$dialect$typed
  }
  middle <- function(ends) as.double(Reduce(function(a, b) (a + b) / 2, ends))
  c(table, list(x = middle(axes[c(TRUE, FALSE)]), y = middle(axes[c(FALSE, TRUE)])))
}

#' A table without some rows
#' @inheritParams without_remarks
#' @param rows Numeric vector: their places in it.
#' @noRd
without_rows <- function(table, rows) {
  if (length(rows) > 0) {
    fields <- intersect(c("rows", "widths", "key", "x", "y"), names(table))
    table[fields] <- lapply(table[fields], `[`, -rows)
    table$columns <- lapply(table$columns, `[`, -rows)
  }
  table
}
