plot_area <- square(100)
path <- owin(c(0, 100), c(31.2, 31.6))

with_crowd <- function(region, count = 40) {
  crowd <- runifpoint(count, intersect.owin(region, plot_area))
  superimpose(runifpoint(200, plot_area), crowd, W = plot_area)
}

log_ratio <- function(X, region) {
  count <- sum(inside.owin(X, w = region))
  size <- area(intersect.owin(region, plot_area))
  log(count / size) - log((X$n - count) / (area(plot_area) - size))
}

test_that("a thin region's coefficient is the log ratio of counts over areas", {
  set.seed(1)
  regions <- list(
    path, owin(c(0, 100), c(0, 0.1)), owin(c(-10, 110), c(50, 50.01)),
    owin(poly = outline(c(0, 0.2, 100, 99.8), c(0, 0, 100, 100)))
  )
  for (region in regions) {
    X <- with_crowd(region)
    fit <- pp_fit(X ~ region, "poisson")
    expect_equal(coef(fit)[[2]], log_ratio(X, region), tolerance = 1e-5)
  }
  expect_lt(abs(integral(residuals(fit), region)), 0.1)
})

test_that("nested regions, tessellations and layers give the same", {
  set.seed(2)
  X <- with_crowd(path)
  inner <- owin(c(0, 50), c(31.3, 31.5))
  rest <- setminus.owin(path, inner)
  nested <- coef(pp_fit(X ~ path + inner, "poisson"))[[3]]
  expect_equal(nested, log(intensity(X[inner]) / intensity(X[rest])), tolerance = 1e-5)
  strips <- tess(tiles = list(a = setminus.owin(plot_area, path), b = path))
  expect_equal(coef(pp_fit(X ~ strips, "poisson"))[[2]], log_ratio(X, path), tolerance = 1e-5)
  skip_if_not_installed("sf")
  layer <- sf::st_as_sfc(sf::st_bbox(c(xmin = 0, xmax = 100, ymin = 31.2, ymax = 31.6)))
  expect_equal(coef(pp_fit(X ~ layer, "poisson"))[[2]], log_ratio(X, path), tolerance = 1e-5)
})

test_that("a Gibbs fit's default lattice sees a narrow feature", {
  set.seed(3)
  # With no interaction, the fit must be the Poisson one.
  inert <- pp_model("strauss", r = 0.5, gamma = 1)
  road <- owin(c(31.3, 31.4), c(0, 100))
  X <- with_crowd(road)
  typed <- setmarks(X, factor(rep_len(c("a", "b"), X$n)))
  pixels <- as.im(function(x, y) abs(x - 31.35) < 0.05, plot_area, dimyx = c(20, 1000))
  expect_no_warning(fit <- pp_fit(X ~ road, inert, rbord = 0))
  fits <- list(
    fit, quiet_fit(X ~ pixels, inert, rbord = 0), quiet_fit(typed ~ road + marks, inert, rbord = 0)
  )
  for (fit in fits) {
    expect_equal(coef(fit)[[2]], log_ratio(X, road), tolerance = 1e-3)
  }
  strauss <- pp_model("strauss", r = 1)
  X <- X[nndist(X) > 1 | runif(X$n) < 0.5]
  expect_equal(
    coef(pp_fit(X ~ road, strauss)), coef(pp_fit(X ~ road, strauss, eps = 0.1)), tolerance = 0.02
  )
})

test_that("a border that would hide a region is dropped", {
  set.seed(4)
  verge <- owin(c(0, 100), c(0, 0.4))
  X <- with_crowd(verge, 60)
  X <- X[nndist(X) > 1 | runif(X$n) < 0.5]
  strauss <- pp_model("strauss", r = 1)
  expect_warning(fit <- pp_fit(X ~ verge, strauss, "pseudolikelihood"), "uses no border")
  expect_equal(coef(fit), coef(quiet_fit(X ~ verge, strauss, rbord = 0)))
  expect_false(fit$weakened)
  expect_lt(coef(fit)[["gamma"]], 1)
})

test_that("a pooled fit splits its pixels too", {
  set.seed(5)
  road <- owin(c(0, 100), c(31.3, 31.4))
  patterns <- solist(with_crowd(road), with_crowd(road, 20))
  expected <- log_ratio(superimpose(patterns[[1]], patterns[[2]]), road)
  strips <- tess(tiles = list(a = setminus.owin(plot_area, road), b = road))
  expect_equal(coef(pp_fit(patterns ~ road, "poisson"))[[2]], expected, tolerance = 1e-5)
  expect_equal(coef(pp_fit(patterns ~ strips, "poisson"))[[2]], expected, tolerance = 1e-5)
})
