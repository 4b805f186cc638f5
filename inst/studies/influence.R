# How often the default rule of `pp_influence()` flags any event of a true model, and how often it
# finds a planted clump. Give the number of patterns, and then any cases' numbers to run only those.
source("inst/studies/helpers.R")
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
count <- c(arguments, 500)[1]

#' The events that are flagged
#'
#' Whether any is flagged depends only on these coarse moves, so the default's others are skipped.
#' The statistic's distances are thinned to save time.
#' @param x A pattern in the unit square, or a fit to one.
#' @param ... More arguments of `pp_influence()`.
flagged <- function(x, ...) {
  influence <- pp_influence(x, ..., angles = 8, radii = 6, step = sqrt(2) / 49, r = 0:32 / 128)
  summary(influence)$event
}

truths <- list(
  poisson = pp_model("poisson", lambda = 50),
  thomas = pp_model("thomas", kappa = 10, mu = 5, sigma = 0.03),
  lgcp = pp_model("lgcp", lambda = 50, var = 1.5, scale = 0.08),
  strauss = pp_model("strauss", beta = 130, gamma = 0.1, r = 0.08)
)
cases <- read.table(header = TRUE, text = "
  truth   fit     statistic clump share
  poisson none    K         0     1
  poisson poisson K         0     1
  thomas  none    K         0     1
  thomas  thomas  K         0     1
  lgcp    none    K         0     0.4
  strauss none    K         0     0.4
  poisson none    Kinhom    0     0.4
  poisson none    K         15    0.1
  poisson poisson K         15    0.1
  poisson none    K         8     0.1
  poisson poisson K         8     0.1
")
for (k in if (length(arguments) > 1) arguments[-1] else seq_len(nrow(cases))) {
  case <- cases[k, ]
  found <- seeded_rows(count * case$share, function() {
    X <- simulate(truths[[case$truth]])[[1]]
    if (X$n < 2) {
      return(NULL)
    }
    X <- superimpose(runifdisc(case$clump, 0.01, c(0.4, 0.6)), X, W = square(1))
    x <- if (case$fit == "none") X else pp_fit(X, case$fit)
    events <- flagged(x, statistic = case$statistic)
    any(case$clump == 0 | events <= case$clump) && length(events) > 0
  })
  report(data.frame(case[1:4], patterns = length(found), flagged = with_error(found)))
}
