# Patterns in the unit square that coppice does not simulate, each with its true parameters.

# Offspring around some parents. `offsets` gives so many of them as complex numbers.
around <- function(parents, sizes, offsets) {
  places <- rep(complex(real = parents$x, imaginary = parents$y), sizes) + offsets(sum(sizes))
  is_inside <- inside.owin(Re(places), Im(places), square(1))
  ppp(Re(places)[is_inside], Im(places)[is_inside], square(1))
}

poisson_clusters <- function(kappa, mean_sizes, offsets) {
  parents <- rpoispp(kappa, win = square(c(-0.3, 1.3)))
  around(parents, rpois(parents$n, mean_sizes(parents$n)), offsets)
}

normal_offsets <- function(sigma1, sigma2 = sigma1, angle = 0) {
  function(n) complex(real = rnorm(n, 0, sigma1), imaginary = rnorm(n, 0, sigma2)) * exp(1i * angle)
}

# A disc whose density falls in a straight line along the skew, moved to mean zero.
skew_disc_offsets <- function(radius, alpha) {
  delta <- Mod(alpha) / sqrt(1 + Mod(alpha)^2)
  function(n) {
    z <- complex(modulus = sqrt(runif(4 * n + 50)), argument = runif(4 * n + 50, 0, 2 * pi))
    z <- z[runif(length(z)) < (1 - delta * Re(z)) / 2][seq_len(n)]
    radius * (z + delta / 4) * alpha / Mod(alpha)
  }
}

# A field with an exponential covariance, from its spectrum on a torus of twice the side.
log_gaussian <- function(lambda, variance, scale, pixels = 128) {
  lags <- pmin(0:(2 * pixels - 1), (2 * pixels):1) / pixels
  spectrum <- pmax(Re(fft(variance * exp(-sqrt(outer(lags^2, lags^2, "+")) / scale))), 0)
  noise <- complex(real = rnorm(length(spectrum)), imaginary = rnorm(length(spectrum)))
  field <- Re(fft(sqrt(spectrum) * noise))[1:pixels, 1:pixels] / (2 * pixels)
  rpoispp(im(lambda * exp(field - variance / 2), xrange = 0:1, yrange = 0:1))
}

rounded_to <- function(X, step) {
  unique(ppp(round(X$x / step) * step, round(X$y / step) * step, square(1), checkdup = FALSE))
}

strauss_parents <- function() {
  model <- list(cif = "strauss", par = list(beta = 100, gamma = 0.2, r = 0.12))
  control <- list(nrep = 5e4, periodic = TRUE, expand = 1)
  rmh(c(model, list(w = square(c(-0.3, 1.3)))), list(n.start = 70), control, verbose = FALSE)
}

independent_case <- function(model, truth, draw) list(model = model, truth = truth, draw = draw)

independent_cases <- list(
  Thomas = independent_case(
    "thomas", c(kappa = 25, mu = 8, sigma = 0.03), function() rThomas(25, 0.03, 8)
  ),
  "Mat\u00e9rn" = independent_case(
    "matern", c(kappa = 25, mu = 8, radius = 0.06), function() rMatClust(25, 0.06, 8)
  ),
  elliptical = independent_case(
    "elliptical_normal", c(kappa = 25, mu = 8, sigma1 = 0.04, sigma2 = 0.02),
    function() poisson_clusters(25, function(n) 8, normal_offsets(0.04, 0.02, 0.6))
  ),
  "log-Gaussian" = independent_case(
    "lgcp", c(lambda = 200, var = 1.5, scale = 0.05), function() log_gaussian(200, 1.5, 0.05)
  ),
  background = independent_case(
    pp_superpose("thomas", "poisson"), c(kappa_1 = 20, mu_1 = 14, sigma_1 = 0.025, lambda_2 = 30),
    function() superimpose(rThomas(20, 0.025, 14), rpoispp(30))
  ),
  "rounded to 0.02" = independent_case(
    "thomas", c(kappa = 25, mu = 12, sigma = 0.015),
    function() rounded_to(rThomas(25, 0.015, 12), 0.02)
  ),
  "rounded to 0.01" = independent_case(
    "thomas", c(kappa = 25, mu = 12, sigma = 0.015),
    function() rounded_to(rThomas(25, 0.015, 12), 0.01)
  ),
  "random weights" = independent_case(
    pp_cluster(dispersion = NA), c(kappa = 40, mu = 7.5, dispersion = 1.5, sigma = 0.025),
    function() {
      poisson_clusters(40, function(n) 7.5 * rgamma(n, 1 / 1.5, 1 / 1.5), normal_offsets(0.025))
    }
  ),
  "skewed Mat\u00e9rn" = independent_case(
    "skew_matern", c(kappa = 25, mu = 12, radius = 0.06, skew = 2 * sqrt(2)),
    function() poisson_clusters(25, function(n) 12, skew_disc_offsets(0.06, 2 + 2i))
  ),
  "Strauss parents" = independent_case(
    "strauss_thomas",
    c(kappa = local({
      set.seed(1)
      mean(replicate(100, intensity(strauss_parents())))
    }), gamma = 0.2, r = 0.12, mu = 8, sigma = 0.02),
    function() {
      parents <- strauss_parents()
      around(parents, rpois(parents$n, 8), normal_offsets(0.02))
    }
  )
)

# A fit's estimates of a case's parameters, among which `skew` is the length of `alpha`.
estimates_of <- function(fit, case) {
  values <- coef(fit)
  c(values, skew = sqrt(sum(values[startsWith(names(values), "alpha")]^2)))[names(case$truth)]
}
