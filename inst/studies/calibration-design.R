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
