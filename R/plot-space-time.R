# The panels of events in space and time.

#' The space-time K function of the data and of a fit's simulations
#' @param fit A `pp_fit` with times.
#' @noRd
space_time_panel <- function(fit) {
  period <- fit$estimator$period
  values <- flat_parameters(fit$model)
  roles <- flat_roles(fit$model)
  rmax <- 3 * max(values[roles == "range"], correlation_radii(fit$model))
  rmax <- if (is_gibbs(fit$model)) rmax else min(rmax[rmax > 0], default_rmax(fit$X, "K"))
  plain <- summary_settings(fit$X, "K", rmax = rmax, correction = "translation")
  durations <- utils::head(sort(values[roles == "duration"]), 3)
  durations <- if (length(durations) > 0) pmin(c(durations, 4 * max(durations)), period$length / 2)
  settings <- space_time_settings(period, durations, plain)
  displayed <- function(patterns) {
    mapply(estimate_curves(patterns, settings, period), settings, FUN = function(curves, summary) {
      display_values(rowMeans(matrix(curves, length(summary$r)), na.rm = TRUE), summary, summary$r)
    })
  }
  data <- displayed(list(fit$X))
  fitted <- displayed(draw_patterns(simulation_request(fit, 19), 1:19, draw_seed(1)))
  r <- plain$r
  labels <- describe_durations(vapply(settings, `[[`, 0, "duration"), period)
  shades <- c(colours[["data"]], line_styles(length(labels))$col)
  layers <- lapply(seq_along(labels), function(k) {
    list(
      line_layer(r, data[, k], paste("Data", labels[k]), shades[k], 1, 3 / k),
      line_layer(r, fitted[, k], paste("Fit", labels[k]), shades[k], 2, 3 / k)
    )
  })
  layers <- c(do.call(c, layers), list(zero_layer(r)))
  curve_panel(layers, r, c(data, fitted), describe_model(fit$model), "Space-time L(r) - r", fit$X)
}

describe_durations <- function(durations, period) {
  paste0("within ", rounded(durations, 3), if (!is.numeric(period$like)) " days")
}

spell_shades <- c("#440154", "#31688E", "#35B779", "#DCC92B")

#' The quarter of the period in which each event lies, labelled by its start
#' @param X A `ppp` of events.
#' @param period List from `check_period()`.
#' @noRd
spells_of <- function(X, period) {
  starts <- 0:3 / 4 * period$length
  labels <- paste("From", format(as_marks(starts, period), digits = 4, trim = TRUE))
  factor(pmax(findInterval(event_times(X, period), starts), 1), 1:4, make.unique(labels, " "))
}

ancestry_panel <- function(fit) {
  X <- patterns_of(ancestry_pattern(fit))[[which.max(point_counts(fit$X))]]
  is_linked <- X$marks$probability >= 0.5
  from <- X$marks$parent[is_linked]
  is_first <- X$marks$immigrant >= 0.5
  size <- min(0.8, 18 / sqrt(X$n))
  layers <- list(
    point_layer(
      X$x[is_first], X$y[is_first], "Probably an immigrant", colours[["alert"]], 17, size
    ),
    point_layer(X$x[!is_first], X$y[!is_first], "Probably triggered", colours[["model"]], 1, size),
    segment_layer(
      X$x[from], X$y[from], X$x[is_linked], X$y[is_linked], "Probable parent", colours[["model"]],
      lwd = 1
    )
  )
  map_panel(layers, X, "Which event triggered which")
}

surface_panels <- function(x) {
  labels <- attr(x, "labels") %||% c("Distance", "Time lag")
  # Even steps of the logarithm show a tall peak and its foot together.
  top <- max(x$v, 4, na.rm = TRUE)
  breaks <- c(0, 0.8, 1.25, signif(1.25 * (top / 1.25)^(1:3 / 4), 2), top)
  palette <- c("#FFFFFF", "#E2E2E2", grDevices::hcl.colors(6, "OrRd", rev = TRUE)[3:6])
  layers <- list(image_layer(x, breaks, palette))
  list(new_panel(layers, x$xrange, x$yrange, "Space-time pair correlation", labels[1], labels[2]))
}
