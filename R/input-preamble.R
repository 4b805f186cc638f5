# What stands above a table: comments, a header inside one, and the limits of the plot.

#' The numbers among the words of some lines, under any separator
#' @param lines Character vector.
#' @noRd
count_number_words <- function(lines) {
  vapply(lapply(strsplit(lines, "[\\s,;|\"#]+", perl = TRUE), looks_numeric), sum, 0)
}

# A row may start with a tag such as #12. A line with one quotation mark may end a long cell.
comment_line <- paste0(
  "(?m)^[ \t]*(?:%|//|#(?![[:alnum:]](?:.*?[\t ,;|\"][-+.]?\\d[\\d.,eE+-]*?(?![\\w.])){2}))",
  "(?:[^\"\n]*+\"[^\"\n]*+\")*+[^\"\n]*+$"
)

#' A sheet with the header that its comments hold, if it has no other
#' @param sheet A text file's sheet, whose comments are blank.
#' @param lines Character vector: its lines, with the comments.
#' @inheritParams workbook_sheet
#' @noRd
with_comments <- function(sheet, lines, options) {
  comments <- which(lines != sheet$lines)
  header <- header_row(sheet$cells, options$x, options$y)
  first <- c(header, which(count_numbers(sheet$cells) >= 2), 1)[1]
  for (line in if (is.null(header)) rev(comments[comments < first])) {
    names <- comment_names(lines[line], sheet$widths[first], sheet$separator)
    is_wanted <- is.numeric(options$x) & line == first - 1
    if (length(names) > 0 && any(is_wanted, is_header(names, options$x, options$y))) {
      sheet$cells[line, seq_along(names)] <- names
      break
    }
  }
  sheet
}

warn_of_commented_rows <- function(lines, sheet) {
  lines <- unlist(strsplit(grep(comment_line, lines, value = TRUE, perl = TRUE), "\n"))
  comments <- grep(comment_line, lines, value = TRUE, perl = TRUE)
  if (length(comments) > 0) {
    found <- split_columns(gsub("^\\W+|\"", "", comments), sheet$separator)
    count <- sum(count_number_words(comments) >= 2 & found$widths %in% sheet$widths)
    if (count > 0) {
      warn("Left out ", counted(count, "row"), " of numbers in a comment.", cause = "dropped_rows")
    }
  }
}

#' The names in a comment, or `NULL` unless it has one for each column
#' @param line String.
#' @param count Number of columns.
#' @param separator String: the table's. NumPy lets its header have another.
#' @noRd
comment_names <- function(line, count, separator) {
  if (grepl("<localizations", line, fixed = TRUE)) {
    return(rapidstorm_names(line, count))
  }
  opening <- "^\\s*(#+|%+|//) *((?i)(columns?|fields?|header|format) *[:=] *)?"
  text <- sub(opening, "", line, perl = TRUE)
  readings <- lapply(unique(c(separator, "\t", ",", ";", " ")), function(mark) {
    found <- split_cells(text, mark)
    names <- found$cells[seq_len(found$widths[1])]
    # The mark may itself head a column of row numbers.
    is_heading <- all(mark == " ", length(names) == count - 1, grepl("^\\s*#(\\s{2}|\t)", line))
    is_spare <- all(length(names) == count + 1, names[1] == "")
    c(if (is_heading) "", if (is_spare) names[-1] else names)
  })
  Find(function(names) all(length(names) == count, tolower(names) != "in"), readings)
}

#' rapidSTORM describes each column in XML
#' @inheritParams comment_names
#' @noRd
rapidstorm_names <- function(line, count) {
  fields <- stringi::stri_extract_all_regex(line, "<field [^>]*")[[1]]
  value <- function(key) stringi::stri_match(fields, regex = paste0(" ", key, "=\"(.*?)\""))[, 2]
  names <- sub("^ImageNumber$", "frame", sub("-0-0$", "", value("identifier")))
  axes <- match(c("Position", "Position-1-0"), names)
  # A header that names only x has y straight after it.
  axes[2] <- if (length(fields) < count) axes[1] + 1 else axes[2]
  if (!anyNA(axes)) {
    names[axes] <- paste0(c("x [", "y ["), value("unit")[axes[1]], "]")
    ifelse(is.na(names[seq_len(count)]), paste0("V", seq_len(count)), names[seq_len(count)])
  }
}

#' Whether lines are in the format of `spatial::ppinit()`: a count, a title, limits and a scale
#' @param lines Character vector.
#' @noRd
is_ppdata <- function(lines) {
  length(lines) > 3 && grepl("^\\s*\\d+\\s*$", lines[1]) && count_number_words(lines[2]) < 5 &&
    grepl("^\\s*([-+]?[0-9.]+\\s+){4}[0-9.]+\\s*$", lines[3])
}

#' The sheet of such lines, which may hold several points each
#' @inheritParams is_ppdata
#' @noRd
ppdata_sheet <- function(lines) {
  words <- unlist(strsplit(trimws(lines[-(1:2)]), "\\s+"))
  words <- words[seq_len(c(which(!looks_numeric(words)), length(words) + 1)[1] - 1)]
  count <- as.double(lines[1])
  if (length(words) != 5 + 2 * count) {
    abort(
      "The file starts with a count of ", count, " points and the limits of a plot, but ",
      max(length(words) - 5, 0), " numbers follow. Correct it, or give `skip = 3`."
    )
  }
  numbers <- numbers_with(words[1:5], ".")
  if (!isTRUE(numbers[5] == 1)) {
    inform(
      "The coordinates are as the file gives them. To apply its scale, use `rescale(X, ",
      words[5], ")`.",
      cause = "units"
    )
  }
  cells <- rbind(c("x", "y"), matrix(words[-(1:5)], ncol = 2, byrow = TRUE))
  list(cells = cells, skipped = 2, window = numbers[1:4])
}

#' A sheet without a first row of plot limits, which become its window
#'
#' Programita's files start with the limits and the number of points.
#' @param sheet A sheet with no header.
#' @param x,y As in [read_pattern()], unchecked.
#' @noRd
without_limits <- function(sheet, x, y) {
  cells <- sheet$cells
  top <- utils::head(cells, sample_rows)
  rows <- which(count_numbers(top) >= 2)
  limits <- if (length(rows) > 2) plain_row(top[rows[1], ])
  if (!length(limits) %in% 4:5 || !isTRUE(all(limits[c(1, 3)] < limits[c(2, 4)]))) {
    return(sheet)
  }
  axes <- if (all(is.numeric(c(x, y)), length(c(x, y)) == 2)) c(x, y) else 1:2
  places <- vapply(rows[-1], function(row) plain_row(top[row, ])[axes], numeric(2))
  is_inside <- colSums(places >= limits[c(1, 3)] & places <= limits[c(2, 4)]) %in% 2
  rest <- diff(c(sheet$ends, length(sheet$bytes))[-seq_len(sample_rows - 1)]) > 2
  count <- sum(rowSums(cells != "") > 1 & seq_len(nrow(cells)) > rows[1], rest)
  is_counted <- all(isTRUE(limits[5] == count), any(is_inside))
  width <- sum(top[rows[2], ] != "")
  signs <- c(width != length(limits), all(is_inside))
  if (any(is_counted, all(signs))) {
    cells[seq_len(rows[1]), ] <- ""
    if (all(is.null(x), is_counted)) {
      cells[rows[1], seq_len(width)] <- c("x", "y", paste0("V", seq_len(width))[-(1:2)])
    }
    return(utils::modifyList(sheet, list(cells = cells, window = limits[1:4])))
  }
  if (any(signs)) {
    abort(
      "Row ", rows[1], " could be the limits of the plot, and not a point. Give `skip = ", rows[1],
      "` to pass over it, or `skip = ", rows[1] - 1, "` to read it."
    )
  }
  sheet
}

plain_row <- function(cells) numbers_with(chartr(",", ".", cells[cells != ""]), ".")
