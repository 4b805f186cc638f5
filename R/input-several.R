# Several patterns, as a list or a hyperframe, and what is recorded of each.

is_plain_list <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, c("anylist", "listof", "solist")))
}

is_several <- function(X) {
  inherits(X, "hyperframe") ||
    is_plain_list(X) && !is_pattern_like(X) && any(vapply(X, is_pattern_like, NA))
}

#' The columns of a hyperframe or a data frame, as a list. They carry any names of its rows.
#' @param table Any object. Other kinds come back unchanged.
#' @noRd
table_columns <- function(table) {
  if (!inherits(table, c("hyperframe", "data.frame"))) {
    return(table)
  }
  names <- if (is.data.frame(table)) attr(table, "row.names") else row.names(table)
  lapply(as.list(table), function(column) {
    if (is.character(names) && is.null(dim(column))) stats::setNames(column, names) else column
  })
}

#' The one door for several patterns
#' @param X Any object.
#' @param window `NULL`, or the window of them all, unchecked.
#' @param keeps_marks `TRUE` or `FALSE`.
#' @return A list of the `patterns`, as a named `solist`, the `columns` that came with them, and the
#'   name of their own column as `source`.
#' @noRd
check_several <- function(X, window = NULL, keeps_marks = FALSE) {
  if (!is_several(X)) {
    abort("The patterns must be a list or a hyperframe of them, not ", describe(X), ".")
  }
  found <- if (inherits(X, "hyperframe")) {
    split_hyperframe(X)
  } else {
    # A list has the columns that `update()` kept or `read_pattern()` found.
    list(patterns = X, columns = attr(X, "columns") %||% as.list(design_of(X)))
  }
  patterns <- unclass(found$patterns)
  is_numbered <- all(names(patterns) %in% c(NA, "")) || isTRUE(attr(patterns, "is_numbered"))
  names <- make.unique(pattern_names(patterns))
  patterns <- Map(patterns, names, f = function(X, name) {
    X <- with_design_row(X, NULL)
    if (inherits(X, "ppp") && is.null(window)) X else for_pattern(name, as_pattern(X, window))
  })
  check_limit(sum(point_counts(patterns)), "max_points", "points")
  patterns <- in_one_unit(patterns)
  is_marked <- !vapply(patterns, function(X) is.null(X$marks), NA)
  if (any(is_marked) && !keeps_marks) {
    inform(
      "The marks are ignored. To analyse one type of point, take it from each pattern first.",
      cause = "marks"
    )
    patterns[is_marked] <- lapply(patterns[is_marked], spatstat.geom::unmark)
  }
  patterns <- structure(as_solist(patterns, names), is_numbered = if (is_numbered) TRUE)
  list(patterns = patterns, columns = found$columns, source = found[["source"]])
}

# A pattern without a name goes by its place.
pattern_names <- function(patterns) {
  names <- names(patterns) %||% character(length(patterns))
  ifelse(names %in% c(NA, ""), as.character(seq_along(patterns)), names)
}

split_hyperframe <- function(table) {
  columns <- table_columns(table)
  holds_patterns <- vapply(
    columns, function(column) is.list(column) && inherits(column[[1]], "ppp"), NA
  )
  if (sum(holds_patterns) != 1) {
    abort(
      "The hyperframe has ", counted(sum(holds_patterns), "column"), " of planar point ",
      "patterns, and needs one. Give a list of such patterns instead."
    )
  }
  source <- names(which(holds_patterns))
  design <- as.list(design_of(columns[[source]]))
  others <- c(columns[!holds_patterns], design[!names(design) %in% names(columns)])
  list(patterns = columns[[source]], columns = others, source = source)
}

#' A `solist` of checked patterns. spatstat's constructor would check each one again.
#' @param patterns List of `ppp`.
#' @param names Character vector.
#' @noRd
as_solist <- function(patterns, names) {
  structure(
    unclass(patterns)[seq_along(patterns)], names = names,
    class = c("ppplist", "solist", "anylist", "listof", "list")
  )
}

#' Evaluate code, and name a pattern in its errors and warnings
#' @param name String, or `NULL` for a lone pattern.
#' @param code An expression.
#' @param kind String: what has that name.
#' @noRd
for_pattern <- function(name, code, kind = "pattern") {
  if (is.null(name)) {
    return(code)
  }
  named <- function(condition) {
    replace(condition, "message", paste0("In ", kind, " ", quoted(name), ": ", condition$message))
  }
  withCallingHandlers(
    code,
    coppice_error = function(error) stop(named(error)),
    coppice_warning = function(caution) {
      warning(named(caution))
      invokeRestart("muffleWarning")
    }
  )
}

#' The unit of length of one or several patterns, or of anything else that has one
#' @param X A spatstat object or a list of `ppp`.
#' @noRd
units_of <- function(X) {
  if (inherits(X, "ppplist")) {
    X <- Find(function(X) is_unit(unitname(X)), unclass(X)) %||% X[[1]]
  }
  unitname(X)
}

#' Put one value for each pattern in the patterns' order, if their names say what that is
#' @param values A vector or a list.
#' @param patterns Named list.
#' @param what String that names the values in an error.
#' @noRd
by_pattern <- function(values, patterns, what) {
  if (length(values) != length(patterns)) {
    abort(
      what, " has ", counted(length(values), "value"), ", but needs one for each of the ",
      counted(length(patterns), "pattern"), "."
    )
  }
  places <- match(names(patterns), names(values))
  values <- if (anyNA(places) || isTRUE(attr(patterns, "is_numbered"))) values else values[places]
  if (is.atomic(values) && anyNA(values)) {
    abort(what, " is missing for ", describe_patterns(names(patterns)[is.na(values)]), ".")
  }
  unname(values)
}

#' Check a group or a subject for each pattern
#' @param labels Any object: `NULL`, a vector, or a column's name.
#' @param name String: the argument's name.
#' @param input List from `check_several()`.
#' @return `NULL`, or a factor with no unused level.
#' @noRd
check_labels <- function(labels, name, input) {
  if (is.null(labels)) {
    return(NULL)
  }
  columns <- Filter(is.atomic, input$columns)
  if (is_column_name(labels) && length(input$patterns) > 1) {
    if (length(columns) == 0) {
      abort(
        "`", name, "` names a column, but the patterns come with none. Give a value for each ",
        "pattern."
      )
    }
    context <- ", which is no column with one value for each pattern"
    labels <- columns[[check_choice(labels, name, names(columns), context)]]
  }
  if (!is.atomic(labels) || length(dim(labels)) > 1) {
    abort("`", name, "` must be a vector or the name of a column, not ", describe(labels), ".")
  }
  factor(by_pattern(labels, input$patterns, paste0("`", name, "`")))
}

is_column_name <- function(labels) is.character(labels) && length(labels) == 1

#' Some patterns by name, as in `patterns "3" and "7"`
#' @param names Character vector.
#' @noRd
describe_patterns <- function(names) {
  paste0("pattern", if (length(names) > 1) "s", " ", enumerate(first_few(quoted(names)), ""))
}

#' Each object's place among the distinct ones, in their order of appearance
#' @param objects A vector or a list.
#' @noRd
distinct_index <- function(objects) {
  if (is.atomic(objects)) {
    return(match(objects, unique(objects)))
  }
  objects <- unclass(objects)
  is_new <- !duplicated(objects)
  index <- cumsum(is_new)
  distinct <- objects[is_new]
  for (k in which(!is_new)) {
    is_same <- function(other) identical(other, objects[[k]])
    index[k] <- if (is_same(objects[[k - 1]])) index[k - 1] else Position(is_same, distinct)
  }
  index
}
