# spatstat's fits as coppice's. Anything that is not plainly the same model and estimator is left
# alone, and spatstat then simulates and refits it.

#' Refit a spatstat model with coppice
#' @param fit A `ppm`, `kppm` or `dppm`.
#' @param allows_types `FALSE` to convert no fit of a marked pattern.
#' @return A `pp_fit`, or `NULL` if coppice does not have this model and estimator.
#' @noRd
convert_fit <- function(fit, allows_types = TRUE) {
  poisson <- ppm_of(fit)
  X <- spatstat.model::data.ppm(poisson)
  is_typed <- all(allows_types, inherits(fit, "ppm"), has_plain_types(X))
  if (!(is.null(X$marks) || is_typed) || !has_plain_trend(poisson)) {
    return(NULL)
  }
  arguments <- if (inherits(fit, "ppm")) ppm_arguments(fit) else kppm_arguments(fit)
  formula <- estimable_trend(poisson)
  if (is.null(arguments) || is.null(formula)) {
    return(NULL)
  }
  if (is_typed) {
    arguments$model <- as_multitype(check_model(arguments$model))
    # Brackets keep one intercept for all the types.
    formula[[2]] <- if (identical(formula[[2]], 1)) quote((1)) else formula[[2]]
  }
  formula <- with_left_side(formula, X, environment(formula))
  ours <- do.call(pp_fit, c(list(formula, data = poisson$covariates), arguments), quote = TRUE)
  inform_of_difference(coef(ours), spatstat_estimates(fit))
  ours
}

#' The `ppm` that holds the data and the trend of any spatstat fit
#' @param fit A `ppm`, `kppm` or `dppm`.
#' @noRd
ppm_of <- function(fit) {
  if (inherits(fit, "ppm")) fit else fit$po
}

#' A fit's trend without its aliased terms, or `NULL` if only part of a term is aliased
#' @param fit A `ppm`.
#' @noRd
estimable_trend <- function(fit) {
  is_aliased <- is.na(coef(fit))
  if (!any(is_aliased)) {
    return(fit$trend %||% ~1)
  }
  aliased <- names(which(is_aliased))
  if (all(aliased %in% attr(stats::terms(fit$trend), "term.labels"))) {
    drop <- function(trend, term) stats::update(trend, call("~", call("-", quote(.), term)))
    Reduce(drop, lapply(aliased, str2lang), fit$trend)
  }
}

has_plain_types <- function(X) {
  is.factor(X$marks) && nlevels(X$marks) > 1 && all(type_counts(X) >= 2)
}

has_plain_trend <- function(fit) {
  extras <- c(fit$subsetexpr, fit$covfunargs)
  fit$method %in% c("mpl", "logi") && fit$fitter %in% c("glm", "exact") && length(extras) == 0 &&
    !is.data.frame(fit$covariates) && !isTRUE(fit$projected)
}

#' Whether a fit's call has no argument that coppice would overlook
#' @param fit A spatstat fit.
#' @param understood Character vector of names.
#' @noRd
uses_only <- function(fit, understood) {
  given <- Filter(
    function(value) length(value) > 0 && !isFALSE(value), as.list(stats::getCall(fit))[-1]
  )
  # `step()` leaves its `formula` in the call.
  usual <- c("X", "Q", "trend", "formula", "data", "covariates", "nd", "eps", "method")
  all(names(given) %in% c(usual, understood))
}

ppm_arguments <- function(fit) {
  improved <- fit$improve.type %||% "none"
  understood <- c("interaction", "correction", "rbord", "improve.type")
  if (!uses_only(fit, understood) || !improved %in% c("none", "ho")) {
    return(NULL)
  }
  if (is.null(fit$interaction) || identical(fit$interaction$name, "Poisson process")) {
    return(if (!isTRUE(fit$rbord > 0)) list(model = "poisson"))
  }
  gibbs_arguments_of(fit, improved)
}

gibbs_arguments_of <- function(fit, improved) {
  interactions <- convert_interaction(fit$interaction)
  if (any(lengths(interactions) == 0) || !fit$correction %in% c("border", "none")) {
    return(NULL)
  }
  methods <- c(mpl = "pseudolikelihood", logi = "logistic")
  list(
    model = do.call(pp_gibbs, unname(interactions)),
    method = if (improved == "ho") "huang-ogata" else unname(methods[fit$method]),
    rbord = if (fit$correction == "border") fit$rbord else 0
  )
}

#' A list of coppice's interactions, with `NULL` for any that it lacks
#' @param interaction A spatstat `interact`.
#' @noRd
convert_interaction <- function(interaction) {
  given <- interaction$par
  switch(interaction$name,
    "Hybrid interaction" = do.call(c, lapply(given, convert_interaction)),
    "Strauss process" = list(interaction_strauss(r = given$r)),
    "Hard core process" = list(interaction_hardcore(given$hc)),
    "Strauss - hard core process" = list(
      interaction_hardcore(given$hc), interaction_strauss(r = given$r)
    ),
    "Diggle-Gratton process" = list(interaction_diggle_gratton(given$delta, given$rho)),
    "Geyer saturation process" = list(
      if (given$sat > 0 && is.finite(given$sat)) interaction_geyer(r = given$r, sat = given$sat)
    ),
    "Area-interaction process" = list(interaction_area(r = given$r)),
    "Piecewise constant pairwise interaction process" = list(
      if (length(given$r) <= max_steps) interaction_step(r = given$r)
    ),
    "Lennard-Jones process" = list(interaction_lennard_jones()),
    "Multitype Strauss process" = list(multitype_strauss(given$radii)),
    "Multitype Hardcore process" = list(multitype_core(given$hradii)),
    # Without a core within each type, spatstat's estimates may attract where ours cannot.
    "Multitype Strauss Hardcore process" = list(
      if (!anyNA(diag(given$hradii))) multitype_core(given$hradii), multitype_strauss(given$iradii)
    ),
    list(NULL)
  )
}

#' spatstat's interactions by type, in whose matrices `NA` means that two types do not interact
#' @param radii Symmetric matrix, in the order of the types.
#' @noRd
multitype_strauss <- function(radii) {
  radii <- unname(radii)
  gamma <- ifelse(is.na(radii), 1, NA_real_)
  interaction_strauss(gamma, replace(radii, is.na(radii), min(radii, na.rm = TRUE)))
}

multitype_core <- function(radii) {
  if (!all(is.na(radii))) {
    interaction_hardcore(replace(unname(radii), is.na(radii), 1e-12 * min(radii, na.rm = TRUE)))
  }
}

kppm_arguments <- function(fit) {
  model <- if (inherits(fit, "dppm")) {
    dppm_model(fit)
  } else {
    switch(fit$clusters,
      Thomas = "thomas", MatClust = "matern", Cauchy = "cauchy",
      VarGamma = pp_model("vargamma", nu = fit$covmodel$margs$nu.ker),
      LGCP = lgcp_model_of(fit$covmodel)
    )
  }
  understood <- c(
    "clusters", "DPP", "statistic", "statargs", "q", "p", "rmin", "rmax", "weightfun", "startpar",
    "control", "algorithm", "nu", "nu.ker", "nu.pcf", "model", "covmodel"
  )
  settings <- fit$Fit
  smoothing <- if (identical(settings$statistic, "pcf")) c("bw", "divisor", "zerocor", "normpower")
  is_plain <- uses_only(fit, understood) &&
    all(names(settings$statargs) %in% c("correction", smoothing))
  if (is.null(model) || !is_plain) {
    return(NULL)
  }
  switch(settings$method,
    mincon = contrast_arguments_of(settings, model),
    clik2 = pair_arguments_of(settings, model, "composite"),
    palm = pair_arguments_of(settings, model, "palm")
  )
}

lgcp_model_of <- function(covariance) {
  switch(covariance$model,
    exponential = pp_lgcp(), gauss = pp_lgcp(covariance = "gaussian"),
    matern = if (isTRUE(covariance$margs$nu >= 0.1)) {
      pp_lgcp(covariance = "matern", nu = covariance$margs$nu)
    }
  )
}

dppm_model <- function(fit) {
  family <- dppm_family(fit)
  is_free <- is.list(family) && setequal(family$freepar, c("lambda", "alpha"))
  if (is_free && identical(family$name, "Gaussian") && isTRUE(fit$stationary)) {
    pp_model("gauss_dpp", beta = NA)
  }
}

contrast_arguments_of <- function(settings, model) {
  column <- spatstat.explore::fvnames(settings$Stat, ".y")
  correction <- c(iso = "isotropic", trans = "translation", border = "border", un = "none")[column]
  smoothing <- if (settings$statistic == "pcf") smoothing_of(settings) else list()
  if (!is.na(correction) && !is.null(smoothing)) {
    control <- settings$mcfit$ctrl[c("q", "p", "rmin", "rmax")]
    c(
      list(
        model = model, method = "contrast", statistic = settings$statistic,
        correction = unname(correction), lambda_floor = 0
      ), control, smoothing
    )
  }
}

#' The estimator of a fit's pair correlation, or `NULL` if coppice lacks it
#' @param settings List: the field `Fit` of a `kppm`.
#' @noRd
smoothing_of <- function(settings) {
  given <- settings$statargs
  # Later versions of spatstat, whose defaults differ, record what they used.
  used <- attr(settings$Stat, "info")
  usual <- if (is.null(used)) 1 else formals(spatstat.explore::pcfinhom)$normpower
  smoothing <- list(
    bw = given$bw, divisor = used$divisor %||% given$divisor %||% "r",
    zerocor = used$zerocor %||% "none",
    normpower = if (settings$StatFun == "pcfinhom") given$normpower %||% usual
  )
  is_known <- smoothing$divisor %in% c("r", "d") && smoothing$zerocor %in% zero_corrections
  if (is_known && is.numeric(smoothing$bw %||% 0)) smoothing
}

pair_arguments_of <- function(settings, model, method) {
  r <- seq(0, settings$rmax, length.out = 4097)
  # Ending where the weight does keeps an indicator's edge sharp.
  rmax <- max(r[settings$weightfun(r) > 0])
  list(model = model, method = method, rmax = rmax, weight = settings$weightfun)
}

#' A spatstat fit's positive parameters, under coppice's names
#' @param fit A `ppm`, `kppm` or `dppm`.
#' @noRd
spatstat_estimates <- function(fit) {
  if (inherits(fit, "dppm")) {
    c(beta = fit$fitted$fixedpar$alpha)
  } else if (identical(fit[["clusters"]], "LGCP")) {
    stats::setNames(fit$modelpar[1:2], c("var", "scale"))
  } else if (inherits(fit, "kppm")) {
    scale <- switch(fit$clusters, Thomas = "sigma", MatClust = "radius", "scale")
    stats::setNames(fit$modelpar[1:2], c("kappa", scale))
  } else if (isTRUE(fit$interaction$name %in% c("Strauss process", "Geyer saturation process"))) {
    c(gamma = exp(coef(fit)[["Interaction"]]))
  }
}

inform_of_difference <- function(ours, theirs) {
  apart <- names(which(abs(ours[names(theirs)] / theirs - 1) > 0.1))
  if (length(apart) > 0) {
    inform(
      "coppice fitted the model again, with exact integrals and a global search, and tests that ",
      "fit. It has ",
      paste0(
        apart, " = ", rounded(ours[apart], 3), " for spatstat's ", rounded(theirs[apart], 3),
        collapse = " and "
      ), ".",
      cause = "refit"
    )
  }
}
