# Likelihood fits with the default priors and settings, on the designs of Dao and Genton (2021).
# Takes about twenty minutes.
source("inst/studies/helpers.R")

degrees_apart <- function(a, b, period) abs((a - b + period / 2) %% period - period / 2) * 180 / pi

turned <- function(index) {
  pp_model(
    "elliptical_normal", kappa = 20, mu = 10, sigma1 = 0.08, sigma2 = 0.04, angle = runif(1, 0, pi)
  )
}
results <- study(turned, replicates(200), function(X, truth) {
  fit <- pp_fit(X, "elliptical_normal", "bayes")
  true <- coef(truth)
  errors <- function(found) c((found - true)[c(1, 3, 4)]^2, degrees_apart(found[5], true[5], pi))
  limits <- confint(fit)
  inside <- replace(true, 5, limits[5, 1] + (true[5] - limits[5, 1]) %% pi)
  c(
    bayes = errors(coef(fit)), palm = errors(coef(pp_fit(X, "elliptical_normal"))),
    covered = limits[, 1] <= inside & inside <= limits[, 2], converged = fit$converged
  )
})
rows <- lapply(c("bayes", "palm"), function(method) {
  columns <- results[startsWith(names(results), method)]
  c(method, vapply(columns[1:3], with_error, ""), signif(median(columns[[4]]), 3))
})
table <- do.call(rbind, rows)
report(setNames(
  data.frame(table), c("estimator", "MSE kappa", "MSE long", "MSE short", "median angle error")
))
shares <- results[grep("^(covered|converged)", names(results))]
report(data.frame(lapply(setNames(shares, sub("covered.", "", names(shares))), with_error)))

skewed <- pp_model("skew_normal", kappa = 20, mu = 10, sigma = 0.04, alpha1 = 10, alpha2 = 10)
results <- study(skewed, replicates(200), function(X, truth) {
  error <- function(fit) {
    degrees_apart(atan2(coef(fit)[["alpha2"]], coef(fit)[["alpha1"]]), pi / 4, 2 * pi)
  }
  fit <- pp_fit(X, "skew_normal", "bayes")
  c(bayes = error(fit), palm = error(pp_fit(X, "skew_normal", "palm")), converged = fit$converged)
})
report(data.frame(
  estimator = c("bayes", "palm"),
  `median direction error` = signif(vapply(results[1:2], median, 0), 3),
  `within 90 degrees` = vapply(results[1:2], function(errors) with_error(errors < 90), ""),
  converged = c(with_error(results$converged), ""), check.names = FALSE
))
