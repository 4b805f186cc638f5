oval <- pp_model(
  "elliptical_normal", kappa = 25, mu = 8, sigma1 = 0.07, sigma2 = 0.012, angle = 0.7
)
X <- simulate(oval, seed = 1)[[1]]

test_that("sector K equals brute force and spatstat's, and adds up to K", {
  r <- seq(0, 0.2, length.out = 65)
  sectors <- pp_summary(X, "Ksector", r)
  expect_named(sectors, c("r", "theo", "d0", "d45", "d90", "d135"))
  expect_equal(
    with(sectors, d0 + d45 + d90 + d135, fun = FALSE),
    pp_summary(X, "K", r, correction = "trans")$trans
  )
  reference <- Ksector(X, 22.5, 67.5, r = r, correction = "translate")$trans
  expect_equal(sectors$d45, 2 * reference * X$n / (X$n - 1), tolerance = 0.01)
  in_sector <- function(dx, dy) abs(atan(dy / dx) + pi / 4) < pi / 8
  expect_equal(sectors$d135[65], pair_integral(X, sqrt(X$n * (X$n - 1)), 0.2, in_sector))
  expect_draws(plot(sectors))
})

test_that("the pcf image equals brute force", {
  image <- pp_summary(X, "pcf2d", rmax = 0.2, eps = 0.02)
  expect_identical(dim(image), c(21L, 21L))
  for (lag in list(c(0, 0), c(0.06, 0.04), c(-0.2, 0.2))) {
    tent <- function(dx, dy) {
      pmax(1 - abs(dx - lag[1]) / 0.02, 0) * pmax(1 - abs(dy - lag[2]) / 0.02, 0)
    }
    expected <- pair_integral(X, sqrt(X$n * (X$n - 1)), 0.4, tent) / 0.02^2
    expect_equal(image[list(x = lag[1], y = lag[2])], expected)
  }
})

test_that("directional statistics expose a circular model", {
  set.seed(1)
  for (statistic in c("Ksector", "pcf2d")) {
    test <- agof_test(pp_fit(X, "thomas"), statistic, nsim = 39, rmax = 0.1)
    expect_true(test$reject)
    expect_draws(plot(test))
    rejects <- vapply(simulate(oval, 10), function(pattern) {
      agof_test(quiet_fit(pattern, "elliptical_normal"), statistic, nsim = 19, rmax = 0.1)$reject
    }, NA)
    expect_lte(sum(rejects), qbinom(0.98, 10, 0.05))
  }
})

test_that("the isotropy test rejects ellipses, and has its size under circles", {
  set.seed(2)
  test <- isotropy_test(pp_fit(X, "elliptical_normal"), nsim = 39)
  expect_identical(test$p.value, 1 / 40)
  expect_named(coef(test$circular), c("kappa", "mu", "sigma"))
  expect_output(print(test), "Circular clusters are rejected")
  set.seed(2)
  rejected <- vapply(simulate(thomas, 100), function(X) {
    isotropy_test(quiet_fit(X, "elliptical_normal"), nsim = 3, alpha = 0.25)$reject
  }, NA)
  expect_lt(abs(mean(rejected) - 0.25), 2.5 * sqrt(0.25 * 0.75 / 100))
})

test_that("the isotropy test needs a direction to test", {
  expect_refusal(isotropy_test(pp_fit(X, "thomas")), "must estimate a direction")
  expect_refusal(isotropy_test(pp_fit(X, "elliptical_normal", "contrast")), "must estimate")
  expect_refusal(
    isotropy_test(pp_fit(X, pp_model("elliptical_normal", sigma2 = 0.01))), "`sigma2` fixed"
  )
})
