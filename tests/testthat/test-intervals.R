source(system.file("studies", "space-time-design.R", package = "coppice"), local = TRUE)
limits_of <- function(fit, nsim = 39, ...) suppressMessages(confint(fit, nsim = nsim, ...))

test_that("a level with no events has no interval, in space or in time", {
  set.seed(1)
  X <- plain_simulators$st_thomas(true_values$st_thomas, 4)
  X <- X[X$x < 0.8 & X$marks < 3]
  fit <- quiet_fit(X ~ I(x > 0.8) + y + I(t > 3), "st_thomas", period = c(0, 4))
  limits <- limits_of(fit)
  expect_identical(unname(which(is.na(limits[, 1]))), c(2L, 4L))
  expect_identical(is.na(diag(suppressMessages(vcov(fit, nsim = 5)))), is.na(limits[, 1]))
  # If the reference level is the empty one, the intercept is unbounded too.
  expect_warning(
    fit <- pp_fit(X ~ y + I(t < 3), "st_hawkes", period = c(0, 4)),
    class = "coppice_warning_empty_level"
  )
  expect_identical(unname(which(is.na(limits_of(fit, 9, level = 0.8)[, 1]))), c(1L, 3L))
  spatial <- quiet_fit(unmark(X) ~ I(x > 0.8), "poisson")
  expect_identical(is.na(limits_of(spatial, method = "parametric")), is.na(confint(spatial)))
})

test_that("a level with few points has about the interval of a Poisson count", {
  set.seed(1)
  X <- ppp(c(runif(200, 0, 0.75), 0.8, 0.9), runif(202))
  fit <- pp_fit(X ~ I(x > 0.75), "poisson")
  errors <- limits_of(fit, 399, method = "parametric")[2, ] - coef(fit)[[2]]
  expect_within(errors, c(-1.96, 1.96) / sqrt(2), 0.3)
})

test_that("the background among known parents has a finite interval that the data allow", {
  set.seed(1)
  adults <- runifpoint(15)
  clusters <- simulate(pp_cluster(adults, offspring_normal(0.02), mu = 8), window = square(1))[[1]]
  for (count in c(0, 2)) {
    X <- superimpose(clusters, runifpoint(count))
    limits <- limits_of(quiet_fit(X, pp_cluster(adults, background = NA)))["background", ]
    # The count would give this interval if the clusters hid none of the window.
    plain <- poisson.test(count)$conf.int
    expect_lte(limits[[1]], plain[1])
    expect_gt(limits[[2]], 0.9 * plain[2])
    expect_lt(limits[[2]], 2.5 * plain[2])
  }
})

test_that("the intervals of a Hawkes trend hold their estimates, though its refits are biased", {
  set.seed(1)
  X <- plain_simulators$st_thomas(list(kappa = 2, mu = 25, sigma = 0.03, delay = 0.5), 4)
  fit <- quiet_fit(X ~ x + t, "st_hawkes", period = c(0, 4))
  limits <- limits_of(fit, 19, level = 0.5)
  expect_true(all(limits[, 1] <= coef(fit) & coef(fit) <= limits[, 2]))
})
