# Units and reference systems, and the forms of a window.
metres <- `unitname<-`(bei[1:600], "m")
slope <- function(X, z) coef(without_messages(pp_fit(X ~ z, "poisson", data = list(z = z))))[[2]]

test_that("a covariate, an intensity or a window in another unit is converted or refused", {
  grad <- bei.extra$grad
  expected <- slope(metres, grad)
  for (unit in list(list(0.3048, "feet"), list(1000, "km"), list(0.1, NULL))) {
    expect_equal(slope(metres, rescale(grad, unit[[1]], unit[[2]])), expected)
  }
  part <- owin(c(0, 400), c(0, 500), unitname = "m")
  expect_equal(slope(metres, rescale(part, 1000, "km")), slope(metres, part))
  near <- metres[1:5]
  in_km <- distfun(rescale(near, 1000, "km"))
  expect_within(slope(metres, in_km), 1000 * slope(metres, distfun(near)), 1e-6)
  expect_refusal(slope(metres, `unitname<-`(grad, "pixel")), "`z` is in pixel.*in m\\b")

  lambda <- density(metres, 100, positive = TRUE)
  curve <- function(lambda) {
    estimate_of(without_messages(pp_summary(metres, "Kinhom", lambda = lambda)))
  }
  expect_equal(curve(rescale(lambda, 1000, "km") * 1e6), curve(lambda))

  tenths <- rescale(Window(metres), 0.1)
  expect_warning(X <- as_pattern(metres, tenths), "window is in 0.1 m")
  expect_equal(area(X), area(metres))
  fit <- pp_fit(metres, "poisson")
  expect_equal(area(without_messages(simulate(fit, window = tenths))[[1]]), area(metres))
})

test_that("several patterns come to one unit, in any order", {
  microns <- `unitname<-`(cells, "\u00b5m")
  rate <- function(...) coef(without_messages(pp_fit(list(...), "poisson")))
  expect_silent(pp_fit(list(microns, `unitname<-`(redwood, "microns")), "poisson"))
  expected <- rate(microns, microns)
  expect_equal(rate(microns, rescale(microns, 1000, "mm")), expected)
  expect_equal(rate(rescale(microns, 1000, "mm"), microns), expected)
})

test_that("four numbers give the box that their names mean", {
  points <- cbind(300, 500)
  boxes <- list(
    rbind(x = c(100, 500), y = c(200, 900)), cbind(x = c(100, 500), y = c(200, 900)),
    cbind(y = c(200, 900), x = c(100, 500)), rbind(x = c(min = 100, max = 500), y = c(200, 900)),
    c(left = 100, bottom = 200, right = 500, top = 900),
    data.frame(x = c(100, 500), y = c(200, 900)),
    c(xmin = 100, ymin = 200, xmax = 500, ymax = 900), list(x = c(100, 500), y = c(200, 900))
  )
  for (box in boxes) {
    expect_equal(Window(as_pattern(points, box)), owin(c(100, 500), c(200, 900)))
  }
  expect_refusal(as_pattern(points, rbind(c(100, 500), c(200, 900))), "rows or its columns")
  expect_refusal(as_pattern(points, c(x = 100, y = 200, width = 400, height = 700)), "xmin")
})

test_that("an image, a table of vertices and a table on a grid serve as windows and covariates", {
  image <- as.im(function(x, y) x + y^2, letterR, dimyx = 40)
  X <- runifpoint(100, as.owin(image))
  table <- as.data.frame(image)[sample(sum(!is.na(image$v))), ]
  for (window in list(image, table, 255 * as.im(as.owin(image), na.replace = 0), image > 0)) {
    expect_equal(area(as_pattern(coords(X), window)), area(X))
  }
  expect_equal(coef(pp_fit(X ~ value, "poisson", data = table))[[2]], slope(X, image))
  ring <- as.data.frame(letterR$bdry[[1]][c("x", "y")])
  file <- saved_as(capture.output(write.csv(ring)))
  for (window in list(ring, as.matrix(ring[rev(seq_len(nrow(ring))), ]), file)) {
    expect_equal(area(as_pattern(cbind(2.3, 2), window)), area(owin(poly = ring)))
  }
  expect_equal(area(as_pattern(cbind(2.3, 2), as.data.frame(letterR))), area(letterR))
  crossed <- data.frame(x = c(0, 9, 0, 9), y = c(0, 0, 9, 8))
  expect_refusal(as_pattern(cbind(4, 1), crossed), "vertices of one polygon in order")
  expect_refusal(pp_fit(X ~ value, data = data.frame(coords(X), value = 1)), "a table on a grid")
})

skip_if_not_installed("sf")
set.seed(1)
degrees <- data.frame(longitude = runif(300, 10, 10.4), latitude = 60 + 0.2 * sqrt(runif(300)))
box <- c(10, 10.4, 60, 60.2)
layer <- sf::st_as_sf(degrees, coords = 1:2, crs = 4326)
# Over 30 km, a chord of the ellipsoid is as long as its arc, to 1e-6.
chords <- c(dist(sf::st_coordinates(sf::st_transform(sf::st_zm(layer, FALSE, "Z"), 4978))))
expect_true_distances <- function(X, tolerance = 1e-4) {
  testthat::expect_lt(max(abs(c(dist(coords(X))) / chords - 1)), tolerance)
}

test_that("degrees are projected, and their window follows", {
  file <- saved_as(capture.output(write.csv(degrees[2:1])))
  expect_message(X <- read_pattern(file, window = box), "longitude and latitude to .*aeqd")
  expect_true_distances(X)
  expect_within(area(X), 22.25e3 * 22.283e3, 2e-3)
  utm <- listening(read_pattern(file, window = box, crs = 32632))
  expect_equal(cbind(utm$x, utm$y), unname(sf::st_coordinates(sf::st_transform(layer, 32632))))
  expect_equal(coords(listening(read_pattern(file, window = Frame(utm), crs = 32632))), coords(utm))
  plain <- stats::setNames(degrees, c("x", "y"))
  expect_equal(coords(listening(as_pattern(plain, box, crs = 4326))), coords(X))
  expect_equal(coords(listening(as_pattern(degrees, box, x = 2, y = 1))), coords(X))
  expect_identical(listening(as_pattern(degrees, c(range(degrees[1]), range(degrees[2]))))$n, 300L)
  expect_true_distances(listening(as_pattern(rbind(degrees, 0))))
  across <- transform(degrees, longitude = (longitude + 169.8 + 180) %% 360 - 180)
  expect_true_distances(listening(as_pattern(across)))
  expect_refusal(as_pattern(degrees, c(0, 2e4, 0, 2e4)), "`window` must be too")
  expect_refusal(as_pattern(degrees * 1e4), "Row 1 cannot be in longitude and latitude")
  world <- data.frame(lon = runif(50, -180, 180), lat = runif(50, -60, 60))
  expect_refusal(as_pattern(world), "too large for one plane")
})

test_that("a distorted system gives true distances, and a true one is kept", {
  for (system in c(3857, 4087)) {
    points <- sf::st_transform(layer, system)
    expect_message(X <- as_pattern(points, sf::st_bbox(points) + c(-1, -1, 1, 1)), "projected") |>
      without_messages()
    expect_true_distances(X)
    expect_true_distances(listening(as_pattern(sf::st_coordinates(points), crs = system)))
    expect_refusal(as_pattern(degrees, crs = system), "wrong by up to")
  }
  mercator <- sf::st_coordinates(sf::st_transform(layer, 3857))
  expect_true_distances(listening(as_pattern(data.frame(mercator, degrees))))
  for (system in c(32632, 3035)) {
    points <- sf::st_transform(layer, system)
    expect_equal(listening(as_pattern(points))$x, unname(sf::st_coordinates(points)[, 1]))
  }
})

test_that("rasters, polygons and places follow the points", {
  skip_if_not_installed("terra")
  X <- listening(as_pattern(degrees, box))
  north <- terra::init(terra::rast(terra::ext(9.9, 10.5, 59.9, 60.3), resolution = 0.002), "y")
  fit <- pp_fit(X[-1] ~ north, "poisson")
  # A degree north is 111.4 km here.
  expect_within(coef(fit)[[2]], 111415 * coef(pp_fit(X[-1] ~ y, "poisson"))[[2]], 0.01)
  expect_within(slope(X[-1], terra::project(north, "EPSG:3857")), coef(fit)[[2]], 0.01)
  expect_equal(predict(fit, locations = layer[1:5, ]), predict(fit, locations = X[1:5]))
  upper <- sf::st_as_sfc(sf::st_bbox(c(xmin = 9, ymin = 60.1, xmax = 11, ymax = 61), crs = 4326))
  share <- mean(degrees$latitude > 60.1)
  expect_within(slope(X, upper), log(share / (1 - share)), 0.02)
  expect_within(area(listening(as_pattern(degrees, north))), 3 * area(X), 0.01)
})

test_that("what names no system is never used on the wrong plane", {
  X <- listening(as_pattern(degrees, box))
  near <- listening(as_pattern(degrees, box + c(-0.1, 0.3, 0, 0)))
  expect_equal(coords(near), coords(X))
  far <- listening(as_pattern(degrees, box + c(0, 1, 0, 0)))
  expect_refusal(slope(X, density(far, 5000)), "not where the points are")
  expect_refusal(pp_fit(list(X, far) ~ x, "poisson"), "different planes")
  fit <- pp_fit(X ~ y, "poisson")
  expected <- predict(fit, locations = X[1:5])
  expect_equal(predict(fit, locations = degrees[1:5, ]), expected)
  expect_equal(predict(fit, locations = stats::setNames(degrees[1:5, ], c("x", "y"))), expected)
  expect_within(area(simulate(pp_fit(X, "poisson"), window = box)[[1]]), area(X), 1e-9)
  expect_within(slope(X, densityfun(X, 5000)), slope(X, density(X, 5000, dimyx = 256)), 0.05)
})

test_that("a raster that terra only assumes to be in degrees is taken as it is", {
  skip_if_not_installed("terra")
  X <- rescale(cells, 1 / 50)
  raster <- terra::init(terra::rast(terra::ext(0, 50, 0, 50), resolution = 1), "x")
  expect_true(terra::is.lonlat(raster))
  expect_equal(slope(X, raster), slope(X, as.im(function(x, y) x, square(50), dimyx = 50)))
  expect_equal(area(as_pattern(coords(X), raster)), 2500)
})
