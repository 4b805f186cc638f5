#' Plot a fitted model
#'
#' @details
#' * `"curve"` draws the pattern's summary function, the fitted model's, and that of a Poisson
#'   process. K is shown as `L(r) - r`, which is above zero where the pattern is clustered.
#' * `"cluster"` draws the contours that hold a quarter, half, three quarters and 90% of a parent's
#'   offspring. A superposition has a panel for each kind of cluster.
#' * `"simulation"` draws the data beside a new simulation of the fit.
#' * `"intensity"` maps the fitted intensity, with the points.
#' * `"effects"` draws the trend along each covariate, with the others at their medians or commonest
#'   levels. The band [allows for the clustering][anova.pp_fit]. A level with no points is left out.
#' * `"residuals"` maps the smoothed raw residuals, over their standard deviation in 99 simulations
#'   of the fit. It also sums them along each numeric covariate and coordinate, with the band that
#'   holds 95% of those simulations at each value. Each pattern's trend is fitted again. Even under
#'   a true model, a curve often leaves such a band somewhere.
#' * `"trace"`, `"parents"` and `"membership"` are for a [likelihood fit][bayes].
#'
#' A fit with [types] has a curve for each pair of types, and a map and effects for each type.
#'
#' A [space-time] fit's curves are the space-time K function of the data and of 19 simulations, as
#' `sqrt(K / (2 * pi * duration)) - r`.
#'
#' @param x A fit from [pp_fit()].
#' @param type String: see below.
#' @param ... Graphical parameters such as `main` or `xlim`.
#' @param statistic String: `"K"` or `"pcf"`, for the curve. The default is the one that was fitted.
#' @param i,j Strings: the types to show. The default is all.
#' @return `x`, invisibly.
#' @inherit pp_fit references
#' @examples
#' fit <- pp_fit(redwood_clustered(), "elliptical_normal")
#' plot(fit, statistic = "pcf")
#' plot(fit, "cluster")
#' plot(fit, "simulation")
#' @export
plot.pp_fit <- function(x, type = "curve", ..., statistic = NULL, i = NULL, j = NULL) {
  check_format(x)
  types <- c("curve", "cluster", "simulation", "intensity", "effects", "residuals")
  type <- check_choice(type, "type", c(types, "trace", "parents", "membership"))
  if (is_multitype(x$model) && type == "curve") {
    plot_cross_curves(x, statistic, i, j, ...)
    return(invisible(x))
  }
  views <- if (type %in% c("intensity", "effects")) chosen_views(x, type, i, j)
  if (is.null(views)) {
    check_unused(list(i = i, j = j), "on this plot")
  }
  kernels <- if (type == "cluster") cluster_kernels(x$model)
  restore <- start_panels(if (type == "simulation") 2 else max(length(kernels), 1))
  on.exit(graphics::par(restore))
  switch(type,
    curve = if (has_time(x$model)) {
      check_unused(list(statistic = statistic), "on a space-time fit")
      plot_space_time_curves(x, ...)
    } else {
      plot_fit_curves(list(x), "Fitted", statistic, describe_model(x$model), ...)
    },
    cluster = for (k in seq_along(kernels)) plot_cluster(x, kernels[[k]], names(kernels)[k], ...),
    simulation = plot_beside_simulation(x, ...),
    intensity = plot_intensities(views, ...),
    effects = plot_effects(views, ...),
    residuals = plot_residuals(x, ...),
    trace = plot_traces(x, ...),
    parents = plot_parents(x, ...),
    membership = plot_membership(x, ...)
  )
  invisible(x)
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

plot_cluster <- function(fit, kernel, label, ...) {
  shares <- c(0.25, 0.5, 0.75, 0.9)
  outline <- kernel_outline(kernel, shares)
  title <- paste0(
    "Fitted cluster", label,
    if (any(grepl("^(angle|alpha)", names(fit$unidentified)))) " (direction arbitrary)"
  )
  plane_panel(max(outline$x), title, "Offset in", fit$X, ...)
  style <- list(col = colours[["model"]], lty = c(1, 5, 2, 3), lwd = c(3, 2.5, 2, 2))
  contours <- list(outline$x, outline$x, outline$z, levels = outline$levels, drawlabels = FALSE)
  do.call(graphics::contour, c(contours, style, add = TRUE))
  graphics::points(0, 0, pch = 3)
  do.call(top_legend, c(list(paste0(100 * shares, "% of offspring")), style))
}

plot_beside_simulation <- function(fit, ...) {
  graphics::par(mar = c(2.5, 1, 3, 1))
  patterns <- list(Data = fit$X, Simulation = simulate(fit)[[1]])
  for (name in names(patterns)) {
    X <- patterns[[name]]
    defaults <- list(x = X, main = paste0(name, ": ", counted(X$n, "point")), pch = 16, cex = 0.6)
    if (is.factor(X$marks)) {
      defaults <- c(defaults[names(defaults) != "pch"], type_symbols(nlevels(X$marks)))
    }
    arguments <- c(list(...), defaults[!names(defaults) %in% names(list(...))])
    if (has_time(fit$model)) {
      plot_events(X, fit$estimator$period, arguments)
    } else {
      do.call(plot, arguments[order(names(arguments) != "x")], quote = TRUE)
    }
    sides <- rounded(frame_sides(X$window), 3)
    graphics::mtext(
      with_unit(paste("Frame", sides[1], "by", sides[2]), X), side = 1,
      line = has_time(fit$model) * 1.2, cex = 0.9
    )
  }
}

#' Draw the curves of fits to one pattern
#' @param fits List of `pp_fit`.
#' @param labels Character vector, one for each fit.
#' @param statistic `NULL` or a string, unchecked.
#' @param title String.
#' @param ... Graphical parameters.
#' @noRd
plot_fit_curves <- function(fits, labels, statistic, title, ...) {
  X <- fits[[1]]$X
  settings <- fit_settings(fits[[1]], statistic)
  statistic <- settings$statistic
  r <- settings$r
  fitted <- vapply(fits, function(fit) moment_function(fit, statistic)(r), r)
  curves <- cbind(estimate_curve(X, settings), poisson_curve(statistic, r, X), fitted)
  draw_fit_curves(curves, settings, labels, title, X, ...)
}

#' Draw one panel of such curves
#' @param curves Matrix: the data's, the Poisson one, and each fit's.
#' @param settings A `pp_statistic`.
#' @param labels Character vector, one for each fit, or `NULL` for no legend.
#' @param X A `ppp` that gives the units.
#' @inheritParams plot_fit_curves
#' @noRd
draw_fit_curves <- function(curves, settings, labels, title, X, ...) {
  r <- settings$r
  curves <- display_values(curves, settings, r)
  # The estimated pair correlation has a pole at zero, which would flatten everything else.
  steady <- r >= min(settings$half_width %||% 0, max(r) / 2) / 2
  curve_panel(r, curves[steady, ], title, X, ..., label = display_label(settings))
  plain <- list(col = colours[c("data", "reference")], lty = c(1, 3), lwd = c(1.5, 1.5))
  style <- Map(c, plain, line_styles(ncol(curves) - 2))
  do.call(graphics::matlines, c(list(r, curves), style))
  if (!is.null(labels)) {
    do.call(top_legend, c(list(c("Data", "Poisson", labels)), style))
  }
}
