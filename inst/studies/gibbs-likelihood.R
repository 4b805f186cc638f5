# The Monte Carlo likelihood beside the pseudolikelihood and the Huang-Ogata step: the counts that
# their fits simulate, their errors on spatstat's Strauss patterns, and the size of the likelihood's
# tests. Takes about a quarter of an hour.
source("inst/studies/helpers.R")

quietly <- function(code) suppressMessages(suppressWarnings(code, classes = "coppice_warning"))
count_ratio <- function(fit, nsim) mean(sapply(simulate(fit, nsim), npoints)) / fit$X$n

set.seed(1)
patterns <- c(
  list(swedishpines = swedishpines, spruces = unmark(spruces), cells = cells), split(amacrine)
)
report(do.call(rbind, lapply(c("strauss", "geyer"), function(model) {
  do.call(rbind, lapply(c("likelihood", "pseudolikelihood"), function(method) {
    ratio <- function(X) quietly(count_ratio(pp_fit(X, model, method), 200))
    data.frame(model, method, rbind(round(sapply(patterns, ratio), 2)))
  }))
})))

# A chain on a larger torus has no edge near the window.
strauss_pattern <- function(gamma, side) {
  torus <- square(c(-0.2, side + 0.2))
  model <- list(cif = "strauss", par = list(beta = 200, gamma = gamma, r = 0.07), w = torus)
  control <- list(nrep = round(4e4 * side^2), periodic = TRUE, expand = 1)
  rmh(model, list(n.start = round(100 * side^2)), control, verbose = FALSE)[square(side)]
}
known_range <- pp_model("strauss", r = 0.07)

methods <- c("likelihood", "huang-ogata", "pseudolikelihood")
errors_of <- function(gamma, side, share) {
  rows <- seeded_rows(share * replicates(200), function() { # nolint: object_usage_linter.
    X <- strauss_pattern(gamma, side)
    errors <- function(method) {
      fit <- pp_fit(X, known_range, method)
      c(log(coef(fit)[["beta"]] / 200), coef(fit)[["gamma"]] - gamma, log(count_ratio(fit, 20)))
    }
    c(sapply(methods, errors), X$n)
  })
  errors <- matrix(sqrt(colMeans(rows[, 1:9]^2)), 3, byrow = TRUE)
  colnames(errors) <- c("log beta", "gamma", "log count")
  data.frame(truth = gamma, points = round(mean(rows[, 10])), method = methods, round(errors, 3))
}
report(do.call(rbind, Map(errors_of, c(0.2, 0.6, 0.2), c(1, 1, 3.7), c(1, 1, 0.15))))

rows <- seeded_rows(replicates(200) / 2, function() {
  X <- strauss_pattern(0.2, 1)
  test <- agof_test(pp_fit(X, "strauss"), nsim = 39, method = "sequential", stop_after = 3)
  c(
    `adjusted test, range open` = test$reject,
    `test of a slope` = drop1(pp_fit(X ~ x, known_range))[2, "Pr(>F)"] <= 0.05
  )
})
report(data.frame(test = colnames(rows), size = apply(rows, 2, with_error)))
