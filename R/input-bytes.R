# From a file to its bytes in UTF-8.

check_text_size <- function(bytes) check_limit(bytes / 100, "max_points", "points' worth of text")

#' The contents of a text file that may be compressed, in UTF-8
#' @param file String.
#' @param encoding As in [read_pattern()], unchecked.
#' @noRd
file_bytes <- function(file, encoding) {
  check_text_size(file.size(file))
  unpacked <- tempfile()
  on.exit(unlink(unpacked))
  size <- run_job("unpack", list(from = file, to = unpacked, limit = 100 * limit("max_points")))
  check_text_size(size)
  bytes <- tryCatch(decode(readBin(unpacked, "raw", size), encoding), error = function(error) NULL)
  zeros <- grepRaw(as.raw(0), as.raw(bytes), fixed = TRUE, all = TRUE)
  # Zeros end some instruments' tables. Anywhere else they may stand where rows were lost.
  is_last <- rev(seq_along(zeros)) + zeros == length(bytes) + 1
  is_alone <- bytes[pmax(zeros - 1, 1)] == 10 & bytes[zeros + 1] %in% as.raw(c(10, 13))
  if (is.null(bytes) || !all(is_last | is_alone)) {
    abort(
      "The file is not text", if (!is.null(encoding)) paste(" in the encoding", describe(encoding)),
      ", a workbook or a GIS layer. Save it as CSV in UTF-8."
    )
  }
  # A file from DOS may end in Ctrl-Z.
  ends <- c(zeros, length(bytes)[bytes[length(bytes)] == 26])
  if (length(ends) > 0) bytes[-ends] else bytes
}

#' Bytes in UTF-8
#'
#' ICU tells the forms of Unicode apart. A table has too few accents to show any other encoding.
#' @param bytes Raw vector.
#' @inheritParams file_bytes
#' @noRd
decode <- function(bytes, encoding) {
  if (is.null(encoding) && stringi::stri_enc_isutf8(bytes)) {
    return(bytes)
  }
  found <- stringi::stri_enc_detect(utils::head(bytes, 1e5))[[1]]
  unicode <- grep("^UTF", found$Encoding[found$Confidence > 0.5], value = TRUE)
  from <- c(encoding, unicode, "windows-1252")[1]
  suppressWarnings(stringi::stri_encode(bytes, from, "UTF-8", to_raw = TRUE))[[1]]
}

#' The names of the files in a zip archive, or `NULL` for any other file
#' @inheritParams file_bytes
#' @noRd
zip_contents <- function(file) {
  if (identical(readBin(file, "raw", 4), charToRaw("PK\003\004"))) {
    contents <- tryCatch(utils::unzip(file, list = TRUE), error = function(error) {
      abort("The zip archive or workbook is damaged, or was cut short.")
    })
    check_text_size(sum(contents$Length))
    grep("/$|^__MACOSX|(^|/)[.]", contents$Name, value = TRUE, invert = TRUE)
  }
}

#' Text in which a letter and its accent are one character, however they were typed
#' @param text Character vector.
#' @noRd
composed <- function(text) {
  is_accented <- grepl("[^ -~]", text, useBytes = TRUE, perl = TRUE) & validUTF8(enc2utf8(text))
  replace(text, is_accented, stringi::stri_trans_nfc(text[is_accented]))
}
