# The two normal rows of Table 1 of Dao and Genton (2021), in spatstat and base R alone. It checks
# skew-elliptical.R, whose figures differ from the published ones. Takes about a minute.
suppressMessages(library(spatstat))
count <- as.numeric(c(commandArgs(trailingOnly = TRUE), 500)[1])

#' The pair correlation of normal clusters, averaged over directions
#' @param r Numeric vector.
#' @param kappa Number: the parents' intensity.
#' @param axes Two numbers: the standard deviations along the clusters' axes.
normal_pcf <- function(r, kappa, axes) {
  rates <- 1 / (4 * axes^2)
  bessel <- besselI(pmin(r^2 * abs(diff(rates)) / 2, 1e5), 0, expon.scaled = TRUE)
  1 + exp(-r^2 * min(rates)) * bessel / (4 * pi * kappa * prod(axes))
}

#' 20 parents to the unit area, with 10 offspring each
#' @param offsets Function from a count to that many complex offsets.
clustered <- function(offsets) {
  parents <- rpoispp(20, win = square(c(-0.5, 1.5)))
  centres <- rep(complex(real = parents$x, imaginary = parents$y), rpois(parents$n, 10))
  places <- centres + offsets(length(centres))
  ppp(Re(places), Im(places), window = square(1), check = FALSE)[square(1)]
}

# The paper's skewed kernel stands in as a normal one with the same covariance.
skewed_axes <- function(sigma, alpha) {
  sigma * c(1, sqrt(1 - 4 * alpha^2 / (pi * (1 + 2 * alpha^2))))
}
delta <- sqrt(200 / 201)
designs <- list(
  "elliptical normal" = list(
    offsets = function(n) {
      complex(real = rnorm(n, 0, 0.08), imaginary = rnorm(n, 0, 0.04)) * exp(1i * runif(1, 0, pi))
    },
    truth = c(20, 0.04, 2), axes = function(sigma, ratio) sigma * c(1, ratio)
  ),
  "skew-normal" = list(
    offsets = function(n) {
      along <- delta * (abs(rnorm(n)) - sqrt(2 / pi)) + sqrt(1 - delta^2) * rnorm(n)
      0.04 * complex(real = along, imaginary = rnorm(n)) * exp(1i * pi / 4)
    },
    truth = c(20, 0.04, 10), axes = skewed_axes
  )
)

trapezoid <- function(values) sum(values) - mean(values[c(1, length(values))])

#' The paper's discrepancy (8) of the true model's fit and of the Thomas fit to one pattern
#' @param design An element of `designs`.
discrepancies <- function(design) {
  X <- clustered(design$offsets)
  has_zerocor <- "zerocor" %in% names(formals(pcf.ppp))
  plain <- if (has_zerocor) list(divisor = "r", zerocor = "none")
  estimate <- do.call(pcf, c(list(X, r = 0:512 / 2048, correction = "trans"), plain))
  r <- estimate$r[-1]
  observed <- estimate$trans[-1]
  shaped <- function(values) normal_pcf(r, values[1], design$axes(values[2], values[3]))
  thomas <- function(values) normal_pcf(r, values[1], values[c(2, 2)])
  vapply(list(list(shaped, 1:3), list(thomas, 1:2)), FUN.VALUE = numeric(2), function(model) {
    contrast <- function(logs) sum((observed^0.25 - model[[1]](exp(logs))^0.25)^2)
    fitted <- model[[1]](exp(optim(log(design$truth[model[[2]]]), contrast)$par))
    squares <- (observed - fitted)^2 + (fitted - shaped(design$truth))^2
    # The estimate has a pole at zero, so the second integral starts a little later.
    vapply(c(1, 4), function(first) trapezoid(squares[first:512]) * r[1], 0)
  })
}

with_error <- function(x) paste0(signif(mean(x), 3), " (", signif(sd(x) / sqrt(length(x)), 2), ")")
set.seed(1)
rows <- lapply(designs, function(design) {
  found <- replicate(count, discrepancies(design))
  columns <- list(
    true = found[1, 1, ], Thomas = found[1, 2, ], `true lower` = found[1, 1, ] < found[1, 2, ],
    `true, from 0.002` = found[2, 1, ]
  )
  vapply(columns, with_error, "")
})
print(knitr::kable(do.call(rbind, rows)))
