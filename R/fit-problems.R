# Why a fit should not be trusted.

# Standard errors of K above Poisson that count as evidence of clustering.
clustering_threshold <- 3

#' What is wrong with a fit
#' @param fit A `pp_fit`.
#' @return A character vector of sentences, named by cause.
#' @noRd
fit_problems <- function(fit) {
  lasting <- c(
    empty_level = describe_empty_levels(fit), describe_earlier_fit(fit),
    prior = describe_prior_conflict(fit)
  )
  failure <- if (!fit$converged) describe_failure(as_estimator(fit$estimator), fit)
  if (isTRUE(fit$clustering < clustering_threshold)) {
    of_posterior <- c(count = describe_far_count(fit), unconverged = failure)
    # Bounds and flat criteria follow from this, so they need no warning of their own.
    return(c(no_clustering = paste(
      "There is no evidence of clustering: the pattern cannot be told from a Poisson process, or",
      "is more regular than one. The cluster parameters mean little; try the model \"poisson\"."
    ), lasting, if (fit$method == "bayes") of_posterior))
  }
  c(
    lasting,
    event_problems(fit),
    no_clustering = describe_unclustered_types(fit),
    on_bound = describe_bounds(fit),
    unidentified = describe_hidden_range(fit),
    short_range = c(describe_short_range(fit), describe_wide_kernel(fit)),
    narrow_window = describe_narrow_window(fit),
    coarse_grid = describe_coarse_grid(fit),
    coarse_field = describe_coarse_field(fit),
    count = describe_far_count(fit),
    unsettled = if (isTRUE(fit[["unsettled"]])) {
      paste(
        "Chains of the fitted model from a sparse and a dense start do not agree, as it is near",
        "jamming or a phase transition. Its simulations and tests are only rough. Try a shorter",
        "range, or another model."
      )
    },
    unconverged = failure
  )
}

#' Each of these gives a sentence on one problem, or `NULL` if the fit does not have it
#' @param fit A `pp_fit`.
#' @noRd
describe_bounds <- function(fit) {
  if (!is.null(fit[["posterior"]])) {
    return(describe_posterior_bounds(fit))
  }
  if (isTRUE(fit[["weakened"]])) {
    return(paste(
      "At the criterion's maximum, the model's simulations would have under a fifth or over five",
      "times the pattern's points. The fit weakens its interactions to a bound at which they do",
      "not, and uses no border. The model suits the pattern poorly; try another."
    ))
  }
  if (length(fit$on_bound) + length(fit[["flat"]]) == 0) {
    return(NULL)
  }
  absent <- absent_parts(fit)
  on_bound <- setdiff(fit$on_bound, absent)
  flat <- setdiff(fit[["flat"]], c(fit$on_bound, absent))
  causes <- c(
    if (length(on_bound) > 0) paste("the fit ended on a bound of", enumerate(on_bound)),
    if (length(flat) > 0) paste("the criterion is flat up to a bound of", enumerate(flat))
  )
  capped <- on_bound[flat_roles(fit$model)[on_bound] == "strength" & coef(fit$model)[on_bound] == 1]
  if (has_types(fit$model) && length(capped) > 0) {
    paste0(
      "The fit ended on a bound of ", enumerate(on_bound), ". Without a hard core, a Strauss or ",
      "step `gamma` stops at 1, so it cannot show attraction. `interaction_geyer()` can."
    )
  } else if (length(causes) > 0) {
    paste0(
      sub("^t", "T", paste(causes, collapse = ", and ")), ", so the data do not determine all the ",
      "parameters", if (has_given_range(fit)) " within `rmax`", ". Fix one by giving its value in ",
      "the model, or try another model."
    )
  }
}

describe_unclustered_types <- function(fit) {
  types <- names(which(fit[["clustering_by_type"]] < clustering_threshold))
  if (length(types) > 0) {
    paste0(
      "There is no evidence of clustering within ", enumerate(quoted(types), "", "or"),
      ", whose cluster parameters mean little."
    )
  }
}

#' The parameters of a model with types or known parents that are 0, which says that some parents, a
#' field or the background are absent, and the scales of those fields
#' @param fit A `pp_fit`.
#' @noRd
absent_parts <- function(fit) {
  if (is_multitype(fit$model)) {
    is_amount <- flat_roles(fit$model) %in% c("intensity", "variance")
    absent <- names(which(is_amount & flat_parameters(fit$model) == 0))
    c(absent, sub("^var", "scale", absent))
  }
}

describe_hidden_range <- function(fit) {
  if (!"range" %in% flat_roles(fit$model)) {
    return(NULL)
  }
  # Which parameters are open is in the model as given, and their values are in the fitted one.
  given <- all_parts(fit$arguments$model)
  is_hidden <- function(fitted, given) {
    range_is_hidden(fitted) && anyNA(given$parts$parents$parts$strauss$parameters)
  }
  if (length(given) > 0 && any(mapply(is_hidden, all_parts(fit$model), given))) {
    paste(
      "The parents' range `r` is no more than the diameter of a cluster, which hides their",
      "repulsion: `gamma` and `r` are not identified. Try Poisson parents."
    )
  }
}

describe_short_range <- function(fit) {
  if (!fit$method %in% second_order_methods || length(c(fit$on_bound, fit[["flat"]])) > 0) {
    return(NULL)
  }
  rmax <- fit$estimator$range[2]
  radii <- correlation_radii(fit$model)[is.na(flat_parameters(fit$arguments$model))]
  if (any(radii > rmax)) {
    correction <- if (has_time(fit$model)) "translation" else fit$estimator$summary$correction
    has_room <- 1.25 * rmax < widest_rmax(fit$X, correction)
    paste0(
      "The clusters that `", names(which.max(radii)), "` describes are wider than the distances ",
      "that the fit used, which end at ", rounded(rmax, 3), ". Their size is then poorly ",
      "determined. ", if (!has_room) {
        "The window is too small to show them, and a trend may describe them better."
      } else if (has_given_range(fit)) {
        "Without `rmax`, the range grows to hold them."
      } else {
        "A longer range would hold over 2e8 pairs. `rthin()` keeps the clusters and has fewer."
      }
    )
  }
}

has_given_range <- function(fit) !is.null(fit$arguments[["rmax"]])

describe_wide_kernel <- function(fit) {
  is_wide <- !is.null(fit$model[["known"]]) &&
    max(correlation_radii(fit$model)) > sqrt(spatstat.geom::area(fit$X$window)) / 2
  if (is_wide) {
    paste(
      "The fitted clusters are about as wide as the window, so the points show little sign of",
      "gathering round these parents."
    )
  }
}

describe_narrow_window <- function(fit) {
  width <- if (identical(fit$estimator$summary$correction, "translation")) least_width(fit$X$window)
  if (isTRUE(fit$estimator$range[2] > 1.001 * width)) {
    paste0(
      "The translation correction is biased beyond the window's width, ", rounded(width, 3), ". ",
      "Lower `rmax` to that, or use the isotropic correction."
    )
  } else if (isTRUE(fit$estimator$range[2] > sqrt(sum(frame_sides(fit$X$window)^2)))) {
    "`rmax` is longer than the window, so the fit may be far off. Check its units."
  }
}

describe_coarse_grid <- function(fit) {
  step <- max(fit[["resolution"]]$step, 0)
  if (step == 0) {
    return(NULL)
  }
  roles <- flat_roles(fit$model)
  is_open <- is.na(flat_parameters(fit$arguments$model))
  is_cluster <- roles %in% c("length", "width")
  # Rounding hardly changes a cluster's spread, but a contrast feels the loss of its closest pairs.
  least <- if (fit$resolution$duplicates || fit$method != "contrast") 1 else 2
  steps <- flat_parameters(fit$model) / step
  if (least == 2 && any(is_open & is_cluster & steps < 4) && expects_duplicates(fit)) {
    least <- 4
  }
  is_short <- is_open & (is_cluster & steps < least | roles %in% c("range", "core") & steps < 2)
  if (any(is_short)) {
    paste0(
      "The coordinates are rounded to ", rounded(step), ", which is coarse beside `",
      names(which.min(steps[is_short])), "`", if (least == 4) ", and duplicates seem to be removed",
      ". The estimates describe the recording as well as the pattern, and are biased. Use finer ",
      "coordinates if you have them."
    )
  }
}

#' Whether a fit would give duplicates 19 times in 20
#' @param fit A `pp_fit` with a resolution.
#' @noRd
expects_duplicates <- function(fit) {
  if (has_simulated_moments(fit$model) || is_varying(fit)) {
    return(FALSE)
  }
  in_cell <- moment_function(fit, "K")(sqrt(prod(fit$resolution$step) / pi))
  fit$X$n^2 / spatstat.geom::area(fit$X$window) * in_cell / 2 > -log(0.05)
}

describe_far_count <- function(fit) {
  count <- fit[["far_count"]]
  if (!is.null(count)) {
    paste0(
      "The fitted model's simulations have ",
      switch(findInterval(count, c(0, 1, Inf)),
        "almost no points", paste("about", counted(signif(count, 2), "point")), "far more points"
      ),
      ", and the pattern has ", fit$X$n, ". ", advise_on_count(fit)
    )
  }
}

advise_on_count <- function(fit) {
  if (has_field(fit)) {
    return(paste(
      "A large `var` leaves the mean intensity uncertain, as `confint()` shows. Before you",
      "simulate or test the fit, narrow the `prior` of `var`, or free any fixed parameter."
    ))
  }
  paste("So the model does not describe it.", if (is_gibbs(fit$model)) {
    "Try another range or another model."
  } else if (identical(fit[["method"]], "bayes")) {
    "Look at `plot(fit, \"trace\")`, free any fixed parameter, or try another model."
  } else {
    "Free a parameter."
  })
}

#' The count that a fit expects, if that is over twice or under half its pattern's
#'
#' Only fixed parameters or a posterior can take it so far.
#' @param fit A `pp_fit`.
#' @noRd
far_expected_count <- function(fit) {
  level <- if (!is.null(fit[["posterior"]])) {
    mean_intensity(fit)
  } else if (!matches_count(fit)) {
    rough_intensity(fit$model)
  }
  expected <- level * spatstat.geom::area(fit$X$window)
  if (isTRUE(abs(log(expected / fit$X$n)) > max(log(2), 3 / sqrt(fit$X$n)))) expected
}

#' Whether the method of a fit without a posterior sees to its count
#' @param fit A `pp_fit`.
#' @noRd
matches_count <- function(fit) {
  is_open <- is.na(fit$arguments$model$parameters)
  any(
    is_gibbs(fit$model), isTRUE(fit$estimator$is_simulated), !is.null(fit$formula),
    has_time(fit$model)
  ) || if (is_multitype(fit$model)) any(is_open) else is_product(fit$model) && is_open[1]
}
