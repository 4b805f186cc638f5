# Refits of spatstat's fits that coppice cannot convert. `update()` would evaluate the stored call
# again, whose variables may have changed or gone. So the arguments come from the fit's own values.

#' A function that fits the same model, in the same way, to another pattern
#' @param fit A `ppm`, `kppm` or `dppm`.
#' @noRd
spatstat_refitter <- function(fit) {
  # Another package's kind of fit knows best how it is made.
  kind <- Find(
    function(class_name) is.function(utils::getS3method("update", class_name, TRUE)), class(fit)
  )
  if (!kind %in% c("ppm", "kppm", "dppm")) {
    return(function(X) update(fit, X))
  }
  stored <- stored_arguments(fit)
  others <- as.list(stats::getCall(fit))[-1]
  others <- others[!names(others) %in% c(names(stored), replaced_arguments)]
  is_constant <- vapply(others, is_constant_expression, NA)
  constants <- c(stored, lapply(others[is_constant], eval, baseenv()))
  # spatstat keeps no copy of some settings. Their present values count if they give the fit again.
  present <- function() c(constants, lapply(others[!is_constant], eval, fit$callframe))
  for (candidate in list(function() constants, present)) {
    arguments <- tryCatch(candidate(), error = function(error) NULL)
    again <- tryCatch(
      keeping_generator(suppressWarnings(run_spatstat(fit, ppm_of(fit)$Q, arguments))),
      error = function(error) NULL
    )
    if (!is.null(arguments) && is_same_fit(again, fit)) {
      return(function(X) run_spatstat(fit, quadrature_like(ppm_of(fit), X), arguments))
    }
  }
  abort(
    "The values in this ", class(fit)[1], " do not give the same fit again, so its refits would ",
    "be of another model. Fit it again",
    if (!all(is_constant)) {
      paste0(", with ", enumerate(names(others)[!is_constant]), " written out in the call")
    },
    ". A plug-in test needs no refits.",
    cause = "refit"
  )
}

# Other names for what the stored arguments and the quadrature give.
replaced_arguments <- c(
  "", "X", "Q", "formula", "evaluate", "data", "nd", "eps", "quad.args", "clipwin", "subset", "DPP",
  "nu", "nu.ker", "nu.pcf", "model", "callstring"
)

is_constant_expression <- function(value) {
  !is.language(value) || all(all.names(value) %in% c("c", "list", "(", "-", "*", "/"))
}

#' The arguments that a fit holds the values of, with `NULL` for those that it left out
#' @inheritParams spatstat_refitter
#' @noRd
stored_arguments <- function(fit) {
  poisson <- ppm_of(fit)
  shared <- list(
    trend = poisson$trend %||% ~1, covariates = poisson$covariates,
    covfunargs = poisson$covfunargs, use.gam = identical(poisson$fitter, "gam")
  )
  if (!inherits(fit, "ppm")) {
    return(c(shared, cluster_arguments(fit), second_order_arguments(fit$Fit)))
  }
  improved <- if (identical(fit$method, "ho")) "ho" else setdiff(fit$improve.type, "none")
  c(shared, list(
    interaction = fit$interaction, correction = fit$correction, rbord = fit$rbord,
    method = sub("^ho$", "mpl", fit$method), improve.type = improved, subset = fit$subsetexpr
  ))
}

cluster_arguments <- function(fit) {
  if (inherits(fit, "dppm")) {
    return(list(family = dppm_family(fit)))
  }
  improved <- fit[["improve"]]
  covariance <- c(fit$covmodel["model"], fit$covmodel$margs)
  list(
    clusters = fit$clusters, nu = if (fit$clusters == "VarGamma") fit$covmodel$margs$nu.ker,
    covmodel = if (fit$clusters == "LGCP") covariance, improve.type = improved$type,
    improve.args = improved[names(improved) %in% c("rmax", "dimyx", "fast")]
  )
}

# `dppm()` puts the family itself in the call, and not its name.
dppm_family <- function(fit) {
  family <- stats::getCall(fit)$DPP
  if (is.list(family)) family
}

second_order_arguments <- function(settings) {
  if (settings$method != "mincon") {
    return(settings[intersect(c("method", "weightfun", "rmax", "epsilon"), names(settings))])
  }
  # From spatstat.explore 3.8, the default depends on the number of points.
  zerocor <- list(zerocor = attr(settings$Stat, "info")$zerocor)
  statargs <- utils::modifyList(as.list(settings$statargs), zerocor)
  c(
    list(method = "mincon", statistic = settings$statistic, statargs = statargs),
    settings$mcfit$ctrl[c("q", "p", "rmin", "rmax")]
  )
}

#' Call spatstat with names that stand for the arguments, so that the new fit stands on its own
#' @inheritParams spatstat_refitter
#' @param Q A `quad` or a `ppp`.
#' @param arguments Named list.
#' @noRd
run_spatstat <- function(fit, Q, arguments) {
  arguments <- arguments[lengths(arguments) > 0]
  kind <- Find(function(class_name) inherits(fit, class_name), c("ppm", "dppm", "kppm"))
  arguments <- if (kind == "dppm") {
    formula <- with_left_side(arguments$trend, Q, environment(arguments$trend))
    names(arguments) <- sub("^covariates$", "data", names(arguments))
    c(list(formula = formula), arguments[names(arguments) != "trend"])
  } else {
    c(stats::setNames(list(Q), if (kind == "ppm") "Q" else "X"), arguments)
  }
  written <- sapply(names(arguments), as.name)
  written$subset <- arguments[["subset"]]
  home <- list2env(arguments, parent = asNamespace("spatstat.model"))
  eval(as.call(c(as.name(kind), written)), home)
}

#' A quadrature for a pattern, made as a fit's was
#' @param fit A `ppm`.
#' @param X A `ppp`.
#' @noRd
quadrature_like <- function(fit, X) {
  made <- fit$Q$param
  if (identical(fit$fitter, "exact")) {
    return(X)
  }
  if (inherits(fit$Q, "logiquad")) {
    kind <- if (isTRUE(made$how %in% c("binomial", "poisson", "grid"))) made$how else "stratrand"
    count <- made$nd %||% ceiling(sqrt(fit$Q$dummy$n))
    return(spatstat.geom::quadscheme.logi(X, dummytype = kind, nd = count))
  }
  dummy <- made$dummy[intersect(c("nd", "random", "quasi"), names(made$dummy))]
  if (is.null(dummy$nd)) {
    nodes <- spatstat.geom::unmark(fit$Q$dummy)
    is_data <- spatstat.geom::nncross(nodes, fit$Q$data, what = "dist") == 0
    dummy <- list(dummy = unique(nodes[!is_data]))
  }
  weight <- made$weight[intersect(c("method", "ntile", "npix"), names(made$weight))]
  do.call(spatstat.geom::quadscheme, c(list(X), dummy, weight))
}

#' Whether a second fit to the same data is of the same model, and has the same estimates
#' @param again Any object.
#' @inheritParams spatstat_refitter
#' @noRd
is_same_fit <- function(again, fit) {
  kind <- function(model) {
    list(
      class(model)[1], model[["clusters"]], model[["covmodel"]]$model, model[["fitted"]]$name,
      model[["interaction"]]$name, names(coef(model))
    )
  }
  estimates <- function(model) {
    shape <- model[["clustpar"]] %||% Filter(is.numeric, model[["fitted"]]$fixedpar)
    c(coef(model), unlist(shape))
  }
  if (is.null(again) || !identical(kind(again), kind(fit))) {
    return(FALSE)
  }
  is_random <- any(c(fit[["method"]], fit[["improve.type"]]) %in% c("ho", "enet"))
  gaps <- abs(estimates(again) - estimates(fit)) / pmax(abs(estimates(fit)), 1e-9)
  is_random || all(gaps < 1e-3 | is.na(estimates(fit)))
}

#' Refuse a fit whose covariate is a function that no longer gives the values that were fitted
#' @param fit A `ppm`.
#' @noRd
check_stored_covariates <- function(fit) {
  functions <- names(Filter(is.function, as.list(fit$covariates)))
  functions <- intersect(functions, all.vars(fit$trend))
  if (length(functions) == 0) {
    return(invisible())
  }
  X <- spatstat.model::data.ppm(fit)
  stored <- suppressWarnings(fitted(fit, type = "trend", dataonly = TRUE, check = FALSE))
  present <- tryCatch(
    suppressWarnings(predict(fit, locations = X, type = "trend", check = FALSE)),
    error = function(error) 0
  )
  if (any(abs(as.double(present) / stored - 1) > 1e-6, na.rm = TRUE)) {
    abort(
      "The covariate ", enumerate(functions, last = "or"), " no longer has the values that were ",
      "fitted, as a variable that it uses has changed. Make it inside `local()`, or as an image.",
      cause = "refit"
    )
  }
}
