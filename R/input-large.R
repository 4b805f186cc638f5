# Large text files. Their first and last lines show the layout, and readr reads the rest as numbers.
# At anything irregular the cell-by-cell reader takes over, so both give the same table.

#' The table of a large file, or `NULL` if it is small or irregular
#' @param file String.
#' @param bytes Raw vector: its unpacked contents.
#' @param options Named list of the arguments of [read_pattern()].
#' @noRd
read_large <- function(file, bytes, options) {
  is_wide <- length(bytes) > 4 && unicode_encoding(bytes) != "UTF-8"
  is_recoded <- is_wide || !is.null(options$encoding)
  bytes <- if (is_recoded) charToRaw(decode(bytes, options$encoding)) else bytes
  ends <- grepRaw(as.raw(10), bytes, fixed = TRUE, all = TRUE)
  if (length(ends) < 5 * sample_rows + max(options$skip, 0)) {
    return(NULL)
  }
  ends <- c(ends, if (bytes[length(bytes)] != 10) length(bytes) + 1L)
  heard <- list()
  table <- withCallingHandlers(
    tryCatch(
      read_regular(if (!is_recoded) file, bytes, ends, options),
      coppice_error = function(error) NULL
    ),
    coppice_warning = function(own) {
      heard <<- c(heard, list(own))
      invokeRestart("muffleWarning")
    },
    coppice_message = function(own) {
      heard <<- c(heard, list(own))
      invokeRestart("muffleMessage")
    }
  )
  for (own in if (!is.null(table)) heard) {
    if (inherits(own, "warning")) warning(own) else message(own)
  }
  table
}

#' @param file `NULL`, or the name of a file that may hold exactly those bytes.
#' @param ends Numeric vector: where each line ends.
#' @inheritParams read_large
#' @noRd
read_regular <- function(file, bytes, ends, options) {
  layout <- sample_layout(bytes, ends, options)
  if (is.null(layout)) {
    return(NULL)
  }
  if (is.null(file) || file.size(file) != length(bytes) || layout$last < length(ends)) {
    file <- tempfile()
    on.exit(unlink(file))
    writeBin(readBin(bytes, "raw", ends[layout$last]), file)
  }
  columns <- typed_columns(file, layout, sampled_types(layout, options))
  rows <- seq(layout$first, layout$last)
  if (length(columns[[1]]) != length(rows)) {
    rows <- rows[diff(c(0L, ends))[rows] > 2]
  }
  if (!is_regular(columns, layout, length(rows))) {
    return(NULL)
  }
  # A matrix is quicker to split into patterns, but costs a copy.
  axes <- unname(columns[layout$indices])
  coordinates <- if (is.null(options$by)) list2DF(axes) else do.call(cbind, axes)
  c(list(coordinates = coordinates, columns = columns, rows = rows), layout[c("unit", "dialect")])
}

#' The table of a file's top and bottom, and the `first` and `last` lines of its points, or `NULL`
#' @inheritParams read_regular
#' @noRd
sample_layout <- function(bytes, ends, options) {
  top <- sample_rows + max(options$skip, 0)
  omitted <- length(ends) - top - sample_rows / 4
  kept <- c(seq_len(ends[top]), seq(ends[top + omitted] + 1, length(bytes)))
  lines <- text_lines(bytes[kept], NULL)
  sheet <- read_text(lines, options$x, options$y, options$skip)
  table <- cut_table(sheet, options$x, options$y)
  ends <- range(table$rows)
  is_plain <- all(
    length(lines) == top + sample_rows / 4, is.null(table$window), ends[1] < top, ends[2] > top,
    identical(as.double(table$rows), as.double(which(nzchar(lines[ends[1]:ends[2]])) + ends[1] - 1))
  )
  if (is_plain) {
    width <- sheet$widths[ends[1] - max(options$skip, 0)]
    own <- list(first = ends[1], last = ends[2] + omitted, width = width)
    c(typed_table(table, options), table["indices"], own)
  }
}

#' readr's letters for the columns: numbers, text, or neither if they are not needed
#' @param layout List from `sample_layout()`.
#' @inheritParams read_large
#' @noRd
sampled_types <- function(layout, options) {
  names <- names(layout$columns)
  wanted <- kept_columns(names, options$time, options$marks)
  given <- check_mark_types(options$mark_types, names, wanted$marks)
  is_numeric <- function(index) {
    known <- layout$columns[[index]][!is_missing_cell(layout$columns[[index]])]
    !anyNA(numbers_with(known, layout$dialect$decimal[1])) && !are_digit_dates(known)
  }
  is_amount <- function(index) {
    is_fraction <- any(grepl("[.,]", layout$columns[[index]]))
    is_numeric(index) && given[index] %in% c(NA, "number") &&
      (is_fraction || is_amount_name(names[index]))
  }
  text <- c(image_columns(names), grouping_columns(layout, options$by))
  # The first column shows remarks and totals.
  first <- if (!1 %in% c(text, unlist(wanted))) Filter(is_numeric, 1)
  times <- if (is.null(options$date_format)) Filter(is_numeric, wanted$time)
  types <- replace(rep("_", length(names)), c(1, unlist(wanted)), "c")
  types[c(first, times, Filter(is_amount, wanted$marks))] <- "d"
  replace(replace(types, text, "c"), layout$indices, "d")
}

#' The columns of `by`, and those that may have one value in each of its patterns
#' @inheritParams sampled_types
#' @param by As in [read_pattern()], unchecked.
#' @noRd
grouping_columns <- function(layout, by) {
  if (!is.null(by)) {
    key <- do.call(paste, unname(layout$columns[key_columns(by, names(layout$columns))]))
    which(vapply(layout$columns, function(own) {
      all(composed(own) == composed(own)[match(key, key)]) && any(nzchar(own))
    }, NA))
  }
}

#' A list of the columns, with `NULL` for those not needed, or `NULL` if readr met a problem
#' @param file String.
#' @inheritParams sampled_types
#' @param types Character vector from `sampled_types()`.
#' @noRd
typed_columns <- function(file, layout, types) {
  decimal <- layout$dialect$decimal[1]
  read <- tryCatch(
    readr::read_delim(
      file, layout$dialect$separator,
      col_names = FALSE, col_types = paste(types[seq_len(layout$width)], collapse = ""),
      locale = readr::locale(decimal_mark = decimal), na = c("", "NA"), trim_ws = TRUE,
      skip = layout$first - 1, lazy = FALSE, progress = FALSE, num_threads = thread_count()
    ),
    error = function(error) NULL, warning = function(warning) NULL
  )
  if (length(read) != sum(types != "_")) {
    return(NULL)
  }
  columns <- stats::setNames(vector("list", length(types)), names(layout$columns))
  columns[types != "_"] <- lapply(read, clean_text)
  columns
}

clean_text <- function(cells) {
  if (!is.character(cells)) {
    return(cells)
  }
  is_odd <- grepl("[^ -~]", cells, perl = TRUE, useBytes = TRUE)
  odd <- cells[is_odd]
  if (length(odd) > 0) {
    odd <- if (all(validUTF8(odd))) odd else iconv(odd, "CP1252", "UTF-8", "?")
    cells[is_odd] <- trim_cells(odd)
  }
  if (anyNA(cells)) replace(cells, is.na(cells), "") else cells
}

#' Whether readr gave one point for each line, and none is a remark, a total or a row of blanks
#' @param columns Result of `typed_columns()`.
#' @inheritParams sampled_types
#' @param count Number of lines.
#' @noRd
is_regular <- function(columns, layout, count) {
  first <- columns[[1]]
  if (length(first) != count) {
    return(FALSE)
  }
  x <- columns[[layout$indices[1]]]
  gaps <- if (anyNA(x)) which(is.na(x))
  is_blank <- first[gaps] %in% c("", NA) & is.na(columns[[layout$indices[2]]][gaps])
  odd <- paste0("^(#|%|//)|", total_labels)
  is_same <- isTRUE(all.equal(x[1:10], layout$coordinates[1:10, 1], tolerance = 1e-14))
  is_same && !any(is_blank) && !(is.character(first) && any(grepl(odd, first, perl = TRUE)))
}
