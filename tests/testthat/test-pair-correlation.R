test_that("a Poisson pattern's pair correlation is one right down to zero", {
  set.seed(1)
  r <- c(0.0005, 0.004, 0.01)
  patterns <- replicate(100, simplify = FALSE, {
    setmarks(runifpoint(200), factor(rep(c("a", "b"), 100)))
  })
  variants <- list(
    list("pcf"), list("pcf", divisor = "d"), list("pcf", i = "a", j = "b"),
    list("pcfinhom", lambda = rep(200, 200))
  )
  for (variant in variants) {
    estimate <- function(X) suppressMessages(do.call(pp_summary, c(list(X, r = r), variant)))$iso
    curves <- vapply(patterns, estimate, r)
    apply(curves, 1, expect_mean, 1)
  }
})

test_that("the correction divides by the kernel sum of a Poisson process", {
  r <- c(0.002, 0.02, 0.039, 0.05)
  kernel <- function(gap) pmax(1 - (gap / 0.04)^2, 0)
  distances <- c(dist(coords(redwood)))
  expected <- vapply(r, function(r) {
    poisson <- integrate(function(s) 2 * pi * s * kernel(r - s), max(r - 0.04, 0), r + 0.04)$value
    mean(kernel(r - distances)) / poisson
  }, 0)
  expect_equal(pp_summary(redwood, "pcf", r, correction = "none", bw = 0.04 / sqrt(5))$un, expected)
})

test_that("contrasts, tests and relabellings use the corrected curve", {
  set.seed(2)
  expected <- pp_summary(redwood, "pcf", rmax = 0.2, zerocor = "ratio")$iso
  expect_equal(as.fv(pp_fit(redwood, statistic = "pcf", rmax = 0.2))$obs, expected)
  test <- envelope_test(redwood, "pcf", nsim = 19, rmin = 0, rmax = 0.2, resolution = 0)
  expect_equal(test$envelopes$pcf$obs, expected)
  r <- c(0.001, 0.005, 0.02)
  test <- association_test(amacrine, "labels", "pcf", i = "on", j = "off", nsim = 39, r = r)
  cross <- pp_summary(amacrine, "pcf", r, i = "on", j = "off", zerocor = "ratio")
  expect_equal(test$envelopes[[1]]$obs, cross$iso, tolerance = 0.01)
})
