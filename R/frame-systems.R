#' Units and projections
#'
#' Every distance in coppice is measured on a plane, in the unit of the pattern. Windows,
#' covariates, intensities, known parents and the places of a prediction are all brought to the
#' pattern's unit and reference system before they are used.
#'
#' @section Units:
#' Spellings of one unit, such as "m" and "metres", are equal. Metric units from nanometres to
#' kilometres, inches, feet, yards and miles are converted, as are their multiples such as
#' "0.1 metres". Several patterns are converted to the smallest of their units. Other pairs, such
#' as pixels and microns, are refused. Anything without a unit is taken to have the pattern's.
#'
#' Only coordinates are converted. A covariate keeps its values, even if they are distances. An
#' intensity is read as points per unit of area in its own unit, and so is converted too.
#'
#' @section Longitude and latitude:
#' [read_pattern()] and [as_pattern()] project degrees through the sf package, to the system that
#' `crs` gives. The default is a local projection in metres, which a message names. It is azimuthal
#' and equidistant, and is centred on the whole degree that is nearest to the middle of the window.
#' Its origin is false, as UTM's is, so the coordinates are in the millions. A table's degrees are
#' taken to be WGS 84. If its columns have other names, such as `x` and `y`, say that they are
#' degrees with `crs = 4326`.
#'
#' The system is kept as `attr(X, "crs")`. To put a second file on the same plane, give that as its
#' `crs`, or give both files one window.
#'
#' @section Distorted systems:
#' Web Mercator (EPSG:3857) doubles distances at 60 degrees north. If the points' system is wrong
#' by over 3% in distance or area, and the local projection is better, they are moved to that. Over
#' a continent every plane is distorted, and a warning says by how much. Beyond 25% there is no
#' default projection. A `crs` that you give is kept, with the same warning. It is refused if it is
#' wrong by over 25% where the local projection is not.
#'
#' @section Windows and rasters:
#' Polygons and rasters that have a reference system are projected to that of the points. A raster
#' is then sampled on pixels of half its own size, each of which takes the nearest value. A window
#' without a system may be in the points' original coordinates, or in `crs`. If a table has no
#' system, it takes that of its window.
#'
#' A plain function, and `x` and `y` in a formula, see the projected coordinates. So does an image
#' or a table of places without a system, unless it is where the pattern is in degrees.
#' @examplesIf requireNamespace("sf", quietly = TRUE)
#' records <- data.frame(longitude = c(10.71, 10.74, 10.78), latitude = c(59.93, 59.91, 59.95))
#' as_pattern(records, window = c(10.7, 10.8, 59.9, 60))
#' as_pattern(records, window = c(10.7, 10.8, 59.9, 60), crs = 32632)
#' @name projections
NULL

# A reference system is kept as text, which can be saved and compared without sf.
wgs84 <- "EPSG:4326"

check_system <- function(crs, name) {
  need_package("sf", "A reference system")
  is_code <- is.atomic(crs) && length(crs) == 1 && !grepl("^(/|\\w+://)", crs)
  system <- if (is_code || inherits(crs, "crs")) {
    tryCatch(suppressWarnings(sf_system(crs)), error = function(error) NULL)
  }
  if (is.null(system)) {
    abort("`", name, "` must be a reference system that sf knows, not ", describe(crs), ".")
  }
  system
}

sf_system <- function(layer) if (!is.na(sf::st_crs(layer))) sf::st_crs(layer)$wkt

# A pattern's window keeps the system when spatstat builds a subset of the pattern.
system_of <- function(object) {
  attr(object, "crs") %||% if (inherits(object, c("ppp", "funxy"))) attr(Window(object), "crs")
}

with_system <- function(object, system) {
  if (inherits(object, "ppp")) {
    attr(object$window, "crs") <- system
  }
  `attr<-`(object, "crs", system)
}

is_degrees <- function(system) !is.null(system) && isTRUE(sf::st_crs(system)$IsGeographic)

is_same_system <- function(a, b) identical(a, b) || sf::st_crs(a) == sf::st_crs(b)

system_unit <- function(system) {
  unit <- if (!is.null(system) && !is_degrees(system)) sf::st_crs(system)$units_gdal
  if (isTRUE(unit != "unknown")) c(unit, sub("foots$", "feet", paste0(unit, "s")))
}

system_name <- function(system) {
  crs <- sf::st_crs(system)
  name <- if (crs$Name == "unknown") sub(" [+]x_0=.*", "", crs$proj4string) else crs$Name
  if (is_degrees(system)) "longitude and latitude" else describe(name)
}

#' Places in another system, with `NA` for those that it lacks
#' @param places Matrix with the columns x and y.
#' @param from,to Strings: reference systems.
#' @noRd
reprojected <- function(places, from, to) {
  is_known <- is.finite(rowSums(places)) & !identical(from, to)
  places[is_known, ] <- tryCatch(
    sf::sf_project(from, to, places[is_known, , drop = FALSE], TRUE, FALSE, FALSE),
    error = function(error) NA
  )
  replace(places, !is.finite(places), NA)
}

#' The places in a pattern's or a window's system, as it may have been rescaled from that one's unit
#' @inheritParams reprojected
#' @param unit `NULL`, or the unit that they have.
#' @param system String.
#' @noRd
in_system_unit <- function(places, unit, system) {
  places * unit_factor(unit, system_unit(system), "The reference system")
}

#' The greatest relative error of a system's distances or areas at some places, or 0 if it is no map
#' @param degrees Matrix of longitudes and latitudes.
#' @param system String.
#' @noRd
distortion <- function(degrees, system) {
  at <- function(step) reprojected(sweep(degrees, 2, step, `+`), wgs84, system) %*% c(1, 1i)
  # The metres in a degree east and north, on the WGS 84 ellipsoid.
  latitude <- degrees[, 2] * pi / 180
  flatness <- 1 - 0.00669438 * sin(latitude)^2
  metres <- 111319.49 * cbind(cos(latitude) / sqrt(flatness), 0.99330562 / flatness^1.5)
  steps <- in_system_unit(1e-5 * metres, "m", system)
  east <- (at(c(1e-5, 0)) - at(c(0, 0))) / steps[, 1]
  north <- (at(c(0, 1e-5)) - at(c(0, 0))) / steps[, 2]
  # These are the axes of Tissot's ellipse, whose product is its area.
  axes <- abs(cbind(Mod(east - 1i * north), Mod(east + 1i * north)) %*% cbind(1, c(1, -1))) / 2
  max(abs(cbind(axes, axes[, 1] * axes[, 2]) - 1), 0, na.rm = TRUE)
}

#' A system in which distances among some places are true
#' @inheritParams distortion
#' @param from String: the system that they came in.
#' @param wanted `NULL`, or the system that the user asked for.
#' @noRd
true_plane <- function(degrees, from, wanted) {
  system <- wanted %||% if (!is_degrees(from)) from
  error <- if (is.null(system)) Inf else distortion(degrees, system)
  fault <- function(advice) {
    share <- if (error > 10) "over 1000" else paste("up to", signif(100 * error, 2))
    paste0("In ", system_name(system), ", distances or areas here are wrong by ", share, advice)
  }
  local <- if (error > (if (is.null(wanted)) 0.03 else 0.25)) local_plane(degrees)
  if (!is.null(local) && distortion(degrees, local) < error / 2) {
    if (!is.null(wanted)) {
      abort(fault("%. Leave out `crs` for a local projection."), cause = "degrees")
    } else if (!is.null(system)) {
      inform(fault("%."), cause = "projection")
    }
    system <- local
    error <- distortion(degrees, local)
  }
  if (all(error > 0.25, is.null(wanted))) {
    advice <- "Choose part of it with `subset` or `window`, or choose a projection with `crs`."
    abort(fault("%. The region is too large for one plane. "), advice, cause = "degrees")
  } else if (error > 0.03) {
    warn(fault("%."), cause = "degrees")
  }
  system
}

#' The azimuthal equidistant projection about the whole degree nearest to some places' middle
#'
#' spatstat's images forget their system. So nearby files get one plane if they can, and otherwise
#' false origins that keep them apart, where two similar planes would be mixed in silence.
#' @inheritParams distortion
#' @noRd
local_plane <- function(degrees) {
  if (nrow(degrees) == 0) {
    abort("No row has both a longitude and a latitude.")
  }
  east <- Arg(sum(exp(1i * pi * degrees[, 1] / 180))) * 180 / pi
  centre <- round(c(east, mean(range(degrees[, 2]))))
  terms <- paste0(c("+lon_0=", "+lat_0=", "+x_0=", "+y_0="), c(centre, 1e6 * (centre %% 10 + 1)))
  sf_system(paste("+proj=aeqd +datum=WGS84 +units=m", paste(terms, collapse = " ")))
}
