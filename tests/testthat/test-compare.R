quiet_compare <- function(...) suppressMessages(suppressWarnings(pp_compare(...)))

test_that("the redwoods prefer elliptical clusters", {
  set.seed(1)
  trees <- redwood_clustered()
  ranking <- quiet_compare(trees, list("poisson", round = "thomas", "elliptical_normal"), nsim = 40)
  expect_identical(ranking$model, c("elliptical_normal", "round", "poisson"))
  expect_identical(ranking$parameters, c(5, 3, 1))
  expect_equal(ranking$penalty[3], 0)
  expect_equal(coef(ranking$fit[[1]]), coef(pp_fit(trees, "elliptical_normal")))
  expect_output(print(ranking), "Palm likelihood")
  expect_draws(plot(ranking))
})

test_that("extra parameters always lower the criterion, but seldom the score", {
  set.seed(2)
  results <- vapply(simulate(thomas, 30), function(X) {
    ranking <- quiet_compare(X, c("thomas", "elliptical_normal"), nsim = 15, rmax = 0.15)
    ranking$model[c(which.min(ranking$criterion), 1)] == "thomas"
  }, logical(2))
  expect_false(any(results[1, ]))
  expect_gt(mean(results[2, ]), 0.8 - 2.5 * sqrt(0.8 * 0.2 / 30))
})

test_that("models are compared with shared settings", {
  ranking <- quiet_compare(redwood, c("thomas", "matern"), rmax = 0.2, nsim = 20)
  expected <- pp_fit(redwood, "matern", "palm", rmax = 0.2)$criterion
  expect_identical(ranking$criterion[ranking$model == "matern"], expected)
  expect_output(print(quiet_compare(redwood, c("thomas", "matern"), q = 1, nsim = 10)), "contrast")
  expect_refusal(pp_compare(redwood, "thomas"), "two or more")
  expect_refusal(pp_compare(redwood, c("thomas", "matern"), rmaxx = 1), "Did you mean `rmax`")
})

test_that("the true kernel wins most often", {
  skip_unless_long()
  set.seed(3)
  patterns <- simulate(pp_model("thomas", kappa = 20, mu = 10, sigma = 0.03), 40)
  winners <- vapply(patterns, function(X) {
    quiet_compare(X, c("thomas", "matern", "lgcp"), nsim = 10)$model[1]
  }, "")
  expect_identical(names(which.max(table(winners))), "thomas")
})

test_that("a trend's intercept and the cluster size count as one parameter", {
  ranking <- quiet_compare(redwoodfull ~ x, c("poisson", "thomas", "lgcp"), nsim = 10)
  expect_identical(ranking$parameters[order(ranking$model)], c(4, 2, 4))
})

test_that("the default models suit the pattern, and the simplest that passes is named", {
  set.seed(1)
  expect_true("ginibre" %in% suppressWarnings(pp_compare(cells, nsim = 10))$model)
  models <- suited_models(redwood, list(approx = FALSE))
  expect_true(all(c("thomas", "lgcp", "elliptical_normal") %in% models))
  X <- rThomas(30, 0.02, 5)
  ranking <- suppressMessages(suppressWarnings(
    pp_compare(X, c("poisson", "double_thomas", "thomas"), nsim = 10, test = TRUE)
  ))
  expect_lte(ranking$p.value[ranking$model == "poisson"], 0.01)
  expect_output(print(ranking), "not rejected at the 5% level is thomas")
})

test_that("an unclustered, rounded pattern rejects none of its default models", {
  set.seed(1)
  ranking <- suppressMessages(suppressWarnings(pp_compare(japanesepines, nsim = 10)))
  expect_lt(max(ranking$difference), 10)
  # Without the zero lag, clusters within one cell of the grid would fit as well as none.
  fit <- ranking$fit[[match("thomas", ranking$model)]]
  counts <- vapply(simulate(tested_null_model(fit)$fit, 40), npoints, 0)
  expect_gt(mean(counts), 55)
  expect_false(suppressMessages(envelope_test(fit, nsim = 99))$reject)
})
