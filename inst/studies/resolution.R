# The sizes of the default tests at 5% on exact and on rounded coordinates. Takes about a quarter of
# an hour. The sequential variant makes the decisions of the default test with a third of the
# refits.
source("inst/studies/helpers.R")

truths <- list(
  thomas = pp_model("thomas", kappa = 20, mu = 5, sigma = 0.03),
  poisson = pp_model("poisson", lambda = 100),
  strauss = pp_model("strauss", beta = 100, gamma = 0.3, r = 0.06)
)
designs <- data.frame(
  model = c("thomas", "thomas", "thomas", "thomas", "poisson", "strauss", "thomas"),
  step = c(0, 0.01, 0.02, 0.02, 0.02, 0.02, 0.02),
  duplicates = c("", "removed", "removed", "kept", "removed", "removed", "removed"),
  angle = c(0, 0, 0, 0, 0, 0, 0.4)
)

#' A pattern in the unit square, as a survey would record it
#' @param X A `ppp`.
#' @param design A row of `designs`.
record <- function(X, design) {
  snap <- function(x) if (design$step > 0) round(x / design$step) * design$step else x
  X <- ppp(snap(X$x), snap(X$y), square(1), check = FALSE)
  X <- if (design$duplicates == "removed") unique(X) else X
  if (design$angle == 0) {
    return(X)
  }
  # The margin keeps the points on the border inside, once they are printed to three places.
  X <- rotate(ppp(X$x, X$y, grow.rectangle(square(1), 0.001), check = FALSE), design$angle)
  ppp(round(X$x, 3), round(X$y, 3), window = X$window, check = FALSE)
}

for (row in seq_len(nrow(designs))) {
  design <- designs[row, ]
  results <- study(truths[[design$model]], replicates(500), function(X, truth) {
    method <- switch(design$model, thomas = "contrast", strauss = "pseudolikelihood")
    fit <- pp_fit(record(X, design), design$model, method)
    c(
      agof = agof_test(fit, method = "sequential", stop_after = 6)$reject,
      agof_19 = agof_test(fit, nsim = 19)$reject,
      envelope = envelope_test(fit, adjust = FALSE)$reject,
      envelope_19 = envelope_test(fit, nsim = 19, adjust = FALSE)$reject
    ) + 0
  })
  report(cbind(design, lapply(results, with_error)))
}
