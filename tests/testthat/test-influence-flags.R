flagged_by <- function(x, ...) {
  influence <- pp_influence(x, ..., angles = 4, radii = 4, step = 0.03, r = 0:16 / 64)
  summary(influence)$event
}

test_that("a true model has any event flagged at the stated rate", {
  set.seed(1)
  patterns <- simulate(pp_model("poisson", lambda = 30), 120)
  fits <- lapply(patterns, pp_fit, "poisson")
  rate <- function(fits, ...) mean(vapply(fits, function(fit) length(flagged_by(fit, ...)) > 0, NA))
  # Four measures that each had this level would together flag about twice as often.
  error <- sqrt(0.2 * 0.8 / 120)
  expect_lt(abs(rate(fits, nsim = 4, alpha = 0.2) - 0.2), 2.5 * error)
  expect_gt(rate(fits[1:20], threshold = "boxplot"), 0.2 + 2.5 * sqrt(0.2 * 0.8 / 20))
})

test_that("clusters alone are no reason to flag a pattern without a fit", {
  set.seed(2)
  patterns <- simulate(pp_model("thomas", kappa = 10, mu = 5, sigma = 0.02), 10)
  alarms <- vapply(patterns, function(X) length(suppressMessages(flagged_by(X))) > 0, NA)
  expect_lte(sum(alarms), qbinom(0.995, 10, 0.05))
})

test_that("a planted clump is found", {
  set.seed(3)
  X <- superimpose(runifdisc(20, 0.01, c(0.4, 0.6)), runifpoint(80), W = square(1))
  for (x in list(X, pp_fit(X, "poisson"))) {
    influence <- pp_influence(x, angles = 16, radii = 10, step = 0.03, r = 0:16 / 64)
    events <- summary(influence)$event
    expect_true(all(1:20 %in% events))
    # Events that have the clump within the statistic's range are influential too.
    expect_lt(max(crossdist(X[events], X[1])), 0.25 + 0.03 + 0.02)
  }
  expect_output(print(influence), "False alarms: in 5% of patterns")
})

test_that("the default rule runs for refits, given intensities and spatstat's own fits", {
  set.seed(4)
  few <- redwood[seq(1, 62, 3)]
  quick <- function(...) {
    suppressMessages(pp_influence(..., angles = 2, radii = 4, nsim = 4, alpha = 0.2))
  }
  foreign <- suppressWarnings(kppm(few, statistic = "pcf", statargs = list(stoyan = 0.3)))
  results <- list(
    quick(quiet_fit(few), "parametric"), quick(pp_fit(few ~ x, "poisson"), "coefficient"),
    quick(few, statistic = "Kinhom", lambda = function(x, y) 10 + 20 * x),
    quick(foreign, "nonparametric")
  )
  for (result in results) {
    expect_false(anyNA(result$measures[7:10]))
    expect_identical(result$rule$nsim, 4)
  }
})

test_that("an isolated point does not collapse the inhomogeneous K", {
  set.seed(5)
  crowd <- runifpoint(80, owin(c(0, 0.4), c(0, 1)))
  X <- superimpose(crowd, list(x = 0.99, y = 0.5), W = square(1))
  r <- untied_grid(X)
  plain <- density(X, sigma = 1 / 8, at = "points")
  floored <- pmax(c(plain), min(0.1 * 81, 0.5 * dnorm(0, sd = 1 / 8)^2))
  expected <- Kinhom(X, floored, r = r, correction = "isotropic")$iso
  expect_equal(pp_summary(X, "Kinhom", r)$iso, expected, tolerance = 1e-3)
  expect_lt(pp_summary(X, "Kinhom", r, lambda = "raw_kernel")$iso[513], 0.01 * expected[513])
})
