# From a file to a matrix of trimmed text.

is_workbook <- function(file) {
  start <- paste(readBin(file, "raw", 4), collapse = "")
  start %in% c("504b0304", "d0cf11e0")
}

trim_cells <- function(cells) {
  cells[is.na(cells)] <- ""
  # Besides blanks: no-break and zero-width spaces, and stray byte-order marks.
  cells[] <- trimws(cells, whitespace = "[\\h\\v\u200b\ufeff]")
  cells
}

#' The one sheet of a workbook that has coordinates
#' @param file String.
#' @param sheet,x,y As in [read_pattern()], unchecked.
#' @noRd
read_workbook <- function(file, sheet, x, y) {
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
  sheets <- lapply(names, function(name) tryCatch(sheet_cells(copy, name), error = unreadable))
  is_used <- vapply(sheets, function(cells) any(cells != ""), NA)
  has_points <- replace(is_used, is_used, !is.na(vapply(sheets[is_used], header_row, 0, x, y)))
  if (!any(is_used)) {
    abort("The file is empty.")
  }
  if (sum(has_points) > 1) {
    abort(
      "The sheets ", enumerate(names[has_points], "\""),
      " all have coordinates. Choose one with `sheet`."
    )
  }
  list(cells = sheets[[c(which(has_points), which(is_used))[1]]])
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

#' The cells of a text file, under the separator that reveals its coordinates
#' @param file String.
#' @param encoding,x,y As in [read_pattern()], unchecked.
#' @noRd
read_text <- function(file, encoding, x, y) {
  need_package("readr", "A text file")
  bytes <- file_bytes(file)
  lines <- strsplit(gsub("\r+\n?", "\n", decode(bytes, encoding)), "\n", fixed = TRUE)[[1]]
  if (!any(grepl("[[:alnum:]]", lines))) {
    abort("The file is empty.")
  }
  separators <- c("\t", ";", ",", "|", " ")
  top <- lapply(separators, function(separator) split_lines(utils::head(lines, 200), separator))
  headers <- vapply(top, header_row, 0, x, y)
  # Under the right separator, most rows below the header have two numbers.
  filled <- mapply(top, headers, FUN = function(cells, header) {
    sum(
      rowSums(matrix(looks_numeric(cells), nrow(cells))) >= 2 &
        seq_len(nrow(cells)) > max(header, 0, na.rm = TRUE)
    )
  })
  separator <- separators[order(is.na(headers), filled == 0, headers %in% 0)[1]]
  cells <- split_lines(lines, separator)
  if (isTRUE(attr(cells, "is_unclosed"))) {
    abort(
      "A quotation mark in row ", nrow(cells),
      " is never closed, which hides the rows after it. Remove it."
    )
  }
  list(cells = cells, separator = separator)
}

#' A file's bytes, unpacked if it is compressed by gzip, bzip2 or xz
#' @param file String.
#' @noRd
file_bytes <- function(file) {
  check_size <- function(bytes) check_limit(bytes / 100, "max_points", "points' worth of text")
  check_size(file.size(file))
  packed <- readBin(file, "raw", file.size(file))
  start <- paste(utils::head(packed, 6), collapse = "")
  starts <- c(gzip = "^1f8b", bzip2 = "^425a683[1-9]3141", xz = "^fd377a585a00")
  kind <- names(Filter(function(own) grepl(own, start), starts))
  if (length(kind) == 0) {
    return(packed)
  }
  damaged <- function(...) abort("The ", kind, " file is damaged, or was cut short.")
  connection <- gzfile(file, "rb")
  on.exit(close(connection))
  chunks <- list(raw())
  repeat {
    chunk <- tryCatch(readBin(connection, "raw", 2^22), error = identity, warning = identity)
    if (!is.raw(chunk)) damaged()
    if (length(chunk) == 0) break
    chunks <- c(chunks, list(chunk))
    check_size(sum(as.double(lengths(chunks))))
  }
  bytes <- unlist(chunks)
  if (has_ending(packed, kind, length(bytes))) bytes else damaged()
}

#' Whether a compressed file ends as it should. R reads part of one that does not, in silence.
#' @param packed Raw vector.
#' @param kind String: "gzip", "bzip2" or "xz".
#' @param size Number of bytes unpacked.
#' @noRd
has_ending <- function(packed, kind, size) {
  bits <- function(bytes) paste(as.integer(rev(rawToBits(rev(bytes)))), collapse = "")
  switch(kind,
    # This is the size of its last member.
    gzip = sum(as.double(utils::tail(packed, 4)) * 256^(0:3)) <= size,
    bzip2 = grepl(bits(as.raw(c(23, 114, 69, 56, 80, 144))), bits(utils::tail(packed, 11))),
    xz = identical(utils::tail(packed[packed != 0], 2), charToRaw("YZ"))
  )
}

#' A file's bytes as one UTF-8 string
#' @param bytes Raw vector.
#' @param encoding As in [read_pattern()], unchecked.
#' @noRd
decode <- function(bytes, encoding) {
  convert <- function(from, ...) {
    tryCatch(iconv(list(bytes), from, "UTF-8", ...), error = function(error) NA_character_)
  }
  text <- if (is.null(encoding)) {
    convert(unicode_encoding(bytes))
  } else {
    convert(check_string(encoding, "encoding"))
  }
  if (is.null(encoding) && !any(bytes == 0) && (is.na(text) || !validUTF8(text))) {
    text <- convert("CP1252", sub = "?")
  }
  if (is.na(text) || !validUTF8(text)) {
    abort(
      "The file is not text",
      if (!is.null(encoding)) paste(" in the encoding", describe(encoding)),
      ". Save it as CSV in UTF-8, or as .xlsx."
    )
  }
  gsub("^\ufeff|\u001a$", "", text)
}

#' The form of Unicode, from where the zero bytes are
#' @param bytes Raw vector.
#' @noRd
unicode_encoding <- function(bytes) {
  count <- 4 * (min(length(bytes), 4000) %/% 4)
  zeros <- rowMeans(matrix(bytes[seq_len(count)] == 0, 4)) > 0.3
  switch(paste(as.integer(zeros), collapse = ""),
    "0101" = "UTF-16LE", "1010" = "UTF-16BE", "0111" = "UTF-32LE", "1110" = "UTF-32BE", "UTF-8"
  )
}

#' Split lines into cells
#' @param lines Character vector.
#' @param separator String. A space stands for any run of blanks.
#' @return A character matrix. Its attribute `is_unclosed` says if a quotation never ends.
#' @noRd
split_lines <- function(lines, separator) {
  if (separator == " ") {
    lines <- gsub("\"[^\"]*\"(*SKIP)(*FAIL)|[ \t]+", "\t", trimws(lines), perl = TRUE)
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
  cells <- trim_cells(matrix(as.character(unlist(table, use.names = FALSE)), ncol = width))
  structure(cells, is_unclosed = any(grepl("closing quote", readr::problems(table)$expected)))
}
