rectangular <- list(oaks, redwood, cells, swedishpines, unmark(longleaf), bei)
polygonal <- list(unmark(urkiola), unmark(ants), unmark(demopat), gordon)

test_that("K and L equal spatstat's wherever it is exact", {
  for (X in c(rectangular, polygonal)) {
    r <- untied_grid(X)
    exact <- c("border", "isotropic", "none", if (is.rectangle(Window(X))) "translate")
    for (correction in exact) {
      expected <- estimate_of(Kest(X, r = r, correction = correction))
      actual <- estimate_of(pp_summary(X, "K", r, correction = correction))
      expect_identical(is.na(actual), is.na(expected))
      expect_lt(max(abs(actual - expected) / (expected + 1e-300), na.rm = TRUE), 1e-8)
    }
    expect_equal(
      pp_summary(X, "L", r)$iso, Lest(X, r = r, correction = "iso")$iso, tolerance = 1e-8
    )
  }
})

test_that("the default distances are spatstat's", {
  for (X in c(rectangular, polygonal)) {
    expect_equal(pp_summary(X, "K")$r, Kest(X, correction = "none")$r)
    expect_equal(max(pp_summary(X, "G")$r), rmax.rule("G", Window(X), intensity(X)))
  }
})

test_that("translation weights on polygons are exact, or within their stated error", {
  set.seed(1)
  for (case in list(list(awkward_windows$hole, 1e-8), list(letterR, 1e-3))) {
    window <- case[[1]]
    X <- runifpoint(25, window)
    reach <- diameter(window) / 4
    pairs <- closepairs(X, reach)
    shared <- mapply(
      function(x, y) overlap.owin(window, shift(window, c(x, y))), pairs$dx, pairs$dy
    )
    actual <- pp_summary(X, "K", rmax = reach, correction = "translation")$trans[513]
    expect_within(actual, sum(area(window)^2 / shared) / (25 * 24), case[[2]])
  }
  for (X in polygonal) {
    r <- untied_grid(X)
    expected <- Kest(X, r = r, correction = "translate")$trans
    expect_equal(pp_summary(X, "K", r, correction = "trans")$trans, expected, tolerance = 0.02)
  }
})

test_that("the pcf is the exact kernel sum, which spatstat bins", {
  X <- swedishpines
  r <- c(1, 2.5, 7, 20)
  d <- pairdist(X)
  weights <- edge.Ripley(X, d) * (d > 0)
  for (divisor in c("r", "d")) {
    expected <- vapply(r, function(r) {
      kernel <- 0.75 * pmax(1 - ((r - d) / (1.2 * sqrt(5)))^2, 0) / (1.2 * sqrt(5))
      sum(kernel * weights / if (divisor == "r") r else pmax(d, 1e-9))
    }, 0) * area(X) / (2 * pi * X$n * (X$n - 1))
    expect_equal(
      pp_summary(X, "pcf", r, bw = 1.2, divisor = divisor, zerocor = "none")$iso, expected,
      tolerance = 1e-8
    )
  }
  newer <- if ("zerocor" %in% names(formals(pcf.ppp))) list(zerocor = "none")
  for (X in list(oaks, redwood, unmark(urkiola))) {
    expected <- do.call(pcf, c(list(X, divisor = "r"), newer))
    actual <- pp_summary(X, "pcf", correction = c("isotropic", "translation"), zerocor = "none")
    expect_equal(actual$iso[-1], expected$iso[-1], tolerance = 0.01)
    expect_equal(actual$trans[-1], expected$trans[-1], tolerance = 0.02)
    expect_true(is.na(actual$iso[1]))
  }
})

test_that("F and G match brute force", {
  for (X in list(oaks, redwood, unmark(demopat))) {
    r <- untied_grid(X, "G")
    eps <- sidelengths(Frame(X)) / 40
    centres <- gridcentres(Frame(X), 40, 40)
    inside <- inside.owin(centres, w = Window(X))
    locations <- ppp(centres$x[inside], centres$y[inside], window = Window(X))
    cases <- list(
      list(pp_summary(X, "G", r, correction = c("none", "rs", "km")), nndist(X), bdist.points(X)),
      list(
        pp_summary(X, "F", r, correction = c("none", "rs", "km"), eps = eps),
        nncross(locations, X, what = "dist"), bdist.points(locations)
      )
    )
    for (case in cases) {
      d <- case[[2]]
      b <- case[[3]] + 1e-12 * max(r)
      expect_equal(case[[1]]$raw, ecdf(d)(r), tolerance = 1e-8)
      border <- vapply(r, function(r) mean(d[b > r + 2e-12 * max(b)] <= r), 0)
      expect_equal(case[[1]]$rs, border, tolerance = 1e-8)
      bin <- findInterval(pmin(d, b) - 2e-12 * max(r), r) + 1
      hazard <- vapply(seq_along(r), function(k) sum(bin == k & d <= b) / max(sum(bin >= k), 1), 0)
      expect_equal(case[[1]]$km, 1 - cumprod(1 - hazard), tolerance = 1e-8)
    }
  }
})

test_that("F, G and J agree with spatstat within its discretisation", {
  for (X in list(oaks, redwood, swedishpines, unmark(urkiola), gordon)) {
    r <- untied_grid(X, "J") / 2.5
    expect_equal(pp_summary(X, "G", r)$km, Gest(X, r = r)$km, tolerance = 0.01)
    fine <- min(sidelengths(Frame(X))) / 700
    r <- seq(0, max(r), length.out = 2001)
    expected <- Fest(X, r = r, eps = fine)$km
    expect_lt(max(abs(pp_summary(X, "F", r)$km - expected)), 0.02)
    expect_equal(
      pp_summary(X, "J", r)$km, (1 - Gest(X, r = r)$km) / (1 - expected),
      tolerance = 0.04
    )
  }
})

test_that("a pair exactly at r counts on any grid", {
  X <- ppp(c(4, 5), c(5, 5), window = square(10))
  expect_equal(pp_summary(X, "K", 0:3)$iso, c(0, 100, 100, 100))
  expect_equal(pp_summary(X, "K", c(0, 0.3, 1, 2.7))$iso, c(0, 0, 100, 100))
  expect_equal(pp_summary(X, "G", c(0.5, 1))$km, c(0, 1))
})

test_that("curves do not depend on the origin, the units or the order of the points", {
  for (statistic in c("K", "pcf", "G", "F", "J")) {
    expected <- estimate_of(pp_summary(redwood, statistic))
    power <- if (statistic == "K") 2 else 0
    moved <- shift(redwood, c(5e5, 5e6))[62:1]
    expect_equal(estimate_of(pp_summary(moved, statistic)), expected, tolerance = 1e-5)
    for (factor in c(1e-3, 1e4)) {
      scaled <- estimate_of(pp_summary(scalardilate(redwood, factor), statistic))
      expect_equal(scaled / factor^power, expected, tolerance = 1e-8)
    }
  }
})

test_that("independent points have the Poisson curves in awkward windows", {
  for (window in awkward_windows) {
    patterns <- simulate(pp_model("poisson", lambda = 100), 60, seed = 2, window = window)
    middle <- function(statistic, ...) {
      vapply(patterns, function(X) estimate_of(pp_summary(X, statistic, ...))[257], 0)
    }
    expect_mean(middle("K", rmax = 0.4), pi * 0.2^2)
    expect_mean(middle("K", rmax = 0.1, correction = "translation"), pi * 0.05^2)
    expect_mean(middle("F", rmax = 0.04), 1 - exp(-100 * pi * 0.02^2))
  }
})

test_that("a hole counts in either winding", {
  window <- awkward_windows$hole
  X <- simulate(thomas, seed = 3, window = window)[[1]]
  reversed <- X
  reversed$window$bdry <- lapply(window$bdry, function(ring) lapply(ring[c("x", "y")], rev))
  r <- c(0, 0.1, 0.2)
  expect_equal(pp_summary(reversed, "K", r, correction = "iso")$iso, pp_summary(X, "K", r)$iso)
})

test_that("the result is an fv with units, and plots", {
  curve <- pp_summary(oaks, "L", correction = c("translation", "border"))
  expect_s3_class(curve, "fv")
  expect_identical(fvnames(curve, ".y"), "trans")
  expect_identical(unitname(curve), unitname(oaks))
  expect_draws(plot(curve))
})

test_that("odd patterns give a result or a named cause", {
  expect_refusal(pp_summary(redwood[0], "F"), "at least 1 point, but `X` has 0")
  expect_refusal(pp_summary(redwood[1], "K"), "at least 2 points")
  on_edge <- ppp(seq(0, 1, 0.1), rep(0, 11))
  expect_equal(pp_summary(on_edge, "K", c(0, 0.15))$iso, Kest(on_edge, r = c(0, 0.15))$iso)
  expect_message(pp_summary(lansing), "split()", fixed = TRUE, class = "coppice_message")
  expect_refusal(pp_summary(ppp(c(0.5, 2), c(0.5, 2), check = FALSE)), "1 of the points")
  expect_refusal(pp_summary(oaks, "pcf", correction = "border"), "cannot be \"border\" for pcf")
  expect_refusal(pp_summary(oaks, r = c(0.2, 0.1)), "increasing")
  expect_refusal(pp_summary(oaks, "K", bw = 1), "`bw` has no effect")
  expect_refusal(pp_summary(oaks, "F", eps = 1e-7), "max_points", "coppice_error_limit")
})
