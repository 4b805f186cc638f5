# One pattern for each image or plot in a table.

#' A table with each row's pattern as a factor `key`, and the `design` of those patterns
#' @inheritParams without_remarks
#' @param by As in [as_pattern()], unchecked.
#' @noRd
with_keys <- function(table, by) {
  if (is.null(by)) {
    return(table)
  }
  labels <- lapply(table$columns[key_columns(by, names(table$columns))], spelt_alike)
  key <- do.call(paste, c(unname(labels), sep = "/"))
  key[Reduce(`|`, lapply(labels, `%in%`, c("", "NA")))] <- NA
  table$key <- factor(key, unique(key))
  first <- match(key, key)
  is_constant <- function(cells) identical(cells[!is.na(key)], cells[first][!is.na(key)])
  is_shared <- function(cells, name) {
    cells <- if (is.character(cells)) spelt_alike(cells) else cells
    spellings <- if (is.character(cells)) unique(cells)
    lower <- tolower(spellings)
    twins <- spellings[lower %in% lower[anyDuplicated(lower)]]
    if (length(twins) > 0 && is_constant(tolower(cells))) {
      warn(
        "The column ", describe(name), " has ", enumerate(twins, "\""), ", which count as two. ",
        "If they are one label, correct the table.",
        cause = "labels"
      )
    }
    is.atomic(cells) && is_constant(cells)
  }
  named <- table$columns[nzchar(names(table$columns))]
  design <- named[as.logical(mapply(is_shared, named, names(named)))]
  replace(table, "design", list(lapply(design, function(cells) {
    stats::setNames(cells[match(levels(table$key), key)], levels(table$key))
  })))
}

#' Labels as text, in which those that differ only in a kind of space or accent are spelt alike
#' @param labels A vector.
#' @noRd
spelt_alike <- function(labels) {
  by_distinct(labels, NULL, function(labels, ...) {
    spellings <- composed(c(cells_at(list(labels))))
    plain <- trim_cells(stringi::stri_replace_all_charclass(spellings, "\\p{Zs}", " "))
    spellings[match(plain, plain)]
  })
}

#' The indices of the columns that tell patterns apart
#' @inheritParams with_keys
#' @param names Character vector.
#' @noRd
key_columns <- function(by, names) {
  if (!is.character(by) && !is.numeric(by) || length(by) == 0) {
    abort("`by` must name one or more columns, not ", describe(by), ".")
  }
  find_columns(by, names, "by")
}

#' Split a table's points by their `key`
#' @param table Result of `on_plane()`.
#' @param marks `NULL`, a vector or a data frame.
#' @param window `NULL`, an `owin` or a list of them.
#' @return A named list of `ppp`.
#' @noRd
patterns_by <- function(table, marks, window) {
  is_placed <- is.finite(table$x + table$y)
  is_blank <- is.na(table$key)
  if (any(is_blank & is_placed)) {
    abort("Row ", table$rows[is_blank & is_placed][1], " has no value in the column `by`.")
  }
  if (any(is_blank)) {
    warn("Left out ", counted(sum(is_blank), "row"), " with no place.", cause = "dropped_rows")
  }
  members <- split(seq_along(is_blank), table$key)
  windows <- windows_by(window, lapply(members, function(rows) {
    cbind(table$x[rows], table$y[rows])[is_placed[rows], , drop = FALSE]
  }))
  in_one_unit(Map(windows, names(windows), f = function(window, name) {
    rows <- as.integer(members[[name]])
    marks <- marks_at(marks, rows)
    for_pattern(name, new_pattern(table$x[rows], table$y[rows], marks, window, table$unit))
  }))
}

#' Each pattern's window, under its name. A window with a name of its own makes an empty pattern.
#' @inheritParams patterns_by
#' @param places Named list with a matrix of coordinates for each pattern.
#' @noRd
windows_by <- function(window, places) {
  names <- names(places)
  if (is.null(window)) {
    return(estimate_windows(places))
  }
  window <- if (inherits(window, "owin")) rep(list(window), length(names)) else window
  if (is.null(names(window))) {
    return(stats::setNames(by_pattern(window, places, "`window`"), names))
  }
  if (!all(nzchar(names(window))) || anyDuplicated(names(window)) > 0) {
    abort("Each element of `window` needs a name of its own, or none must have one.")
  }
  if (!all(names %in% names(window))) {
    abort("`window` has none for ", describe_patterns(setdiff(names, names(window))), ".")
  }
  window
}

estimate_windows <- function(places) {
  estimate <- function(points) estimate_window(points[, 1], points[, 2])
  windows <- lapply(places, function(points) {
    tryCatch(estimate(points), coppice_error_input = function(error) NULL)
  })
  is_lacking <- lengths(windows) == 0
  if (any(is_lacking)) {
    whole <- estimate(do.call(rbind, places))
    # Images lie on top of each other, and plots do not.
    areas <- vapply(windows[!is_lacking], spatstat.geom::area, 0)
    if (spatstat.geom::area(whole) > 2 * max(areas, 0)) {
      abort(
        "There are too few points to estimate the window of ",
        describe_patterns(names(places)[is_lacking]), ". Give `window`."
      )
    }
    windows[is_lacking] <- list(whole)
  }
  shares <- mapply(places[!is_lacking], windows[!is_lacking], FUN = function(points, window) {
    empty_share(points[, 1], points[, 2], window)
  })
  inform(
    "No window was given, so each is estimated from its pattern's points: their convex hull, a ",
    "little enlarged.",
    if (any(is_lacking)) {
      paste0(" That of all the points serves ", describe_patterns(names(places)[is_lacking]), ".")
    },
    " Give `window` if you know the outlines.", describe_empty_hulls(shares),
    cause = "window"
  )
  windows
}

#' The design of some of a table's patterns, with its text as numbers or as factors
#' @inheritParams without_remarks
#' @param names Character vector: the patterns.
#' @noRd
design_table <- function(table, names) {
  design <- lapply(table$design, function(cells) {
    cells <- unname(cells[names])
    if (!is.character(cells)) {
      return(cells)
    }
    cells <- spelt_alike(cells)
    cells[grepl(missing_text, cells, perl = TRUE)] <- NA
    decimals <- table$dialect$decimal %||% table$dialect$typed
    readings <- lapply(decimals, numbers_with, cells = plain_numbers(cells))
    if (are_dates(stats::na.omit(cells), "", NULL)) {
      dates <- tryCatch(parse_dates(cells, NULL, table$dialect), coppice_error = function(...) NA)
      readings <- list(factor(dates))
    }
    # Labels such as 1.1 and 1.10 must stay apart.
    is_faithful <- function(values) {
      identical(is.na(values), is.na(cells)) && identical(duplicated(values), duplicated(cells))
    }
    Find(is_faithful, readings) %||% factor(cells)
  })
  `rownames<-`(list2DF(design, length(names)), names)
}
