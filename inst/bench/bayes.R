# The Bayesian fits: beside kppm(), as the pattern grows, and on bei. Takes about ten minutes.
source("inst/bench/helpers.R")
start_ratios()
set.seed(1)

truth <- pp_model("elliptical_normal", kappa = 20, mu = 10, sigma1 = 0.08, sigma2 = 0.04, angle = 1)
candidates <- simulate(truth, 100)
patterns <- candidates[order(abs(vapply(candidates, npoints, 0) - 200))[1:15]]
sampled <- function(X) suppressWarnings(pp_fit(X, "elliptical_normal", "bayes", ess = 200))
memory <- extra_memory(function() sampled(patterns[[1]]))
print_ratios(
  "Elliptical Bayesian fit to an effective sample size of 200, against one Thomas `kppm`",
  median(vapply(patterns, function(X) seconds(function() kppm(X, ~1, "Thomas"), 5), 0)),
  vapply(1:2, function(threads) {
    options(coppice.threads = threads)
    median(vapply(patterns, function(X) seconds(function() sampled(X), 3), 0))
  }, 0),
  memory
)

smooth_field <- pp_lgcp(covariance = "matern", nu = 1)
compare(
  "`bei ~ elev + grad`: the posterior of a Matern field, against a log-Gaussian `kppm`",
  function() pp_fit(bei ~ elev + grad, smooth_field, "bayes", data = bei.extra),
  seconds(function() kppm(bei ~ elev + grad, "LGCP", data = bei.extra), 3), 1
)

# An iteration has a fixed number of steps for each parent. The difference of two runs leaves out
# the set-up and the warm-up.
print_header("points", "parents in the window", "microseconds an iteration, for each parent")
for (side in c(2, 4, 8, 16)) {
  X <- simulate(truth, window = square(side))[[1]]
  time <- function(iterations) {
    seconds(function() {
      set.seed(1)
      suppressWarnings(pp_fit(
        X, "elliptical_normal", "bayes", chains = 1, warmup = 30, iterations = iterations, ess = 1e4
      ))
    }, 1)
  }
  more <- ceiling(6000 / side^2) + 60
  print_row(X$n, 20 * side^2, 1e6 * (time(80 + more) - time(80)) / more / (20 * side^2))
}

print_header(
  "`bei ~ elev + grad`, with the defaults", "seconds", "largest R-hat",
  "least effective sample size"
)
for (model in list(pp_model("thomas"), pp_superpose("thomas", "poisson"))) {
  set.seed(1)
  time <- system.time({
    fit <- suppressWarnings(pp_fit(bei ~ elev + grad, model, "bayes", data = bei.extra))
  })
  diagnostics <- fit$posterior$diagnostics
  name <- if (length(coef(model)) > 3) "Thomas with a background" else "Thomas"
  print_row(name, time[["elapsed"]], max(diagnostics$rhat), min(diagnostics$ess))
}
