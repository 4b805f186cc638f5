# Signs that a table's rows are not all of one pattern.

# The names of columns that may tell images, plots or visits apart.
image_names <- paste0(
  "^(metadata|source)?(image|img|file|sample|specimen|slide|section|slice|scene|frame|fov|field|",
  "fieldofview|roi|region|core|tile|well|site|plot|census|patient|donor|subject|animal|mouse|",
  "timepoint|axis0)(number|num|no|nr|id|name|index|label)?$|^label$|^filename"
)

#' Warn if a table's rows are not all of one pattern, and the user has not asked about that column
#' @inheritParams table_patterns
#' @noRd
warn_of_mixture <- function(table, options) {
  names <- bare_names(names(table$columns))
  asked <- lapply(options[c("marks", "by")], find_columns, names(table$columns), "marks")
  unasked <- function(pattern) setdiff(grep(pattern, names), unlist(c(asked, table$consulted)))
  for (index in unasked("status$|^(state|condition|fate|vitality|objecttype|(code)?alive|dead)$")) {
    warn_of_states(c(cells_at(table$columns[index])), names(table$columns)[index])
  }
  # The frames of single molecules are meant to be laid on top of each other.
  is_molecules <- any(identical(table$unit, "nm"), grepl("photon|uncertainty|precision", names))
  names[names == "frame" & is_molecules] <- ""
  for (index in if (is.null(options$by)) unasked(image_names)) {
    name <- describe(names(table$columns)[index])
    if (is_overlaid(table, index)) {
      return(warn(
        "The column ", name, " has ", length(unique(image_labels(table, index))), " values, whose ",
        "points lie on top of each other in this pattern. For one pattern each, give `by = ", name,
        "`, or choose one with `subset`.",
        cause = "overlay"
      ))
    }
  }
}

#' Warn of dead or future stems among living ones, and of the regions that QuPath lists among cells
#' @param states Character vector.
#' @param name String: their column's.
#' @noRd
warn_of_states <- function(states, name) {
  counts <- sort(table(states[states != ""]), decreasing = TRUE)
  words <- tolower(names(counts))
  is_living <- grepl("^(a|l|alive|live|living|cell|detection)$", words)
  is_other <- grepl("^([dpmg]|prior|missing|gone|broken.*|.*dead.*|snag|annotation)$", words)
  kinds <- paste(counts, ifelse(nchar(words) > 2, words, paste("of", quoted(names(counts)))))
  is_flag <- grepl("alive|dead", bare_names(name)) && length(counts) == 2
  if (is_flag || any(is_living) && any(is_other)) {
    example <- call("==", as.name(name), names(counts)[which.max(is_living)])
    warn(
      "The points are of different kinds: the column ", describe(name), " has ",
      enumerate(kinds[is_living | is_other | is_flag], ""), ". Choose rows, as in ",
      "`subset = ", deparse1(example), "`, or keep the column in `marks`.",
      cause = "overlay"
    )
  }
}

image_labels <- function(table, index, rows = TRUE) {
  labels <- table$columns[[index]][rows]
  # ImageJ's label starts with the image's file, where other labels are classes.
  if (bare_names(names(table$columns)[index]) == "label") {
    labels <- stringi::stri_extract(labels, regex = "(?i)^.*?[.](tif|png|jpe?g|czi|nd2|lif|lsm)")
  }
  # QuPath's ROI is a kind of shape.
  replace(labels, labels %in% c("Polygon", "Ellipse", "Rectangle", "Geometry", "Points"), NA)
}

#' Whether the groups of a column lie on top of each other, as plots side by side do not
#' @inheritParams column_marks
#' @noRd
is_overlaid <- function(table, index) {
  rows <- which(is.finite(table$x + table$y))
  rows <- rows[seq(1, length(rows), length.out = min(length(rows), 2e4))]
  frame_area <- function(rows) diff(range(table$x[rows])) * diff(range(table$y[rows]))
  groups <- split(rows, image_labels(table, index, rows), drop = TRUE)
  length(groups) > 1 && sum(vapply(groups, frame_area, 0)) > 1.2 * frame_area(rows)
}
