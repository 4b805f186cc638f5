# The one place where a window, a covariate or a pattern is made to agree with a pattern's frame:
# its unit and its reference system. The help is in R/frame-systems.R.

#' A spatial object in the frame of a pattern
#' @param object An `owin`, `im`, `ppp`, `tess` or `funxy`. Other kinds come back unchanged.
#' @param X A `ppp` or an `owin`.
#' @param what String that names the object at the start of a sentence.
#' @param signal Function that reports a change of unit: `inform` or `warn`.
#' @noRd
in_frame_of <- function(object, X, what, signal = inform) {
  if (!inherits(object, c("owin", "im", "ppp", "tess", "funxy"))) {
    return(object)
  }
  to <- system_of(X)
  from <- system_of(object) %||% if (!is.null(to)) unstated_system(object, X, what)
  object <- with_system(object, from)
  unit <- unit_of(object)
  if (is_degrees(from) && is.null(to)) {
    return(without_assumed_degrees(object, X, what))
  }
  if (!is_same_system(from %||% to, to %||% from)) {
    size <- in_system_unit(1, unit, from)
    new_size <- in_system_unit(1, unitname(X), to)
    forth <- function(places) reprojected(places * size, from, to) / new_size
    back <- function(places) reprojected(places * new_size, to, from) / size
    return(with_system(moved(object, forth, back, X, what), to))
  }
  factor <- unit_factor(unit, unitname(X), what)
  if (factor == 1) {
    return(object)
  }
  names <- c(as.character(unit), as.character(unitname(X)))
  signal(what, " is in ", names[1], ", so it is converted to ", names[2], ".", cause = "units")
  converted <- if (is.function(object)) {
    moved(object, NULL, function(places) places / factor, X, what)
  } else {
    spatstat.geom::`unitname<-`(spatstat.geom::scalardilate(object, factor), unitname(X))
  }
  with_system(converted, from)
}

#' The system of an object that has none: WGS 84 if it is where a pattern is in degrees, or `NULL`
#' @inheritParams in_frame_of
#' @noRd
unstated_system <- function(object, X, what) {
  frame <- frame_corners(spatstat.geom::as.rectangle(object))
  meets <- function(corners) {
    ends <- apply(corners, 2, range)
    isTRUE(all(ends[1, ] <= frame[4, ], ends[2, ] >= frame[1, ]))
  }
  corners <- frame_corners(spatstat.geom::as.owin(X))
  if (meets(corners / unit_factor(unit_of(object), unitname(X), what))) {
    return(NULL)
  }
  if (meets(reprojected(in_system_unit(corners, unitname(X), system_of(X)), system_of(X), wgs84))) {
    return(if (!is_unit(unit_of(object))) wgs84)
  }
  if (inherits(object, c("im", "funxy"))) {
    abort(
      what, " is not where the points are. If it was made from another pattern, put that on their ",
      "plane by reading it with `crs = attr(X, \"crs\")`."
    )
  }
}

#' An object whose coordinates are changed
#' @inheritParams in_frame_of
#' @param forth,back Functions of a matrix of places: into the pattern's frame, and out of it.
#' @noRd
moved <- function(object, forth, back, X, what) {
  if (is.function(object)) {
    at <- function(x, y) {
      places <- back(cbind(x, y))
      function_values(object, places[, 1], places[, 2], "a function")
    }
    return(spatstat.geom::funxy(at, spatstat.geom::as.owin(X)))
  }
  if (inherits(object, "im")) {
    return(resampled(object, back, X, what))
  }
  window <- spatstat.geom::as.owin(object)
  # A point on the edge of a box in degrees stays inside the chords of the curve that it becomes.
  if (window$type == "rectangle" && is_degrees(system_of(object))) {
    margins <- 1e-4 * frame_sides(window)
    window <- spatstat.geom::grow.rectangle(window, margins[1], margins[2])
  }
  rings <- lapply(spatstat.geom::as.polygonal(window)$bdry, function(ring) {
    corners <- complex(real = ring$x, imaginary = ring$y)
    sides <- c(corners[-1], corners[1]) - corners
    counts <- ceiling(32 * Mod(sides) / max(frame_sides(window)))
    places <- rep(corners, counts) + rep(sides / counts, counts) * (sequence(counts) - 1)
    stats::setNames(as.list(as.data.frame(forth(cbind(Re(places), Im(places))))), c("x", "y"))
  })
  if (anyNA(unlist(rings))) {
    abort(what, " reaches beyond the points' reference system, ", system_name(system_of(X)), ".")
  }
  window <- spatstat.geom::owin(poly = rings, unitname = unitname(X), check = FALSE)
  if (!inherits(object, "ppp")) {
    return(window)
  }
  places <- forth(cbind(object$x, object$y))
  fields <- list(x = places[, 1], y = places[, 2], window = window)
  structure(replace(unclass(object), names(fields), fields), class = class(object))
}

#' An object without its claim to be in degrees, if the pattern has no system and fills it
#'
#' terra takes any small raster that names no system to be in degrees.
#' @inheritParams in_frame_of
#' @noRd
without_assumed_degrees <- function(object, X, what) {
  frames <- lapply(list(object, X), spatstat.geom::Frame)
  shared <- spatstat.geom::overlap.owin(frames[[1]], frames[[2]])
  is_stated <- !is.na(sf::st_crs(system_of(object))$epsg)
  if (is_stated || shared < max(vapply(frames, spatstat.geom::area, 0)) / 3) {
    abort(
      what, " is in longitude and latitude, but the points have no reference system. Give theirs ",
      "as `crs` in `read_pattern()` or `as_pattern()`. If it is in their own coordinates, clear ",
      "its system, as with `terra::crs(raster) <- \"\"`.",
      cause = "degrees"
    )
  }
  with_system(object, NULL)
}

unit_of <- function(object) {
  object <- if (inherits(object, "funxy")) Window(object) else object
  if (!is.function(object)) unitname(object)
}

#' Refuse covariates in a distorted system, or in several, if the pattern has none to follow
#' @param covariates Named list.
#' @param X A `ppp`.
#' @noRd
check_shared_system <- function(covariates, X) {
  systems <- if (is.null(system_of(X))) Filter(Negate(is.null), lapply(covariates, system_of))
  advice <- "Give the points' system as `crs` in `read_pattern()` or `as_pattern()`."
  for (name in names(systems)) {
    stated <- paste0("The covariate `", name, "` is in ", system_name(systems[[name]]))
    if (!is_same_system(systems[[1]], systems[[name]])) {
      first <- paste0("`", names(systems)[1], "` is in ", system_name(systems[[1]]))
      abort(stated, ", but ", first, ". ", advice)
    }
    corners <- in_system_unit(frame_corners(X$window), unitname(X), systems[[name]])
    if (distortion(reprojected(corners, systems[[name]], wgs84), systems[[name]]) > 0.1) {
      abort(stated, ", in which distances here are distorted. ", advice, cause = "degrees")
    }
  }
}
