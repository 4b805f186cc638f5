# One pattern for each image or plot in a table.

#' Split a table's points by one or more of its columns
#' @param table List from `read_table()`.
#' @param marks `NULL`, a vector or a data frame.
#' @param by,window As in [read_pattern()], unchecked.
#' @param finish Function that completes each `ppp`.
#' @return A `solist`, with the columns that are constant in each pattern as its `design`.
#' @noRd
patterns_by <- function(table, marks, by, window, finish) {
  coordinates <- table$coordinates
  keys <- lapply(table$columns[key_columns(by, names(table$columns))], spelt_alike)
  keys <- as.data.frame(unname(keys), col.names = seq_along(keys))
  is_placed <- is.finite(rowSums(coordinates))
  is_blank <- rowSums(keys == "" | keys == "NA") > 0
  if (any(is_blank & is_placed)) {
    abort("Row ", table$rows[is_blank & is_placed][1], " has no value in the column `by`.")
  }
  if (any(is_blank)) {
    warn("Left out ", counted(sum(is_blank), "row"), " with no place.", cause = "dropped_rows")
  }
  key <- replace(do.call(paste, c(unname(keys), sep = "/")), is_blank, NA)
  members <- split(seq_along(key), factor(key, unique(key[!is_blank])))
  warn_of_degrees(coordinates[is_placed, 1], coordinates[is_placed, 2], list(table$unit))
  windows <- windows_by(window, lapply(members, function(own) {
    coordinates[own[is_placed[own]], , drop = FALSE]
  }))
  members <- lapply(members[match(names(windows), names(members))], as.integer)
  patterns <- Map(members, windows, names(windows), f = function(own, window, name) {
    kept <- if (is.data.frame(marks)) marks[own, , drop = FALSE] else marks[own]
    for_pattern(name, suppressWarnings(
      new_pattern(coordinates[own, 1], coordinates[own, 2], kept, window, table$unit),
      classes = "coppice_warning_degrees"
    ))
  })
  check_units(patterns)
  columns <- list2DF(Filter(is.character, table$columns))
  design <- design_table(columns, key, names(windows), table$dialect$decimal)
  with_design(as_solist(lapply(patterns, finish), names(windows)), design)
}

#' Labels in which those that differ only in their kind of space or accent are spelt as the first is
#' @param text Character vector.
#' @noRd
spelt_alike <- function(text) {
  text <- composed(text)
  spellings <- unique(text)
  plain <- spellings
  is_valid <- validUTF8(enc2utf8(plain))
  plain[is_valid] <- trim_cells(gsub("\\h", " ", enc2utf8(plain[is_valid]), perl = TRUE))
  spellings[match(plain, plain)][match(text, spellings)]
}

#' The indices of the columns that tell patterns apart
#' @param by As in [read_pattern()], unchecked.
#' @param names Character vector.
#' @noRd
key_columns <- function(by, names) {
  if (!is.character(by) && !is.numeric(by) || length(by) == 0) {
    abort("`by` must name one or more columns, not ", describe(by), ".")
  }
  vapply(by, find_column, 0, names, "by")
}

#' The indices of the columns whose names say that they tell patterns apart
#' @param names Character vector.
#' @noRd
image_columns <- function(names) {
  usual <- "^((image|plot|census)(number|id|name)?|filename|slice|label|objecttype)$"
  grep(usual, bare_names(names))
}

#' Warn if a table that is read as one pattern holds several, one on top of another
#' @param table List from `read_table()`.
#' @param kept Numeric vector: the indices of the columns that become marks.
#' @noRd
warn_of_overlay <- function(table, kept) {
  for (index in setdiff(image_columns(names(table$columns)), kept)) {
    is_placed <- is.finite(rowSums(table$coordinates))
    values <- table$columns[[index]][is_placed]
    kind <- bare_names(names(table$columns)[index])
    if (kind == "objecttype") {
      warn_of_annotations(values)
      next
    }
    # ImageJ's label starts with the image's file, where other labels are classes.
    if (kind == "label") {
      is_file <- grepl("[.](tiff?|png|jpe?g|czi|nd2|lif|lsm)", values[1], ignore.case = TRUE)
      values <- if (is_file) sub(":.*", "", values) else TRUE
    }
    groups <- split(which(is_placed), values)
    frame_area <- function(own) {
      diff(range(table$coordinates[own, 1])) * diff(range(table$coordinates[own, 2]))
    }
    # Plots side by side fill their common frame once at most.
    if (length(groups) > 1 && sum(vapply(groups, frame_area, 0)) > 1.2 * frame_area(is_placed)) {
      name <- describe(names(table$columns)[index])
      return(warn(
        "The column ", name, " has ", length(groups), " values, whose points lie on top of each ",
        "other in this pattern. For one pattern each, give `by = ", name, "`.",
        cause = "overlay"
      ))
    }
  }
}

# QuPath lists the regions that were drawn among the cells that were found in them.
warn_of_annotations <- function(types) {
  if (any(types == "Annotation") && !all(types == "Annotation")) {
    warn(
      "The points include ", counted(sum(types == "Annotation"), "annotation"), " among the ",
      "cells. Read the column \"Object type\" as `marks`, and keep the cells with `subset()`.",
      cause = "overlay"
    )
  }
}

#' Each pattern's window, under its name. A window with a name of its own makes an empty pattern.
#' @param window As in [read_pattern()], unchecked.
#' @param places Named list with a matrix of coordinates for each pattern.
#' @noRd
windows_by <- function(window, places) {
  names <- names(places)
  if (is.null(window)) {
    return(estimate_windows(places))
  }
  if (!is_plain_list(window)) {
    return(stats::setNames(rep(list(check_window(window)), length(names)), names))
  }
  if (is.null(names(window))) {
    return(stats::setNames(lapply(by_pattern(window, places, "`window`"), check_window), names))
  }
  if (!all(nzchar(names(window))) || anyDuplicated(names(window)) > 0) {
    abort("Each element of `window` needs a name of its own, or none must have one.")
  }
  if (!all(names %in% names(window))) {
    abort("`window` has none for ", describe_patterns(setdiff(names, names(window))), ".")
  }
  lapply(unclass(window), check_window)
}

estimate_windows <- function(places) {
  estimate <- function(own) without_messages(estimate_window(own[, 1], own[, 2]))
  windows <- lapply(places, function(own) {
    tryCatch(estimate(own), coppice_error_input = function(error) NULL)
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
  inform(
    "No window was given, so each is estimated from its pattern's points: their convex hull, a ",
    "little enlarged.",
    if (any(is_lacking)) {
      paste0(" That of all the points serves ", describe_patterns(names(places)[is_lacking]), ".")
    },
    " Give `window` if you know the outlines.",
    cause = "window"
  )
  windows
}

#' The columns that have one value in each pattern, as numbers where they all are
#' @param columns Data frame of text.
#' @param decimal Character vector: the decimal marks that give the coordinates.
#' @param key Character vector: each row's pattern.
#' @param names Character vector: the patterns.
#' @noRd
design_table <- function(columns, key, names, decimal) {
  first <- match(key, key)
  columns[] <- lapply(columns, spelt_alike)
  is_constant <- vapply(columns, function(own) all(own == own[first] | is.na(key)), NA)
  design <- columns[match(names, key), is_constant & nzchar(names(columns)), drop = FALSE]
  design[] <- lapply(design, function(cells) {
    cells[cells %in% c("", "NA")] <- NA
    readings <- lapply(decimal, numbers_with, cells = plain_numbers(cells))
    # Labels such as 1.1 and 1.10 must stay apart.
    is_faithful <- function(numbers) {
      identical(is.na(numbers), is.na(cells)) && identical(duplicated(numbers), duplicated(cells))
    }
    Find(is_faithful, readings) %||% factor(cells)
  })
  `rownames<-`(design, names)
}
