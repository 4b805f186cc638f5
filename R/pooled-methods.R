# The methods of a pooled fit, but for its uncertainty and its tests.

#' What each of a pooled fit's `coef()` is
#' @param fit A `pp_pooled`.
#' @return A data frame of each one's `name`, its `parameter` in the model, its `role`, its `place`
#'   in the fit's `values`, and whether it `is_open`, `is_grouped` and `is_log` of that value.
#' @noRd
pooled_terms <- function(fit) {
  model <- check_pooled(fit)$arguments$model
  roles <- flat_roles(model)
  groups <- levels(fit[["group"]])
  is_open <- is.na(flat_parameters(model)) | names(roles) %in% names(fit$estimator$grids)
  is_strength <- by_parameter(model, "is_strength")
  is_range <- is_gibbs(model) & !is_strength & roles != "activity"
  is_grouped <- is_open & length(groups) > 0 & !is_range
  shown <- match(names(model_coefficients(fit)), names(roles))
  index <- rep(shown, ifelse(is_grouped[shown], length(groups), 1))
  group <- sequence(rle(index)$lengths)
  terms <- data.frame(
    name = paste0(
      names(roles)[index], ifelse(is_grouped[index], paste0("[", groups[group], "]"), "")
    ),
    parameter = names(roles)[index], role = unname(roles[index]),
    place = index + (group - 1) * length(roles), is_open = unname(is_open[index]),
    is_grouped = unname(is_grouped[index]), is_log = rep(FALSE, length(index))
  )
  names <- names(trend_coefficients(fit))
  if (length(names) == 0) {
    return(terms)
  }
  trend <- data.frame(
    name = names, parameter = "", role = "trend", is_open = TRUE, is_grouped = FALSE,
    is_log = FALSE, place = length(fit$values) - length(names) + seq_along(names)
  )
  lone <- terms[terms$is_open & is_strength[terms$parameter], ]
  # mppm() has the same coefficient, but for a Lennard-Jones interaction.
  is_shown <- is_gibbs(model) && nrow(lone) == 1 && !"Interaction" %in% names &&
    (lone$role != "exponent" || "soft_core" %in% roles)
  if (is_shown) {
    lone[c("name", "role", "is_log")] <- list("Interaction", "canonical", lone$role != "exponent")
  }
  `rownames<-`(rbind(trend, if (is_shown) lone, terms), NULL)
}

#' Rust's values as `coef()` shows them
#' @param values Matrix with a row for each estimate.
#' @param fit A `pp_pooled`.
#' @param terms Data frame from `pooled_terms()`.
#' @noRd
shown_values <- function(values, fit, terms) {
  values <- values[, terms$place, drop = FALSE]
  values[, terms$is_log] <- log(values[, terms$is_log])
  values[, terms$parameter %in% names(fit$unidentified)] <- NA
  `colnames<-`(replace(values, is.nan(values), NA), terms$name)
}

#' @export
coef.pp_pooled <- function(object, ...) {
  values <- shown_values(rbind(object$values), object, pooled_terms(object))
  stats::setNames(c(values), colnames(values))
}

#' @export
nobs.pp_pooled <- function(object, ...) sum(point_counts(object$X))

describe_pooled <- function(fit) {
  trend <- if (!is.null(fit$formula)) paste("and trend", deparse1(fit$formula))
  paste(collapse = " ", c(
    describe_model(fit$model), trend, "fitted to", counted(nobs(fit), "point"), "in",
    counted(length(fit$X), "pattern"),
    if (!is.null(fit$subject)) paste("of", counted(nlevels(fit$subject), "subject"))
  ))
}

#' @export
print.pp_pooled <- function(x, ...) {
  terms <- pooled_terms(x)
  say(describe_pooled(x), " by ", describe_estimator(replace(x$estimator, "trend", list(NULL))))
  notes <- ifelse(terms$is_open, "", "fixed")
  notes[terms$parameter %in% names(x$estimator$grids)] <- "profiled"
  notes[terms$is_log] <- paste0("log(", terms$parameter[terms$is_log], ")")
  print_parameters(coef(x), notes)
  print_pooled_remarks(x)
  invisible(x)
}

print_pooled_remarks <- function(fit) {
  remarks <- c(
    summary(units_of(fit$X))$legend, unique(fit$unidentified), describe_small_patterns(fit$X)
  )
  print_remarks(fit, remarks, pooled_problems(fit))
}

#' @param drop A logical value. If `TRUE`, a single simulation is returned as a `solist`, not in a
#'   list.
#' @rdname pooled
#' @export
simulate.pp_pooled <- function(object, nsim = 1, seed = NULL, ..., drop = FALSE) {
  check_arguments(...)
  drop <- check_flag(drop, "drop")
  nsim <- check_count(nsim, "nsim")
  X <- check_pooled(object)$X
  check_limit(nsim * length(X), "max_simulations", "simulations")
  check_limit(nsim * (nobs(object) + 20 * length(X)), "max_points", "points")
  draws <- draw_joined(object, nsim, draw_seed(seed))
  inform_of_incidents(route_counts(vapply(draws, `[[`, "", "method")))
  each <- lapply(seq_along(X), function(k) {
    unclass(as_patterns(lapply(draws, joined_part, k), X[[k]]$window))
  })
  sets <- lapply(seq_len(nsim), function(index) as_solist(lapply(each, `[[`, index), names(X)))
  if (drop && nsim == 1) sets[[1]] else stats::setNames(sets, paste("Simulation", seq_len(nsim)))
}

#' Simulations of a pooled fit, each as the joined coordinates of its patterns
#' @param fit A `pp_pooled`.
#' @param nsim Number.
#' @param seed Two numbers from `draw_seed()`.
#' @noRd
draw_joined <- function(fit, nsim, seed) {
  request <- list(simulation = replicates_request(fit, seed), indices = c(0, nsim))
  run_job("simulate", request, "Simulating")
}

#' The coordinates of one of some joined patterns
#' @param joined List of `x`, `y` and `ends`.
#' @param index Number.
#' @noRd
joined_part <- function(joined, index) {
  start <- if (index > 1) joined$ends[index - 1] else 0
  rows <- start + seq_len(joined$ends[index] - start)
  list(x = joined$x[rows], y = joined$y[rows])
}

#' @rdname pooled
#' @export
predict.pp_pooled <- function(object, type = "intensity", ...) {
  check_arguments(...)
  type <- check_choice(type, "type", c("intensity", "trend"), " for a pooled fit")
  trend <- check_pooled(object)$estimator$trend
  models <- group_models(object)
  first <- unclass(object$X)[!duplicated(trend$of_pattern)]
  images <- Map(trend$designs, trend$groups + 1, first, f = function(design, group, X) {
    model <- models[[group]]
    values <- if (trend$is_followed) pixel_means(design, object$coefficients)
    if (is.null(values)) {
      values <- first_order(model, type)
    } else if (is_gibbs(model) && type == "intensity") {
      values <- gibbs_intensity(model, values)
    }
    if (length(values) == 1) {
      return(spatstat.geom::as.im(values, X$window))
    }
    pixel_image(values, design, X)[X$window, drop = FALSE]
  })
  spatstat.geom::as.solist(stats::setNames(images[trend$of_pattern + 1], names(object$X)))
}

#' @rdname pooled
#' @export
plot.pp_pooled <- function(x, statistic = "L", ...) {
  draw_panels(pooled_panels(x, statistic), list(...))
  invisible(x)
}

pooled_panels <- function(x, statistic) {
  statistic <- check_statistic(statistic, pooled_statistics)
  settings <- test_settings(typical_pattern(check_pooled(x)$X), statistic)
  draws <- draw_joined(x, 19, draw_seed(1))
  curves <- lapply(group_members(x), function(members) {
    sets <- lapply(draws, function(joined) lapply(members, joined_part, joined = joined))
    patterns <- unclass(x$X)[members]
    values <- run_job("curves", list(
      domain = several_domain(patterns), summaries = list(summary_request(settings)),
      patterns = lapply(c(list(patterns), sets), joined_coordinates)
    ))
    matrix(values[[1]], ncol = 20)
  })
  span <- range(display_values(do.call(cbind, curves), settings, settings$r), finite = TRUE)
  titles <- if (is.null(x$group)) "Pooled data among simulations" else names(curves)
  unname(Map(curves, titles, f = function(group_curves, title) {
    replace(simulations_panel(group_curves, settings$r, settings, title, x$X), "ylim", list(span))
  }))
}
