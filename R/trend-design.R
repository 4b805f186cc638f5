# A trend's covariates are evaluated once, on pixels and at the data points. The fit and all its
# refits share them.

#' The pattern of a formula, and its trend
#' @param X A `ppp` or a formula, unchecked.
#' @param data As in [pp_fit()], unchecked.
#' @param window,period,resolution As in [pp_fit()], unchecked.
#' @param model `NULL`, or the `pp_model` that is to be fitted.
#' @param method `NULL`, or the method that is to fit it, unchecked.
#' @return A list of `X`; if there is a trend, its one-sided `formula`, `data`, `basis` and
#'   `trend`; the `spare_data` that it does not use; and for events, their `season`. Given a
#'   `model` and `several` patterns, it has those, unchecked, with `formula`, `data`, `window`
#'   and any column that is their `source`.
#' @noRd
read_formula <- function(X, data, window = NULL, period = NULL, model = NULL, method = NULL,
                         resolution = NULL) {
  has_time <- !is.null(model) && has_time(model)
  if (!has_time) {
    check_unused(list(period = period), "on a model without time")
  }
  is_formula <- !missing(X) && inherits(X, "formula")
  table <- data
  data <- if (is_formula) data_columns(data) else data
  parts <- formula_parts(X, data)
  parts$formula <- with_smooths(parts$formula, wants_field(model, method))
  if (!is.null(model) && is_several(parts$pattern)) {
    return(several_input(parts, if (is_formula) X, data, window))
  }
  if (inherits(table, c("data.frame", "hyperframe"))) {
    check_data(table)
  }
  input <- read_single_formula(parts, data, window, period, has_time, model, resolution)
  if (wants_field(model, method)) {
    check_field_levels(input)
  }
  input
}

#' The same for several patterns
#' @param parts List from `formula_parts()`.
#' @param formula `NULL`, or the formula that they are parts of.
#' @inheritParams read_formula
#' @noRd
several_input <- function(parts, formula, data, window) {
  list(
    several = parts$pattern, data = data, window = window,
    formula = if (!is.null(formula)) parts$formula %||% `environment<-`(~1, baseenv()),
    source = if (is.name(formula[[2]])) intersect(as.character(formula[[2]]), names(data))
  )
}

#' The same for one pattern
#' @param parts List from `formula_parts()`.
#' @param has_time `TRUE` for a space-time model.
#' @inheritParams read_formula
#' @noRd
read_single_formula <- function(parts, data, window, period, has_time, model, resolution) {
  if (needs_types(parts$formula, data, model)) {
    return(read_typed_formula(parts, data, window, model))
  }
  check_mark_names(parts, data)
  input <- list(X = check_pattern(parts$pattern, 2, "Fitting", window, has_time))
  if (has_time) {
    input <- check_events(input$X, period, resolution)
  }
  formulas <- split_trend(parts$formula %||% ~1, input$period, names(data))
  if (has_time) {
    season <- new_season(formulas$time, input$period, attr(input$X, "time_steps"))
    input$season <- list(season = season, period = input$period)
  }
  input$spare_data <- spare_covariates(data, formulas$space)
  if (is.null(parts$formula)) {
    return(input)
  }
  covariates <- find_covariates(formulas$space, data, input$X)
  built <- build_trend(input$X, formulas$space, covariates)
  attr(built$X, "time_steps") <- attr(input$X, "time_steps")
  if (has_time && colnames(built$trend$covariates)[1] != "(Intercept)") {
    abort("A space-time trend must keep its intercept.")
  }
  c(input[names(input) != "X"], built, list(formula = parts$formula, data = covariates))
}

#' A trend, with the pattern that it covers
#' @param X A `ppp`.
#' @param formula One-sided formula in space.
#' @param covariates Named list from `find_covariates()`.
#' @param across Number of pixels along each side, for what varies smoothly.
#' @return A list of `X`, `basis` and `trend`.
#' @noRd
build_trend <- function(X, formula, covariates, across = 256) {
  raster <- covariate_raster(X$window, covariates, formula, across)
  regions <- overlay_regions(covariates, X$window)
  further <- Map(c, coordinates(X)[c("x", "y")], regions$interior %||% list(NULL, NULL))
  found <- pixel_basis(formula, covariates, raster, X$window, further)
  columns <- found$rows
  window <- X$window
  X <- drop_uncovered(X, raster, is.finite(rowSums(columns)), covariates, found$incomplete)
  if (!identical(X$window, window)) {
    regions <- overlay_regions(covariates, X$window)
  }
  trend <- new_trend(raster, columns, X$window)
  has_regions <- any(lengths(lapply(covariates, attr, "regions")) > 0)
  samples <- is_rough(formula, covariates, raster) || has_regions && is.null(regions)
  if (found$basis$is_pointwise) {
    evaluate <- function(...) in_formula(trend_rows(found$basis, covariates, ...))
    trend <- refine_trend(trend, raster, X, regions, evaluate, samples)
  } else if (has_regions || samples) {
    warn(
      "A term of the formula, such as `z - mean(z)`, depends on all its values at once. So the ",
      "covariates are taken as constant on pixels. Give it fixed numbers, or use `scale()`.",
      cause = "coarse_trend"
    )
  }
  list(X = X, basis = found$basis, trend = structure(trend, smooths = found$basis$smooths))
}

#' A mask whose pixels cover a window's frame
#'
#' It lines up with the finest image.
#' @param window An `owin`.
#' @param covariates Named list.
#' @param formula One-sided formula.
#' @param across Number: anything that varies smoothly gets at least its square of pixels.
#' @noRd
covariate_raster <- function(window, covariates, formula, across = 256) {
  images <- Filter(spatstat.geom::is.im, covariates)
  sides <- frame_sides(window)
  # A window that fills little of its frame still gets some thousands of pixels, if that is
  # affordable.
  across <- min(max(across, 64 * sqrt(prod(sides) / spatstat.geom::area(window))), 1024)
  step <- sides / ceiling(sides / sqrt(prod(sides)) * across)
  origin <- c(window$xrange[1], window$yrange[1])
  if (length(images) > 0) {
    finest <- images[[which.min(vapply(images, function(Z) Z$xstep * Z$ystep, 0))]]
    image_step <- c(finest$xstep, finest$ystep)
    is_smooth <- any(c("x", "y") %in% all.vars(formula)) || any(vapply(covariates, is.function, NA))
    step <- image_step / pmax(ceiling(image_step / (if (is_smooth) step else 2 * step) - 0.05), 1)
    origin <- c(finest$xrange[1], finest$yrange[1])
  }
  ends <- (cbind(window$xrange, window$yrange) - rep(origin, each = 2)) / rep(step, each = 2)
  ends <- rbind(floor(ends[1, ] + 1e-6), ceiling(ends[2, ] - 1e-6))
  counts <- ends[2, ] - ends[1, ]
  check_limit(prod(counts), "max_points", "pixels")
  if (spatstat.geom::area(window) < 200 * prod(step)) {
    warn(
      "The window fills so little of its frame that the covariates have under 200 pixels in it, ",
      "and the trend is coarse. Fit its pieces one at a time.",
      cause = "coarse_trend"
    )
  }
  frame <- spatstat.geom::owin(origin[1] + step[1] * ends[, 1], origin[2] + step[2] * ends[, 2])
  spatstat.geom::as.mask(frame, dimyx = rev(counts))
}

pixel_centres <- function(raster) {
  list(x = rep(raster$xcol, each = raster$dim[1]), y = rep(raster$yrow, raster$dim[2]))
}

#' A formula's basis, and its model matrix on pixels
#' @inheritParams new_basis
#' @inheritParams window_areas
#' @return The list of `new_basis()`. Its `rows` are one for each pixel, and are `NA` outside the
#'   window.
#' @noRd
pixel_basis <- function(formula, covariates, raster, window, further = NULL) {
  inside <- window_areas(window, raster) > 0
  centres <- lapply(pixel_centres(raster), `[`, inside)
  found <- in_formula(new_basis(formula, covariates, centres, further))
  replace(found, "rows", list(spread_rows(found$rows, inside)))
}

spread_rows <- function(rows, inside) {
  columns <- matrix(NA_real_, length(inside), ncol(rows), dimnames = list(NULL, colnames(rows)))
  columns[inside, ] <- rows
  columns
}

#' The mean over the window of each column
#' @param values Matrix with a row for each of a trend's areas.
#' @param trend List from `new_trend()`.
#' @noRd
window_means <- function(values, trend) colSums(values * trend$areas) / sum(trend$areas)

#' The area of a window in each pixel
#' @param window An `owin`.
#' @param raster A mask.
#' @noRd
window_areas <- function(window, raster) {
  if (window$type != "rectangle") {
    # Clipping can leave a polygon a rounding error beyond the pixels, which spatstat refuses.
    within <- function(values, ends) pmin(pmax(values, ends[1]), ends[2])
    rings <- lapply(spatstat.geom::as.polygonal(window)$bdry, function(ring) {
      list(x = within(ring$x, raster$xrange), y = within(ring$y, raster$yrange))
    })
    polygon <- spatstat.geom::owin(raster$xrange, raster$yrange, poly = rings, check = FALSE)
    areas <- spatstat.geom::pixellate(polygon, W = raster)$v
    return(c(replace(areas, is.na(areas) | areas < 1e-6 * raster$xstep * raster$ystep, 0)))
  }
  overlap <- function(centres, step, range) {
    pmax(pmin(centres + step / 2, range[2]) - pmax(centres - step / 2, range[1]), 0)
  }
  c(
    outer(
      overlap(raster$yrow, raster$ystep, window$yrange),
      overlap(raster$xcol, raster$xstep, window$xrange)
    )
  )
}

#' The pixels that lack a value and have their centres in a window, as a mask of all the others
#' @param raster A mask.
#' @param lacking Logical vector, one for each pixel.
#' @param window An `owin`.
#' @return `NULL` if there are none.
#' @noRd
without_gaps <- function(raster, lacking, window) {
  centres <- lapply(pixel_centres(raster), `[`, lacking)
  lacking[lacking] <- spatstat.geom::inside.owin(centres$x, centres$y, window) &
    window_areas(window, raster)[lacking] > 0
  raster$m[] <- !lacking
  if (any(lacking)) raster
}

#' Cut a pattern down to where its covariates are known
#'
#' A pixel whose centre is outside the window may lack a value without harm: it borrows one.
#' @param X A `ppp`.
#' @param raster A mask.
#' @param known Logical vector, one for each pixel.
#' @param covariates Named list.
#' @param incomplete Character vector: the variables that lack values somewhere.
#' @param least Number of points that must be left.
#' @noRd
drop_uncovered <- function(X, raster, known, covariates, incomplete, least = 2) {
  if (all(known | window_areas(X$window, raster) == 0)) {
    return(X)
  }
  if (!any(known)) {
    abort(
      "The covariates have no values in the window. Check the coordinates and units of ",
      enumerate(incomplete), "."
    )
  }
  lacking <- !known
  masks <- list()
  # An image's gaps are found on its own pixels, so that every trend in it has one window.
  for (image in Filter(spatstat.geom::is.im, covariates)) {
    gaps <- is.na(image_values(image, pixel_centres(raster)))
    if (any(gaps) && !any(gaps & known)) {
      image_grid <- suppressWarnings(covariate_raster(X$window, list(image), ~1), "coppice_warning")
      own_gaps <- is.na(image_values(image, pixel_centres(image_grid)))
      masks <- c(masks, list(without_gaps(image_grid, own_gaps, X$window)))
      lacking <- lacking & !gaps
    }
  }
  masks <- unique(Filter(Negate(is.null), c(masks, list(without_gaps(raster, lacking, X$window)))))
  if (length(masks) == 0) {
    return(X)
  }
  window <- Reduce(function(window, mask) clip_polygon(mask, window), masks, X$window)
  kept <- with_system(X[window], system_of(X))
  warn(
    "Values of ", enumerate(incomplete, last = "or"), " are missing or infinite over ",
    rounded(100 - 100 * spatstat.geom::area(window) / spatstat.geom::area(X), 2),
    "% of the window, which holds ", counted(X$n - kept$n, "point"),
    ". The window is reduced to the rest.",
    cause = "missing_covariate"
  )
  check_pattern(kept, least, "Fitting", has_time = TRUE)
}

#' A trend that Rust can read
#' @param raster A mask.
#' @param columns Matrix from `pixel_basis()`. Rows that are not finite take the nearest that is.
#' @param window An `owin`.
#' @noRd
new_trend <- function(raster, columns, window) {
  known <- is.finite(rowSums(columns))
  if (!all(known)) {
    indices <- matrix(replace(seq_along(known), !known, NA), raster$dim[1])
    indices <- spatstat.geom::im(
      indices, raster$xcol, raster$yrow, xrange = raster$xrange, yrange = raster$yrange
    )
    columns <- columns[c(spatstat.geom::nearestValue(indices)$v), , drop = FALSE]
  }
  list(
    dim = raster$dim, xrange = raster$xrange, yrange = raster$yrange,
    covariates = columns[, -ncol(columns), drop = FALSE], offset = columns[, ncol(columns)],
    areas = window_areas(window, raster)
  )
}

#' A fitted trend as an image over the whole of its raster
#' @param fit A `pp_fit` with a trend.
#' @noRd
trend_image <- function(fit) {
  trend <- fit$estimator$trend
  values <- pixel_means(trend, fit$coefficients) * mean(season_factors(fit))
  pixel_image(values, trend, fit$X)
}

#' The centres of a trend's pixels that meet the window
#' @param trend List from `new_trend()`.
#' @param X A `ppp`.
#' @noRd
window_nodes <- function(trend, X) {
  trend <- designs_of(trend)[[1]]
  inside <- trend$areas > 0
  lapply(pixel_centres(pixel_image(0 * inside, trend, X)), `[`, inside)
}

pixel_image <- function(values, trend, X) {
  image <- spatstat.geom::im(
    matrix(values, trend$dim[1]),
    xrange = trend$xrange, yrange = trend$yrange, unitname = spatstat.geom::unitname(X)
  )
  with_system(image, system_of(X))
}

#' The log of a trend's value for some rows
#' @param rows List of `covariates` and `offset`.
#' @param coefficients Numeric vector. Any beyond the covariates are unused.
#' @noRd
linear_predictor <- function(rows, coefficients) {
  c(rows$covariates %*% coefficients[seq_len(ncol(rows$covariates))]) + rows$offset
}

#' The mean in each pixel of a power of a trend
#' @param trend List from `new_trend()`.
#' @param coefficients Numeric vector.
#' @param power Number.
#' @noRd
pixel_means <- function(trend, coefficients, power = 1) {
  values <- exp(power * linear_predictor(trend, coefficients))
  parts <- trend[["parts"]]
  if (!is.null(parts)) {
    masses <- parts$area * exp(power * linear_predictor(parts, coefficients))
    sums <- rowsum(cbind(masses, parts$area), parts$pixel)
    values[sort(unique(parts$pixel))] <- sums[, 1] / sums[, 2]
  }
  values
}
