# Types of point, as a factor mark. Their names are only ever compared and pasted.

#' Check a pattern that must have types
#' @inheritParams check_pattern
#' @param least Number of points that each type needs.
#' @return A `ppp` whose marks are a factor.
#' @noRd
check_typed_pattern <- function(X, least, purpose, window = NULL) {
  X <- with_type_mark(X, 2, purpose, window)
  check_type_counts(X, levels(X$marks), least, purpose)
  X
}

#' The same without a check of each type's count
#' @inheritParams check_pattern
#' @noRd
with_type_mark <- function(X, least, purpose, window = NULL) {
  X <- with_one_mark(X, purpose, window, "type", is_type_column, least)
  types <- as.factor(X$marks)
  named <- setdiff(levels(types), NA)
  codes <- match(levels(types), named)[types]
  lacking <- sum(is.na(codes))
  if (lacking > 0) {
    abort(
      "The type of ", counted(lacking, "point"), " is missing. Give them a type of their own, or ",
      "leave them out with `X[!is.na(marks(X))]`."
    )
  }
  X$marks <- structure(codes, levels = named, class = "factor")
  X
}

is_type_column <- function(values) is.factor(values) || is.character(values) || is.logical(values)

#' Columns of marks as one type, if they are markers of 0 or 1 and no other column holds types
#' @param columns List of vectors.
#' @noRd
with_phenotypes <- function(columns) {
  is_marker <- vapply(columns, is_binary, NA)
  has_types <- vapply(columns, is_type_column, NA)
  if (any(!any(is_marker), has_types & !is_marker, sum(is_marker) == 1 & has_types)) {
    return(columns)
  }
  markers <- lapply(columns[is_marker], function(values) {
    by_distinct(values, NULL, function(seen, ...) ifelse(is.na(seen), NA, seen %in% c(1, "TRUE")))
  })
  if (length(markers) == 1) {
    return(list(factor(as.integer(markers[[1]]), 0:1)))
  }
  keys <- Reduce(function(keys, marker) 2 * match(keys, unique(keys), NA, NA) + marker, markers, 0)
  first <- which(!duplicated(keys) & !is.na(keys))
  signs <- do.call(cbind, lapply(markers, `[`, first))
  names <- apply(signs, 1, function(is_positive) {
    if (any(is_positive)) paste0(names(markers)[is_positive], "+", collapse = " ") else "none"
  })
  sorted <- do.call(order, c(list(rowSums(signs)), asplit(unname(!signs), 2)))
  list(factor(match(keys, keys[first]), sorted, names[sorted]))
}

is_binary <- function(values) {
  length(values) > 0 && is.atomic(values) &&
    all((levels(values) %||% unique(values)) %in% c(0, 1, NA, "FALSE", "TRUE"))
}

#' Check a pattern that must have a number at each point
#' @inheritParams check_pattern
#' @noRd
check_valued_pattern <- function(X, purpose, window = NULL) {
  X <- with_one_mark(X, purpose, window, "number", is.numeric)
  lacking <- sum(!is.finite(X$marks))
  if (lacking > 0) {
    abort(
      "The mark of ", counted(lacking, "point"), " is missing or infinite. Leave them out with ",
      "`X[is.finite(marks(X))]`."
    )
  }
  X
}

#' A pattern with only the one column of marks that is of some kind
#' @inheritParams check_pattern
#' @param kind String: "type" or "number".
#' @param is_wanted Function from a column to whether it is of that kind.
#' @noRd
with_one_mark <- function(X, purpose, window, kind, is_wanted, least = 2) {
  X <- if (!missing(X)) X
  if (inherits(X, "data.frame")) {
    X <- as_pattern(X, window, marks = mark_columns(X, is_wanted))
    window <- NULL
  }
  X <- check_pattern(X, least, purpose, window, keeps_marks = TRUE)
  columns <- if (is.data.frame(X$marks)) X$marks else list(X$marks)
  columns <- Filter(is_wanted, if (kind == "type") with_phenotypes(columns) else columns)
  if (length(columns) > 1) {
    abort(
      "`X` has several marks that could be its ", kind, "s: ", enumerate(names(columns)),
      ". Keep one, as in `subset(X, select = )` or `as_pattern(X, marks = )`."
    )
  }
  if (length(columns) == 0) {
    abort(
      purpose, " needs a ", kind, " at each point, as the marks of `X`.",
      if (is.null(X$marks)) " From a table, keep them with `as_pattern(marks = )`.",
      if (is.numeric(X$marks)) " If its numbers are types, use `marks(X) <- factor(marks(X))`."
    )
  }
  X$marks <- columns[[1]]
  X$markformat <- "vector"
  X
}

#' The names of a table's columns that are of some kind, and are no coordinates
#' @param table A data frame.
#' @inheritParams with_one_mark
#' @noRd
mark_columns <- function(table, is_wanted) {
  is_place <- seq_along(table) %in% coordinate_columns(names(table), NULL, NULL)
  names(table)[!is_place & vapply(table, is_wanted, NA)]
}

#' Refuse types that have too few points
#' @param X A data set with types.
#' @param types Character vector: those that matter.
#' @inheritParams check_typed_pattern
#' @noRd
check_type_counts <- function(X, types, least, purpose) {
  counts <- type_counts(X)[match(types, type_names(X))]
  few <- which(counts < least)
  if (length(few) == 0) {
    return(invisible())
  }
  shown <- utils::head(few, 8)
  lacks <- paste(quoted(types[shown]), "has", vapply(counts[shown], counted, "", "point"))
  more <- if (length(few) > 8) paste(length(few) - 8, "more have too few")
  abort(
    purpose, " needs at least ", counted(least, "point"), " of each type, but ",
    enumerate(c(lacks, more), ""), ". Merge rare types, or leave them out with `subset()`. Then ",
    "`marks(X) <- droplevels(marks(X))` removes the types that have no points."
  )
}

type_names <- function(X) levels(types_of(patterns_of(X)[[1]]))

type_counts <- function(X) {
  types <- lapply(patterns_of(X), function(pattern) as.integer(types_of(pattern)))
  tabulate(unlist(types), length(type_names(X)))
}

#' Each type's rank by its count and then by its points, which no name or order changes
#' @param X A `ppp` with types.
#' @noRd
type_ranks <- function(X) {
  order(order(type_counts(X), tapply(X$x, X$marks, sum), tapply(X$y, X$marks, sum)))
}

quoted <- function(words) encodeString(words, quote = "\"")

#' The points of one type, without marks
#' @param X A `ppp` with types.
#' @param index Number: the type's place among them, or 0 for all.
#' @noRd
points_of <- function(X, index) {
  spatstat.geom::unmark(if (index == 0) X else X[as.integer(types_of(X)) == index])
}

#' The place of one type among all
#' @param type Any object: a name, or a number as in spatstat.
#' @param name String: the argument's name.
#' @param types Character vector.
#' @noRd
check_type <- function(type, name, types) {
  if (is.numeric(type) && isTRUE(type %in% seq_along(types))) {
    written <- match(as.character(type), types)
    if (isTRUE(written != type)) {
      abort(
        "`", name, " = ", type, "` could be a type's name or its place. Give the name in quotes."
      )
    }
    return(as.double(type))
  }
  if (is.factor(type) || is.numeric(type) || is.logical(type)) {
    type <- as.character(type)
  }
  as.double(match(check_choice(type, name, types, ", which is no type of the pattern"), types))
}

#' Check a pair of types
#' @param i,j Any objects.
#' @param types Character vector.
#' @return `NULL` without `i`. Otherwise a list of the places `from` and `to`, where 0 is any type,
#'   and the `types`.
#' @noRd
check_type_pair <- function(i, j, types) {
  if (is.null(i)) {
    return(check_unused(list(j = j), "without `i`"))
  }
  list(
    from = check_type(i, "i", types), to = if (is.null(j)) 0 else check_type(j, "j", types),
    types = types
  )
}

#' The same, or every pair if the user asks for all
#' @param pairs Any object.
#' @inheritParams check_type_pair
#' @inheritParams type_pairs
#' @noRd
check_pairs <- function(i, j, pairs, types, keep) {
  if (is.null(pairs)) {
    return(check_type_pair(i, j, types))
  }
  check_choice(pairs, "pairs", "all")
  check_unused(list(i = i, j = j), "with `pairs`")
  check_limit(16 * length(types)^2, "max_points", "points' worth of pairs of types")
  type_pairs(types, keep)
}

#' Every pair of types
#' @param types Character vector.
#' @param keep Function from two vectors of places to which pairs are wanted.
#' @return A list like that of `check_type_pair()`.
#' @noRd
type_pairs <- function(types, keep) {
  from <- rep(seq_along(types), each = length(types))
  to <- rep(seq_along(types), length(types))
  list(from = as.double(from[keep(from, to)]), to = as.double(to[keep(from, to)]), types = types)
}

#' Each pair in words
#' @param pairs List from `type_pairs()`.
#' @noRd
describe_pairs <- function(pairs) {
  paste(pairs$types[pairs$from], "to", c("any type", pairs$types)[pairs$to + 1])
}

#' The names `i` and `j` of each pair's types, with `NA` for any type
#' @inheritParams describe_pairs
#' @noRd
pair_names <- function(pairs) {
  list(i = pairs$types[pairs$from], j = c(NA, pairs$types)[pairs$to + 1])
}

#' Some of the pairs
#' @inheritParams describe_pairs
#' @param kept Index of those that are wanted.
#' @noRd
some_pairs <- function(pairs, kept) {
  list(from = pairs$from[kept], to = pairs$to[kept], types = pairs$types)
}

#' A summary of one of its pairs of types, if it has any
#' @param settings A `pp_statistic`.
#' @param place Number.
#' @noRd
one_pair <- function(settings, place) {
  settings$pairs <- if (!is.null(settings[["pairs"]])) some_pairs(settings$pairs, place)
  settings
}
