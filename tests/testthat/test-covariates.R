# The integral of a trend, and the kinds of covariate.

level_ratio <- function(count, area, X) {
  log(count / area / ((X$n - count) / (spatstat.geom::area(X) - area)))
}

test_that("a polygon's coefficient is that of counts and areas", {
  gold <- murchison$gold
  greenstone <- murchison$greenstone
  fit <- pp_fit(gold ~ greenstone, "poisson")
  expected <- level_ratio(gold[greenstone]$n, area(intersect.owin(greenstone, Window(gold))), gold)
  expect_equal(coef(fit)[["greenstoneTRUE"]], expected, tolerance = 1e-5)
  expect_equal(integral(predict(fit)), gold$n, tolerance = 0.01)
})

test_that("a detailed polygon holds the places that it does in spatstat, on its boundary too", {
  set.seed(1)
  greenstone <- murchison$greenstone
  corners <- vertices(greenstone)
  edges <- sample(length(corners$x) - 1, 1000)
  wider <- runifpoint(3000, grow.rectangle(Frame(greenstone), 1e5))
  x <- c(
    wider$x, corners$x[edges], (corners$x[edges] + corners$x[edges + 1]) / 2 + rnorm(1000, 0, 0:1)
  )
  y <- c(wider$y, corners$y[edges], (corners$y[edges] + corners$y[edges + 1]) / 2)
  expect_identical(in_region(x, y, greenstone), inside.owin(x, y, greenstone))
})

test_that("an image may be far finer than the usual pixels", {
  set.seed(1)
  z <- as.im(function(x, y) x > 0.3, square(1), dimyx = c(2, 6000))
  X <- runifpoint(100)
  expected <- level_ratio(sum(X$x > 0.3), 0.7, X)
  expect_equal(coef(pp_fit(X ~ z, "poisson"))[[2]], expected, tolerance = 1e-5)
  expect_named(varying_designs(X, pp_model("thomas"), list(mu = ~z), list(z = z)), "size")
})

test_that("simulations put their points on the right side of a polygon's edge", {
  gold <- murchison$gold
  greenstone <- murchison$greenstone
  outside <- function(X) sum(!inside.owin(X, w = greenstone))
  for (model in c("poisson", "thomas")) {
    fit <- quiet_fit(gold ~ greenstone, model, data = list(greenstone = greenstone))
    expect_mean(vapply(simulate(fit, 60, seed = 1), outside, 0), outside(gold))
  }
  # A second covariate has the pixels sampled as well as split.
  set.seed(1)
  road <- owin(c(0.3001, 0.3011), 0:1)
  X <- superimpose(runifpoint(200), runifpoint(60, road), W = square(1))
  band <- function(x, y) y > 0.4005 + 0.1 * x
  fit <- pp_fit(X ~ road + band, "poisson")
  expect_mean(vapply(simulate(fit, 60, seed = 1), function(pattern) pattern[road]$n, 0), X[road]$n)
})

test_that("a trend on other pixels is predicted only in the window", {
  oaks <- unmark(split(urkiola)$oak)
  fit <- quiet_fit(oaks ~ x + y, "poisson")
  for (image in list(predict(fit, dimyx = 200), predict(fit, "trend", eps = 1))) {
    expect_equal(integral(image), oaks$n, tolerance = 0.01)
  }
})

test_that("features narrower than a pixel are fitted and simulated, however they are given", {
  set.seed(1)
  along <- runif(60)
  X <- superimpose(runifpoint(300), ppp(along, 0.3 + 0.37 * along + runif(60, -4e-4, 4e-4)))
  edges <- c(0.3, 0.67, 0.67, 0.3) + c(-1, -1, 1, 1) * 4e-4
  polygon <- owin(poly = outline(c(0, 1, 1, 0), edges))
  roads <- list(
    polygon, function(x, y) abs(y - 0.3 - 0.37 * x) < 4e-4,
    tess(tiles = list(off = setminus.owin(square(1), polygon), on = polygon))
  )
  expected <- level_ratio(X[polygon]$n, 8e-4, X)
  for (road in roads) {
    fit <- pp_fit(X ~ road, "poisson")
    expect_lt(abs(coef(fit)[[2]] - expected), 0.005)
  }
  inline <- pp_fit(X ~ I(abs(y - 0.3 - 0.37 * x) < 4e-4), "poisson")
  expect_lt(abs(coef(inline)[[2]] - expected), 0.005)
  expect_mean(vapply(simulate(fit, 200), npoints, 0), X$n)
  refitted <- bootstrap_estimates(fit, 200, "parametric", NULL)
  expect_lt(abs(sd(refitted[, 2]) / summary(fit)$trend[2, 2] - 1), 3 / sqrt(400))
})

test_that("overlapping regions and a misaligned image get their exact integrals", {
  set.seed(2)
  X <- runifpoint(400, disc(0.5, c(0.5, 0.5)))
  a <- owin(c(0.2, 0.5013), c(0, 1))
  b <- disc(0.2, c(0.45, 0.5))
  fit <- pp_fit(X ~ a * b, "poisson")
  both <- intersect.owin(a, b)
  expect_equal(exp(sum(coef(fit))), X[both]$n / area(both), tolerance = 1e-4)

  coarse <- im(matrix(c(0, 1, 0), 1), xrange = c(-0.0021, 1.0107), yrange = 0:1)
  fine <- as.im(function(x, y) 0 * x + 1, square(1), dimyx = 100)
  Y <- runifpoint(500)
  count <- sum(coarse[Y])
  fit <- pp_fit(Y ~ coarse + offset(log(fine)), "poisson")
  expect_lt(abs(coef(fit)[["coarse"]] - level_ratio(count, coarse$xstep, Y)), 0.002)
})

test_that("a steep function is integrated finely, unless a term forbids it", {
  set.seed(3)
  X <- ppp(pmin(0.41 + rexp(300, 400) * sample(c(-1, 1), 300, TRUE), 1), runif(300))
  distance <- function(x, y) abs(x - 0.41)
  fit <- quiet_fit(X ~ distance, "poisson")
  expect_within(coef(fit)[["distance"]], -1 / mean(abs(X$x - 0.41)), 0.002)
  expect_warning(pp_fit(X ~ I(y - mean(y)) + distance, "poisson"), "all its values")
})

test_that("Poisson fits agree with ppm's on a fine quadrature", {
  nests <- unique(unmark(gorillas))
  mines <- lapply(murchison, rescale, 1000)
  cases <- list(
    list(bei, ~ elev + grad, bei.extra, c(400, 200)),
    list(nests, ~ elevation + heat, gorillas.extra, 500),
    list(mines$gold, ~faults, list(faults = as.im(distfun(mines$faults), dimyx = 100)), 300)
  )
  for (case in cases) {
    data <- c(unclass(case[[3]]), list(X = case[[1]]))
    fit <- quiet_fit(update(case[[2]], X ~ .), "poisson", data = data)
    reference <- suppressWarnings(ppm(fit$X, case[[2]], covariates = case[[3]], nd = case[[4]]))
    errors <- sqrt(diag(vcov(reference)))
    expect_lt(max(abs(coef(fit) - coef(reference)) / errors), 0.1)
    expect_lt(abs(AIC(fit) - AIC(reference)), 1.5)
    expect_within(fitted(fit), fitted(reference, dataonly = TRUE), 0.01)
    half <- quadrats(Frame(fit$X), 2, 1)
    for (type in c("raw", "pearson", "inverse")) {
      # A few of ppm's nodes have no covariates.
      theirs <- suppressWarnings(residuals(reference, type = type))
      expected <- tapply(theirs$val, tileindex(theirs$loc$x, theirs$loc$y, half), sum, na.rm = TRUE)
      scale <- sqrt(sum(theirs$discrete^2))
      expect_lt(max(abs(integral(residuals(fit, type = type), half) - expected)) / scale, 0.1)
    }
  }
})

test_that("rasters of terra and stars give the fit of the same image", {
  grades <- cut(bei.extra$grad, c(0, 0.1, 1), labels = c("gentle", "steep"))
  expected <- coef(pp_fit(bei ~ elev + grades, "poisson", data = bei.extra))
  as_terra <- function(values) {
    terra::rast(values[101:1, ], extent = terra::ext(-2.5, 1002.5, -2.5, 502.5), crs = "EPSG:32617")
  }
  layers <- c(as_terra(bei.extra$elev$v), as_terra(matrix(as.integer(grades$v), 101)))
  layers <- terra::categories(layers, 2, data.frame(id = 1:2, grades = c("gentle", "steep")))
  names(layers) <- c("elev", "grades")
  expect_equal(coef(pp_fit(bei ~ elev + grades, "poisson", data = layers)), expected)
  both <- stats::setNames(c(layers$elev, as_terra(bei.extra$grad$v)), c("elev", "grad"))
  expect_equal(
    coef(pp_fit(bei ~ elev + grad, "poisson", data = stars::st_as_stars(both))),
    coef(pp_fit(bei ~ elev + grad, "poisson", data = bei.extra))
  )
  box <- sf::st_bbox(c(xmin = -2.5, ymin = -2.5, xmax = 1002.5, ymax = 502.5))
  cube <- stars::st_as_stars(box, dx = 5)
  cube[[1]][] <- t(bei.extra$elev$v[101:1, ])
  expect_equal(coef(pp_fit(bei ~ elev + grades, "poisson", data = list(elev = cube))), expected)

  points <- sf::st_as_sf(as.data.frame(bei), coords = c("x", "y"), crs = 32618)
  expect_refusal(
    pp_fit(points ~ elev, "poisson", data = layers, window = Window(bei)), "`elev` is in .*17N"
  )
  globe <- terra::rast(nrows = 2, vals = 1)
  expect_refusal(pp_fit(bei ~ z, data = list(z = globe)), "`z`.*longitude")
})

test_that("each fault of a covariate names it", {
  twice <- 2 * bei.extra$elev
  expect_refusal(pp_fit(bei ~ elev + twice, "poisson", data = bei.extra), "`twice` is determined")
  holed <- bei.extra$grad
  holed[owin(c(0, 100), c(0, 100))] <- NA
  expect_warning(pp_fit(bei ~ elev + holed, "poisson", data = bei.extra), "of `holed` are missing")
  everywhere <- as.im(factor("one"), Window(bei))
  expect_refusal(pp_fit(bei ~ everywhere, "poisson"), "`everywhere` has under two levels")
})

test_that("a fit of spatstat's serves as an intensity", {
  reference <- ppm(swedishpines ~ x)
  ours <- pp_summary(swedishpines, "Kinhom", lambda = pp_fit(swedishpines ~ x, "poisson"))
  expect_equal(
    estimate_of(pp_summary(swedishpines, "Kinhom", lambda = reference)), estimate_of(ours),
    tolerance = 0.002
  )
})

test_that("a fit does not change with the variables that its functions read", {
  centre <- 30
  gap <- function(y) abs(y - centre)
  distance <- function(x, y) gap(y)
  fits <- list(
    pp_fit(swedishpines ~ distance + x, "poisson"), pp_fit(swedishpines ~ gap(y) + x, "poisson")
  )
  results <- function(fit) list(drop1(fit)$Chisq, predict(fit, locations = swedishpines))
  before <- lapply(fits, results)
  centre <- 80
  expect_identical(lapply(fits, results), before)
  expect_gt(abs(coef(pp_fit(swedishpines ~ distance + x, "poisson")) - coef(fits[[1]]))[[2]], 1e-4)
})

test_that("an image gives every trend in it the same window", {
  cases <- unique(split(chorley)$larynx)
  lung <- density(split(chorley)$lung, sigma = 1)
  holed <- lung
  holed[disc(1, c(355, 420))] <- NA
  for (risk in list(lung, holed)) {
    small <- quiet_fit(cases ~ risk, "poisson")
    large <- quiet_fit(cases ~ risk + x, "poisson")
    expect_equal(area(Window(large)), area(Window(small)))
    expect_equal(add1(small, ~ . + x)$Chisq, anova(small, large, test = "Chi")$Chisq)
  }
  expect_equal(area(cases) - area(Window(small)), pi, tolerance = 0.1)
  plain <- pp_fit(cases ~ x, "poisson")
  expect_warning(
    suppressWarnings(AIC(small, plain), "simpleWarning"), "different patterns",
    class = "coppice_warning_incomparable"
  )
  expect_warning(BIC(plain, quiet_fit(cases ~ x)), "one model")
  expect_identical(rownames(AIC(small, large)), c("small", "large"))
})

test_that("knots and breaks may be given by name", {
  ends <- c(0, 100 / 3, 60, 100)
  fit <- pp_fit(swedishpines ~ cut(y, ends) + splines::ns(x, knots = ends[2:3]), "poisson")
  expect_identical(drop1(fit)$Df, c(NA, 2, 3))
  bands <- update(fit, . ~ . - splines::ns(x, knots = ends[2:3]))
  expected <- log(sum(swedishpines$y <= ends[2]) / 96 / ends[2])
  expect_equal(coef(bands)[[1]], expected, tolerance = 1e-3)
  expect_refusal(pp_fit(swedishpines ~ I(x * ends), "poisson"), "`ends` must be an image")
})

test_that("mistakes with covariates are named", {
  refuses <- function(z, words) expect_refusal(pp_fit(cells ~ z, "poisson"), words)
  refuses(function(x, y) max(x, y), "`z` must give one value for each place")
  refuses(function(x) x, "`z` must take vectors of x and y")
  refuses(edges(square(1)), "distfun")
  refuses(bei.extra, "as `data`")
  fit <- pp_fit(bei ~ elev + grad, "poisson", data = bei.extra)
  place <- data.frame(x = 1:2, y = 1)
  expect_warning(predict(fit, locations = cbind(place, Elev = 130)), "Did you mean `elev`")
  expect_equal(
    predict(fit, locations = place, data = list(elev = 130)),
    predict(fit, locations = cbind(place, elev = 130))
  )
})

test_that("a mask's area in each pixel is that of its outline", {
  mask <- as.mask(letterR, dimyx = c(23, 31))
  for (frame in list(Frame(mask), grow.rectangle(Frame(mask), c(0.13, 0.4), c(0.2, 0.01)))) {
    raster <- as.mask(frame, dimyx = c(40, 17))
    outline <- as.polygonal(mask)
    expect_equal(window_areas(mask, raster), window_areas(outline, raster), tolerance = 1e-6)
  }
})
