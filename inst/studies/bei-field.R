# The slopes of `bei ~ elev + grad` under a Matern field, beside those of Flagg and Hoegh (2023) and
# of a spline surface from mgcv. Takes about three minutes.
source("inst/studies/helpers.R")
set.seed(1)

# Their model is linear on the triangles of a mesh with these nodes.
spacing <- 15.625
nodes <- expand.grid(x = 0:64 * spacing, y = 0:32 * spacing)

#' The weights that interpolate the nodes' values at some places
#' @param x,y Numeric vectors.
interpolation <- function(x, y) {
  column <- pmin(floor(x / spacing), 63)
  row <- pmin(floor(y / spacing), 31)
  u <- x / spacing - column
  v <- y / spacing - row
  corner <- 1 + column + 65 * row
  Matrix::sparseMatrix(
    rep(seq_along(x), 3), c(corner, corner + ifelse(u > v, 1, 65), corner + 66),
    x = c(1 - pmax(u, v), abs(u - v), pmin(u, v)), dims = c(length(x), nrow(nodes))
  )
}

#' The slopes of that model by a Laplace approximation, at the likeliest range and variance
#' @param name String.
#' @param parts Number of steps between two nodes in the intensity's integral.
mesh_slopes <- function(name, parts) {
  trapezoid <- function(count) c(0.5, rep(1, count - 1), 0.5)
  rule <- function(parts) {
    c(outer(trapezoid(64 * parts), trapezoid(32 * parts))) * (spacing / parts)^2
  }
  at_nodes <- vapply(bei.extra, interp.im, nodes$x, nodes$x, nodes$y)
  design <- cbind(Matrix::Diagonal(nrow(nodes)), 1, scale(at_nodes, scale = FALSE))
  totals <- Matrix::colSums(interpolation(bei$x, bei$y) %*% design)
  places <- expand.grid(x = 0:(64 * parts) * spacing / parts, y = 0:(32 * parts) * spacing / parts)
  rows <- interpolation(places$x, places$y) %*% design
  line <- function(count) Matrix::crossprod(Matrix::diff(Matrix::Diagonal(count + 1)))
  mass <- function(count) Matrix::Diagonal(x = trapezoid(count))
  stiffness <- kronecker(mass(32), line(64)) + kronecker(line(32), mass(64))
  mode <- c(numeric(nrow(nodes)), log(intensity(bei)), 0, 0)
  hessian <- NULL
  ln_determinant <- function(matrix) c(Matrix::determinant(Matrix::forceSymmetric(matrix))$modulus)
  loss <- function(logs) {
    kappa <- sqrt(8) / exp(logs[1])
    root <- (Matrix::Diagonal(x = kappa^2 * rule(1)) + stiffness) / sqrt(rule(1))
    field <- Matrix::crossprod(root) / (4 * pi * kappa^2 * exp(logs[2]))
    prior <- Matrix::bdiag(field, diag(1e-8, 3))
    repeat {
      means <- rule(parts) * exp(as.vector(rows %*% mode))
      hessian <<- Matrix::forceSymmetric(Matrix::crossprod(rows, means * rows) + prior)
      score <- totals - Matrix::crossprod(rows, means) - prior %*% mode
      step <- as.vector(Matrix::solve(hessian, score))
      mode <<- mode + step / max(abs(as.vector(rows %*% step)), 1)
      if (max(abs(step)) < 1e-4) break
    }
    sum(means) - sum(totals * mode) + sum(mode * (prior %*% mode)) / 2 +
      (ln_determinant(hessian) - ln_determinant(field)) / 2
  }
  loss(optim(log(c(100, 2)), loss, control = list(reltol = 1e-6))$par)
  slopes <- nrow(nodes) + 2:3
  reach <- 1.96 *
    sqrt(diag(as.matrix(Matrix::solve(hessian, diag(length(mode))[, slopes])[slopes, ])))
  cells <- sprintf("%.3g (%.3g to %.3g)", mode[slopes], mode[slopes] - reach, mode[slopes] + reach)
  data.frame(fit = name, elev = cells[1], grad = cells[2])
}

slopes <- function(name, ...) {
  model <- pp_lgcp(covariance = "matern", nu = 1)
  draws <- pp_fit(bei ~ elev + grad, model, "bayes", data = bei.extra, ...)$posterior$draws
  cells <- apply(draws[, , c("elev", "grad")], 3, function(slope) {
    sprintf("%.3g (%.3g to %.3g)", mean(slope), quantile(slope, 0.025), quantile(slope, 0.975))
  })
  data.frame(fit = name, t(cells))
}

mask <- as.mask(bei.extra$elev)
pixels <- data.frame(
  as.data.frame(bei.extra$elev), grad = c(bei.extra$grad$v), count = c(pixellate(bei, W = mask)$v),
  area = c(pixellate(Window(bei), W = mask)$v)
)
surface <- mgcv::bam(
  count ~ value + grad + te(x, y, k = c(28, 14)) + offset(log(area)), poisson, pixels,
  discrete = TRUE
)
report(rbind(
  slopes("the default"),
  slopes("cells of 10 m", eps = 10),
  slopes("cells of 25 m", eps = 25),
  mesh_slopes("their mesh, integrated at its nodes", 1),
  mesh_slopes("their mesh, integrated four times as finely", 4),
  c("mgcv", signif(coef(surface)[c("value", "grad")], 3))
))
