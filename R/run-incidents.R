# Replicates that needed a rule.

incident_labels <- c(
  redrawn = "Patterns with fewer than two points, drawn again: ",
  on_bound = "Refits that ended on a bound, kept: ",
  unconverged = "Refits that did not converge, kept: ",
  chain = "Patterns drawn by Metropolis-Hastings, as they could not be drawn perfectly: ",
  stand_in = "Patterns drawn with Poisson parents, which made no detectable difference: ",
  coarse = "Patterns drawn approximately, as their random field was too fine for a grid: ",
  unsettled = "Patterns drawn by a chain that may not have settled: ",
  refused = "Patterns whose refit failed or could not be simulated, drawn again: "
)

#' Add up counts of incidents
#' @param ... Named lists or vectors of counts, each with any of the kinds.
#' @return A named numeric vector with every kind.
#' @noRd
total_incidents <- function(...) {
  totals <- stats::setNames(numeric(length(incident_labels)), names(incident_labels))
  for (counts in list(...)) {
    totals[names(counts)] <- totals[names(counts)] + vapply(counts, sum, 0)
  }
  totals
}

#' The incidents among simulations
#' @param methods Character vector: how each was drawn.
#' @noRd
route_counts <- function(methods) {
  vapply(c("chain", "stand_in", "coarse", "unsettled"), function(route) sum(methods == route), 0)
}

#' Describe incidents
#' @param incidents Named list or vector of counts.
#' @return A character vector of sentences.
#' @noRd
describe_incidents <- function(incidents) {
  counts <- total_incidents(incidents)
  paste0(incident_labels, format(counts, scientific = FALSE, trim = TRUE), ".")[counts > 0]
}

print_incidents <- function(incidents) {
  writeLines(describe_incidents(incidents))
}

inform_of_incidents <- function(incidents) {
  sentences <- describe_incidents(incidents)
  if (length(sentences) > 0) {
    inform(paste(sentences, collapse = " "), cause = "replicates")
  }
}
