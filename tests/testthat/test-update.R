fit <- pp_fit(bei ~ elev + I(elev^2) + x, "poisson", data = bei.extra)
direct <- function(formula, data = bei.extra) coef(pp_fit(formula, "poisson", data = data))

test_that("dots in a formula stand for the old pattern and trend", {
  expected <- direct(bei ~ elev + I(elev^2) + x + y)
  expect_equal(coef(update(fit, X = ~ . + y)), expected)
  expect_equal(coef(update(fit, . ~ . + y)), expected)
  theirs <- ppm(bei ~ elev + I(elev^2) + x, data = bei.extra)
  for (change in c(~ . + grad, ~ . - elev, ~ . * y, ~grad, ~ . + polynom(grad, 2))) {
    expect_named(coef(update(fit, change)), names(coef(update(theirs, change))))
  }
  half <- bei[1:1800]
  expected <- direct(half ~ elev + I(elev^2))
  expect_equal(coef(update(fit, half ~ . - x)), expected)
  expect_equal(coef(update(fit, half, ~ . - x)), expected)
  expect_equal(coef(update(fit, .[1:1800] ~ . - x)), expected)
})

test_that("covariates outlast the terms that used them", {
  flat <- update(fit, ~1)
  expect_named(coef(flat), "lambda")
  expect_equal(coef(update(update(flat, bei), ~ . + grad)), direct(bei ~ grad))
  expect_equal(coef(update(flat, bei ~ ., data = bei.extra)), direct(bei ~ .))
  doubled <- update(fit, ~ . + z, data = list(z = 2 * bei.extra$grad))
  expect_equal(2 * coef(doubled)[["z"]], direct(bei ~ elev + I(elev^2) + x + grad)[["grad"]])
})

test_that("a trend keeps the functions of the place where it was written", {
  made <- local({
    centred <- function(z) z - 140
    pp_fit(bei ~ centred(elev), "poisson", data = bei.extra)
  })
  slope <- bei.extra$grad
  expect_equal(unname(coef(update(made, ~ . + slope))), unname(direct(bei ~ I(elev - 140) + grad)))
})

test_that("an argument that could mean two things is refused", {
  expect_identical(update(pp_fit(redwood), "matern")$model, pp_fit(redwood, "matern")$model)
  expect_refusal(update(fit, 0.2), "Name each argument")
  expect_refusal(update(fit, ~x, ~y), "given twice")
  expect_refusal(update(fit, data = 3), "named list")
})
