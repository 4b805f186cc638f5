# The size and power of isotropy_test(), the coverage of percentile intervals, and how often
# pp_compare() picks the true model. Takes about eight minutes.
source("inst/studies/helpers.R")

circular <- pp_model("thomas", kappa = 20, mu = 10, sigma = 0.05)
elliptical <- function(ratio) {
  pp_model(
    "elliptical_normal", kappa = 20, mu = 10, sigma1 = 0.04 * ratio, sigma2 = 0.04, angle = 1
  )
}
truths <- list(Thomas = circular, "axes 2 to 1" = elliptical(2), "axes 3 to 1" = elliptical(3))

report(do.call(rbind, lapply(names(truths), function(name) {
  count <- replicates(1000) / if (name == "Thomas") 1 else 5
  rejected <- study(truths[[name]], count, function(X, truth) {
    c(rate = as.numeric(isotropy_test(pp_fit(X, "elliptical_normal"), nsim = 39)$reject))
  })
  chosen <- study(truths[[name]], replicates(1000) / 10, function(X, truth) {
    c(
      rate = as.numeric(
        pp_compare(X, c("thomas", "elliptical_normal"), nsim = 39)$model[1] != "thomas"
      )
    )
  })
  data.frame(
    truth = name, `isotropy rejected` = with_error(rejected$rate),
    `ellipse ranked first` = with_error(chosen$rate), check.names = FALSE
  )
})))

for (model in c("thomas", "elliptical_normal")) {
  truth <- if (model == "thomas") circular else elliptical(2)
  covered <- study(truth, replicates(1000) / 5, function(X, truth) {
    limits <- confint(pp_fit(X, model), nsim = 79, type = "percentile")
    true <- coef(truth)
    is_angle <- names(true) == "angle"
    true[is_angle] <- limits[is_angle, 1] + (true[is_angle] - limits[is_angle, 1]) %% pi
    (limits[, 1] <= true & true <= limits[, 2]) + 0
  })
  report(data.frame(model, lapply(covered, with_error)))
}
