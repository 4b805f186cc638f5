#' Styling plots, and drawing them with ggplot2
#'
#' Every `plot()` method of coppice takes the arguments below, and leaves `par()` as it found it.
#' A plot of several panels takes a page of its own, whatever `mfrow` is.
#' `ggplot2::autoplot()` takes the same arguments as `plot()`, and gives that figure as a ggplot.
#'
#' @details
#' * `col`, `lty` and `lwd` style the main lines, in the order of the legend, and are recycled.
#'   `col`, `pch` and `cex` do the same for points. On an image, `col` gives the shades from low to
#'   high, and `lty` and `lwd` style the window's outline.
#' * A value with a name styles the entry of the legend that has that label. That is how to change a
#'   band or the simulations, as in `col = c(Band = "wheat")`.
#' * `main`, `xlab` and `ylab` are the titles. Give one for all the panels, or one for each.
#' * `xlim` and `ylim` are the limits of every panel.
#' * `legend` is `FALSE` for none, a place such as `"bottomright"`, or new labels with the old ones
#'   as their names.
#'
#' `plot()` passes other graphical parameters, such as `cex.axis` or `log`, to [plot.default()]. A
#' plot of one panel keeps your layout and margins, so you can add to it with `lines()` or `text()`.
#' Text shrinks in a small figure. The default styles can be told apart in grey.
#'
#' A ggplot's text and its rows of panels suit the open graphics device, or a 7 inch square if none
#' is open. To save it at another size, give that width and height to `autoplot()` too, as in
#' `inches = c(3.5, 4)`.
#'
#' The panels of a ggplot share one title for each axis. If theirs differ, each panel's heading
#' holds its own.
#'
#' @param object A fit, a test, a comparison, a result of [pp_influence()], or a `"pcfst"` surface.
#' @param type,statistic,i,j,level,which,measure,covariate,groups As for that object's `plot()`.
#' @param ... The arguments that are described here.
#' @return `autoplot()` returns a ggplot.
#' @examples
#' test <- envelope_test(pp_fit(spatstat.data::redwood, "poisson"), "L", nsim = 99)
#' plot(test, col = "black", lwd = c(2, 1), main = "", legend = c(Data = "Redwoods"))
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   ggplot2::autoplot(test, col = c(Band = "wheat")) + ggplot2::theme_classic()
#' }
#' @name plots
NULL

layer_styles <- c("col", "lty", "lwd", "pch", "cex")
panel_styles <- c("main", "xlab", "ylab", "xlim", "ylim", "legend")
legend_places <- c(
  "top", "bottom", "left", "right", "topleft", "topright", "bottomleft", "bottomright", "center"
)

#' Panels in the user's style
#' @param panels List of results of `new_panel()`.
#' @param style Named list of the user's arguments, unchecked.
#' @noRd
styled_panels <- function(panels, style) {
  style <- check_style(style, unlist(lapply(panels, function(panel) legend_entries(panel)$key)))
  Map(panels, seq_along(panels), f = function(panel, index) {
    for (name in intersect(layer_styles, names(style))) {
      panel$layers <- styled_layers(panel$layers, name, style[[name]])
    }
    for (name in intersect(c("main", "xlab", "ylab"), names(style))) {
      label <- style[[name]]
      panel[[name]] <- if (is.call(label) || is.name(label)) label else rep_len(label, index)[index]
    }
    limits <- intersect(c("xlim", "ylim"), names(style))
    panel[c(limits, "given")] <- c(style[limits], list(limits))
    with_legend(panel, style$legend)
  })
}

is_limits <- function(x) is.numeric(x) && length(x) == 2 && all(is.finite(x))

is_size <- function(x) is.numeric(x) && all(is.finite(x) & x >= 0)

style_checks <- list(
  col = function(x) tryCatch(is.matrix(grDevices::col2rgb(x)), error = function(error) FALSE),
  lty = function(x) is_size(x) || all(x %in% line_types | grepl("^([1-9A-F]{2}){1,4}$", x)),
  lwd = is_size, cex = is_size, xlim = is_limits, ylim = is_limits,
  inches = function(x) is_limits(x) && all(x > 0),
  legend = function(x) {
    any(isTRUE(x), isFALSE(x), is.character(x) && any(!is.null(names(x)), x[1] %in% legend_places))
  }
)

check_style <- function(style, keys) {
  if (sum(nzchar(names(style))) < length(style)) {
    abort("Name each graphical parameter, as in `col = \"red\"`.")
  }
  # `plot.ppp()` has names of its own for two.
  names(style) <- sub("^cols$", "col", sub("^chars$", "pch", names(style)))
  style <- style[lengths(style) > 0]
  for (name in intersect(names(style_checks), names(style))) {
    if (!style_checks[[name]](style[[name]])) {
      abort("`", name, "` cannot be ", describe(style[[name]]), ". See `?plots`.")
    }
  }
  for (label in setdiff(names(style$legend), keys)) {
    abort("The legend has no entry ", describe(label), ".", suggest(label, unique(keys), "\""))
  }
  style
}

#' Layers with one of the user's styles
#' @param layers List.
#' @param name String: one of `layer_styles`.
#' @param values Vector. Those whose names are labels of the legend go to those entries.
#' @noRd
styled_layers <- function(layers, name, values) {
  if (name == "col" && is.numeric(values)) {
    values[] <- c("white", grDevices::palette())[ifelse(values == 0, 1, (values - 1) %% 8 + 2)]
  }
  labels <- names(values) %||% character(length(values))
  keys <- unlist(lapply(layers, `[[`, "key"))
  # The names of a palette are not labels, and a label may belong to another panel.
  in_turn <- values[!nzchar(labels) | !any(labels %in% keys) & length(values) > 2]
  takers <- which(vapply(layers, function(layer) name %in% layer$takes, NA) & length(in_turn) > 0)
  turns <- vapply(layers[takers], function(layer) c(layer$key, "")[1], "")
  layers[takers] <- Map(layers[takers], match(turns, unique(turns)), f = function(layer, turn) {
    layer[[name]] <- if (layer$kind == "pixel") {
      shades <- if (length(in_turn) == 1) c("white", in_turn) else in_turn
      grDevices::colorRampPalette(shades)(length(layer$key))
    } else {
      unname(rep_len(in_turn, turn)[turn])
    }
    layer
  })
  lapply(layers, function(layer) {
    is_named <- layer$key %in% labels
    if (any(is_named) && !is.null(layer[[name]])) {
      layer[[name]][is_named] <- values[match(layer$key[is_named], labels)]
    }
    layer
  })
}

with_legend <- function(panel, legend) {
  panel$has_legend <- panel$has_legend && !isFALSE(legend)
  if (is.character(legend) && is.null(names(legend))) {
    panel$place <- legend[1]
  } else if (is.character(legend)) {
    panel$layers <- lapply(panel$layers, function(layer) {
      is_renamed <- layer$key %in% names(legend)
      if (any(is_renamed)) layer$key[is_renamed] <- legend[layer$key[is_renamed]]
      layer
    })
  }
  panel
}
