# The unit of the coordinates.

# Each unit's spellings, in lower case.
unit_spellings <- c(
  nm = "nm|nanomet(?:er|re)s?",
  um = "(?:\u00c2)?[u\u00b5\u03bc\u039c]m|microns?|micromet(?:er|re)s?",
  mm = "mm|millimet(?:er|re)s?", cm = "cm|centimet(?:er|re)s?", m = "m|met(?:er|re)s?",
  km = "km|kilomet(?:er|re)s?", ft = "ft|foot|feet", pixel = "px|pix|pixels?"
)

#' The units that some words are, or `NA`
#' @param words Character vector.
#' @noRd
known_units <- function(words) {
  words <- gsub("^[(\\[ ]+|[)\\] ]+$", "", words, perl = TRUE)
  units <- rep(NA_character_, length(words))
  for (unit in names(unit_spellings)) {
    units[grepl(paste0("^(?i:", unit_spellings[[unit]], ")$"), words, perl = TRUE)] <- unit
  }
  units
}

# A unit ends a name. Only "x" and "y" may run into it, and ImageJ's "XM" has none.
unit_ending <- paste0(
  "(?i)(?:(?<=^[xy])(?!m$)|(?<=\\S)[^\\p{L}\\p{N}]+)(", paste(unit_spellings, collapse = "|"),
  ")[^\\p{L}\\p{N}]*$"
)

without_unit <- function(names) sub(unit_ending, "", names, perl = TRUE)

#' The units that columns' names end in, or `NA`
#' @param names Character vector.
#' @noRd
header_units <- function(names) {
  endings <- substring(names, nchar(without_unit(names)) + 1)
  known_units(gsub("[^\\p{L}]", "", endings, perl = TRUE))
}

#' The one unit of two coordinates, as spatstat takes it, or `NULL`
#' @param units Character vector from `known_units()`.
#' @noRd
coordinate_unit <- function(units) {
  unit <- unique(units[!is.na(units)])
  if (length(unit) > 1) {
    abort("The coordinates are in different units, ", enumerate(unit, ""), ". Convert one of them.")
  }
  if (length(unit) == 1) switch(unit, um = "\u00b5m", pixel = c("pixel", "pixels"), unit)
}

#' A window with the points' unit, unless it has its own
#' @param window An `owin`.
#' @param unit `NULL`, or anything that spatstat takes for a unit.
#' @noRd
with_points_unit <- function(window, unit) {
  if (is.null(unit)) {
    return(window)
  }
  if (spatstat.geom::is.vanilla(window$units)) {
    return(spatstat.geom::`unitname<-`(window, unit))
  }
  both <- list(spatstat.geom::as.unitname(unit), spatstat.geom::as.unitname(window$units))
  known <- known_units(vapply(both, `[[`, "", "singular"))
  if (isTRUE(known[1] != known[2])) {
    warn(
      "The points are in ", as.character(both[[1]]), ", but the window is in ",
      as.character(both[[2]]), ". Neither was converted. Give the window in the points' unit.",
      cause = "units"
    )
  }
  window
}

refuse_degrees <- function(what) {
  abort(
    what,
    " in longitude and latitude, in which distances are distorted. Project them first, as with ",
    "`sf::st_transform()` to the UTM zone or the national grid.",
    cause = "degrees"
  )
}

#' Warn of coordinates with no unit that fill a small part of a map of the world
#' @param x,y Numeric vectors.
#' @param units List of the units that the points and their window have, or `NULL`s.
#' @noRd
warn_of_degrees <- function(x, y, units) {
  has_unit <- function(unit) !is.null(unit) && !spatstat.geom::is.vanilla(unit)
  if (length(x) >= 3 && !any(vapply(units, has_unit, NA)) && could_be_degrees(x, y)) {
    warn(
      "The coordinates may be degrees of longitude and latitude. If they are, project them first, ",
      "as with `sf::st_transform()`: distances in degrees are distorted. If not, give the window ",
      "a `unitname()`.",
      cause = "degrees"
    )
  }
}

could_be_degrees <- function(x, y) {
  ends <- cbind(c(min(x), max(x)), c(min(y), max(y)))
  farthest <- apply(abs(ends), 2, max)
  extent <- max(ends[2, ] - ends[1, ])
  # A plot's own coordinates start near zero, and are seldom all negative.
  is_far <- any(ends[1, ] > max(4 * extent, 3), -ends[2, ] > max(extent / 2, 3))
  all(max(farthest) <= 180, min(farthest) <= 90, extent > 0, is_far) && any(c(x, y) %% 1 != 0)
}
