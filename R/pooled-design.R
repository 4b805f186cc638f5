# The columns that describe whole patterns. Each pattern carries its row of that design, so that it
# keeps it in any list and under any name. The list shows the rows as a table, which may be edited.

#' A list of patterns with their design
#' @param patterns List of `ppp`.
#' @param design `NULL`, or a data frame with a row for each.
#' @noRd
with_design <- function(patterns, design) {
  if (is.null(design) || length(patterns) == 0) {
    return(structure(patterns, design = NULL))
  }
  keys <- make.unique(pattern_names(patterns))
  members <- lapply(seq_along(keys), function(k) {
    with_design_row(.subset2(patterns, k), list(key = keys[k], values = lapply(design, `[`, k)))
  })
  attributes(members) <- attributes(patterns)
  structure(
    members, design = `rownames<-`(design, keys), class = union("pp_patterns", class(patterns))
  )
}

with_design_row <- function(X, row) {
  if (!inherits(X, "ppp")) {
    return(X)
  }
  class <- c(if (!is.null(row)) "pp_design_row", setdiff(class(X), "pp_design_row"))
  structure(X, design_row = row, class = class)
}

#' The design of some patterns in a list
#' @param patterns A list.
#' @param places Numeric vector: those that are wanted.
#' @return A data frame with a row for each, or `NULL` if none has any.
#' @noRd
design_of <- function(patterns, places = seq_along(patterns)) {
  rows <- lapply(unclass(patterns), attr, "design_row")
  table <- attr(patterns, "design")
  # A pattern that some function has built anew is known only by its name.
  keys <- unlist(Map(function(row, name) row$key %||% name, rows, pattern_names(patterns)))
  found <- match(keys, rownames(table))
  if (is.data.frame(table) && !anyNA(found) && anyDuplicated(found) == 0) {
    return(table[found[places], , drop = FALSE])
  }
  rows <- Map(rows[places], found[places], f = function(row, place) {
    row$values %||% if (!is.na(place)) as.list(table[place, , drop = FALSE])
  })
  names <- unique(unlist(lapply(rows, names)))
  if (length(names) > 0) {
    list2DF(sapply(names, function(name) joined_cells(lapply(rows, `[[`, name)), simplify = FALSE))
  }
}

#' One column from its cells. Patterns from two files may have it as numbers and as labels.
#' @param cells List of single values and `NULL`.
#' @noRd
joined_cells <- function(cells) {
  is_known <- lengths(cells) > 0
  cells <- unname(cells[is_known])
  if (any(vapply(cells, is.factor, NA))) {
    cells <- lapply(cells, as.factor)
  }
  unlist(cells)[ifelse(is_known, cumsum(is_known), NA)]
}

#' @export
`[.pp_patterns` <- function(x, i, ...) {
  places <- stats::setNames(seq_along(x), names(x))
  is_whole <- missing(i) || inherits(i, "owin")
  with_design(NextMethod(), design_of(x, if (is_whole) places else places[i]))
}

#' @export
`names<-.pp_patterns` <- function(x, value) with_design(NextMethod(), design_of(x))

# A pattern from elsewhere brings its own row, even if its key is one of the table's.
#' @export
`[[<-.pp_patterns` <- function(x, i, value) {
  row <- attr(value, "design_row")
  rows <- lapply(unclass(x)[i], attr, "design_row")
  if (is.null(row) || identical(row, rows[[1]])) {
    return(NextMethod())
  }
  members <- structure(unclass(as.list(x)), design = NULL)
  members[[i]] <- value
  with_design(structure(members, class = class(x)), design_of(members))
}

# lapply() calls this, so the patterns take any edits of the table with them.
#' @export
as.list.pp_patterns <- function(x, ...) with_design(x, design_of(x))

#' @export
c.pp_patterns <- function(...) {
  plain <- function(x) if (inherits(x, "pp_patterns")) unclass(as.list(x)) else x
  do.call(c, lapply(list(...), plain))
}

# spatstat builds each of these results anew, without the attributes of the pattern.
# nolint start: object_name_linter. The generics name these.

#' @export
`[.pp_design_row` <- function(x, ...) with_design_row(NextMethod(), attr(x, "design_row"))

#' @export
subset.pp_design_row <- `[.pp_design_row`

#' @rawNamespace S3method(spatstat.geom::`marks<-`, pp_design_row)
`marks<-.pp_design_row` <- function(x, ..., value) {
  with_design_row(NextMethod(), attr(x, "design_row"))
}

keeping_design_row <- function(X, ...) with_design_row(NextMethod(), attr(X, "design_row"))

#' @exportS3Method spatstat.geom::affine
affine.pp_design_row <- keeping_design_row

#' @exportS3Method spatstat.geom::flipxy
flipxy.pp_design_row <- keeping_design_row

#' @exportS3Method spatstat.geom::reflect
reflect.pp_design_row <- keeping_design_row

#' @exportS3Method spatstat.geom::rotate
rotate.pp_design_row <- keeping_design_row

#' @exportS3Method spatstat.geom::scalardilate
scalardilate.pp_design_row <- keeping_design_row

#' @exportS3Method spatstat.geom::shift
shift.pp_design_row <- keeping_design_row

#' @exportS3Method spatstat.geom::rescale
rescale.pp_design_row <- keeping_design_row

# nolint end
