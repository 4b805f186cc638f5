# The coverage of the default 95% intervals where estimates are biased, and how often pp_compare()
# picks the true kernel. Takes about five minutes.
source("inst/studies/helpers.R")

thomas <- function(kappa, mu, sigma) pp_model("thomas", kappa = kappa, mu = mu, sigma = sigma)
designs <- list(
  "hard core" = list(
    pp_gibbs(interaction_hardcore(0.04), beta = 150), pp_gibbs(interaction_hardcore()), "parametric"
  ),
  "Thomas(8, 25, 0.07)" = list(thomas(8, 25, 0.07), "thomas", "parametric"),
  "Thomas(25, 8, 0.03), marked" = list(thomas(25, 8, 0.03), "thomas", "marked")
)
for (name in names(designs)) {
  design <- designs[[name]]
  results <- study(design[[1]], replicates(300), function(X, truth) {
    fit <- pp_fit(X, design[[2]], if (name == "hard core") "pseudolikelihood")
    limits <- suppressMessages(confint(fit, nsim = 119, method = design[[3]]))
    (limits[, 1] <= coef(truth) & coef(truth) <= limits[, 2]) + 0
  })
  report(data.frame(design = name, lapply(results, with_error)))
}

truths <- list(
  thomas = thomas(20, 10, 0.03), matern = pp_model("matern", kappa = 20, mu = 10, radius = 0.06),
  lgcp = pp_model("lgcp", lambda = 200, var = 2, scale = 0.04)
)
for (name in names(truths)) {
  results <- study(truths[[name]], replicates(300) / 3, function(X, truth) {
    best <- suppressMessages(pp_compare(X, names(truths), nsim = 39))$model[1]
    stats::setNames(names(truths) == best, names(truths)) + 0
  })
  report(data.frame(truth = name, lapply(results, with_error)))
}
