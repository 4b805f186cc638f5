# Models in words.

#' Name a model in a sentence
#' @param model A `pp_model`.
#' @noRd
describe_model <- function(model) {
  if (is_thinning(model)) {
    rule <- thinnings[[sub("thin_", "", model$kind)]]
    return(paste0(describe_model(model$parts$base), ", thinned ", rule))
  }
  switch(model$kind,
    cluster = describe_cluster(model),
    hawkes = paste("Hawkes model with", describe_kernel(model$parts$offspring), "offspring"),
    lgcp = describe_lgcp(model),
    superposition = paste(
      "Superposition of", enumerate(vapply(model$parts, describe_process, ""), ""), "points"
    ),
    paste(describe_process(model), "model")
  )
}

describe_cluster <- function(model) {
  kernel <- describe_kernel(model$parts$offspring)
  name <- switch(kernel,
    normal = "Thomas model",
    uniform = "Matern cluster model",
    t = "Circular t cluster model",
    paste0(toupper(substr(kernel, 1, 1)), substring(kernel, 2), " cluster model")
  )
  parents <- model$parts$parents
  features <- c(
    if (parents$kind != "poisson") paste(describe_process(parents), "parents"),
    c(dispersion = "random weights", spread = "random bandwidths")[names(model$parameters)[-1]]
  )
  if (length(features) == 0) name else paste(name, "with", enumerate(features, ""))
}

describe_lgcp <- function(model) {
  names <- names(model$parameters)
  paste0(
    "Log-Gaussian Cox model with ", if ("angle" %in% names) "elliptical ",
    covariances[[model$switches]], " covariance", if ("nugget" %in% names) " and a nugget"
  )
}

#' Name a model as an adjective
#' @param model A `pp_model`.
#' @noRd
describe_process <- function(model) {
  switch(model$kind,
    poisson = "Poisson",
    gauss_dpp = "Gaussian determinantal",
    ginibre = "Ginibre",
    jinc = "Jinc determinantal",
    gibbs = paste(interaction_names[interaction_kinds(model)], collapse = " + "),
    lgcp = "log-Gaussian Cox",
    hawkes = "Hawkes",
    cluster = sub(" model.*", "", describe_cluster(model)),
    superposition = "superposed",
    paste("thinned", describe_process(model$parts$base))
  )
}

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
  say(describe_model(check_format(x)))
  values <- coef(x)
  print_parameters(values, note_ties(ifelse(is.na(values), "to be estimated", ""), x))
  invisible(x)
}
