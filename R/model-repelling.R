# Processes whose points repel.

determinantal_model <- function(kind) {
  new_part(kind, list(lambda = NULL, beta = NULL), switches = "tied")
}

#' A model whose `beta` is no longer tied to its intensity
#' @param model A `pp_model`.
#' @noRd
untied <-  function(model) {
  model$parts[] <- lapply(model$parts, untied)
  model$switches <- setdiff(model$switches, "tied")
  model
}

#' Replace the notes on tied parameters
#' @param notes Character vector, named by parameter.
#' @param model A `pp_model`.
#' @noRd
note_ties <- function(notes, model) {
  replace(notes, names(notes) %in% names(which(is_tied(model))), "tied to the most repulsive value")
}

#' Whether Strauss parents' range is hidden inside their clusters
#' @param model A model or a part of one, with every parameter.
#' @noRd
range_is_hidden <- function(model) {
  is_cluster(model) && is_strauss(model$parts$parents) &&
    model$parts$parents$parts$strauss$parameters[["r"]] <=
      2 * max(correlation_radii(model$parts$offspring))
}
