# Points and windows from the sf package.

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(purpose, " needs the package ", package, ". Install it.", cause = "package")
  }
}

#' The projected geometry of a layer
#' @param layer An `sf`, `sfc` or `sfg`.
#' @param types Character vector: the kinds of geometry allowed.
#' @param name String: the argument's name.
#' @noRd
projected_geometry <- function(layer, types, name) {
  need_package("sf", "A GIS layer")
  geometry <- sf::st_zm(sf::st_geometry(layer))
  if (length(geometry) == 0 || !all(sf::st_geometry_type(geometry) %in% types)) {
    abort("`", name, "` must be a layer of ", tolower(types[1]), "s.")
  }
  if (isTRUE(sf::st_is_longlat(geometry))) {
    refuse_degrees(paste0("The ", tolower(types[1]), "s of `", name, "` are"))
  }
  geometry
}

sf_unit <- function(geometry) {
  unit <- if (!is.na(sf::st_crs(geometry))) sf::st_crs(geometry)$units_gdal
  if (is.character(unit) && !is.na(unit)) {
    c(unit, if (endsWith(unit, "foot")) sub("foot$", "feet", unit) else paste0(unit, "s"))
  }
}

#' @param X An `sf` or `sfc`.
#' @param window,time,marks,by As in [read_pattern()], unchecked.
#' @noRd
sf_pattern <- function(X, window, time, marks, by = NULL) {
  points <- projected_geometry(X, c("POINT", "MULTIPOINT"), "X")
  locations <- lapply(points, function(point) {
    if (length(point) == 0) c(NA, NA) else t(unclass(point))
  })
  rows <- rep(seq_along(points), lengths(locations) / 2)
  table <- if (inherits(X, "sf")) sf::st_drop_geometry(X)[rows, , drop = FALSE] else data.frame()
  marks <- table_marks(as.data.frame(table), time, marks)
  places <- t(matrix(as.double(unlist(locations)), 2))
  if (is.null(by)) {
    X <- new_pattern(places[, 1], places[, 2], marks, in_system_of(window, points), sf_unit(points))
    return(structure(X, crs = sf_system(points)))
  }
  columns <- lapply(table, function(values) replace(as.character(values), is.na(values), ""))
  table <- list(
    coordinates = places, columns = columns, rows = rows, unit = sf_unit(points),
    dialect = list(decimal = ".")
  )
  own <- if (is_plain_list(window)) lapply(window, in_system_of, points) else window
  finish <- function(X) structure(X, crs = sf_system(points))
  patterns_by(table, marks, by, in_system_of(own, points), finish)
}

#' A window in the reference system of some points, if both have one
#' @param window As in [as_pattern()], unchecked.
#' @param points An `sfc`.
#' @noRd
in_system_of <- function(window, points) {
  window <- if (is.character(window)) read_outline(window) else window
  is_mapped <- inherits(window, c("sf", "sfc")) && !is.na(sf::st_crs(window))
  system <- sf::st_crs(points)
  if (is_mapped && !is.na(system)) sf::st_transform(window, system) else window
}

#' A layer's reference system as a string, or `NULL` if it has none
#' @param layer An `sf`, `sfc` or `stars`.
#' @noRd
sf_system <- function(layer) {
  if (!is.na(sf::st_crs(layer))) sf::st_crs(layer)$wkt
}

#' The union of a layer's polygons
#' @param layer An `sf`, `sfc` or `sfg`.
#' @param name String: the argument's name.
#' @noRd
sf_window <- function(layer, name = "window") {
  geometry <- projected_geometry(layer, c("POLYGON", "MULTIPOLYGON"), name)
  if (!isTRUE(all(sf::st_is_valid(geometry))) || all(sf::st_is_empty(geometry))) {
    abort("The polygons of `", name, "` are empty or cross themselves. Try `sf::st_make_valid()`.")
  }
  polygons <- sf::st_cast(sf::st_union(geometry), "MULTIPOLYGON")[[1]]
  rings <- do.call(
    c, lapply(polygons, function(polygon) Map(wound_ring, polygon, seq_along(polygon) == 1))
  )
  window <- spatstat.geom::owin(poly = rings, unitname = sf_unit(geometry), check = FALSE)
  spatstat.geom::rescue.rectangle(window)
}

#' A ring as spatstat wants it: open, and clockwise only if it is a hole
#' @param ring Matrix of vertices, whose last repeats the first.
#' @param is_outer `TRUE` or `FALSE`.
#' @noRd
wound_ring <- function(ring, is_outer) {
  x <- ring[, 1] - ring[1, 1]
  y <- ring[, 2] - ring[1, 2]
  order <- seq_len(nrow(ring) - 1)
  if ((sum(x[order] * y[order + 1] - x[order + 1] * y[order]) > 0) != is_outer) {
    order <- rev(order)
  }
  list(x = unname(ring[order, 1]), y = unname(ring[order, 2]))
}
