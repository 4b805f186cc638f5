# Fits and tests in space and time. No peer is at hand, so plain R code stands in. Takes a minute.
source("inst/bench/helpers.R")
set.seed(1)
options(coppice.threads = 2)

#' The Hawkes fit in a rectangle, by a matrix of all pairs
#' @param X A `ppp` with numeric times.
#' @param end Number: the period's end.
#' @param start Numeric vector of `kappa`, `mu`, `sigma` and `delay`.
plain_hawkes <- function(X, end, start) {
  waits <- outer(X$marks, X$marks, `-`)
  is_earlier <- waits > 0
  squares <- pairdist(X)^2
  inside <- function(z, range, sigma) pnorm(range[2], z, sigma) - pnorm(range[1], z, sigma)
  exp(optim(log(start), function(logs) {
    p <- exp(logs)
    sums <- rowSums(is_earlier * exp(-squares / (2 * p[3]^2) - abs(waits) / p[4]))
    seen <- inside(X$x, X$window$xrange, p[3]) * inside(X$y, X$window$yrange, p[3]) *
      pexp(end - X$marks, 1 / p[4])
    rates <- p[1] + p[2] * sums / (2 * pi * p[3]^2 * p[4])
    p[1] * area(X) * end + p[2] * sum(seen) - sum(log(rates))
  }, method = "BFGS")$par)
}

print_header("work", "events", "seconds", "peak memory (MB)", "plain R (s)", "ratio")
about <- marks(clmfires)
days <- as.double(about$date - as.Date("2007-01-01")) + runif(nrow(about))
fires <- setmarks(clmfires, days)[days > 0]
Window(fires) <- Frame(fires)
ours <- function() suppressWarnings(pp_fit(fires, "st_hawkes", period = c(0, 365)))
times <- c(seconds(ours, 5), seconds(function() plain_hawkes(fires, 365, 1.5 * coef(ours())), 1))
print_row(
  "Hawkes fit to the fires of 2007", fires$n, times[1], round(extra_memory(ours)), times[2],
  times[2] / times[1]
)

hawkes <- pp_model("st_hawkes", kappa = 50, mu = 0.5, sigma = 0.03, delay = 0.2)
for (end in c(10, 100, 1000)) {
  X <- simulate(hawkes, period = c(0, end))[[1]]
  work <- function() pp_fit(X, "st_hawkes", period = c(0, end))
  print_row("Hawkes fit", X$n, seconds(work, 1), round(extra_memory(work)), "", "")
}

thomas <- pp_model("st_thomas", kappa = 10, mu = 5, sigma = 0.03, delay = 0.2)
candidates <- simulate(thomas, 30, period = c(0, 10))
X <- candidates[[which.min(abs(vapply(candidates, npoints, 0) - 500))]]
for (name in c("st_thomas", "st_hawkes")) {
  work <- function() agof_test(pp_fit(X, name, period = c(0, 10)))
  print_row(paste0("Default `agof_test()` of `", name, "`"), X$n, seconds(work, 1), "", "", "")
}
