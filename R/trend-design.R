# A trend's covariates are evaluated once, on pixels. The fit and all its refits share them.

#' The pattern of a formula, and its trend
#' @param X A `ppp` or a formula, unchecked.
#' @param data As in [pp_fit()], unchecked.
#' @param window,period As in [pp_fit()], unchecked.
#' @param has_time `TRUE` for a space-time model.
#' @return A list of `X`; if there is a trend, its one-sided `formula`, `data` and `trend`; the
#'   `spare_data` that it does not use; and for events, their `season`.
#' @noRd
read_formula <- function(X, data, window = NULL, period = NULL, has_time = FALSE) {
  if (!has_time) {
    check_unused(list(period = period), "on a model without time")
  }
  parts <- formula_parts(X, data)
  input <- list(X = check_pattern(parts$pattern, 2, "Fitting", window, has_time))
  if (has_time) {
    input <- check_events(input$X, period)
  }
  formulas <- split_trend(parts$formula %||% ~1, input$period, names(data))
  if (has_time) {
    input$season <- list(season = new_season(formulas$time, input$period), period = input$period)
  }
  is_spare <- !names(data) %in% all.vars(formulas$space)
  input$spare_data <- if (any(is_spare)) unclass(data)[is_spare]
  if (is.null(parts$formula)) {
    return(input)
  }
  covariates <- find_covariates(formulas$space, data)
  raster <- covariate_raster(input$X$window, covariates, formulas$space)
  columns <- in_formula(model_columns(formulas$space, covariates, raster, input$X$window))
  if (has_time && colnames(columns)[1] != "(Intercept)") {
    abort("A space-time trend must keep its intercept.")
  }
  input$X <- drop_uncovered(input$X, raster, is.finite(rowSums(columns)))
  c(
    input,
    list(
      formula = parts$formula, data = covariates, trend = new_trend(raster, columns, input$X$window)
    )
  )
}

#' The unchecked `pattern` of a formula, and its right side as a `formula` unless that is 1
#' @inheritParams read_formula
#' @noRd
formula_parts <- function(X, data) {
  if (missing(X) || !inherits(X, "formula")) {
    check_unused(list(data = data), "without a formula")
    return(list(pattern = if (!missing(X)) X))
  }
  if (length(X) != 3) {
    abort("The formula needs a pattern on its left, as in `trees ~ slope`.")
  }
  check_data(data)
  formula <- X[-2]
  formula[[2]] <- expand_terms(formula[[2]], names(data))
  list(
    pattern = in_formula(eval(X[[2]], unclass(data), environment(X))),
    formula = if (!identical(formula[[2]], 1)) formula
  )
}

check_data <- function(data) {
  is_named_list <- is.list(data) && !inherits(data, c("im", "data.frame")) && !is.null(names(data))
  if (length(data) > 0 && !is_named_list) {
    abort("`data` must be a named list of images and functions, not ", describe(data), ".")
  }
  data
}

#' Evaluate part of a formula, and class any error
#' @param code An expression.
#' @noRd
in_formula <- function(code) {
  tryCatch(code, error = function(e) abort("The formula failed: ", conditionMessage(e)))
}

#' Spell out `.` and `polynom()`, as `ppm()` does
#' @param term The right side of a formula, or part of it.
#' @param names Character vector: what `.` stands for.
#' @noRd
expand_terms <- function(term, names) {
  add <- function(terms) call("(", Reduce(function(a, b) call("+", a, b), terms))
  if (identical(term, quote(.)) && length(names) > 0) {
    return(add(lapply(names, as.name)))
  }
  if (!is.call(term)) {
    return(term)
  }
  parts <- as.list(term)[-1]
  if (identical(term[[1]], quote(polynom)) && is.numeric(parts[[length(parts)]])) {
    return(add(monomials(parts[-length(parts)], parts[[length(parts)]])))
  }
  as.call(c(term[[1]], lapply(parts, expand_terms, names)))
}

monomials <- function(variables, degree) {
  powers <- expand.grid(rep(list(as.double(0:degree)), length(variables)))
  powers <- powers[order(rowSums(powers)), , drop = FALSE]
  lapply(which(rowSums(powers) %in% seq_len(degree)), function(row) {
    power <- unlist(powers[row, ])
    factors <- Map(function(x, p) if (p == 1) x else call("^", x, p), variables, power)[power > 0]
    product <- Reduce(function(a, b) call("*", a, b), factors)
    if (is.name(product)) product else call("I", product)
  })
}

#' The spatial variables of a formula, as images and functions
#' @param formula One-sided formula.
#' @param data `NULL` or a named list.
#' @noRd
find_covariates <- function(formula, data) {
  names <- setdiff(all.vars(formula), setdiff(c("x", "y"), names(data)))
  sapply(names, simplify = FALSE, function(name) {
    value <- data[[name]] %||% users_variable(name, environment(formula))
    if (inherits(value, c("tess", "owin"))) {
      value <- as.function(value)
    }
    is_constant <- is.atomic(value) && length(value) == 1
    if (!(inherits(value, "im") || is.function(value) || is_constant)) {
      abort(
        "The covariate `", name, "` must be an image, a function of x and y, a window or a ",
        "tessellation, ",
        if (is.null(value)) "but was not found" else paste("not", describe(value)),
        ".", suggest(name, names(data))
      )
    }
    value
  })
}

#' The value of a name, or `NULL` if it only names a package's function, such as `beta`
#' @param name String.
#' @param environment An environment.
#' @noRd
users_variable <- function(name, environment) {
  value <- get0(name, environment)
  is_packaged <- is.function(value) && !is.object(value) &&
    (is.primitive(value) || isNamespace(environment(value))) &&
    identical(value, get0(name, parent.env(globalenv())))
  if (!is_packaged) value
}

#' A mask whose pixels cover a window's frame
#'
#' It lines up with the finest image. Anything that varies smoothly gets at least 256 by 256 pixels.
#' @param window An `owin`.
#' @param covariates Named list.
#' @param formula One-sided formula.
#' @noRd
covariate_raster <- function(window, covariates, formula) {
  images <- Filter(spatstat.geom::is.im, covariates)
  sides <- frame_sides(window)
  # A window that fills little of its frame still gets some thousands of pixels, if that is
  # affordable.
  across <- min(max(256, 64 * sqrt(prod(sides) / spatstat.geom::area(window))), 1024)
  step <- sides / ceiling(sides / sqrt(prod(sides)) * across)
  origin <- c(window$xrange[1], window$yrange[1])
  if (length(images) > 0) {
    finest <- images[[which.min(vapply(images, function(Z) Z$xstep * Z$ystep, 0))]]
    own <- c(finest$xstep, finest$ystep)
    is_smooth <- any(c("x", "y") %in% all.vars(formula)) || any(vapply(covariates, is.function, NA))
    step <- own / ceiling(own / (if (is_smooth) step else 2 * step) - 0.05)
    origin <- c(finest$xrange[1], finest$yrange[1])
  }
  ends <- (cbind(window$xrange, window$yrange) - rep(origin, each = 2)) / rep(step, each = 2)
  ends <- rbind(floor(ends[1, ] + 1e-6), ceiling(ends[2, ] - 1e-6))
  counts <- ends[2, ] - ends[1, ]
  check_limit(prod(counts), "max_points", "pixels")
  if (spatstat.geom::area(window) < 200 * prod(step)) {
    warn(
      "The window fills so little of its frame that the covariates have under 200 pixels in it, ",
      "and ",
      "the trend is coarse. Fit its pieces one at a time.",
      cause = "coarse_trend"
    )
  }
  frame <- spatstat.geom::owin(origin[1] + step[1] * ends[, 1], origin[2] + step[2] * ends[, 2])
  spatstat.geom::as.mask(frame, dimyx = rev(counts))
}

pixel_centres <- function(raster) {
  list(x = rep(raster$xcol, each = raster$dim[1]), y = rep(raster$yrow, raster$dim[2]))
}

#' The model matrix and, as its last column, the offset
#' @return A matrix with a row for each pixel, `NA` where it is outside the window.
#' @noRd
model_columns <- function(formula, covariates, raster, window) {
  inside <- window_areas(window, raster) > 0
  centres <- lapply(pixel_centres(raster), `[`, inside)
  values <- lapply(covariates, function(covariate) {
    if (spatstat.geom::is.im(covariate)) {
      covariate[centres, drop = FALSE]
    } else if (is.function(covariate)) {
      covariate(centres$x, centres$y)
    } else {
      covariate
    }
  })
  variables <- c(values, centres[setdiff(names(centres), names(values))])
  if (length(all.vars(formula)) == 0) {
    # Only a data frame says how many rows an intercept has.
    variables <- list2DF(centres)
  }
  frame <- stats::model.frame(
    formula, variables, na.action = stats::na.pass, drop.unused.levels = TRUE
  )
  own <- cbind(stats::model.matrix(formula, frame), offset = stats::model.offset(frame) %||% 0)
  columns <- matrix(NA_real_, length(inside), ncol(own), dimnames = list(NULL, colnames(own)))
  columns[inside, ] <- own
  columns
}

#' The area of a window in each pixel
#' @param window An `owin`.
#' @param raster A mask.
#' @noRd
window_areas <- function(window, raster) {
  if (window$type != "rectangle") {
    areas <- spatstat.geom::pixellate(spatstat.geom::as.polygonal(window), W = raster)$v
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

#' Cut a pattern down to where its covariates are known
#'
#' A pixel whose centre is outside the window may lack a value without harm: it borrows one.
#' @param X A `ppp`.
#' @param raster A mask.
#' @param known Logical vector, one for each pixel.
#' @noRd
drop_uncovered <- function(X, raster, known) {
  centres <- pixel_centres(raster)
  lacking <- !known
  lacking[lacking] <- spatstat.geom::inside.owin(centres$x[lacking], centres$y[lacking], X$window) &
    window_areas(X$window, raster)[lacking] > 0
  if (!any(lacking)) {
    return(X)
  }
  if (!any(known)) {
    abort("The covariates have no values in the window. Check their coordinates and units.")
  }
  raster$m[] <- !lacking
  spatstat.geom::unitname(raster) <- spatstat.geom::unitname(X)
  window <- spatstat.geom::intersect.owin(
    spatstat.geom::as.polygonal(X$window), spatstat.geom::as.polygonal(raster)
  )
  kept <- X[window]
  warn(
    "The covariates are missing or infinite over ",
    rounded(100 - 100 * spatstat.geom::area(window) / spatstat.geom::area(X), 2),
    "% of the window, which holds ", counted(X$n - kept$n, "point"),
    ". The window is reduced to the rest.",
    cause = "missing_covariate"
  )
  check_pattern(kept, 2, "Fitting", has_time = TRUE)
}

#' A trend that Rust can read
#' @param raster A mask.
#' @param columns Matrix from `model_columns()`. Rows that are not finite take the nearest that is.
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
  slopes <- fit$coefficients[seq_len(ncol(trend$covariates))]
  values <- exp(trend$covariates %*% slopes + trend$offset) * mean(season_factors(fit))
  spatstat.geom::im(
    matrix(values, trend$dim[1]),
    xrange = trend$xrange, yrange = trend$yrange, unitname = spatstat.geom::unitname(fit$X)
  )
}
