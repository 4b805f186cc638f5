#' Interactions of Gibbs models
#'
#' These functions describe how neighbouring points repel or attract each other. Pass one or more to
#' [pp_gibbs()]. A parameter that is left out is estimated by [pp_fit()].
#'
#' @details
#' An interaction multiplies the probability density of a pattern by the factors below. In the first
#' five interactions, each pair of points at a distance `d` contributes a factor. A *hard core* thus
#' forbids close pairs.
#'
#' | interaction | factor |
#' |---|---|
#' | hard core | 0 up to `hc` |
#' | Strauss | `gamma` up to `r` |
#' | step | `gamma1` up to `r1`, then `gamma2` up to `r2`, and so on |
#' | Diggle-Gratton | 0 up to `delta`, then `((d - delta) / (rho - delta))^kappa` up to `rho` |
#' | Lennard-Jones | `exp(-4 * epsilon * ((sigma / d)^12 - (sigma / d)^6))` up to `3 * sigma` |
#' | Geyer | for each point, `gamma^min(sat, n)`, where `n` counts its neighbours within `r` |
#' | area | `eta^s`, where other discs of radius `r` cover a share `s` of a new point's disc |
#'
#' Points attract if `gamma` or `eta` is above 1, and repel if it is below 1. The parameters are
#' those of spatstat's `Geyer()`, `AreaInter()`, `PairPiece()` and `LennardJones()`.
#'
#' A fit tries 64 values of an unknown range, or 16 for an area interaction. It tries 48 values of a
#' Lennard-Jones `sigma`, from 0.8 to 1.6 times the smallest distance between points.
#'
#' With `by_type`, each pair of types has its own `gamma`, `kappa`, `epsilon`, `eta` or `hc`, named
#' as in `gamma[off,on]`. The ranges stay common to all pairs. Except in a step interaction, any
#' parameter can instead be a symmetric matrix by type, whose `NA`s are estimated. Between two
#' types, a Geyer term counts each point's neighbours of the other type, and an area term measures
#' the area that both types cover.
#'
#' In `interaction_geyer_time()`, neighbours must also be within `duration` in time. In
#' `interaction_area_time()`, each disc becomes a cylinder that reaches `duration` before and after
#' its event, and `s` is a share of its volume. See [space-time].
#'
#' @param hc,rho,sigma Positive numbers giving the distances in the table.
#' @param r A positive number giving the range of the interaction. For a step interaction, give a
#'   vector of increasing distances.
#' @param gamma,eta Numbers of at least 0, which must be positive for Geyer and area interactions.
#'   For a step interaction, give a vector.
#' @param delta,kappa,epsilon Numbers of at least 0.
#' @param sat A positive number giving the saturation, beyond which further neighbours do not count.
#' @param duration A positive number giving a length of time, in days if the times are dates.
#' @param steps A whole number of steps, used if neither `r` nor `gamma` is given. An `NA` in those
#'   vectors is estimated.
#' @param ... This must be empty.
#' @param by_type A logical value. If `TRUE`, each pair of [types] has its own strength or hard
#'   core.
#' @return Each function returns an object of class `pp_interaction`.
#' @references Baddeley, A., Turner, R., Mateu, J. and Bevan, A. (2013) Hybrids of Gibbs point
#'   process models and their implementation. *Journal of Statistical Software* 55(11), 1-43.
#' @examples
#' pp_gibbs(interaction_hardcore(), interaction_geyer(r = 0.05, sat = 2), interaction_strauss())
#' pp_gibbs(interaction_area(r = 0.02), interaction_area(r = 0.05))
#' pp_fit(spatstat.data::swedishpines, pp_gibbs(interaction_step(r = c(4, 7, 10))))
#' @name interactions
NULL

max_steps <- 20

#' @rdname interactions
#' @export
interaction_hardcore <- function(hc = NULL, ..., by_type = FALSE) {
  check_arguments(...)
  new_interaction("hardcore", list(hc = hc), by_type)
}

#' @rdname interactions
#' @export
interaction_strauss <- function(gamma = NULL, r = NULL, ..., by_type = FALSE) {
  check_arguments(...)
  new_interaction("strauss", list(gamma = gamma, r = r), by_type)
}

#' @rdname interactions
#' @export
interaction_step <- function(gamma = NULL, r = NULL, ..., steps = NULL, by_type = FALSE) {
  check_arguments(...)
  counts <- c(length(gamma), length(r), if (!is.null(steps)) check_count(steps, "steps"))
  count <- if (any(counts > 0)) unique(counts[counts > 0]) else 2
  is_vector <- function(x) is.atomic(x %||% NA) && (NCOL(x %||% NA) == 1 || NROW(x) == 1)
  if (length(count) > 1 || count > max_steps || !is_vector(gamma) || !is_vector(r)) {
    abort("`gamma` and `r` must have one number for each step, and ", max_steps, " at most.")
  }
  values <- do.call(c, lapply(seq_len(count), function(k) list(gamma[k], r[k])))
  names(values) <- paste0(c("gamma", "r"), rep(seq_len(count), each = 2))
  new_interaction("step", values, by_type)
}

#' @rdname interactions
#' @export
interaction_diggle_gratton <- function(delta = NULL, rho = NULL, kappa = NULL, ...,
                                       by_type = FALSE) {
  check_arguments(...)
  new_interaction("diggle_gratton", list(delta = delta, rho = rho, kappa = kappa), by_type)
}

#' @rdname interactions
#' @export
interaction_lennard_jones <- function(epsilon = NULL, sigma = NULL, ..., by_type = FALSE) {
  check_arguments(...)
  new_interaction("lennard_jones", list(epsilon = epsilon, sigma = sigma), by_type)
}

#' @rdname interactions
#' @export
interaction_geyer <- function(gamma = NULL, r = NULL, sat = NULL, ..., by_type = FALSE) {
  check_arguments(...)
  new_interaction("geyer", list(gamma = gamma, r = r, sat = sat), by_type)
}

#' @rdname interactions
#' @export
interaction_geyer_time <- function(gamma = NULL, r = NULL, duration = NULL, sat = NULL, ...) {
  check_arguments(...)
  new_part(
    "geyer_time", list(gamma = gamma, r = r, duration = duration, sat = sat)
  )
}

#' @rdname interactions
#' @export
interaction_area <- function(eta = NULL, r = NULL, ..., by_type = FALSE) {
  check_arguments(...)
  new_interaction("area", list(eta = eta, r = r), by_type)
}

#' @rdname interactions
#' @export
interaction_area_time <- function(eta = NULL, r = NULL, duration = NULL, ...) {
  check_arguments(...)
  new_part("area_time", list(eta = eta, r = r, duration = duration))
}

#' @export
print.pp_interaction <- function(x, ...) {
  say(sub("-interaction", "", facts_of(upgrade(x))$adjective), " interaction")
  print_parameters(flat_parameters(with_types(x)))
  invisible(x)
}
