# Points and outlines from GIS files, and from the sf package.

#' How GDAL opens a file, or `NULL` if it is no GIS layer
#' @param file String: a full path.
#' @return A list of the `source` and its `driver`.
#' @noRd
layer_source <- function(file) {
  start <- readBin(file, "raw", 4096)
  starts_with <- function(bytes) identical(start[seq_along(bytes)], as.raw(bytes))
  if (starts_with(c(0, 0, 0x27, 0x0a)) || grepl("[.](dbf|prj|cpg)$", file, ignore.case = TRUE)) {
    list(source = sub("[.](shx|dbf|prj|cpg)$", ".shp", file), driver = "ESRI Shapefile")
  } else if (starts_with(charToRaw("SQLite format 3"))) {
    list(source = file, driver = "GPKG")
  } else if (length(grepRaw("^[^[:alnum:]]*[{][[:space:]]*\"", start[start != 0])) > 0) {
    list(source = file, driver = "GeoJSON")
  } else if (any(grepl("^[^/]*[.]shp$", zip_contents(file), ignore.case = TRUE))) {
    list(source = paste0("/vsizip/", file), driver = "ESRI Shapefile")
  }
}

#' The one layer of a file that has a kind of geometry
#' @param source List from `layer_source()`.
#' @param kind String: `"POINT"` or `"POLYGON"`.
#' @param layer As in [read_pattern()], unchecked.
#' @param advice String that says how to choose among layers.
#' @noRd
read_layer <- function(source, kind, layer, advice) {
  need_package("sf", "A GIS file")
  in_gdal <- function(code) {
    tryCatch(suppressWarnings(code), error = function(error) {
      abort(
        "The file cannot be read as ", source$driver,
        if (source$driver == "ESRI Shapefile") ", which needs its .shp, .shx and .dbf together", "."
      )
    })
  }
  utils::capture.output(names <- in_gdal(sf::st_layers(source$source)$name))
  names <- if (is.null(layer)) names else check_choice(layer, "layer", names)
  layers <- lapply(stats::setNames(nm = names), function(name) {
    in_gdal(sf::st_read(source$source, name, quiet = TRUE, drivers = source$driver))
  })
  is_kind <- function(shapes) endsWith(as.character(sf::st_geometry_type(shapes)), kind)
  layers <- Filter(function(shapes) inherits(shapes, "sf") && any(is_kind(shapes)), layers)
  if (length(layers) > 1) {
    abort("The layers ", enumerate(names(layers), "\""), " all have ", tolower(kind), "s. ", advice)
  }
  if (length(layers) == 0) {
    abort(
      "The file has no ", tolower(kind), "s.",
      if (kind == "POINT") {
        " Give an outline as `window`. For the centres of shapes, use `sf::st_centroid()`."
      }
    )
  }
  found <- layers[[1]]
  is_kept <- is_kind(found) | sf::st_is_empty(found)
  if (!all(is_kept)) {
    inform("Left out ", counted(sum(!is_kept), "shape"), " of other kinds.", cause = "dropped_rows")
  }
  without_false_degrees(found[is_kept, ])
}

#' A layer without a claim to be in degrees that its coordinates belie
#'
#' GeoJSON is in degrees unless it says otherwise, but imaging tools write pixels.
#' @param layer An `sf`.
#' @noRd
without_false_degrees <- function(layer) {
  is_beyond <- isTRUE(any(abs(sf::st_bbox(layer)) > c(360, 90, 360, 90)))
  is_undefined <- grepl("^Undefined", sf::st_crs(layer)$Name %||% "")
  if (is_undefined || is_beyond && isTRUE(sf::st_crs(layer)$IsGeographic)) {
    sf::st_crs(layer) <- NA
  }
  layer
}

#' The planar geometry of a layer
#' @param layer An `sf`, `sfc` or `sfg`.
#' @param kind String: `"POINT"` or `"POLYGON"`. A shape may have several.
#' @param name String: the argument's name.
#' @noRd
layer_geometry <- function(layer, kind, name) {
  need_package("sf", "A GIS layer")
  geometry <- sf::st_zm(sf::st_geometry(layer))
  if (length(geometry) == 0 || !all(endsWith(as.character(sf::st_geometry_type(geometry)), kind))) {
    abort("`", name, "` must be a layer of ", tolower(kind), "s.")
  }
  geometry
}

#' The table of a layer's points
#' @param layer An `sf` or `sfc`.
#' @inheritParams frame_table
#' @inheritParams layer_geometry
#' @noRd
points_table <- function(layer, options = NULL, name = "X") {
  check_unused(options[c("x", "y")], "on `sf` points")
  places <- lapply(layer_geometry(layer, "POINT", name), function(point) {
    if (length(point) == 0) c(NA, NA) else t(unclass(point))
  })
  rows <- rep(seq_along(places), lengths(places) / 2)
  columns <- if (inherits(layer, "sf")) lapply(sf::st_drop_geometry(layer), `[`, rows)
  system <- sf_system(layer)
  axes <- stats::setNames(split(as.double(unlist(places)), 1:2), c("", ""))
  list(
    columns = c(columns, axes), rows = rows, axes = length(columns) + 1:2, system = system,
    unit = system_unit(system)
  )
}
