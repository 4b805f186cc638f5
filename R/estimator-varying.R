# `varying`: a cluster model's parameters as log-linear in covariates at the parent.
# The help is in R/estimator-bayes.R.

# The pixels along each side that are tried in turn. Each new slope visits them all.
parent_pixels <- 2^(6:10)
# The error of a covariate's pixels, as a share of its variance, that calls for more, or a warning.
pixel_tolerance <- c(refined = 0.05, warned = 0.3)

#' Check the formulas of `varying`, and cut a pattern down to where their covariates are known
#' @inheritParams varying_designs
#' @noRd
within_covariates <- function(X, varying, data) {
  is_formula <- function(formula) inherits(formula, "formula") && length(formula) == 2
  if (!is.list(varying) || !all(vapply(varying, is_formula, NA)) || !are_named_once(varying)) {
    abort("`varying` must be a list of formulas, named by parameter, as in `list(sigma = ~ elev)`.")
  }
  for (formula in varying) {
    formula <- parent_formula(formula, data)
    covariates <- find_covariates(formula, data, X)
    X <- build_trend(X, formula, list(covariates), across = parent_pixels[1])$X
  }
  X
}

parent_formula <- function(formula, data) {
  formula[[2]] <- expand_terms(formula[[2]], names(data))
  with_smooths(formula, FALSE)
}

#' The covariates of the parameters that vary
#' @param X A `ppp`.
#' @param model A `pp_model`.
#' @param varying As in [pp_fit()].
#' @param data Named list of covariates.
#' @return A list of trends, named by role in Rust's order. Their columns are centred, and are named
#'   as the slopes are.
#' @noRd
varying_designs <- function(X, model, varying, data) {
  roles <- varying_roles(model)
  for (name in names(varying)) {
    check_choice(name, "names(varying)", names(roles))
  }
  roles <- roles[names(roles) %in% names(varying)]
  designs <- lapply(names(roles), function(name) parent_design(X, varying[[name]], data, name))
  stats::setNames(designs, roles)
}

#' The roles of the parameters that may vary, in Rust's order
#' @param model A `pp_model`.
#' @noRd
varying_roles <- function(model) {
  parts <- components(model)
  is_clustered <- vapply(parts, is_cluster, NA)
  if (!parts[is_clustered][[1]]$parts$offspring$kind %in% c("normal", "disc")) {
    abort("`varying` needs a normal or Matern kernel, as heavy tails reach parents anywhere.")
  }
  roles <- flat_roles(model)[rep(is_clustered, lengths(lapply(parts, flat_parameters)))]
  # An ellipse has no single scale.
  wanted <- c("intensity", "size", if (!"width" %in% roles) "length")
  roles[match(wanted, roles)]
}

#' One parameter's covariates on pixels
#' @inheritParams varying_designs
#' @param formula One-sided formula.
#' @param name String: the parameter.
#' @noRd
parent_design <- function(X, formula, data, name) {
  formula <- parent_formula(formula, data)
  covariates <- find_covariates(formula, data, X)
  design <- refined_design(X, formula, covariates, name)
  if (ncol(design$covariates) < 2 || colnames(design$covariates)[1] != "(Intercept)" ||
        any(design$offset != 0)) {
    abort("The formula of `", name, "` needs a covariate and its intercept, and takes no offset.")
  }
  check_aliasing(list(design))
  values <- design$covariates[, -1, drop = FALSE]
  values <- sweep(values, 2, window_means(values, design))
  colnames(values) <- paste0(name, ":", colnames(values))
  structure(replace(design, "covariates", list(values)), variables = all.vars(formula))
}

#' The same before centring, on the fewest pixels that show the covariates' features
#'
#' Parents are unseen, so they cannot have values of their own as a trend's points do.
#' @inheritParams parent_design
#' @param covariates Named list from `find_covariates()`.
#' @noRd
refined_design <- function(X, formula, covariates, name) {
  probes <- list(coordinates(X)[c("x", "y")], scattered_places(X$window))
  further <- do.call(Map, c(c, probes))
  design <- NULL
  for (across in parent_pixels) {
    raster <- covariate_raster(X$window, covariates, formula, across)
    if (identical(as.double(raster$dim), as.double(design$dim))) {
      next
    }
    found <- pixel_basis(formula, covariates, raster, X$window, further)
    design <- new_design(raster, found$rows, X$window)
    error <- if (found$basis$is_pointwise) {
      max(vapply(Filter(function(probe) length(probe$x) > 1, probes), function(places) {
        pixel_error(design, places, in_formula(trend_rows(found$basis, covariates, places)))
      }, 0))
    }
    if (!isTRUE(error > pixel_tolerance[["refined"]])) {
      return(design)
    }
  }
  if (error > pixel_tolerance[["warned"]]) {
    warn(
      "A covariate of `", name, "` has features narrower than the ", rounded(raster$xstep, 2),
      " of its pixels, so its slope may be too small. Give it as a finer image, or widen them.",
      cause = "coarse_trend"
    )
  }
  design
}

#' Places spread evenly over a window, in line with no pixels
#' @param window An `owin`.
#' @noRd
scattered_places <- function(window) {
  index <- seq_len(20000)
  sides <- frame_sides(window)
  x <- window$xrange[1] + sides[1] * (lattice_steps[1] * index) %% 1
  y <- window$yrange[1] + sides[2] * (lattice_steps[2] * index) %% 1
  lapply(list(x = x, y = y), `[`, in_region(x, y, window))
}

#' The mean squared error of the pixels at some places, over the variance there, in the worst column
#' @param design List from `new_design()`.
#' @param places List of `x` and `y`.
#' @param rows Matrix: the places' own rows.
#' @noRd
pixel_error <- function(design, places, rows) {
  known <- is.finite(rowSums(rows))
  errors <- colMeans((rows - pixel_rows(design, pixel_of(design, places)))[known, , drop = FALSE]^2)
  variances <- apply(rows[known, , drop = FALSE], 2, stats::var)
  max(0, (errors / variances)[which(variances > 0)])
}

slope_names <- function(estimator) {
  unlist(
    lapply(estimator[["varying"]], function(design) colnames(design$covariates)), use.names = FALSE
  )
}

is_varying <- function(fit) length(fit[["slopes"]]) > 0

#' Refuse a fit whose clusters vary
#' @param fit A `pp_fit` or a `pp_model`.
#' @param purpose String.
#' @noRd
check_unvarying <- function(fit, purpose) {
  if (is_varying(fit)) {
    abort(
      purpose, " is not available for clusters that vary. Use `simulate()` or `envelope_test()`."
    )
  }
}

#' The mean intensity of a fit whose clusters vary, over its window's frame
#' @param fit A `pp_fit`.
#' @noRd
varying_intensity <- function(fit) {
  window <- fit$X$window
  sides <- frame_sides(window)
  raster <- list(
    dim = rev(ceiling(96 * sides / sqrt(prod(sides)))), xrange = window$xrange,
    yrange = window$yrange
  )
  remembered(fit, "varying intensity", pixel_image(
    run_job("covarying_intensity", list(process = process_request(fit), raster = raster)),
    raster, fit$X
  ))
}
