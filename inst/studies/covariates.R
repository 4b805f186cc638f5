# The size and power of tests of a trend's terms, and the coverage of its intervals, beside
# spatstat's. Takes about forty minutes.
source("inst/studies/helpers.R")

# A smooth surface, and three levels in patches. Neither matters unless `effect` says so.
covariates <- list(
  z = as.im(function(x, y) sin(5 * x + 2 * y) + x * cos(7 * y), square(1), dimyx = 32),
  f = as.im(function(x, y) factor((floor(4 * x) + floor(4 * y)) %% 3), square(1), dimyx = 32)
)
nulls <- list(
  Poisson = pp_model("poisson", lambda = 250),
  Thomas = pp_model("thomas", kappa = 25, mu = 10, sigma = 0.04),
  `log-Gaussian` = pp_lgcp(250, 1, 0.1),
  Strauss = pp_model("strauss", beta = 170, gamma = 0.4, r = 0.04)
)
fitted <- list("poisson", "thomas", "lgcp", pp_model("strauss", r = 0.04))
fit_null <- function(k, X) {
  pp_fit(X ~ z + f, fitted[[k]], if (k == 4) "pseudolikelihood", data = covariates)
}
theirs <- list(
  function(X) ppm(X ~ z + f, data = covariates),
  function(X) kppm(X ~ z + f, "Thomas", data = covariates),
  function(X) kppm(X ~ z + f, "LGCP", data = covariates),
  function(X) ppm(X ~ z + f, Strauss(0.04), data = covariates)
)

#' A fit with a true model and chosen coefficients, to simulate from
#' @param k Number of the model.
#' @param effect Numbers: the coefficients of `z` and of the two later levels of `f`.
with_effect <- function(k, effect) {
  fit <- suppressWarnings(fit_null(k, suppressMessages(simulate(nulls[[k]], seed = 1))[[1]]))
  fit$model <- nulls[[k]]
  fit$coefficients[] <- c(log(if (k == 4) 170 else 250), effect)
  fit
}

#' The p-values of both terms, and whether the intervals hold the true coefficients
#' @param fit A `pp_fit`.
#' @param truth Numbers.
ours <- function(fit, truth) {
  limits <- confint(fit, 2:4)
  covers <- limits[, 1] < truth & truth < limits[, 2]
  c(p = drop1(fit)[-1, "Pr(>Chi)"], cover = c(covers[[1]], mean(covers[-1])))
}

wald <- function(fit) {
  covariance <- vcov(fit)
  p_value <- function(k) {
    statistic <- coef(fit)[k] %*% solve(covariance[k, k], coef(fit)[k])
    pchisq(statistic, length(k), lower.tail = FALSE)
  }
  c(theirs = c(p_value(2), p_value(3:4)))
}

count <- replicates(500)
effect <- c(0.3, 0.4, 0)
rows <- lapply(seq_along(nulls), function(k) {
  null <- study(nulls[[k]], count, function(X, model) {
    c(ours(fit_null(k, X), 0), wald(theirs[[k]](X)))
  })
  patterns <- suppressMessages(simulate(with_effect(k, effect), ceiling(count / 5), seed = 2))
  other <- study(function(index) patterns[[index]], length(patterns), function(X, model) {
    ours(fit_null(k, X), effect)
  })
  summarise <- function(values) vapply(as.data.frame(values), with_error, "")
  data.frame(
    model = names(nulls)[k], term = c("numeric", "factor"),
    size = summarise(null[c("p1", "p2")] <= 0.05),
    `spatstat's size` = summarise(null[c("theirs1", "theirs2")] <= 0.05),
    coverage = summarise(null[c("cover1", "cover2")]),
    power = summarise(other[c("p1", "p2")] <= 0.05),
    `coverage with effects` = summarise(other[c("cover1", "cover2")]), check.names = FALSE
  )
})
report(do.call(rbind, rows))
