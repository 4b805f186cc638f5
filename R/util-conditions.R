# Messages are pasted together, never formatted, so users' text cannot act as a template.

#' Build a classed condition
#' @param type String: "error", "warning" or "message".
#' @param cause String that completes the most specific class.
#' @param ... Strings and numbers to paste into the message.
#' @noRd
new_condition <- function(type, cause, ...) {
  family <- paste0("coppice_", type)
  structure(
    list(message = paste0(...), call = user_call()),
    class = c(paste0(family, "_", cause), family, type, "condition")
  )
}

#' The outermost call into coppice, which is the one that the user wrote
#' @noRd
user_call <- function() {
  namespace <- topenv()
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), namespace)) {
      return(sys.call(frame))
    }
  }
}

#' Signal a condition
#' @param ... Strings and numbers to paste into the message.
#' @param cause String that completes the most specific class.
#' @noRd
abort <- function(..., cause = "input") {
  stop(new_condition("error", cause, ...))
}

warn <- function(..., cause) {
  warning(new_condition("warning", cause, ...))
}

inform <- function(..., cause) {
  message(new_condition("message", cause, ..., "\n"))
}

#' Join words as in a sentence
#' @param words Character vector.
#' @param quote String to put around each.
#' @param last String that joins the last two.
#' @noRd
enumerate <- function(words, quote = "`", last = "and") {
  words <- paste0(quote, words, quote)
  n <- length(words)
  if (n == 1) words else paste(paste(words[-n], collapse = ", "), last, words[n])
}

#' A sentence that points from a wrong word to the right ones
#' @param word String.
#' @param choices Character vector.
#' @param quote String to put around each choice.
#' @noRd
suggest <- function(word, choices, quote = "`") {
  if (length(choices) == 0) {
    return("")
  }
  word <- iconv(word, to = "ASCII", sub = "?")
  distance <- drop(utils::adist(word, choices, ignore.case = TRUE))
  distance[nchar(word) > 2 & startsWith(choices, word)] <- 1.5
  if (min(distance) <= min(max(2, nchar(word) / 4), nchar(word) - 1)) {
    paste0(" Did you mean ", quote, choices[which.min(distance)], quote, "?")
  } else {
    paste0(" Use ", enumerate(choices, quote, "or"), ".")
  }
}

without_messages <- function(code) {
  suppressMessages(code, classes = "coppice_message")
}

#' The first few of some words, and then how many more there are
#' @param words Character vector.
#' @param most Number that may be shown.
#' @noRd
first_few <- function(words, most = 6) {
  if (length(words) <= most) {
    return(words)
  }
  c(words[seq_len(most - 1)], paste(length(words) - most + 1, "more"))
}
