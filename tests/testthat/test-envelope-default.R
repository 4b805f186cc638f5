test_that("the default test's p-values are uniform where the plug-in's are not", {
  set.seed(1)
  tests <- replicate(60, simplify = FALSE, {
    envelope_test(quiet_fit(rThomas(20, 0.05, 5)), "L", 999, nrefit = 39, r = 0:20 / 100)
  })
  p <- vapply(tests, `[[`, 0, "p.value")
  expect_mean(p, 0.5125)
  expect_gt(mean(vapply(tests, `[[`, 0, "p.plugin")), 0.65)
  is_left <- vapply(tests, function(test) any(is_outside(as.fv(test))), NA)
  expect_false(any(is_left & p > 0.05))
  expect_output(print(tests[[1]]), "own\\s+refit")
})

test_that("the loop in R makes the same adjustment", {
  fit <- pp_fit(redwoodfull)
  r <- 0:10 / 100
  band <- function(statistic, ...) {
    set.seed(2)
    envelope <- as.fv(suppressMessages(envelope_test(fit, statistic, nsim = 59, ...)))
    envelope$mmean[-(1:2)]
  }
  in_r <- band(function(X) pp_summary(X, "L", r = r))
  expect_within(in_r, band("L", r = r), 0.05)
})

test_that("a Poisson null holds its counts, and needs no refits without a trend", {
  set.seed(3)
  counts_in <- function(fit, test = envelope_test, ...) {
    seen <- list()
    statistic <- function(X) {
      seen <<- c(seen, list(as.vector(table(marks(X) %||% rep(1, X$n)))))
      mean(nndist(X))
    }
    suppressMessages(test(fit, statistic, nsim = 19, ...))
    unique(seen)
  }
  expect_identical(counts_in(cells), list(42L))
  expect_identical(counts_in(cells, agof_test, nsimsub = 2), list(42L))
  expect_identical(counts_in(pp_fit(japanesepines ~ x, "poisson")), list(65L))
  expect_identical(counts_in(pp_fit(amacrine ~ marks, "poisson")), list(c(142L, 152L)))
  expect_gt(length(counts_in(pp_fit(cells, pp_model("poisson", lambda = 42)))), 5)
  test <- envelope_test(cells, nsim = 19)
  expect_identical(test$parameter[["nrefit"]], 0)
  expect_no_match(capture_output(print(test)), "fitting")
  expect_gt(sd(sapply(simulate(agof_test(cells, nsim = 19)$fit, 20), npoints)), 0)
})

test_that("patterns with held counts follow the trend, and lose no point to a grid", {
  set.seed(4)
  X <- rpoispp(function(x, y) 60 * exp(2 * x))
  X <- unique(ppp(round(X$x * 25) / 25, round(X$y * 25) / 25, checkdup = FALSE))
  fit <- tested_null_model(pp_fit(X ~ x, "poisson"))$fit
  drawn <- simulate(fit, 200)
  expect_true(all(sapply(drawn, function(Y) npoints(unique(Y))) == X$n))
  free <- simulate(replace(fit, "held_counts", NULL), 2000)
  expect_mean(sapply(drawn, function(Y) mean(Y$x)), mean(unlist(lapply(free, `[[`, "x"))))
})

test_that("the test of randomness on F is exact", {
  set.seed(5)
  p <- replicate(150, envelope_test(rpoispp(50), "F", nsim = 19, eps = 0.05)$p.value)
  expect_mean(p, 0.525)
  expect_mean(p <= 0.25, 0.25)
})

test_that("a fit with types is tested on every pair, as far as its model reaches", {
  set.seed(6)
  X <- rThomas(20, 0.02, 12)
  marks(X) <- factor(sample(c("a", "b"), X$n, TRUE))
  fit <- pp_fit(X ~ marks, "thomas")
  test <- envelope_test(fit, nsim = 39)
  expect_named(test$envelopes, c("L a to a", "L a to b", "L b to b"))
  expect_true(test$reject && mean(is_outside(test$envelopes[[2]])) > 0.5)
  expect_within(max(test$envelopes[[2]]$r), 4 * max(coef(fit)[c("sigma[a]", "sigma[b]")]), 1e-9)
  expect_named(envelope_test(fit, nsim = 19, i = NA)$envelopes, "J")
  expect_length(envelope_test(fit, "G", nsim = 19)$envelopes, 4)
  woods <- envelope_test(quiet_fit(lansing ~ marks, "poisson"), nsim = 19, rmax = 0.05)
  expect_output(print(woods), "worst of 21 curves")
  expect_draws(plot(woods))
})
