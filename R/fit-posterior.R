# What a likelihood fit says. The help is in R/estimator-bayes.R.

#' A fit's posterior
#' @param fit A `pp_fit` or a `pp_model`.
#' @param wanted String that names what needs it.
#' @noRd
posterior_of <- function(fit, wanted) {
  fit[["posterior"]] %||% abort(wanted, " needs a fit with `method = \"bayes\"`.")
}

#' The draws, with the columns of `coef()`
#' @param fit A `pp_fit`.
#' @noRd
posterior_matrix <- function(fit) {
  draws <- posterior_of(fit, "`method = \"posterior\"`")$draws
  values <- coef(fit)
  all <- matrix(
    values, prod(dim(draws)[1:2]), length(values), byrow = TRUE,
    dimnames = list(NULL, names(values))
  )
  all[, is_estimated(fit)] <- draws[, , -dim(draws)[3]]
  all
}

#' @exportS3Method posterior::as_draws
as_draws.pp_fit <- function(x, ...) { # nolint: object_name_linter. posterior names the generic.
  posterior::as_draws_array(posterior_of(x, "`as_draws()`")$draws)
}

#' The medians, intervals and diagnostics of every variable
#' @param fit A `pp_fit` with a posterior.
#' @noRd
posterior_table <- function(fit) {
  posterior <- fit$posterior
  limits <- t(apply(posterior$draws, 3, stats::quantile, c(0.5, 0.025, 0.975)))
  colnames(limits) <- c("median", "2.5 %", "97.5 %")
  data.frame(
    limits, rhat = round(posterior$diagnostics$rhat, 3), ess = round(posterior$diagnostics$ess),
    check.names = FALSE
  )
}

print_posterior <- function(fit, table) {
  say(
    "Posterior, from ", counted(fit$estimator$chains, "chain"), " of ",
    counted(nrow(fit$posterior$draws), "draw"), ":"
  )
  table[1:3] <- lapply(table[1:3], rounded, 3)
  print(table)
  cat("\n")
  clusters <- stats::quantile(fit$posterior$clusters, c(0.5, 0.025, 0.975), type = 1)
  say(
    "`parents` counts those inside the window. About ", counted(clusters[[1]], "cluster"),
    " have points in it (95% interval ", clusters[[2]], " to ", clusters[[3]], ")."
  )
}

#' Why the chains are not to be trusted
#' @param fit A `pp_fit` with a posterior.
#' @noRd
describe_poor_mixing <- function(fit) {
  diagnostics <- fit$posterior$diagnostics
  paste0(
    "The chains have not converged: R-hat is up to ",
    rounded(max(diagnostics$rhat, 1, na.rm = TRUE), 3),
    " (1.05 is wanted), and the effective sample size of `",
    rownames(diagnostics)[which.min(diagnostics$ess)],
    "` is ", round(min(diagnostics$ess, na.rm = TRUE)), " (", fit$estimator$ess,
    " is wanted). Look at ",
    "`plot(fit, \"trace\")`, and raise `iterations` or `warmup`, or narrow `prior`."
  )
}

#' The parents' posterior intensity
#' @param fit A `pp_fit` or a `pp_model`.
#' @param mask A mask of the window.
#' @noRd
parent_image <- function(fit, mask) {
  posterior <- posterior_of(fit, "`type = \"parents\"`")
  inside <- spatstat.geom::inside.owin(posterior$parents$x, posterior$parents$y, mask)
  parents <- spatstat.geom::ppp(
    posterior$parents$x[inside], posterior$parents$y[inside], window = mask, check = FALSE
  )
  values <- flat_parameters(fit$model)
  scale <- min(values[flat_roles(fit$model) %in% c("length", "width")])
  # Half of a typical parent's own uncertainty hides the draws' grain, and little else.
  sigma <- max(0.5 * scale / sqrt(1 + values[["mu"]]), mask$xstep, mask$ystep)
  image <- spatstat.explore::density.ppp(parents, sigma, diggle = TRUE)
  image$v <- pmax(image$v, 0) / length(posterior$clusters)
  image
}

membership_pattern <- function(fit) {
  spatstat.geom::setmarks(fit[["X"]], posterior_of(fit, "`type = \"membership\"`")$membership)
}

plot_traces <- function(fit, ...) {
  draws <- posterior_of(fit, "A trace plot")$draws
  names <- dimnames(draws)$variable
  restore <- graphics::par(
    mfrow = rev(grDevices::n2mfrow(length(names))), mar = c(3.2, 4, 2, 0.6), oma = c(0, 0, 2, 0),
    mgp = c(2, 0.7, 0)
  )
  on.exit(graphics::par(restore))
  shades <- line_styles(ncol(draws))$col
  for (index in seq_along(names)) {
    defaults <- list(
      y = draws[, , index], type = "l", lty = 1, col = grDevices::adjustcolor(shades, 0.6), las = 1,
      xlab = "Iteration after warm-up", ylab = "",
      main = paste0(names[index], ", R-hat ", rounded(fit$posterior$diagnostics$rhat[index], 3))
    )
    do.call(graphics::matplot, utils::modifyList(defaults, list(...)), quote = TRUE)
  }
  graphics::legend(
    graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(1, "ndc"),
    paste("Chain", seq_along(shades)),
    col = shades, lwd = 2, horiz = TRUE, bty = "n", xjust = 0.5, xpd = NA
  )
}

plot_parents <- function(fit, ...) {
  image <- predict(fit, "parents")
  shades <- grDevices::hcl.colors(64, "YlOrBr", rev = TRUE)
  map_panel(fit$X, "Where the parents probably stood", ...)
  graphics::image(image$xcol, image$yrow, t(sqrt(image$v)), col = shades, add = TRUE)
  plot(fit$X$window, add = TRUE)
  graphics::points(fit$X$x, fit$X$y, pch = 20, cex = 0.5)
  top_legend(
    c("Data", paste(rounded(signif(max(image) * c(1 / 16, 1 / 4, 1), 2)), "parents per unit area")),
    pch = c(20, 15, 15, 15), col = c(colours[["data"]], shades[c(16, 32, 64)]),
    pt.cex = c(1, 2, 2, 2)
  )
}

plot_membership <- function(fit, ...) {
  X <- membership_pattern(fit)
  cluster <- X$marks$cluster
  map_panel(X, "The likeliest clusters", ...)
  plot(X$window, add = TRUE)
  # Spokes show the clusters without relying on colour, which only tells neighbours apart.
  centres <- lapply(list(x = X$x, y = X$y), function(values) tapply(values, cluster, mean))
  shades <- line_styles(
    nlevels(cluster)
  )$col[rank(centres$x + centres$y / 3, ties.method = "first")][cluster]
  graphics::segments(X$x, X$y, centres$x[cluster], centres$y[cluster], col = shades)
  band <- findInterval(X$marks$probability, c(0.5, 0.9)) + 1
  graphics::points(
    X$x, X$y, pch = c(4, 1, 16)[band], cex = 0.8,
    col = replace(shades, is.na(shades), colours[["data"]])
  )
  top_legend(
    c("Probability 0.9 or more", "0.5 to 0.9", "Under 0.5"), pch = c(16, 1, 4), columns = 3
  )
}
