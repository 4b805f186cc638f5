# Units of length: their names, and the one place where two are compared.

# Each unit's spellings, in lower case.
unit_spellings <- c(
  nm = "nm|nanomet(?:er|re)s?",
  um = "(?:\u00c2)?[u\u00b5\u03bc\u039c]m|microns?|micromet(?:er|re)s?",
  mm = "mm|millimet(?:er|re)s?", cm = "cm|centimet(?:er|re)s?", dm = "dm|decimet(?:er|re)s?",
  m = "m|met(?:er|re)s?", km = "km|kilomet(?:er|re)s?", inch = "inch(?:es)?",
  ft = "ft|foot|feet", `US survey foot` = "us survey f(?:oo|ee)t", yard = "yd|yards?",
  mile = "miles?", pixel = "px|pix|pixels?"
)

unit_metres <- c(
  nm = 1e-9, um = 1e-6, mm = 1e-3, cm = 0.01, dm = 0.1, m = 1, km = 1000, inch = 0.0254,
  ft = 0.3048, `US survey foot` = 1200 / 3937, yard = 0.9144, mile = 1609.344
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

is_unit <- function(unit) !is.null(unit) && !spatstat.geom::is.vanilla(unit)

#' What a length in one unit is multiplied by to give it in another. One with no unit agrees.
#' @param from,to `NULL`, or anything that spatstat takes for a unit.
#' @param what String that starts a sentence about the object in the first.
#' @noRd
unit_factor <- function(from, to, what) {
  if (!is_unit(from) || !is_unit(to)) {
    return(1)
  }
  both <- lapply(list(from, to), spatstat.geom::as.unitname)
  words <- tolower(vapply(both, `[[`, "", "singular"))
  known <- known_units(words)
  is_same <- isTRUE(known[1] == known[2]) || sub("s$", "", words[1]) == sub("s$", "", words[2])
  sizes <- vapply(both, `[[`, 0, "multiplier") * if (is_same) 1 else unname(unit_metres[known])
  if (anyNA(sizes)) {
    abort(
      what, " is in ", as.character(both[[1]]), ", but the points are in ", as.character(both[[2]]),
      ". These are different units, and their ratio is not known. Convert one with `rescale()`."
    )
  }
  if (abs(sizes[1] / sizes[2] - 1) < 1e-12) 1 else sizes[1] / sizes[2]
}

#' Patterns in the smallest of their units, which no order of them changes
#' @param patterns Named list of `ppp`.
#' @noRd
in_one_unit <- function(patterns) {
  units <- Filter(is_unit, unique(lapply(unclass(patterns), function(X) X$window$units)))
  if (length(units) < 2) {
    return(patterns)
  }
  unit <- units[[which.min(vapply(units, unit_factor, 0, units[[1]], "One pattern"))]]
  frame <- spatstat.geom::square(1, unit)
  Map(in_frame_of, patterns, list(frame), paste("The pattern", quoted(names(patterns))))
}
