saved_as <- function(lines, encoding = "UTF-8", end = "\n") {
  file <- tempfile(fileext = ".csv")
  writeBin(iconv(paste0(lines, end, collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1]], file)
  file
}
