# The errors of trends by type, and of trends with a constructed covariate.

wave <- as.im(function(x, y) sin(5 * x + 2 * y), square(1), dimyx = 16)

test_that("a typed sandwich is the double sum over pixels and pairs of types", {
  model <- pp_model("shared_thomas", kappa = 15, kappa_own = 10, mu = c(a = 4, b = 8), sigma = 0.05)
  X <- simulate(model, seed = 1)[[1]]
  pixels <- expand.grid(x = (1:32 - 0.5) / 32, y = (1:32 - 0.5) / 32)
  distances <- as.matrix(dist(pixels))
  for (kind in c("shared_thomas", "thomas")) {
    fit <- quiet_fit(X ~ marks * wave, kind)
    rows <- list(a = cbind(1, 0, wave[pixels], 0), b = cbind(1, 1, wave[pixels], wave[pixels]))
    masses <- lapply(rows, function(z) z * exp(c(z %*% fit$coefficients)) / nrow(z))
    information <- Reduce(`+`, Map(crossprod, rows, masses))
    score <- information
    for (i in names(rows)) {
      for (j in names(rows)) {
        excess <- matrix(pcfmodel(fit, i = i, j = j)(c(distances)) - 1, nrow(pixels))
        score <- score + t(masses[[i]]) %*% excess %*% masses[[j]]
      }
    }
    expected <- solve(information, t(solve(information, score)))
    expect_within(diag(vcov(fit, method = "asymptotic")), diag(expected), 0.02)
  }
})

test_that("a typed Cox trend is calibrated as each type's alone is", {
  sizes <- c(a = 12, b = 12)
  model <- pp_model("shared_thomas", kappa = 0, kappa_own = 10, mu = sizes, sigma = 0.06)
  half_width <- function(fit) c(diff(confint(fit, "wave")[1, ]))
  ratios <- vapply(simulate(model, 6, seed = 2), function(X) {
    first <- split(X)$a
    fit <- quiet_fit(X ~ marks * wave, "thomas")
    expect_lt(trend_uncertainty(fit)$df(diag(4)), 30)
    half_width(fit) / half_width(quiet_fit(first ~ wave, "thomas"))
  }, 0)
  expect_mean(log(ratios), 0)
})

test_that("a constructed covariate's error is its spread among patterns without interaction", {
  patterns <- simulate(pp_model("poisson", lambda = 100), 60, seed = 1)
  fits <- lapply(patterns, function(X) {
    pp_fit(X ~ near, "poisson", data = list(near = pp_constructed(X, 1 / 16)))
  })
  spread <- sd(vapply(fits, function(fit) coef(fit)[["near"]], 0))
  errors <- vapply(fits[1:3], function(fit) summary(fit)$trend["near", 2], 0)
  expect_lt(abs(log(mean(errors) / spread)), 2 * sqrt(1 / 120 + 1 / 600))
})

test_that("clusters alone give a constructed covariate no effect, in any table", {
  model <- pp_model("thomas", kappa = 25, mu = 8, sigma = 0.04)
  X <- simulate(model, seed = 1)[[1]]
  near <- pp_constructed(X)
  fit <- quiet_fit(X ~ wave + near, "thomas")
  set.seed(1)
  state <- .Random.seed
  table <- summary(fit)$trend
  expect_identical(.Random.seed, state)
  p_value <- table["near", 4]
  expect_gt(p_value, 0.01)
  expect_equal(table[1:2, 1:2], summary(quiet_fit(X ~ wave, "thomas"))$trend[, 1:2])
  expect_equal(anova(fit)["near", "Pr(>F)"], p_value)
  expect_equal(generics::tidy(fit)[1:3, c(2, 5)], data.frame(table[, c(1, 4)]), ignore_attr = TRUE)
  expect_lt(min(abs(confint(fit, "near", level = 1 - p_value))), 1e-6)
  expect_refusal(summary(quiet_fit(X ~ 0 + near, "thomas")), "intercept")
})

test_that("a constructed covariate still finds repulsion", {
  near <- pp_constructed(cells, 1 / 16)
  fit <- pp_fit(cells ~ near + x, "poisson")
  expect_gt(confint(fit, "near")[1], 0)
  tests <- add1(update(fit, . ~ x), ~ . + near)
  expect_equal(tests["near", "Pr(>F)"], summary(fit)$trend["near", 4])
})

test_that("a type whose clustering is poorly known does not weaken the test of another's slope", {
  alone <- summary(quiet_fit(unmark(split(mucosa)$ECL) ~ y, method = "contrast"))$trend["y", 4]
  together <- summary(quiet_fit(mucosa ~ marks * y))$trend["y", 4]
  expect_lt(max(alone, together), 0.025)
})
