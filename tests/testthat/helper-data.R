suppressMessages(library(spatstat))

# A busy machine would otherwise show progress bars where silence is expected.
options(coppice.progress = FALSE)

oaks <-  unmark(split(lansing)$whiteoak)
thomas <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.05)

outline <- function(x, y) list(x = x, y = y)
box <- function(x, y, side = 1) outline(x + c(0, side, side, 0), y + c(0, 0, side, side))
awkward_windows <- list(
  hole = owin(poly = list(box(0, 0), outline(c(0.3, 0.4, 0.7), c(0.3, 0.7, 0.4)))),
  apart = owin(poly = list(box(0, 0), box(500, 300))),
  strip = owin(poly = outline(c(0, 0.1, 10.1, 10), c(0, 0, 10, 10))),
  mask = as.mask(disc(0.6), eps = 0.05)
)

# Rounded coordinates put pairs exactly on the grid, where spatstat lets rounding decide.
untied_grid <- function(X, statistic = "K") {
  seq(0, rmax.rule(statistic, Window(X), intensity(X)) * pi / 3.2, length.out = 513)
}

estimate_of <- function(curve) curve[[fvnames(curve, ".y")]]

quiet_fit <- function(...) suppressWarnings(pp_fit(...), classes = "coppice_warning")

expect_refusal <- function(code, pattern, class = "coppice_error") {
  testthat::expect_error(code, pattern, class = class)
}

# Within four standard errors.
expect_mean <- function(draws, expected) {
  testthat::expect_lte(abs(mean(draws) - expected), 4 * sd(draws) / sqrt(length(draws)))
}

# Nothing to compare, or lengths that do not match, is a failure.
expect_within <- function(actual, expected, relative) {
  is_paired <- min(length(actual), length(expected)) > 0 &&
    (length(actual) == length(expected) || length(expected) == 1)
  testthat::expect_lte(if (is_paired) max(abs(unname(actual) / expected - 1)) else Inf, relative)
}

# Draws on a null device and checks that something was drawn and the layout was restored.
expect_draws <- function(code) {
  pdf(NULL)
  on.exit(dev.off())
  dev.control("enable")
  before <- par("mar", "mfrow")
  testthat::expect_silent(code)
  testthat::expect_gt(length(recordPlot()[[1]]), 5)
  testthat::expect_identical(par("mar", "mfrow"), before)
}

# An unbiased estimate, in the unit square, of the integral of g over the lags that `keep` picks.
pair_integral <- function(X, intensity, reach, keep = function(dx, dy) TRUE) {
  pairs <- closepairs(X, reach, what = "all")
  sum(keep(pairs$dx, pairs$dy) / ((1 - abs(pairs$dx)) * (1 - abs(pairs$dy)))) / intensity^2
}

expect_simulates <- function(model, r = c(0.03, 0.1), nsim = 400) {
  patterns <- simulate(model, nsim, seed = 1)
  lambda <- intensity(model)
  expect_mean(vapply(patterns, npoints, 0), lambda)
  for (reach in r) {
    expect_mean(vapply(patterns, pair_integral, 0, lambda, reach), Kmodel(model)(reach))
  }
}

# A pair correlation of spatstat's, without the correction at zero of its later versions.
plain_pcf <- function(estimator, ...) {
  has_zerocor <- "zerocor" %in% names(formals(pcf.ppp))
  later <- if (has_zerocor) list(zerocor = "none")
  suppressWarnings(do.call(estimator, c(list(..., divisor = "r", correction = "isotropic"), later)))
}

# For a short version of a study in inst/studies.
skip_unless_long <- function() {
  testthat::skip_if_not(nzchar(Sys.getenv("COPPICE_LONG_TESTS")), "run `tools/test --long`")
}
