clumps <- function(kappa, kappa_own, types = c("a", "b")) {
  mu <- stats::setNames(rep(4, length(types)), types)
  pp_model("shared_thomas", kappa = kappa, kappa_own = kappa_own, mu = mu, sigma = 0.025)
}

test_that("every null holds its size", {
  count <- 150
  for (null in c("labels", "shift", "model")) {
    patterns <- simulate(clumps(0, 25), count, seed = 1, window = disc(0.6))
    set.seed(1)
    p_values <- vapply(patterns, function(X) {
      if (null == "labels") X <- rlabel(X)
      association_test(X, null, i = "a", j = "b", nsim = 39)$p.value
    }, 0)
    expect_mean(p_values, 41 / 80)
    expect_lte(mean(p_values <= 0.1), 0.1 + 3 * sqrt(0.09 / count))
  }
})

test_that("shifts keep to the grid of rounded coordinates", {
  patterns <- simulate(clumps(0, 25), 150, seed = 1, resolution = 0.04)
  set.seed(1)
  p_values <- vapply(patterns, function(X) association_test(X, "shift", nsim = 39)$p.value, 0)
  expect_mean(p_values, 41 / 80)
})

test_that("the nulls answer different questions", {
  set.seed(1)
  apart <- simulate(clumps(0, 40))[[1]]
  labels <- association_test(apart, "labels", i = "a", j = "b", nsim = 99)
  expect_true(labels$reject && labels$statistic < 0)
  expect_false(association_test(apart, "shift", i = "a", j = "b", nsim = 99)$reject)

  together <- simulate(clumps(40, 0))[[1]]
  for (statistic in c("L", "pcf", "G", "J")) {
    for (null in c("shift", "model")) {
      test <- association_test(together, null, statistic, "a", "b", 99, rmax = 0.06)
      expect_true(test$reject && test$statistic > 0, label = paste(null, statistic))
    }
  }

  # A third of the parents are shared, and a flexible trend must not hide that.
  is_found <- vapply(simulate(clumps(10, 20), 20), function(X) {
    association_test(X, "model", nsim = 99, rmax = 0.1)$reject
  }, NA)
  expect_gte(sum(is_found), 5)

  # Two independent types that like the same ground.
  ground <- function(x, y) 1.5 * sin(9 * x) * sin(9 * y)
  X <- rmpoispp(function(x, y, m) 200 * exp(ground(x, y)), 900, types = c("a", "b"))
  expect_true(association_test(X, "shift", i = "a", j = "b", nsim = 99)$reject)
  expect_false(association_test(X ~ ground, "model", "L", "a", "b", 99, model = "poisson")$reject)
  expect_false(association_test(pp_fit(X ~ marks * ground, "poisson"), "model", nsim = 99)$reject)
})

test_that("permutations have the data's own curve, and the mean that random labels give", {
  for (statistic in c("K", "pcf", "G")) {
    set.seed(1)
    test <- association_test(amacrine, "labels", statistic, "on", "off", 499)
    curve <- as.fv(test)
    observed <- pp_summary(amacrine, statistic, r = curve$r, i = "on", j = "off")
    expect_equal(curve$obs, estimate_of(observed), tolerance = 1e-6)
  }
  curve <- as.fv(association_test(amacrine, "labels", "K", "on", "off", 999))
  pooled <- Kest(unmark(amacrine), r = curve$r, correction = "isotropic")$iso
  expect_within(curve$mmean[-(1:20)], pooled[-(1:20)], 0.01)
})

test_that("all pairs at once find the one that is associated", {
  set.seed(2)
  linked <- simulate(clumps(30, 0))[[1]]
  others <- simulate(clumps(0, 30, c("c", "d")))[[1]]
  test <- association_test(superimpose(linked, others), "shift", nsim = 399)
  table <- as.data.frame(test)
  expect_identical(table$conf.low > 1, table$p.adjusted <= 0.05)
  expect_identical(paste0(table$i, table$j), c("ab", "ac", "ad", "bc", "bd", "cd"))
  expect_identical(table$p.adjusted <= 0.05, c(TRUE, rep(FALSE, 5)))
  expect_true(all(table$p.adjusted >= table$p.value))
  leaves <- vapply(test$envelopes, function(envelope) any(is_outside(envelope)), NA)
  expect_identical(unname(leaves), table$p.adjusted <= 0.05)
  expect_output(print(test), "rejected for 1 of 6 pairs")
  expect_draws(plot(test))
  expect_draws(plot(test, "envelopes"))
  expect_draws(plot(test, i = "d", j = "a"))
  expect_identical(nrow(as.data.frame(association_test(others, "labels", "G", nsim = 19))), 2L)
})

test_that("a test does not depend on the number of threads", {
  for (null in c("labels", "shift", "model")) {
    tables <- lapply(1:2, function(threads) {
      set.seed(1)
      with_options(list(coppice.threads = threads), association_test(ants, null, nsim = 39))$table
    })
    expect_identical(tables[[1]], tables[[2]])
  }
})

test_that("a test of association refuses what it cannot do", {
  expect_refusal(association_test(amacrine), "Choose `null` by your question")
  expect_refusal(association_test(amacrine, "shift", i = "on"), "two different types")
  expect_refusal(association_test(amacrine, "shift", "Kinhom"), "for a shift")
  expect_refusal(association_test(amacrine, "shift", correction = "border"), "has its own")
  expect_refusal(association_test(amacrine ~ x, "labels"), "needs `null = \"model\"`")
  expect_refusal(association_test(amacrine ~ marks, "model"), "leave `marks` out")
  expect_refusal(association_test(amacrine[marks(amacrine) == "on"], "labels"), "only one")
  expect_refusal(association_test(amacrine, "labels", nsim = 1e6), "curves", "coppice_error_limit")
})

test_that("one place that was recorded under two types does not decide a test of independence", {
  set.seed(1)
  places <- round(matrix(runif(160, 0, 100), ncol = 2), 1)
  places[2, ] <- places[1, ]
  X <- ppp(places[, 1], places[, 2], square(100), marks = gl(2, 1, 80, c("a", "b")))
  for (null in c("shift", "model")) {
    effect <- function(...) {
      association_test(X, null, i = "a", j = "b", nsim = 199, rmax = 200 / 3, ...)$statistic
    }
    expect_gt(effect(rmin = 0), 7)
    expect_lt(effect(), 4)
  }
})

test_that("the model's null widens its band if the data cluster more than its fit", {
  truth <- pp_model("shared_thomas", kappa = 0, kappa_own = 20, mu = c(a = 8, b = 8), sigma = 0.02)
  width <- function(X, kappa) {
    model <- pp_model("thomas", kappa = kappa, sigma = 0.02)
    band <- as.fv(association_test(X ~ 1, "model", "L", "a", "b", 99, model = model, rmax = 0.1))
    mean(tail(band$hi - band$lo, 20))
  }
  set.seed(1)
  logs <- vapply(simulate(truth, 20), function(X) log(width(X, 80) / width(X, 20)), 0)
  # The spread follows one plus the cluster size, so the fits alone would give about 0.3.
  expect_gt(mean(logs) - 4 * sd(logs) / sqrt(20), log(0.4))
})

test_that("the model's null says which type has too few points", {
  X <- ppp(c(0.1, 0.4, 0.6, 0.9), c(0.2, 0.7, 0.3, 0.8), marks = factor(c("a", "a", "b", "b")))
  expect_refusal(association_test(X, "model"), "6 coefficients.*\"a\" has 2", "coppice_error_input")
})

test_that("a whole slide is tested at the distances of neighbours, unless told otherwise", {
  set.seed(1)
  X <- runifpoint(1e5) %mark% factor(sample(c("a", "b"), 1e5, TRUE))
  reach <- function(...) {
    pairs <- wanted_pairs(X, "labels", "L", NULL, NULL, NULL)
    max(association_settings(list(X = X), "labels", pairs, "L", list(...))$r)
  }
  expect_equal(pi * reach()^2 * X$n, 200)
  expect_equal(reach(rmax = 0.1), 0.1)
})
