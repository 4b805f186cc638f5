# Finding columns by the names that people give them.

# These come before all other names, so a file that has one pair of them is always read by it.
coordinate_names <- c(
  x = "y", easting = "northing", eastings = "northings", east = "north", gx = "gy", xm = "ym",
  xcoord = "ycoord", xcoordinate = "ycoordinate", coordx = "coordy", coordsx1 = "coordsx2",
  pointx = "pointy", xpos = "ypos", posx = "posy", utmx = "utmy", xutm = "yutm", utme = "utmn",
  utmeasting = "utmnorthing", eastingm = "northingm"
)

# Those of instruments and censuses.
exported_names <- c(
  px = "py", xc = "yc", xwc = "ywc", rechtswert = "hochwert", pxlcolinfullres = "pxlrowinfullres"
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
  tolower(gsub("[(\\[].*[)\\]]|[^[:alnum:]]", "", composed(as.character(names)), perl = TRUE))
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

find_columns <- function(wanted, names, argument) {
  wanted <- if (is.atomic(wanted) || is.list(wanted)) wanted else list(wanted)
  vapply(wanted, find_column, 0, names, argument, USE.NAMES = FALSE)
}

matching_columns <- function(wanted, names) {
  bare <- bare_names(wanted)
  which(if (wanted %in% names) names == wanted else bare_names(names) == bare & nzchar(bare))
}

#' The pairs of columns that could be coordinates
#' @param names Character vector.
#' @return A list of lists of two indices: the `usual` pairs, the `exported` ones, `degrees`,
#'   `other` twins such as "Atlas_X" and "Atlas_Y", and places `within` a quadrat. The `boxes` have
#'   four: a pair for each of two corners.
#' @noRd
coordinate_pairs <- function(names) {
  present <- function(partners, keys) {
    partners <- partners[names(partners) %in% keys & partners %in% keys]
    do.call(c, lapply(names(partners), function(first) {
      both <- list(which(keys == first), which(keys == partners[[first]]))
      both <- if (length(both[[1]]) == length(both[[2]])) both else expand.grid(both)
      Map(c, both[[1]], both[[2]])
    }))
  }
  twins <- function(keys, pattern, second = "\\1y\\2") {
    firsts <- unique(grep(pattern, keys, value = TRUE, perl = TRUE))
    present(stats::setNames(sub(pattern, second, firsts, perl = TRUE), firsts), keys)
  }
  stems <- bare_names(without_unit(names))
  words <- tolower(gsub("[^[:alnum:]]+", " ", without_unit(names), perl = TRUE))
  place <- paste0("^(.*(?:centroid|locationcenter)|", place_words, ")x(", place_words, ")$")
  usual <- present(coordinate_names, bare_names(names))
  exported <- c(present(c(coordinate_names, exported_names), stems), twins(stems, place))
  longitude <- "^(.*)(?:longitude|long|lng|lon)(|dd|deg|degrees|dec|decimal|wgs84)$"
  sides <- sub("(min|max)(?:imum)?([xy])$", "\\2\\1", stems, perl = TRUE)
  corners <- list(twins(sides, "^(.*)x(min)$"), twins(sides, "^(.*)x(max)$"))
  list(
    usual = usual, exported = setdiff(c(exported, numbered_axes(stems)), usual),
    degrees = twins(sub("latitude", "lat", stems), longitude, "\\1lat\\2"),
    other = twins(replace(words, grepl(other_words, words), ""), "^(.* |)x( .*|)$"),
    boxes = if (diff(lengths(corners)) == 0) Map(c, corners[[1]], corners[[2]]),
    within = present(c(lx = "ly", qx = "qy"), stems)
  )
}

#' The x and y among numbered axes. Python counts from 0 and ends with them, backwards; MATLAB
#' counts from 1 and starts with them.
#' @param stems Character vector from `bare_names()`.
#' @noRd
numbered_axes <- function(stems) {
  axes <- function(stem, numbers) {
    found <- match(paste0(stem, numbers), stems)
    found[cumall(!is.na(found))]
  }
  pairs <- list(rev(axes("axis", 0:5)), rev(axes("centroid", 0:5)), axes("centroid", 1:2))
  utils::head(lapply(pairs[lengths(pairs) >= 2], `[`, 1:2), 1)
}

#' The indices of the coordinates, or `NULL` if no names are the usual ones
#'
#' They alternate between x and y. If there are four, a point is midway between two corners.
#' @param names Character vector.
#' @param x,y As in [as_pattern()], unchecked.
#' @noRd
coordinate_columns <- function(names, x, y) {
  if (length(x) != length(y) || length(x) > 2 || !is.atomic(c(x, y))) {
    abort("Give both `x` and `y`, or neither. Each is one column, or the two ends of a box.")
  }
  if (length(x) == 0) {
    return(usual_columns(names))
  }
  axes <- c(rbind(find_columns(x, names, "x"), find_columns(y, names, "y")))
  if (anyDuplicated(axes) > 0) {
    abort("`x` and `y` must be different columns.")
  }
  axes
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
  # Beside a pair for the whole slide, any other is a place within one field of view.
  global <- Filter(function(pair) grepl("global", names[pair[1]], ignore.case = TRUE), known)
  if (length(known) == 0 || length(known) > 1 && length(global) == 1) {
    return(unusual_columns(c(pairs, list(global = global)), names))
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

#' The same where the choice needs a message
#' @param pairs Result of `coordinate_pairs()`, with any `global` pair.
#' @param names Character vector.
#' @noRd
unusual_columns <- function(pairs, names) {
  kind <- names(Filter(length, pairs[c("global", "degrees", "other", "boxes", "within")]))[1]
  if (is.na(kind)) {
    return(NULL)
  }
  found <- pairs[[kind]]
  if (length(found) > 1) {
    refuse_pairs(found, names)
  }
  columns <- describe_columns(found, names)
  if (kind == "within") {
    abort(
      "The only coordinates are ", columns, ", which in a census are places within a quadrat. Add ",
      "each quadrat's corner to them. If they are places in the plot, name them with `x` and `y`."
    )
  }
  word <- "(?<![[:alnum:]])x(?![[:alnum:]])"
  third <- which(tolower(names) == sub(word, "z", tolower(names[found[[1]][1]]), perl = TRUE))
  if (kind == "other" && length(third) > 0) {
    abort(
      "The points have three coordinates: ", enumerate(names[c(found[[1]], third)], "\""),
      ". Choose the two that span their plane with `x` and `y`."
    )
  }
  if (kind != "degrees") {
    part <- if (kind == "boxes") "the centres of the boxes " else "taken from "
    inform("The coordinates are ", part, columns, ".", cause = "columns")
  }
  found[[1]]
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
    holder, " must be a point pattern, but no columns have the usual names of coordinates, such ",
    "as x and y. Name or number them with `x` and `y`",
    if (length(names) > 0) paste0(". The first row has ", enumerate(substr(names, 1, 30), "\"")),
    "."
  )
}
