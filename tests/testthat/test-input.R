pines <- ppp(swedishpines$x + 0.25, swedishpines$y + 0.5, c(0, 100), c(0, 101))
limits <- c(0, 100, 0, 101)

test_that("every function takes a table with a window as it takes a ppp", {
  uses <- list(
    function(...) coef(quiet_fit(...)), function(...) pp_summary(...)$iso, pp_constructed,
    function(...) agof_test(..., nsim = 19)$p.nested,
    function(...) envelope_test(..., nsim = 19)$p.value,
    function(X, ...) agof_test(random(0.007), X = X, ..., nsim = 19)$p.value,
    function(...) as.data.frame(pp_influence(..., angles = 3, radii = 3)),
    function(...) {
      suppressWarnings(pp_compare(..., models = c("poisson", "thomas"), nsim = 10))$score
    },
    function(X, ...) coef(pp_fit(X ~ x, "poisson", ...))
  )
  tables <- list(
    data.frame(Tag = 1:71, GX = pines$x, GY = pines$y), cbind(pines$x, pines$y), coords(pines)
  )
  for (use in uses) {
    seeded <- function(...) {
      set.seed(1)
      suppressMessages(use(...))
    }
    for (table in tables) {
      expect_equal(seeded(table, window = limits), seeded(pines))
    }
  }
})

test_that("a missing window is estimated, and lost rows are counted", {
  expect_message(X <- as_pattern(coords(pines)), "estimated", class = "coppice_message_window")
  expect_equal(area(X), area(ripras(pines)))
  expect_identical(suppressMessages(as_pattern(cbind(c(0, 1, 0), c(0, 0, 1))))$n, 3L)
  table <- data.frame(x = c(1, NA, 200, 300, 5), y = 1:5, species = letters[1:5])
  expect_warning(
    X <- as_pattern(table, limits, marks = "species"),
    "1 row with a missing coordinate and 2 rows with a place outside the window, of 5"
  )
  expect_identical(as.character(marks(X)), c("a", "e"))
  expect_refusal(as_pattern(cbind(1:5, 1:5)), "on a line")
  expect_refusal(as_pattern(table, c(-9, -8, 0, 1)), "None of the points.*from -9 to -8")
  expect_refusal(as_pattern(data.frame(x = 1, y = 1, gx = 2, gy = 2), limits), "Several columns")
  expect_refusal(as_pattern(data.frame(x = "1,5", y = 1), limits), "must hold numbers")
})

test_that("degrees are projected by name, and suspected by their values", {
  place <- data.frame(Longitude = -79.85 + pines$x / 1e4, Latitude = 9.15 + pines$y / 1e4)
  skip_if_not_installed("sf")
  window <- c(-79.85, -79.84, 9.15, 9.1601)
  expect_message(fit <- pp_fit(place, "poisson", window = window), "projected from longitude")
  expect_identical(unitname(fit)$plural, "metres")
  expect_warning(
    suppressMessages(as_pattern(unname(as.matrix(place)))), class = "coppice_warning_degrees"
  )
})

test_that("sf points and polygons work as a ppp does", {
  skip_if_not_installed("sf")
  X <- shift(simulate(thomas, seed = 1, window = awkward_windows$hole)[[1]], c(5e5, 5e6))
  points <- sf::st_as_sf(cbind(coords(X), z = 3), coords = 1:3, crs = 32633)
  for (wound in list(identity, rev)) {
    rings <- lapply(Window(X)$bdry, function(ring) {
      cbind(ring$x, ring$y)[wound(c(seq_along(ring$x), 1)), ]
    })
    plot <- sf::st_sfc(sf::st_polygon(rings[order(-vapply(rings, nrow, 0))]), crs = 32633)
    fit <- pp_fit(points, window = plot)
    expect_within(coef(fit), coef(pp_fit(X)), 1e-5)
  }
  expect_identical(unitname(fit$X)$plural, "metres")
  expect_identical(as_pattern(sf::st_combine(points), sf::st_bbox(plot))$x, X$x)
  expect_within(area(as_pattern(points, sf::st_transform(plot, 4326))), area(X), 1e-3)
  expect_mean(vapply(simulate(thomas, 50, 1, plot), npoints, 0), 100 * area(X))
  back <- without_messages(as_pattern(sf::st_transform(points, 4326), plot, crs = 32633))
  expect_within(back$y - 5e6, X$y - 5e6, 1e-4)
  expect_refusal(pp_fit(plot), "layer of points")
})
