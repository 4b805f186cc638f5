# How closely each second-order estimator finds a Thomas model's parameters under a trend whose
# intensity varies by a ratio of 100 to 10,000. Takes about three minutes.
source("inst/studies/helpers.R")

count <- replicates(24)

# Each truth has about 300 points after thinning. `mu` is the size of a cluster at the peak.
truths <- list(
  tight = c(mu = 10, sigma = 0.015), wide = c(mu = 30, sigma = 0.04), weak = c(mu = 3, sigma = 0.01)
)
# Each covariate runs from 0 to 1.
shapes <- list(
  slope = function(x, y) x,
  patches = function(x, y) (2 + sin(9 * x + 2 * y) + sin(11 * y - 3 * x)) / 4
)
estimators <- list(
  local = list(lambda_floor = 0), floor_0.25 = list(lambda_floor = 0.25),
  floor_0.5 = list(lambda_floor = 0.5), floor_1 = list(lambda_floor = 1),
  global = list(lambda_floor = Inf), palm = list(method = "palm"),
  composite = list(method = "composite")
)
designs <- expand.grid(
  ratio = c(100, 1000, 10000), shape = names(shapes), truth = names(truths),
  stringsAsFactors = FALSE
)

#' The errors in the logs of `kappa` and `sigma`, with a column for each estimator and parameter
#' @param design A row of `designs`.
log_errors <- function(design) {
  z <- as.im(shapes[[design$shape]], square(1), dimyx = 64)
  retention <- design$ratio^-z
  truth <- truths[[design$truth]]
  truth[["kappa"]] <- 300 / truth[["mu"]] / mean(retention)
  model <- do.call(pp_model, c("thomas", as.list(truth)))
  seeded_rows(count, function() { # nolint: object_usage_linter. It is in helpers.R.
    X <- rthin(simulate(model)[[1]], retention) # nolint: object_usage_linter. The formula uses it.
    unlist(lapply(estimators, function(settings) {
      fit <- do.call(pp_fit, c(list(X ~ z, "thomas", data = list(z = z)), settings))
      log(coef(fit)[c("kappa", "sigma")] / truth[c("kappa", "sigma")])
    }))
  })
}

errors <- lapply(split(designs, seq_len(nrow(designs))), log_errors)

#' The root mean square of both parameters' errors, for each estimator
#' @param rows Matrix from `log_errors()`.
spread <- function(rows) {
  stats::setNames(sqrt(colMeans(matrix(rows^2, ncol = length(estimators)))), names(estimators))
}
spreads <- function(errors) round(t(vapply(errors, spread, numeric(length(estimators)))), 2)
report(cbind(designs, spreads(errors)))
by_ratio <- lapply(split(errors, designs$ratio), do.call, what = rbind)
report(data.frame(ratio = names(by_ratio), spreads(by_ratio)))
