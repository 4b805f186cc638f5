# Processes whose points repel.

determinantal_kinds <- c("gauss_dpp", "ginibre", "jinc")

determinantal_model <- function(kind) {
  new_part(kind, list(lambda = NULL, beta = NULL), "pp_model", switches = "tied")
}

#' Set a tied `beta` from its intensity, and check that the process exists
#' @param model A `pp_model`.
#' @param untie `TRUE` if the user gave `beta`.
#' @noRd
settle_spacing <- function(model, untie = FALSE) {
  model$parts[] <- lapply(model$parts, settle_spacing, untie)
  if (!model$kind %in% determinantal_kinds) {
    return(model)
  }
  most <- 1 / sqrt(pi * model$parameters[["lambda"]])
  if (untie) {
    model$switches <- character()
  } else if ("tied" %in% model$switches) {
    model$parameters[["beta"]] <- most
  }
  if (isTRUE(model$parameters[["beta"]] > most * (1 + 1e-10))) {
    abort(
      "No such determinantal process exists: `beta` can be at most 1 / sqrt(pi * intensity), ",
      "which is ", rounded(most, 7), "."
    )
  }
  model
}

#' Which parameters are tied to an intensity
#' @param model A `pp_model`.
#' @return A logical vector in the order of `flat_parameters()`.
#' @noRd
is_tied <- function(model) {
  flat_parameters(model, function(part) {
    vapply(names(part$parameters), identical, NA, "beta") & "tied" %in% part$switches
  })
}

#' Replace the notes on tied parameters
#' @param notes Character vector, named by parameter.
#' @param model A `pp_model`.
#' @noRd
note_ties <- function(notes, model) {
  replace(notes, names(which(is_tied(model))), "tied to the most repulsive value")
}

#' Whether Strauss parents' range is hidden inside their clusters
#' @param model A model or a part of one, with every parameter.
#' @noRd
range_is_hidden <- function(model) {
  model$kind == "cluster" && is_strauss(model$parts$parents) &&
    model$parts$parents$parts$strauss$parameters[["r"]] <=
      2 * max(correlation_radii(model$parts$offspring))
}
