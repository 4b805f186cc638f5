# The priors of a Bayesian fit. The help is in R/estimator-bayes.R and R/estimator-field.R.

#' Settle the priors
#' @param model A `pp_model`.
#' @param prior As in [pp_fit()], unchecked.
#' @param X A `ppp`.
#' @param further Named logical vector: which of the priors `trend`, `smooth` and `varying` apply.
#' @param sent Character vector: those that Rust reads.
#' @return A list of the central 95% range of each `prior` in use, and the means and standard
#'   deviations in the order of `flat_parameters()` and then `sent`.
#' @noRd
prior_settings <- function(model, prior, X, further, sent) {
  if (length(prior) > 0 && !(is.list(prior) && are_named_once(prior))) {
    abort("`prior` must be a list of ranges, named by parameter, as in `list(mu = c(2, 20))`.")
  }
  is_free <- is.na(flat_parameters(model)) & flat_roles(model) != "angle"
  is_open <- c(is_free, trend = FALSE, smooth = FALSE, varying = FALSE)
  is_open[names(further)] <- further
  ranges <- matrix(NA_real_, 2, length(is_open), dimnames = list(NULL, names(is_open)))
  for (name in names(prior)) {
    if (flat_roles(model)[name] %in% "angle") {
      abort("The prior of an angle is uniform, and cannot be set. The model can fix the angle.")
    }
    if (grepl(":", name, fixed = TRUE) && is_open[["varying"]]) {
      abort("The slopes share one prior. Name it `varying`, not `", name, "`.")
    }
    check_choice(name, "names(prior)", names(which(is_open)), ", as that is not estimated")
    is_positive <- name == "smooth" || identical(flat_declared(model)[[name]]$least, 0)
    is_share <- flat_roles(model)[name] %in% "weight"
    ranges[, name] <- check_prior(prior[[name]], name, is_positive, is_share)
  }
  if (!wants_field(model, "bayes")) {
    ranges <- settle_scale_priors(ranges, model, X)
  }
  request <- list(model = model_request(model), area = spatstat.geom::area(X), ranges = ranges)
  priors <- stats::setNames(ask_core("priors", request), names(is_open))
  sent <- priors[c(names(is_free), sent)]
  list(
    prior = lapply(priors[is_open], `[[`, "range"), prior_means = vapply(sent, `[[`, 0, "mean"),
    prior_sds = vapply(sent, `[[`, 0, "sd")
  )
}

#' Put the prior of the longer axis first, and warn of any beyond a kernel's largest scale
#' @param ranges Matrix with a column for each parameter, which is `NA` for a default prior.
#' @inheritParams prior_settings
#' @noRd
settle_scale_priors <- function(ranges, model, X) {
  roles <- flat_roles(model)
  axes <- which(roles %in% c("length", "width"))
  if (can_turn(model) && isTRUE(prod(ranges[, axes[1]]) < prod(ranges[, axes[2]]))) {
    ranges[, axes] <- ranges[, rev(axes)]
  }
  most <- sqrt(spatstat.geom::area(X)) / 2
  scales <- which(roles %in% c("length", "width", "outer_length"))
  for (name in names(roles)[scales[which(ranges[1, scales] >= most)]]) {
    warn(
      "The prior of `", name, "` lies above ", rounded(most, 3), ", which is the largest scale ",
      "that is sampled in this window. Check its units.",
      cause = "prior"
    )
  }
  ranges
}

#' Whether a kernel's axes can change places, as its angle and any skew are open
#' @param model A `pp_model`, as the user gave it.
#' @noRd
can_turn <- function(model) {
  roles <- flat_roles(model)
  "angle" %in% roles && all(is.na(flat_parameters(model))[roles %in% c("angle", "skew")])
}

check_prior <- function(range, name, is_positive, is_share) {
  is_range <- is.numeric(range) && length(range) == 2 && all(abs(range) <= 1e30) %in% TRUE
  if (!is_range || range[1] >= range[2] || (is_positive && range[1] < 1e-30)) {
    limits <- if (is_share) " between 0 and 1" else if (is_positive) " above 0"
    abort("The prior of `", name, "` must be two increasing numbers", limits, ".")
  }
  if (all(is_share, range[2] >= 1)) {
    abort("The prior of `", name, "` must be below 1.")
  }
  as.double(range)
}
