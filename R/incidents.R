#' Describe the replicates that needed a rule
#' @param incidents Named list or vector of counts, from Rust.
#' @return A character vector of sentences.
#' @noRd
describe_incidents <- function(incidents) {
  labels <- c(
    redrawn = "Patterns with fewer than two points, drawn again: ",
    on_bound = "Refits that ended on a bound, kept: ",
    unconverged = "Refits that did not converge, kept: ",
    chain = "Patterns drawn by Metropolis-Hastings, as perfect simulation could not finish: ",
    stand_in = "Patterns drawn with Poisson parents, which made no detectable difference: "
  )
  counts <- unlist(incidents)
  paste0(labels[names(counts)], counts, ".")[counts > 0]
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
