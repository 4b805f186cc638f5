saved_as <- function(lines, encoding = "UTF-8", end = "\n") {
  file <- tempfile(fileext = ".csv")
  writeBin(iconv(paste0(lines, end, collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1]], file)
  file
}

# The result of some code, without coppice's messages, and with what it said as `heard`.
listening <- function(code) {
  heard <- character()
  keep <- function(condition) {
    heard <<- c(heard, conditionMessage(condition))
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  value <- withCallingHandlers(code, coppice_message = keep, coppice_warning = keep)
  structure(value, heard = paste(heard, collapse = " "))
}
