# From a file to its text.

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
  form <- unicode_encoding(bytes)
  bytes <- if (form == "UTF-8") without_terminators(bytes) else bytes
  text <- convert(if (is.null(encoding)) form else check_string(encoding, "encoding"))
  if (is.null(encoding) && !any(bytes == 0) && (is.na(text) || !validUTF8(text))) {
    text <- convert("CP1252", sub = "?")
  }
  if (is.na(text) || !validUTF8(text)) {
    abort(
      "The file is not text",
      if (!is.null(encoding)) paste(" in the encoding", describe(encoding)),
      ", a workbook or a GIS layer. Save it as CSV in UTF-8."
    )
  }
  gsub("^\ufeff|\u001a$", "", text)
}

#' Bytes without the zeros that end some instruments' tables
#'
#' Zeros anywhere else may stand where rows were lost, and are left to be refused.
#' @param bytes Raw vector.
#' @noRd
without_terminators <- function(bytes) {
  zeros <- grepRaw(as.raw(0), bytes, fixed = TRUE, all = TRUE)
  is_last <- rev(seq_along(zeros)) + zeros == length(bytes) + 1
  is_alone <- bytes[pmax(zeros - 1, 1)] == 10 & bytes[zeros + 1] %in% as.raw(c(10, 13))
  if (length(zeros) > 0 && all(is_last | is_alone)) bytes[-zeros] else bytes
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

#' A file's lines in UTF-8
#' @inheritParams decode
#' @noRd
text_lines <- function(bytes, encoding) {
  # With `useBytes`, the time stays linear in the length of a text that has accents.
  text <- gsub("\r+\n?", "\n", decode(bytes, encoding), perl = TRUE, useBytes = TRUE)
  `Encoding<-`(strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]], "UTF-8")
}

#' Text in which a letter and its accent are one character, however they were typed
#' @param text Character vector.
#' @noRd
composed <- function(text) {
  is_accented <- grepl("[^ -~]", text, useBytes = TRUE, perl = TRUE) & validUTF8(enc2utf8(text))
  if (any(is_accented) && requireNamespace("utf8", quietly = TRUE)) {
    text[is_accented] <- utf8::utf8_normalize(enc2utf8(text[is_accented]))
  }
  text
}
