# A trend's map, its covariates' effects, and its residuals.

# With the data they make 200 curves, of which a 95% band leaves out exactly 10.
residual_simulations <- 199

#' A map of an image in a pattern's window
#' @param image An `im`.
#' @param X A `ppp`.
#' @param breaks Numeric vector.
#' @param palette Character vector, one shorter.
#' @param title String.
#' @param ... Further layers.
#' @noRd
image_panel <- function(image, X, breaks, palette, title, ...) {
  map_panel(list(image_layer(image[X$window, drop = FALSE], breaks, palette), ...), X, title)
}

#' The same for positive values. Breaks at quantiles show skewed values better than even ones.
#' @inheritParams image_panel
#' @noRd
quantile_panel <- function(image, X, title, ...) {
  values <- image$v[is.finite(image$v)]
  breaks <- unique(signif(stats::quantile(values, c(0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)), 3))
  # Classes would draw boundaries through a surface that is all but level.
  if (max(values) <= 1.02 * min(values) || length(breaks) == 1) {
    breaks <- range(values) * c(0.999, 1.001)
  }
  palette <- grDevices::hcl.colors(length(breaks) + 1, "YlGnBu", rev = TRUE)[seq_along(breaks[-1])]
  image_panel(image, X, breaks, palette, title, ...)
}

unit_word <- function(X) summary(unitname(X))$singular

data_layer <- function(X, key = NULL) {
  point_layer(X$x, X$y, key, cex = min(0.5, 13 / sqrt(X$n)), takes = c("pch", "cex"))
}

#' A fit's blocks of the chosen type, or of all
#' @param fit A `pp_fit`.
#' @param i,j Any objects.
#' @noRd
chosen_blocks <- function(fit, i, j) {
  types <- fit$model[["types"]]
  check_unused(list(i = if (is.null(types)) i, j = j), "on this plot")
  Filter(function(block) is.null(i) || block$type == check_type(i, "i", types), trend_blocks(fit))
}

#' A map of each block's intensity, or of a Gibbs activity where that has none
#' @inheritParams chosen_blocks
#' @noRd
intensity_panels <- function(fit, i, j) {
  blocks <- chosen_blocks(fit, i, j)
  check_panels(length(blocks))
  is_activity <- is_gibbs(fit$model) && !is.null(blocks[[1]]$pattern$marks)
  images <- predict(fit, if (is_activity) "trend" else "intensity")
  lapply(blocks, function(block) {
    name <- if (is_activity) "Fitted activity" else "Fitted intensity"
    title <- paste0(
      name, if (length(block$label) > 0) " of ", toString(block$label), ", per square ",
      unit_word(block$X), if (!is.null(block$period)) " and unit of time"
    )
    quantile_panel(Reduce(`[[`, block$label, images), block$X, title, data_layer(block$X))
  })
}

#' The values of some of a formula's variables, but for its settings, at places in some blocks
#' @param blocks List of some of `trend_blocks()`.
#' @param places Function from a block to its places.
#' @param names Character vector of those wanted.
#' @noRd
varying_covariates <- function(blocks, places, names) {
  covariates <- blocks[[1]]$data
  each <- lapply(blocks, function(block) covariate_values(block$data, places(block)))
  stacked_values(each, covariates)[setdiff(names, names(Filter(is_setting, covariates)))]
}

#' The trend along one covariate, with the others at their medians or commonest levels
#' @param fit A `pp_fit` with a trend.
#' @param name String.
#' @param values List from `varying_covariates()`.
#' @param settings Named list: the formula's other variables.
#' @return A data frame of `value`, `estimate`, `lower` and `upper`.
#' @noRd
covariate_effect <- function(fit, name, values, settings) {
  typical <- function(column) {
    column <- column[!is.na(column)]
    if (is.numeric(column)) {
      return(sort(column)[ceiling(length(column) / 2)])
    }
    column[which.max(tabulate(match(column, column)))]
  }
  covariate <- values[[name]]
  grid <- sort(unique(covariate))
  if (is.numeric(covariate) && length(grid) > 12) {
    # Values that occur are valid in every term, even one such as `factor(z)`.
    grid <- unique(grid[findInterval(seq(min(grid), max(grid), length.out = 200), grid)])
  }
  at <- lapply(values, function(other) rep(typical(other), length(grid)))
  rows <- split_rows(in_formula(basis_rows(fit$basis, c(replace(at, name, list(grid)), settings))))
  each <- marginal_errors(usual_uncertainty(fit))$df[seq_along(fit$coefficients)]
  df <- min(if (fit$method != "bayes") each, Inf, na.rm = TRUE)
  # A field leaves the overall level so uncertain that its band would hide the effect's.
  trend <- fit$estimator$trend$designs[[1]]
  level <- if (has_field(fit)) window_means(trend$covariates, trend) else 0
  reach <- stats::qt(0.975, df) * standard_errors(fit, sweep(rows$covariates, 2, level))
  centre <- linear_predictor(rows, fit$coefficients)
  data.frame(
    value = grid, estimate = exp(centre), lower = exp(centre - reach), upper = exp(centre + reach)
  )
}

#' The effect of each covariate on each chosen type
#' @inheritParams chosen_blocks
#' @noRd
effect_panels <- function(fit, i, j) {
  if (fit$method != "bayes" || is.null(fit$formula)) {
    fit <- trended_fit(fit, "The plot of effects")
  }
  blocks <- chosen_blocks(fit, i, j)
  types <- vapply(blocks, `[[`, 0, "type")
  settings <- names(Filter(is_setting, blocks[[1]]$data))
  names <- setdiff(all.vars(formula(fit)), c(settings, if (types[1] > 0) "marks"))
  if (length(names) == 0 || !fit$basis$is_pointwise) {
    abort("Effects need a trend with covariates, and no term such as `z - mean(z)`.")
  }
  check_panels(length(names) * length(unique(types)))
  do.call(c, lapply(unname(split(blocks, types)), function(blocks) {
    lapply(names, effect_panel, fit = fit, blocks = blocks)
  }))
}

#' One covariate's effect in the blocks of one type
#' @param name String.
#' @param fit A `pp_fit` with a trend.
#' @inheritParams varying_covariates
#' @noRd
effect_panel <- function(name, fit, blocks) {
  everywhere <- function(block) {
    Map(c, with_even_times(window_nodes(block$design, block$X), block), block_places(block))
  }
  values <- varying_covariates(blocks, everywhere, all.vars(formula(fit)))
  title <- paste(c(fit$model[["types"]][blocks[[1]]$type], name), collapse = ": ")
  label <- paste(
    if (is_gibbs(fit$model)) "Activity" else "Points", "per square", unit_word(blocks[[1]]$X)
  )
  effect <- covariate_effect(fit, name, values, Filter(is_setting, blocks[[1]]$data))
  span <- range(effect[!is.na(effect$lower), -1])
  band <- if (has_field(fit)) "95% band, given the mean level" else "95% pointwise band"
  if (is.numeric(effect$value)) {
    rug <- unique(
      varying_covariates(Filter(function(block) block$X$n > 0, blocks), block_places, name)[[1]]
    )
    foot <- span[1] * (span[1] / span[2])^c(0.06, 0.02)
    layers <- list(
      line_layer(effect$value, effect$estimate, "Fit", colours[["model"]]),
      band_layer(effect$value, effect$lower, effect$upper, band),
      segment_layer(rug, foot[1], rug, foot[2], lwd = 0.5, takes = NULL)
    )
    return(new_panel(layers, effect$value, c(span, foot), title, name, label, is_log = TRUE))
  }
  at <- which(!is.na(effect$lower))
  corners <- rbind(effect$lower, effect$lower, effect$upper, effect$upper, NA)[, at]
  middle <- effect$estimate[at]
  layers <- list(
    segment_layer(at - 0.3, middle, at + 0.3, middle, "Fit", colours[["model"]]),
    area_layer(c(outer(c(-0.2, 0.2, 0.2, -0.2, NA), at, `+`)), c(corners), band)
  )
  ends <- c(0.5, nrow(effect) + 0.5)
  levels <- as.character(effect$value)
  new_panel(layers, ends, span, title, name, label, is_log = TRUE, xticks = levels)
}

#' The raw residuals in each pixel, of the data and then of simulations of a fit
#'
#' Each pattern gets its own Poisson fit of the trend, by one Newton step, as fitting ties the
#' residuals down. The simulations' mean is taken off, which matters only for a Gibbs fit.
#' @param fit A `pp_fit`.
#' @param trend Its design, from `on_pixels()`.
#' @param summarise Function from the residuals of one pattern to a numeric vector.
#' @return A matrix with a column for each pattern.
#' @noRd
simulated_residuals <- function(fit, trend, summarise) {
  poisson <- poisson_trend(new_trend(list(trend)), fit$X)
  expected <- pixel_means(trend, poisson$coefficients) * trend$areas
  columns <- pixel_columns(trend, poisson$coefficients) %*% poisson$basis
  decomposition <- qr(sqrt(expected) * columns, tol = 1e-6)
  patterns <- c(list(fit$X), without_messages(simulate(fit, residual_simulations)))
  sums <- do.call(cbind, lapply(patterns, function(X) {
    raw <- tabulate(pixel_of(trend, X), length(expected)) - expected
    scaled <- ifelse(expected > 0, raw / sqrt(expected), 0)
    summarise(sqrt(expected) * qr.resid(decomposition, scaled))
  }))
  sums - rowMeans(sums[, -1, drop = FALSE])
}

#' Each pixel's covariates, averaged over its parts by their intensities
#' @inheritParams pixel_means
#' @noRd
pixel_columns <- function(trend, coefficients) {
  columns <- trend$covariates
  parts <- trend[["parts"]]
  if (!is.null(parts)) {
    masses <- parts$area * exp(linear_predictor(parts, coefficients)) + .Machine$double.xmin
    sums <- rowsum(masses * cbind(1, parts$covariates), parts$pixel)
    columns[sort(unique(parts$pixel)), ] <- sums[, -1] / sums[, 1]
  }
  columns
}

residual_panels <- function(fit) {
  if (!is_plain(fit$X) || !is.null(fit$model[["known"]])) {
    abort(
      "The plot of residuals is for one pattern without types, times or known parents. Plot the ",
      "measures from `residuals()`, or use `envelope_test()`."
    )
  }
  block <- on_pixels(trend_blocks(fit)[[1]], fit, "The plot of residuals")
  trend <- block$design
  inside <- trend$areas > 0
  names <- union(setdiff(all.vars(formula(fit)), c("x", "y")), c("x", "y"))
  # The residuals of a factor's levels are zero by construction.
  values <- Filter(
    is.numeric, varying_covariates(list(block), function(block) window_nodes(trend, fit$X), names)
  )
  bins <- lapply(values, covariate_bins)
  smoother <- pixel_smoother(trend)
  parts <- rep(seq_len(length(bins) + 1), c(lengths(lapply(bins, `[[`, "value")), 64^2))
  sums <- simulated_residuals(fit, trend, function(raw) {
    c(unlist(lapply(bins, function(bin) bin$sum(raw[inside]))), smoother(raw))
  })
  smoothed <- sums[parts > length(bins), ]
  scores <- smoothed[, 1] / apply(smoothed[, -1], 1, stats::sd)
  image <- pixel_image(scores, replace(trend, "dim", list(c(64, 64))), fit$X)
  title <- "Smoothed residuals, in standard deviations"
  band <- global_band(sums[parts <= length(bins), , drop = FALSE])
  cumulative <- lapply(seq_along(bins), function(k) {
    curves <- band[which(parts == k), ]
    value <- bins[[k]]$value
    layers <- list(
      line_layer(value, curves$obs, "Data"),
      band_layer(value, curves$lo, curves$hi, "95% global band"),
      outside_layer(value, curves$obs, is_outside(curves)), zero_layer(value)
    )
    name <- names(bins)[k]
    new_panel(layers, value, unlist(curves), name, name, "Cumulative residual (points)")
  })
  c(list(image_panel(image, fit$X, -3:3, signed_shades(6), title)), cumulative)
}

#' The band that a curve from the simulated model leaves anywhere with probability 0.05
#' @param curves Matrix of cumulative residuals: a column for the data, then for each simulation.
#' @return A data frame of `obs`, `lo` and `hi`.
#' @noRd
global_band <- function(curves) {
  # Where fitting makes a sum zero, its rounding error must not be ranked.
  curves <- round(curves, 6)
  band <- run_job("ranking", list(
    observed = curves[, 1], simulated = c(curves[, -1]), measure = "erl",
    adjustment = adjustment(numeric(), list(nsim = ncol(curves) - 1, alpha = 0.05))
  ))
  list2DF(band[c("obs", "lo", "hi")])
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
#' @param trend List from `new_design()`.
#' @noRd
pixel_smoother <- function(trend) {
  sides <- c(diff(trend$yrange), diff(trend$xrange))
  weights <- Map(sides, trend$dim, f = function(side, count) {
    gaps <- outer((1:64 - 0.5) / 64, (seq_len(count) - 0.5) / count, `-`) * side
    stats::dnorm(gaps / (sqrt(prod(sides)) / 16))
  })
  function(raw) c(weights[[1]] %*% matrix(raw, trend$dim[1]) %*% t(weights[[2]]))
}
