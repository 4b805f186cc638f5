# The plane that a table's points are put on. The help is in R/frame-systems.R.

#' A table and its windows on one plane, in one unit
#' @param table Result of `with_places()`, or a list of just a `system`.
#' @param windows List of any number of `owin`.
#' @param crs `NULL`, or a string from `check_system()`.
#' @return The table, with the `windows`.
#' @noRd
on_plane <- function(table, windows, crs = NULL) {
  table$system <- table[["system"]] %||% table_system(table, windows[1][[1]], crs)
  table$windows <- windows
  if (is.null(table[["system"]])) {
    warn_of_degrees(table, windows[1][[1]])
  } else {
    table <- projected_table(table, crs)
  }
  table$windows <- lapply(table$windows, function(window) {
    frame <- spatstat.geom::owin(window$xrange, window$yrange, unitname = table$unit)
    in_frame_of(window, with_system(frame, table[["system"]]), "The window", warn)
  })
  table
}

#' WGS 84 if a table's coordinates have the names of degrees, and otherwise `NULL`
#' @inheritParams without_remarks
#' @noRd
degree_system <- function(table) {
  if (length(coordinate_pairs(names(table$columns)[table$axes])$degrees) > 0) {
    need_package("sf", "Projecting longitude and latitude")
    wgs84
  }
}

#' The system that a table's coordinates are in, or `NULL`
#' @inheritParams on_plane
#' @param window `NULL` or an `owin`.
#' @noRd
table_system <- function(table, window, crs) {
  system <- twin_system(table, !is.null(crs)) %||% crs %||% degree_system(table)
  is_beyond <- function(axis, limit) is.finite(axis) & abs(axis) > limit
  beyond <- if (!is.null(system)) which(is_beyond(table$x, 360) | is_beyond(table$y, 90))[1]
  if (all(is_degrees(system), !is.na(beyond))) {
    abort(
      "Row ", table$rows[beyond], " cannot be in longitude and latitude. Correct it, or if the ",
      "coordinates are projected, give their system as `crs`.",
      cause = "degrees"
    )
  }
  if (all(!is.null(crs), !is_degrees(system), is.na(beyond), !is_unit(table$unit))) {
    return(wgs84)
  }
  outline <- system_of(window)
  agrees <- in_system_unit(1, table$unit, outline) == 1 &&
    (!is_degrees(outline) || look_like_degrees(table))
  system %||% if (agrees) outline
}

#' The system of coordinates that only repeat a table's longitudes, as degrees or in Web Mercator
#' @inheritParams without_remarks
#' @param has_crs `TRUE` if the user gave a system, which could be meant for either pair.
#' @noRd
twin_system <- function(table, has_crs) {
  pair <- setdiff(coordinate_pairs(names(table$columns))$degrees[1][[1]], table$axes)
  if (length(pair) == 2) {
    longitudes <- numbers_with(chartr(",", ".", utils::head(table$columns[[pair[1]]], 99)), ".")
    ratio <- stats::median(utils::head(table$x, 99) / longitudes, na.rm = TRUE)
    found <- c(wgs84, "EPSG:3857")[which(abs(ratio / c(1, 111319.49) - 1) < 1e-4)]
    both <- list(table$axes, pair)
    if (length(found) > 0) found else if (has_crs) refuse_pairs(both, names(table$columns))
  }
}

#' A table that has a system, in one that is true. Its windows are only given their systems.
#' @inheritParams on_plane
#' @noRd
projected_table <- function(table, crs) {
  from <- table$system
  wanted <- if (!is.null(crs) && !is_degrees(crs) && !is_same_system(crs, from)) crs
  is_swapped <- identical(coordinate_pairs(names(table$columns)[table$axes])$degrees, list(2:1))
  places <- as.double(if (is_swapped) c(table$y, table$x) else c(table$x, table$y))
  places <- in_system_unit(matrix(places, ncol = 2), table$unit, from)
  anchors <- places[seq(1, nrow(places), length.out = min(nrow(places), 2000)), , drop = FALSE]
  table$windows <- with_systems(table$windows, anchors, from, wanted)
  for (window in table$windows[length(table$windows) == 1]) {
    corners <- in_system_unit(frame_corners(window), window$units, system_of(window))
    anchors <- reprojected(corners, system_of(window), from)
  }
  table$system <- true_plane(stats::na.omit(reprojected(anchors, from, wgs84)), from, wanted)
  if (identical(table$system, from)) {
    return(replace(table, "unit", list(table$unit %||% system_unit(from))))
  }
  inform(
    "The coordinates are projected from ", system_name(from), " to ", system_name(table$system),
    if (is.null(wanted)) ", a local projection in metres. `crs` chooses another", ".",
    cause = "projection"
  )
  places <- reprojected(places, from, table$system)
  replace(table, c("x", "y", "unit"), list(places[, 1], places[, 2], system_unit(table$system)))
}

#' Windows that all have a system. One that had none is in the points' own, if it is around them.
#' @inheritParams on_plane
#' @param places Matrix of some points' coordinates.
#' @inheritParams true_plane
#' @noRd
with_systems <- function(windows, places, from, wanted) {
  holds <- function(window) {
    1 %in% (findInterval(places[, 1], window$xrange) * findInterval(places[, 2], window$yrange))
  }
  usual <- if (is.null(wanted) || any(vapply(windows, holds, NA))) from else wanted
  lapply(windows, function(window) {
    system <- system_of(window) %||% usual
    if (is_degrees(system) && any(abs(window$xrange) > 360, abs(window$yrange) > 90)) {
      abort(
        "The points are in longitude and latitude, so `window` must be too, or else be in the ",
        "system that `crs` gives.",
        cause = "degrees"
      )
    }
    with_system(window, system)
  })
}

#' Warn of coordinates with no unit that fill a small part of a map of the world
#' @inheritParams table_system
#' @noRd
warn_of_degrees <- function(table, window) {
  if (!is_unit(window$units) && look_like_degrees(table)) {
    warn(
      "The coordinates may be degrees of longitude and latitude. If they are, project them with ",
      "`crs = 4326`, as distances in degrees are distorted. If not, give the window a unit.",
      cause = "degrees"
    )
  }
}

look_like_degrees <- function(table) {
  span <- function(axis) c(min(axis, Inf, na.rm = TRUE), max(axis, -Inf, na.rm = TRUE))
  ends <- cbind(span(table$x), span(table$y))
  farthest <- apply(abs(ends), 2, max)
  extent <- max(ends[2, ] - ends[1, ])
  # A plot's own coordinates start near zero, and are seldom all negative.
  is_far <- any(ends[1, ] > max(4 * extent, 3), -ends[2, ] > max(extent / 2, 3))
  all(max(farthest) <= 180, min(farthest) <= 90, extent > 0, is_far, length(table$x) >= 3) &&
    !is_unit(table$unit) && any(c(table$x, table$y) %% 1 != 0, na.rm = TRUE)
}
