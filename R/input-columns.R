# Finding columns by the names that people give them.

# These come before all other names, so a file that has one pair of them is always read by it.
coordinate_names <- list(
  c("x", "y"), c("easting", "northing"), c("eastings", "northings"), c("east", "north"),
  c("gx", "gy"), c("xm", "ym"), c("xcoord", "ycoord"), c("xcoordinate", "ycoordinate"),
  c("coordx", "coordy"), c("coordsx1", "coordsx2"), c("pointx", "pointy"), c("xpos", "ypos"),
  c("posx", "posy"), c("utmx", "utmy"), c("xutm", "yutm"), c("utme", "utmn"),
  c("utmeasting", "utmnorthing"), c("eastingm", "northingm")
)

# Those of instruments and censuses. Python counts an image's rows first.
exported_names <- list(
  c("px", "py"), c("xc", "yc"), c("xwc", "ywc"), c("rechtswert", "hochwert"),
  c("centroid1", "centroid0"), c("centroid1", "centroid2"), c("axis1", "axis0")
)

# Words that make a place of an x or a y, as in "Location_Center_X".
place_words <- paste0(
  "(?:centroid|cent(?:er|re)|loc(?:ation)?|pos(?:ition)?|coord(?:inate)?s?|utm|plot|global|local|",
  "cell|nucleus|point|spot|areashape)*"
)

# Words that make something else of them.
other_words <- paste0(
  "sigma|sd|std|err|uncert|precis|width|height|size|min|max|box|feret|start|drift|veloc|speed|",
  "offset|shift|scale|delta|crlb|psf|moment|resol|dim"
)

#' A name without its case, its punctuation and any unit in brackets
#' @param names Character vector.
#' @noRd
bare_names <- function(names) {
  tolower(gsub("[(\\[].*[)\\]]|[^[:alnum:]]", "", composed(names), perl = TRUE))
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

#' The pairs of columns that could be coordinates
#' @param names Character vector.
#' @return A list of lists of two indices: the `usual` pairs, the `exported` ones, `other` twins
#'   such as "Atlas_X" and "Atlas_Y", and places `within` a quadrat.
#' @noRd
coordinate_pairs <- function(names) {
  named <- function(pairs, keys) {
    do.call(c, lapply(pairs, function(pair) {
      both <- list(which(keys == pair[1]), which(keys == pair[2]))
      both <- if (length(both[[1]]) == length(both[[2]])) both else expand.grid(both)
      Map(c, both[[1]], both[[2]])
    }))
  }
  present <- function(pairs, keys) named(Filter(function(pair) all(pair %in% keys), pairs), keys)
  twins <- function(keys, pattern) {
    own <- unique(grep(pattern, keys, value = TRUE, perl = TRUE))
    present(Map(c, own, sub(pattern, "\\1y\\2", own, perl = TRUE), USE.NAMES = FALSE), keys)
  }
  stems <- bare_names(without_unit(names))
  words <- tolower(gsub("[^[:alnum:]]+", " ", without_unit(names), perl = TRUE))
  place <- paste0("^(.*(?:centroid|locationcenter)|", place_words, ")x(", place_words, ")$")
  usual <- present(coordinate_names, bare_names(names))
  exported <- c(present(c(coordinate_names, exported_names), stems), twins(stems, place))
  list(
    usual = usual, exported = setdiff(exported, usual),
    other = twins(replace(words, grepl(other_words, words), ""), "^(.* |)x( .*|)$"),
    within = present(list(c("lx", "ly"), c("qx", "qy")), stems)
  )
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

#' The one pair of columns that is plainly the coordinates, or `NULL`
#' @param names Character vector.
#' @noRd
usual_columns <- function(names) {
  pairs <- coordinate_pairs(names)
  known <- distinct_pairs(c(pairs$usual, pairs$exported), names)
  # ImageJ gives each particle's centre of mass beside its centroid.
  is_mass <- vapply(known, function(pair) tolower(names[pair[1]]) == "xm", NA)
  usual <- intersect(known[!is_mass | all(is_mass) | !"x" %in% tolower(names)], pairs$usual)
  if (length(known) == 0) {
    return(if (!has_degrees(names)) unusual_columns(pairs, names))
  }
  if (length(known) > 1 && length(usual) != 1) {
    refuse_pairs(known, names)
  }
  chosen <- c(usual, known)[1]
  if (length(known) > 1) {
    warn(
      "The coordinates are taken from ", describe_columns(chosen, names), ", but they could be ",
      describe_columns(setdiff(known, chosen), names), ". Choose with `x` and `y`.",
      cause = "columns"
    )
  }
  chosen[[1]]
}

#' Pairs without those that give the same places as another
#' @param pairs List of two indices each.
#' @param names Character vector.
#' @noRd
distinct_pairs <- function(pairs, names) {
  prefer <- function(is_better) {
    kept <- vapply(pairs, is_better, NA)
    if (any(kept)) pairs[kept] else pairs
  }
  stem <- function(pair) bare_names(without_unit(names[pair[1]]))
  stems <- vapply(pairs, stem, "")
  # CellProfiler writes one centre twice.
  pairs <- prefer(function(pair) stem(pair) != "areashapecenterx" || !"locationcenterx" %in% stems)
  if (length(unique(stems)) > 1) {
    return(pairs)
  }
  pairs <- prefer(function(pair) length(unique(header_units(names[pair]))) == 1)
  pairs <- prefer(function(pair) !header_units(names[pair[1]]) %in% c(NA, "pixel"))
  # R calls a column of row numbers "X".
  prefer(function(pair) all(names[pair] == c("x", "y")) && !"Y" %in% names)
}

#' The same where no name is a known one
#' @param pairs Result of `coordinate_pairs()`.
#' @param names Character vector.
#' @noRd
unusual_columns <- function(pairs, names) {
  if (length(pairs$other) > 1) {
    refuse_pairs(pairs$other, names)
  }
  if (length(pairs$other) == 0) {
    if (length(pairs$within) > 0) {
      abort(
        "The only coordinates are ", describe_columns(pairs$within, names), ", which in a census ",
        "are places within a quadrat. Add each quadrat's corner to them. If they are places in ",
        "the plot, name them with `x` and `y`."
      )
    }
    return(NULL)
  }
  pair <- pairs$other[[1]]
  word <- "(?<![[:alnum:]])x(?![[:alnum:]])"
  third <- which(tolower(names) == sub(word, "z", tolower(names[pair[1]]), perl = TRUE))
  if (length(third) > 0) {
    abort(
      "The points have three coordinates: ", enumerate(names[c(pair, third)], "\""),
      ". Choose the two that span their plane with `x` and `y`."
    )
  }
  inform(
    "The coordinates are taken from ", describe_columns(list(pair), names), ".", cause = "columns"
  )
  pair
}

describe_columns <- function(pairs, names) {
  labels <- paste0("\"", names, "\"")
  is_shared <- names %in% names[duplicated(names)]
  labels[is_shared] <- paste0(labels, " (column ", seq_along(names), ")")[is_shared]
  paste(vapply(pairs, function(pair) enumerate(labels[pair], ""), ""), collapse = ", or ")
}

refuse_pairs <- function(pairs, names) {
  abort(
    "Several columns could be the coordinates: ", describe_columns(utils::head(pairs, 8), names),
    ". Choose two with `x` and `y`."
  )
}

refuse_columns <- function(names, holder = "`X`") {
  names <- utils::head(names[nzchar(names)], 12)
  abort(
    holder,
    " must be a point pattern, but no columns have the usual names of coordinates, such as x and ",
    "y. Name or number them with `x` and `y`",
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
