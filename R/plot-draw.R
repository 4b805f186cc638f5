# Panels in base graphics.

# The lines that a panel's axes and titles need below, left of, above and right of it.
least_margins <- c(3.4, 3.6, 2, 0.5)

#' Draw panels
#' @param panels List of results of `new_panel()`.
#' @param style Named list of the user's arguments, unchecked.
#' @noRd
draw_panels <- function(panels, style) {
  panels <- styled_panels(panels, style)
  others <- style[!names(style) %in% c(layer_styles, panel_styles, "cols", "chars")]
  is_grid <- length(panels) > 1
  is_cramped <- any(graphics::par("mar") < least_margins) && !isFALSE(others$ann)
  has_margins <- is_grid || is_cramped || !is.null(panels[[1]]$yticks)
  # Setting the layout resets the sizes, so it is restored before them.
  before <- graphics::par()[c(if (is_grid) c("mfrow", "mex"), "cex", if (has_margins) "mar")]
  on.exit(graphics::par(before))
  if (is_grid) {
    graphics::par(mfrow = panel_grid(panels, graphics::par("din")), mar = c(3.6, 4.6, 2.9, 0.9))
  } else if (is_cramped) {
    graphics::par(mar = pmax(graphics::par("mar"), least_margins))
  }
  graphics::par(cex = max(min(before$cex, text_scale(graphics::par("fin"), is_grid)), 0.3))
  for (panel in panels) {
    draw_panel(panel, others)
  }
}

#' The largest size of text that suits a panel
#' @param inches Two numbers: its width and height.
#' @param is_grid `TRUE` if it is one of several, whose margins are narrower.
#' @noRd
text_scale <- function(inches, is_grid) min(inches) / if (is_grid) 3.2 else 4.7

#' The rows and columns that make the panels largest
#' @inheritParams draw_panels
#' @param device Two numbers: the figure's width and height.
#' @noRd
panel_grid <- function(panels, device) {
  first <- panels[[1]]
  is_mapped <- all(vapply(panels, `[[`, NA, "is_map"))
  shape <- if (is_mapped) min(max(abs(diff(first$xlim) / diff(first$ylim)), 0.4), 2) else 1.3
  columns <- seq_along(panels)
  rows <- ceiling(length(panels) / columns)
  # Of equal grids, a wide one is the usual.
  best <- which.max(pmin(device[1] / columns / shape, device[2] / rows) * (1 + 0.06 * (rows == 1)))
  c(rows[best], ceiling(length(panels) / rows[best]))
}

#' @param panel List from `styled_panels()`.
#' @param others Named list of further arguments of `plot.default()`.
#' @noRd
draw_panel <- function(panel, others) {
  if (!is.null(panel$yticks)) {
    room <- min(max(text_width(panel$yticks)) + 0.25, 0.3 * min(graphics::par("fin")))
    below <- if (is.null(panel$xticks)) least_margins[1] * line_height() else room
    graphics::par(mai = c(below, room, 3 * line_height(), 0.1))
  }
  graphics::plot.new()
  key <- if (panel$has_legend) fitted_legend(legend_entries(panel), is.null(panel$place))
  is_above <- !is.null(key) && is.null(panel$place) && !"ylim" %in% panel$given
  height <- if (is_above) key$height else 0
  frame <- list(
    x = NA, y = NA, type = "n", xlim = panel$xlim, asp = if (panel$is_map) 1 else NA,
    ylim = with_headroom(panel, height), log = if (panel$is_log) "y" else ""
  )
  graphics::par(new = TRUE)
  frame <- c(utils::modifyList(frame, others[!names(others) %in% c("axes", "ann")]), axes = FALSE)
  do.call(graphics::plot.default, c(frame, ann = FALSE), quote = TRUE)
  gaps <- panel_gaps(panel, height)
  lapply(stacked_layers(panel), draw_layer)
  annotate_panel(panel, gaps, others, height)
  if (!is.null(key)) {
    arguments <- key$arguments
    key$arguments$text.width <- max(
      graphics::strwidth(paste0(arguments$legend, "m"), cex = arguments$cex)
    )
  }
  if (is_above && panel$is_map) {
    middle <- graphics::grconvertX(0.5, "npc")
    foot <- max(panel$ylim) + graphics::yinch(0.2 * line_height())
    do.call(graphics::legend, c(list(middle, foot, xjust = 0.5, yjust = 0), key$arguments))
  } else if (!is.null(key)) {
    do.call(graphics::legend, c(list(panel$place %||% "top"), key$arguments))
  }
}

line_height <- function() graphics::par("cin")[2] * graphics::par("cex")

text_width <- function(text, ...) graphics::strwidth(text, "inches", ...)

#' The arguments of a legend that fits the present panel, and its height in inches
#' @param entries Result of `legend_entries()`.
#' @param is_wide `TRUE` to spread it over columns.
#' @noRd
fitted_legend <- function(entries, is_wide) {
  if (is.null(entries)) {
    return(NULL)
  }
  room <- graphics::par("pin")
  has_lines <- any(entries$lty != "blank")
  width <- max(text_width(entries$key)) + line_height() * if (has_lines) 3.9 else 2
  columns <- if (is_wide) seq_len(nrow(entries)) else 1
  rows <- ceiling(nrow(entries) / columns)
  sizes <- pmin(0.9, room[1] / (columns * width), 0.3 * room[2] / ((rows + 1) * line_height()))
  best <- which.max(sizes * (1 - 0.04 * rows))
  arguments <- list(
    legend = entries$key, ncol = columns[best], cex = sizes[best], bty = "n", xpd = TRUE,
    col = ifelse(entries$is_filled, "grey50", entries$col), pt.bg = entries$col,
    pch = replace(entries$pch, entries$is_filled, 22), pt.lwd = 0.7,
    pt.cex = sizes[best] * ifelse(entries$is_filled, 2, 1.1),
    x.intersp = 0.7
  )
  arguments <- c(arguments, if (has_lines) as.list(entries[c("lty", "lwd")]))
  list(height = sizes[best] * (rows[best] + 1) * line_height(), arguments = arguments)
}

#' A panel's vertical limits, with room for a legend above them
#' @inheritParams draw_panel
#' @param height Number: the legend's, in inches.
#' @noRd
with_headroom <- function(panel, height) {
  room <- graphics::par("pin")
  limits <- if (panel$is_log) log(panel$ylim) else panel$ylim
  per_inch <- max(diff(limits) / (room[2] - height), panel$is_map * diff(panel$xlim) / room[1])
  limits <- limits + c(0, 1.1 * height * per_inch)
  if (panel$is_log) exp(limits) else limits
}

#' The lines of empty space below, left of and above a map, which its axes move in by
#' @inheritParams with_headroom
#' @noRd
panel_gaps <- function(panel, height) {
  if (!panel$is_map || length(panel$given) > 0) {
    return(c(0, 0, 0))
  }
  corners <- graphics::par("usr")
  gaps <- c(panel$ylim[1] - corners[3], panel$xlim[1] - corners[1], corners[4] - panel$ylim[2])
  inches <- gaps / graphics::xinch() - c(0.04, 0.04, height)
  pmax(inches, 0) / line_height()
}

draw_layer <- function(layer) {
  if (!is.null(layer$alpha)) {
    layer$col <- grDevices::adjustcolor(layer$col, layer$alpha)
  }
  switch(layer$kind,
    pixel = graphics::image(
      layer$x, layer$y, layer$classes, breaks = seq(0, length(layer$col)) + 0.5, col = layer$col,
      add = TRUE, useRaster = identical(grDevices::dev.capabilities()$rasterImage, "yes") &&
        min(dim(layer$classes)) > 1
    ),
    area = graphics::polygon(layer$x, layer$y, col = layer$col, border = NA),
    line = graphics::lines(layer$x, layer$y, col = layer$col, lty = layer$lty, lwd = layer$lwd),
    point = graphics::points(layer$x, layer$y, col = layer$col, pch = layer$pch, cex = layer$cex),
    text = graphics::text(
      layer$x, layer$y, layer$labels, adj = layer$adj, col = layer$col, font = layer$font,
      cex = min(layer$cex, layer$width / max(graphics::strwidth(layer$labels, font = 2)))
    )
  )
}

#' Draw a panel's axes and titles
#' @inheritParams draw_panel
#' @param gaps Result of `panel_gaps()`.
#' @inheritParams with_headroom
#' @noRd
annotate_panel <- function(panel, gaps, others, height) {
  depths <- c(1, 0)
  if (!isFALSE(others$axes)) {
    axis_style <- others[grepl("[.]axis$|^(las|tck|tcl|xaxt|yaxt|family|mgp)$", names(others))]
    depths <- c(draw_axis(panel, 1, gaps[1], axis_style), draw_axis(panel, 2, gaps[2], axis_style))
    if (!panel$is_map || length(panel$given) > 0) {
      graphics::box(bty = others$bty %||% graphics::par("bty"))
    }
  }
  if (isFALSE(others$ann)) {
    return(invisible())
  }
  title <- function(name, text, line, room, size, ...) {
    size_name <- if (name == "main") "cex.main" else "cex.lab"
    usual <- min(size, room / max(text_width(text, font = 1 + (name == "main")), 1e-9))
    defaults <- stats::setNames(list(text, line, usual), c(name, "line", size_name))
    given <- others[grepl("[.](main|lab)$|^family$", names(others))]
    do.call(graphics::title, c(utils::modifyList(defaults, given), ...), quote = TRUE)
  }
  room <- graphics::par("pin") + 1.6 * graphics::par("mai")[4:3]
  main <- if (is.character(panel$main)) wrapped(panel$main, room[1] / 1.1) else panel$main
  title("main", main, 0.6 - gaps[3], room[1], min(graphics::par("cex.main"), 1.1))
  title("xlab", panel$xlab, depths[1] + 1.2 - gaps[1], room[1], graphics::par("cex.lab"))
  # A map's legend is wider than the map, so the title must end below it.
  below <- graphics::par("pin")[2] - 1.1 * height
  is_long <- panel$is_map && height > 0 && text_width(panel$ylab) > below - 1.1 * height
  title(
    "ylab", panel$ylab, depths[2] + 1.3 - gaps[2], if (is_long) below else room[2],
    graphics::par("cex.lab"), adj = if (is_long) 0
  )
  if (!is.null(others$sub)) graphics::title(sub = others$sub)
}

#' A title in two lines, if one does not fit
#' @param title String.
#' @param room Number: the width in inches.
#' @noRd
wrapped <- function(title, room) {
  spaces <- gregexpr(" ", title, fixed = TRUE)[[1]]
  if (is.na(title) || spaces[1] < 0 || text_width(title, font = 2) <= room || grepl("\n", title)) {
    return(title)
  }
  middle <- spaces[which.min(abs(spaces - nchar(title) / 2))]
  `substr<-`(title, middle, middle, "\n")
}
