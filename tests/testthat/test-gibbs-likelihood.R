close_pairs <- function(X, r) length(closepairs(X, r, twice = FALSE, what = "indices")$i)

test_that("spatstat's simulations of the fit have the data's sufficient statistics", {
  set.seed(1)
  X <- rStrauss(300, 0.3, 0.06)
  found <- coef(pp_fit(X, pp_model("strauss", r = 0.06)))
  drawn <- rStrauss(found[["beta"]], found[["gamma"]], 0.06, nsim = 100)
  # The fit's own 200 simulations add half as much variance again.
  for (statistic in list(npoints, function(X) close_pairs(X, 0.06))) {
    values <- sapply(drawn, statistic)
    expect_lt(abs(mean(values) - statistic(X)), 4 * sd(values) * sqrt(1.5 / 100))
  }
})

test_that("default fits simulate their patterns' counts", {
  patterns <- c(list(swedishpines, unmark(spruces), cells), split(amacrine))
  cases <- c(lapply(patterns, list, "strauss"), list(list(swedishpines, "geyer")))
  for (case in cases) {
    fit <- do.call(pp_fit, case)
    counts <- suppressMessages(sapply(simulate(fit, 100, seed = 1), npoints))
    expect_within(mean(counts), fit$X$n, 0.04)
  }
  expect_output(print(fit), "Monte Carlo\\s+maximum\\s+likelihood")
})

test_that("without interaction it is the Poisson likelihood, with a trend too", {
  set.seed(2)
  X <- rpoispp(function(x, y) 100 * exp(2 * x))
  fit <- pp_fit(X ~ x, pp_model("strauss", gamma = 1, r = 0.02))
  reference <- ppm(X ~ x, nd = 256)
  expect_lt(max(abs(fit$coefficients - coef(reference)) / sqrt(diag(vcov(reference)))), 0.3)
})

test_that("a reweighted refit agrees with a fit by new chains", {
  model <- pp_model("strauss", r = 7)
  fit <- pp_fit(swedishpines, model)
  both <- vapply(simulate(fit, 12, seed = 1), FUN.VALUE = matrix(0, 2, 2), function(X) {
    log(cbind(coef(coppice:::refit(fit, X, TRUE)), coef(quiet_fit(X, model)))[1:2, ])
  })
  expect_true(all(apply(both[, 1, ] - both[, 2, ], 1, sd) < 0.5 * apply(both[, 2, ], 1, sd)))
})

test_that("a reweighted refit at a range of its own simulates its own count", {
  fit <- pp_fit(swedishpines, "strauss")
  suppressMessages(for (X in simulate(fit, 6, seed = 1)) {
    again <- coppice:::refit(fit, X, TRUE)
    expect_identical(coef(again)[["r"]], coef(quiet_fit(X, "strauss"))[["r"]])
    # The count's own standard deviation is about 7%.
    expect_within(mean(sapply(simulate(again, 50, seed = 1), npoints)), X$n, 0.07)
  })
})

test_that("refits at other ranges do not depend on the threads", {
  limits_on <- function(threads) {
    old <- options(coppice.threads = threads)
    on.exit(options(old))
    set.seed(3)
    suppressMessages(confint(pp_fit(swedishpines, "strauss"), nsim = 39))
  }
  limits <- limits_on(1)
  expect_identical(limits_on(2), limits)
  expect_lt(limits["r", 1], limits["r", 2])
})

test_that("each type and each group simulates its own count", {
  fit <- pp_fit(amacrine, pp_gibbs(interaction_strauss(r = 0.06, by_type = TRUE)))
  counts <- suppressMessages(sapply(simulate(fit, 100, seed = 1), function(X) table(marks(X))))
  expect_within(rowMeans(counts), c(table(marks(amacrine))), 0.04)
  set.seed(4)
  patterns <- as.solist(Map(rStrauss, rep(c(80, 160), each = 4), rep(c(0.2, 0.7), each = 4), 0.06))
  group <- rep(1:2, each = 4)
  fit <- pp_fit(patterns, pp_model("strauss", r = 0.06), group = group)
  counts <- rowMeans(sapply(simulate(fit, 100), sapply, npoints))
  expect_within(rowsum(counts, group), rowsum(sapply(patterns, npoints), group), 0.04)
  expect_true(all(is.finite(confint(fit, c("gamma[1]", "gamma[2]")))))
})

test_that("the pseudolikelihood stays the default for its own arguments and for large patterns", {
  method <- function(...) quiet_fit(..., model = pp_model("strauss", r = 7))$method
  expect_equal(method(swedishpines), "likelihood")
  expect_equal(method(swedishpines, rbord = 7), "pseudolikelihood")
  expect_equal(method(swedishpines, eps = 1), "pseudolikelihood")
  set.seed(5)
  expect_equal(method(runifpoint(1001, square(1000))), "pseudolikelihood")
  converted <- coppice:::as_null_model(ppm(swedishpines ~ 1, Strauss(7)))$fit
  expect_equal(converted$method, "pseudolikelihood")
})

test_that("a likelihood that cannot be found gives way, and never runs past a phase transition", {
  set.seed(2)
  tight <- rThomas(4, 0.01, 30)
  expect_message(fit <- suppressWarnings(pp_fit(tight, "geyer")), "do not lead to a maximum")
  expect_equal(fit$method, "pseudolikelihood")
  fit <- quiet_fit(murchison$gold, "geyer", "likelihood")
  expect_false(fit$converged)
  expect_lt(mean(sapply(suppressMessages(simulate(fit, 4)), npoints)), 5 * fit$X$n)
})
