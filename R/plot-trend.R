# A trend's map, its covariates' effects, and its residuals.

residual_simulations <- 99

#' Set up a grid of panels
#' @param count Number of panels.
#' @return The parameters to restore.
#' @noRd
start_grid <- function(count) {
  columns <- ceiling(sqrt(count))
  graphics::par(mfrow = c(ceiling(count / columns), columns), mar = c(4.5, 5.5, 3, 1))
}

#' Draw an image in a pattern's window, with a key above it
#' @param image An `im`.
#' @param X A `ppp`.
#' @param breaks Numeric vector.
#' @param palette Character vector, one shorter.
#' @param title String.
#' @param ... Graphical parameters.
#' @noRd
draw_map <- function(image, X, breaks, palette, title, ...) {
  map_panel(X, title, ...)
  values <- pmin(pmax(t(image[X$window, drop = FALSE]$v), min(breaks)), max(breaks))
  graphics::image(image$xcol, image$yrow, values, breaks = breaks, col = palette, add = TRUE)
  plot(X$window, add = TRUE)
  labels <- paste(rounded(breaks[-length(breaks)], 2), "to", rounded(breaks[-1], 2))
  last <- length(labels)
  if (last > 1) {
    labels[c(1, last)] <- paste(c("under", "over"), rounded(breaks[c(2, last)], 2))
  }
  top_legend(labels, fill = palette, columns = ceiling(length(labels) / 2))
}

#' Map a fit's intensity
#' @param fit A `pp_fit`.
#' @param name String that says what is mapped.
#' @param ... Graphical parameters.
#' @noRd
plot_intensity <- function(fit, name, ...) {
  image <- predict(fit)
  values <- image$v[is.finite(image$v)]
  # Breaks at quantiles show a skewed intensity better than even ones.
  breaks <- unique(signif(stats::quantile(values, c(0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)), 3))
  breaks <- if (length(breaks) > 1) breaks else breaks * c(0.99, 1.01)
  unit <- summary(spatstat.geom::unitname(fit$X))$singular
  palette <- grDevices::hcl.colors(length(breaks), "YlGnBu", rev = TRUE)[-length(breaks)]
  draw_map(image, fit$X, breaks, palette, paste0(name, ", per square ", unit), ...)
  graphics::points(fit$X$x, fit$X$y, pch = 16, cex = min(0.6, 15 / sqrt(fit$X$n)))
}

#' The covariates of a fit, and any coordinates that its trend uses, at some places
#' @param fit A `pp_fit`.
#' @param places List of `x` and `y`.
#' @param names Character vector of those wanted.
#' @noRd
varying_covariates <- function(fit, places, names = all.vars(formula(fit))) {
  values <- covariate_values(fit[["data"]], places)[names]
  values[lengths(values) == length(places$x)]
}

#' The trend along one covariate, with the others at their medians or commonest levels
#' @param fit A `pp_fit` with a trend.
#' @param name String.
#' @param values List from `varying_covariates()`.
#' @return A data frame of `value`, `estimate`, `lower` and `upper`.
#' @noRd
covariate_effect <- function(fit, name, values) {
  basis <- basis_of(fit)
  typical <- function(own) {
    own <- own[!is.na(own)]
    if (is.numeric(own)) {
      return(sort(own)[ceiling(length(own) / 2)])
    }
    own[which.max(tabulate(match(own, own)))]
  }
  own <- values[[name]]
  grid <- sort(unique(own))
  if (is.numeric(own) && length(grid) > 12) {
    # Values that occur are valid in every term, even one such as `factor(z)`.
    grid <- unique(grid[findInterval(seq(min(grid), max(grid), length.out = 200), grid)])
  }
  at <- lapply(values, function(other) rep(typical(other), length(grid)))
  constants <- fit$data[!names(fit$data) %in% names(values)]
  rows <- split_rows(in_formula(basis_rows(basis, c(replace(at, name, list(grid)), constants))))
  reach <- stats::qt(0.975, trend_uncertainty(fit)$df) * standard_errors(fit, rows$covariates)
  centre <- linear_predictor(rows, fit$coefficients)
  data.frame(
    value = grid, estimate = exp(centre), lower = exp(centre - reach), upper = exp(centre + reach)
  )
}

#' Draw the effects of a fit's covariates
#' @param views List from `chosen_views()`.
#' @param ... Graphical parameters.
#' @noRd
plot_effects <- function(views, ...) {
  fit <- views[[1]]
  names <- setdiff(all.vars(formula(fit)), if (is.factor(fit$data$marks)) "marks")
  names <- names(varying_covariates(fit, fit$X, names))
  if (length(names) == 0 || !basis_of(fit)$is_pointwise) {
    abort("Effects need a trend with covariates, and no term such as `z - mean(z)`.")
  }
  restore <- start_grid(check_panels(length(names) * length(views)))
  on.exit(graphics::par(restore))
  for (k in seq_along(views)) {
    for (name in names) {
      draw_effect(views[[k]], name, paste(c(names(views)[k], name), collapse = ": "), ...)
    }
  }
}

draw_effect <- function(fit, name, title, ...) {
  places <- Map(c, window_nodes(fit$estimator$trend, fit$X), coordinates(fit$X)[c("x", "y")])
  values <- varying_covariates(fit, places)
  unit <- summary(spatstat.geom::unitname(fit$X))$singular
  label <- paste(if (is_gibbs(whole_fit(fit)$model)) "Activity" else "Points", "per square", unit)
  effect <- covariate_effect(fit, name, values)
  span <- range(effect[!is.na(effect$lower), -1])
  span <- span * c(1, (span[2] / span[1])^0.25)
  open_covariate_panel(effect$value, span, name, label, "y", ..., title = title)
  draw_band(effect$value, effect$lower, effect$upper, effect$estimate, colours[["model"]])
  if (is.numeric(effect$value)) {
    graphics::rug(utils::tail(values[[name]], fit$X$n), quiet = TRUE)
  }
  band_legend(c("Fit", "95% pointwise band"), colours[["model"]])
}

open_covariate_panel <- function(value, span, name, label, log, ..., title = name) {
  is_level <- !is.numeric(value)
  defaults <- list(
    x = if (is_level) c(0.5, length(value) + 0.5) else range(value), y = span, log = log,
    main = title, xlab = name, ylab = label, xaxt = if (is_level) "n" else "s"
  )
  open_panel(defaults, ...)
  if (is_level) {
    labels <- as.character(value)
    room <- graphics::par("pin")[1] / length(labels) / max(graphics::strwidth(labels, "inches"))
    graphics::axis(1, seq_along(value), labels, cex.axis = min(1, 0.9 * room), gap.axis = 0)
  }
}

draw_band <- function(value, lower, upper, middle, colour) {
  if (is.numeric(value)) {
    known <- !is.na(lower)
    graphics::polygon(
      c(value[known], rev(value[known])), c(lower[known], rev(upper[known])),
      col = colours[["band"]], border = NA
    )
    graphics::lines(value, middle, col = colour, lwd = 2)
  } else {
    at <- seq_along(value)
    graphics::rect(at - 0.2, lower, at + 0.2, upper, col = colours[["band"]], border = NA)
    graphics::segments(at - 0.3, middle, at + 0.3, middle, col = colour, lwd = 3)
  }
}

band_legend <- function(labels, colour) {
  top_legend(labels, col = c(colour, colours[["band"]]), lwd = c(2, 8))
}

#' The raw residuals in each pixel, of the data and then of simulations of a fit
#'
#' Each pattern gets its own Poisson fit of the trend, by one Newton step, as fitting ties the
#' residuals down. The simulations' mean is taken off, which matters only for a Gibbs fit.
#' @param fit A `pp_fit`.
#' @param own List from `with_constant_trend()`.
#' @param summarise Function from the residuals of one pattern to a numeric vector.
#' @return A matrix with a column for each pattern.
#' @noRd
simulated_residuals <- function(fit, own, summarise) {
  trend <- own$trend
  poisson <- poisson_trend(trend, fit$X)
  expected <- pixel_means(trend, poisson$coefficients) * trend$areas
  columns <- trend$covariates %*% poisson$basis
  decomposition <- qr(sqrt(expected) * columns, tol = 1e-6)
  patterns <- c(list(fit$X), without_messages(simulate(fit, residual_simulations)))
  sums <- do.call(cbind, lapply(patterns, function(X) {
    raw <- tabulate(pixel_of(trend, X), length(expected)) - expected
    scaled <- ifelse(expected > 0, raw / sqrt(expected), 0)
    summarise(sqrt(expected) * qr.resid(decomposition, scaled))
  }))
  sums - rowMeans(sums[, -1, drop = FALSE])
}

plot_residuals <- function(fit, ...) {
  own <- with_constant_trend(fit, "The plot of residuals")
  trend <- own$trend
  inside <- trend$areas > 0
  names <- union(setdiff(all.vars(formula(fit)), c("x", "y")), c("x", "y"))
  # The residuals of a factor's levels are zero by construction.
  values <- Filter(is.numeric, varying_covariates(fit, window_nodes(trend, fit$X), names))
  bins <- lapply(values, covariate_bins)
  smoother <- pixel_smoother(trend)
  parts <- rep(seq_len(length(bins) + 1), c(lengths(lapply(bins, `[[`, "value")), 64^2))
  sums <- simulated_residuals(fit, own, function(raw) {
    c(unlist(lapply(bins, function(bin) bin$sum(raw[inside]))), smoother(raw))
  })
  restore <- start_grid(length(bins) + 1)
  on.exit(graphics::par(restore))
  smoothed <- sums[parts > length(bins), ]
  scores <- smoothed[, 1] / apply(smoothed[, -1], 1, stats::sd)
  image <- pixel_image(scores, replace(trend, "dim", list(c(64, 64))), fit$X)
  palette <- grDevices::hcl.colors(6, "Blue-Red 3")
  title <- "Smoothed residuals, in standard deviations"
  draw_map(image, fit$X, -3:3, palette, title, ...)
  for (k in seq_along(bins)) {
    curves <- sums[parts == k, , drop = FALSE]
    band <- apply(curves[, -1, drop = FALSE], 1, stats::quantile, c(0.025, 0.975), type = 6)
    value <- bins[[k]]$value
    span <- range(band, curves[, 1])
    label <- "Cumulative residual (points)"
    open_covariate_panel(value, span + c(0, 0.25 * diff(span)), names(bins)[k], label, "", ...)
    draw_band(value, band[1, ], band[2, ], curves[, 1], colours[["data"]])
    graphics::abline(h = 0, lty = 3)
    band_legend(c("Data", "95% of simulations"), colours[["data"]])
  }
}

#' Even steps of a covariate
#' @param values Numeric vector: its value in each pixel.
#' @return A list of each `value`, and a function that gives the `sum` of residuals up to each.
#' @noRd
covariate_bins <- function(values) {
  value <- seq(min(values, na.rm = TRUE), max(values, na.rm = TRUE), length.out = 100)
  order <- order(values, na.last = NA)
  ends <- findInterval(value, values[order])
  list(value = value, sum = function(raw) cumsum(raw[order])[ends])
}

#' A function that smooths a trend's pixels onto 64 by 64, with a normal kernel
#' @param trend List from `new_trend()`.
#' @noRd
pixel_smoother <- function(trend) {
  sides <- c(diff(trend$yrange), diff(trend$xrange))
  weights <- Map(sides, trend$dim, f = function(side, count) {
    gaps <- outer((1:64 - 0.5) / 64, (seq_len(count) - 0.5) / count, `-`) * side
    stats::dnorm(gaps / (sqrt(prod(sides)) / 16))
  })
  function(raw) c(weights[[1]] %*% matrix(raw, trend$dim[1]) %*% t(weights[[2]]))
}
