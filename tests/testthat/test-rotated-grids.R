turn <- 0.4
corner <- c(747000, 4308000)
tight <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.03)

# A plot of 100 m, surveyed to `step` and then put into map coordinates with so many digits.
mapped <- function(X, step = 1, digits = 9) {
  snap <- function(x) step * round(100 * x / step)
  X <- ppp(snap(X$x), snap(X$y), c(-0.5, 100.5), c(-0.5, 100.5), marks = X$marks, check = FALSE)
  X <- shift(rotate(unique(X, rule = "unmark"), turn), corner)
  ppp(round(X$x, digits), round(X$y, digits), window = X$window, marks = X$marks, check = FALSE)
}

off_nodes <- function(X, step = 1) {
  places <- unlist(coords(rotate(shift(X, -corner), -turn))) / step
  max(abs(places - round(places)))
}

test_that("a rotated grid is found or given, and simulations are rounded to it", {
  exact <- simulate(tight, seed = 1)[[1]]
  for (digits in c(9, 2, 1)) {
    X <- mapped(exact, 2, digits)
    for (resolution in list(NULL, 2, c(2, 2, turn))) {
      fit <- quiet_fit(X, resolution = resolution)
      Y <- simulate(fit, seed = 1)[[1]]
      expect_lt(off_nodes(Y, 2), 10^-min(digits, 5))
      expect_true(anyDuplicated(Y) == 0 && all(inside.owin(Y, w = Window(X))))
    }
  }
  expect_output(print(fit), "step 2, rotated by 22.9 degrees")
  trees <- shift(rotate(bei, -1.2), corner)
  expect_equal(pp_fit(trees, "poisson")$resolution$step, c(0.1, 0.1))
  expect_null(pp_fit(shift(rotate(exact, turn), corner), "poisson")$resolution)
  planted <- as.ppp(gridcentres(square(1), 9, 9), square(1))
  expect_null(pp_fit(rotate(planted, turn), "poisson")$resolution)
  expect_refusal(pp_fit(X, resolution = c(2, 2, 30)), "radians")
})

test_that("tests of true models on a rotated grid hold their size", {
  set.seed(1)
  most <- 0.05 + 2.5 * sqrt(0.05 * 0.95 / 40)
  rejects <- vapply(simulate(tight, 40), function(X) {
    envelope_test(quiet_fit(mapped(X, 2, 2)), nsim = 99)$reject
  }, NA)
  expect_lt(mean(rejects), most)
  rejects <- replicate(40, {
    types <- lapply(c(a = 1, b = 2), function(type) mapped(runifpoint(150), 4))
    X <- superimpose(a = types$a, b = types$b, W = Window(types$a), check = FALSE)
    association_test(X, "shift", i = "a", j = "b", nsim = 39, rmax = 8)$p.value <= 0.05
  })
  expect_lt(mean(rejects), most)
})
