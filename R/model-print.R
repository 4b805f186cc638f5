# Models in words.

#' Print parameters, one to a line
#' @param values Named numeric vector.
#' @param notes Character vector to print after them.
#' @noRd
print_parameters <- function(values, notes = ifelse(is.na(values), "to be estimated", "")) {
  lines <- paste("", format(names(values)), format(rounded(values)), notes, sep = "  ")
  writeLines(trimws(lines, "right"))
}

#' @export
print.pp_model <- function(x, ...) {
  model <- with_types(upgrade(x))
  say(describe_model(model))
  values <- coef(model)
  print_parameters(values, note_ties(ifelse(is.na(values), "to be estimated", ""), model))
  invisible(x)
}
