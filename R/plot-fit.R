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
#' A fit with [types] has a curve for each pair of types, and a map and effects for each type.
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
  check_format(x)
  types <- c("curve", "cluster", "simulation", "intensity", "effects", "residuals")
  posterior_types <- c("trace", "parents", "membership", "field", "exceedance")
  type <- check_choice(type, "type", c(types, posterior_types))
  check_unused(list(level = if (type != "exceedance") level), "on this plot")
  if (is_multitype(x$model) && type == "curve") {
    return(cross_curve_panels(x, statistic, i, j))
  }
  views <- if (type %in% c("intensity", "effects")) chosen_views(x, type, i, j)
  if (is.null(views)) {
    check_unused(list(i = i, j = j), "on this plot")
  }
  unname(switch(type,
    curve = if (has_time(x$model)) {
      check_unused(list(statistic = statistic), "on a space-time fit")
      list(space_time_panel(x))
    } else {
      list(fits_panel(list(x), "Fitted", statistic, describe_model(x$model)))
    },
    cluster = cluster_panels(x),
    simulation = Map(pattern_panel, list(x$X, simulate(x)[[1]]), c("Data", "Simulation"), list(x)),
    intensity = intensity_panels(views),
    effects = effect_panels(views),
    residuals = residual_panels(x),
    field = field_panels(x),
    exceedance = list(exceedance_panel(x, level)),
    trace = trace_panels(x),
    parents = list(parents_panel(x)),
    membership = list(if (is_self_exciting(x$model)) ancestry_panel(x) else membership_panel(x))
  ))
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

#' The kernels of a model's clusters, one for each of its components that has any
#' @param model A `pp_model`.
#' @noRd
cluster_kernels <- function(model) {
  parts <- if (is_by_part(model)) model$parts else components(model)
  kernels <- lapply(parts, function(part) part$parts[["offspring"]])
  if (all(lengths(kernels) == 0)) {
    abort("A ", describe_model(model), " has no clusters to draw.")
  }
  owners <- model[["types"]] %||% paste("model", seq_along(kernels))
  names(kernels) <- if (length(kernels) > 1) paste(" of", owners) else ""
  kernels[lengths(kernels) > 0]
}

cluster_panels <- function(fit) {
  kernels <- cluster_kernels(fit$model)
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
#' @param fit A `pp_fit`.
#' @noRd
pattern_panel <- function(X, name, fit) {
  size <- min(0.6, 18 / sqrt(X$n))
  groups <- if (has_time(fit$model)) spells_of(X, fit$estimator$period) else X$marks
  layers <- if (is.factor(groups)) {
    count <- nlevels(groups)
    shades <- if (has_time(fit$model)) spell_shades else line_styles(count)$col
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
  list(fits_panel(x$fit, labels, statistic, "Models in order of rank"))
}
