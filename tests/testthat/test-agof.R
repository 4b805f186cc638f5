fit <- pp_fit(redwood)

test_that("the adjusted test has its size, and the plug-in test is too cautious", {
  set.seed(1)
  fits <- lapply(simulate(thomas, 300), quiet_fit)
  tests <- lapply(fits, agof_test, nsim = 19, nsimsub = 18, alpha = 0.2)
  error <- sqrt(0.2 * 0.8 / 300)
  expect_lt(abs(mean(vapply(tests, `[[`, NA, "reject")) - 0.2), 2.5 * error)
  expect_lt(mean(vapply(tests, `[[`, 0, "p.plugin") <= 0.2), 0.2 - 2.5 * error)
})

test_that("wrong models are rejected", {
  set.seed(2)
  expect_true(agof_test(pp_fit(redwood, "poisson"), "L")$reject)
  expect_true(agof_test(quiet_fit(cells, "thomas"), "G")$reject)
})

test_that("every statistic gives p-values that follow from its curves, and agree", {
  set.seed(3)
  for (statistic in c("G", "F", "J", "K", "L", "pcf")) {
    test <- agof_test(fit, statistic, nsim = 19, nsimsub = 9, alpha = 0.1)
    expect_s3_class(test, "htest")
    curves <- test$curves
    defined <- is.finite(curves$observed + rowSums(curves$simulated))
    expect_identical(test$range, range(curves$r[defined]))
    weights <- (c(diff(curves$r), 0) + c(0, diff(curves$r))) / 2
    deviation <- function(curve, left_out) {
      sum((weights * (curve - rowMeans(curves$simulated[, -left_out]))^2)[defined])
    }
    u <- deviation(curves$observed, 1)
    u_simulated <- vapply(1:19, function(i) deviation(curves$simulated[, i], i), 0)
    expect_equal(test$statistic, c(u = u))
    expect_equal(test$p.plugin, (1 + sum(u_simulated >= u)) / 20)
    expect_equal(test$p.value, (1 + sum(test$p.nested <= test$p.plugin)) / 20)
    expect_identical(test$reject, test$p.plugin <= test$alpha.adjusted)
    expect_draws(plot(test))
  }
})

test_that("the simulations are those of the fit", {
  # Lost duplicates would change the model that is tested.
  fit <- pp_fit(redwood, resolution = 0)
  set.seed(4)
  test <- agof_test(fit, "K", nsim = 19, nsimsub = 2)
  set.seed(4)
  expect_equal(test$curves$simulated[, 7], pp_summary(simulate(fit, 7)[[7]], "K")$iso)
})

test_that("undefined values shorten the range, and never give NA", {
  set.seed(5)
  test <- agof_test(quiet_fit(cells), "J", nsim = 19, rmax = 0.3)
  expect_lt(test$range[2], 0.3)
  expect_false(anyNA(test$p.nested))
  expect_gt(agof_test(fit, "pcf", nsim = 19, rmin = 0)$range[1], 0)
})

test_that("replicates with too few points are drawn again, and counted", {
  set.seed(6)
  test <- agof_test(pp_fit(redwood[1:2], pp_model("poisson", lambda = 2)), nsim = 19)
  expect_gt(test$incidents[["redrawn"]], 0)
  expect_length(test$p.nested, 19)
  expect_output(print(test), "drawn again")
  hopeless <- quiet_fit(redwood, pp_model("poisson", lambda = 1e-9))
  expect_refusal(agof_test(hopeless), "almost never")
})

test_that("a replicate whose refit fails is drawn again, and counted", {
  set.seed(6)
  # Its refit needs a point on the left, which a few of the simulations lack.
  X <- ppp(c(0.05, runif(7)), runif(8), square(1))
  fit <- ppm(X ~ 1, BadGey(0.01, 1), rbord = 0)
  class(fit) <- c("fussy", class(fit))
  registerS3method("update", "fussy", envir = asNamespace("stats"), function(object, X, ...) {
    if (min(X$x) > 0.1) stop("No point on the left.") else object
  })
  registerS3method("simulate", "fussy", envir = asNamespace("stats"), function(object, nsim, ...) {
    runifpoint(8, nsim = nsim)
  })
  test <- suppressMessages(agof_test(fit, nsim = 99, nsimsub = 2))
  expect_length(test$p.nested, 99)
  # The refusals before each success are geometric.
  failing <- 0.9^8
  expected <- 99 * failing / (1 - failing)
  expect_lt(abs(test$incidents[["refused"]] - expected), 4 * sqrt(expected / (1 - failing)))
  expect_output(print(test), "refit failed")
})

test_that("the printout states the conclusion", {
  set.seed(7)
  expect_output(print(agof_test(fit, "F", nsim = 19)), "not rejected at the 5% level")
  test <- agof_test(pp_fit(redwood, "poisson"))
  expect_output(print(test), "is rejected at the 5% level")
  expect_identical(summary(test)$p.value, test$p.value)
  tied <- replace(test, c("reject", "p.value"), list(FALSE, 0.1))
  expect_output(print(tied), "Raise\\s+`nsim`")
})

test_that("impossible requests are refused", {
  expect_refusal(agof_test(fit, nsim = 19, alpha = 0.01), "`nsim = 99` or more")
  expect_refusal(agof_test(fit, nsims = 19), "Did you mean `nsim")
  expect_refusal(agof_test(fit, nsim = 1e9), "max_simulations", "coppice_error_limit")
  expect_refusal(agof_test("thomas"), "`fit` must be a fitted model")
})

test_that("few simulations do not make the default test reject too often", {
  skip_unless_long()
  set.seed(8)
  patterns <- simulate(random(40), 2500)
  # With K the plug-in test is nearly exact, so a tie at the least p-value is common.
  tests <- lapply(patterns, agof_test, "K", nsim = 19, r = c(0.05, 0.1, 0.2))
  expect_identical(tests[[1]]$parameter, c(nsim = 19, nsimsub = 19))
  expect_lt(mean(vapply(tests, `[[`, NA, "reject")), 0.05 + 2 * sqrt(0.05 * 0.95 / 2500))
})

test_that("a model with given parameters is kept as a fit that works", {
  set.seed(9)
  given <- list(
    agof_test(thomas, X = redwood, nsim = 19)$fit,
    agof_test(pp_fit(redwoodfull ~ x), X = redwoodfull[1:90], nsim = 19)$fit
  )
  for (given_fit in given) {
    expect_output(print(given_fit), "with given parameters")
    expect_output(print(summary(given_fit)), "parents are expected")
    expect_draws(plot(given_fit))
    expect_identical(agof_test(given_fit, nsim = 19)$variant, "plugin")
    expect_refusal(confint(given_fit), "parameters were given")
  }
  expect_identical(coef(given[[1]]), coef(thomas))
})
