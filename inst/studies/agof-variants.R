# The size and the cost of each variant of the test, and the power comparison of Section 2.3.4 of
# Dao (2021). Takes about six minutes.
source("inst/studies/helpers.R")

variants <- list(
  plugin = list(method = "plugin"), adjusted = list(), balanced = list(method = "balanced"),
  `interpolated, nsimsub = 19` = list(method = "interpolated", nsimsub = 19),
  sequential = list(method = "sequential"),
  `sequential, maximum deviation` = list(method = "sequential", deviation = "maximum"),
  `sequential, G and L together` = list(statistic = c("G", "L"), method = "sequential")
)
thomas <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.05)
report(do.call(rbind, lapply(names(variants), function(name) {
  results <- study(thomas, replicates(500), function(X, truth) {
    arguments <- utils::modifyList(list(nsimsub = 98), variants[[name]])
    test <- do.call(agof_test, c(list(pp_fit(X, "thomas")), arguments))
    c(reject = test$reject, patterns = 99 + length(test$p.nested) * test$parameter[["nsimsub"]])
  })
  data.frame(
    variant = name, size = with_error(results$reject), simulations = round(mean(results$patterns))
  )
})))

# A Thomas model is wrongly fitted to a Poisson process with a sine trend.
sine <- function(index) rpoispp(function(x, y) exp(3.8 - 2 * sin(2 * pi * x)), lmax = exp(5.8))
levels <- c(0.01, 0.05, 0.1, 0.2, 0.4)
results <- study(sine, replicates(500) / 2, function(X, truth) {
  rows <- summary(agof_test(pp_fit(X, "thomas"), c("G", "F"), 99, 98, eps = 1 / 64))[1:2, ]
  c(
    `plug-in G` = rows$p.plugin[1], `adjusted G` = rows$p.value[1], `plug-in F` = rows$p.plugin[2],
    `adjusted F` = rows$p.value[2]
  )
})
power <- lapply(results, function(p) vapply(levels, function(level) with_error(p <= level), ""))
report(data.frame(level = levels, power, check.names = FALSE))
