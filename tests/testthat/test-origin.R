# Coordinates such as UTM's make a trend's coefficients very strongly correlated.
set.seed(1)
near <- rjitter(redwood, 0.005)
far <- shift(near, c(5e3, 4.7e4))

at_both_origins <- function(formula, ...) {
  lapply(list(near, far), function(X) {
    set.seed(1)
    environment(formula) <- environment()
    quiet_fit(formula, ...) # nolint: object_usage_linter. It is in helper-data.R.
  })
}

expect_same_map <- function(fits, type, relative) {
  maps <- lapply(fits, function(fit) predict(fit, type, locations = fit$X))
  expect_within(maps[[2]], maps[[1]], relative) # nolint: object_usage_linter. It is a helper.
}

test_that("a field's trend does not depend on the origin", {
  for (formula in c(X ~ x + y, X ~ s(x) + y)) {
    fits <- at_both_origins(formula, "lgcp", "bayes", eps = 0.125)
    expect_same_map(fits, "trend", 0.01)
    expect_within(summary(fits[[2]])$intensity, summary(fits[[1]])$intensity, 0.01)
  }
})

test_that("a Bayesian cluster fit's trend is its draws' mean, far from the origin too", {
  set.seed(1)
  fit <- quiet_fit(far ~ x + y, "thomas", "bayes", chains = 2, warmup = 30, iterations = 60)
  draws <- apply(fit$posterior$draws[, , 1:3], 3, c)
  expected <- exp(rowMeans(cbind(1, far$x, far$y) %*% t(draws)))
  expect_equal(predict(fit, locations = far), expected, tolerance = 1e-6)
  counts <- vapply(simulate(fit, 200), npoints, 0)
  expect_mean(counts, integral(predict(fit)))
  expect_lt(abs(log(mean(counts) / far$n)), log(2))
})

test_that("correlated slopes in `varying` are taken together", {
  set.seed(1)
  X <- shift(near, c(100, 0))
  fit <- quiet_fit(
    X, "thomas", "bayes", varying = list(mu = ~ x + I(x^2)), chains = 2, warmup = 30,
    iterations = 60
  )
  slopes <- c("mu:x", "mu:I(x^2)")
  expect_equal(coef(fit)[slopes], apply(fit$posterior$draws[, , slopes], 3, mean))
  expect_lt(abs(log(integral(predict(fit)) / X$n)), log(2))
})

test_that("a fit that 0.2.0 saved warns if its separate medians distort the trend", {
  set.seed(1)
  X <- shift(near, c(30, 50))
  saved <- quiet_fit(X ~ x + y, "thomas", "bayes", chains = 2, warmup = 30, iterations = 60)
  saved$coefficients[] <- apply(saved$posterior$draws[, , 1:3], 3, median)
  saved$format_version <- 2L
  uses <- list(
    predict, simulate, fitted, residuals, function(fit) pp_study(fit, npoints, 2),
    function(fit) suppressMessages(envelope_test(fit, nsim = 19, adjust = FALSE))
  )
  for (use in uses) {
    expect_match(capture_warnings(use(saved)), "separate medians")
  }
  expect_warning(printed <- capture.output(print(saved)), "This fit is from coppice 0.2.0")
  expect_no_match(paste(printed, collapse = " "), "coefficients are means")
  expect_no_warning(predict(suppressWarnings(update(saved))))
  # Medians that give the same trend as the means do no harm.
  saved$coefficients[] <- apply(saved$posterior$draws[, , 1:3], 3, mean)
  expect_no_warning(predict(saved))
})
