# Finding columns by the names that people give them.

coordinate_names <- list(
  c("x", "y"), c("easting", "northing"), c("eastings", "northings"), c("east", "north"),
  c("gx", "gy"), c("xm", "ym"), c("xcoord", "ycoord"), c("xcoordinate", "ycoordinate"),
  c("coordx", "coordy"), c("coordsx1", "coordsx2"), c("pointx", "pointy"), c("xpos", "ypos"),
  c("posx", "posy"), c("utmx", "utmy"), c("xutm", "yutm"), c("utme", "utmn"),
  c("utmeasting", "utmnorthing"), c("eastingm", "northingm")
)

#' A name without its case, its punctuation and any unit in brackets
#' @param names Character vector.
#' @noRd
bare_names <- function(names) {
  tolower(gsub("[(\\[].*[)\\]]|[^[:alnum:]]", "", names, perl = TRUE))
}

#' The index of one column
#' @param wanted Any object: a name or a place.
#' @param names Character vector.
#' @param argument String that names `wanted` in an error.
#' @noRd
find_column <- function(wanted, names, argument) {
  if (is.numeric(wanted)) {
    return(check_number(
      wanted, argument, function(x) x %in% seq_along(names), "a column's name or number"
    ))
  }
  indices <- matching_columns(check_string(wanted, argument), names)
  if (length(indices) == 0) {
    abort("There is no column ", describe(wanted), ".", suggest(wanted, names[nzchar(names)], "\""))
  }
  if (length(indices) > 1) {
    abort("Several columns are called ", describe(wanted), ". Give `", argument, "` as a number.")
  }
  indices
}

matching_columns <- function(wanted, names) {
  exact <- which(names == wanted)
  if (length(exact) > 0) {
    exact
  } else {
    which(bare_names(names) == bare_names(wanted) & nzchar(bare_names(wanted)))
  }
}

#' The usual pairs of names that are among `names`
#' @param names Character vector.
#' @noRd
usual_pairs <- function(names) {
  Filter(function(pair) all(pair %in% bare_names(names)), coordinate_names)
}

has_degrees <- function(names) {
  bare <- bare_names(names)
  any(grepl("^(decimal)?(lon|long|lng|longitude)(dd|deg)?$", bare)) &&
    any(grepl("^(decimal)?(lat|latitude)(dd|deg)?$", bare))
}

#' The indices of the coordinates, or `NULL` if no names are the usual ones
#' @param names Character vector.
#' @param x,y As in [as_pattern()], unchecked.
#' @noRd
coordinate_columns <- function(names, x, y) {
  if (is.null(x) != is.null(y)) {
    abort("Give both `x` and `y`, or neither.")
  }
  indices <- if (is.null(x)) {
    usual_columns(names)
  } else {
    c(find_column(x, names, "x"), find_column(y, names, "y"))
  }
  if (has_degrees(names[indices %||% TRUE])) {
    refuse_degrees("The coordinates are")
  }
  if (anyDuplicated(indices) > 0) {
    abort("`x` and `y` must be different columns.")
  }
  indices
}

usual_columns <- function(names) {
  indices <- lapply(unlist(usual_pairs(names)), function(name) which(bare_names(names) == name))
  if (length(unlist(indices)) > 2) {
    abort(
      "Several columns could be the coordinates: ", enumerate(names[unlist(indices)], "\""),
      ". Choose two with `x` and `y`."
    )
  }
  unlist(indices)
}

refuse_columns <- function(names, holder = "`X`") {
  names <- utils::head(names[nzchar(names)], 12)
  abort(
    holder,
    " must be a point pattern, but no columns have the usual names of coordinates, such as x and ",
    "y. Name them with `x` and `y`",
    if (length(names) > 0) paste0(". The first row has ", enumerate(substr(names, 1, 30), "\"")),
    "."
  )
}

#' The index of the times, or `NULL`
#' @param names Character vector.
#' @param time As in [as_pattern()], unchecked.
#' @noRd
time_column <- function(names, time) {
  if (!is.null(time)) {
    return(if (!isFALSE(time)) find_column(time, names, "time"))
  }
  indices <- match(c("datetime", "timestamp", "date", "time"), bare_names(names))
  if (!all(is.na(indices))) indices[!is.na(indices)][1]
}
