# Why a fit should not be trusted.

# Standard errors of K above Poisson that count as evidence of clustering.
clustering_threshold <- 3

#' What is wrong with a fit
#' @param fit A `pp_fit`.
#' @return A character vector of sentences, named by cause.
#' @noRd
fit_problems <- function(fit) {
  groups <- fit_groups(fit)
  each <- lapply(groups, group_problems, fit = fit)
  shared <- Reduce(function(a, b) a[a %in% b], each)
  separate <- lapply(seq_along(names(groups)), function(k) {
    problems <- each[[k]][!each[[k]] %in% shared]
    start <- paste0("In the group ", quoted(names(groups)[k]), ": ")
    replace(problems, seq_along(problems), paste0(start, problems))
  })
  lasting <- c(empty_level = describe_empty_levels(fit), prior = describe_prior_conflict(fit))
  problems <- c(shared, unlist(unname(separate)))
  is_first <- names(problems) %in% "no_clustering" & is.null(fit$model[["types"]])
  c(problems[is_first], lasting, problems[!is_first])
}

#' Each group's `model`, its typical pattern `X`, its `clustering`, and the parameters that are
#' `on_bound` or `flat`
#' @inheritParams fit_problems
#' @noRd
fit_groups <- function(fit) {
  names <- grouped_names(fit)
  models <- group_models(fit)
  clustering <- matrix(as.double(fit[["clustering"]]), ncol = length(models))
  Map(models, seq_along(models), f = function(model, k) {
    patterns <- if (length(models) == 1) fit$X else unclass(fit$X)[group_index(fit) == k]
    among <- function(flagged) rownames(names)[names[, k] %in% flagged]
    list(
      model = model, X = typical_pattern(patterns), clustering = clustering[, k],
      on_bound = among(fit$on_bound), flat = among(fit[["flat"]])
    )
  })
}

#' What is wrong with one group's model
#' @inheritParams fit_problems
#' @param group One of `fit_groups()`.
#' @noRd
group_problems <- function(fit, group) {
  failure <- if (!fit$converged) describe_failure(fit$estimator, fit)
  is_weak <- group$clustering < clustering_threshold
  if (isTRUE(is_weak)) {
    of_posterior <- c(count = describe_far_count(fit), unconverged = failure)
    # Bounds and flat criteria follow from this, so they need no warning of their own.
    return(c(no_clustering = paste(
      "There is no evidence of clustering: the pattern cannot be told from a Poisson process, or",
      "is more regular than one. The cluster parameters mean little; try the model \"poisson\"."
    ), if (fit$method == "bayes") of_posterior))
  }
  c(
    event_problems(fit, group),
    no_clustering = describe_unclustered_types(fit$model[["types"]][which(is_weak)]),
    on_bound = describe_bounds(fit, group),
    unidentified = describe_hidden_range(fit, group),
    short_range = c(describe_short_range(fit, group), describe_wide_kernel(fit)),
    narrow_window = describe_narrow_window(fit, group),
    coarse_grid = describe_coarse_grid(fit, group),
    coarse_field = describe_coarse_field(fit),
    count = describe_far_count(fit) %||% describe_hawkes_count(fit),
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
#' @inheritParams group_problems
#' @noRd
describe_bounds <- function(fit, group) {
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
  if (length(c(group$on_bound, group$flat)) == 0) {
    return(NULL)
  }
  absent <- absent_parts(group$model)
  on_bound <- setdiff(group$on_bound, absent)
  flat <- setdiff(group$flat, c(group$on_bound, absent))
  causes <- c(
    if (length(on_bound) > 0) paste("the fit ended on a bound of", enumerate(on_bound)),
    if (length(flat) > 0 && fit$method == "indirect") {
      paste("the simulations barely change with", enumerate(flat))
    } else if (length(flat) > 0) {
      paste("the criterion is flat up to a bound of", enumerate(flat))
    }
  )
  is_capped <- flat_roles(fit$model)[on_bound] == "strength" & coef(group$model)[on_bound] == 1
  if (any(is_capped & endsWith(on_bound, "]"))) {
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

describe_unclustered_types <- function(types) {
  if (length(types) > 0) {
    paste0(
      "There is no evidence of clustering within ", enumerate(quoted(types), "", "or"),
      ", whose cluster parameters mean little."
    )
  }
}

#' The parameters of a model with types or known parents that are 0, which says that some parents, a
#' field or the background are absent, and the scales of those fields
#' @param model A `pp_model`.
#' @noRd
absent_parts <- function(model) {
  if (is_multitype(model)) {
    absent <- names(
      which(flat_roles(model) %in% c("intensity", "variance") & flat_parameters(model) == 0)
    )
    c(absent, sub("^var", "scale", absent))
  }
}

describe_hidden_range <- function(fit, group) {
  if (!"range" %in% flat_roles(fit$model)) {
    return(NULL)
  }
  # Which parameters are open is in the model as given, and their values are in the fitted one.
  given <- all_parts(fit$arguments$model)
  is_hidden <- function(fitted, given) {
    range_is_hidden(fitted) && anyNA(given$parts$parents$parts$strauss$parameters)
  }
  if (length(given) > 0 && any(mapply(is_hidden, all_parts(group$model), given))) {
    paste(
      "The parents' range `r` is no more than the diameter of a cluster, which hides their",
      "repulsion: `gamma` and `r` are not identified. Try Poisson parents."
    )
  }
}

describe_short_range <- function(fit, group) {
  is_paired <- trend_method(fit) %in% second_order_methods
  if (!is_paired || length(c(group$on_bound, group$flat)) > 0) {
    return(NULL)
  }
  rmax <- fit$estimator$range[2] %||% min(fit$estimator$reach[2], widest_rmax(group$X, NULL))
  radii <- correlation_radii(group$model)[is.na(flat_parameters(fit$arguments$model))]
  if (any(radii > rmax)) {
    correction <- fit$estimator$summary$correction %||%
      if (inherits(fit$estimator, "pp_events")) "translation"
    has_room <- 1.25 * rmax < widest_rmax(group$X, correction)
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

describe_narrow_window <- function(fit, group) {
  window <- group$X$window
  width <- if (identical(fit$estimator$summary$correction, "translation")) least_width(window)
  if (isTRUE(fit$estimator$range[2] > 1.001 * width)) {
    paste0(
      "The translation correction is biased beyond the window's width, ", rounded(width, 3), ". ",
      "Lower `rmax` to that, or use the isotropic correction."
    )
  } else if (isTRUE(fit$estimator$range[2] > sqrt(sum(frame_sides(window)^2)))) {
    "`rmax` is longer than the window, so the fit may be far off. Check its units."
  }
}

describe_coarse_grid <- function(fit, group) {
  coarse <- if (fit$method != "indirect") coarse_parameters(fit, group)
  if (length(coarse) > 0) {
    paste0(
      "The coordinates are rounded to ", rounded(max(fit$resolution$step)), ", which is coarse ",
      "beside `", coarse[1], "`", if (!fit$resolution$duplicates) ", and have no duplicates",
      ". The estimates describe the recording as well as the pattern, and are biased. Use ",
      if (fit$method %in% second_order_methods) "`method = \"indirect\"`." else
        "finer coordinates if you have them."
    )
  }
}

#' The names of the open lengths that rounding has biased, the shortest first
#' @inheritParams group_problems
#' @noRd
coarse_parameters <- function(fit, group) {
  step <- max(fit[["resolution"]]$step, 0)
  if (step == 0) {
    return(NULL)
  }
  roles <- flat_roles(fit$model)
  is_open <- is.na(flat_parameters(fit$arguments$model))
  is_cluster <- is_open & roles %in% c("length", "width")
  steps <- flat_parameters(group$model) / step
  lost <- if (!fit$resolution$duplicates && any(is_cluster)) lost_duplicates(fit, group) else 0
  # Rounding hardly changes a cluster's spread, but a contrast feels the loss of its closest pairs.
  least <- if (lost > max(min(0.05 * group$X$n, 10), 0.02 * group$X$n)) {
    Inf
  } else if (fit$resolution$duplicates || fit$method != "contrast") {
    1
  } else {
    if (lost > -log(0.05)) 4 else 2
  }
  is_short <- is_cluster & steps < least | is_open & roles %in% c("range", "core") & steps < 2
  names(sort(steps[is_short]))
}

#' The number of duplicates that a fit's pattern has lost. Their loss widens the fit's clusters, so
#' its own figure can be too low.
#' @inheritParams group_problems
#' @noRd
lost_duplicates <- function(fit, group) {
  is_one <- inherits(fit$X, "ppp") && is_plain(fit$X)
  seen <- if (is_one) with_lost_duplicates(fit$X, fit$resolution)$n - fit$X$n else 0
  if (has_simulated_moments(group$model) || is_varying(fit) || is_multitype(fit$model)) {
    return(seen)
  }
  approx <- fit$arguments$approx
  in_cell <- moment_function(group$model, "K", approx)(sqrt(prod(fit$resolution$step) / pi))
  max(seen, group$X$n^2 / spatstat.geom::area(group$X$window) * in_cell / 2)
}

describe_far_count <- function(fit) {
  count <- fit[["far_count"]]
  if (!is.null(count)) {
    paste0(
      "The fitted model's simulations have ",
      switch(findInterval(count, c(0, 1, Inf)),
        "almost no points", paste("about", counted(signif(count, 2), "point")), "far more points"
      ),
      ", and the pattern has ", nobs(fit), ". ", advise_on_count(fit)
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
  levels <- if (!is.null(fit[["posterior"]])) {
    mean_intensity(fit)
  } else if (!matches_count(fit)) {
    vapply(group_models(fit), rough_intensity, 0)
  }
  if (length(levels) > 0) {
    expected <- sum(levels[group_index(fit)] * pattern_volumes(fit$X, fit$estimator$period))
    if (isTRUE(abs(log(expected / nobs(fit))) > max(log(2), 3 / sqrt(nobs(fit))))) expected
  }
}

#' Whether the method of a fit without a posterior sees to its count
#' @param fit A `pp_fit`.
#' @noRd
matches_count <- function(fit) {
  is_open <- is.na(fit$arguments$model$parameters)
  any(
    is_gibbs(fit$model), isTRUE(fit$estimator$is_simulated), !is.null(fit$formula),
    is_event_model(fit$model)
  ) || if (is_multitype(fit$model)) any(is_open) else is_product(fit$model) && is_open[1]
}
