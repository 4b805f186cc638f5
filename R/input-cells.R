# From a file to a sheet. That is a list of a matrix of trimmed `cells` and the number of rows that
# were `skipped` above it. A text file's cells are only its first rows, which show its layout. It
# also has their `widths`, `separator` and `lines`, and its `bytes` with their lines' `ends`.

# So many rows at the top and the bottom of a table show its layout.
sample_rows <- 200

trim_cells <- function(cells) {
  cells[is.na(cells)] <- ""
  # Besides blanks: no-break and zero-width spaces, and stray byte-order marks.
  is_odd <- grepl("^[^!-~]|[^!-~]$", cells, perl = TRUE, useBytes = TRUE)
  cells[is_odd] <- trimws(cells[is_odd], whitespace = "[\\h\\v\u200b\ufeff]")
  cells
}

#' The one sheet of a workbook that has coordinates
#' @param file String.
#' @param options Named list of the arguments of [read_pattern()].
#' @noRd
workbook_sheet <- function(file, options) {
  need_package("readxl", "A workbook")
  unreadable <- function(error) {
    abort("The file is not an Excel workbook that can be read. Save it as .xlsx or as CSV.")
  }
  # readxl goes by a file's extension, which may be wrong.
  copy <- tempfile(fileext = paste0(".", readxl::format_from_signature(file)))
  on.exit(unlink(copy))
  file.copy(file, copy)
  names <- tryCatch(readxl::excel_sheets(copy), error = unreadable)
  if (is.numeric(options$sheet)) {
    names <- names[find_column(options$sheet, names, "sheet")]
  } else if (!is.null(options$sheet)) {
    names <- check_choice(options$sheet, "sheet", names)
  }
  sheets <- sapply(names, simplify = FALSE, function(name) {
    cells <- tryCatch(sheet_cells(copy, name), error = unreadable)
    cells[seq_len(nrow(cells)) > max(options$skip, 0), , drop = FALSE]
  })
  sheets <- Filter(function(cells) any(cells != ""), sheets)
  tables <- Filter(function(cells) has_table(cells, options$x, options$y), sheets)
  if (length(sheets) == 0) {
    abort("The file is empty.")
  }
  if (length(tables) > 1) {
    abort(
      "The sheets ", enumerate(names(tables), "\""),
      " all have coordinates. Choose one with `sheet`."
    )
  }
  list(cells = c(tables, sheets)[[1]], skipped = options$skip)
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
    times <- format(.POSIXct(round(as.double(unlist(cells[is_time]))), "UTC"), "%F %T")
    # A time of day is kept as a time on Excel's day zero.
    cells[is_time] <- sub("^1899-12-3. ", "", times)
    as.character(unlist(cells))
  }
  trim_cells(matrix(as.character(unlist(lapply(columns, text), use.names = FALSE)), nrow(columns)))
}

#' The sheet of a text file
#' @inheritParams workbook_sheet
#' @noRd
text_sheet <- function(file, options) {
  bytes <- file_bytes(file, options$encoding)
  ends <- grepRaw("\n", bytes, fixed = TRUE, all = TRUE)
  skip <- max(options$skip, 0)
  top <- bytes[seq_len(min(ends[skip + sample_rows], length(bytes), na.rm = TRUE))]
  lines <- utils::head(text_lines(top, skip), sample_rows)
  if (!any(grepl("[[:alnum:]]", lines, perl = TRUE))) {
    abort("The file is empty", if (skip > 0) " below the rows that `skip` passes over", ".")
  }
  if (is.null(options$skip) && is_ppdata(lines)) {
    return(ppdata_sheet(text_lines(bytes, 0)))
  }
  kept <- gsub(comment_line, "", lines, perl = TRUE)
  separator <- find_separator(kept, options$x, options$y)
  sheet <- list(lines = kept, separator = separator, bytes = bytes, ends = ends)
  with_comments(c(sheet, split_cells(kept, separator), skipped = options$skip), lines, options)
}

#' The first lines of a text, followed by one string of all the others
#'
#' Lines that a spreadsheet took for one cell each, and quoted again, come back as they were before.
#' @param bytes Raw vector.
#' @param skip Number of lines to pass over.
#' @noRd
text_lines <- function(bytes, skip) {
  text <- gsub("\r+\n?", "\n", rawToChar(bytes), perl = TRUE, useBytes = TRUE)
  Encoding(text) <- "UTF-8"
  lines <- stringi::stri_split_fixed(text, "\n", n = min(skip + sample_rows + 1, 2e9))[[1]]
  lines <- lines[seq_along(lines) > skip]
  is_quoted <- function(lines) grepl("^\"(?:[^\"]++|\"\")*+\"$", lines, perl = TRUE)
  if (is_quoted(lines[sample_rows])) {
    lines <- unlist(stringi::stri_split_fixed(lines, "\n"))
  }
  inner <- stringi::stri_sub(lines[is_quoted(lines)], 2, -2)
  replace(lines, is_quoted(lines), gsub("\"\"", "\"", inner, fixed = TRUE))
}

#' The separator that reveals a table's coordinates
#' @param lines Character vector: the top of the file.
#' @param x,y As in [read_pattern()], unchecked.
#' @noRd
find_separator <- function(lines, x, y) {
  is_used <- function(separator) any(grepl(separator, lines, fixed = TRUE))
  separators <- Filter(is_used, c("\t", ";", ",", "|", " "))
  if (length(separators) < 2) {
    return(c(separators, ",")[1])
  }
  faults <- vapply(separators, FUN.VALUE = numeric(4), function(separator) {
    cells <- split_cells(lines, separator)$cells
    header <- header_row(cells, x, y)
    # Under the right separator, rows below the header have two numbers.
    below <- count_numbers(cells)[seq_len(nrow(cells)) > max(header, 0)]
    filled <- cells[cells != ""]
    # With no header to go by, the right separator leaves the fewest cells that are no number.
    others <- if (is.null(header)) mean(!looks_numeric(filled) | grepl(" ", filled)) else 0
    lacks_table <- is.null(header) && is.na(first_bare_row(cells, x))
    c(!any(below >= 2), lacks_table, is.null(header), others)
  })
  separators[order(faults[1, ], faults[2, ], faults[3, ], faults[4, ])[1]]
}

#' The `cells` of some lines as a matrix of text, and their `widths`
#' @inheritParams split_columns
#' @noRd
split_cells <- function(lines, separator) {
  found <- split_columns(lines, separator)
  list(cells = cells_at(found$columns), widths = found$widths)
}

#' Some rows of columns as a matrix of text
#' @param columns List of vectors.
#' @param rows Numeric or logical vector.
#' @noRd
cells_at <- function(columns, rows = seq_along(columns[[1]])) {
  cells <- unlist(lapply(columns, function(cells) as.character(cells[rows])), use.names = FALSE)
  matrix(replace(cells, is.na(cells), ""), ncol = length(columns))
}

#' Split lines into columns
#' @param lines Character vector.
#' @param separator String. A space stands for any run of blanks.
#' @param typed Numeric vector: the columns that become numbers or times, if all their cells can.
#' @param decimal String: the mark of those numbers.
#' @return A list of the `columns`, and the `widths` that count each row's cells, empty ones too.
#' @noRd
split_columns <- function(lines, separator, typed = NULL, decimal = ".") {
  edit <- function(pattern, by) gsub(pattern, by, text, perl = TRUE, useBytes = TRUE)
  text <- paste(c(lines, ""), collapse = "\n")
  if (separator == " ") {
    # A unit in brackets stays with its name.
    text <- edit("(?m)^[ \t]+|[ \t]+$", "")
    text <- edit("(?:\"[^\"]*\"| [(\\[][^\\s\\d]+[)\\]](?=\\s))(*SKIP)(*FAIL)|[ \t]+", "\t")
    separator <- "\t"
  }
  # A quotation mark that opens a cell and does not end it is hidden, as it would mislead fread().
  opening <- paste0("(?<![^\n", separator, "] )(?<![^\n ", separator, "])\"")
  quoted <- paste0(opening, "(?:[^\"]++|\"\")*+\"(?= *[\n", separator, "])")
  text <- edit(paste0(quoted, "(*SKIP)(*FAIL)|", opening), "\001")
  bytes <- charToRaw(edit(quoted, ""))
  places <- lapply(c("\n", separator), grepRaw, bytes, fixed = TRUE, all = TRUE)
  widths <- diff(c(0L, findInterval(places[[1]], places[[2]]))) + 1L
  # A header as wide as any row lets fread() keep every cell of rows that differ in length.
  header <- seq_len(max(widths, 2))
  check_limit(length(header) * (length(widths) / 100), "max_points", "points' worth of cells")
  bytes <- charToRaw(paste0(paste(header, collapse = separator), "\n", text))
  columns <- suppressWarnings(
    parsed_columns(bytes, separator, setdiff(header, typed), decimal, header = TRUE, fill = TRUE)
  )
  list(columns = columns, widths = widths)
}

#' The columns that fread() finds
#' @param bytes Raw vector.
#' @param text Numeric vector: the columns that stay text.
#' @param ... More arguments of fread().
#' @inheritParams split_columns
#' @noRd
parsed_columns <- function(bytes, separator, text, decimal, ...) {
  file <- tempfile()
  on.exit(unlink(file))
  writeBin(bytes, file)
  columns <- data.table::fread(
    file = file, sep = separator, dec = decimal, colClasses = list(character = text), ...,
    na.strings = NULL, encoding = "UTF-8", integer64 = "character", showProgress = FALSE,
    nThread = thread_count()
  )
  tidy <- function(cells, ...) trim_cells(gsub("\"\"|\001", "\"", cells, perl = TRUE))
  lapply(unname(as.list(columns)), function(cells) {
    if (is.character(cells)) by_distinct(cells, NULL, tidy) else cells
  })
}
