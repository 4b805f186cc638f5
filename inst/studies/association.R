# The size and power of the tests of association. Takes about half an hour.
source("inst/studies/helpers.R")

count <- replicates(500)
windows <- list(
  rectangle = owin(c(0, 1.5), c(0, 2 / 3)), disc = disc(1 / sqrt(pi)),
  `letter R` = affine(letterR, diag(2) / sqrt(area(letterR))),
  `square, rounded to 0.02` = square(1)
)

#' Thomas types of 150 points each in a unit area
#' @param shared Number: how many of each type's 30 parents all the types share.
#' @param types Character vector.
clumps <- function(shared, types = c("a", "b")) {
  mu <- setNames(rep(5, length(types)), types)
  pp_model("shared_thomas", kappa = shared, kappa_own = 30 - shared, mu = mu, sigma = 0.025)
}

rounding_to <- function(X, step) {
  places <- lapply(coords(X), function(x) step * round(x / step))
  ppp(places$x, places$y, window = Window(X), marks = marks(X), check = FALSE)
}

#' The share of patterns in which a test rejects at 5%
#' @param model A `pp_model`.
#' @param window An `owin`.
#' @param null,statistic Strings.
#' @param patterns Number.
rejections <- function(model, window, null, statistic, patterns = count) {
  is_null <- coef(model)[["kappa"]] == 0
  measure <- function(X, model) {
    if (null == "labels" && is_null) X <- rlabel(X)
    if (identical(window, square(1))) X <- rounding_to(X, 0.02)
    # Under the model's null, both types thin out to the east.
    if (null == "model") X <- rthin(X, exp(min(Window(X)$xrange) - X$x))
    c(p = association_test(X, null, statistic, nsim = 199)$p.value)
  }
  with_error(study(model, patterns, measure, window)$p <= 0.05) # nolint: object_usage_linter.
}

cases <- rbind(
  expand.grid(null = "shift", window = names(windows), statistic = "L"),
  expand.grid(null = "shift", window = "letter R", statistic = c("pcf", "G", "J")),
  expand.grid(null = c("labels", "model"), window = "rectangle", statistic = "L")
)
cases[] <- lapply(cases, as.character)
cases$size <- mapply(
  rejections, list(clumps(0)), windows[cases$window], cases$null, cases$statistic
)
cases$power <- mapply(
  rejections, list(clumps(10)), windows[cases$window], cases$null, cases$statistic, count / 5
)
cases$power[cases$null == "labels"] <- ""
report(cases)

nulls <- c("labels", "shift", "model")
six <- mapply(rejections, list(clumps(0, letters[1:6])), windows[1], nulls, "L", USE.NAMES = FALSE)
report(data.frame(null = nulls, `any false pair` = six, check.names = FALSE))
