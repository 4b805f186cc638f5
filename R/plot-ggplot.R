# Panels in ggplot2.

#' A ggplot of some panels
#' @inheritParams draw_panels
#' @noRd
ggplot_panels <- function(panels, style) {
  need_package("ggplot2", "`autoplot()`")
  known <- c(layer_styles, panel_styles, "inches")
  for (name in setdiff(names(style), c(known, ""))) {
    abort("`autoplot()` has no argument `", name, "`.", suggest(name, known))
  }
  panels <- with_distinct_keys(styled_panels(with_wide_map(panels), style))
  page <- page_layout(panels, style$inches)
  first <- panels[[1]]
  is_shared <- function(name) length(unique(lapply(panels, `[[`, name))) == 1
  headings <- vapply(panels, function(panel) {
    axes <- c(
      if (!is_shared("ylab")) deparse_label(panel$ylab),
      if (!is_shared("xlab") && !identical(panel$xlab, panel$main)) {
        paste("against", deparse_label(panel$xlab))
      }
    )
    wrapped_text(c(deparse_label(panel$main), axes), page$heading_length)
  }, "")
  places <- factor(seq_along(panels))
  layers <- Map(panels, places, f = function(panel, place) {
    frame <- data.frame(x = panel$xlim, y = panel$ylim, panel = factor(place, places))
    geoms <- lapply(stacked_layers(panel), geom_of, frame, page$scale)
    c(ggplot2::geom_blank(mapped("x", "y"), frame), geoms)
  })
  is_fixed <- first$is_map && is_shared("is_map") && is_shared("xlim")
  ggplot2::ggplot() + do.call(c, layers) + legend_scales(panels, page) + axis_scales(panels) +
    ggplot2::labs(
      title = if (length(panels) == 1) wrapped_text(first$main, page$title_length),
      x = if (is_shared("xlab")) first$xlab, y = if (is_shared("ylab")) first$ylab
    ) +
    (if (length(panels) > 1) {
      ggplot2::facet_wrap(
        "panel", scales = if (is_fixed) "fixed" else "free", ncol = page$columns,
        labeller = ggplot2::as_labeller(stats::setNames(headings, places))
      )
    }) +
    panel_coordinates(first, is_fixed, length(panels) == 1) +
    panel_theme(panels, is_fixed, page$scale)
}

#' Panels with room beside a tall map among curves, as they must all take its shape
#' @inheritParams draw_panels
#' @noRd
with_wide_map <- function(panels) {
  is_map <- vapply(panels, `[[`, NA, "is_map")
  panels[is_map & !all(is_map)] <- lapply(panels[is_map & !all(is_map)], function(map) {
    width <- max(diff(map$xlim), 1.3 * diff(map$ylim))
    replace(map, "xlim", list(mean(map$xlim) + c(-0.5, 0.5) * width))
  })
  panels
}

base_points <- 11

#' The number of `columns`, the `scale` of the text, and how many letters fit in each kind of line
#' @inheritParams draw_panels
#' @param inches `NULL`, or the figure's width and height.
#' @noRd
page_layout <- function(panels, inches) {
  # As `ggsave()` does, without opening a device.
  inches <- inches %||% if (grDevices::dev.cur() > 1) grDevices::dev.size() else c(7, 7)
  grid <- panel_grid(panels, inches)
  cell <- inches / rev(grid)
  scale <- max(min(text_scale(cell, length(panels) > 1), 1), 0.65)
  letters_in <- function(width, size) max(width * 72 / (0.56 * base_points * scale * size), 10)
  list(
    columns = grid[2], scale = scale, title_length = letters_in(0.9 * inches[1], 1),
    heading_length = letters_in(cell[1] - 0.8 * scale, 0.8),
    legend_length = letters_in(0.85 * inches[1], 0.8)
  )
}

wrapped_text <- function(text, length) {
  if (!is.character(text)) {
    return(text)
  }
  paste(strwrap(unlist(strsplit(text, "\n")), length), collapse = "\n")
}

deparse_label <- function(label) if (is.character(label)) label else deparse1(label)

# Each aesthetic takes the column of its own name, or else the legend's key.
mapped <- function(...) {
  names <- c(...)
  columns <- ifelse(names %in% c("x", "y", "group", "label"), names, "key")
  do.call(ggplot2::aes, stats::setNames(lapply(columns, as.name), names))
}

#' Panels whose images' classes are told apart by their titles, as they share one legend
#' @inheritParams draw_panels
#' @noRd
with_distinct_keys <- function(panels) {
  is_image <- function(layer) layer$kind == "pixel"
  classes <- function(panel) lapply(Filter(is_image, panel$layers), `[[`, "key")
  if (length(unique(Filter(length, lapply(panels, classes)))) < 2) {
    return(panels)
  }
  lapply(panels, function(panel) {
    panel$layers <- lapply(panel$layers, function(layer) {
      name <- panel$short_name %||% deparse_label(panel$main)
      layer$key <- if (is_image(layer)) paste0(name, ": ", layer$key) else layer$key
      layer
    })
    panel
  })
}

#' The geom of a layer
#' @param layer List.
#' @param frame Data frame of the panel's limits, `x` and `y`, and its `panel`.
#' @param scale Number that multiplies its sizes.
#' @noRd
geom_of <- function(layer, frame, scale) {
  data <- layer_table(layer, frame)
  # Faint lines have only the colour of their entry in the legend.
  is_faint <- isTRUE(layer$alpha < 0.5)
  geom <- function(draw, keyed, ..., .also = NULL) {
    fixed <- list(...)
    keyed <- if (!is.null(layer$key)) keyed[lengths(fixed[keyed]) <= 1]
    arguments <- list(mapping = mapped("x", "y", .also, keyed), data = data, na.rm = TRUE)
    do.call(draw, c(arguments, fixed[!names(fixed) %in% keyed]))
  }
  switch(layer$kind,
    # Tiles that only touch can leave white seams.
    pixel = geom(
      ggplot2::geom_tile, "fill", fill = NA, width = 1.02 * ggplot2::resolution(layer$x, FALSE),
      height = 1.02 * ggplot2::resolution(layer$y, FALSE)
    ),
    area = geom(ggplot2::geom_polygon, "fill", fill = layer$col, .also = "group"),
    line = geom(
      ggplot2::geom_path, c("colour", if (!is_faint) "linetype"),
      colour = layer$col, linetype = line_type(layer$lty), linewidth = 0.35 * scale * layer$lwd,
      alpha = layer$alpha %||% NA, show.legend = if (is_faint) FALSE else NA, .also = "group"
    ),
    point = geom(
      ggplot2::geom_point, c("colour", "shape"),
      colour = layer$col, shape = layer$pch, size = 2 * scale * layer$cex
    ),
    text = geom(
      ggplot2::geom_text, NULL,
      colour = layer$col, fontface = layer$font, size = 3.5 * scale * layer$cex,
      hjust = layer$adj[1], vjust = layer$adj[2], .also = "label"
    )
  )
}

#' A layer as a data frame, with `NA` for what lies well outside its panel
#' @inheritParams geom_of
#' @noRd
layer_table <- function(layer, frame) {
  if (layer$kind == "pixel") {
    data <- cbind(expand.grid(x = layer$x, y = layer$y), key = layer$key[layer$classes])
    return(cbind(data[!is.na(data$key), ], panel = frame$panel[1]))
  }
  data <- data.frame(x = as.double(layer$x), y = as.double(layer$y))
  for (axis in c("x", "y")) {
    ends <- grDevices::extendrange(frame[[axis]], f = 0.04)
    inside <- pmin(pmax(data[[axis]], ends[1]), ends[2])
    data[[axis]] <- replace(inside, layer$kind != "area" & inside != data[[axis]], NA)
  }
  data$group <- cumsum(is.na(data$x + data$y))
  data$key <- rep(layer$key, nrow(data))
  data$label <- layer$labels
  data$panel <- rep(frame$panel[1], nrow(data))
  if (layer$kind %in% c("line", "area")) data[!is.na(data$x + data$y), ] else data
}

legend_scales <- function(panels, page) {
  entries <- do.call(rbind, lapply(panels, legend_entries))
  entries <- entries[!duplicated(entries$key), ]
  scale <- function(make, shown, values, ...) {
    if (length(values) > 0) {
      make(name = NULL, values = stats::setNames(values, shown$key), limits = shown$key, ...)
    }
  }
  filled <- entries[entries$is_filled, ]
  drawn <- entries[!entries$is_filled, ]
  guide <- function(shown, ...) {
    is_beside <- isTRUE(panels[[1]]$place %in% c("left", "right", "center"))
    across <- max(page$legend_length %/% (max(nchar(shown$key), 0) + 8), 1)
    rows <- max(ceiling(nrow(shown) / across), 1)
    ggplot2::guide_legend(nrow = if (is_beside) max(nrow(shown), 1) else rows, ...)
  }
  list(
    scale(ggplot2::scale_fill_manual, filled, filled$col, guide = guide(filled)),
    scale(
      ggplot2::scale_colour_manual, drawn, drawn$col,
      guide = guide(drawn, override.aes = list(linewidth = 0.35 * page$scale * drawn$lwd))
    ),
    scale(
      ggplot2::scale_linetype_manual, drawn, if (any(drawn$lty != "blank")) drawn$lty,
      guide = guide(drawn)
    ),
    scale(
      ggplot2::scale_shape_manual, drawn, if (!all(is.na(drawn$pch))) drawn$pch,
      guide = guide(drawn)
    )
  )
}

axis_scales <- function(panels) {
  first <- panels[[1]]
  named <- Filter(function(panel) !is.null(panel$xticks), panels)
  # A scale sees only its panel's limits, so those must tell which panel it is.
  ticks_in <- function(limits) {
    Find(function(panel) isTRUE(all.equal(panel$xlim, limits)), named)$xticks
  }
  levels <- NULL
  breaks <- function(limits) {
    levels <<- ticks_in(limits + c(1, -1) * diff(limits) / 22)
    if (is.null(levels)) pretty(limits, 4) else seq_along(levels)
  }
  label <- function(at) if (length(at) == length(levels)) levels else format(at, trim = TRUE)
  list(
    if (length(named) > 0) {
      ggplot2::scale_x_continuous(
        breaks = breaks, labels = label, guide = ggplot2::guide_axis(angle = 35)
      )
    } else {
      ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE))
    },
    if (first$is_log) ggplot2::scale_y_log10(),
    if (!is.null(first$yticks)) {
      ggplot2::scale_y_continuous(breaks = seq_along(first$yticks), labels = first$yticks)
    }
  )
}

panel_coordinates <- function(panel, is_fixed, is_alone) {
  limits <- if (is_alone || is_fixed) panel[c("xlim", "ylim")] else panel[panel$given]
  do.call(if (is_fixed) ggplot2::coord_fixed else ggplot2::coord_cartesian, limits)
}

panel_theme <- function(panels, is_fixed, scale) {
  map <- Find(function(panel) panel$is_map, panels)
  has_legend <- any(vapply(panels, `[[`, NA, "has_legend"))
  place <- sub("^center$", "right", sub("(left|right)$", "", panels[[1]]$place %||% "bottom"))
  ggplot2::theme_bw(base_points * scale) + ggplot2::theme(
    panel.grid = ggplot2::element_blank(), strip.background = ggplot2::element_blank(),
    legend.position = if (!has_legend) "none" else if (nzchar(place)) place else panels[[1]]$place,
    legend.key.width = ggplot2::unit(1.6 * scale, "lines"),
    legend.key.height = ggplot2::unit(0.8 * scale, "lines"),
    legend.box = "vertical", legend.margin = ggplot2::margin(),
    legend.spacing = ggplot2::unit(2, "pt"), legend.box.spacing = ggplot2::unit(4, "pt"),
    # A map may be narrower than its title, which must then overhang both sides.
    plot.title = ggplot2::element_text(size = ggplot2::rel(1), hjust = 0.5), strip.clip = "off",
    plot.title.position = "plot", panel.spacing = ggplot2::unit(14 * scale, "pt"),
    plot.margin = scale * ggplot2::margin(6, 18, 6, 6),
    # Free scales cannot be equal, so a map among curves keeps its shape in this way.
    aspect.ratio = if (!is_fixed && !is.null(map)) diff(map$ylim) / diff(map$xlim)
  )
}

# nolint start: object_name_linter. ggplot2 names the generic.

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_fit <- function(object, type = "curve", ..., statistic = NULL, i = NULL, j = NULL,
                            level = NULL) {
  ggplot_panels(fit_panels(object, type, statistic, i, j, level), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_comparison <- function(object, ..., statistic = NULL) {
  ggplot_panels(comparison_panels(object, statistic), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_agof <- function(object, ..., which = 1:2) {
  ggplot_panels(agof_panels(object, which), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_envelope <- function(object, ...) {
  ggplot_panels(envelope_panels(object), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_diagnosis <- function(object, ...) {
  ggplot_panels(diagnosis_panels(object), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_association <- function(object, type = NULL, ..., i = NULL, j = NULL) {
  ggplot_panels(association_panels(object, type, i, j), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_groups <- function(object, type = NULL, ..., i = NULL, j = NULL, groups = NULL) {
  ggplot_panels(group_panels(object, type, i, j, groups), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_test_influence <- function(object, ..., i = NULL, j = NULL) {
  ggplot_panels(test_influence_panels(object, i, j), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_influence <- function(object, type = "hair", measure = "sauc_mean", ...,
                                  covariate = NULL) {
  ggplot_panels(influence_panels(object, type, measure, covariate), list(...))
}

#' @rdname plots
#' @exportS3Method ggplot2::autoplot
autoplot.pp_pcf_surface <- function(object, ...) {
  ggplot_panels(surface_panels(object), list(...))
}

# nolint end
