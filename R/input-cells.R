# From a file to a sheet. That is a list of a matrix of trimmed `cells` and the number of rows that
# were `skipped` above it. A text file's also has its `lines`, their `separator` and their `widths`.

# So many rows at the top and the bottom of a table show its layout.
sample_rows <- 200

is_workbook <- function(file) {
  start <- paste(readBin(file, "raw", 4), collapse = "")
  start %in% c("504b0304", "d0cf11e0")
}

trim_cells <- function(cells) {
  cells[is.na(cells)] <- ""
  # Besides blanks: no-break and zero-width spaces, and stray byte-order marks.
  is_odd <- grepl("^[^!-~]|[^!-~]$", cells, perl = TRUE, useBytes = TRUE)
  cells[is_odd] <- trimws(cells[is_odd], whitespace = "[\\h\\v\u200b\ufeff]")
  cells
}

#' The one sheet of a workbook that has coordinates
#' @param file String.
#' @param sheet,x,y As in [read_pattern()], unchecked.
#' @param skip `NULL`, or the number of rows to pass over.
#' @noRd
read_workbook <- function(file, sheet, x, y, skip) {
  need_package("readxl", "A workbook")
  unreadable <- function(error) {
    abort("The file is not an Excel workbook that can be read. Save it as .xlsx or as CSV.")
  }
  # readxl goes by a file's extension, which may be wrong.
  copy <- tempfile(fileext = if (readBin(file, "raw", 1) == 0x50) ".xlsx" else ".xls")
  on.exit(unlink(copy))
  file.copy(file, copy)
  names <- tryCatch(readxl::excel_sheets(copy), error = unreadable)
  if (!is.null(sheet)) {
    names <- if (is.numeric(sheet)) {
      names[find_column(sheet, names, "sheet")]
    } else {
      check_choice(sheet, "sheet", names)
    }
  }
  sheets <- lapply(names, function(name) {
    cells <- tryCatch(sheet_cells(copy, name), error = unreadable)
    cells[seq_len(nrow(cells)) > max(skip, 0), , drop = FALSE]
  })
  is_used <- vapply(sheets, function(cells) any(cells != ""), NA)
  has_points <- replace(is_used, is_used, vapply(sheets[is_used], has_table, NA, x, y))
  if (!any(is_used)) {
    abort("The file is empty.")
  }
  if (sum(has_points) > 1) {
    abort(
      "The sheets ", enumerate(names[has_points], "\""),
      " all have coordinates. Choose one with `sheet`."
    )
  }
  list(cells = sheets[[c(which(has_points), which(is_used))[1]]], skipped = skip)
}

sheet_cells <- function(file, sheet) {
  columns <- readxl::read_excel(
    file, sheet, readxl::cell_limits(c(1, 1), c(NA, NA)),
    col_names = FALSE, col_types = "list", progress = FALSE, .name_repair = "minimal"
  )
  text <- function(cells) {
    is_time <- vapply(cells, is.object, NA)
    is_number <- vapply(cells, is.double, NA) & !is_time
    cells[is_number] <- sprintf("%.17g", unlist(cells[is_number]))
    cells[is_time] <- format(
      .POSIXct(round(as.double(unlist(cells[is_time]))), "UTC"), "%Y-%m-%d %H:%M:%S"
    )
    as.character(unlist(cells))
  }
  trim_cells(matrix(as.character(unlist(lapply(columns, text), use.names = FALSE)), nrow(columns)))
}

#' The sheet of a text file
#' @param lines Character vector.
#' @inheritParams read_workbook
#' @noRd
read_text <- function(lines, x, y, skip) {
  lines <- lines[seq_along(lines) > max(skip, 0)]
  if (!any(grepl("[[:alnum:]]", lines, perl = TRUE))) {
    abort("The file is empty", if (isTRUE(skip > 0)) " below the rows that `skip` passes over", ".")
  }
  if (is.null(skip) && is_ppdata(lines)) {
    return(ppdata_sheet(lines))
  }
  lines <- unquoted_lines(lines)
  is_comment <- is_comment_line(lines)
  kept <- replace(lines, is_comment, "")
  separator <- find_separator(utils::head(kept, sample_rows), x, y)
  cells <- split_lines(kept, separator)
  if (attr(cells, "is_unclosed")) {
    abort(
      "A quotation mark in row ", nrow(cells) + max(skip, 0),
      " is never closed, which hides the rows after it. Remove it."
    )
  }
  check_long_cells(cells, separator, skip)
  sheet <- list(
    cells = cells, skipped = skip, lines = kept, separator = separator,
    widths = attr(cells, "widths")
  )
  with_comments(sheet, lines, which(is_comment), x, y)
}

#' Refuse a cell that holds a whole row, as two ditto marks make one
#' @param cells Result of `split_lines()`.
#' @param separator String.
#' @inheritParams read_workbook
#' @noRd
check_long_cells <- function(cells, separator, skip) {
  long <- grep("\n", cells, fixed = TRUE, useBytes = TRUE)
  rows <- (long - 1) %% nrow(cells) + 1
  marks <- nchar(gsub(paste0("[^\t", trimws(separator), "]"), "", cells[long]))
  rows <- rows[marks >= attr(cells, "widths")[rows] - 1 & count_number_words(cells[long]) >= 2]
  if (length(rows) > 0) {
    abort(
      "A quotation mark in row ", min(rows) + max(skip, 0), " is closed in a later row, which ",
      "hides the points between them. If it is a ditto mark, write out what it stands for."
    )
  }
}

#' Lines that a spreadsheet took for one cell each, and quoted again, as they were before
#' @param lines Character vector.
#' @noRd
unquoted_lines <- function(lines) {
  is_quoted <- startsWith(lines, "\"")
  is_quoted[is_quoted] <- grepl("^\"(?:[^\"]++|\"\")*+\"$", lines[is_quoted], perl = TRUE)
  inner <- substr(lines[is_quoted], 2, nchar(lines[is_quoted]) - 1)
  replace(lines, is_quoted, gsub("\"\"", "\"", inner, fixed = TRUE))
}

#' The separator that reveals a table's coordinates
#' @param lines Character vector: the top of the file.
#' @inheritParams read_workbook
#' @noRd
find_separator <- function(lines, x, y) {
  is_used <- function(separator) any(grepl(separator, lines, fixed = TRUE))
  separators <- Filter(is_used, c("\t", ";", ",", "|", " "))
  if (length(separators) < 2) {
    return(c(separators, ",")[1])
  }
  faults <- vapply(separators, FUN.VALUE = numeric(4), function(separator) {
    cells <- split_lines(lines, separator)
    header <- header_rows(cells, x, y)
    # Under the right separator, rows below the header have two numbers.
    below <- count_numbers(cells)[seq_len(nrow(cells)) > max(header, 0)]
    filled <- cells[cells != ""]
    # With no header to go by, the right separator leaves the fewest cells that are no number.
    others <- if (length(header) == 0) mean(!looks_numeric(filled) | grepl(" ", filled)) else 0
    c(!any(below >= 2), !has_table(cells, x, y), length(header) == 0, others)
  })
  separators[order(faults[1, ], faults[2, ], faults[3, ], faults[4, ])[1]]
}

#' Split lines into cells
#' @param lines Character vector.
#' @param separator String. A space stands for any run of blanks.
#' @return A character matrix. Its attribute `is_unclosed` says if a quotation never ends, and
#'   `widths` counts each row's cells, the empty ones too.
#' @noRd
split_lines <- function(lines, separator) {
  if (separator == " ") {
    # A unit in brackets stays with its name.
    kept <- "(?:\"[^\"]*\"| [(\\[][^\\s\\d]+[)\\]](?=\\s|$))(*SKIP)(*FAIL)"
    lines <- gsub(paste0(kept, "|[ \t]+"), "\t", trimws(lines), perl = TRUE)
    separator <- "\t"
  }
  # A header as wide as any row lets readr keep every cell of rows that differ in length.
  width <- min(max(nchar(lines) - nchar(gsub(separator, "", lines, fixed = TRUE))) + 2, 16385)
  text <- paste0(
    paste(c(paste(seq_len(width), collapse = separator), lines), collapse = "\n"), "\n"
  )
  table <- suppressWarnings(readr::with_edition(1, readr::read_delim(
    charToRaw(text), separator,
    col_types = strrep("c", width), na = character(), trim_ws = TRUE, skip_empty_rows = FALSE,
    progress = FALSE
  )))
  cells <- matrix(as.character(unlist(table, use.names = FALSE)), ncol = width)
  structure(
    trim_cells(cells),
    is_unclosed = any(grepl("closing quote", attr(table, "problems")$expected)),
    widths = rowSums(!is.na(cells))
  )
}
