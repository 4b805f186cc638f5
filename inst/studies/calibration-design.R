# Simulation-based calibration (Talts et al. 2018), which the study and the tests share. If the
# sampler is right, a parameter drawn from its prior has a uniform rank among its posterior draws.

#' The ranks of the true values
#' @param name String: a cluster model's name. A t kernel has 1.5 degrees of freedom.
#' @param count Number of patterns.
#' @param window An `owin`.
#' @param ... The sampler's settings.
#' @return A data frame with a column for each parameter: the share of the draws below the truth.
calibration_ranks <- function(name, count, window, ...) {
  scales <- grep("^(sigma|radius)", names(coef(pp_model(name))), value = TRUE)
  prior <- c(
    list(kappa = c(6, 16), mu = c(2, 6)),
    sapply(scales, function(scale) c(0.04, 0.12), simplify = FALSE)
  )
  fixed <- if (name == "circular_t") list(df = 1.5)
  draw_model <- function() {
    values <- lapply(prior, function(range) {
      exp(rnorm(1, mean(log(range)), diff(log(range)) / 3.92))
    })
    values[scales] <- as.list(sort(unlist(values[scales]), decreasing = TRUE))
    skew <- complex(real = rnorm(1), imaginary = rnorm(1)) * asinh(10) / 1.96
    skew <- skew / Mod(skew) * sinh(Mod(skew))
    shape <- list(angle = runif(1, 0, pi), alpha1 = Re(skew), alpha2 = Im(skew))
    shape <- shape[names(shape) %in% names(coef(pp_model(name)))]
    if (max(abs(c(0, unlist(shape)))) <= 50) do.call(pp_model, c(list(name), values, shape, fixed))
  }
  draw <- function(index) {
    # Leaving out patterns that cannot be fitted changes no posterior, if their models go too.
    repeat {
      model <- draw_model()
      X <- if (!is.null(model)) simulate(model, window = window)[[1]]
      if (isTRUE(X$n >= 2)) {
        return(structure(X, truth = coef(model)))
      }
    }
  }
  ranks <- function(X) {
    fit <- suppressWarnings(
      pp_fit(X, do.call(pp_model, c(list(name), fixed)), "bayes", prior = prior, ...)
    )
    draws <- fit$posterior$draws
    truth <- attr(X, "truth")
    vapply(setdiff(dimnames(draws)$variable, "parents"), function(name) {
      # An angle is ranked within [0, pi), as its own centre depends on the draws.
      mean((if (name == "angle") draws[, , name] %% pi else draws[, , name]) < truth[[name]])
    }, 0)
  }
  pp_study(draw, ranks, count)[-1]
}

#' A draw from a prior that is given by its central 95%
#' @param range Two numbers.
#' @param is_log `TRUE` if it is normal on the log scale.
draw_prior <- function(range, is_log = TRUE) {
  if (is_log) exp(draw_prior(log(range), FALSE)) else rnorm(1, mean(range), diff(range) / 3.92)
}

#' Thomas clusters with covariates at their parents and a background, by plain R code
#'
#' The covariates are `x` for `kappa` and `sigma`, and `y` for `mu`.
#' @param values Named vector of `kappa`, `mu`, `sigma`, the background's `lambda`, and the slopes
#'   `kappa:x`, `mu:y` and `sigma:x`. Those that are left out are zero.
#' @return A `ppp` in the unit square.
plain_clusters <- function(values) {
  value <- function(name) if (name %in% names(values)) values[[name]] else 0
  at <- function(name, axis, z) {
    value(name) * exp(value(paste0(name, ":", axis)) * (pmin(pmax(z, 0), 1) - 0.5))
  }
  margin <- 5 * max(at("sigma", "x", 0:1))
  peak <- max(at("kappa", "x", 0:1))
  count <- rpois(1, peak * (1 + 2 * margin)^2)
  x <- runif(count, -margin, 1 + margin)
  y <- runif(count, -margin, 1 + margin)
  is_parent <- runif(count) * peak < at("kappa", "x", x)
  parent <- rep(seq_len(count), is_parent * rpois(count, at("mu", "y", y)))
  strays <- rpois(1, value("lambda"))
  place <-
    function(z) c(rnorm(length(parent), z[parent], at("sigma", "x", x[parent])), runif(strays))
  points <- data.frame(x = place(x), y = place(y))
  is_inside <- pmin(points$x, points$y) > 0 & pmax(points$x, points$y) < 1
  spatstat.geom::as.ppp(points[is_inside, ], c(0, 1, 0, 1))
}

#' The share of a fit's draws that are below each true value
#' @param fit A `pp_fit` with a posterior.
#' @param truth Named numeric vector. The names may lack the numbers of a superposition's parts.
shares_below <- function(fit, truth) {
  draws <- fit$posterior$draws
  dimnames(draws)$variable <- sub("_[12]$", "", dimnames(draws)$variable)
  vapply(names(truth), function(name) mean(draws[, , name] < truth[[name]]), 0)
}

cluster_prior <- list(kappa = c(12, 30), mu = c(3, 9), sigma = c(0.015, 0.04))
all_varying <- list(kappa = ~x, mu = ~y, sigma = ~x)

#' The ranks of one pattern whose values are drawn from the priors, for each further kind of fit
#'
#' Each function takes the sampler's settings.
further_ranks <- list(
  background = function(...) {
    prior <- c(cluster_prior, list(lambda = c(10, 100)))
    truth <- vapply(prior, draw_prior, 0)
    names(prior) <- paste0(names(prior), c("_1", "_1", "_1", "_2"))
    model <- pp_superpose("thomas", "poisson")
    shares_below(pp_fit(plain_clusters(truth), model, "bayes", prior = prior, ...), truth)
  },
  varying = function(...) {
    slopes <- sqrt(12) * replicate(3, draw_prior(c(-0.6, 0.6), FALSE))
    names(slopes) <- c("kappa:x", "mu:y", "sigma:x")
    truth <- c(vapply(cluster_prior, draw_prior, 0), slopes)
    prior <- c(cluster_prior, list(varying = c(-0.6, 0.6)))
    X <- plain_clusters(truth)
    fit <- pp_fit(X, "thomas", "bayes", prior = prior, varying = all_varying, ...)
    shares_below(fit, truth)
  },
  field = function(...) {
    prior <- list(lambda = c(150, 600), var = c(0.4, 2), scale = c(0.05, 0.2))
    values <- vapply(prior, draw_prior, 0)
    slope <- sqrt(12) * draw_prior(c(-0.6, 0.6), FALSE)
    peak <- replace(values, "lambda", values[["lambda"]] * exp(abs(slope) / 2))
    X <- simulate(do.call(pp_lgcp, as.list(peak)))[[1]]
    X <- X[runif(X$n) < exp(slope * (X$x - 0.5) - abs(slope) / 2)]
    wider <- c(prior, list(trend = c(-0.6, 0.6)))
    fit <- pp_fit(X ~ I(x - 0.5), "lgcp", "bayes", prior = wider, ...)
    shares_below(fit, c(`(Intercept)` = log(values[["lambda"]]), `I(x - 0.5)` = slope, values[-1]))
  },
  nugget = function(...) {
    prior <- list(
      lambda = c(300, 900), var = c(0.4, 2), scale = c(0.08, 0.25), nugget = c(0.2, 1.2)
    )
    truth <- vapply(prior, draw_prior, 0)
    fixed <- list(covariance = "matern", nu = 1, cell = 0.05)
    window <- spatstat.geom::disc(0.5)
    X <- simulate(do.call(pp_lgcp, c(as.list(truth), fixed)), window = window)[[1]]
    shares_below(pp_fit(X, do.call(pp_lgcp, fixed), "bayes", prior = prior, ...), truth)
  },
  # The covariate is a chessboard of -1 and 1, whose pixels are wider than the clusters.
  trend = function(...) {
    z <- spatstat.geom::as.im((-1)^outer(1:128, 1:128, "+"), spatstat.geom::square(1))
    prior <- replace(cluster_prior, "sigma", list(c(0.001, 0.003)))
    truth <- c(vapply(prior, draw_prior, 0), z = draw_prior(c(-1.5, 1.5), FALSE))
    slope <- truth[["z"]]
    X <- plain_clusters(replace(truth, "mu", truth[["mu"]] * exp(abs(slope)) / cosh(slope)))
    X <- X[runif(X$n) < exp(slope * z[X] - abs(slope))]
    prior$trend <- c(-1.5, 1.5)
    shares_below(pp_fit(X ~ z, "thomas", "bayes", data = list(z = z), prior = prior, ...), truth)
  }
)
