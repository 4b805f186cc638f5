#' Plot a fitted model
#'
#' Draws a fit from [pp_fit()], to show the model and how well it matches the data.
#'
#' @details
#' * `"curve"` draws the summary functions of the pattern, the fitted model and a Poisson process. K
#'   is shown as `L(r) - r`, which is above zero where the pattern is clustered. For a Bayesian fit
#'   with a field or with `varying`, the fitted curve is the median of the curves of 39 simulations.
#' * `"cluster"` draws the contours that hold a quarter, half, three quarters and 90% of the points
#'   of a cluster. A superposition has a panel for each kind of cluster.
#' * `"simulation"` draws the data beside a new simulation of the fit.
#' * `"intensity"` maps the fitted intensity, with the points.
#' * `"effects"` draws the trend along each covariate, with the other covariates at their medians or
#'   commonest levels. The band [allows for the clustering][anova.pp_fit]. A level with no points is
#'   left out.
#' * `"residuals"` maps the smoothed raw residuals, divided by their standard deviation in 199
#'   simulations of the fit. It also sums the residuals along each numeric covariate and coordinate,
#'   within a global band from those simulations. Under a true model, the chance that any of the
#'   curves leaves its band anywhere is about 5%. The trend is fitted again to each simulation.
#' * `"trace"`, `"parents"` and `"membership"` show the chains, cluster centres and likeliest
#'   clusters of a [Bayesian cluster fit][bayes].
#' * `"field"` and `"exceedance"` are maps for a [Bayesian log-Gaussian fit][bayes-field].
#'
#' A fit with [types] has a curve for each pair of types, and a map and effects for each type. A
#' [pooled] fit has a curve for each group, and a map for each pattern. The plot of residuals is for
#' one pattern without types or times.
#'
#' For a [space-time] fit, the curves are the space-time K functions of the data and of 19
#' simulations, shown as `sqrt(K / (2 * pi * duration)) - r`.
#'
#' @param x A fit from [pp_fit()].
#' @param type A string naming one of the plots listed under Details.
#' @param ... Arguments that set the [style][plots], such as `col`, `main` or `xlim`.
#' @param statistic A string, `"K"` or `"pcf"`, choosing the curve. The default is the statistic
#'   that was fitted.
#' @param i,j Strings naming the types to show. By default all types are shown.
#' @param level A number giving an intensity. The `"exceedance"` plot maps the probability that it
#'   is exceeded.
#' @return The function returns `x`, invisibly.
#' @inherit pp_fit references
#' @examples
#' fit <- pp_fit(redwood_clustered(), "elliptical_normal")
#' plot(fit, statistic = "pcf")
#' plot(fit, "cluster")
#' plot(fit, "simulation")
#' @export
plot.pp_fit <- function(x, type = "curve", ..., statistic = NULL, i = NULL, j = NULL,
                        level = NULL) {
  draw_panels(fit_panels(x, type, statistic, i, j, level), list(...))
  invisible(x)
}

#' The panels of a fit
#' @inheritParams plot.pp_fit
#' @noRd
fit_panels <- function(x, type, statistic, i, j, level) {
  x <- upgrade(x)
  types <- c("curve", "cluster", "simulation", "intensity", "effects", "residuals")
  posterior_types <- c("trace", "parents", "membership", "field", "exceedance")
  if (is_pooled(x) && isTRUE(type %in% pooled_statistics)) {
    return(pooled_panels(x, type, i, j))
  }
  type <- check_choice(type, "type", c(types, posterior_types))
  check_unused(list(level = if (type != "exceedance") level), "on this plot")
  if (!type %in% c("curve", "intensity", "effects")) {
    check_unused(list(i = i, j = j), "on this plot")
  }
  unname(switch(type,
    curve = curve_panels(x, statistic, i, j),
    cluster = cluster_panels(x),
    simulation = simulation_panels(x),
    intensity = intensity_panels(x, i, j),
    effects = effect_panels(x, i, j),
    residuals = residual_panels(x),
    field = field_panels(x),
    exceedance = list(exceedance_panel(x, level)),
    trace = trace_panels(x),
    parents = list(parents_panel(x)),
    membership = list(if (is_self_exciting(x$model)) ancestry_panel(x) else membership_panel(x))
  ))
}

#' The data's curves beside a fit's
#' @param fit A `pp_fit`.
#' @inheritParams plot.pp_fit
#' @noRd
curve_panels <- function(fit, statistic, i, j) {
  if (is_pooled(fit)) {
    return(pooled_panels(fit, statistic %||% "L", i, j))
  }
  if (!is.null(fit$estimator$period)) {
    check_unused(list(statistic = statistic, i = i, j = j), "on a space-time fit")
    return(list(space_time_panel(fit)))
  }
  if (is_multitype(fit$model)) {
    return(cross_curve_panels(fit, statistic, i, j))
  }
  check_unused(list(i = i, j = j), "on this plot")
  list(fits_panel(list(fit), "Fitted", statistic, describe_model(fit$model)))
}

#' Each group's pooled curve among those of 19 simulations
#' @inheritParams curve_panels
#' @noRd
pooled_panels <- function(fit, statistic, i, j) {
  statistic <- check_statistic(statistic, pooled_statistics)
  settings <- one_test_settings(as_null_model(fit), statistic, list(i = i, j = j))
  sets <- c(list(fit$X), draw_patterns(simulation_request(fit, 19), 1:19, draw_seed(1)))
  curves <- lapply(split(seq_along(fit$X), group_index(fit)), function(members) {
    of_group <- lapply(sets, function(X) unclass(X)[members])
    matrix(estimate_curves(of_group, list(settings), fit$estimator$period)[[1]], ncol = 20)
  })
  span <- range(display_values(do.call(cbind, curves), settings, settings$r), finite = TRUE)
  titles <- levels(fit$group) %||% "Pooled data among simulations"
  unname(Map(curves, titles, f = function(group_curves, title) {
    replace(simulations_panel(group_curves, settings$r, settings, title, fit$X), "ylim", list(span))
  }))
}

#' The pattern, or the one with most points, beside a simulation of it
#' @inheritParams curve_panels
#' @noRd
simulation_panels <- function(fit) {
  index <- which.max(point_counts(fit$X))
  patterns <- lapply(list(fit$X, simulate(fit)[[1]]), function(X) patterns_of(X)[[index]])
  names <- c(paste(c("Data", names(index)), collapse = " of "), "Simulation")
  Map(pattern_panel, patterns, names, list(period_for(patterns[[1]], fit$estimator$period)))
}

#' A kernel's contour levels, and its density on a square lattice that holds the contours
#' @param kernel A `pp_offspring` with every parameter.
#' @param shares Numeric vector: the share of the offspring inside each contour.
#' @noRd
kernel_outline <- function(kernel, shares) {
  # One offspring has the same law whether or not it shares its scale.
  kernel$switches <- character()
  side <- seq(-1.1, 1.1, length.out = 201)
  offsets <- list(x = rep(side, length(side)), y = rep(side, each = length(side)))
  request <- list(kernel = model_request(kernel), shares = shares, offsets = offsets)
  outline <- run_job("kernel", request)
  list(x = side * outline$reach, z = matrix(outline$heights, length(side)), levels = outline$levels)
}

#' The kernel of each of a fit's clusters, named by a phrase that says whose it is
#' @param fit A `pp_fit`.
#' @noRd
cluster_kernels <- function(fit) {
  models <- group_models(fit)
  kernels <- do.call(c, unname(Map(models, names(models) %||% "", f = function(model, group) {
    parts <- if (is_by_part(model)) model$parts else components(model)
    kernels <- lapply(parts, function(part) part$parts[["offspring"]])
    owners <- model[["types"]] %||% paste("model", seq_along(kernels))
    owners <- if (length(kernels) > 1) paste(" of", owners)
    stats::setNames(kernels, paste0(owners, if (nzchar(group)) " in ", group))
  })))
  if (all(lengths(kernels) == 0)) {
    abort("A ", describe_model(fit$model), " has no clusters to draw.")
  }
  kernels[lengths(kernels) > 0]
}

cluster_panels <- function(fit) {
  kernels <- cluster_kernels(fit)
  shares <- c(0.25, 0.5, 0.75, 0.9)
  caveat <- if (any(grepl("^(angle|alpha)", names(fit$unidentified)))) " (direction arbitrary)"
  Map(kernels, names(kernels), f = function(kernel, label) {
    outline <- kernel_outline(kernel, shares)
    contours <- lapply(seq_along(shares), function(k) {
      rings <- grDevices::contourLines(outline$x, outline$x, outline$z, levels = outline$levels[k])
      joined <- function(axis) unlist(lapply(rings, function(ring) c(ring[[axis]], NA)))
      key <- paste0(100 * shares[k], "% of offspring")
      line_layer(joined("x"), joined("y"), key, colours[["model"]], c(1, 5, 2, 3)[k])
    })
    layers <- c(contours, list(point_layer(0, 0, pch = 3, cex = 1, takes = NULL)))
    plane_panel(layers, max(outline$x), paste0("Fitted cluster", label, caveat), "Offset in", fit$X)
  })
}

#' A map of the data or of a simulation
#' @param X A `ppp`.
#' @param name String.
#' @param period `NULL`, or a list from `check_period()`.
#' @noRd
pattern_panel <- function(X, name, period) {
  size <- min(0.6, 18 / sqrt(X$n))
  groups <- types_of(X) %||% if (!is.null(period)) spells_of(X, period)
  layers <- if (is.factor(groups)) {
    count <- nlevels(groups)
    shades <- if (is.null(types_of(X))) spell_shades else line_styles(count)$col
    Map(split(X$x, groups), split(X$y, groups), levels(groups), shades, f = point_layer,
        pch = rep_len(c(16, 2, 3, 0, 17, 4, 1), count), cex = size)
  } else {
    list(point_layer(X$x, X$y, cex = size))
  }
  map_panel(layers, X, paste0(name, ": ", counted(X$n, "point")))
}

#' The curves of fits to one pattern
#' @param fits List of `pp_fit`.
#' @param labels Character vector, one for each fit.
#' @param statistic `NULL` or a string, unchecked.
#' @param title String.
#' @noRd
fits_panel <- function(fits, labels, statistic, title) {
  X <- fits[[1]]$X
  settings <- fit_settings(fits[[1]], statistic)
  r <- settings$r
  fitted <- vapply(fits, drawn_curve, r, settings)
  curves <- cbind(estimate_curve(X, settings), poisson_curve(settings$statistic, r, X), fitted)
  fitted_curves_panel(curves, settings, labels, title, X)
}

#' @param curves Matrix: the data's, the Poisson one, and each fit's.
#' @param settings A `pp_statistic`.
#' @param X A `ppp` that gives the units.
#' @param ... More fields of the panel.
#' @inheritParams fits_panel
#' @noRd
fitted_curves_panel <- function(curves, settings, labels, title, X, ...) {
  r <- settings$r
  curves <- display_values(curves, settings, r)
  layers <- c(
    list(line_layer(r, curves[, 1], "Data", lwd = 1.5)),
    several_lines(r, curves[, -(1:2), drop = FALSE], labels),
    list(line_layer(r, curves[, 2], "Poisson", colours[["reference"]], 3, 1.5))
  )
  # Near zero, a model's pair correlation or an uncorrected estimate can flatten everything else.
  steady <- r >= min(settings$half_width %||% 0, max(r) / 2) / 2
  curve_panel(layers, r, curves[steady, ], title, display_label(settings), X, ...)
}

comparison_panels <- function(x, statistic) {
  if (length(x[["fit"]]) == 0) {
    abort("`x` has lost its fits. Keep the column `fit`, and at least one row.")
  }
  labels <- paste0(seq_len(nrow(x)), ". ", x$model)
  fits <- lapply(x$fit, upgrade)
  if (is_plain(fits[[1]]$X)) {
    return(list(fits_panel(fits, labels, statistic, "Models in order of rank")))
  }
  # With types, times or several patterns, each fit has panels of its own.
  panels <- do.call(c, unname(Map(fits, labels, f = function(fit, label) {
    lapply(curve_panels(fit, statistic, NULL, NULL), function(panel) {
      replace(panel, "title", paste0(label, ": ", panel$title))
    })
  })))
  check_panels(length(panels))
  panels
}
