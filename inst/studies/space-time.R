# The space-time models, the mixture and the skewed Matern kernel: their estimates on patterns from
# plain code, and the sizes of their tests. Takes about ten minutes.
source("inst/studies/helpers.R")
source("inst/studies/space-time-design.R")

count <- replicates(300)

#' The medians of estimates over their true values, and their spreads
#' @param name String.
#' @param truth Named list.
#' @param estimates Matrix with a row for each pattern.
ratios <- function(name, truth, estimates) {
  shares <- sweep(estimates[, names(truth)], 2, unlist(truth), `/`)
  data.frame(
    model = name, parameter = names(truth), truth = unlist(truth),
    `median over truth` = round(apply(shares, 2, median), 2),
    `interquartile range` = round(apply(shares, 2, IQR), 2), check.names = FALSE
  )
}

area <- list(beta = 300, eta = 5, r = 0.04, duration = 0.05)
open_area <- pp_gibbs(interaction_area_time(r = area$r, duration = area$duration))
short <- list(method = "bayes", chains = 2, warmup = 100, iterations = 150)
report(rbind(
  do.call(rbind, lapply(names(true_values), function(name) {
    fit <- function() coef(plain_fit(name, method = if (name == "skew_matern") "palm"))
    ratios(name, true_values[[name]], seeded_rows(count / 2, fit))
  })),
  ratios("skew_matern, Bayesian", true_values$skew_matern, seeded_rows(count / 10, function() {
    coef(do.call(plain_fit, c("skew_matern", short)))
  })),
  ratios("area in time", area[1:2], seeded_rows(count / 10, function() {
    coef(pp_fit(plain_area_events(area, 12000), open_area, period = 0:1))
  }))
))

sizes <- lapply(c(st_thomas = "st_thomas", st_hawkes = "st_hawkes"), function(name) {
  seeded_rows(count, function() {
    X <- plain_simulators[[name]](true_values[[name]], 4)
    agof_test(pp_fit(X, name, period = c(0, 4)), nsim = 19)$reject
  })
})
sizes$`permutation of times` <- seeded_rows(count, function() {
  # These events cluster in space and in time, but not together.
  X <- plain_simulators$st_thomas(true_values$st_thomas, 4)
  marks(X) <- sample(marks(X))
  space_time_test(X, c(0, 4), 99)$reject
})
report(data.frame(test = names(sizes), size = vapply(sizes, with_error, "")))
