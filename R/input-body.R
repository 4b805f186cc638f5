# The columns below a sheet's header.

#' The columns whose cells are too varied to be labels, and so need not be read as text first
#' @param layout List from `find_layout()`.
#' @inheritParams workbook_sheet
#' @noRd
typed_columns <- function(layout, options) {
  instant <- paste0("^[0-9-]{10}[T ](?!00:00)[0-9:.]{8,}Z", if (is.null(options$tz)) "?", "$")
  is_typed <- function(cells) {
    is_instant <- is.null(options$date_format) && mean(grepl(instant, cells, perl = TRUE)) > 0.9
    is_number <- mean(looks_numeric(cells)) > 0.5 && !any(grepl("^0\\d", cells))
    length(unique(cells)) > sample_rows / 4 && (is_instant || is_number)
  }
  typed <- if (is.null(options$mark_types)) which(apply(layout$sample, 2, is_typed))
  tags <- which(grepl(tag_names, bare_names(layout$names)) & !apply(layout$sample, 2, are_whole))
  keys <- if (!is.null(options$by)) key_columns(options$by, layout$names)
  setdiff(c(typed, if (nrow(layout$sample) > sample_rows / 4) layout$axes), c(tags, keys))
}

#' The `columns` below a header, and any `widths` of their rows
#' @inheritParams sheet_table
#' @inheritParams typed_columns
#' @inheritParams split_columns
#' @noRd
sheet_body <- function(sheet, layout, typed, decimal) {
  is_above <- seq_len(nrow(sheet$cells)) <= layout$last
  if (is.null(sheet$separator)) {
    return(list(columns = lapply(seq_along(layout$names), function(k) sheet$cells[!is_above, k])))
  }
  skip <- max(sheet$skipped, 0) + layout$last
  lines_above <- skip + sum(stringi::stri_count_fixed(sheet$cells[is_above, ], "\n"))
  body <- regular_body(sheet, lines_above, typed, decimal) %||%
    irregular_body(sheet, text_lines(sheet$bytes, lines_above), skip, typed, decimal)
  count <- length(body$columns[[1]])
  lacking <- rep(list(character(count)), max(length(layout$names) - length(body$columns), 0))
  list(columns = c(body$columns, lacking), widths = body$widths[seq_len(count)])
}

#' The same for a long text in which every line is a row of one width, and otherwise `NULL`
#'
#' It is only quicker, as it never copies the text.
#' @param skip Number of lines above the first point.
#' @inheritParams sheet_body
#' @noRd
regular_body <- function(sheet, skip, typed, decimal) {
  starts <- sheet$ends[seq_along(sheet$ends) >= skip] + 1L
  openings <- sheet$bytes[c(1L[skip == 0], starts[starts < length(sheet$bytes) - 1])]
  if (length(openings) < sample_rows || length(grepRaw("[#%/]", unique(openings))) > 0) {
    return(NULL)
  }
  width <- utils::tail(sheet$widths, 2)[1]
  text <- setdiff(seq_len(width), typed)
  # fread() passes over or stops at other lines, and then has too few rows.
  columns <- try(silent = TRUE, suppressWarnings(
    parsed_columns(sheet$bytes, sheet$separator, text, decimal, skip = skip, header = FALSE)
  ))
  is_healed <- function(cells) is.character(cells) && any(startsWith(cells, "\""))
  is_whole <- identical(lengths(columns), rep(length(openings), width))
  if (is_whole && !any(vapply(columns, is_healed, NA))) {
    list(columns = columns, widths = rep(width, length(openings)))
  }
}

#' The same for any text
#' @param lines Result of `text_lines()`.
#' @param skip Number of rows above the first point.
#' @inheritParams sheet_body
#' @noRd
irregular_body <- function(sheet, lines, skip, typed, decimal) {
  warn_of_commented_rows(lines, sheet)
  body <- split_columns(gsub(comment_line, "", lines, perl = TRUE), sheet$separator, typed, decimal)
  count <- length(body$columns[[1]])
  # Two ditto marks make one cell of the rows between them.
  hidden <- unlist(lapply(Filter(is.character, body$columns), function(cells) {
    long <- grep("\n", cells, fixed = TRUE, useBytes = TRUE)
    marks <- nchar(gsub(paste0("[^\t", trimws(sheet$separator), "]"), "", cells[long]))
    is_hiding <- marks >= body$widths[long] - 1 & count_number_words(cells[long]) >= 2
    c(long[is_hiding], grep("^\"[^\"]*$", cells, perl = TRUE, useBytes = TRUE))
  }))
  if (length(hidden) > 0 || any(body$widths[-seq_len(count)] > 1)) {
    abort(
      "A quotation mark in row ", min(hidden, count) + skip,
      " is never closed, or only in a later row, which hides the points between them. Remove it, ",
      "or if it is a ditto mark, write out what it stands for."
    )
  }
  body
}
