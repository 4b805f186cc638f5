# The likelihood of a few points is a sum over their partitions into clusters, each with an integral
# over its parent. So their posterior needs no sampler.
points <- list(
  x = c(0.03, 0.1, 0.16, 0.3, 0.4, 0.45, 0.9), y = c(0.5, 0.6, 0.63, 0.25, 0.33, 0.44, 0.05)
)
prior <- list(kappa = c(1, 8), mu = c(1.5, 6), sigma = c(0.04, 0.12), lambda = c(0.3, 3))
step <- 0.025
nodes <- expand.grid(rep(list(seq(-0.5 + step / 2, 1.5, step)), 2))
names(nodes) <- c("x", "y")

# Gauss-Hermite nodes of a prior, from the eigenvectors of the Jacobi matrix.
prior_nodes <- function(range, count = 7) {
  jacobi <- outer(1:count, 1:count, function(i, j) (abs(i - j) == 1) * sqrt(pmin(i, j)))
  found <- eigen(jacobi, symmetric = TRUE)
  spread <- diff(log(range)) / (2 * qnorm(0.975))
  data.frame(value = exp(mean(log(range)) + spread * found$values), weight = found$vectors[1, ]^2)
}

# For each `mu`: the integral over a parent of having any offspring, and of having just each subset.
cluster_integrals <- function(kernel, mu, window) {
  density <- function(x, y) {
    turn <- c(cos(kernel$angle), sin(kernel$angle))
    dnorm(x * turn[1] + y * turn[2], 0, kernel$sigma1) *
      dnorm(y * turn[1] - x * turn[2], 0, kernel$sigma2)
  }
  lags <- (seq(0, 2 - step, step) + 1) %% 2 - 1
  inside <- matrix(inside.owin(nodes$x, nodes$y, window), length(lags))
  landing <- c(Re(fft(fft(inside) * fft(outer(lags, lags, density)), inverse = TRUE)))
  childless <- exp(-outer(landing * step^2 / length(inside), mu))
  products <- matrix(1, nrow(nodes))
  sizes <- 0
  for (i in seq_along(points$x)) {
    densities <- density(points$x[i] - nodes$x, points$y[i] - nodes$y)
    products <- cbind(products, products * densities)
    sizes <- c(sizes, sizes + 1)
  }
  subsets <- crossprod(childless, products) * outer(mu, sizes, `^`)
  cbind(colSums(1 - childless), subsets[, -1]) * step^2
}

# Column `k` of `blocks` is the factor of the subset whose members are the bits of `k`.
partition_sum <- function(blocks) {
  sums <- list(1)
  for (set in seq_len(ncol(blocks))) {
    subsets <- which(bitwAnd(1:set, set) == 1:set & bitwAnd(1:set, bitwAnd(set, -set)) > 0)
    sums[[set + 1]] <- Reduce(`+`, lapply(subsets, function(k) blocks[, k] * sums[[set - k + 1]]))
  }
  sums[[length(sums)]]
}

exact_posterior <- function(kernels, window, lambda = data.frame(value = 0, weight = 1)) {
  mu <- prior_nodes(prior$mu)
  kappa <- prior_nodes(prior$kappa)
  integrals <- do.call(rbind, lapply(
    split(kernels, seq_len(nrow(kernels))), cluster_integrals, mu$value, window
  ))
  at <- expand.grid(lapply(
    list(mu = mu, kernel = kernels, kappa = kappa, lambda = lambda),
    \(grid) {
      seq_len(nrow(grid))
    }
  ))
  grid <- cbind(
    kernels[at$kernel, ], mu = mu$value[at$mu], kappa = kappa$value[at$kappa],
    lambda = lambda$value[at$lambda]
  )
  blocks <- grid$kappa * integrals[at$mu + nrow(mu) * (at$kernel - 1), ]
  singles <- 1 + 2^(seq_along(points$x) - 1)
  blocks[, singles] <- blocks[, singles] + grid$lambda
  grid$weight <- grid$weight * mu$weight[at$mu] * kappa$weight[at$kappa] *
    lambda$weight[at$lambda] * exp(-blocks[, 1] - grid$lambda * area(window)) *
    partition_sum(blocks[, -1])
  grid
}

# Each function of the parameters has the exact mean and variance, within four standard errors.
expect_posterior <- function(fit, exact, functions) {
  draws <- as.data.frame(apply(fit$posterior$draws, 3, c))
  names(draws) <- sub("_.$", "", names(draws))
  for (quantity in functions) {
    centre <- weighted.mean(eval(quantity, exact), exact$weight)
    for (power in 1:2) {
      batches <- colMeans(matrix((eval(quantity, draws) - centre)^power, ncol = 100))
      expected <- weighted.mean((eval(quantity, exact) - centre)^power, exact$weight)
      testthat::expect_lt(
        abs(mean(batches) - expected), 0.4 * sd(batches), label = deparse(quantity)
      )
    }
  }
}

sampled <- function(model, window, prior) {
  set.seed(1)
  quiet_fit( # nolint: object_usage_linter. It is in helper-data.R.
    ppp(points$x, points$y, window = window), model, "bayes",
    prior = prior, iterations = 10000, ess = 1e6
  )
}

test_that("an elliptical kernel has the posterior of numerical integration", {
  sigma <- prior_nodes(prior$sigma, 6)
  at <- expand.grid(first = 1:6, second = 1:6, angle = 0:5 * pi / 12)
  kernels <- data.frame(
    sigma1 = sigma$value[at$first], sigma2 = sigma$value[at$second], angle = at$angle,
    weight = sigma$weight[at$first] * sigma$weight[at$second]
  )
  ranges <- c(prior[1:2], list(sigma1 = prior$sigma, sigma2 = prior$sigma))
  expect_posterior(
    sampled("elliptical_normal", square(1), ranges), exact_posterior(kernels, square(1)),
    expression(
      log(kappa), log(mu), log(sigma1 * sigma2), log(sigma1 / sigma2) * cos(2 * angle),
      log(sigma1 / sigma2) * sin(2 * angle)
    )
  )
})

test_that("so does a circular one with a background, in a polygon", {
  window <- owin(poly = list(x = c(0, 1, 1, 0.5, 0.5, 0), y = c(0, 0, 0.4, 0.4, 1, 1)))
  sigma <- prior_nodes(prior$sigma)
  kernels <- with(sigma, data.frame(sigma1 = value, sigma2 = value, angle = 0, weight))
  exact <- exact_posterior(kernels, window, prior_nodes(prior$lambda))
  ranges <- setNames(prior, paste0(names(prior), "_", c(1, 1, 1, 2)))
  expect_posterior(
    sampled(pp_superpose("thomas", "poisson"), window, ranges), cbind(exact, sigma = exact$sigma1),
    expression(log(kappa), log(mu), log(sigma), log(lambda))
  )
})

test_that("two modes that a deep valley parts have their exact shares", {
  # Four tight pairs are four clusters or one. No cluster is near the border, so its integral is
  # that of the plane.
  x <- 0.5 + rep(c(-0.02, 0.02, 0.02, -0.02), each = 2) + c(0, 0.004)
  y <- 0.5 + rep(c(-0.02, -0.02, 0.02, 0.02), each = 2)
  kappa <- 2
  mu <- 2
  sigma <- exp(seq(log(2e-4), log(0.1), length.out = 120))
  blocks <- vapply(1:255, function(set) {
    kept <- bitwAnd(set, 2^(0:7)) > 0
    size <- sum(kept)
    squares <- sum(scale(cbind(x, y)[kept, , drop = FALSE], scale = FALSE)^2)
    kappa * mu^size * exp(-mu - squares / (2 * sigma^2)) / size / (2 * pi * sigma^2)^(size - 1)
  }, sigma)
  with_offspring <- vapply(sigma, function(scale) {
    places <- seq(-0.4975, 1.5, 0.005)
    landing <- pnorm(1, places, scale) - pnorm(0, places, scale)
    sum(1 - exp(-mu * outer(landing, landing))) * 0.005^2
  }, 0)
  weights <- partition_sum(blocks) * exp(-kappa * with_offspring) *
    dnorm(log(sigma), log(0.005), log(10) / qnorm(0.975))
  share <- sum(weights[sigma > 0.007]) / sum(weights)

  set.seed(1)
  fit <- quiet_fit(
    ppp(x, y), pp_model("thomas", kappa = kappa, mu = mu), "bayes",
    prior = list(sigma = c(5e-4, 0.05)), resolution = 0, iterations = 2500
  )
  is_wide <- fit$posterior$draws[, , "sigma"] > 0.007
  expect_gt(sum(diff(is_wide) != 0), 20)
  error <- sqrt(share * (1 - share) / fit$posterior$diagnostics["sigma", "ess"])
  expect_lt(abs(mean(is_wide) - share), 3 * error)
  # The parents that are kept have the draws' weights. There are at least 160 sets of them.
  expect_lt(abs(mean(fit$posterior$clusters < 3) - mean(is_wide)), 4 * sqrt(0.25 / 160))
})
