east <- as.im(function(x, y) x, square(1), dimyx = 8)

# Whether any cumulative residual is drawn beyond its band.
leaves_band <- function(X) {
  fit <- pp_fit(X ~ east, "poisson")
  # Few pixels hold this image exactly, and are quick.
  fit$estimator$trend <- build_trend(X, ~east, list(list(east = east)), across = 64)$trend
  any(vapply(residual_panels(fit)[-1], function(panel) {
    curve <- panel$layers[[1]]$y
    band <- panel$layers[[2]]$y
    any(curve < band[seq_along(curve)] - 1e-6 | curve > rev(band)[seq_along(curve)] + 1e-6)
  }, NA))
}

test_that("a true model seldom leaves the residuals' bands, and a false one does", {
  set.seed(1)
  leaves <- replicate(8, leaves_band(rpoispp(200 * exp(-east))))
  expect_lte(sum(leaves), qbinom(0.995, 8, 0.05))
  expect_true(leaves_band(rpoispp(function(x, y) 400 * y, 400)))
})
